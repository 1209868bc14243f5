"""The route of a self-sufficient ship as the annealer sees it, and what that route is worth.

A route has two halves over the same asteroids. Each is listed from its own end of the mission inwards:
DEPLOY from the launch, COLLECT backwards from the return. A visit's *depth* is its distance in days from that
end, so one move serves both halves, and an asteroid's ore is the mission's length less its two depths.

Records have fixed shapes, so that a kernel passes one pointer and indexes with constant strides.
"""

import math
from typing import Any

import numpy as np

from ..arrays import State
from ..hops.short_hop import hop_delta_vs, loaded_delta_v, thrust_load_per_kg
from ..jit import hot_kernel, inline_kernel
from ..sides import COLLECT, DEPLOY
from ..units import TIME_PER_DAY
from .random import Stream, random_fraction

Record = Any  # one element of a structured array
Records = Any

MAX_ASTEROIDS = 20
STATE_NODES, EARTH_NODES, NEIGHBOUR_EPOCHS, NEIGHBOURS = 172, 256, 12, 24
SHORTEST_HOP_DAYS, LONGEST_HOP_DAYS = 20.0, 360.0  # the estimate is a series in the duration
UNTIMED = 0.0  # in place of a hop's days: `schedule` is to choose them
REJECTED = -1e30

ASTEROID = np.dtype(
    [
        ("states", np.float32, (STATE_NODES, 6)),  # evenly spaced over the mission
        ("earth_ratio", np.float32, (2, EARTH_NODES)),  # of the Earth leg's masses, by half and depth
        ("min_depth", np.float64, (2,)),  # of an Earth leg; the mission's length if there is none
        ("usual_depth", np.float64, (2,)),
        ("return_mass_kg", np.float64),  # for which its returns were solved
        ("neighbours", np.int16, (NEIGHBOUR_EPOCHS, NEIGHBOURS)),  # closest first
        ("worth", np.float64),  # of a kg of its ore
        ("penalty_kg", np.float64),
    ],
    align=True,
)
MODEL = np.dtype(
    [
        ("mission_days", np.float64),
        ("min_gap_days", np.float64),  # between the last deployment and the first collection
        ("earth_node_days", np.float64),
        ("thrust", np.float64),
        ("exhaust_speed", np.float64),
        ("launch_mass_kg", np.float64),
        ("dry_mass_kg", np.float64),
        ("miner_mass_kg", np.float64),
        ("ore_kg_per_day", np.float64),
        ("max_asteroids", np.int64),
    ]
)
_HALVES = (2, MAX_ASTEROIDS)
ROUTE = np.dtype(
    [
        ("count", np.int64),
        ("first_change", np.int64, (2,)),  # depths and hops are out of date from this visit on
        ("asteroid", np.int16, _HALVES),
        ("days", np.float32, _HALVES),  # since the half's previous visit, or since its end of the mission
        ("depth", np.float32, _HALVES),
        ("hop", np.float32, (*_HALVES, 3)),  # `estimate_hop` from the half's previous visit
        ("mass_kg", np.float32, _HALVES),  # at the start of that hop
        ("crossing_share", np.float64),  # where in the gap the ship crosses between the halves, 0 to 1
        ("spare_kg", np.float64),
        ("overload_kg", np.float64),  # the penalty, as propellant, for asking too much of the engine
        ("merit_kg", np.float64),
    ],
    align=True,
)

_F: Any = np.float32  # the hop estimate works in single precision
_FIRST_GUESS_DAYS = 170.0
_TIMING_ITERATIONS, _TIMING_TOLERANCE = 3, 0.05
_HOPELESS_HOP_DAYS = 1.25 * LONGEST_HOP_DAYS
# Good ships deploy near full thrust. They collect more gently, the more so the less ore a delay costs.
_DEPLOY_LOAD, _DEPLOY_LOAD_SPREAD = 0.82, 0.13
_LAST_COLLECT_LOAD, _COLLECT_LOAD_FALL, _COLLECT_LOAD_SPREAD = 0.72, 0.42, 0.2
_OVERLOAD_PENALTY = 10.0  # a hop 1% over the thrust limit is charged 10% more propellant
_DEEP_DEFICIT_KG = 300.0  # beyond it, the price of propellant stays at its highest


@inline_kernel
def state_at(asteroid: Record, day: float, model: Record) -> State:
    """By linear interpolation, whose error is nearly the same for neighbours and so cancels in a hop."""
    place = min(max(day * (STATE_NODES - 1) / model.mission_days, 0.0), STATE_NODES - 1.001)
    node = np.uint32(place)
    states, after, share = asteroid.states, node + np.uint32(1), _F(place - node)
    return (
        states[node, 0] + share * (states[after, 0] - states[node, 0]),
        states[node, 1] + share * (states[after, 1] - states[node, 1]),
        states[node, 2] + share * (states[after, 2] - states[node, 2]),
        states[node, 3] + share * (states[after, 3] - states[node, 3]),
        states[node, 4] + share * (states[after, 4] - states[node, 4]),
        states[node, 5] + share * (states[after, 5] - states[node, 5]),
    )


@inline_kernel
def mission_day(half: int, depth: float, model: Record) -> float:
    return depth if half == DEPLOY else model.mission_days - depth


@hot_kernel
def estimate_hop(one: Record, other: Record, mid_day: float, days: float, model: Record) -> Any:
    """(two-impulse delta-v, full-thrust delta-v, thrust load for each kg); the same in both directions."""
    duration = _F(days * TIME_PER_DAY)
    impulsive, full = hop_delta_vs(state_at(one, mid_day, model), state_at(other, mid_day, model), duration)
    return impulsive, full, thrust_load_per_kg(full, duration, _F(model.thrust), _F(model.exhaust_speed))


@inline_kernel
def _new_hop_days(
    route: Record, half: int, visit: int, region: Records, model: Record, stream: Stream
) -> float:
    """The duration at which the hop into a visit has a likely thrust load, as load ∝ 1 / duration²."""
    if half == DEPLOY:
        load = _DEPLOY_LOAD + _DEPLOY_LOAD_SPREAD * random_fraction(stream)
    else:
        load = _LAST_COLLECT_LOAD - _COLLECT_LOAD_FALL * visit / route.count
        load += _COLLECT_LOAD_SPREAD * random_fraction(stream)
    one, other = region[route.asteroid[half, visit - 1]], region[route.asteroid[half, visit]]
    days = _FIRST_GUESS_DAYS
    for _ in range(_TIMING_ITERATIONS):
        mid_day = mission_day(half, route.depth[half, visit - 1] + days / 2, model)
        factor = math.sqrt(
            estimate_hop(one, other, mid_day, days, model)[2] * route.mass_kg[half, visit] / load
        )
        days = max(days * factor, SHORTEST_HOP_DAYS)
        if abs(factor - 1) < _TIMING_TOLERANCE or days > LONGEST_HOP_DAYS:
            break
    return days


@hot_kernel
def schedule(route: Record, region: Records, model: Record, stream: Stream) -> bool:
    """Times the new hops and brings the depths up to date. False if the route cannot fit the mission."""
    for half in range(2):
        if route.first_change[half] == 0:
            end = region[route.asteroid[half, 0]]
            days = end.usual_depth[half] if route.days[half, 0] == UNTIMED else route.days[half, 0]
            route.days[half, 0] = route.depth[half, 0] = max(days, end.min_depth[half])
            if end.min_depth[half] >= model.mission_days:
                return False
        for visit in range(max(route.first_change[half], 1), route.count):
            if route.days[half, visit] == UNTIMED:
                days = _new_hop_days(route, half, visit, region, model, stream)
                if days > _HOPELESS_HOP_DAYS:
                    return False
                route.days[half, visit] = days
            route.depth[half, visit] = route.depth[half, visit - 1] + route.days[half, visit]
    last = route.count - 1
    return route.depth[DEPLOY, last] + route.depth[COLLECT, last] + model.min_gap_days <= model.mission_days


@hot_kernel
def ore_merit_kg(route: Record, region: Records, model: Record) -> float:
    """The ore by its worth, less the penalties."""
    merit_kg = 0.0
    for visit in range(route.count):
        deployed, collected = region[route.asteroid[DEPLOY, visit]], region[route.asteroid[COLLECT, visit]]
        days = deployed.worth * (model.mission_days - route.depth[DEPLOY, visit])
        days -= collected.worth * route.depth[COLLECT, visit]
        merit_kg += days * model.ore_kg_per_day - deployed.penalty_kg
    return merit_kg


@inline_kernel
def _update_hops(route: Record, region: Records, model: Record) -> None:
    for half in range(2):
        for visit in range(max(route.first_change[half], 1), route.count):
            one, other = region[route.asteroid[half, visit - 1]], region[route.asteroid[half, visit]]
            days = min(float(route.days[half, visit]), LONGEST_HOP_DAYS)  # any more is spent waiting
            mid_day = mission_day(half, route.depth[half, visit] - days / 2, model)
            hop = estimate_hop(one, other, mid_day, days, model)
            route.hop[half, visit, 0], route.hop[half, visit, 1], route.hop[half, visit, 2] = hop
        route.first_change[half] = MAX_ASTEROIDS


@inline_kernel
def _crossing_hop(route: Record, region: Records, model: Record) -> Any:
    """The hop from the last deployment to the first collection. It is free if they share an asteroid."""
    last = route.count - 1
    start_day = route.depth[DEPLOY, last]
    gap_days = model.mission_days - route.depth[COLLECT, last] - start_day
    days = min(gap_days, LONGEST_HOP_DAYS)
    mid_day = start_day + days / 2 + route.crossing_share * (gap_days - days)
    one, other = region[route.asteroid[DEPLOY, last]], region[route.asteroid[COLLECT, last]]
    return estimate_hop(one, other, mid_day, days, model)


@inline_kernel
def _overload_kg(burnt_kg: float, load: float) -> float:
    return burnt_kg * _OVERLOAD_PENALTY * max(load - 1.0, 0.0)


@inline_kernel
def _burn(mass_kg: float, impulsive: float, full: float, load_per_kg: float, model: Record) -> Any:
    """(propellant, penalty for overloading the engine), in kg. 1 − exp(−q) by its Padé approximant."""
    load = _F(load_per_kg * mass_kg)
    ratio = loaded_delta_v(impulsive, full, load) / model.exhaust_speed
    burnt_kg = mass_kg * ratio / (1 + ratio / 2)
    return burnt_kg, _overload_kg(burnt_kg, load)


@inline_kernel
def _return_load(route: Record, mass_kg: float, region: Records) -> float:
    """Taking the latest return to be at full thrust for the database's mass, and load ∝ mass / duration²."""
    last = region[route.asteroid[COLLECT, 0]]
    return mass_kg / last.return_mass_kg * (last.min_depth[COLLECT] / route.depth[COLLECT, 0]) ** 2


@inline_kernel
def _earth_ratio(route: Record, half: int, region: Records, model: Record) -> float:
    ratios = region[route.asteroid[half, 0]].earth_ratio
    place = min(route.depth[half, 0] / model.earth_node_days, EARTH_NODES - 1.001)
    node = int(place)
    return ratios[half, node] + (place - node) * (ratios[half, node + 1] - ratios[half, node])


@inline_kernel
def position_of(route: Record, half: int, asteroid: int) -> int:
    """Which visit of that half is at the asteroid; -1 if none is."""
    found = -1
    for visit in range(route.count):
        if route.asteroid[half, visit] == asteroid:
            found = visit
    return found


@hot_kernel
def spare_propellant_kg(route: Record, region: Records, model: Record) -> float:
    """What is left at the Earth. Also sets the route's overload. The route must have been scheduled."""
    _update_hops(route, region, model)
    mass_kg = model.launch_mass_kg * _earth_ratio(route, DEPLOY, region, model) - model.miner_mass_kg
    debt_kg = overload_kg = ore_kg = 0.0
    count = route.count
    for step in range(1, 2 * count):
        half, visit = (DEPLOY, step) if step < count else (COLLECT, 2 * count - step)
        if step == count:
            hop = _crossing_hop(route, region, model)
        else:
            hop = route.hop[half, visit, 0], route.hop[half, visit, 1], route.hop[half, visit, 2]
            route.mass_kg[half, visit] = mass_kg
        burnt_kg, penalty_kg = _burn(mass_kg, hop[0], hop[1], hop[2], model)
        # A ship that runs dry borrows propellant: growing lighter would make its hops cheaper.
        borrowed_kg = max(model.dry_mass_kg + ore_kg + burnt_kg - mass_kg, 0.0)
        mass_kg += borrowed_kg - burnt_kg
        debt_kg += borrowed_kg
        overload_kg += penalty_kg
        if half == DEPLOY:
            mass_kg -= model.miner_mass_kg
        else:
            deployed = route.depth[DEPLOY, position_of(route, DEPLOY, route.asteroid[COLLECT, visit - 1])]
            dug_kg = (model.mission_days - deployed - route.depth[COLLECT, visit - 1]) * model.ore_kg_per_day
            mass_kg += dug_kg
            ore_kg += dug_kg
    burnt_kg = mass_kg * (1 - _earth_ratio(route, COLLECT, region, model))
    route.overload_kg = overload_kg + _overload_kg(burnt_kg, _return_load(route, mass_kg, region))
    return mass_kg - burnt_kg - ore_kg - model.dry_mass_kg - debt_kg


@inline_kernel
def propellant_merit_kg(spare_kg: float, price: float, softness_kg: float) -> float:
    """Spare propellant as ore: p s (1 − s / 2σ), flat above s = σ, and falling without bound in deficit."""
    capped_kg = min(max(spare_kg, -_DEEP_DEFICIT_KG), softness_kg)
    beyond_kg = min(spare_kg + _DEEP_DEFICIT_KG, 0.0) * (1 + _DEEP_DEFICIT_KG / softness_kg)
    return price * (capped_kg * (1 - capped_kg / (2 * softness_kg)) + beyond_kg)
