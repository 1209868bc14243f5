"""Vectors and 3 × 3 matrices as tuples, which stay in registers and need no allocation."""

import math

from .arrays import Vector
from .jit import kernel

Matrix = tuple[Vector, Vector, Vector]  # rows


@kernel
def is_finite(x: float) -> bool:
    """numba's `math.isfinite` tests x − x, which reordered arithmetic can cancel to 0 when x is a sum."""
    return abs(x) < math.inf


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@kernel
def mix(p: float, a: Vector, q: float, b: Vector) -> Vector:
    """p a + q b."""
    return p * a[0] + q * b[0], p * a[1] + q * b[1], p * a[2] + q * b[2]


@kernel
def mix_matrices(p: float, a: Matrix, q: float, b: Matrix) -> Matrix:
    """p A + q B."""
    return mix(p, a[0], q, b[0]), mix(p, a[1], q, b[1]), mix(p, a[2], q, b[2])


@kernel
def dyads(diagonal: float, a: Vector, b: Vector, c: Vector, d: Vector) -> Matrix:
    """diagonal I + a bᵀ + c dᵀ."""
    x, y, z = mix(a[0], b, c[0], d), mix(a[1], b, c[1], d), mix(a[2], b, c[2], d)
    return (x[0] + diagonal, x[1], x[2]), (y[0], y[1] + diagonal, y[2]), (z[0], z[1], z[2] + diagonal)


@kernel
def row_times(a: Vector, m: Matrix) -> Vector:
    """aᵀ M."""
    return mix(1.0, mix(a[0], m[0], a[1], m[1]), a[2], m[2])


@kernel
def product(a: Matrix, b: Matrix) -> Matrix:
    return row_times(a[0], b), row_times(a[1], b), row_times(a[2], b)


@kernel
def inverse(m: Matrix) -> Matrix:
    """Not finite if the matrix is singular."""
    (a, b, c), (d, e, f), (g, h, i) = m
    scale = 1 / (a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g))
    return (
        (scale * (e * i - f * h), scale * (c * h - b * i), scale * (b * f - c * e)),
        (scale * (f * g - d * i), scale * (a * i - c * g), scale * (c * d - a * f)),
        (scale * (d * h - e * g), scale * (b * g - a * h), scale * (a * e - b * d)),
    )
