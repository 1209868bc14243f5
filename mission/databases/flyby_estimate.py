"""The prescreen of fly-bys: an impulsive estimate of each asteroid's best way by one planet.

All up to the asteroid is tabulated once: Lambert arcs between the Earth and the planet, a fan of turns at the
fly-by, and the coasts that follow. Days count inwards, as in `earth_goals`.
"""

import functools
import itertools

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Floats
from ...kernels.leg.flyby_dual import outgoing_velocity
from ...kernels.leg.flyby_estimate import COAST, OPTION, TICK_DAYS, cheapest_coasts
from ...kernels.orbits.ephemeris import orbit_state, orbit_states
from ...kernels.orbits.kepler import propagate, propagate_with_stm
from ...kernels.orbits.lambert import lambert
from ...kernels.status import OK
from ...kernels.units import SPEED_UNIT_KMS, TIME_PER_DAY
from ..flight.flyby import tightness
from ..problem.bodies import EARTH, PLANETS
from ..problem.rules import Rules
from .goals import edge_and_sense

_PLANET_STEP_DAYS, _END_STEP_DAYS = 15.0, 50.0
_PLANET_LEG_DAYS = (60.0, 400.0)
_COAST_DAYS = (120.0, 650.0)
_MAX_SURPLUS = 1.5 / SPEED_UNIT_KMS  # of excess speed at the Earth, which the engine makes up for
_TURNS = 8  # directions of the largest turn
_MANOEUVRE_SHARES = np.array([0.85, 0.6, 0.35])  # of the coast, after the manoeuvre
_BURN_SHARE = 0.6  # of the time that an impulse takes at the start mass: optimistic, so as to miss few
_TABLES_KEPT = 4


def screen(
    orbits: Floats, planet: int, outbound: bool, start_mass_kg: float, last_day: float, rules: Rules
) -> NDArray[np.void]:
    """`OPTION`s as [asteroid, tick]: the cheapest by that tick, of infinite delta-v if there is none."""
    edge_mjd, sense = edge_and_sense(outbound, rules)
    options = np.zeros((len(orbits), int(last_day / TICK_DAYS) + 1), OPTION)
    options["delta_v"] = np.inf
    days_per_delta_v = _BURN_SHARE * start_mass_kg / (rules.engine.thrust * TIME_PER_DAY)
    for coasts in _coast_tables(planet, outbound, last_day, rules):
        states = orbit_states(orbits, edge_mjd + sense * coasts["end_day"][:1])[0]
        cheapest_coasts(coasts, np.ascontiguousarray(states.T), days_per_delta_v, options)
    is_best = options["delta_v"] == np.minimum.accumulate(options["delta_v"], axis=1)
    return np.take_along_axis(options, np.maximum.accumulate(is_best * np.arange(is_best.shape[1]), 1), 1)


@functools.lru_cache(_TABLES_KEPT)
def _coast_tables(planet: int, outbound: bool, last_day: float, rules: Rules) -> list[NDArray[np.void]]:
    """One for each day on which coasts end."""
    starts, states = _ways_past(planet, outbound, last_day, rules)
    tables = []
    for end_day in np.arange(_END_STEP_DAYS, last_day, _END_STEP_DAYS):
        days = end_day - starts["flyby_day"]
        chosen = (_COAST_DAYS[0] <= days) & (days <= _COAST_DAYS[1])
        if chosen.any():
            coasts = starts[chosen]
            coasts["end_day"], coasts["days_after"] = end_day, np.outer(days[chosen], _MANOEUVRE_SHARES)
            _follow(coasts, states[chosen], edge_and_sense(outbound, rules)[1] * TIME_PER_DAY)
            tables.append(coasts)
    return tables


def _ways_past(planet: int, outbound: bool, last_day: float, rules: Rules) -> tuple[NDArray[np.void], Floats]:
    """The beginnings of coasts, and their states at the planet."""
    edge_mjd, sense = edge_and_sense(outbound, rules)
    days = np.arange(0.0, last_day - _COAST_DAYS[0], _PLANET_STEP_DAYS).tolist()
    found, states = [], []
    for earth_day, flyby_day in itertools.combinations(days, 2):
        if not _PLANET_LEG_DAYS[0] <= flyby_day - earth_day <= _PLANET_LEG_DAYS[1]:
            continue
        earth = orbit_state(PLANETS[EARTH].orbit, edge_mjd + sense * earth_day)
        there = orbit_state(PLANETS[planet].orbit, edge_mjd + sense * flyby_day)
        origin, target = (earth, there)[::sense]
        status, *velocities = lambert(origin, target, (flyby_day - earth_day) * TIME_PER_DAY, 0, False)
        at_earth, at_planet = np.array(velocities[::sense]) - (earth[3:], there[3:])
        surplus = float(np.linalg.norm(at_earth)) - rules.max_excess_speed
        if status == OK and surplus <= _MAX_SURPLUS:
            for turned in _fan(at_planet, tightness(planet)):
                found.append((earth_day, flyby_day, max(surplus, 0.0)))
                states.append([*there[:3], *(there[3:] + turned)])
    starts = np.zeros(len(found), COAST)
    starts["earth_day"], starts["flyby_day"], starts["delta_v"] = np.reshape(found, (-1, 3)).T
    return starts, np.reshape(states, (-1, 6))


def _fan(excess_velocity: Floats, planet_tightness: float) -> Floats:
    """No turn, and the largest in each direction. A turn is as legal backwards as forwards."""
    across = np.linalg.svd(excess_velocity[None])[2][1:]
    angles = np.linspace(0, 2 * np.pi, _TURNS, endpoint=False)
    aims = np.vstack([np.zeros(3), np.column_stack([np.cos(angles), np.sin(angles)]) @ across])
    incoming = tuple(excess_velocity.tolist())
    return np.array([outgoing_velocity(incoming, tuple(aim), planet_tightness) for aim in aims.tolist()])


def _follow(coasts: NDArray[np.void], states: Floats, time_per_day: float) -> None:
    """Fills in the ends, and the gains from the state transition matrices back to each manoeuvre."""
    matrices = np.empty((*coasts["days_after"].shape, 6, 6))
    durations = (coasts["end_day"] - coasts["flyby_day"]) * time_per_day
    ends = [propagate(tuple(state), time)[1] for state, time in zip(states.tolist(), durations, strict=True)]
    for (index, manoeuvre), days in np.ndenumerate(coasts["days_after"]):
        propagate_with_stm(ends[index], -days * time_per_day, matrices[index, manoeuvre])
    # The disturbed arc meets the undisturbed one at the manoeuvre.
    final = -np.linalg.solve(matrices[..., :3, 3:], matrices[..., :3, :3])
    impulse = matrices[..., 3:, :3] + matrices[..., 3:, 3:] @ final
    coasts["end"] = np.reshape(ends, (-1, 2, 3)).swapaxes(1, 2)
    coasts["gains"] = np.concatenate([impulse, final], axis=-2).swapaxes(-1, -2)
