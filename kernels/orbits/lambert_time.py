"""The time equation of Lambert's problem and its roots, after Izzo, "Revisiting Lambert's problem" (2015).

The geometry reduces to one number λ, and the orbit to Lancaster's x: an ellipse for |x| < 1, a hyperbola
for x > 1. With y = √(1 − λ² (1 − x²)), η = y − λ x and cos ψ = x η + λ, the time of a direct arc is

    T = η³ (ψ − sin ψ) / sin³ ψ + (1 + λ) (1 − λ²) / (x + y).

This rearranges Lancaster's equation into positive terms that are smooth through the parabola, where ψ turns
imaginary. So one expression serves every conic, and it needs no inverse trigonometric function.
"""

import math
from typing import NamedTuple

from ..simd.vector import Lanes, Mask, Real, Step, iterate, where, where_rare
from ..simd.vector_math import exp, householder_step, is_between, is_nan, log, polynomial, sqrt

_SERIES_REACH = 0.05  # in S = sin²(ψ/2)
# (ψ − sin ψ) / sin³ ψ = ⅔ F(3, 1; 5/2; S) − 1 / (2 − 2 S), with Gauss's hypergeometric function.
_SEGMENT_SERIES = [2 / 3 * math.prod((3 + j) / (2.5 + j) for j in range(k)) - 0.5 for k in range(13)]
_MAX_HALVINGS = 12  # enough for any cos ψ that a double holds
_PARABOLIC_REACH = 1e-4  # in |x − 1|: the derivatives of T cancel near the parabola
_LAST_STEP_TOLERANCE = 1e-5  # relative; the error after a step is of the fourth order
_TIME_TOLERANCE = 1e-13  # relative
_MIN_TIME_TOLERANCE = 1e-10  # in x
_WELL_BELOW = 0.99  # of the time, so that a search cannot take the other branch's root for its own
_ITERATIONS = 80


class Shape(NamedTuple):
    lam: Lanes
    gap: Lanes  # 1 − λ², which is known to more digits than λ would give


def lancaster_y(x: Lanes, shape: Shape) -> Lanes:
    leaning = shape.lam * x
    return sqrt(shape.gap + leaning * leaning)


def _segment_ratio(squared_half_cosine: Lanes) -> Lanes:
    """D(ψ) = (ψ − sin ψ) / sin³ ψ from cos²(ψ/2), halving ψ until its series converges fast.

    With c = cos(ψ/2), D(ψ) = (D(ψ/2) + 1 / (1 + c)) / (4 c³).
    """

    def halve(square: Lanes, scale: Lanes, offset: Lanes) -> Step[tuple[Lanes, Lanes, Lanes]]:
        cosine = sqrt(square)
        part = scale / (4 * square * cosine * (1 + cosine))
        following = 0.5 + 0.5 * cosine, part * (1 + cosine), offset + part
        argument = 0.5 - 0.5 * cosine
        return ~(abs(argument) > _SERIES_REACH), following, (argument, following[1], following[2])

    argument, scale, offset = iterate(halve, (squared_half_cosine, 1.0, 0.0), _MAX_HALVINGS)
    return offset + scale * polynomial(argument, _SEGMENT_SERIES)


def _flight_time(x: Lanes, shape: Shape, revolutions: Lanes | None) -> tuple[Lanes, ...]:
    """T(x) and its first three derivatives."""
    (lam, gap), y, e = shape, lancaster_y(x, shape), (1 - x) * (1 + x)
    inverse_both = 1 / (e * y)
    inverse_e, inverse_y, leaning = inverse_both * y, inverse_both * e, lam * x
    eta = where(leaning > 0, gap / (y + leaning), y - leaning)
    cosine = x * eta + lam
    # Towards x = −1 both 1 + cos ψ and x + y cancel.
    (half,) = where_rare(cosine < 0, lambda: (eta * eta * e / (2 - 2 * cosine),), (0.5 + 0.5 * cosine,))
    drift = where(x > 0, gap / (x + y), (y - x) * inverse_e)
    time = eta * eta * eta * _segment_ratio(half) + (1 + lam) * drift
    if revolutions is not None:
        time += math.pi * revolutions * inverse_e * sqrt(inverse_e)
    ratio = lam * inverse_y
    kink = gap * ratio * ratio * ratio
    first = (3 * time * x - 2 + 2 * lam * leaning * ratio) * inverse_e
    second = (3 * time + 5 * x * first + 2 * kink) * inverse_e
    third = (7 * x * second + 8 * first - 6 * kink * ratio * ratio * x) * inverse_e
    if revolutions is not None:
        return time, first, second, third
    near_parabola = abs(x - 1) < _PARABOLIC_REACH
    return time, *where_rare(near_parabola, lambda: _parabolic_gradients(x, lam), (first, second, third))


def _parabolic_gradients(x: Lanes, lam: Lanes) -> tuple[Real, Real, Real]:
    square = lam * lam
    fifth = square * square * lam
    curvature = (16 + fifth * (14 - 30 * square)) * (1 / 35)
    return 0.4 * (fifth - 1) + curvature * (x - 1), curvature, 0.0


def _root(
    shape: Shape, time: Lanes, revolutions: Lanes | None, guess: Lanes, bracket: tuple[Real, Real], rise: Real
) -> Lanes:
    """x by Householder's method inside a bracket, where `rise` is the sign of T′. NaN if none is found."""

    def inside(x: Lanes, low: Lanes, high: Lanes) -> Lanes:
        return where(is_between(low, x, high), x, where(high < math.inf, 0.5 * (low + high), 2 * low + 2))

    def step(x: Lanes, low: Lanes, high: Lanes) -> Step[Lanes]:
        x = inside(x, low, high)
        reached, first, second, third = _flight_time(x, shape, revolutions)
        miss = reached - time
        back, _, bend = householder_step(miss, 1 / first, second, third)
        one_step_away = (abs(miss) < _LAST_STEP_TOLERANCE * time) & (abs(bend) < _LAST_STEP_TOLERANCE)
        root = where(one_step_away, x - back, where(abs(miss) < _TIME_TOLERANCE * time, x, math.nan))
        beyond = miss * rise > 0
        return ~is_nan(root) | is_nan(miss), (x - back, where(beyond, low, x), where(beyond, x, high)), root

    return iterate(step, (guess, *bracket), _ITERATIONS)


def _asymptotic_guess(ratio: Lanes) -> Lanes:
    return 1 - 2 / (exp(2 / 3 * log(ratio)) + 1)


def direct_root(shape: Shape, time: Lanes) -> Lanes:
    """x of the arc of less than one revolution."""
    # T (x + y) hardly changes with x, so its value on the parabola gives x + y, and that gives x.
    lam, gap = shape
    total = 4 / 3 * (1 - lam * lam * lam) / time
    square = total * total
    quick = (square - gap) / (total + sqrt(lam * lam * square + gap * gap))
    (guess,) = where_rare(time > math.pi, lambda: (_asymptotic_guess(math.pi / 8 / time),), (quick,))
    return _root(shape, time, None, guess, (-1.0, math.inf), -1.0)


def _between_branches(shape: Shape, time: Lanes, revolutions: Lanes) -> tuple[Lanes, Lanes]:
    """(x, T) at a point that parts the two roots of a multi-revolution transfer, if T is below the time.

    Halley's method on T′ = 0 heads for the least T, and stops early at any that is well below the time.
    """

    def step(x: Lanes, low: Lanes, high: Lanes) -> Step[tuple[Lanes, Lanes]]:
        reached, first, second, third = _flight_time(x, shape, revolutions)
        low, high = where(first < 0, x, low), where(first < 0, high, x)
        better = x - first * second / (second * second - 0.5 * first * third)
        better = where(is_between(low, better, high), better, 0.5 * (low + high))
        is_least = ~(abs(first) >= _MIN_TIME_TOLERANCE * abs(second))
        return is_least | (reached < _WELL_BELOW * time), (better, low, high), (x, reached)

    return iterate(step, (0 * shape.lam, -1.0, 1.0), _ITERATIONS)


def revolving_root(shape: Shape, time: Lanes, revolutions: Lanes, right_branch: Mask) -> tuple[Lanes, Lanes]:
    """x of an arc of one revolution or more, and a T that exceeds the time if there is no such arc.

    The right branch has the larger x.
    """
    parting_x, parting_time = _between_branches(shape, time, revolutions)
    time = where(time < parting_time, math.nan, time)
    ratio = where(right_branch, 8 / math.pi * time / revolutions, math.pi / 8 * (revolutions + 1) / time)
    bracket = where(right_branch, parting_x, -1.0), where(right_branch, 1.0, parting_x)
    rise = where(right_branch, 1.0, -1.0)
    return _root(shape, time, revolutions, _asymptotic_guess(ratio), bracket, rise), parting_time
