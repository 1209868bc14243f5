"""Selecting, flying and publishing, from a pool whose estimates are wrong."""

from dataclasses import replace

import pytest
from bare_run import bare_run
from small_belt import small_belt

from orefleet.hpc.run.publish import publish_the_best
from orefleet.io.inputs.config import Config
from orefleet.io.solution.result import read_solution
from orefleet.mission.databases.screen import build_databases
from orefleet.mission.flight import cache as flight_cache
from orefleet.mission.problem.bodies import EARTH, LAUNCH
from orefleet.mission.problem.problem import Problem
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ship, full_ensemble
from orefleet.mission.verify.judge import verify

BELT, RULES, CONFIG = small_belt(20), Rules(), Config()


@pytest.fixture(scope="module")
def loners():
    """Ships that wait at one asteroid, best first. At about 110 kg each, the fleet rule allows three."""
    databases = build_databases(range(len(BELT)), BELT, RULES, CONFIG.databases)
    found = []
    for row in set(databases.departures.rows()) & set(databases.returns.rows()):
        out, home = databases.departures.of(row)[-1], databases.returns.of(row)[0]
        epochs_mjd = (out["earth_mjd"], out["asteroid_mjd"], home["asteroid_mjd"], home["earth_mjd"])
        ship = Ship((LAUNCH, int(row) + 1, int(row) + 1, EARTH), tuple(map(float, epochs_mjd)))
        found.append(full_ensemble([ship], "test", BELT, RULES))
    return sorted(found, key=lambda ensemble: -ensemble.mass_kg)


@pytest.fixture
def run(tmp_path):
    with bare_run(BELT, CONFIG, tmp_path) as (steps, fleets):
        fleets.steps, fleets.folder = steps, tmp_path
        yield fleets


def publish(run):
    publish_the_best(run.steps, run)
    run.steps.end_step()


def on_disk(run):
    verdict = verify(read_solution(run.folder / "Result.txt"), BELT, RULES)
    assert verdict.valid, verdict.faults
    assert verdict.mass_kg == pytest.approx(run.published.mass_kg)
    return verdict


def test_the_fleet_rule_holds_on_flown_mass_and_no_ship_is_flown_twice(run, loners, monkeypatch):
    flown, fly_ship = [], flight_cache.fly_ship
    monkeypatch.setattr(
        flight_cache, "fly_ship", lambda ship, *rest: flown.append(ship) or fly_ship(ship, *rest)
    )
    run.pool.add(replace(each, mass_kg=700.0, score=700.0) for each in loners[:6])
    publish(run)
    assert on_disk(run).ships == 3
    assert run.published.mass_kg == pytest.approx(sum(each.mass_kg for each in loners[:3]), abs=0.01)
    publish(run)
    assert len(flown) == len(set(flown)) == 6


def test_a_ship_that_cannot_be_flown_is_dropped_and_costs_nothing(run, loners):
    run.pool.add(loners[:1])
    publish(run)
    written = (run.folder / "Result.txt").stat().st_ino
    (ship,) = loners[0].ships
    hasty = replace(ship, epochs_mjd=(ship.epochs_mjd[0], ship.epochs_mjd[0] + 50, *ship.epochs_mjd[2:]))
    run.pool.add([full_ensemble([hasty], "test", BELT, RULES)])
    assert [each.ships for each in run.pool] == [(hasty,)]
    publish(run)
    assert [each.ships for each in run.selected.ensembles] == [(ship,)]
    assert (run.folder / "Result.txt").stat().st_ino == written
    assert [each.ships for each in run.pool] == [(ship,)]


def test_ships_that_collect_for_each_other_are_flown_as_one_ensemble(run):
    """Two asteroids on nearly one orbit, so that each ship can cross to the other's."""
    elements = BELT.elements[[0, 0]] + [[0] * 7, [0] * 6 + [1]]
    twins = replace(BELT, ids=BELT.ids[:2], elements=elements, bonus=BELT.bonus[:2])
    databases = build_databases([0, 1], twins, RULES, CONFIG.databases)
    ships = []
    for row in (0, 1):
        out, home = databases.departures.of(row)[-1], databases.returns.of(1 - row)[0]
        epochs_mjd = (out["earth_mjd"], out["asteroid_mjd"], home["asteroid_mjd"], home["earth_mjd"])
        ships.append(Ship((LAUNCH, 1 + row, 2 - row, EARTH), tuple(map(float, epochs_mjd))))
    pair = full_ensemble(ships, "test", twins, RULES)
    run.steps.problem, run.flight_cache = Problem(twins, RULES), flight_cache.FlightCache(twins, RULES)
    run.pool.add([pair])
    publish(run)
    verdict = verify(read_solution(run.folder / "Result.txt"), twins, RULES)
    assert (verdict.valid, verdict.ships) == (True, 2)
    assert verdict.mass_kg == pytest.approx(pair.mass_kg, abs=0.01)
