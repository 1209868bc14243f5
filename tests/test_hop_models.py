"""MIMA, MIMA2, MINTA2, the coast-arc delta-v and the Lambert-free estimate."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

from orefleet.kernels.ephemeris import orbit_rows, orbit_state
from orefleet.kernels.hop_estimate import hop_delta_vs, loaded_delta_v, thrust_load_per_kg
from orefleet.kernels.mima import coast_delta_v, hop_between, impulsive_delta_v, mima, mima2, minta2
from orefleet.kernels.status import BAD_INPUT, NO_SOLUTION, OK
from orefleet.kernels.units import TIME_PER_DAY
from orefleet.mission.rules import Rules

ENGINE = THRUST, EXHAUST_SPEED = Rules().thrust, Rules().exhaust_speed


def neighbours(count, longest_days=300.0):
    """(origin orbit, target orbit, days) for hops from MJD 0 between asteroids about 0.1 AU apart."""
    rng = np.random.default_rng(count)
    for _ in range(count):
        centre = rng.uniform([0, 2.3, 0.06, 3, 0, 0, 0], [0, 3.1, 0.2, 10, 360, 360, 360])
        orbits = orbit_rows(centre + rng.normal(size=(2, 7)) * [0, 0.03, 0.015, 0.7, 0.7, 0.7, 0.7])
        yield *orbits, rng.uniform(80.0, longest_days)


def hops(count, longest_days=300.0):
    return [
        hop_between(origin, target, 0.0, days)[1] for origin, target, days in neighbours(count, longest_days)
    ]


def pykep_mima2(pykep, hop):
    arc, first, last, duration = hop
    return pykep.mima2([arc[:3], arc[3:]], first, last, duration, *ENGINE, 1.0)


def test_mima_and_mima2_match_pykep(pykep):
    for hop in hops(1000, longest_days=500.0):
        for ours, (mass_kg, acceleration) in (
            (mima(hop, *ENGINE), pykep.mima(*hop[1:], *ENGINE)),
            (mima2(hop, *ENGINE), pykep_mima2(pykep, hop)),
        ):
            assert ours == pytest.approx((OK, mass_kg, acceleration * hop[3]), rel=1e-4), hop


def test_minta2_is_where_pykeps_mima2_first_reaches_the_mass(pykep):
    mass_kg, longest_days, statuses = 2500.0, 250.0, set()
    for origin, target, _ in neighbours(100):
        status, days = minta2(origin, target, 0.0, mass_kg, *ENGINE, longest_days)
        statuses.add(status)
        shorter = np.linspace(0.2, 0.99, 8) * (days if status == OK else longest_days)
        assert all(pykep_mima2(pykep, hop_between(origin, target, 0.0, t)[1])[0] < mass_kg for t in shorter)
        if status == OK:
            hop = hop_between(origin, target, 0.0, days)[1]
            assert pykep_mima2(pykep, hop)[0] == pytest.approx(mass_kg, rel=1e-3)
            assert mima2(hop, *ENGINE)[1] >= mass_kg
    assert statuses == {OK, NO_SOLUTION}


def shoot_two_burns(origin, target, days, hop, mass_kg):
    """The delta-v of burn, coast and burn at full thrust, with nothing linearised or averaged."""

    def rates(_, y, force):
        gravity = -y[:3] / np.linalg.norm(y[:3]) ** 3
        return [*y[3:6], *(gravity + force / y[6]), -np.linalg.norm(force) / EXHAUST_SPEED]

    def fly(burns):
        first, last = np.linalg.norm(burns.reshape(2, 3), axis=1)
        y = [*orbit_state(origin, 0.0), mass_kg]
        for span, way in (
            (first, burns[:3] / first),
            (hop[3] - first - last, np.zeros(3)),
            (last, burns[3:] / last),
        ):
            y = solve_ivp(rates, (0, span), y, "DOP853", args=(THRUST * way,), rtol=1e-10, atol=1e-12).y[
                :, -1
            ]
        return y

    guess = np.concatenate(hop[1:3]) * mass_kg / THRUST
    burns = fsolve(lambda burns: fly(burns)[:6] - orbit_state(target, days), guess)
    return EXHAUST_SPEED * math.log(mass_kg / fly(burns)[6])


@pytest.mark.parametrize("load", [0.3, 0.8])
def test_coast_delta_v_matches_an_integrated_hop(load):
    for origin, target, days in neighbours(6):
        hop = hop_between(origin, target, 0.0, days)[1]
        mass_kg = load * mima2(hop, *ENGINE)[1]
        expected = shoot_two_burns(origin, target, days, hop, mass_kg)
        assert coast_delta_v(hop, mass_kg, *ENGINE) == pytest.approx((OK, expected), rel=0.01)


def test_coast_delta_v_runs_from_two_impulses_to_mima2():
    for hop in hops(300):
        _, heaviest_kg, full = mima2(hop, *ENGINE)
        assert coast_delta_v(hop, 1e-4 * heaviest_kg, *ENGINE) == pytest.approx(
            (OK, impulsive_delta_v(hop)), rel=1e-3
        )
        assert coast_delta_v(hop, heaviest_kg, *ENGINE) == pytest.approx((OK, full), rel=0.02), hop
        assert coast_delta_v(hop, 1.001 * heaviest_kg, *ENGINE)[0] == NO_SOLUTION


def test_a_negative_exhaust_speed_works_from_the_mass_at_arrival():
    for hop in hops(50):
        mass_kg = 0.7 * mima2(hop, *ENGINE)[1]
        _, delta_v = coast_delta_v(hop, mass_kg, *ENGINE)
        final_kg = mass_kg * math.exp(-delta_v / EXHAUST_SPEED)
        assert coast_delta_v(hop, final_kg, THRUST, -EXHAUST_SPEED) == pytest.approx((OK, delta_v), rel=1e-4)


def test_staying_on_one_orbit_is_free():
    orbit, _, days = next(neighbours(1))
    hop = hop_between(orbit, orbit, 0.0, days)[1]
    assert coast_delta_v(hop, 3000.0, *ENGINE) == pytest.approx((OK, 0.0), abs=1e-10)
    assert minta2(orbit, orbit, 0.0, 3000.0, *ENGINE, 500.0) == pytest.approx((OK, 0.0), abs=0.01)


@pytest.mark.parametrize("bad", [0.0, -1.0, math.nan])
def test_bad_input_is_refused(bad):
    origin, target, days = next(neighbours(1))
    status, broken = hop_between(origin, target, 0.0, bad)
    hop = hop_between(origin, target, 0.0, days)[1]
    assert status == BAD_INPUT
    for model in (mima, mima2):
        assert model(broken, *ENGINE)[0] == model(hop, bad, EXHAUST_SPEED)[0] == BAD_INPUT
    assert coast_delta_v(broken, 1000.0, *ENGINE)[0] == coast_delta_v(hop, bad, *ENGINE)[0] == BAD_INPUT
    assert minta2(origin, target, 0.0, bad, *ENGINE, 500.0)[0] == BAD_INPUT
    assert minta2(origin, target, 0.0, 1000.0, *ENGINE, bad)[0] == BAD_INPUT


def test_the_lambert_free_estimate_follows_the_lambert_models():
    errors, single = [], np.float32
    for origin, target, days in neighbours(500):
        hop = hop_between(origin, target, 0.0, days)[1]
        states = [tuple(map(single, orbit_state(orbit, days / 2))) for orbit in (origin, target)]
        duration = single(days * TIME_PER_DAY)
        impulsive, full = map(single, hop_delta_vs(*states, duration))
        heaviest_kg = 1 / thrust_load_per_kg(full, duration, single(THRUST), single(EXHAUST_SPEED))
        mima2_kg = mima2(hop, *ENGINE)[1]
        ratios = [
            impulsive / impulsive_delta_v(hop),
            heaviest_kg / mima(hop, *ENGINE)[1],
            heaviest_kg / mima2_kg,
            loaded_delta_v(impulsive, full, single(0.7)) / coast_delta_v(hop, 0.7 * mima2_kg, *ENGINE)[1],
        ]
        errors.append(np.abs(np.array(ratios) - 1))
    assert np.all(np.median(errors, axis=0) < 0.01)
    assert np.all(np.quantile(errors, 0.95, axis=0) < [0.06, 0.05, 0.02, 0.03])
