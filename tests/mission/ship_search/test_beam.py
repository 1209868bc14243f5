"""The beam search on the synthetic belt, judged by the exact leg solver."""

import dataclasses
from collections import Counter

import numpy as np
import pytest
from search_belt import travelling_region

from orefleet.kernels.orbits.ephemeris import orbit_state
from orefleet.kernels.units import TIME_PER_DAY
from orefleet.mission.databases.tables import Databases, EarthLegs
from orefleet.mission.flight.legs import solve_leg
from orefleet.mission.hops.models import HOP_MODELS
from orefleet.mission.problem.bodies import EARTH, LAUNCH
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import deploy_epochs_mjd, full_ensemble
from orefleet.mission.problem.synthetic import synthetic_belt
from orefleet.mission.ship_search import pausable as work
from orefleet.mission.ship_search.beam import beam_search
from orefleet.mission.ship_search.beam_look_ahead import look_ahead_delta_vs
from orefleet.mission.ship_search.beam_settings import LOOK_AHEADS, BeamSettings
from orefleet.mission.ship_search.beam_step import reduce
from orefleet.mission.ship_search.hop_finder import HopFinder
from orefleet.mission.ship_search.layers import Layer, Region

RULES = Rules()
BELT = synthetic_belt()


@pytest.fixture(scope="module")
def rows():
    return travelling_region()[1]


@pytest.fixture(scope="module")
def databases():
    return travelling_region()[2]


def search(rows, databases, catalogue=BELT, rules=RULES, seed=0, model="analytic", **settings):
    return beam_search(
        rows, catalogue, rules, databases, BeamSettings(**settings), np.random.default_rng(seed), model
    )


@pytest.fixture(scope="module", params=["minta2", "monthly", "fixed"])
def ships(request, rows, databases):
    found = search(rows, databases, time_grid=request.param)
    assert found
    return found


def test_ships_are_self_sufficient_and_in_the_window(ships, rows):
    for ship in ships:
        assert (ship.bodies[0], ship.bodies[-1]) == (LAUNCH, EARTH)
        assert np.all(np.diff(ship.epochs_mjd) > 0)
        assert RULES.start_mjd <= ship.epochs_mjd[0] < ship.epochs_mjd[-1] <= RULES.end_mjd
        assert set(Counter(ship.bodies[1:-1]).values()) == {2}
        assert set(ship.bodies[1:-1]) <= set(BELT.ids[rows])
        deployed_mjd = deploy_epochs_mjd([ship])
        for asteroid, mjd in dict(ship.rendezvous()).items():
            assert mjd - deployed_mjd[asteroid] >= RULES.min_mining_days


def test_ships_are_distinct_and_come_best_first(ships):
    ensembles = [full_ensemble([ship], "beam", BELT, RULES) for ship in ships]
    assert len({ensemble.asteroids for ensemble in ensembles}) == len(ships)
    assert np.all(np.diff([ensemble.score for ensemble in ensembles]) < 1e-9)
    assert ensembles[0].mass_kg > 400


def leg_ending_with(ship, index, final_kg):
    """(start mass, exact leg) that reach the ship's next body with this mass."""
    start_kg = final_kg
    for _ in range(4):
        leg = solve_leg(
            *ship.bodies[index : index + 2], *ship.epochs_mjd[index : index + 2], start_kg, BELT, RULES
        )
        assert leg is not None, (ship, index)
        start_kg *= final_kg / leg.final_mass_kg
    return start_kg, leg


def test_exact_legs_confirm_thrust_and_propellant(ships):
    for ship in ships[:: len(ships) // 5]:
        deployed_mjd = deploy_epochs_mjd([ship])
        mass_kg = RULES.dry_mass_kg + full_ensemble([ship], "beam", BELT, RULES).mass_kg
        for index in range(len(ship.bodies) - 2, 0, -1):
            if ship.bodies[index] != ship.bodies[index + 1]:
                mass_kg, leg = leg_ending_with(ship, index, mass_kg)
                assert leg.feasible or leg.thrust_ratio < 1.03, (ship, index)
            mining_days = ship.epochs_mjd[index] - deployed_mjd[ship.bodies[index]]
            mass_kg += -mining_days * 10 / 365.25 if mining_days else RULES.miner_mass_kg
        assert leg_ending_with(ship, 0, mass_kg)[0] < 1.005 * RULES.launch_mass_kg, ship


def test_the_seed_decides_the_result(rows, databases):
    assert search(rows, databases, width=8) == search(rows, databases, width=8)
    assert search(rows, databases, width=8) != search(rows, databases, width=8, seed=1)


def test_the_bonus_steers_the_search(rows, databases):
    mined = set(search(rows, databases)[0].bodies[1:-1])
    spent = dataclasses.replace(BELT, bonus=np.where(np.isin(BELT.ids, list(mined)), 0.1, 1.0))
    assert len(mined & set(search(rows, databases, spent)[0].bodies)) <= 1


def test_the_rules_limit_the_miners(rows, databases):
    ships = search(rows, databases, rules=dataclasses.replace(RULES, max_miners=2))
    assert max(len(set(ship.bodies[1:-1])) for ship in ships) == 2


def test_one_asteroid_is_enough(databases):
    both = np.intersect1d(databases.departures.rows(), databases.returns.rows())
    ships = [ship for row in both[:5] for ship in search([row], databases, width=1, targets=1)]
    assert {len(ship.bodies) for ship in ships} == {4}


def test_no_ships_without_asteroids_or_earth_legs(rows, databases):
    nothing = databases.returns.legs[:0]
    assert search([], databases) == []
    assert search(rows, Databases(EarthLegs(nothing, outbound=True), databases.returns)) == []
    assert search(rows, Databases(databases.departures, EarthLegs(nothing, outbound=False))) == []


@pytest.mark.parametrize(
    "settings",
    [{"width": 0}, {"targets": -1}, {"time_grid": "weekly"}, {"look_ahead": "far"}, {"width": 10**9}],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        BeamSettings(**settings)


def best_kg(ships):
    return full_ensemble(ships[:1], "beam", BELT, RULES).mass_kg


@pytest.mark.parametrize("model", HOP_MODELS)
def test_every_hop_model_gives_ships(rows, databases, model):
    assert best_kg(search(rows, databases, model=model, width=8)) > 400


@pytest.mark.parametrize("epochs", ["mirrored", "yearly"])
def test_each_look_ahead_leads_its_own_way(rows, databases, epochs):
    found = [search(rows, databases, look_ahead=name, look_ahead_epochs=epochs) for name in LOOK_AHEADS]
    assert min(map(best_kg, found)) > 300
    assert len(set(map(tuple, found))) == len(LOOK_AHEADS)


def test_the_papers_look_ahead_is_the_best_reverse_lambert_hop_within_the_mission(rows, pykep):
    def delta_v(origin, target, mjd, days):
        start, end = (
            np.array(orbit_state(BELT.orbits[origin], mjd)),
            np.array(orbit_state(BELT.orbits[target], mjd + days)),
        )
        arc = pykep.lambert_problem(start[:3].tolist(), end[:3].tolist(), days * TIME_PER_DAY, 1.0)
        return np.linalg.norm(arc.v0[0] - start[3:]) + np.linalg.norm(end[3:] - arc.v1[0])

    settings = BeamSettings(look_ahead="lambert", look_ahead_epochs="yearly")
    origins, targets = rows[:20].copy(), rows[20:40].copy()
    epochs_mjd, days = np.linspace(64900.0, 67000.0, 20), np.linspace(80.0, 300.0, 20)
    ours = look_ahead_delta_vs(
        HopFinder(BELT.orbits, RULES, "analytic"), settings, origins, targets, epochs_mjd, days
    )
    expected = [
        min(
            delta_v(target, origin, min(mjd + 365.25 * years, RULES.end_mjd - tof), tof)
            for years in range(3, 10)
        )
        for origin, target, mjd, tof in zip(origins, targets, epochs_mjd, days, strict=True)
    ]
    assert ours == pytest.approx(expected, rel=1e-6)


def test_a_configuration_is_kept_once_by_its_best_ship(rows, databases):
    region = Region.of(rows, BELT, RULES, databases, "analytic", np.random.default_rng(0))
    ships = [  # (route, MJD, merit)
        ((1, 2, 3), 65001.0, 1.0),
        ((2, 1, 3), 65002.0, 5.0),  # the same configuration by a better way
        ((1, 2, 3), 65051.0, 0.5),  # later
        ((1, 3, 2), 65001.0, 0.4),  # at another asteroid
        ((1, 4, 3), 65001.0, 0.3),  # with another miner
    ]
    routes, epochs_mjd, merits = map(np.array, zip(*ships, strict=True))
    layer = Layer.first(
        np.zeros(5, int), asteroid=routes[:, -1], mjd=epochs_mjd, mass_kg=2005.0, merit=merits
    )
    layer = dataclasses.replace(layer, asteroids=routes)
    assert reduce(region, layer, width=9).stops["merit"].tolist() == [5.0, 0.5, 0.4, 0.3]


def test_a_search_in_small_parts_finds_the_same_ships(rows, databases, monkeypatch):
    whole = search(rows, databases, width=10, targets=1000)
    monkeypatch.setattr(work, "_PART_EFFORT", 500)
    assert whole
    assert search(rows, databases, width=10, targets=1000) == whole
