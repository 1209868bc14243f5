"""The orbital indicator: the delta-v of a hop of duration T if there were no gravity, as a distance.

Both forms give NaN for a duration that is not positive.
"""

import math

from .arrays import State
from .jit import kernel


@kernel
def _squared_distance(origin: State, target: State, signed_duration: float) -> float:
    total = 0.0
    for axis in range(3):
        drift = (target[axis] - origin[axis]) / signed_duration
        total += (drift + target[axis + 3] - origin[axis + 3]) ** 2 + drift**2
    return total


@kernel
def orbital_indicator(origin: State, target: State, duration: float) -> float:
    """The distance between the 6-vectors (r/T + v, r/T) at departure (Hennes, Izzo and Landau 2016)."""
    return math.sqrt(_squared_distance(origin, target, duration)) if duration > 0 else math.nan


@kernel
def two_sided_indicator(
    origin: State, target: State, origin_later: State, target_later: State, duration: float
) -> float:
    """The same with (r/T − v, r/T) at arrival appended (Simões et al. 2017)."""
    total = _squared_distance(origin, target, duration)
    total += _squared_distance(origin_later, target_later, -duration)
    return math.sqrt(total) if duration > 0 else math.nan
