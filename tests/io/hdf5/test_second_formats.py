"""Files as the second release wrote them from `small_belt(250)`. Never write them again.

Its run of eight ships was stopped halfway through its second cooling.
"""

import json
import shutil

import h5py
import numpy as np
import pandas
import pytest
from commands import OREFLEET, call, verified
from paths import ROOT
from seeds import SEED

from orefleet.hpc.cli import main
from orefleet.io.hdf5.checkpoint import CheckpointWriter, read_checkpoint
from orefleet.io.hdf5.database_file import read_database_file, read_legs
from orefleet.io.inputs.bonus_table import read_bonus
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.io.results import open_run
from orefleet.io.solution.itinerary import read_itinerary
from orefleet.io.store import read_ensembles
from orefleet.mission.fleet_search.candidates import Candidates
from orefleet.mission.fleet_search.processes import WorkMeter
from orefleet.mission.fleet_search.solver import Deadline, FleetSolver

STOPPED = ROOT / "tests/data/stopped-v2"
PUBLISHED_KG = 5578.382


@pytest.fixture(scope="module")
def run():
    return open_run(STOPPED)


@pytest.mark.parametrize("is_rewritten", [False, True])
def test_the_routes_of_a_checkpoint_come_back_whole(run, tmp_path, is_rewritten):
    saved = read_checkpoint(STOPPED / "checkpoint.h5")
    if is_rewritten:
        CheckpointWriter(tmp_path / "new.h5", run.catalogue).write(saved)
        saved = read_checkpoint(tmp_path / "new.h5")
    state = saved.search_state
    assert saved.published.mass_kg == pytest.approx(PUBLISHED_KG)
    with h5py.File(STOPPED / "checkpoint.h5") as file:
        old = file["cooperate/cooling"].attrs
        assert (state.cooling.progress, state.cooling.depth) == (old["progress"], old["pace"])
        for name, part in (("cooling", state.cooling), ("best", state.history.best)):
            for table, new in part.routing.assignment._asdict().items():
                stored = file["cooperate"][name][table][...]
                columns = set(stored.dtype.names or [...]) - {"parent"}  # it only counts inside a beam search
                assert all(np.array_equal(new[each], stored[each]) for each in columns)


def test_the_cooling_goes_on_to_a_fleet_in_the_time_that_it_had_left(run):
    saved = read_checkpoint(STOPPED / "checkpoint.h5")
    state, meter = saved.search_state, WorkMeter(saved.elapsed_s)
    with h5py.File(STOPPED / "run.h5") as file:
        candidates = Candidates(state.relaxed.rows, run.catalogue, run.rules, read_legs(file, run.catalogue))
    solver, end_s = FleetSolver(candidates, meter=meter, state=state), state.cooling.end_s
    while state.cooling:
        solver.step(Deadline(30.0), (SEED,))
    assert meter.elapsed_s() == pytest.approx(end_s, abs=0.3)
    assert solver.repaired(state.finished).mass_kg > 0.95 * PUBLISHED_KG


@pytest.mark.slow
def test_the_run_resumes_and_ends_with_no_less(compiled, run, tmp_path):
    shutil.copytree(STOPPED, tmp_path / "out")
    job = call(*OREFLEET, "run", "--out", "out", "--resume", "--work-limit", "18s", "--json", cwd=tmp_path)
    assert "resuming after 9.5 s, with 5,578.4 kg verified" in job.stderr
    assert json.loads(job.stdout) == verified("out", cwd=tmp_path)
    assert json.loads(job.stdout)["mass_kg"] >= read_checkpoint(STOPPED / "checkpoint.h5").published.mass_kg
    state = read_checkpoint(tmp_path / "out/checkpoint.h5").search_state
    assert (state.cooling, state.finished, state.history.gave_up) == (None, None, False)


def test_the_pool_the_databases_the_itinerary_and_the_bonus_table_open(run):
    fleet = read_ensembles(STOPPED / "run.h5", "fleet")
    assert sum(each.mass_kg for each in fleet) == pytest.approx(PUBLISHED_KG)
    assert set(fleet) <= set(read_ensembles(STOPPED / "run.h5"))
    ships = read_itinerary(STOPPED / "itinerary.csv", run.catalogue, run.rules)
    assert ships == [ship for each in fleet for ship in each.ships]
    rows, tables = read_database_file(STOPPED / "databases.h5", run.catalogue, run.rules)
    assert len(rows) == tables.counts()["return_asteroids"] == 4
    mined = run.catalogue.ids[read_bonus(STOPPED / "bonus.txt", run.catalogue) < 1]
    assert set(mined) == {asteroid for ship in ships for asteroid in ship.asteroids}


def test_a_porkchop_table_is_still_ours_and_keeps_its_columns(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_catalogue(tmp_path / "belt.txt", run.catalogue)
    shutil.copy(STOPPED / "porkchop.csv", "grid.csv")
    grid = "--grid 3 3 --depart 65000 65200 --days 600 1500 --catalogue belt.txt"
    assert main(f"porkchop 1 2 --mass 1000 --out grid.png --data grid.csv {grid}".split()) == 0
    old, new = (pandas.read_csv(path, comment="#") for path in (STOPPED / "porkchop.csv", "grid.csv"))
    pandas.testing.assert_frame_equal(new[old.columns], old, rtol=0.02)
