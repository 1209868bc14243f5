"""All routes of one half at once: each has the weight exp(value / temperature), and their sum is a flow.

The sum over routes is the forward-backward recursion of a hidden Markov model, on a list of hops. A route may
wait at an asteroid, but may not hop straight back to the one that it came from.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Singles
from ..jit import hot_kernel, kernel
from .hop_graph import (
    BURN_UNIT,
    DURATIONS,
    FULL,
    IMPULSIVE,
    SHORTEST_TICKS,
    TARGET,
    TICKS,
    WAIT,
    Engine,
    Profile,
    hop_burn,
)

_F: Any = np.float32
_U: Any = np.uint64  # an unsigned index spares the check for a negative one

#: An Earth leg is a hop of no ticks, from an asteroid that stands for the Earth, whose burn is `full`.
HOP = np.dtype([(name, np.uint16) for name in ("origin", "target", "arrival", "ticks", "impulsive", "full")])
_BLOCKS = SHORTEST_TICKS + DURATIONS  # of hops, for each tick of arrival
_ARRIVING_FLOW, _ARRIVING_KG, _LEAVING_KG, _BURN, _TOTALS = range(5)
_WAITING_SHARE = 0.25  # of the flow at an asteroid, that is taken to stay for another tick
_HASH_FACTOR = _U(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio


class Network(NamedTuple):
    """Hops by arrival and then by duration. Pairs p and p ^ 1 are the same asteroids, either way round."""

    origins: Any
    targets: Any
    firsts: Ints  # of each block of hops, and last their count
    pairs: Any
    pair_count: int


@hot_kernel
def list_hops(edges: Any, first_tick: int, max_hops: int, hops: Any) -> int:
    """Writes the first hops of each node of `link_nodes` into `hops`, and returns their count."""
    count = 0
    for tick in range(len(edges)):
        for asteroid in range(edges.shape[1]):
            for edge in range(WAIT + 1, WAIT + 1 + max_hops):
                node, hop = edges[tick, asteroid], hops[count]
                if node[TARGET, edge] == asteroid:
                    break
                hop.origin, hop.target, hop.ticks = asteroid, node[TARGET, edge], node[TICKS, edge]
                hop.arrival = first_tick + tick + node[TICKS, edge]
                hop.impulsive, hop.full = node[IMPULSIVE, edge], node[FULL, edge]
                count += 1
    return count


@kernel
def sort_hops(hops: Any, ticks: int) -> tuple[Any, Ints]:
    """A counting sort into blocks. Also returns where each block begins."""
    firsts = np.zeros(ticks * _BLOCKS + 1, np.int64)
    for hop in hops:
        firsts[hop.arrival * _BLOCKS + hop.ticks + 1] += 1
    firsts = np.cumsum(firsts)
    places, ordered = firsts.copy(), np.empty_like(hops)
    for hop in hops:
        block = hop.arrival * _BLOCKS + hop.ticks
        ordered[places[block]] = hop
        places[block] += 1
    return ordered, firsts


@kernel
def number_pairs(hops: Any) -> tuple[Any, int]:
    """Each hop's pair, and their count. Earth legs have pair 0, whose opposite is never used."""
    bits = int(math.log2(len(hops) + 1)) + 1
    keys, numbers = np.zeros(2**bits, np.uint32), np.empty(2**bits, np.uint32)
    pairs, count = np.zeros(len(hops), np.uint32), 2
    for index, hop in enumerate(hops):
        if hop.ticks:
            key = _U(min(hop.origin, hop.target)) << _U(16) | _U(max(hop.origin, hop.target))
            slot = key * _HASH_FACTOR >> _U(64 - bits)
            while keys[slot] != 0 and keys[slot] != key:
                slot = (slot + _U(1)) & _U(len(keys) - 1)
            if keys[slot] == 0:
                keys[slot], numbers[slot] = key, count
                count += 2
            pairs[index] = numbers[slot] + (hop.origin > hop.target)
    return pairs, count


@hot_kernel
def value_hops(
    hops: Any, engine: Engine, profile: Profile, worth: Singles, burns: Singles, values_kg: Singles
) -> None:
    """Each hop's burn for a reference ship, and its value with the visit that it leads to."""
    for index, hop in enumerate(hops):
        burn = _F(hop.full) * BURN_UNIT
        if hop.ticks:
            mass_kg = profile.mass_kg[_U(hop.arrival - hop.ticks)]
            burn = hop_burn(_F(hop.impulsive) * BURN_UNIT, burn, _F(hop.ticks), mass_kg, engine)
        costs_kg = profile.burn_cost_kg[hop.arrival] * burn + profile.visit_cost_kg[hop.arrival]
        burns[index], values_kg[index] = burn, worth[hop.target] * profile.ore_kg[hop.arrival] - costs_kg


@hot_kernel
def _weigh(network: Network, block: int, weights: Floats, held: Floats, turned: Floats, out: Floats) -> None:
    """The weight of all routes up to the ends of these hops, without their visits."""
    for hop in range(_U(network.firsts[block]), _U(network.firsts[block + 1])):
        here = held[network.origins[hop]] - turned[network.pairs[hop] ^ np.uint32(1)]
        out[hop] = max(here, 0.0) * weights[hop]


@kernel
def spread_flow(
    network: Network,
    weights: Floats,
    visit_weights: Floats,
    messages: Floats,
    flows: Singles,
    visits: Floats,
) -> float:
    """Returns Z, the sum of all routes' weights. Each hop's and each asteroid's share of it is written.

    A route's weight is the product of those of its hops and its visits.
    """
    firsts, earth = network.firsts, len(visit_weights)
    ticks = len(firsts) // _BLOCKS
    held, turned, total = np.zeros(earth + 1), np.zeros(network.pair_count), 0.0
    held[earth] = 1.0
    for tick in range(ticks):
        _weigh(network, tick * _BLOCKS, weights, held, turned, messages)
        for hop in range(_U(firsts[tick * _BLOCKS]), _U(firsts[(tick + 1) * _BLOCKS])):
            weight = messages[hop] * visit_weights[network.targets[hop]]
            held[network.targets[hop]] += weight
            turned[network.pairs[hop]] += weight
            total += weight
        for duration in range(1, min(_BLOCKS, ticks - tick)):
            _weigh(network, (tick + duration) * _BLOCKS + duration, weights, held, turned, messages)

    held[:], turned[:], visits[:], ending = 0.0, 0.0, 0.0, 1 / total
    for tick in range(ticks - 1 if total > 0 else -1, -1, -1):
        for duration in range(1, min(_BLOCKS, ticks - tick)):
            block = (tick + duration) * _BLOCKS + duration
            for hop in range(_U(firsts[block]), _U(firsts[block + 1])):
                held[network.origins[hop]] += messages[hop]
                turned[network.pairs[hop]] += messages[hop]
        for hop in range(_U(firsts[tick * _BLOCKS]), _U(firsts[(tick + 1) * _BLOCKS])):
            target = network.targets[hop]
            onward = max(held[target] - turned[network.pairs[hop] ^ np.uint32(1)], 0.0) + ending
            onward *= visit_weights[target]
            flow = messages[hop] * onward
            flows[hop], messages[hop] = max(flow, 1e-30), onward * weights[hop]
            visits[target] += flow
    return total


@kernel
def best_route_kg(network: Network, values_kg: Singles, multipliers_kg: Floats) -> float:
    """The largest value of any route, less its visits' multipliers: the limit of T ln Z as T falls to 0.

    It is Bellman's recursion, which only adds, and so cannot overflow as Z does. Each asteroid keeps its best
    arrival, and the best from any other origin for the hop that would turn straight back.
    """
    firsts, earth = network.firsts, len(multipliers_kg)
    ticks = len(firsts) // _BLOCKS
    best_kg, other_kg = np.full(earth + 1, -np.inf), np.full(earth + 1, -np.inf)
    came_from, leaving_kg = np.full(earth + 1, earth), np.zeros(len(values_kg))
    for tick in range(ticks):
        for hop in range(firsts[tick * _BLOCKS], firsts[(tick + 1) * _BLOCKS]):
            origin, target = network.origins[hop], network.targets[hop]
            value_kg = leaving_kg[hop] + values_kg[hop] - multipliers_kg[target]
            if origin != came_from[target]:
                other_kg[target] = max(other_kg[target], min(value_kg, best_kg[target]))
            if value_kg > best_kg[target]:
                best_kg[target], came_from[target] = value_kg, origin
        for duration in range(1, min(_BLOCKS, ticks - tick)):
            block = (tick + duration) * _BLOCKS + duration
            for hop in range(firsts[block], firsts[block + 1]):
                origin = network.origins[hop]
                turns_back = network.targets[hop] == came_from[origin]
                leaving_kg[hop] = other_kg[origin] if turns_back else best_kg[origin]
    return best_kg.max()


@kernel
def sum_by_tick(
    hops: Any,
    network: Network,
    flows: Singles,
    burns: Singles,
    start_kg: float,
    sense: float,
    loads_kg: Singles,
    asteroids: int,
) -> Floats:
    """The flow's totals, as [arriving flow, arriving mass, leaving mass or burn; tick].

    Each visit takes its load off the mass. `sense` is 1 if a burn makes the ship heavier, as it does
    backwards in time, and else −1.
    """
    ticks, firsts = len(loads_kg), network.firsts
    sums, masses_kg = np.zeros((_TOTALS, ticks)), np.full(len(hops), start_kg, _F)
    held, held_kg = np.zeros(asteroids), np.zeros(asteroids)
    for tick in range(ticks):
        held *= _WAITING_SHARE
        held_kg *= _WAITING_SHARE
        for index in range(firsts[tick * _BLOCKS], firsts[(tick + 1) * _BLOCKS]):
            flow, burn, target = flows[index], burns[index], hops[index].target
            mass_kg = masses_kg[index] * (1 + sense * burn * (1 + 0.5 * sense * burn)) - loads_kg[tick]
            held[target] += flow
            held_kg[target] += flow * mass_kg
            sums[_ARRIVING_FLOW, tick] += flow
            sums[_ARRIVING_KG, tick] += flow * mass_kg
        for duration in range(1, min(_BLOCKS, ticks - tick)):
            block = (tick + duration) * _BLOCKS + duration
            for index in range(firsts[block], firsts[block + 1]):
                origin = hops[index].origin
                if held[origin] > 0:
                    masses_kg[index] = held_kg[origin] / held[origin]
                sums[_LEAVING_KG, tick] += flows[index] * masses_kg[index]
                sums[_BURN, tick] += flows[index] * burns[index]
    return sums
