"""The beam search on the synthetic belt, judged by the exact leg solver."""

import dataclasses
from collections import Counter

import numpy as np
import pytest

from orefleet.kernels.ephemeris import orbit_states
from orefleet.mission.beam import BeamSettings, beam_search
from orefleet.mission.bodies import EARTH, LAUNCH
from orefleet.mission.databases import Databases, EarthLegs
from orefleet.mission.earth_legs import DatabaseSettings, build_databases
from orefleet.mission.legs import solve_leg
from orefleet.mission.rules import Rules
from orefleet.mission.ships import deploy_epochs_mjd, full_ensemble
from orefleet.mission.synthetic import synthetic_belt

RULES = Rules()
BELT = synthetic_belt()


@pytest.fixture(scope="module")
def rows():
    """The asteroids that travel with the flattest and roundest orbit of the middle belt."""
    axis, eccentricity, inclination_deg = BELT.elements[:, 1:4].T
    seed = np.argmin(np.abs(axis - 2.7) + eccentricity + np.radians(inclination_deg))
    tracks = orbit_states(BELT.orbits, np.linspace(RULES.start_mjd + 700, RULES.end_mjd - 600, 8))[..., :3]
    return np.argsort(np.square(tracks - tracks[:, [seed]]).sum(axis=(0, 2)))[:100]


@pytest.fixture(scope="module")
def databases(rows):
    return build_databases(np.sort(rows), BELT, RULES, DatabaseSettings())


def search(rows, databases, catalogue=BELT, rules=RULES, seed=0, **settings):
    return beam_search(
        rows, catalogue, rules, databases, BeamSettings(**settings), np.random.default_rng(seed)
    )


@pytest.fixture(scope="module", params=["minta2", "fixed"])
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
                assert leg.feasible or leg.strain < 1.03, (ship, index)
            mining_days = ship.epochs_mjd[index] - deployed_mjd[ship.bodies[index]]
            mass_kg += -mining_days * RULES.ore_kg_per_day if mining_days else RULES.miner_mass_kg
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


@pytest.mark.parametrize("settings", [{"width": 0}, {"targets": -1}, {"time_grid": "monthly"}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        BeamSettings(**settings)
