"""The exit codes of `make bench`. Nothing is timed here."""

import os
import subprocess
import sys

import pytest
from paths import ROOT

pytestmark = pytest.mark.slow


def bench(*arguments, first_on_path=""):
    path = os.pathsep.join(filter(None, [str(first_on_path), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, ROOT / "benchmarks" / "run.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env={**os.environ, "PYTHONPATH": path})


def test_it_fails_if_it_measured_nothing(tmp_path):
    (tmp_path / "pykep_rust.py").write_text("raise ImportError('not installed')")
    done = bench("lambert_rust", "mima2_rust", first_on_path=tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.count("skipped, since pykep-rust cannot be imported") == 2
    assert done.stderr.endswith("nothing was measured\n")


def test_a_catalogue_that_is_named_must_exist(tmp_path):
    done = bench("leg_pykep", "--catalogue", tmp_path / "absent.txt")
    assert done.returncode == 2
    assert "absent.txt" in done.stderr
