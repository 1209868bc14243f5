import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from orefleet.io.solution.result import read_solution
from orefleet.kernels.orbits.ephemeris import orbit_state
from orefleet.kernels.units import DAY_S, G0_M_S2, SPEED_UNIT_KMS, SUN_MU_KM3_S2
from orefleet.mission.flight.legs import in_file_units, solve_leg
from orefleet.mission.problem.bodies import EARTH, LAUNCH
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.trajectory import Event

RULES = Rules()
# Two neighbours; the first lies opposite the Earth's starting point when a Hohmann transfer gets there.
PAIR = Catalogue(
    np.array([1, 2]),
    np.array([[64328.0, 2.7, 0.05, 3.0, 40.0, 100.0, 45.0], [64328.0, 2.72, 0.07, 4.0, 55.0, 70.0, 63.0]]),
    np.ones(2),
)
LEGS = {
    "launch": (LAUNCH, 1, 64340.0, 64920.0, 3000.0),
    "hop": (1, 2, 65000.0, 65220.0, 2000.0),
    "long": (2, 1, 66000.0, 67900.0, 1400.0),
}


def delta_v_kms(origin, target, depart_mjd, arrive_mjd, mass_kg):
    leg = solve_leg(origin, target, depart_mjd, arrive_mjd, mass_kg, PAIR, RULES)
    return RULES.engine.exhaust_speed * SPEED_UNIT_KMS * np.log(mass_kg / leg.final_mass_kg)


def test_each_leg_of_the_record_ship_is_found_from_cold(reference_file, real_catalogue):
    (ship,) = read_solution(reference_file("data/record_ship_Result.txt"))
    events = [item for item in ship if isinstance(item, Event)]
    assert len(events) > 20
    for start, end in itertools.pairwise(events):
        leg = solve_leg(
            start.body, end.body, start.after[0], end.before[0], start.after[7], real_catalogue, RULES
        )
        assert leg.feasible
        assert leg.final_mass_kg == pytest.approx(end.before[7], abs=0.5)


@pytest.mark.parametrize("name", LEGS)
def test_scipy_flies_the_thrust_history_to_the_target(name):
    origin, target, depart_mjd, arrive_mjd, mass_kg = LEGS[name]
    leg = solve_leg(*LEGS[name], PAIR, RULES)

    def rates(_, y, thrust_n):
        gravity = -SUN_MU_KM3_S2 * y[:3] / np.linalg.norm(y[:3]) ** 3
        flow = np.linalg.norm(thrust_n) / (RULES.isp_s * G0_M_S2)
        return [*y[3:6], *(gravity + thrust_n / (1000 * y[6])), -flow]

    y = np.append(leg.first_state, mass_kg)
    for days, thrust_n in zip(np.diff(leg.epochs_mjd), leg.thrust_n, strict=True):
        y = solve_ivp(rates, (0, days * DAY_S), y, "DOP853", args=(thrust_n,), rtol=1e-12, atol=1e-9).y[:, -1]

    start = in_file_units(np.array(orbit_state(PAIR.orbit_of(origin), depart_mjd)))
    end = in_file_units(np.array(orbit_state(PAIR.orbit_of(target), arrive_mjd)))
    assert np.linalg.norm(leg.thrust_n, axis=1).max() <= RULES.thrust_n
    assert np.linalg.norm(leg.first_state[:3] - start[:3]) < 0.1
    assert np.linalg.norm(leg.first_state[3:] - start[3:]) <= (6.0 if origin == LAUNCH else 1e-8)
    assert np.linalg.norm(y[:3] - end[:3]) < 10
    assert np.linalg.norm(y[3:6] - end[3:]) < 1e-5
    assert y[6] == pytest.approx(leg.final_mass_kg, abs=1e-6)


@pytest.mark.parametrize("name", LEGS)
def test_gradients_match_finite_differences(name):
    bodies, point = LEGS[name][:2], np.array(LEGS[name][2:])
    steps = np.diag([0.5, 0.5, 5.0])
    differences = [
        (delta_v_kms(*bodies, *(point + step)) - delta_v_kms(*bodies, *(point - step))) / 2 for step in steps
    ]
    predicted = steps @ solve_leg(*LEGS[name], PAIR, RULES).delta_v_gradients
    assert predicted == pytest.approx(differences, rel=0.05, abs=5e-5)


def test_the_thrust_ratio_of_an_impossible_leg_is_the_engine_that_it_needs():
    hop = (1, 2, 65000.0, 65110.0, 2500.0)
    leg = solve_leg(*hop, PAIR, RULES)
    assert not leg.feasible
    assert leg.thrust_ratio > 1.1
    for margin, feasible in ((1.02, True), (0.98, False)):
        stronger = Rules(thrust_n=RULES.thrust_n * leg.thrust_ratio * margin)
        assert solve_leg(*hop, PAIR, stronger).feasible == feasible


def test_long_legs_converge_from_any_phase():
    rng = np.random.default_rng(1)
    low, high = [64328, 2.6, 0, 0, 0, 0, 0], [64328, 2.9, 0.12, 5, 360, 360, 360]
    for _ in range(200):
        elements = rng.uniform(low, high, (2, 7))
        elements[1, 6] += elements[0, 4:].sum() - elements[1, 4:].sum() + rng.uniform(-25, 25)
        days = rng.uniform(1000, 2500)
        catalogue = Catalogue(PAIR.ids, elements, PAIR.bonus)
        leg = solve_leg(1, 2, 64328.0, 64328.0 + days, 1200.0, catalogue, RULES)
        assert leg is not None, (elements, days)
        assert leg.feasible, (elements, days)


@pytest.mark.parametrize(
    "leg",
    [
        (1, 2, 65000.0, 65000.0, 2000.0),
        (1, 2, 65000.0, 64900.0, 2000.0),
        (1, 2, 65000.0, np.nan, 2000.0),
        (1, 2, 65000.0, 65200.0, 0.0),
        (1, EARTH, 65000.0, 65005.0, 2000.0),
    ],
)
def test_an_absurd_leg_is_refused(leg):
    assert solve_leg(*leg, PAIR, RULES) is None
