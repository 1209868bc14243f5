"""The run's stage, on one rank."""

from dataclasses import replace

import numpy as np
import pytest
from bare_run import bare_run
from small_belt import small_belt

from orefleet.hpc.run import databases
from orefleet.io.hdf5.database_file import job_header, write_database_file
from orefleet.io.inputs.config import Config
from orefleet.mission.databases.build import build_tables
from orefleet.mission.databases.flyby_legs import FlybySettings
from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.errors import InputError
from orefleet.mission.problem.rules import Rules

BELT, RULES = small_belt(20), Rules()
CONFIG = Config(databases=DatabaseSettings(flybys=FlybySettings(planets=())))
ROWS = np.arange(len(BELT))


@pytest.fixture
def steps(tmp_path, monkeypatch):
    with bare_run(BELT, CONFIG, tmp_path) as (steps, _):
        monkeypatch.setattr(steps.clock, "elapsed_s", lambda: 0.0)
        steps.schedule.stage_budget_s = 10.0
        yield steps


def build(steps, folder, order=ROWS, enough=ROWS.size):
    stage = databases.DatabaseStage(steps, databases.DatabaseProgress(), CONFIG.databases, folder)
    return stage.build(order, enough)


def test_the_nlp_improves_on_the_screen_at_the_searches_masses(steps, tmp_path):
    built, outcome = build(steps, tmp_path)
    assert "20 of 20 asteroids screened" in outcome
    screen = build_databases(ROWS, BELT, RULES, CONFIG.databases)
    for name, problems, mass_kg in (("departures", {0, 1, 2}, 3000), ("returns", {0, 3}, 1480)):
        ours, coarse = getattr(built, name), getattr(screen, name)
        assert (set(ours.legs["problem"]), set(ours.legs["start_mass_kg"])) == (problems, {mass_kg})
        for leg in coarse.legs:
            ratio = ours.mass_ratios(np.array([leg["row"]]), np.array([leg["asteroid_mjd"]]))
            assert ratio.item() * mass_kg > leg["final_mass_kg"] - 1e-6


@pytest.mark.parametrize("step_s", [0.3, 30.0])  # for one chunk, or for all of them
def test_the_screen_ends_with_the_asteroids_that_the_fleet_search_can_use(
    steps, tmp_path, monkeypatch, step_s
):
    monkeypatch.setattr(databases, "SCREEN_CHUNK_ASTEROIDS", 4)
    ticks_s = iter(np.arange(0, 1000, 0.2))
    monkeypatch.setattr(steps.clock, "elapsed_s", lambda: next(ticks_s))
    monkeypatch.setattr(type(steps), "step_s", step_s)
    steps.schedule.stage_budget_s = 90.0
    built, outcome = build(steps, tmp_path, ROWS[::-1], 7)
    assert outcome.startswith("8 of 20 asteroids screened")
    assert set(built.departures.rows()) <= set(ROWS[-8:])


def test_the_screen_goes_on_if_the_wanted_asteroids_have_no_legs(steps, tmp_path, monkeypatch):
    monkeypatch.setattr(databases, "SCREEN_CHUNK_ASTEROIDS", 4)
    elements = BELT.elements.copy()
    elements[:4, 1] = 40.0  # AU
    steps.problem = steps.problem._replace(catalogue=replace(BELT, elements=elements))
    built, _ = build(steps, tmp_path, ROWS, 4)
    assert built.departures.rows().tolist() == ROWS[4:].tolist()


def test_a_stage_with_no_time_builds_nothing(steps, tmp_path):
    steps.schedule.stage_budget_s = 0.0
    _, outcome = build(steps, tmp_path)
    assert outcome.startswith("0 of 20 asteroids screened; 0 answers")


def test_a_file_is_loaded_and_nothing_is_built(steps, tmp_path):
    rows, path = ROWS[5:12], tmp_path / "databases.h5"
    tables = build_tables(rows, BELT, RULES, CONFIG.databases)
    write_database_file(path, job_header(rows, BELT, RULES, CONFIG.databases), rows, tables, BELT)
    databases.check_inputs(path, CONFIG, BELT)
    built, outcome = databases.load_databases(steps, path, CONFIG.databases)
    assert outcome.startswith("7 of 20 asteroids from")
    assert built.returns.rows().tolist() == rows.tolist()
    assert set(built.returns.legs["start_mass_kg"]) == {1480}
    with pytest.raises(InputError, match="another catalogue"):
        databases.check_inputs(path, CONFIG, small_belt(21))
