"""The linearisation of a leg about its nodes."""

import math

from .arrays import State
from .jit import hot_kernel
from .leg_dynamics import carry, carry_half, dot, mix, put_vector, vector_at
from .leg_workspace import Workspace


@hot_kernel
def linearise(work: Workspace, origin: State, target: State, span: float) -> None:
    """Sweeps backwards for the gains G and the vector b of the constraint Σ G u = b.

    A segment's thrust counts as an impulse at its middle.
    """
    n, nodes, adjoints, needed = work.segments, work.nodes, work.adjoints, work.needed
    for row in range(6):
        work.origin[row], work.span = origin[row], span
        needed[row] = target[row] - nodes[row, n]
        for c in range(6):
            adjoints[c, row] = 1.0 if c == row else 0.0
        for c in range(3):
            work.gains[c, row, n + 1] = adjoints[3 + c, row]
    for k in range(n - 1, -1, -1):
        position_gap = mix(1.0, vector_at(work.ends, 0, k), -1.0, vector_at(nodes, 0, k + 1))
        velocity_gap = mix(1.0, vector_at(work.ends, 3, k), -1.0, vector_at(nodes, 3, k + 1))
        control = vector_at(work.controls, 0, k)
        late, early = work.tides[1], work.tides[0]
        late_radius, late_tide = vector_at(late, 0, k), late[3, k]
        early_radius, early_tide = vector_at(early, 0, k), early[3, k]
        for row in range(6):
            by_r, by_v = vector_at(adjoints, 0, row), vector_at(adjoints, 3, row)
            drift = dot(by_r, position_gap) + dot(by_v, velocity_gap)
            by_v, by_r = carry(late_radius, late_tide, span / 2, by_v, by_r)
            work.gains[0, row, k], work.gains[1, row, k], work.gains[2, row, k] = by_v
            needed[row] += dot(by_v, control) - drift
            by_v, by_r = carry(early_radius, early_tide, span / 2, by_v, by_r)
            put_vector(adjoints, 0, row, by_r)
            put_vector(adjoints, 3, row, by_v)
    for row in range(6):
        for c in range(6):
            needed[row] -= adjoints[c, row] * (origin[c] - nodes[c, 0])
        for c in range(3):
            work.gains[c, row, n] = adjoints[3 + c, row]


@hot_kernel
def sweep_moves(work: Workspace) -> float:
    """The moves of the nodes that go with the changes of the controls; returns the largest over radius."""
    n, nodes, moves = work.segments, work.nodes, work.moves
    at, span = work.origin, work.span
    origin = at[0], at[1], at[2], at[3], at[4], at[5]
    launch = mix(1.0, vector_at(work.controls, 0, n), 1.0, vector_at(work.changes, 0, n))
    dr = mix(1.0, origin[:3], -1.0, vector_at(nodes, 0, 0))
    dv = mix(1.0, mix(1.0, origin[3:], 1.0, launch), -1.0, vector_at(nodes, 3, 0))
    largest = 0.0
    for k in range(n + 1):
        put_vector(moves, 0, k, dr)
        put_vector(moves, 3, k, dv)
        position = vector_at(nodes, 0, k)
        largest = max(largest, dot(dr, dr) / dot(position, position))
        if k < n:
            dr, dv = carry_half(work, k, 0, span / 2, dr, dv)
            dr, dv = carry_half(work, k, 1, span / 2, dr, mix(1.0, dv, 1.0, vector_at(work.changes, 0, k)))
            dr = mix(1.0, dr, 1.0, mix(1.0, vector_at(work.ends, 0, k), -1.0, vector_at(nodes, 0, k + 1)))
            dv = mix(1.0, dv, 1.0, mix(1.0, vector_at(work.ends, 3, k), -1.0, vector_at(nodes, 3, k + 1)))
    return math.sqrt(largest)
