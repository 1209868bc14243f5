"""Flight along the segments of a leg."""

import math

from .arrays import Floats, State, Vector
from .jit import hot_kernel, inline_kernel
from .leg_workspace import Craft, Workspace

_LEAST_RADIUS_SQUARED = 0.04  # bounds the number of steps if an iterate dives at the Sun


@inline_kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline_kernel
def mix(s: float, a: Vector, t: float, b: Vector) -> Vector:
    """s a + t b."""
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


@inline_kernel
def vector_at(table: Floats, row: int, column: int) -> Vector:
    return table[row, column], table[row + 1, column], table[row + 2, column]


@inline_kernel
def put_vector(table: Floats, row: int, column: int, vector: Vector) -> None:
    table[row, column], table[row + 1, column], table[row + 2, column] = vector


@inline_kernel
def inverse_cube(position: Vector) -> float:
    square = dot(position, position)
    return 1.0 / (square * math.sqrt(square))


@inline_kernel
def carry(radius: Vector, tide: float, time: float, dr: Vector, dv: Vector) -> tuple[Vector, Vector]:
    """A small change of state after a short time: the series of exp([[0, 1], [Γ, 0]] t).

    The gravity gradient Γ is 2 × tide along the radius and −tide across it. The matrix is symplectic, so
    given a costate as (velocity part, position part) this carries it backwards.
    """
    w = tide * time * time
    inverse_square = 1.0 / dot(radius, radius)
    same, ahead, pull = 1 - w / 2 + w * w / 24, time * (1 - w / 6), -tide * time * (1 - w / 6)
    radial_same, radial_ahead, radial_pull = 1.5 * w + w * w / 8, time * w / 2, tide * time * (3 + w / 2)
    radial_r, radial_v = dot(radius, dr) * inverse_square, dot(radius, dv) * inverse_square
    return (
        mix(1.0, mix(same, dr, ahead, dv), radial_same * radial_r + radial_ahead * radial_v, radius),
        mix(1.0, mix(pull, dr, same, dv), radial_pull * radial_r + radial_same * radial_v, radius),
    )


@inline_kernel
def carry_half(
    work: Workspace, segment: int, half: int, time: float, dr: Vector, dv: Vector
) -> tuple[Vector, Vector]:
    tides = work.tides[half]
    return carry(vector_at(tides, 0, segment), tides[3, segment], time, dr, dv)


@hot_kernel
def burn(work: Workspace, craft: Craft, mass_kg: float, span: float) -> None:
    """Masses, forces and caps from the controls: the rocket equation, with Padé forms of exp and log."""
    controls, forces, masses, flows = work.controls, work.forces, work.masses, work.flows
    for k in range(work.segments):
        control = vector_at(controls, 0, k)
        x = math.sqrt(dot(control, control)) / craft.exhaust_speed
        force_per_kg = 1.0 / ((1 + x / 2 + x * x / 12) * span)
        flows[k] = x * force_per_kg
        put_vector(forces, 0, k, mix(force_per_kg, control, 0.0, control))
    masses[0] = mass_kg
    for k in range(work.segments):
        masses[k + 1] = masses[k] * (1 - flows[k] * span)
    for k in range(work.segments):
        flows[k] *= masses[k]
        force = vector_at(forces, 0, k)
        put_vector(forces, 0, k, mix(masses[k], force, 0.0, force))
        y = min(work.throttle_limits[k] * craft.thrust * span / (craft.exhaust_speed * masses[k]), 0.5)
        work.caps[k] = craft.exhaust_speed * y * (6 - y) / (6 - 4 * y)


@hot_kernel
def shoot(work: Workspace, span: float, step_rad: float) -> None:
    """Flies every segment from its node, side by side, by the Runge-Kutta-Nyström method of order 4."""
    nodes, ends = work.nodes, work.ends
    closest = math.inf
    for k in range(work.segments + 1):
        position, velocity = vector_at(nodes, 0, k), vector_at(nodes, 3, k)
        put_vector(ends, 0, k, position)
        put_vector(ends, 3, k, velocity)
        closest = min(closest, dot(position, position))
    steps = int(span / (2 * step_rad * max(closest, _LEAST_RADIUS_SQUARED) ** 0.75)) + 1
    h = span / (2 * steps)
    for step in range(2 * steps):
        tides = work.tides[step // steps]
        kept = 1.0 if step % steps else 0.0
        for k in range(work.segments):
            r, v, force = vector_at(ends, 0, k), vector_at(ends, 3, k), vector_at(work.forces, 0, k)
            burnt = work.flows[k] * h
            mass = work.masses[k] - burnt * step
            first = mix(-inverse_cube(r), r, 1 / mass, force)
            middle = mix(1.0, r, h / 2, mix(1.0, v, h / 4, first))
            tide = inverse_cube(middle)
            second = mix(-tide, middle, 1 / (mass - burnt / 2), force)
            drifted = mix(1.0, r, h, v)
            last = mix(1.0, drifted, h * h / 2, second)
            third = mix(-inverse_cube(last), last, 1 / (mass - burnt), force)
            put_vector(ends, 0, k, mix(1.0, drifted, h * h / 6, mix(1.0, first, 2.0, second)))
            put_vector(ends, 3, k, mix(1.0, mix(1.0, v, h / 6, third), h / 6, mix(1.0, first, 4.0, second)))
            put_vector(tides, 0, k, mix(kept, vector_at(tides, 0, k), 1 / steps, middle))
            tides[3, k] = kept * tides[3, k] + tide / steps


@hot_kernel
def squared_gaps(work: Workspace, origin: State, target: State) -> float:
    n, total = work.segments, 0.0
    for c in range(6):
        launch = work.controls[c - 3, n] if c >= 3 else 0.0
        capture = work.controls[c - 3, n + 1] if c >= 3 else 0.0
        total += (origin[c] + launch - work.nodes[c, 0]) ** 2 + (work.nodes[c, n] + capture - target[c]) ** 2
        for k in range(n):
            total += (work.ends[c, k] - work.nodes[c, k + 1]) ** 2
    return total
