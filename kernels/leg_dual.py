"""The linearised leg, solved in its dual of six unknowns.

Least Σ price |u| with |u| ≤ cap and Σ G u = b is dual to: maximise λ·b − Σ cap max(0, |Gᵀλ| − price).
Each control points along its primer Gᵀλ. The kink is smoothed, so that Newton's method applies. An excess
velocity is a control of price 0. Past a large primer the caps give way, so that an impossible leg has a
solution too, which says how impossible it is.
"""

import math

from .arrays import Floats, State
from .jit import hot_kernel, inline_kernel
from .leg_dynamics import dot, mix, put_vector, vector_at
from .leg_workspace import Workspace

ELASTIC_PRIMER = 30.0
_ELASTICITY = 1e-3  # extra throttle for each unit of primer beyond that
_TINY_SQUARE = 1e-20  # keeps the direction of a zero primer finite
_LEAST_PIVOT = 1e-18
_ROUNDING = 1e-14  # of the dual's value
_NEWTON_STEPS = 40
_BACKTRACKS, _BACKTRACK_FACTOR = 25, 0.35


@inline_kernel
def _project(gains: Floats, k: int, weights: State) -> float:
    return dot(vector_at(gains, 0, k), weights[:3]) + dot(vector_at(gains, 3, k), weights[3:])


@inline_kernel
def _as_state(row: Floats) -> State:
    return row[0], row[1], row[2], row[3], row[4], row[5]


@hot_kernel
def dual_value(work: Workspace, smoothing: float) -> float:
    """Also leaves each control's primer, benefit and curvatures in the workspace."""
    multiplier, gains, segments = _as_state(work.multiplier), work.gains, work.segments
    square = smoothing * smoothing
    root_at_zero = math.sqrt(1 + square)
    leak = 0.5 * (1 - 1 / root_at_zero)  # taken off, so that a zero primer gives no thrust
    scale = 1 / (1 - leak)
    value = 0.0
    for row in range(6):
        value += work.multiplier[row] * work.needed[row]
    for k in range(work.columns):
        primer = (
            _project(gains[0], k, multiplier),
            _project(gains[1], k, multiplier),
            _project(gains[2], k, multiplier),
        )
        size = math.sqrt(dot(primer, primer) + _TINY_SQUARE)
        price, engine = work.prices[k], k < segments
        x = size / price
        offset = x - 1 if engine else x
        root = math.sqrt(offset * offset + square)
        benefit, throttle, slope = root, offset / root, square / (root * root * root * price)
        if engine:
            stretch = max(size - ELASTIC_PRIMER, 0.0)
            benefit = price * scale * ((x + root - root_at_zero) / 2 - leak * x)
            benefit += _ELASTICITY * stretch * stretch / 2
            throttle = scale * ((1 + throttle) / 2 - leak) + _ELASTICITY * stretch
            slope = scale * slope / 2 + (_ELASTICITY if stretch > 0 else 0.0)
        cap, inverse = work.caps[k], 1 / size
        put_vector(work.primers, 0, k, primer)
        work.across[k] = cap * throttle * inverse
        work.along[k] = cap * (slope - throttle * inverse) * inverse * inverse
        work.benefits[k] = cap * benefit
        value -= cap * benefit
    return value


@hot_kernel
def differentiate(work: Workspace) -> float:
    """The gradient and the negated Hessian at the last value taken; returns the gradient's norm."""
    x_gains, y_gains, z_gains = work.gains[0], work.gains[1], work.gains[2]
    total = 0.0
    for row in range(6):
        gradient = work.needed[row]
        left = right = (0.0, 0.0, 0.0)
        for k in range(work.columns):
            gain, primer = (x_gains[row, k], y_gains[row, k], z_gains[row, k]), vector_at(work.primers, 0, k)
            pull = dot(gain, primer)
            gradient -= work.across[k] * pull
            x, y, z = mix(work.across[k], gain, work.along[k] * pull, primer)
            left = mix(1.0, left, x, vector_at(x_gains, 0, k))
            left = mix(1.0, left, 1.0, mix(y, vector_at(y_gains, 0, k), z, vector_at(z_gains, 0, k)))
            right = mix(1.0, right, x, vector_at(x_gains, 3, k))
            right = mix(1.0, right, 1.0, mix(y, vector_at(y_gains, 3, k), z, vector_at(z_gains, 3, k)))
        put_vector(work.hessian, 0, row, left)
        put_vector(work.hessian, 3, row, right)
        work.gradient[row] = gradient
        total += gradient * gradient
    return math.sqrt(total)


@hot_kernel
def newton_step(work: Workspace) -> None:
    """Solves hessian × step = gradient by symmetric elimination, in place."""
    matrix, step, size = work.hessian, work.step, len(work.step)
    for row in range(size):
        step[row] = work.gradient[row]
    for pivot in range(size):
        matrix[pivot, pivot] = 1 / max(matrix[pivot, pivot], _LEAST_PIVOT)
        for row in range(pivot + 1, size):
            factor = matrix[pivot, row] * matrix[pivot, pivot]
            step[row] -= factor * step[pivot]
            for column in range(row, size):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            step[row] -= matrix[row, column] * step[column]
        step[row] *= matrix[row, row]


@hot_kernel
def maximise_dual(work: Workspace, smoothing: float, tolerance: float) -> None:
    """Newton's method with backtracking, from the multiplier in the workspace."""
    multiplier, step = work.multiplier, work.step
    value = dual_value(work, smoothing)
    for _ in range(_NEWTON_STEPS):
        if differentiate(work) < tolerance:
            return
        newton_step(work)
        size = length = 0.0
        for row in range(6):
            size += multiplier[row] * multiplier[row]
            length += step[row] * step[row]
        # Where every control is saturated the dual is nearly flat, and the full step absurd.
        fraction, taken = min(1.0, (1 + 2 * math.sqrt(size)) / math.sqrt(length)), 0.0
        floor = value - _ROUNDING * (1 + size)
        for _ in range(_BACKTRACKS):
            for row in range(6):
                multiplier[row] += (fraction - taken) * step[row]
            value = dual_value(work, smoothing)
            if value >= floor:
                break
            fraction, taken = fraction * _BACKTRACK_FACTOR, fraction
