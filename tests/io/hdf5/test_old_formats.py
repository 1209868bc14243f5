"""Files of format version 1, as the first release wrote them from synthetic belts. Never write them again."""

import json
import shutil

import h5py
import pytest
from commands import OREFLEET, call, verified
from paths import ROOT

from orefleet.hpc.cli import main
from orefleet.io.hdf5.checkpoint import read_checkpoint
from orefleet.io.hdf5.database_file import read_database_file
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.io.results import open_run

STOPPED = ROOT / "tests/data/stopped-v1"
HOP_KEYS = """feasible excess_mass_kg final_mass_kg mim_kg mint_days final_mass_nn_kg mim_nn_kg mint_nn_days
    final_mass_analytic_kg mima2_kg minta2_days mima_kg minta_days final_mass_lambert_kg mim_naive_kg
    mint_naive_days lambert_dv_ms coast_dv_ms nn_in_range"""


@pytest.fixture
def unfinished(tmp_path):
    """A job of each command that can be resumed, killed halfway, and one finished network."""
    return shutil.copytree(ROOT / "tests/data/unfinished-v1", tmp_path / "jobs")


@pytest.mark.slow
def test_a_run_that_was_stopped_in_a_cooling_goes_on(compiled, tmp_path):
    shutil.copytree(STOPPED, tmp_path / "out")
    run = call(*OREFLEET, "run", "--out", "out", "--resume", "--work-limit", "17s", "--json", cwd=tmp_path)
    assert "resuming after 10.4 s, with 3,148.8 kg verified" in run.stderr
    write_catalogue(tmp_path / "belt.txt", open_run(STOPPED).catalogue)
    result = verified("out/Result.txt", "--catalogue", "belt.txt", cwd=tmp_path)
    assert result == json.loads(run.stdout)
    old, new = (read_checkpoint(folder / "checkpoint.h5") for folder in (STOPPED, tmp_path / "out"))
    assert result["mass_kg"] >= old.published.mass_kg
    assert {each.asteroids for each in old.pool} <= {each.asteroids for each in new.pool}
    assert old.search_state.history.best is None  # so this one was cooled anew, among the same asteroids
    assert new.search_state.history.best.mass_kg > 0.85 * old.published.mass_kg / old.published.ships
    assert set(new.search_state.relaxed.rows) == set(old.search_state.relaxed.rows)


def test_the_databases_open():
    run = open_run(STOPPED)
    rows, tables = read_database_file(STOPPED / "databases.h5", run.catalogue, run.rules)
    assert len(rows) == tables.counts()["return_asteroids"] == 6
    assert tables.departures["start_mass_kg"] == pytest.approx(3000)


@pytest.mark.slow
def test_a_run_with_a_blacklist_that_was_killed_in_its_databases_goes_on(compiled, unfinished):
    run = call(*OREFLEET, "run", "--out", "run", "--resume", cwd=unfinished)
    assert run.returncode == 0, run.stderr
    assert "resuming after" in run.stderr
    visited = open_run(unfinished / "run").visits["body"]
    assert set(visited[visited > 0] % 2) == {0}  # it lists the odd IDs


@pytest.mark.slow
def test_a_databases_job_goes_on_from_its_parts(unfinished):
    flags = "--catalogue belt.txt --asteroids 1-3 --out databases.h5 --resume"
    job = call(*OREFLEET, "databases", *flags.split(), cwd=unfinished)
    assert "resuming: 3 asteroids are done" in job.stderr
    with h5py.File(unfinished / "databases.h5") as file:
        assert set(file["databases/returns/asteroid"]) == {1, 2, 3}


@pytest.mark.slow
def test_a_training_goes_on_from_its_hops_and_its_part(unfinished):
    pytest.importorskip("torch")
    job = call(*OREFLEET, "train", "--hops", "1000", "--epochs", "3", "--out", "network.h5", cwd=unfinished)
    assert "resuming after 1 epochs" in job.stderr
    with h5py.File(unfinished / "network.h5") as resumed, h5py.File(unfinished / "trained.h5") as whole:
        assert resumed["last_layer"][:] == pytest.approx(whole["last_layer"][:], abs=1e-3)


def test_a_network_answers_a_hop_with_the_same_keys(unfinished, monkeypatch, capsys):
    monkeypatch.chdir(unfinished)
    hop = "hop 1 2 --depart 65000 --arrive 65400 --mass 1000 --catalogue belt.txt --network trained.h5 --json"
    assert main(hop.split()) == 0
    assert set(HOP_KEYS.split()) <= set(json.loads(capsys.readouterr().out))
