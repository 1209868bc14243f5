"""The dual of the linearised leg, with a proximal term in place of smoothing.

Each control u also pays stiffness × |u − u₀|² / (2 cap) for leaving its last value u₀. That holds back the
steps of a long leg as a trust region would, and costs nothing once they have ended. The control then points
along p = Gᵀλ + stiffness × u₀ / cap, at a throttle of (|p| − price) / stiffness, clipped to 0 and 1.
"""

import math

from ..arrays import Floats
from ..jit import hot_kernel, inline_kernel
from ..simd.pack_type import LANES
from ..simd.packs import (
    lane,
    load,
    maximum,
    minimum,
    places,
    spread,
    sqrt,
    store,
    store_totals,
    total,
    where,
    zeros,
)
from .dual import differentiate, newton_step
from .solver import propose
from .workspace import Workspace

# Past this primer the caps give way, so that a leg just beyond the engine still has a solution.
_ELASTIC_PRIMER, _ELASTIC_STIFFNESS = 300.0, 1e3
_MIN_SLOPE = 1e-7  # of a throttle: keeps the Hessian regular while all controls coast
_NEWTON_STEPS, _BACKTRACKS, _BACKTRACK_FACTOR = 40, 25, 0.35
_ROUNDING = 1e-14
_TINY = 1e-30


@inline_kernel
def _size(vector: Floats) -> float:
    return math.sqrt(lane(spread(vector) @ spread(vector), 0))


@hot_kernel
def _value(work: Workspace, stiffness: float) -> float:
    """Also leaves the gradient, and each control's shifted primer and curvatures."""
    multiplier, gradient = spread(work.multiplier), where(places(0) < 1.0, spread(work.needed), 0.0)
    value, give = multiplier @ gradient, 1 / (_ELASTIC_STIFFNESS + stiffness)
    for k in range(0, work.columns, LANES):
        engine, cap = places(k) < work.segments, load(work.caps, k)
        shift = where(cap < _TINY, 0.0, stiffness / (cap + _TINY)) * load(work.controls, k)
        primer = load(work.gains, k) @ multiplier + shift
        size = sqrt(primer @ primer + _TINY)
        offset = size - where(engine, load(work.prices, k), 0.0)
        throttle = minimum(maximum(offset / stiffness, 0.0), 1.0)
        stretch = where(engine, maximum(size - (_ELASTIC_PRIMER + stiffness), 0.0), 0.0)
        across = cap / size * (throttle + give * stretch)
        slope = where(stretch < _TINY, _MIN_SLOPE, give)
        slope += where(throttle * (1.0 - throttle) < _TINY, 0.0, 1 / stiffness)
        store(work.primers, k, primer)
        store(work.across, k, across)
        store(work.along, k, (cap * slope - across) / (size * size))
        value -= cap * (throttle * (offset - stiffness / 2 * throttle) + give / 2 * stretch * stretch)
        gradient -= across * (primer @ load(work.gains, k))
    store_totals(work.gradient, gradient)
    return total(value)


@hot_kernel
def _maximise(work: Workspace, stiffness: float, tolerance: float) -> None:
    value = _value(work, stiffness)
    for _ in range(_NEWTON_STEPS):
        if _size(work.gradient) < tolerance:
            return
        differentiate(work)
        newton_step(work)
        size = _size(work.multiplier)
        fraction, taken = min(1.0, (1 + 2 * size) / _size(work.step)), 0.0
        floor = value - _ROUNDING * (1 + size * size + abs(value))
        for _ in range(_BACKTRACKS):
            for row in range(6):
                work.multiplier[row] += (fraction - taken) * work.step[row]
            value = _value(work, stiffness)
            if value >= floor:
                break
            fraction, taken = fraction * _BACKTRACK_FACTOR, fraction


@hot_kernel
def propose_near(
    work: Workspace, exhaust_speed: float, stiffness: float, tolerance: float
) -> tuple[float, float, float]:
    """Solves the dual, and does what `solver.propose` does.

    Returns (Aitken's damping, the thrust ratio, the share of the delta-v that may still be saved). A stiff
    step saves little however far the optimum is, so that share is scaled up to a stiffness of 1 / throttle.
    """
    _maximise(work, stiffness, tolerance)
    multiplier = spread(work.multiplier)
    squared_step = delta_v = capacity = zeros(1)
    for k in range(0, work.columns, LANES):  # each control, as if a primer with no shift had given it
        engine, cap = places(k) < work.segments, load(work.caps, k)
        control, primer = load(work.across, k) * load(work.primers, k), load(work.gains, k) @ multiplier
        change = where(cap < _TINY, 0.0, control - load(work.controls, k))
        size, amount = sqrt(primer @ primer + _TINY), sqrt(control @ control + _TINY * _TINY)
        store(work.primers, k, size / amount * control)
        store(work.sizes, k, size)
        store(work.across, k, amount / size)
        store(work.benefits, k, amount * maximum(size - load(work.prices, k), 0.0))
        squared_step += change @ change / (cap + _TINY)
        delta_v += where(engine, amount, 0.0)
        capacity += where(engine, cap, 0.0)
    damping, thrust_ratio = propose(work, exhaust_speed, 1.0)
    for k in range(0, work.columns, LANES):
        store(work.primers, k, load(work.gains, k) @ multiplier)
    saving = stiffness * total(squared_step) * max(1.0, stiffness * total(delta_v) / total(capacity))
    return damping, thrust_ratio, saving / (total(delta_v) + tolerance)
