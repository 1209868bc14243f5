import os
import sys
import types
from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def reference_file():
    """Finds a file of the reference data, which the project may not ship; skips the test without it."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"the reference file ../shared/{name} is absent")
        return SHARED / name

    return find


@pytest.fixture(scope="session")
def real_catalogue(reference_file):
    from orefleet.io.catalogue import read_catalogue

    return read_catalogue(reference_file("data/GTOC12_Asteroids_Data.txt"))


@pytest.fixture(scope="session")
def pykep():
    # pykep 3.0.1 lacks a data file that this submodule reads on import, and changes NumPy's print options.
    sys.modules.setdefault("pykep.trajopt.gym", types.ModuleType("pykep.trajopt.gym"))
    with np.printoptions():
        import pykep
    return pykep


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_cmdline_main():
    """pykep 3.0.1 sometimes aborts the interpreter as it shuts down, hiding the tests' status."""
    status = yield
    if "pykep" in sys.modules:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    return status
