"""Finds the rivals of one half of one ship, by a beam search that sweeps the ticks of the hop graph.

Each tick has a queue of offers: hops that arrive then, ranked by the value so far plus the graph's value
ahead. The best few, one to an asteroid, become stops of the search's tree and make offers of their own.
Every offer that leads to a stop is kept as an arc, for `lattice` to choose from.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Singles, SmallInts
from ..hops.long_hop import phase_rad
from ..jit import hot_kernel, inline_kernel
from ..sides import COLLECT, DEPLOY
from ..simd.intrinsics import BLOCK, CACHE_LINE_BYTES, bits_above, block_maximum, lowest_bit, prefetch
from .hop_graph import (
    AHEAD,
    AHEAD_UNIT_KG,
    BURN_UNIT,
    EDGE_FIELDS,
    EDGES,
    FULL,
    IMPULSIVE,
    TARGET,
    TICKS,
    UNREACHABLE_KG,
    WAIT,
    Engine,
    Profile,
    edge_burn,
    hop_burn,
)
from .route import (
    ROUTE_END,
    STOP,
    Earnings,
    Terms,
    end_mass_kg,
    ending_kg,
    extend_route,
    spare_kg,
    spare_worth_kg,
    start_route,
)

_F: Any = np.float32
_S: Any = np.int16
_U: Any = np.uint64  # an unsigned index spares the check for a negative one

#: An Earth leg to start from, with the graph's value ahead of it.
START = np.dtype(
    [("asteroid", np.int32), ("tick", np.int32), ("burn", _F), ("cost_kg", _F), ("ahead_kg", _F)]
)

#: A hop from a stop to a stop, with its value but for the prize. Stops count from 1, and 0 is the Earth.
#: In the beam, `slot` is the asteroid. An offer has its burn for a value, and if it only waits, no ticks.
ARC = np.dtype(
    [(name, np.uint16) for name in ("origin", "target", "slot", "ticks", "impulsive", "full")]
    + [("value_kg", _F)]
)
NO_ENDING_KG = _F(-1e6)

# An offer's key holds its rank above its place in the queue, so that one integer maximum finds the best.
_PLACE_BITS = 10
_QUEUE_LENGTH = BLOCK * BLOCK - 17  # not a power of two, or all queues would contend for the same cache sets
_RANK_UNIT_KG = _F(2**-6)
_TAKEN = -(2**31)
_ANYWHERE = -1
_NODE_BYTES = 2 * EDGE_FIELDS * EDGES

_ARCS_PER_STOP = 12
_LEADER_DECAY_KG = _F(1.5)  # each tick, since the value ahead is optimistic
_STARVED_DECAY_KG = _F(5)
_PRICE_RANGE = (_F(0.6), _F(1.6))


class Half(NamedTuple):
    side: int
    edges: Any
    days: Singles  # by tick
    starts: Any
    engine: Engine
    profile: Profile


class Beam(NamedTuple):
    """The search's working memory."""

    tree: Any  # stops
    trails: Any  # by stop: its route's last four asteroids, 16 bits each
    offers: Any  # arcs, by tick and then place
    keys: SmallInts  # likewise
    queued: SmallInts  # by tick
    best_keys: SmallInts  # by asteroid, of the offers of one tick
    rival_keys: SmallInts  # the same, side by side
    rival_places: SmallInts  # where those are in the queue
    block_keys: SmallInts  # the best of each block of the rivals
    chosen: SmallInts  # the stops of one tick; its length is the beam's width
    arrivals: Any  # by asteroid: the stop that arrives there in this tick, counted from 1
    guide_kg: Singles  # by asteroid: what the value ahead overlooks
    appeal_kg: Singles  # by asteroid: prize and guide
    ranks_kg: Singles  # by edge of the stop that is branching
    burns: Singles  # likewise
    trial: Any  # one route end
    arcs: Any
    endings_kg: Singles  # by stop


def new_beam(ticks: int, asteroids: int, width: int, longest_route: int) -> Beam:
    stops = ticks * width + longest_route + 1
    return Beam(
        tree=np.zeros(stops, STOP),
        trails=np.zeros(stops, np.uint64),
        offers=np.zeros((ticks + 1) * _QUEUE_LENGTH, ARC),
        keys=np.zeros((ticks + 1) * _QUEUE_LENGTH, np.int32),
        queued=np.zeros(ticks + 1, np.int32),
        best_keys=np.full(asteroids, _TAKEN, np.int32),
        rival_keys=np.zeros(_QUEUE_LENGTH + BLOCK, np.int32),
        rival_places=np.zeros(_QUEUE_LENGTH, np.int32),
        block_keys=np.zeros(BLOCK, np.int32),
        chosen=np.zeros(width, np.int32),
        arrivals=np.zeros(asteroids, np.uint16),
        guide_kg=np.zeros(asteroids, _F),
        appeal_kg=np.zeros(asteroids, _F),
        ranks_kg=np.zeros(EDGES, _F),
        burns=np.zeros(EDGES, _F),
        trial=np.zeros(1, ROUTE_END),
        arcs=np.zeros(_ARCS_PER_STOP * stops, ARC),
        endings_kg=np.zeros(stops, _F),
    )


@inline_kernel
def _new_offer(beam: Beam, tick: int, rank_kg: float) -> int:
    """The index of its arc, which is to be filled in."""
    place = min(beam.queued[_U(tick)], _QUEUE_LENGTH - 1)
    slot = _U(tick * _QUEUE_LENGTH + place)
    beam.keys[slot] = np.int32(rank_kg / _RANK_UNIT_KG) << _PLACE_BITS | place
    beam.queued[_U(tick)] = place + 1
    return slot


@inline_kernel
def _close_queue(beam: Beam, tick: int) -> int:
    """Lists the best offer to each asteroid, and the best of each block of those. Returns their count."""
    first, rivals, count = _U(tick * _QUEUE_LENGTH), beam.rival_keys, _U(0)
    for slot in range(first, first + _U(beam.queued[tick])):
        asteroid = beam.offers[slot].slot
        best = beam.best_keys[asteroid]
        rivals[count], beam.best_keys[asteroid] = asteroid, max(best, beam.keys[slot])
        count += _U(best == _TAKEN)
    for place in range(count):
        rival = _U(rivals[place])
        rivals[place] = beam.best_keys[rival] & -(1 << _PLACE_BITS) | np.int32(place)
        beam.rival_places[place] = beam.best_keys[rival] & (1 << _PLACE_BITS) - 1
        beam.best_keys[rival] = _TAKEN
    for place in range(BLOCK):
        rivals[count + _U(place)] = beam.block_keys[_U(place)] = _TAKEN
    for block in range((int(count) + BLOCK - 1) // BLOCK):
        beam.block_keys[_U(block)] = block_maximum(rivals, block * BLOCK)
    return int(count)


@inline_kernel
def _take_best(beam: Beam, tick: int) -> tuple[float, int]:
    """The rank and the offer of the best rival that is left."""
    key = block_maximum(beam.block_keys, 0)
    place = _U(key & (1 << _PLACE_BITS) - 1)
    beam.rival_keys[place] = _TAKEN
    beam.block_keys[place // _U(BLOCK)] = block_maximum(beam.rival_keys, place // _U(BLOCK) * _U(BLOCK))
    return _F(key >> _PLACE_BITS) * _RANK_UNIT_KG, _U(tick * _QUEUE_LENGTH + beam.rival_places[place])


@inline_kernel
def _has_visited(tree: Any, stop: int, asteroid: int) -> bool:
    while stop >= 0 and tree[_U(stop)].asteroid != asteroid:
        stop = tree[_U(stop)].parent
    return stop >= 0


@inline_kernel
def _branch(beam: Beam, half: Half, index: int, tick: int, dearness: float, floor_kg: float) -> None:
    """Offers the hops from a stop that rank above the floor."""
    edges, stop, trail = half.edges, beam.tree[_U(index)], beam.trails[_U(index)]
    asteroid, mass_kg, now = _U(stop.asteroid), stop.mass_kg, _U(tick)
    so_far_kg = stop.value_kg - dearness * stop.cost_kg
    burn_cost_kg = dearness * half.profile.burn_cost_kg[now]
    second, third, fourth = _S(trail >> _U(16)), _S(trail >> _U(32)), _S(trail >> _U(48))
    for edge in range(EDGES):
        burn = edge_burn(edges, tick, asteroid, edge, mass_kg, half.engine)
        ahead_kg = _F(edges[now, asteroid, AHEAD, _U(edge)]) * AHEAD_UNIT_KG
        target = edges[now, asteroid, TARGET, _U(edge)]
        is_return = (target == second) | (target == third) | (target == fourth)
        beam.ranks_kg[_U(edge)] = (
            so_far_kg + (UNREACHABLE_KG if is_return else ahead_kg) - burn_cost_kg * burn
        )
        beam.burns[_U(edge)] = burn
    beam.ranks_kg[WAIT] -= beam.appeal_kg[asteroid] - beam.guide_kg[asteroid]  # waiting earns no second prize
    for edge in range(EDGES):
        beam.ranks_kg[_U(edge)] += beam.appeal_kg[np.uint16(edges[now, asteroid, TARGET, _U(edge)])]
    passed = bits_above(beam.ranks_kg, floor_kg)
    while passed:
        chosen = lowest_bit(passed)
        passed &= passed - _U(1)
        ticks = edges[now, asteroid, TICKS, chosen]
        offer = beam.offers[_new_offer(beam, tick + ticks, beam.ranks_kg[chosen])]
        offer.origin, offer.slot = index + 1, edges[now, asteroid, TARGET, chosen]
        offer.ticks, offer.value_kg = ticks * (chosen != WAIT), beam.burns[chosen]
        offer.impulsive, offer.full = (
            edges[now, asteroid, IMPULSIVE, chosen],
            edges[now, asteroid, FULL, chosen],
        )


@inline_kernel
def _first_offers(
    beam: Beam, half: Half, near: int, reach_rad: float, dearness: float, terms: Terms, prize_kg: Singles
) -> None:
    """The Earth legs to asteroids within this reach of one, or with _ANYWHERE, all."""
    for tick in range(len(beam.queued)):
        beam.queued[tick] = 0
    for asteroid in range(len(prize_kg)):
        beam.appeal_kg[asteroid] = prize_kg[asteroid] + beam.guide_kg[asteroid]
    for index in range(len(half.starts)):
        start, slow = half.starts[index], terms.slow_elements
        if near == _ANYWHERE or abs(phase_rad(slow, near, start.asteroid, half.days[start.tick])) < reach_rad:
            rank_kg = start.ahead_kg - dearness * start.cost_kg + beam.appeal_kg[start.asteroid]
            offer = beam.offers[_new_offer(beam, start.tick, rank_kg)]
            offer.origin, offer.slot, offer.ticks, offer.impulsive = 0, start.asteroid, 1, 0
            offer.full, offer.value_kg = start.burn / BURN_UNIT + _F(0.5), start.burn


@inline_kernel
def _add_stop(
    beam: Beam,
    index: int,
    offer: Any,
    tick: int,
    cargo_kg: float,
    half: Half,
    terms: Terms,
    earnings: Earnings,
) -> None:
    stop, parent = beam.tree[_U(index)], int(offer.origin) - 1
    stop.asteroid, stop.tick, stop.day, stop.parent = offer.slot, tick, half.days[_U(tick)], parent
    stop.hop_ticks, stop.impulsive, stop.full = (
        offer.ticks,
        _F(offer.impulsive) * BURN_UNIT,
        _F(offer.full) * BURN_UNIT,
    )
    beam.arrivals[offer.slot], trail = index + 1, ~_U(0)
    if parent < 0:
        start_route(stop, cargo_kg, half.side, terms, earnings)
    else:
        extend_route(stop, beam.tree[_U(parent)], offer.value_kg, half.side, terms, earnings)
        trail = beam.trails[_U(parent)]
    beam.trails[_U(index)] = trail << _U(16) | _U(offer.slot)


@inline_kernel
def _own_offer(beam: Beam, half: Half, stop: Any, parent: int, tick: int) -> int:
    """For a stop of the route itself. It ranks last, as it is not to be chosen again."""
    slot = _new_offer(beam, tick, UNREACHABLE_KG)
    offer = beam.offers[slot]
    offer.origin, offer.slot, offer.ticks = parent + 1, stop.asteroid, max(stop.hop_ticks, _F(1))
    offer.impulsive, offer.full = stop.impulsive / BURN_UNIT + _F(0.5), stop.full / BURN_UNIT + _F(0.5)
    offer.value_kg = stop.full
    if parent >= 0:
        mass_kg = beam.tree[parent].mass_kg
        offer.value_kg = hop_burn(stop.impulsive, stop.full, stop.hop_ticks, mass_kg, half.engine)
    return slot


@inline_kernel
def _choose(
    beam: Beam,
    half: Half,
    tick: int,
    count: int,
    size: int,
    leader_kg: float,
    margin_kg: float,
    cargo_kg: float,
    terms: Terms,
    earnings: Earnings,
) -> tuple[int, int, float]:
    """Makes stops of the tick's best offers. Returns the new count of them, size of the tree, and leader."""
    edges = half.edges
    for _ in range(_close_queue(beam, tick)):
        rank_kg, slot = _take_best(beam, tick)
        offer = beam.offers[slot]
        if count == len(beam.chosen) or rank_kg < leader_kg - margin_kg:
            break
        parent, target = int(offer.origin) - 1, offer.slot
        if offer.ticks and _has_visited(beam.tree, parent, target):
            continue
        leader_kg = max(leader_kg, rank_kg - beam.guide_kg[target])
        if beam.arrivals[target]:
            continue
        for line in range(_NODE_BYTES // CACHE_LINE_BYTES + 1):
            prefetch(edges, (tick * edges.shape[1] + target) * _NODE_BYTES + line * CACHE_LINE_BYTES)
        beam.chosen[_U(count)] = size if offer.ticks else parent
        count += 1
        if offer.ticks:
            _add_stop(beam, size, offer, tick, cargo_kg, half, terms, earnings)
            size += 1
    return count, size, leader_kg


@inline_kernel
def _join(beam: Beam, half: Half, tick: int, arcs: int, cost_share: float, worth: Singles) -> int:
    """Makes an arc of each offer of the tick that leads to a new stop. Returns the new count of arcs."""
    first, profile, count = _U(tick * _QUEUE_LENGTH), half.profile, _U(arcs)
    ore_kg, visit_kg = profile.ore_kg[tick], cost_share * profile.visit_cost_kg[tick]
    burn_cost_kg = cost_share * profile.burn_cost_kg[tick]
    for slot in range(first, first + _U(min(beam.queued[tick], len(beam.arcs) - arcs))):
        offer, arc = beam.offers[slot], beam.arcs[count]
        target, value_kg = (
            beam.arrivals[offer.slot],
            worth[offer.slot] * ore_kg - burn_cost_kg * offer.value_kg,
        )
        beam.arcs[count] = offer
        arc.target, arc.value_kg = target, value_kg - visit_kg
        count += _U((target != 0) & (offer.ticks != 0))  # a branch could not be predicted
    return int(count)


@inline_kernel
def _value_ending_kg(beam: Beam, stop: Any, partner: Any, side: int, terms: Terms, min_kg: float) -> float:
    """Of the ship if its route ends at this stop; NO_ENDING_KG if that is surely below the least."""
    end = beam.trial[0]
    if partner.visits:  # the slow hop is dear to estimate, so first try as if it were free
        mass_kg = end_mass_kg(stop, end.cargo_kg, side)
        spare = partner.mass_kg - mass_kg if side == COLLECT else mass_kg - partner.mass_kg
        if stop.value_kg + spare_worth_kg(spare, terms) < min_kg:
            return NO_ENDING_KG
    return ending_kg(stop, end, partner, side, terms)


@hot_kernel
def grow_tree(
    route: Any,
    end: Any,
    partner: Any,
    margin_kg: float,
    reach_rad: float,
    cost_share: float,
    half: Half,
    terms: Terms,
    earnings: Earnings,
    beam: Beam,
) -> tuple[int, int]:
    """Fills the beam's tree, arcs and endings with the route and its rivals. Returns (stops, arcs).

    Offers more than `margin_kg` behind the leader are dropped.
    """
    side, tree, dearness = half.side, beam.tree, _F(1)
    beam.trial[0].cargo_kg = end.cargo_kg
    if end.visits and partner.visits:
        spare = spare_kg(end, partner, terms) if side == DEPLOY else spare_kg(partner, end, terms)
        dearness = min(max(_F(1) - spare / terms.saturation_kg, _PRICE_RANGE[0]), _PRICE_RANGE[1])
    near = route[0].asteroid if end.visits else partner.asteroid if partner.visits else _ANYWHERE
    _first_offers(beam, half, near, reach_rad, dearness, terms, earnings.prize_kg)

    leader_kg, best_kg, width = UNREACHABLE_KG, UNREACHABLE_KG, len(beam.chosen)
    size = arcs = kept = 0
    cost_share *= dearness
    trunk = -1
    for tick in range(len(half.days)):
        count = 0
        if kept < end.visits and route[kept].tick == tick:  # the route itself always stays in the beam
            offer = beam.offers[_own_offer(beam, half, route[kept], trunk, tick)]
            _add_stop(beam, size, offer, tick, end.cargo_kg, half, terms, earnings)
            beam.chosen[0] = trunk = size
            count, size, kept = 1, size + 1, kept + 1
        count, size, leader_kg = _choose(
            beam, half, tick, count, size, leader_kg, margin_kg, end.cargo_kg, terms, earnings
        )
        arcs = _join(beam, half, tick, arcs, cost_share, earnings.worth)
        floor_kg = max(leader_kg, UNREACHABLE_KG / _F(2)) - margin_kg  # keeps out the edges that lead nowhere
        for place in range(count):
            index = beam.chosen[place]
            stop = tree[index]
            beam.arrivals[_U(stop.asteroid)] = 0
            if stop.tick == tick:
                value_kg = _value_ending_kg(beam, stop, partner, side, terms, best_kg - margin_kg)
                best_kg = max(best_kg, value_kg)
                beam.endings_kg[index] = value_kg - stop.value_kg + cost_share * stop.cost_kg
            if stop.visits < len(route) and terms.dry_mass_kg < stop.mass_kg < terms.launch_mass_kg:
                _branch(beam, half, index, tick, dearness, floor_kg)
        # A leader that led nowhere must not starve the beam.
        leader_kg -= _LEADER_DECAY_KG + _STARVED_DECAY_KG * _F(width - count) / _F(width)
    return size, arcs
