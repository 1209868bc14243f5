"""The linearisation of a leg about its nodes, as the constraint Σ G u = b on its controls."""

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
    load_transposed,
    maximum,
    parts,
    places,
    spread,
    spread_column,
    sqrt,
    store,
    store_totals,
    sums_so_far,
    triangle,
    where,
    zeros,
)
from .dynamics import gaps
from .workspace import Workspace

_STALE_MOVE = 6e-3  # the gains are kept until a node's move over its radius, times the duration, is this
_IDENTITY = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
_COMPONENTS = (0.0, 1.0, 2.0, 3.0, 4.0, 5.0)


@inline_kernel
def gravity_gradients(position: Pack, time: float, square_weight: float) -> Pack:
    """time × (Γ + square_weight × Γ²), with the gravity gradient Γ = (3 r rᵀ / r² − 1) / r³."""
    inverse_square = 1.0 / (position @ position)
    gravity_gradient = inverse_square * sqrt(inverse_square)
    x, y, z = parts(
        3 * time * gravity_gradient * (1.0 + square_weight * gravity_gradient) * inverse_square * position, 3
    )
    radial = joined((x * position, y * position, z * position))
    return radial - time * gravity_gradient * (1.0 - square_weight * gravity_gradient) * spread(_IDENTITY)


@hot_kernel
def _sweep_back(work: Workspace, span: float) -> None:
    """The transition matrices from each node to the end, with a lane for each of their rows.

    Chin's force-gradient method 4A (Physics Letters A 226, 1997) is of order 4 and exactly symplectic.
    """
    n = work.segments
    for k in range(0, n + 1, LANES):
        r, v = parts(load(work.nodes, k), 2)
        next_r, next_v = parts(load(work.nodes, k + 1), 2)
        middle = 0.5 * (r + next_r) + span / 8 * (v - next_v)
        store(work.node_gravity_gradients, k, gravity_gradients(r, span / 6, 0.0))
        store(work.middle_gravity_gradients, k, gravity_gradients(middle, 2 * span / 3, span * span / 24))
    identity = where(absolute(places(0) - spread(_COMPONENTS)) < 0.5, 1.0, 0.0)
    for k in range(n, ((n + 1) // LANES + 1) * LANES):
        store(work.sweep, k * LANES, identity)
    by_r, by_v = parts(identity, 2)
    kick = spread_column(work.node_gravity_gradients, n) @ by_v
    for k in range(n - 1, -1, -1):
        by_r += kick
        by_v += span / 2 * by_r
        by_r += spread_column(work.middle_gravity_gradients, k) @ by_v
        by_v += span / 2 * by_r
        kick = spread_column(work.node_gravity_gradients, k) @ by_v
        by_r += kick
        store(work.sweep, k * LANES, joined((by_r, by_v)))
    for k in range(0, n + 2, LANES):
        store(work.adjoints, k, load_transposed(work.sweep, k))


@hot_kernel
def _find_gains(work: Workspace, span: float) -> None:
    """A segment's gain is the mean of the adjoint of velocity along it, by Hermite's rule."""
    n = work.segments
    for k in range(0, n + 2, LANES):
        by_r, by_v = parts(load(work.adjoints, k), 2)
        next_by_r, next_by_v = parts(load(work.adjoints, k + 1), 2)
        mean = 0.5 * (by_v + next_by_v) + span / 12 * (next_by_r - by_r)
        launch = parts(spread_column(work.adjoints, 0), 2)[1]
        store(work.gains, k, where(places(k) < n, mean, where(places(k) < n + 1, launch, by_v)))
    for k in range(0, work.columns, LANES):
        x, y, z = parts(load(work.gains, k), 3)
        store(work.grams, k, triangle(x, x) + triangle(y, y) + triangle(z, z))


@hot_kernel
def linearise(work: Workspace, origin: State, target: State, span: float) -> None:
    n = work.segments
    if work.staleness * n * span > _STALE_MOVE:
        _sweep_back(work, span)
        _find_gains(work, span)
        work.staleness = 0.0
    needed = where(places(0) < 1.0, spread(target) - spread_column(work.nodes, n), 0.0)
    for k in range(0, n + 1, LANES):
        miss = gaps(work, origin, k) @ load(work.adjoints, k)
        store(work.misses, k, miss)
        needed += where(places(k) < n + 1, load(work.controls, k), 0.0) @ load(work.gains, k) - miss
    store_totals(work.needed, needed)


@hot_kernel
def sweep_moves(work: Workspace) -> float:
    """The moves of the nodes that go with the changes of the controls; returns the largest over radius.

    All that comes before a node is added up at the leg's end, and carried back by S⁻¹ = −J Sᵀ J.
    """
    n, squares = work.segments, zeros(1)
    earlier = spread_column(work.changes, n) @ spread_column(work.gains, n)
    for k in range(0, n + 1, LANES):
        own = load(work.changes, k) @ load(work.gains, k)
        so_far = earlier + sums_so_far(load(work.misses, k) + own)
        earlier = spread(lane(so_far, LANES - 1))
        at_end_r, at_end_v = parts(so_far - own, 2)
        minus_dv, dr = parts(load(work.adjoints, k) @ joined((0.0 - at_end_v, at_end_r)), 2)
        live, position = places(k) < n + 1, parts(load(work.nodes, k), 2)[0]
        store(work.moves, k, where(live, joined((dr, 0.0 - minus_dv)), 0.0))
        squares = maximum(squares, where(live, (dr @ dr) / (position @ position), 0.0))
    move = math.sqrt(largest(squares))
    work.staleness += move
    return move
