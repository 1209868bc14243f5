"""Finds where hops reach the limit of the engine, as their mass or their duration varies."""

import math
from collections.abc import Callable

import numpy as np

from ...kernels.arrays import Floats, Ints

#: From some of the hops and a value for each, to (their thrust ratios, d ln thrust ratio / d ln value).
#: A thrust ratio is the thrust needed over the thrust available; NaN and infinity count as too much.
ThrustRatios = Callable[[Ints, Floats], tuple[Floats, Floats]]

SLOPE_STEP = 0.01  # of a finite difference, in the logarithm of the duration

_ITERATIONS = 60
_LAST_STEP = 1e-4  # relative
_NARROWEST_BRACKET = 1e-5
_FIRST_DAYS = 20.0
_DURATION_STRIDE = 1.25  # a window of feasible durations that is narrower can be missed
_MASS_STRIDE = 2.5
_MASS_GRADIENTS = (-1.0, -0.1)


def min_days(thrust_ratios_at: ThrustRatios, longest_days: Floats) -> Floats:
    """The first duration at which each hop can be made, going up from a short one; NaN if there is none."""
    return _min_feasible(
        thrust_ratios_at, np.full(len(longest_days), _FIRST_DAYS), longest_days, _DURATION_STRIDE
    )


def max_mass_kg(
    thrust_ratios_at: Callable[[Ints, Floats], Floats], guesses_kg: Floats, lightest_kg: Floats
) -> Floats:
    """NaN if even the lightest is too heavy.

    Twice the mass needs twice the thrust, which gives the first slope. It is less for a ship that burns much
    of itself, so the later ones are secants.
    """
    last = np.full((2, len(guesses_kg)), np.nan)

    def by_lightness(chosen: Ints, lightness: Floats) -> tuple[Floats, Floats]:
        thrust_ratios = thrust_ratios_at(chosen, 1 / lightness)
        with np.errstate(divide="ignore", invalid="ignore"):
            point = np.log([thrust_ratios, lightness])
            secants = np.divide(*(point - last[:, chosen]))
        last[:, chosen] = point
        return thrust_ratios, np.where(
            np.isfinite(secants) & (secants < 0), secants.clip(*_MASS_GRADIENTS), -1.0
        )

    return 1 / _min_feasible(by_lightness, 1 / guesses_kg, 1 / lightest_kg, _MASS_STRIDE)


def _min_feasible(thrust_ratios_at: ThrustRatios, starts: Floats, limits: Floats, stride: float) -> Floats:
    """Newton's method on logarithms, inside a bracket. Where the thrust ratio jumps, the feasible side."""
    limits, longest_step = np.log(limits), math.log(stride)
    points = np.minimum(np.log(starts), limits)
    low, high = np.full(len(points), -np.inf), np.full(len(points), np.inf)
    active = np.flatnonzero(np.isfinite(points))
    for _ in range(_ITERATIONS):
        if not len(active):
            break
        here = points[active]
        thrust_ratios, gradients = thrust_ratios_at(active, np.exp(here))
        fits = thrust_ratios <= 1
        low[active[~fits]], high[active[fits]] = here[~fits], here[fits]
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = -np.log(thrust_ratios) / gradients
        steps = np.where((gradients < 0) & np.isfinite(steps), steps, np.where(fits, -np.inf, np.inf))
        ahead = np.minimum(here + steps.clip(-longest_step, longest_step), limits[active])
        inside = (low[active] < ahead) & (ahead < high[active])
        points[active] = np.where(inside, ahead, (low[active] + high[active]) / 2)
        settled = np.abs(steps) < _LAST_STEP
        high[active[settled]] = (here + steps)[settled]
        open_bracket = (high[active] - low[active] > _NARROWEST_BRACKET) & (low[active] < limits[active])
        active = active[open_bracket & ~settled]
    return np.where(np.isfinite(high), np.exp(high), np.nan)
