"""The exact fuel-optimal low-thrust leg between two orbits, at fixed epochs.

The thrust is constant on each of up to 128 equal segments. Multiple shooting (`dynamics`) is linearised
(`linear`), the linear problem is solved in its dual (`dual`), and the two alternate until the
segments join. The multiplier then gives the gradients of the cost (`gradients`).
"""

import math

from ..arrays import Floats
from ..jit import hot_kernel, kernel
from ..orbits.ephemeris import orbit_state
from ..simd.pack_type import LANES
from ..simd.packs import lane, load, maximum, parts, places, products_onward, store, total, where, zeros
from ..status import BAD_INPUT, NO_SOLUTION, NOT_CONVERGED
from ..units import TIME_PER_DAY, YEAR_DAYS
from .dual import aitken, keep_primers, maximise_dual, start_dual
from .dynamics import burn, shoot, squared_gaps, turned, turning
from .gradients import summarise_exactly
from .guess import start_cold, start_warm
from .linear import linearise, sweep_moves
from .workspace import MAX_SEGMENTS, Accuracy, Craft, Leg, Workspace

_ITERATIONS = 120
_LONGEST_SEGMENT_DAYS = 2 * YEAR_DAYS
# A cold start begins nearly at least energy, and sharpens the sooner the less its nodes move.
_FIRST_SMOOTHING = 0.2
_SHARPENING = 3.0
_SMOOTHING_PER_MOVE = 0.5
# The dual is solved no better than the next iteration can use.
_DUAL_SHARE_OF_TOLERANCE = 0.3
_DUAL_SHARE_OF_GAP = 0.1
_DUAL_SHARE_OF_SQUARED_LAG = 0.1
_LAG_SHARE = 0.1  # of the root of the tolerance: how far the masses may still change at the end
_LONGEST_MOVE = 0.4  # of a node in one iteration, over its distance from the Sun
# On a leg of several turns, burns a turn apart can cost the same, and the thrust jumps between them for
# ever. More smoothing shares it out, at little cost since they are equally good.
_PATIENCE, _RESTLESS_MOVE, _MAX_SMOOTHING = 16, 1e-3, 0.5
_MIN_PRICE = 0.2
_DIVERGED_GAP = 20.0
_HOPELESS_THRUST_RATIO, _HOPELESS_AFTER = 3.0, 3  # iterations
_TINY = 1e-30


@hot_kernel
def prepare(work: Workspace, departure_excess_speed: float, arrival_excess_speed: float) -> None:
    """Comes between the start and the first iteration."""
    n = work.segments
    for k in range(0, n + 2, LANES):
        store(work.caps, k, 0.0)
        store(work.changes, k, 0.0)
        store(work.offsets, k, 0.0)
        store(work.switch_gradients, k, 0.0)
        store(work.responses, k, 0.0)
    work.caps[n], work.caps[n + 1] = departure_excess_speed, arrival_excess_speed
    work.columns = n + 2 if departure_excess_speed + arrival_excess_speed > 0 else n
    work.staleness = 1 / _TINY


@hot_kernel
def propose(work: Workspace, exhaust_speed: float, damping: float) -> tuple[float, float]:
    """Takes the changes of the controls and the prices from the dual. Returns (damping, thrust ratio).

    The linearisation lacks the curvature of gravity, so long legs overshoot unless they are damped.
    """
    overlap = spread = used = available = zeros(1)
    later = 1.0
    for k in range((work.columns - 1) // LANES * LANES, -1, -LANES):
        live, engine, across = places(k) < work.columns, places(k) < work.segments, load(work.across, k)
        last = where(live, load(work.changes, k), 0.0)
        change = where(live, across * load(work.primers, k) - load(work.controls, k), 0.0)
        overlap += last @ (last - change)
        spread += (last - change) @ (last - change)
        store(work.changes, k, change)
        size = where(engine, load(work.sizes, k), 0.0)
        used += across * size * size
        available += load(work.caps, k) * size
        growth = where(engine, 1.0 + load(work.benefits, k) / (exhaust_speed * load(work.prices, k)), 1.0)
        onward = later * products_onward(growth)
        later = lane(onward, 0)
        store(work.prices, k, maximum(growth / onward, _MIN_PRICE))
    return aitken(damping, total(overlap), total(spread) + _TINY), total(used) / (total(available) + _TINY)


@hot_kernel
def advance(work: Workspace, fraction: float) -> None:
    """The part of a move that goes round the Sun is made as a rotation, since a tangent leaves the orbit."""
    for k in range(0, work.segments + 1, LANES):
        node, move = load(work.nodes, k), fraction * load(work.moves, k)
        (x, y), (dx, dy) = parts(node, 6)[:2], parts(move, 6)[:2]
        angle = (x * dy - y * dx) / (x * x + y * y + _TINY)
        scale = 1.0 / (1.0 + 0.25 * angle * angle)  # of Cayley's rotation
        store(work.nodes, k, turned(node + move - angle * turning(node), 2.0 * scale - 1.0, angle * scale))
    for k in range(0, work.columns, LANES):
        store(work.controls, k, load(work.controls, k) + fraction * load(work.changes, k))


@kernel
def optimal_leg(
    work: Workspace,
    origin_orbit: Floats,
    target_orbit: Floats,
    depart_mjd: float,
    arrive_mjd: float,
    mass_kg: float,
    craft: Craft,
    accuracy: Accuracy,
) -> Leg:
    """Starts from the solution in the WORKSPACE if it is warm, and leaves the new one there.

    A leg somewhat beyond the engine is OK, with a thrust ratio above 1. One far beyond it has NO_SOLUTION.
    """
    n, days, nothing = work.segments, arrive_mjd - depart_mjd, (0.0, 0.0, 0.0)
    origin, target = orbit_state(origin_orbit, depart_mjd), orbit_state(target_orbit, arrive_mjd)
    speeds = craft.departure_excess_speed, craft.arrival_excess_speed
    # Fast maths would fold math.isfinite away.
    finite = abs(mass_kg + sum(origin) + sum(target) + speeds[0] + speeds[1]) < math.inf
    if not (
        finite
        and 1 < n <= MAX_SEGMENTS
        and 0 < days < n * _LONGEST_SEGMENT_DAYS
        and mass_kg > 0
        and min(speeds[0], speeds[1]) >= 0
    ):
        return Leg(BAD_INPUT, 0.0, nothing, math.inf, nothing, math.inf)
    span, cold = days * TIME_PER_DAY / n, not work.warm
    if cold:
        start_cold(work, origin_orbit, target_orbit, depart_mjd, arrive_mjd, craft)
        smoothing, work.smoothing = max(_FIRST_SMOOTHING, accuracy.smoothing), accuracy.smoothing
    else:
        start_warm(work, depart_mjd, arrive_mjd)
        smoothing = work.smoothing
    work.depart_mjd, work.arrive_mjd, work.warm = depart_mjd, arrive_mjd, 0
    prepare(work, speeds[0], speeds[1])

    damping, thrust_ratio, sharp = 1.0, 0.0, False
    for iteration in range(_ITERATIONS):
        lag = burn(work, craft, mass_kg, span)
        shoot(work, span, accuracy.step_rad)
        gap = math.sqrt(squared_gaps(work, origin, target))
        if sharp and gap < accuracy.tolerance and lag < _LAG_SHARE * math.sqrt(accuracy.tolerance):
            work.warm = 1
            return summarise_exactly(work, craft.exhaust_speed, span, thrust_ratio)
        if not gap < _DIVERGED_GAP:
            break
        linearise(work, origin, target, span)
        if cold and iteration == 0:
            start_dual(work, smoothing)
        elif iteration and work.staleness == 0:
            keep_primers(work)
        slack = max(_DUAL_SHARE_OF_GAP * gap, _DUAL_SHARE_OF_SQUARED_LAG * lag * lag if iteration else 0.0)
        maximise_dual(work, smoothing, max(_DUAL_SHARE_OF_TOLERANCE * accuracy.tolerance, slack))
        damping, thrust_ratio = propose(work, craft.exhaust_speed, damping)
        if not abs(thrust_ratio) < (_HOPELESS_THRUST_RATIO if iteration >= _HOPELESS_AFTER else math.inf):
            return Leg(NO_SOLUTION, 0.0, nothing, math.inf, nothing, math.inf)
        move = sweep_moves(work)
        damping = min(damping if sharp else 1.0, _LONGEST_MOVE / move)
        advance(work, damping)
        sharp = smoothing == work.smoothing
        if (iteration + 1) % _PATIENCE == 0 and move > _RESTLESS_MOVE:
            work.smoothing = min(work.smoothing * _SHARPENING, _MAX_SMOOTHING)
        if move < _LONGEST_MOVE:
            smoothing = min(smoothing / _SHARPENING, _SMOOTHING_PER_MOVE * move)
        smoothing = max(smoothing, work.smoothing)
    return Leg(NOT_CONVERGED, 0.0, nothing, math.inf, nothing, math.inf)
