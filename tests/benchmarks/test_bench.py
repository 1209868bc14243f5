"""The benchmarks still run. Nothing is timed here."""

import os
import subprocess
import sys

import pytest
from paths import ROOT
from small_belt import small_belt

from orefleet.io.inputs.catalogue import write_catalogue

pytestmark = pytest.mark.slow


def bench(*arguments, first_on_path="", script="run.py"):
    path = os.pathsep.join(filter(None, [str(first_on_path), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, ROOT / "benchmarks" / script, *arguments]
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


def test_every_benchmark_imports():
    names = {path.stem for path in (ROOT / "benchmarks").glob("*.py")} - {"tune_fleet_search"}  # needs Optuna
    subprocess.run([sys.executable, "-c", f"import {', '.join(names)}"], cwd=ROOT / "benchmarks", check=True)


def test_the_look_aheads_are_compared_on_a_run_s_databases(compiled, tmp_path):
    run, flags = ROOT / "tests/data/stopped-v2/run.h5", ("--seconds", "0.01", "--look-aheads", "none")
    done = bench(run, *flags, "--out", tmp_path / "a.svg", script="compare_look_aheads.py")
    assert "| none | 1 |" in done.stdout, done.stderr
    assert (tmp_path / "a.svg").exists()


def test_the_table_of_missions_has_those_whose_files_are_there(compiled, tmp_path):
    (tmp_path / "cases").mkdir()
    write_catalogue(tmp_path / "cases/inner_belt.txt", small_belt(40))
    done = bench("--inputs", tmp_path, "--seeds", "2", "--work", "7", script="missions.py")
    (row,) = done.stdout.splitlines()[2:]
    name, _, _, masses_kg, _, _, flown_share = row.strip("| ").split(" | ")
    assert name == "`inner_belt`"
    assert [float(each.replace(",", "")) > 500 for each in masses_kg.split(" / ")] == [True, True]
    assert float(flown_share) == pytest.approx(1, abs=0.25)
    assert "gtoc12: left out" in done.stderr
