import dataclasses
import lzma

import numpy as np
import pytest

from orefleet.io.solution.result import read_solution
from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.flight.fly import fly_ship
from orefleet.mission.flight.leg_chain import leg_masses
from orefleet.mission.flight.refine import RefineSettings, refine_ship
from orefleet.mission.problem.bodies import EARTH, LAUNCH
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ship, deploy_epochs_mjd, full_ensemble
from orefleet.mission.problem.trajectory import Event
from orefleet.mission.verify.judge import verify

RULES, SETTINGS = Rules(), RefineSettings()
TIGHT = Rules(dry_mass_kg=1650.0)  # so that propellant limits a ship of two asteroids
PAIR = Catalogue(
    np.array([1, 2]),
    np.array([[64328.0, 2.7, 0.05, 3.0, 40.0, 100.0, 45.0], [64328.0, 2.7, 0.07, 4.0, 55.0, 70.0, 63.0]]),
    np.ones(2),
)


@pytest.fixture(scope="module")
def ship():
    returns = build_databases(np.array([0]), PAIR, RULES, DatabaseSettings()).returns.legs
    home_mjd, leave_mjd = returns[["earth_mjd", "asteroid_mjd"]][0].tolist()
    return Ship(
        (LAUNCH, 1, 2, 2, 1, EARTH), (64340.0, 64920.0, 65140.0, leave_mjd - 700, leave_mjd, home_mjd)
    )


def ore_kg(ships, catalogue=PAIR):
    return full_ensemble(ships, "test", catalogue, RULES).mass_kg


def verified_kg(ships, catalogue, rules):
    trajectories = [fly_ship(ship, deploy_epochs_mjd(ships), catalogue, rules) for ship in ships]
    verdict = verify(trajectories, catalogue, rules)
    assert verdict.valid, verdict.faults
    return verdict.mass_kg


@pytest.mark.parametrize("rules", [RULES, TIGHT])
def test_a_refined_ship_flies_with_the_ore_promised(ship, rules):
    refined = refine_ship(ship, {}, PAIR, rules, SETTINGS)
    assert refined.spare_kg >= 0
    assert ore_kg([refined.ship]) > ore_kg([ship])
    assert verified_kg([refined.ship], PAIR, rules) == pytest.approx(ore_kg([refined.ship]), abs=0.01)


def test_with_ample_propellant_the_engine_is_the_limit(ship):
    refined = refine_ship(ship, {}, PAIR, RULES, SETTINGS)
    assert refined.spare_kg > 10
    thrust_ratios = [leg.thrust_ratio for leg in leg_masses(refined.ship, {}, PAIR, RULES)]
    assert thrust_ratios == pytest.approx([0.99, 0.99, 0, 0.99, 0.99], abs=0.01)


def test_scarce_propellant_is_all_spent_and_more_brings_ever_less_ore(ship):
    less, middle, more = (
        refine_ship(
            ship, {}, PAIR, dataclasses.replace(TIGHT, dry_mass_kg=TIGHT.dry_mass_kg - extra_kg), SETTINGS
        )
        for extra_kg in (-10, 0, 10)
    )
    assert all(0 <= each.spare_kg < 1 for each in (less, middle, more))
    first_gain_kg, second_gain_kg = np.diff([ore_kg([each.ship]) for each in (less, middle, more)])
    assert first_gain_kg > second_gain_kg > 0


def test_a_hop_far_too_short_is_repaired(ship):
    epochs_mjd = list(ship.epochs_mjd)
    epochs_mjd[2] = epochs_mjd[1] + 30
    hurried = Ship(ship.bodies, tuple(epochs_mjd))
    assert fly_ship(ship, {}, PAIR, TIGHT) is not None
    assert fly_ship(hurried, {}, PAIR, TIGHT) is None
    repaired, plain = (refine_ship(start, {}, PAIR, TIGHT, SETTINGS).ship for start in (hurried, ship))
    assert ore_kg([repaired]) == pytest.approx(ore_kg([plain]), abs=0.3)


def test_settling_moves_no_deploy_earlier(ship):
    settled = refine_ship(ship, {}, PAIR, RULES, SETTINGS, settle=True).ship
    assert (np.array(settled.epochs_mjd[1:3]) >= ship.epochs_mjd[1:3]).all()
    assert ore_kg([settled]) > ore_kg([ship])


def test_a_mining_time_that_is_too_short_is_lengthened(ship):
    slow = Rules(min_mining_days=ship.epochs_mjd[3] - ship.epochs_mjd[2] + 20)
    assert fly_ship(ship, {}, PAIR, slow) is None
    assert verified_kg([refine_ship(ship, {}, PAIR, slow, SETTINGS).ship], PAIR, slow) > 0


def test_a_ship_short_of_propellant_forgoes_just_enough_early_ore(ship):
    left_kg = leg_masses(ship, {}, PAIR, RULES)[-1].final_mass_kg - ore_kg([ship])
    short = Rules(dry_mass_kg=left_kg + 5)
    events = [item for item in fly_ship(ship, {}, PAIR, short) if isinstance(item, Event)]
    assert events[-1].after[7] == pytest.approx(short.dry_mass_kg, abs=0.02)
    last_ore_kg = (ship.epochs_mjd[4] - ship.epochs_mjd[1]) * 10 / 365.25
    assert events[-2].after[7] - events[-2].before[7] == pytest.approx(last_ore_kg, abs=1e-3)
    assert last_ore_kg < verified_kg([ship], PAIR, short) < ore_kg([ship]) - 5
    assert fly_ship(ship, {}, PAIR, Rules(dry_mass_kg=left_kg + 500)) is None


def test_a_deficit_that_cannot_be_closed_is_reported(ship):
    assert refine_ship(ship, {}, PAIR, Rules(dry_mass_kg=2400.0), SETTINGS).spare_kg < -100


def test_a_ship_whose_legs_cannot_be_made_is_refused(ship):
    assert refine_ship(ship, {}, PAIR, Rules(thrust_n=0.01), SETTINGS) is None


@pytest.mark.slow
def test_a_cooperating_fleet_is_recovered_from_rough_epochs(reference_file, real_catalogue, tmp_path):
    path = tmp_path / "Result.txt"
    path.write_bytes(lzma.decompress(reference_file("study/fleet_Result.txt.xz").read_bytes()))
    rng, ships = np.random.default_rng(0), []
    for trajectory in read_solution(path):
        bodies, epochs_mjd = zip(
            *((e.body, e.before[0]) for e in trajectory if isinstance(e, Event)), strict=True
        )
        ships.append(Ship(bodies, tuple(np.round(rng.normal(epochs_mjd, 5), -1))))
    for settle in (False, True, True):
        for index, rough in enumerate(ships):
            ships[index] = refine_ship(
                rough, deploy_epochs_mjd(ships), real_catalogue, RULES, SETTINGS, settle
            ).ship
    assert verified_kg(ships, real_catalogue, RULES) > 34439


@pytest.mark.parametrize("bodies", [(0,), (0, 1), (0, -3), (0, 1, -3, 1, -3), (0, -4, -2, 1, 1, -3)])
def test_a_ship_that_is_no_simple_round_trip_is_not_flown(bodies):
    ship = Ship(bodies, tuple(64400.0 + 900 * np.arange(len(bodies))))
    assert fly_ship(ship, deploy_epochs_mjd([ship]), PAIR, RULES) is None
