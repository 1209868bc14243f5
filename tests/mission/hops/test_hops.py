"""The hop models, through their public interface."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from orefleet import solve_legs
from orefleet.kernels.orbits.ephemeris import orbit_rows, orbit_state
from orefleet.kernels.units import TIME_PER_DAY
from orefleet.mission.hops import final_mass_kg, max_initial_mass_kg, min_flight_days
from orefleet.mission.hops.models import HOP_MODELS, LIMIT_MODELS
from orefleet.mission.problem.rules import Rules

RULES = Rules()
ENGINE = RULES.engine.thrust, RULES.engine.exhaust_speed
DEPART_MJD = 65000.0


def neighbours(count, longest_days=300.0):
    """(origins, targets, epochs of departure, epochs of arrival), for asteroids about 0.1 AU apart."""
    rng = np.random.default_rng(count)
    low, high = [DEPART_MJD, 2.4, 0.06, 3, 0, 0, 0], [DEPART_MJD, 3.1, 0.18, 10, 360, 360, 360]
    spreads = [0, 0.03, 0.012, 1.5, 0.7, 0.7, 0.7]
    origins, targets = rng.uniform(low, high, (count, 7)) + rng.normal(size=(2, count, 7)) * spreads
    return origins, targets, np.full(count, DEPART_MJD), DEPART_MJD + rng.uniform(100.0, longest_days, count)


def turned(elements, turn):
    node_inclination_perihelion, result = [4, 3, 5], elements.copy()
    attitudes = Rotation.from_euler("ZXZ", elements[:, node_inclination_perihelion], degrees=True)
    result[:, node_inclination_perihelion] = (turn * attitudes).as_euler("ZXZ", degrees=True)
    return result


def pykep_hop(pykep, origin, target, depart_mjd, arrive_mjd):
    """(first state, last state, duration, the Lambert arc's first velocity, its two impulses)."""
    orbits = orbit_rows(np.array([origin, target]))
    first, last = (
        np.reshape(orbit_state(*each), (2, 3)) for each in zip(orbits, (depart_mjd, arrive_mjd), strict=True)
    )
    duration = (arrive_mjd - depart_mjd) * TIME_PER_DAY
    arc = pykep.lambert_problem(first[0], last[0], duration, 1.0)
    return first, last, duration, arc.v0[0], (arc.v0[0] - first[1], last[1] - arc.v1[0])


def sims_flanagan_mim_kg(pykep, *hop, segments=20):
    """Maximises the first mass, in tonnes, over the last mass and the throttles."""
    first, last, duration, _, impulses = pykep_hop(pykep, *hop)
    leg = pykep.leg.sims_flanagan()
    leg.rvs, leg.rvf, leg.tof, leg.mu, leg.cut = first, last, duration, 1.0, 0.5
    leg.max_thrust, leg.veff = RULES.engine.thrust / 1000, RULES.engine.exhaust_speed

    def at(x):
        leg.ms, leg.mf, leg.throttles = x[0], x[1], x[2:]
        return leg

    def mismatch_gradients(x):
        by_first, by_last, by_throttles = at(x).compute_mc_grad()
        return 10 * np.column_stack([by_first[:, 6], by_last[:, 6], by_throttles[:, :-1]])

    joins = {
        "type": "eq",
        "fun": lambda x: 10 * np.array(at(x).compute_mismatch_constraints()),
        "jac": mismatch_gradients,
    }
    throttled = {
        "type": "ineq",
        "fun": lambda x: -np.array(at(x).compute_throttle_constraints()),
        "jac": lambda x: np.column_stack([np.zeros((segments, 2)), -at(x).compute_tc_grad()]),
    }
    sizes = np.linalg.norm(impulses, axis=1)
    tonnes = 0.5 * leg.max_thrust * duration / sizes.sum()
    throttles = 0.7 * np.repeat(impulses / sizes[:, None], segments // 2, axis=0).ravel()
    result = minimize(
        lambda x: -x[0],
        [tonnes, 0.95 * tonnes, *throttles],
        jac=lambda x: -np.eye(len(x))[0],
        method="SLSQP",
        bounds=[(0.05, None)] * 2 + [(-1, 1)] * len(throttles),
        constraints=[joins, throttled],
        options={"maxiter": 500, "ftol": 1e-8},
    )
    assert result.success, result.message
    return 1000 * result.x[0]


def test_the_exact_mim_matches_a_sims_flanagan_nlp(pykep):
    hops = neighbours(5, longest_days=400.0)
    expected_kg = [sims_flanagan_mim_kg(pykep, *hop) for hop in zip(*hops, strict=True)]
    assert max_initial_mass_kg(*hops, model="exact") == pytest.approx(expected_kg, rel=0.01)


def test_the_approximations_match_pykep(pykep):
    hops, expected = neighbours(200, longest_days=500.0), {"lambert": [], "mima": [], "analytic": []}
    for hop in zip(*hops, strict=True):
        first, _, duration, velocity, impulses = pykep_hop(pykep, *hop)
        expected["lambert"].append(RULES.engine.thrust * duration / np.linalg.norm(impulses, axis=1).sum())
        expected["mima"].append(pykep.mima(*impulses, duration, *ENGINE)[0])
        expected["analytic"].append(pykep.mima2([first[0], velocity], *impulses, duration, *ENGINE, 1.0)[0])
    for model, masses_kg in expected.items():
        assert max_initial_mass_kg(*hops, model=model) == pytest.approx(masses_kg, rel=1e-3), model


@pytest.mark.parametrize("model", HOP_MODELS)
def test_a_ship_can_make_the_hop_up_to_the_mim_and_no_further(model):
    hops = neighbours(100)
    heaviest_kg = max_initial_mass_kg(*hops, model=model)
    usual = (heaviest_kg > 600) & (heaviest_kg < 2900)
    slim_kg, fat_kg = final_mass_kg(*hops, np.outer([0.997, 1.003], heaviest_kg), model=model)[:, usual]
    assert usual.sum() > 20
    assert np.isfinite(slim_kg).all()
    assert np.isnan(fat_kg).all()


@pytest.mark.parametrize("model", LIMIT_MODELS)
def test_the_mint_is_where_the_mim_first_reaches_the_mass(model):
    origins, targets, *_ = neighbours(20)
    days = min_flight_days(origins, targets, DEPART_MJD, 2000.0, model=model)
    arrive_mjd = DEPART_MJD + np.outer([0.5, 0.8, 0.98, 1.0], days)
    *sooner_kg, then_kg = max_initial_mass_kg(origins, targets, DEPART_MJD, arrive_mjd, model=model)
    assert then_kg == pytest.approx(2000.0, rel=3e-3 if model == "exact" else 1e-4)
    assert np.max(sooner_kg) < 2000.0


def test_a_ship_that_is_far_too_heavy_has_no_mint():
    origins, targets, *_ = neighbours(3)
    for model in LIMIT_MODELS:
        assert np.isnan(min_flight_days(origins, targets, DEPART_MJD, 1e7, model=model)).all(), model


def test_turning_the_scene_about_the_sun_leaves_the_networks_answer():
    origins, targets, *epochs_mjd = neighbours(300)
    masses_kg = np.minimum(0.9 * max_initial_mass_kg(origins, targets, *epochs_mjd), 2900.0)
    turn = Rotation.from_euler("ZXZ", [137.0, 40.0, 21.0], degrees=True)

    before_kg = final_mass_kg(origins, targets, *epochs_mjd, masses_kg)
    after_kg = final_mass_kg(turned(origins, turn), turned(targets, turn), *epochs_mjd, masses_kg)
    assert after_kg == pytest.approx(before_kg, abs=1e-3)
    assert (
        np.mean(before_kg != final_mass_kg(origins, targets, *epochs_mjd, masses_kg, model="analytic")) > 0.9
    )


@pytest.mark.parametrize("model", HOP_MODELS)
def test_arguments_broadcast_and_may_be_empty(model):
    origins, targets, *_ = neighbours(3)
    table_kg = final_mass_kg(
        origins[0], targets[0], DEPART_MJD, [[65200], [65300]], [600, 700, 800], model=model
    )
    one_kg = final_mass_kg(origins[0].tolist(), targets[0], DEPART_MJD, 65300, 700, model=model)
    assert (table_kg.shape, one_kg.shape) == ((2, 3), ())
    assert table_kg[1, 1] == pytest.approx(one_kg, abs=1e-3)
    assert final_mass_kg(origins[:0], targets[:0], DEPART_MJD, 65200, 1000, model=model).shape == (0,)
    assert min_flight_days(origins[:0], targets[:0], DEPART_MJD, 1000, model=model).shape == (0,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"origin": np.ones(8)}, "origin needs 7 elements"),
        ({"target": [65000, 2.7, 1.2, 0, 0, 0, 0]}, "target must hold ellipses"),
        ({"arrive_mjd": [65200, 64900]}, "each arrival after its departure"),
        ({"mass_kg": np.nan}, "mass_kg must be positive"),
        ({"model": "mima"}, "the model must be one of lambert, analytic, network, exact"),
    ],
)
def test_bad_arguments_are_named(change, message):
    hop = dict(zip(("origin", "target", "depart_mjd", "arrive_mjd"), neighbours(2), strict=True))
    with pytest.raises(ValueError, match=message):
        final_mass_kg(**hop | {"mass_kg": 1000.0} | change)


@pytest.mark.parametrize("model", LIMIT_MODELS)
@pytest.mark.parametrize("tilt_deg", [90.0, 180.0])
def test_polar_and_retrograde_hops_are_those_of_the_scene_turned_back(model, tilt_deg):
    origins, targets, *epochs_mjd = neighbours(20)
    steep = [turned(each, Rotation.from_euler("x", tilt_deg, degrees=True)) for each in (origins, targets)]
    questions = [(max_initial_mass_kg, epochs_mjd), (min_flight_days, (DEPART_MJD, 2000.0))]
    if model in HOP_MODELS:
        questions.append((final_mass_kg, (*epochs_mjd, 900.0)))
    for function, numbers in questions:
        expected = function(origins, targets, *numbers, model=model)
        assert function(*steep, *numbers, model=model) == pytest.approx(expected, rel=1e-4, nan_ok=True)


def test_a_date_is_not_taken_for_an_mjd_and_numbers_may_count_from_any_zero():
    origins, targets, *_ = neighbours(3)
    expected_kg = max_initial_mass_kg(origins, targets, 64887, 65040)
    for depart in (np.datetime64("2036-07-13"), "2036-07-13", 2464887.5):
        assert (max_initial_mass_kg(origins, targets, depart, "2036-12-13") == expected_kg).all()
    for shift in (-DEPART_MJD, 2400000.5):
        shifted = origins + np.eye(7)[0] * shift, targets + np.eye(7)[0] * shift
        assert max_initial_mass_kg(*shifted, 64887 + shift, 65040 + shift) == pytest.approx(expected_kg)


def test_engines_broadcast_and_match_pykep(pykep):
    thrusts_n, isps_s = np.array([0.05, 0.6, 3.0]), np.array([[1500.0], [4000.0]])
    hop = [each[0] for each in neighbours(1)]
    first, _, duration, velocity, impulses = pykep_hop(pykep, *hop)
    mima2_kg = np.vectorize(
        lambda *engine: pykep.mima2([first[0], velocity], *impulses, duration, *engine, 1.0)[0]
    )
    expected_kg = mima2_kg(RULES.engine.thrust * thrusts_n / 0.6, RULES.engine.exhaust_speed * isps_s / 4000)
    found_kg = max_initial_mass_kg(*hop, model="analytic", thrust_n=thrusts_n, isp_s=isps_s)
    assert found_kg == pytest.approx(expected_kg, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "days", "mass_kg", "engine"),
    [
        ("network", 250.0, 900.0, {"isp_s": 1500.0}),
        ("network", 250.0, 4000.0, {"thrust_n": 3.0}),
        ("network", 250.0, 900.0, {"thrust_n": 30.0}),
        ("network", 400.0, 5000.0, {}),
        ("network", 800.0, 2000.0, {}),
        ("analytic", 2500.0, 2000.0, {}),
    ],
)
def test_a_model_is_right_outside_what_it_was_made_for(model, days, mass_kg, engine):
    hops = *neighbours(8)[:3], DEPART_MJD + days
    legs = solve_legs(*hops, mass_kg, **engine, segments=128)
    assert legs.feasible.sum() > 3
    finals_kg = final_mass_kg(*hops, mass_kg, model=model, **engine)
    assert finals_kg == pytest.approx(legs.final_mass_kg, rel=1e-3, nan_ok=True)
    heaviest_kg = max_initial_mass_kg(*hops, model=model, **engine)
    slim, fat = solve_legs(*hops, np.outer([0.99, 1.01], heaviest_kg), **engine).feasible
    assert (slim.all(), fat.any()) == (True, False)
