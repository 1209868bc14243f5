"""Flight along the segments of a leg, eight at a time."""

import math

from ..arrays import State
from ..jit import hot_kernel, inline_kernel
from ..simd.pack_type import LANES, Pack
from ..simd.packs import (
    absolute,
    joined,
    lane,
    largest,
    load,
    maximum,
    minimum,
    parts,
    places,
    products_so_far,
    spread,
    spread_column,
    sqrt,
    store,
    total,
    where,
    zeros,
)
from .workspace import Craft, Workspace

# These bound the number of steps, if an iterate dives at the Sun.
_MIN_RADIUS_SQUARED, _MAX_STEPS = 0.04, 10_000.0
_MAX_BURNT = 0.5  # of the mass, in one segment


@inline_kernel
def gravity(position: Pack) -> Pack:
    square = position @ position
    return -1.0 / (square * sqrt(square)) * position


@inline_kernel
def turning(state: Pack) -> Pack:
    """The rate of a state that turns about the pole at a radian in unit time."""
    x, y, _, vx, vy, _ = parts(state, 6)
    return joined((0.0 - y, x, zeros(1), 0.0 - vy, vx, zeros(1)))


@inline_kernel
def turned(state: Pack, cos: Pack, sin: Pack) -> Pack:
    rate = turning(state)
    return state + sin * rate + (1.0 - cos) * turning(rate)


@hot_kernel
def burn(work: Workspace, craft: Craft, mass_kg: float, span: float) -> float:
    """Masses, forces and caps from the controls: the rocket equation, with Padé forms of exp and log.

    Returns the largest change of a mass since the last call, over the first mass.
    """
    start_kg, change = mass_kg, zeros(1)
    for k in range(0, work.segments + 1, LANES):
        live = places(k) < work.segments
        control = where(live, load(work.controls, k), 0.0)
        x = sqrt(control @ control) / craft.exhaust_speed
        share = 1.0 / (1.0 + x * (0.5 + x / 12.0))
        kept = 1.0 - x * share
        final_mass = start_kg * products_so_far(kept)
        mass, start_kg = final_mass / kept, lane(final_mass, LANES - 1)
        change = maximum(change, absolute(mass - load(work.masses, k)))
        rate = mass * share / span
        store(work.masses, k, mass)
        store(work.flows, k, rate * x)
        store(work.forces, k, rate * control)
        y = load(work.throttle_limits, k) * (craft.thrust * span / craft.exhaust_speed) / mass
        y = minimum(y, _MAX_BURNT)
        store(
            work.caps,
            k,
            where(live, craft.exhaust_speed * y * (6.0 - y) / (6.0 - 4.0 * y), load(work.caps, k)),
        )
    return largest(change) / mass_kg


@inline_kernel
def _steps(work: Workspace, first: int, steps_at_one_au: float) -> int:
    """For the segment of this pack that is closest to the Sun."""
    start, end = parts(load(work.nodes, first), 2)[0], parts(load(work.nodes, first + 1), 2)[0]
    squares = where(places(first) < work.segments, minimum(start @ start, end @ end), math.inf)
    closest = max(-largest(0.0 - squares), _MIN_RADIUS_SQUARED)
    if steps_at_one_au**4 < closest**3:
        return 1
    return int(min(steps_at_one_au / math.sqrt(closest * math.sqrt(closest)), _MAX_STEPS)) + 1


@hot_kernel
def shoot(work: Workspace, span: float, step_rad: float) -> None:
    """Flies every segment from its node, by the Runge-Kutta-Nyström method of order 4."""
    for k in range(0, work.segments, LANES):
        steps = _steps(work, k, span / step_rad)
        h = span / steps
        r, v = parts(load(work.nodes, k), 2)
        force, mass, half_burnt = load(work.forces, k), load(work.masses, k), h / 2 * load(work.flows, k)
        push = force / mass
        for _ in range(steps):
            first = push + gravity(r)
            second = force / (mass - half_burnt) + gravity(r + h / 2 * v + h * h / 8 * first)
            mass -= 2.0 * half_burnt
            push, drifted = force / mass, r + h * v
            third = push + gravity(drifted + h * h / 2 * second)
            r = drifted + h * h / 6 * (first + 2.0 * second)
            v += h / 6 * (first + 4.0 * second + third)
        store(work.ends, k + 1, joined((r, v)))


@inline_kernel
def gaps(work: Workspace, origin: State, first: int) -> Pack:
    """From each node to where the flight before it ends."""
    launch = spread(origin) + joined((zeros(3), spread_column(work.controls, work.segments)))
    ends = where(places(first) < 1.0, launch, load(work.ends, first))
    return where(places(first) < work.segments + 1, ends - load(work.nodes, first), 0.0)


@hot_kernel
def squared_gaps(work: Workspace, origin: State, target: State) -> float:
    n, squares = work.segments, zeros(1)
    for k in range(0, n + 1, LANES):
        gap = gaps(work, origin, k)
        squares += gap @ gap
    miss = (
        spread_column(work.nodes, n)
        + joined((zeros(3), spread_column(work.controls, n + 1)))
        - spread(target)
    )
    return total(squares) + lane(miss @ miss, 0)
