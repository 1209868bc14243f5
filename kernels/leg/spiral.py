"""A first guess for a leg of any number of turns, and a rough cost by which to rank such guesses.

The equinoctial elements ramp from one orbit to the other. The ramp comes early or late, so that the mean
longitude gains what it must; if that is not enough, the mean motion bulges on the way.
"""

import math
from typing import NamedTuple

from ..arrays import State
from ..jit import kernel
from .equinoctial import elements_of, state_of
from .workspace import Workspace

_SHORTEST_RAMP = 0.5  # of the duration
_MIN_MOTION = 0.3  # of the slower orbit's
_MAX_ECCENTRIC = 0.9
_COST_STEPS = 8
# Edelbaum's delta-v over the circular speed, for a unit change of e, and of tan(i/2).
_ECCENTRICITY_COST, _TILT_COST = 0.649, math.pi
_TINY = 1e-12


class Spiral(NamedTuple):
    first: State  # elements
    last: State
    duration: float
    sweep: float  # of the mean longitude


@kernel
def joining_elements(state: State, other_axis: float, excess_speed: float) -> State:
    """Those of the orbit on which the excess speed, along the track, comes closest to a Hohmann transfer."""
    x, y, z, vx, vy, vz = state
    radius, speed = math.sqrt(x * x + y * y + z * z), math.sqrt(vx * vx + vy * vy + vz * vz)
    wanted = min(math.sqrt(2 / radius - 2 / (radius + other_axis)), math.sqrt((1 + _MAX_ECCENTRIC) / radius))
    scale = 1 + min(max(wanted - speed, -excess_speed), excess_speed) / speed
    return elements_of((x, y, z, scale * vx, scale * vy, scale * vz))


@kernel
def nearest_spiral(first: State, last: State, duration: float, rank: int) -> Spiral:
    """Rank 0 has the sweep that is nearest to the mean of the two orbits' own, rank 1 the next, and so on."""
    natural = (first[0] + last[0]) / 2 * duration
    turns = (last[5] - first[5] - natural) / math.tau
    spare = turns - math.floor(turns + 0.5)
    extra = (rank + 1) // 2 * (1 if (spare < 0) == (rank % 2 == 1) else -1)
    return Spiral(first, last, duration, natural + math.tau * (spare + extra))


@kernel
def _share_and_motion(spiral: Spiral, progress: float) -> tuple[float, float]:
    """How far the ramp has come, and the mean motion, when this share of the time has passed."""
    start, change = spiral.first[0], spiral.last[0] - spiral.first[0]
    lacking = spiral.sweep / spiral.duration - start
    mean_share = lacking * change / (change * change + _TINY * _TINY) if abs(change) > _TINY else 0.5
    mean_share = min(max(mean_share, _SHORTEST_RAMP / 2), 1 - _SHORTEST_RAMP / 2)
    width = 2 * min(mean_share, 1 - mean_share)
    share = min(max((progress - (1 - width if mean_share < 0.5 else 0.0)) / width, 0.0), 1.0)
    bulge = 6 * (lacking - mean_share * change) * progress * (1 - progress)
    return share, max(start + share * change + bulge, _MIN_MOTION * min(start, start + change))


@kernel
def rough_delta_v(spiral: Spiral) -> float:
    """The changes of circular speed along the way, in quadrature with those of shape and plane."""
    first, last = spiral.first, spiral.last
    climb, speed = 0.0, first[0] ** (1 / 3)
    for step in range(1, _COST_STEPS + 1):
        next_speed = _share_and_motion(spiral, step / _COST_STEPS)[1] ** (1 / 3)
        climb, speed = climb + abs(next_speed - speed), next_speed
    shape = _ECCENTRICITY_COST * math.hypot(last[1] - first[1], last[2] - first[2])
    tilt = _TILT_COST * math.hypot(last[3] - first[3], last[4] - first[4])
    slowest = min(first[0], last[0]) ** (1 / 3)
    return math.hypot(climb, slowest * math.hypot(shape, tilt)) if spiral.sweep > 0 else math.inf


@kernel
def place_nodes(work: Workspace, spiral: Spiral) -> None:
    n, first, last = work.segments, spiral.first, spiral.last
    work.leads[0] = 0.0  # the longitude gained, by the midpoint rule and to any scale
    for k in range(n):
        work.leads[k + 1] = work.leads[k] + _share_and_motion(spiral, (k + 0.5) / n)[1]
    for k in range(n + 1):
        share, motion = _share_and_motion(spiral, k / n)
        node = state_of(
            (
                motion,
                first[1] + share * (last[1] - first[1]),
                first[2] + share * (last[2] - first[2]),
                first[3] + share * (last[3] - first[3]),
                first[4] + share * (last[4] - first[4]),
                first[5] + spiral.sweep * work.leads[k] / work.leads[n],
            )
        )
        for row in range(6):
            work.nodes[row, k] = node[row]
