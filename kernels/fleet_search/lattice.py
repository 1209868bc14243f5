"""A route's lattice: the few hundred hops of a beam search that lie on routes nearly as good as the best.

The best route through it, at other prizes, takes a hundredth of the time of another beam search.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Singles, SmallInts
from ..jit import hot_kernel, inline_kernel
from .beam import NO_ENDING_KG, Beam
from .hop_graph import BURN_UNIT

_F: Any = np.float32
_I: Any = np.int64
_U: Any = np.uint64  # an unsigned index spares the check for a negative one

MAX_ASTEROIDS, MAX_ARCS = 128, 2048
LATTICE = np.dtype(
    [
        ("asteroid_count", np.int32),
        ("stop_count", np.int32),
        ("arc_count", np.int32),
        ("ending_count", np.int32),
        ("asteroids", np.int32, MAX_ASTEROIDS),  # by slot
        ("ending_stops", np.uint16, MAX_ARCS + 1),
        ("endings_kg", _F, MAX_ARCS + 1),
        ("ticks", np.uint16, MAX_ARCS + 1),  # by stop
    ]
)
_LOST_KG, _ROUNDING_KG, _SHRINKING = _F(-1e9), _F(0.02), _F(0.85)


class Trellis(NamedTuple):
    """Working memory. Arrays are by stop, where 0 is the Earth, unless they say otherwise."""

    before_kg: Singles
    after_kg: Singles
    arc_in: SmallInts
    arc_out: SmallInts  # −1 at a route's end
    visited: Any  # a bit for each slot, modulo 64
    numbers: SmallInts  # in the lattice
    stop_slots: Any
    slots: SmallInts  # by asteroid
    slacks_kg: Singles  # by arc
    kept: Any  # by arc
    pair_slacks_kg: Singles  # [slot of the origin, slot of the target]
    prizes_kg: Singles  # by slot


def new_trellis(beam: Beam) -> Trellis:
    stops = max(MAX_ARCS, len(beam.tree)) + 2  # the last takes the writes that are not wanted
    return Trellis(
        before_kg=np.zeros(stops, _F),
        after_kg=np.zeros(stops, _F),
        arc_in=np.zeros(stops, np.int32),
        arc_out=np.zeros(stops, np.int32),
        visited=np.zeros(stops, np.uint64),
        numbers=np.zeros(stops, np.int32),
        stop_slots=np.zeros(stops, np.uint8),
        slots=np.zeros(len(beam.arrivals), np.int32),
        slacks_kg=np.zeros(len(beam.arcs), _F),
        kept=np.zeros(len(beam.arcs), bool),
        pair_slacks_kg=np.zeros((MAX_ASTEROIDS + 1, MAX_ASTEROIDS + 1), _F),
        prizes_kg=np.zeros(MAX_ASTEROIDS, _F),
    )


@inline_kernel
def _find_slacks(beam: Beam, stops: int, arcs: int, prize_kg: Singles, trellis: Trellis) -> float:
    """By how much the best route over each arc falls short of the best of all, whose value is returned."""
    before_kg, after_kg, slacks_kg = trellis.before_kg, trellis.after_kg, trellis.slacks_kg
    before_kg[0], after_kg[0], unwanted = 0, _LOST_KG, _U(len(before_kg) - 1)
    for stop in range(1, stops + 1):
        before_kg[stop], after_kg[stop], trellis.arc_out[stop] = _LOST_KG, beam.endings_kg[stop - 1], -1
    for index in range(_U(arcs)):
        arc = beam.arcs[index]
        slacks_kg[index] = own_kg = arc.value_kg + prize_kg[arc.slot]
        value_kg = before_kg[arc.origin] + own_kg
        place = _U(arc.target) if value_kg > before_kg[arc.target] else unwanted
        before_kg[place], trellis.arc_in[place] = value_kg, index
    for later in range(_U(arcs)):
        index = _U(arcs - 1) - later
        arc = beam.arcs[index]
        value_kg = after_kg[arc.target] + slacks_kg[index]
        place = _U(arc.origin) if value_kg > after_kg[arc.origin] else unwanted
        after_kg[place], trellis.arc_out[place] = value_kg, index
        slacks_kg[index] = before_kg[arc.origin] + value_kg
    best_kg = after_kg[0]
    for index in range(_U(arcs)):
        slacks_kg[index] = best_kg - slacks_kg[index]
    return best_kg


@inline_kernel
def _give_slots(beam: Beam, stops: int, min_kg: float, lattice: Any, trellis: Trellis) -> bool:
    """To the asteroids of routes that are worth this much; the rest share one. False if they are too many."""
    slots, count = trellis.slots, 0
    for asteroid in range(len(slots)):
        slots[asteroid] = MAX_ASTEROIDS
    for stop in range(1, stops + 1):
        asteroid = _U(beam.tree[stop - 1].asteroid)
        if trellis.before_kg[stop] + trellis.after_kg[stop] >= min_kg and slots[asteroid] == MAX_ASTEROIDS:
            if count == MAX_ASTEROIDS:
                return False
            slots[asteroid], lattice.asteroids[count] = count, asteroid
            count += 1
        trellis.stop_slots[stop] = slots[asteroid]
    lattice.asteroid_count, trellis.stop_slots[0] = count, MAX_ASTEROIDS
    return True


@inline_kernel
def _mark(beam: Beam, stops: int, arcs: int, slack_kg: float, timing_kg: float, trellis: Trellis) -> int:
    """Marks each hop's best timings within the slack, and the routes over them. Returns their count."""
    slots, pairs_kg, kept, numbers = trellis.stop_slots, trellis.pair_slacks_kg, trellis.kept, trellis.numbers
    for index in range(_U(arcs)):
        pairs_kg[slots[beam.arcs[index].origin], slots[beam.arcs[index].target]] = slack_kg
    for index in range(_U(arcs)):
        pair = slots[beam.arcs[index].origin], slots[beam.arcs[index].target]
        pairs_kg[pair] = min(pairs_kg[pair], trellis.slacks_kg[index])
    for stop in range(stops + 1):
        numbers[stop] = 0  # here, whether the stop is in the lattice
    for index in range(_U(arcs)):
        arc = beam.arcs[index]
        max_kg = min(pairs_kg[slots[arc.origin], slots[arc.target]] + timing_kg, slack_kg)
        kept[index] = is_kept = trellis.slacks_kg[index] <= max_kg
        numbers[arc.origin] |= is_kept
        numbers[arc.target] |= is_kept
    for stop in range(1, stops + 1):
        onward = trellis.arc_out[stop]
        if numbers[stop] and onward >= 0:
            kept[onward] = True
            numbers[beam.arcs[onward].target] = 1
    for stop in range(stops, 0, -1):
        if numbers[stop]:
            kept[trellis.arc_in[stop]] = True
            numbers[beam.arcs[trellis.arc_in[stop]].origin] = 1
    count = 0
    for index in range(_U(arcs)):
        count += kept[index]
    return count


@hot_kernel
def cut_lattice(
    beam: Beam,
    stops: int,
    arc_count: int,
    prize_kg: Singles,
    slack_kg: float,
    timing_kg: float,
    lattice: Any,
    arcs: Any,
    trellis: Trellis,
) -> None:
    """Fills `lattice` and `arcs` from the beam, with as much of this slack as they have room for."""
    best_kg = _find_slacks(beam, stops, arc_count, prize_kg, trellis)
    while True:
        has_slots = _give_slots(beam, stops, best_kg - slack_kg - _ROUNDING_KG, lattice, trellis)
        if has_slots and _mark(beam, stops, arc_count, slack_kg, timing_kg, trellis) <= len(arcs):
            break
        slack_kg = _SHRINKING * slack_kg - _ROUNDING_KG  # in the end, nothing is marked
    numbers = trellis.numbers
    for stop in range(stops + 1):
        numbers[stop] = 0
    lattice.arc_count = lattice.stop_count = lattice.ending_count = 0
    for index in range(arc_count):
        if not trellis.kept[index]:
            continue
        origin, target = _I(beam.arcs[index].origin), _I(beam.arcs[index].target)
        if not numbers[target]:
            lattice.stop_count += 1
            numbers[target], lattice.ticks[lattice.stop_count] = (
                lattice.stop_count,
                beam.tree[target - 1].tick,
            )
            ending_kg = beam.endings_kg[target - 1]
            if (
                ending_kg > NO_ENDING_KG / 2
                and trellis.before_kg[target] + ending_kg > best_kg - _F(2) * slack_kg
            ):
                lattice.ending_stops[lattice.ending_count] = numbers[target]
                lattice.endings_kg[lattice.ending_count] = ending_kg
                lattice.ending_count += 1
        arcs[lattice.arc_count] = beam.arcs[index]
        arc = arcs[lattice.arc_count]
        arc.origin, arc.target, arc.slot = numbers[origin], numbers[target], trellis.stop_slots[target]
        lattice.arc_count += 1


@inline_kernel
def best_route(lattice: Any, arcs: Any, days: Singles, trellis: Trellis, route: Any) -> int:
    """Viterbi's recursion at the trellis's prizes. Writes the stops but no totals; returns how many."""
    before_kg, visited, arc_in = trellis.before_kg, trellis.visited, trellis.arc_in
    for stop in range(lattice.stop_count + 1):
        before_kg[_U(stop)] = _LOST_KG
    before_kg[0], visited[0] = 0, 0
    for index in range(lattice.arc_count):
        arc = arcs[_U(index)]
        bit, so_far = _U(1) << _U(arc.slot & 63), visited[arc.origin]
        value_kg = before_kg[arc.origin] + arc.value_kg + trellis.prizes_kg[arc.slot]
        is_better = (value_kg > before_kg[arc.target]) & (so_far & bit == 0)
        place = _U(arc.target) if is_better else _U(len(arc_in) - 1)  # a branch could not be predicted
        before_kg[place], visited[place], arc_in[place] = value_kg, so_far | bit, index
    best, best_kg = 0, _LOST_KG / _F(2)
    for index in range(lattice.ending_count):
        value_kg = before_kg[lattice.ending_stops[index]] + lattice.endings_kg[index]
        if value_kg > best_kg:
            best, best_kg = _I(lattice.ending_stops[index]), value_kg
    visits, stop = 0, best
    while stop:
        visits, stop = visits + 1, _I(arcs[arc_in[stop]].origin)
    if visits > len(route):
        return 0
    for place in range(visits - 1, -1, -1):
        arc, new = arcs[arc_in[best]], route[place]
        new.asteroid, new.tick, new.day = (
            lattice.asteroids[arc.slot],
            lattice.ticks[best],
            days[lattice.ticks[best]],
        )
        new.hop_ticks, new.impulsive, new.full = (
            arc.ticks,
            _F(arc.impulsive) * BURN_UNIT,
            _F(arc.full) * BURN_UNIT,
        )
        best = _I(arc.origin)
    return visits
