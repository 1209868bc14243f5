import os
import signal
from pathlib import Path

import pytest

from orefleet.hpc.mpi.shutdown import exit_before_pykep_can_abort
from orefleet.io.inputs.fetch import data_folder

SHARED = Path(__file__).resolve().parents[2] / "shared"
FETCHED = data_folder()  # the user's, before `no_fetched_catalogue` hides it from the product


@pytest.fixture(scope="session", autouse=True)
def no_fetched_catalogue(tmp_path_factory):
    os.environ["OREFLEET_DATA_DIR"] = str(tmp_path_factory.mktemp("nothing_fetched"))


@pytest.fixture(autouse=True)
def own_signals():
    """A command listens for the rest of its process's life, and would end the tests on a later signal."""
    handlers = {each: signal.getsignal(each) for each in (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)}
    yield
    signal.set_wakeup_fd(-1)
    for number, handler in handlers.items():
        if handler is not None:  # as it is for one of MPI's own
            signal.signal(number, handler)


@pytest.fixture(scope="session")
def compiled():
    """Fills the kernels' cache, so that time limits are spent on the runs."""
    from orefleet.mission.warm_up import WARM_UPS

    for warm_up in WARM_UPS:
        warm_up()


@pytest.fixture(scope="session")
def reference_file():
    """Finds a file of the reference data, which the project may not ship; skips the test without it."""

    def find(name):
        for path in (SHARED / name, FETCHED / Path(name).name):
            if path.exists():
                return path
        pytest.skip(f"{Path(name).name} is neither fetched nor at ../shared/{name}")

    return find


@pytest.fixture(scope="session")
def real_catalogue(reference_file):
    from orefleet.io.inputs.catalogue import read_catalogue

    return read_catalogue(reference_file("data/GTOC12_Asteroids_Data.txt"))


@pytest.fixture(scope="session")
def pykep():
    from orefleet.mission.databases.sims_flanagan import load_pykep

    return load_pykep()


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_cmdline_main():
    status = yield
    exit_before_pykep_can_abort(status)
    return status
