"""The graph of hops that one half of the mission is routed on, and the best values through its nodes.

A node is an asteroid at a tick. Ticks count inwards from the half's own end of the mission, so the
collecting half runs backwards in time. Costs are in kg of ore. A *burn* is a delta-v over the exhaust speed.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Ints, Singles, SmallInts
from ..hops.short_hop import hop_delta_vs, loaded_delta_v, thrust_load_per_kg
from ..jit import inline_kernel, kernel

_F: Any = np.float32
_I: Any = np.int32
_U: Any = np.uint64  # an unsigned index spares the check for a negative one

# The 16-bit fields of an edge. AHEAD is the value of arriving, and of the best route from there on.
TARGET, TICKS, IMPULSIVE, FULL, AHEAD, EDGE_FIELDS = range(6)
EDGES = 32  # of each node; a constant, so that loops over them become straight vector code
WAIT = 0  # the first edge of each node stays there for a tick
BURN_UNIT, AHEAD_UNIT_KG = _F(2**-16), _F(2**-4)
UNREACHABLE_KG = _F(-2000)
SHORTEST_TICKS, DURATIONS = 2, 32
DURATION_BLOCK = 16  # are tried at once

_MAX_BURN = 0.45
_SAFE_LOAD, _MAX_OVERLOAD, _OVERLOAD_BURN = _F(0.97), _F(0.6), _F(0.5)
_DURATION_SLACK_KG = _F(3)
_LIGHT_SHIP = _F(0.9)  # short hops are kept if a ship of this share of the reference mass likes them
# The short hop's series overshoots in a strong gravity gradient w. This factor brings it to within about
# 15% of exact legs up to w = 6.
_OVERSHOOT, _MAX_GRADIENT = _F(0.011), _F(6)
_KEY_UNIT_KG, _KEY_INDEX = _F(2**-8), 255
_NO_KEY = 2**31 - 1


class Engine(NamedTuple):
    flow_kg: float  # burnt in a tick at full thrust
    backward: float  # 1 if a hop's mass is known at its arrival, else 0


class Profile(NamedTuple):
    """A reference ship at each tick."""

    mass_kg: Singles
    tick_cost_kg: Singles  # of being a tick later from here on
    ore_kg: Singles  # what a visit earns: the ore dug between it and mid-mission
    burn_cost_kg: Singles  # of a unit of burn
    visit_cost_kg: Singles  # of carrying the miner there, or the ore from there


@inline_kernel
def hop_burn(impulsive: float, full: float, ticks: float, mass_kg: float, engine: Engine) -> float:
    """A hop's burn at this mass; it grows steeply past the thrust limit."""
    start_mass_kg = mass_kg * (_F(1) + engine.backward * full)
    load = start_mass_kg * thrust_load_per_kg(full, ticks, engine.flow_kg, _F(1))
    overload = min(max(load - _SAFE_LOAD, _F(0)), _MAX_OVERLOAD)
    return loaded_delta_v(impulsive, full, load) + _OVERLOAD_BURN * overload


@inline_kernel
def edge_burn(edges: Any, tick: int, asteroid: int, edge: int, mass_kg: float, engine: Engine) -> float:
    tick, asteroid, edge = _U(tick), _U(asteroid), _U(edge)
    impulsive = _F(edges[tick, asteroid, IMPULSIVE, edge]) * BURN_UNIT
    full = _F(edges[tick, asteroid, FULL, edge]) * BURN_UNIT
    return hop_burn(impulsive, full, _F(edges[tick, asteroid, TICKS, edge]), mass_kg, engine)


@inline_kernel
def _state(tracks: Singles, asteroid: int, at: int) -> Any:
    return (
        tracks[asteroid, 0, at],
        tracks[asteroid, 1, at],
        tracks[asteroid, 2, at],
        tracks[asteroid, 3, at],
        tracks[asteroid, 4, at],
        tracks[asteroid, 5, at],
    )


@kernel
def link_nodes(
    edges: Any,
    first_tick: int,
    tried_durations: int,
    max_durations: int,
    tracks: Singles,
    neighbours: SmallInts,
    order: Ints,
    tick_time: float,
    exhaust_speed: float,
    engine: Engine,
    profile: Profile,
) -> None:
    """Gives each node from the first tick on its cheapest hops, a few durations to a target.

    `edges` is [tick, asteroid, field, edge], and `tracks` is [asteroid, component, half ticks since the
    first tick], so that the mid-times of all durations of a hop lie side by side. An `order` of asteroids
    that keeps neighbours together keeps their tracks in the cache.
    """
    ticks, count = len(profile.mass_kg), neighbours.shape[1]
    impulsive, full, cost_kg = (
        np.empty((count, DURATIONS), _F),
        np.empty((count, DURATIONS), _F),
        np.empty((count, DURATIONS), _F),
    )
    burn_per_speed = np.empty(DURATIONS, _F)  # of two impulses
    keys, best = np.empty(count, np.int32), np.empty(count, np.int32)
    for asteroid in order:
        for tick in range(len(edges)):
            now = first_tick + tick
            mass_kg, tick_cost_kg = profile.mass_kg[now], profile.tick_cost_kg[now]
            burn_cost_kg, usable = (
                profile.burn_cost_kg[now],
                min(tried_durations, ticks - now - SHORTEST_TICKS),
            )
            for step in range(DURATIONS):
                at, time = _U(2 * tick + step + SHORTEST_TICKS), _F(_I(step + SHORTEST_TICKS)) * tick_time
                x, y, z = _state(tracks, _U(asteroid), at)[:3]
                square = x * x + y * y + z * z
                gradient_square = min(
                    time * time * time * time / (square * square * square), _MAX_GRADIENT * _MAX_GRADIENT
                )
                burn_per_speed[step] = _F(1) / (exhaust_speed * (_F(1) + _OVERSHOOT * gradient_square))
            for rank in range(count):
                origin, target, key = _U(asteroid), _U(neighbours[asteroid, rank]), _I(_NO_KEY)
                for block in range(0, usable, DURATION_BLOCK):
                    for lane in range(DURATION_BLOCK):
                        place = _U(block + lane)
                        duration, middle = (
                            _F(_I(place + _U(SHORTEST_TICKS))),
                            _U(2 * tick + SHORTEST_TICKS) + place,
                        )
                        two_impulses, throughout = hop_delta_vs(
                            _state(tracks, origin, middle),
                            _state(tracks, target, middle),
                            duration * tick_time,
                        )
                        impulsive[rank, place] = two_impulses * burn_per_speed[place]
                        full[rank, place] = throughout / exhaust_speed
                    for lane in range(DURATION_BLOCK):
                        place = _U(block + lane)
                        duration = _F(_I(place + _U(SHORTEST_TICKS)))
                        burn = hop_burn(impulsive[rank, place], full[rank, place], duration, mass_kg, engine)
                        cost = min(burn_cost_kg * burn + tick_cost_kg * duration, -UNREACHABLE_KG)
                        cost_kg[rank, place] = cost if block + lane < usable else -UNREACHABLE_KG
                        key = min(key, _I(_I(cost_kg[rank, place] / _KEY_UNIT_KG) << 8 | _I(place)))
                best[rank], keys[rank] = key & _KEY_INDEX, key & ~_KEY_INDEX | rank

            for edge in range(EDGES):  # unused edges are waits that lead nowhere
                edges[tick, asteroid, TARGET, edge], edges[tick, asteroid, TICKS, edge] = asteroid, 1
                edges[tick, asteroid, IMPULSIVE, edge] = edges[tick, asteroid, FULL, edge] = 0
            edge = WAIT + 1
            for _ in range(count if usable > 0 else 0):
                if edge == EDGES:
                    break
                key = _I(_NO_KEY)
                for rank in range(count):
                    key = min(key, keys[rank])
                rank = key & _KEY_INDEX
                keys[rank] = _NO_KEY
                step = shortest = longest = best[rank]
                limit_kg = cost_kg[rank, step] + _DURATION_SLACK_KG
                for kept in range(max_durations):
                    if edge == EDGES or max(full[rank, step], impulsive[rank, step]) > _MAX_BURN:
                        break
                    edges[tick, asteroid, TARGET, edge] = neighbours[asteroid, rank]
                    edges[tick, asteroid, TICKS, edge] = step + SHORTEST_TICKS
                    edges[tick, asteroid, IMPULSIVE, edge] = impulsive[rank, step] / BURN_UNIT + _F(0.5)
                    edges[tick, asteroid, FULL, edge] = full[rank, step] / BURN_UNIT + _F(0.5)
                    edge += 1
                    can_lengthen = longest + 1 < usable and cost_kg[rank, longest + 1] < limit_kg
                    can_shorten = False
                    if shortest > 0:
                        step, duration = shortest - 1, _F(shortest - 1 + SHORTEST_TICKS)
                        light_kg = _LIGHT_SHIP * mass_kg
                        burn = hop_burn(impulsive[rank, step], full[rank, step], duration, light_kg, engine)
                        can_shorten = burn_cost_kg * burn + tick_cost_kg * duration < limit_kg
                    if can_shorten and (kept % 2 == 0 or not can_lengthen):
                        step = shortest = shortest - 1
                    elif can_lengthen:
                        step = longest = longest + 1
                    else:
                        break


@inline_kernel
def _remembers(trail: int, asteroid: int) -> bool:
    """A trail packs the last four asteroids of a route, each plus one, into 64 bits."""
    mark, mask = _U(asteroid + 1), _U(0xFFFF)
    return bool(
        (trail & mask == mark)
        | (trail >> _U(16) & mask == mark)
        | (trail >> _U(32) & mask == mark)
        | (trail >> _U(48) == mark)
    )


@kernel
def look_ahead(edges: Any, engine: Engine, profile: Profile, worth: Singles, prize_kg: Singles) -> Singles:
    """The value of arriving at each node and going on at best, without that visit's prize; sets AHEAD too.

    Bellman's recursion, H(n) = max(0, max over edges of earnings − costs + H(target)), for a reference ship.
    A route may not come back to an asteroid within four hops, or it would shuttle between close pairs.
    """
    ticks, asteroids = edges.shape[:2]
    arrival_kg = np.full((ticks + 1, asteroids), UNREACHABLE_KG, _F)
    trails = np.zeros((ticks + 1, asteroids), _U)
    onward_kg, cost_kg = np.zeros(asteroids, _F), np.empty(EDGES, _F)
    for tick in range(ticks - 1, -1, -1):
        mass_kg, burn_cost_kg = profile.mass_kg[tick], profile.burn_cost_kg[tick]
        for asteroid in range(asteroids):
            for edge in range(EDGES):
                cost_kg[edge] = burn_cost_kg * edge_burn(edges, tick, asteroid, edge, mass_kg, engine)
            best_kg, trail = onward_kg[asteroid], trails[tick + 1, asteroid]
            edges[tick, asteroid, AHEAD, WAIT] = best_kg / AHEAD_UNIT_KG
            for edge in range(WAIT + 1, EDGES):
                target = _U(edges[tick, asteroid, TARGET, edge])
                arrival = _U(tick + edges[tick, asteroid, TICKS, edge])
                ahead_kg = arrival_kg[arrival, target] if target != _U(asteroid) else UNREACHABLE_KG
                edges[tick, asteroid, AHEAD, edge] = ahead_kg / AHEAD_UNIT_KG
                value_kg = ahead_kg + prize_kg[target] - cost_kg[edge]
                if value_kg > best_kg and not _remembers(trails[arrival, target], asteroid):
                    best_kg, trail = value_kg, trails[arrival, target] << _U(16) | target + _U(1)
            onward_kg[asteroid], trails[tick, asteroid] = best_kg, trail
            value_kg = best_kg + worth[asteroid] * profile.ore_kg[tick] - profile.visit_cost_kg[tick]
            arrival_kg[tick, asteroid] = min(value_kg, -UNREACHABLE_KG)
    return arrival_kg[:ticks]
