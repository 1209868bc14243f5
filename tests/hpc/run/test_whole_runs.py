"""What a whole run ends with, on one rank and under a work limit."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from seeds import SEED
from small_belt import small_belt

from orefleet import Belt, design_fleet
from orefleet.hpc.run import inputs, set_up
from orefleet.io.hdf5.checkpoint import read_checkpoint
from orefleet.mission.databases.screen import DatabaseSettings
from orefleet.mission.fleet_search.ranking import promising_order
from orefleet.mission.fleet_search.schedule import Scheduler
from orefleet.mission.fleet_search.solver import FleetSolver
from orefleet.mission.problem.rules import Rules

pytestmark = pytest.mark.slow


@pytest.fixture
def run(compiled, tmp_path):
    def design(belt, work_s, config=None, **options):
        options = {"config": config, "work_limit": work_s, "seed": SEED, "progress": "silent", **options}
        return design_fleet(belt and Belt(belt), tmp_path / "out", **options)

    return design


def test_a_run_publishes_a_fleet_whose_ships_collect_for_one_another(run):
    results = run(small_belt(300), 16)
    visits = results.visits[results.visits["body"] > 0]
    visitors = {(body, ship) for body, ship in visits[["body", "ship"]].tolist()}
    assert results.errors == []
    assert {each.method for each in results.record.fleet if len(each.ships) > 1} == {"cooperate"}
    assert len(visitors) > 0.75 * len(visits)  # most asteroids see two ships
    assert results.verdict.ships > 10


def test_self_sufficient_ships_get_the_time_of_a_cooperating_search_that_gave_up(run, monkeypatch):
    monkeypatch.setattr(Scheduler, "is_outdone", lambda *_: True)
    results = run(small_belt(30), 7, methods="anneal,cooperate")
    times_s = results.record.stage_times_s
    assert times_s["search-again"] > times_s["cooperate"]
    assert {each.method for each in results.record.fleet} == {"anneal"}


def test_a_fleet_with_no_time_to_be_refined_is_told_of_and_flown_by_a_longer_limit(
    run, monkeypatch, tmp_path, capfd
):
    def too_late(*_):
        raise TimeoutError

    with monkeypatch.context() as patch:
        patch.setattr(FleetSolver, "repaired", too_late)
        short = run(small_belt(60), 7, methods="anneal,cooperate", progress="lines").verdict.mass_kg
    assert "no time to refine the last fleet" in capfd.readouterr().err
    planned = read_checkpoint(tmp_path / "out/checkpoint.h5").search_state.finished
    assert run(None, 10, resume=True).verdict.mass_kg > max(short, 0.9 * planned.ships * planned.mass_kg)


def test_a_large_catalogue_is_ranked_once_and_only_its_best_are_searched(run, tmp_path, monkeypatch):
    belt, rankings = small_belt(120), []
    best = belt.ids[promising_order(belt, Rules(), DatabaseSettings())[:30]]
    monkeypatch.setattr(inputs, "MAX_SEARCHED", 30)
    for module in (inputs, set_up):
        monkeypatch.setattr(module, "promising_order", lambda *a: rankings.append(a) or promising_order(*a))
    run(belt, 5, methods="cooperate")
    results = run(None, 6, resume=True)
    assert len(rankings) == 1
    assert read_checkpoint(tmp_path / "out/checkpoint.h5").shortlist.ids.tolist() == best.tolist()
    assert results.catalogue.fingerprint == belt.fingerprint
    assert {0, -3} < set(results.visits["body"]) <= {0, -3, *best}
    assert set(results.record.returns["asteroid"]) == set(best)


def far_belt():
    belt = small_belt(8)
    return replace(belt, elements=np.where(np.arange(7) == 3, 150.0, belt.elements))  # retrograde


@pytest.mark.parametrize(
    ("belt", "work_s", "config", "cause"),
    [
        (far_belt(), 6, {}, "none of the 8 asteroids can be reached for less than 27% of the ship's mass"),
        (small_belt(8), 6, {"rules.fleet_factor": 0.01}, "the fleet rule allows no ship with the"),
        (small_belt(8), 6, {"databases.latest_arrival_days": 150}, "reaches no asteroid within 150 days"),
        (small_belt(8), 6, {"databases.earliest_return_days": 100}, "home from no asteroid within 100 days"),
        (small_belt(8), 1, {}, "the time ran out"),
        (small_belt(8), 8, {"rules.min_mining_days": 5400}, "found no ship that can be flown. Of the 8"),
    ],
)
def test_a_run_with_no_fleet_names_the_cause(run, belt, work_s, config, cause):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = run(belt, work_s, config, methods="anneal")
    assert results.verdict is None
    assert [cause in str(each.message) for each in caught] == [True], caught[0].message
