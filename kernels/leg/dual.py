"""The linearised leg, solved in its dual of six unknowns.

Least Σ price |u| with |u| ≤ cap and Σ G u = b is dual to: maximise λ·b − Σ cap max(0, |Gᵀλ| − price).
Each control points along its primer Gᵀλ. The kink is smoothed, so that Newton's method applies. An excess
velocity is a control of price 0. Past a large primer the caps give way, so that an impossible leg has a
solution too, which says how impossible it is.
"""

import math
from typing import Any

from ..arrays import Floats
from ..jit import hot_kernel, inline_kernel
from ..simd.pack_type import FLAGS, LANES, ROW, Table, pack_function, types
from ..simd.packs import (
    load,
    maximum,
    minimum,
    places,
    spread,
    sqrt,
    store,
    store_totals,
    total,
    triangle,
    where,
    zeros,
)
from .workspace import Workspace

ELASTIC_PRIMER = 30.0
_ELASTICITY = 1e-3  # extra throttle for each unit of primer beyond that
_TINY_SQUARE = 1e-20  # keeps the direction of a zero primer finite
_MIN_PIVOT = 1e-18
_ROUNDING = 1e-14  # of the dual's value
_NEWTON_STEPS = 40
_BACKTRACKS = 25
_BACKTRACK_FACTOR = 0.35
_MAX_FIRST_THROTTLE = 0.9
_MIN_DAMPING = 0.1


@hot_kernel
def dual_value(work: Workspace, smoothing: float) -> float:
    """Also leaves the gradient, and each control's primer, benefit and curvatures.

    A throttle follows its switch s = d / √(d² + width²), where d is the primer's size less the price. The
    slope of s has 1 − s² in it. One of those s is predicted from the last call, as in the primal-dual method
    of Chan, Golub and Mulet (1999): that keeps Newton's steps from flying past a sharp switch.
    """
    multiplier, gradient = spread(work.multiplier), where(places(0) < 1.0, spread(work.needed), 0.0)
    value = multiplier @ gradient
    root_at_zero = math.sqrt(1 + smoothing * smoothing)
    for k in range(0, work.columns, LANES):
        engine, cap, price = places(k) < work.segments, load(work.caps, k), load(work.prices, k)
        middle = where(engine, 1 / (1 + root_at_zero), 0.0)  # such that a zero primer gives no thrust
        primer = load(work.gains, k) @ multiplier
        size = sqrt(primer @ primer + _TINY_SQUARE)
        offset, width = size - where(engine, price, 0.0), smoothing * price
        root = sqrt(offset * offset + width * width)
        inverse_size, inverse_root = 1.0 / size, 1.0 / root
        switch = offset * inverse_root
        predicted = load(work.switches, k) + load(work.switch_gradients, k) * (offset - load(work.offsets, k))
        switch_slope = (1.0 - minimum(maximum(predicted, -1.0), 1.0) * switch) * inverse_root
        stretch = where(engine, maximum(size - ELASTIC_PRIMER, 0.0), 0.0)
        benefit = (1.0 - middle) * (root - root_at_zero * price) + middle * size
        benefit = cap * (benefit + _ELASTICITY / 2 * stretch * stretch)
        across = cap * inverse_size * ((1.0 - middle) * switch + (middle + _ELASTICITY * stretch))
        slope = (1.0 - middle) * switch_slope + where(0.0 < stretch, _ELASTICITY, 0.0)  # noqa: SIM300
        store(work.primers, k, primer)
        store(work.sizes, k, size)
        store(work.offsets, k, offset)
        store(work.switches, k, switch)
        store(work.switch_gradients, k, switch_slope)
        store(work.across, k, across)
        store(work.along, k, (cap * slope - across) * (inverse_size * inverse_size))
        store(work.benefits, k, benefit)
        value -= benefit
        gradient -= across * (primer @ load(work.gains, k))
    store_totals(work.gradient, gradient)
    return total(value)


@inline_kernel
def _norm(vector: Floats) -> float:
    square = 0.0
    for row in range(6):
        square += vector[row] * vector[row]
    return math.sqrt(square)


@hot_kernel
def differentiate(work: Workspace) -> float:
    """The negated Hessian at the last value taken; returns the gradient's norm."""
    hessian = zeros(21)
    for k in range(0, work.columns, LANES):
        pull = load(work.primers, k) @ load(work.gains, k)
        hessian += load(work.across, k) * load(work.grams, k)
        hessian += triangle(load(work.along, k) * pull, pull)
    store_totals(work.hessian, hessian)
    return _norm(work.gradient)


@pack_function(lambda *_kinds: types.void)
def _solve_symmetric(builder: Any, matrix: Table, vector: Table, solution: Table) -> None:
    """Symmetric elimination, written out in full so that it stays in registers."""

    def less_product(number: Any, left: Any, right: Any) -> Any:
        return builder.fsub(number, builder.fmul(left, right, flags=FLAGS), flags=FLAGS)

    size, least = vector.shape[0], ROW.element(_MIN_PIVOT)
    rows = [[builder.load(matrix.item(builder, i * size + j)) for j in range(size)] for i in range(size)]
    for i, row in enumerate(rows):
        row.append(builder.load(vector.item(builder, i)))
    for i, row in enumerate(rows):
        pivot = builder.select(builder.fcmp_ordered(">", row[i], least, flags=FLAGS), row[i], least)
        inverse = builder.fdiv(ROW.element(1.0), pivot, flags=FLAGS)
        scaled = [builder.fmul(item, inverse, flags=FLAGS) for item in row]
        for j in range(i + 1, size):
            for column in range(j, size + 1):
                rows[j][column] = less_product(rows[j][column], row[j], scaled[column])
        row[:] = scaled
    for i in reversed(range(size)):
        builder.store(rows[i][size], solution.item(builder, i))
        for row in rows[:i]:
            row[size] = less_product(row[size], row[i], rows[i][size])


@hot_kernel
def newton_step(work: Workspace) -> None:
    """Solves hessian × step = gradient, for any record with those fields."""
    _solve_symmetric(work.hessian, work.gradient, work.step)


@inline_kernel
def aitken(damping: float, overlap: float, square: float) -> float:
    """The next damping (Irons and Tuck 1969). For successive changes a and b, give a·(a − b) and |a − b|²."""
    return min(max(damping * overlap / square, _MIN_DAMPING), 1.0) if overlap > 0 else 1.0


@hot_kernel
def _least_energy(work: Workspace, change: Floats) -> None:
    """The multiplier whose controls cap × primer add up to this change of the final state."""
    hessian = zeros(21)
    for k in range(0, work.columns, LANES):
        hessian += load(work.caps, k) * load(work.grams, k)
    store_totals(work.hessian, hessian)
    _solve_symmetric(work.hessian, change, work.multiplier)


@hot_kernel
def keep_primers(work: Workspace) -> None:
    """Fits the multiplier to the last primers. With new gains, the old one can be far from them."""
    moments = zeros(6)
    for k in range(0, work.columns, LANES):
        moments += load(work.caps, k) * load(work.primers, k) @ load(work.gains, k)
    store_totals(work.gradient, moments)
    _least_energy(work, work.gradient)


@hot_kernel
def start_dual(work: Workspace, smoothing: float) -> None:
    """The multiplier of least energy, scaled so that a typical primer gives that solution's throttle."""
    capacity = zeros(1)
    for k in range(0, work.columns, LANES):
        capacity += load(work.caps, k)
    _least_energy(work, work.needed)
    energy = 0.0
    for row in range(6):
        energy += work.multiplier[row] * work.needed[row]
    throttle = math.sqrt(max(energy / total(capacity), _TINY_SQUARE))
    middle = 1 / (1 + math.sqrt(1 + smoothing * smoothing))
    switch = (min(throttle, _MAX_FIRST_THROTTLE) - middle) / (1 - middle)
    for row in range(6):
        work.multiplier[row] *= (1 + smoothing * switch / math.sqrt(1 - switch * switch)) / throttle


@hot_kernel
def maximise_dual(work: Workspace, smoothing: float, tolerance: float) -> None:
    """Newton's method with backtracking, from the multiplier in the workspace."""
    multiplier, step = work.multiplier, work.step
    value = dual_value(work, smoothing)
    for _ in range(_NEWTON_STEPS):
        if _norm(work.gradient) < tolerance:
            return
        differentiate(work)
        newton_step(work)
        # Where every control is saturated the dual is nearly flat, and the full step absurd.
        size = _norm(multiplier)
        fraction, taken = min(1.0, (1 + 2 * size) / _norm(step)), 0.0
        floor = value - _ROUNDING * (1 + size * size)
        for _ in range(_BACKTRACKS):
            for row in range(6):
                multiplier[row] += (fraction - taken) * step[row]
            value = dual_value(work, smoothing)
            if value >= floor:
                break
            fraction, taken = fraction * _BACKTRACK_FACTOR, fraction
