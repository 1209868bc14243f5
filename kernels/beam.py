"""The inner loops of the look-ahead beam search (Izzo et al., arXiv 2410.20839).

Deploying is searched forwards in time, and collecting backwards. A stop's `merit` is in kg of ore: each hop
lowers it by its days and its delta-v, at the stop's own prices. Asteroids are indices into `orbits`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Flags, Floats, Ints, State
from .indicator import two_sided_indicator
from .jit import kernel
from .mima import coast_delta_v, hop_between, impulsive_delta_v, mima, mima2, minta2
from .status import OK
from .units import TIME_PER_DAY, YEAR_DAYS

STOP_FIELDS = np.dtype(
    [
        ("parent", np.int64),  # the stop before it in the search
        ("asteroid", np.int64),
        ("mjd", np.float64),
        ("limit_mjd", np.float64),  # that the hops which follow may not pass
        ("mass_kg", np.float64),
        ("merit", np.float64),
        ("day_price", np.float64),
        ("delta_v_price", np.float64),
    ]
)
Stops = NDArray[Any]

TABLE_STEP_DAYS = 20.0
_INDICATOR_STEPS = 8  # the hop duration that the indicator assumes
_LOOK_AHEAD_SPREAD_YEARS = 1
_DELTA_V_PER_INDICATOR = 0.75  # its square counts each impulse twice
_LONGEST_HOP_DAYS = 500.0
_MIMA_DOUBT = 0.15  # MIMA alone decides when the mass is further from it than this share
_CROSSING_DAYS = (250.0, 400.0, 550.0)
_CROSSING_STEP_DAYS = 90.0


class Engine(NamedTuple):
    thrust: float
    exhaust_speed: float  # negative when searching backwards


@kernel
def _tabled(table: Floats, step: int, asteroid: int) -> State:
    return (
        table[step, asteroid, 0],
        table[step, asteroid, 1],
        table[step, asteroid, 2],
        table[step, asteroid, 3],
        table[step, asteroid, 4],
        table[step, asteroid, 5],
    )


@kernel
def _indicated_delta_v(table: Floats, step: int, origin: int, target: int) -> float:
    """For a hop from this step of the table, or from the last one that leaves it time."""
    later = min(step + _INDICATOR_STEPS, len(table) - 1)
    step = max(later - _INDICATOR_STEPS, 0)
    return _DELTA_V_PER_INDICATOR * two_sided_indicator(
        _tabled(table, step, origin),
        _tabled(table, step, target),
        _tabled(table, later, origin),
        _tabled(table, later, target),
        _INDICATOR_STEPS * TABLE_STEP_DAYS * TIME_PER_DAY,
    )


@kernel
def look_ahead_delta_v(table: Floats, step: int, origin: int, target: int) -> float:
    """The paper's q₂: the best reverse hop some whole years on, but not after the table's end.

    The years lie around the epoch that mirrors this one in the mission, when the ship would come back.
    """
    best = math.inf
    for years in range(-_LOOK_AHEAD_SPREAD_YEARS, _LOOK_AHEAD_SPREAD_YEARS + 1):
        then = max(len(table) - _INDICATOR_STEPS - step + int(years * YEAR_DAYS / TABLE_STEP_DAYS), step)
        best = min(best, _indicated_delta_v(table, then, target, origin))
    return best


@kernel
def choose_targets(
    table: Floats,
    table_mjd: float,
    stops: Stops,
    allowed: Flags,
    forwards: bool,
    targets: Ints,
    look_aheads: Floats,
) -> None:
    """Fills each stop's row of `targets` with its allowed asteroids of least q₁ + q₂, best first.

    Slots left over hold −1. The look-ahead q₂ is 0 when searching backwards.
    """
    count = targets.shape[1]
    costs = np.empty(count)
    for index in range(len(stops)):
        here, step = stops[index].asteroid, int((stops[index].mjd - table_mjd) / TABLE_STEP_DAYS)
        for slot in range(count):
            targets[index, slot], costs[slot] = -1, math.inf
        for other in range(allowed.shape[1]):
            if not allowed[index, other]:
                continue
            cost = _indicated_delta_v(table, step if forwards else step - _INDICATOR_STEPS, here, other)
            if not cost < costs[count - 1]:
                continue
            look_ahead = look_ahead_delta_v(table, step, here, other) if forwards else 0.0
            cost += look_ahead
            slot = count
            while slot > 0 and cost < costs[slot - 1]:
                slot -= 1
                if slot + 1 < count:
                    costs[slot + 1], targets[index, slot + 1] = costs[slot], targets[index, slot]
                    look_aheads[index, slot + 1] = look_aheads[index, slot]
                costs[slot], targets[index, slot], look_aheads[index, slot] = cost, other, look_ahead


@kernel
def _screened_delta_v(
    origin: Floats, target: Floats, mjd: float, days: float, mass_kg: float, engine: Engine, worth: float
) -> float:
    """A quick estimate for a hop from, or with negative days to, this epoch and mass.

    Infinite if the hop cannot be flown or costs more than it is worth. Lambert's delta-v and MIMA settle
    most hops, and MIMA2 the rest.
    """
    if days < 0:
        origin, target, mjd = target, origin, mjd + days
    status, hop = hop_between(origin, target, mjd, mjd + abs(days))
    impulsive = impulsive_delta_v(hop)
    if status != OK or impulsive >= worth:
        return math.inf
    status, heaviest_kg, full = mima(hop, engine.thrust, engine.exhaust_speed)
    if abs(mass_kg / heaviest_kg - 1) < _MIMA_DOUBT:
        status, heaviest_kg, full = mima2(hop, engine.thrust, engine.exhaust_speed)
    if status != OK or mass_kg > heaviest_kg:
        return math.inf
    coast = math.sqrt(1 - mass_kg / heaviest_kg)
    delta_v = impulsive + (full - impulsive) * (1 - coast) / (1 + coast)
    return delta_v if delta_v < worth else math.inf


@kernel
def time_hops(
    orbits: Floats, stops: Stops, targets: Ints, grid_days: Floats, from_minta: bool, engine: Engine
) -> Floats:
    """[stop, target, (signed days, cost in merit)] of the best duration of a rising grid.

    The cost is infinite if none can be flown. With `from_minta`, the grid counts from the MINTA2.
    """
    hops = np.empty((len(stops), targets.shape[1], 2))
    way = math.copysign(1.0, engine.exhaust_speed)
    for index in range(len(stops)):
        stop = stops[index]
        for slot in range(targets.shape[1]):
            hops[index, slot, 0], hops[index, slot, 1] = 0.0, math.inf
            if targets[index, slot] < 0:
                continue
            here, other = orbits[stop.asteroid], orbits[targets[index, slot]]
            status, least_days = OK, 0.0
            if from_minta:
                status, least_days = minta2(
                    here,
                    other,
                    stop.mjd,
                    stop.mass_kg,
                    engine.thrust,
                    engine.exhaust_speed,
                    _LONGEST_HOP_DAYS,
                )
            for extra_days in grid_days:
                days = least_days + extra_days
                worth = (hops[index, slot, 1] - stop.day_price * days) / stop.delta_v_price
                if status != OK or worth <= 0 or days > way * (stop.limit_mjd - stop.mjd):
                    break
                delta_v = _screened_delta_v(here, other, stop.mjd, way * days, stop.mass_kg, engine, worth)
                if delta_v < math.inf:
                    hops[index, slot, 0] = way * days
                    hops[index, slot, 1] = stop.day_price * days + stop.delta_v_price * delta_v
    return hops


@kernel
def _mass_across(
    origin: Floats, target: Floats, depart_mjd: float, arrive_mjd: float, mass_kg: float, engine: Engine
) -> float:
    status, hop = hop_between(origin, target, depart_mjd, arrive_mjd)
    if status != OK:
        return math.nan
    status, delta_v = coast_delta_v(hop, mass_kg, engine.thrust, engine.exhaust_speed)
    return mass_kg * math.exp(-delta_v / engine.exhaust_speed) if status == OK else math.nan


@kernel
def fly_hops(orbits: Floats, parents: Stops, stops: Stops, engine: Engine) -> None:
    """Sets each stop's mass from its parent's, by the coast-arc delta-v; NaN if the hop cannot be flown."""
    for stop in stops:
        parent = parents[stop.parent]
        first, last = (parent, stop) if parent.mjd < stop.mjd else (stop, parent)
        stop.mass_kg = _mass_across(
            orbits[first.asteroid], orbits[last.asteroid], first.mjd, last.mjd, parent.mass_kg, engine
        )


@kernel
def masses_before_crossing(orbits: Floats, deploys: Stops, collects: Stops, backwards: Engine) -> Floats:
    """The mass needed at each last deployment, to reach the first collection with that stop's mass.

    Years lie between the two, so the ship waits for the best hop. NaN if there is none.
    """
    masses_kg = np.empty(len(deploys))
    for index in range(len(deploys)):
        deploy, collect = deploys[index], collects[index]
        masses_kg[index] = collect.mass_kg
        if deploy.asteroid == collect.asteroid:
            continue
        origin, target = orbits[deploy.asteroid], orbits[collect.asteroid]
        best, best_mjd, best_days = math.inf, math.nan, math.nan
        for days in _CROSSING_DAYS:
            mjd = collect.mjd
            while mjd - days >= deploy.mjd:
                delta_v = _screened_delta_v(target, origin, mjd, -days, collect.mass_kg, backwards, best)
                if delta_v < best:
                    best, best_mjd, best_days = delta_v, mjd, days
                mjd -= _CROSSING_STEP_DAYS
        masses_kg[index] = _mass_across(
            origin, target, best_mjd - best_days, best_mjd, collect.mass_kg, backwards
        )
    return masses_kg
