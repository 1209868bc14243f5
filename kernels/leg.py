"""The exact fuel-optimal low-thrust leg between two orbits, at fixed epochs.

The thrust is constant on each of up to 128 equal segments. Multiple shooting linearises the leg
(`leg_dynamics`), the linear problem is solved in its dual (`leg_dual`), and the two alternate until the
segments join. The multiplier then gives the slopes of the cost, by the envelope theorem.
"""

import math

from .arrays import Floats
from .ephemeris import orbit_state
from .jit import hot_kernel, kernel
from .leg_dual import maximise_dual
from .leg_dynamics import burn, dot, shoot, squared_gaps, vector_at
from .leg_guess import start_cold, start_warm
from .leg_linear import linearise, sweep_moves
from .leg_slopes import summarise
from .leg_workspace import MAX_SEGMENTS, Accuracy, Craft, Leg, Workspace
from .status import BAD_INPUT, NO_SOLUTION, NOT_CONVERGED
from .units import TIME_PER_DAY

_ITERATIONS = 120
_FIRST_SMOOTHING, _SHARPENING = 0.5, 3.0  # a cold start begins nearly at least energy
_DUAL_SHARE_OF_TOLERANCE, _DUAL_SHARE_OF_GAP = 0.1, 1e-3
_LONGEST_MOVE = 0.4  # of a node in one iteration, over its distance from the Sun
_LEAST_DAMPING = 0.1
# On a leg of several turns, burns a turn apart can cost the same, and the thrust jumps between them for
# ever. More smoothing shares it out, at little cost since they are equally good.
_PATIENCE, _RESTLESS_MOVE = 16, 1e-3
_LEAST_PRICE = 0.2
_DIVERGED_GAP = 20.0
_HOPELESS_STRAIN, _HOPELESS_AFTER = 3.0, 3  # iterations
_TINY = 1e-30


@hot_kernel
def propose(work: Workspace, exhaust_speed: float, damping: float) -> tuple[float, float]:
    """Takes the changes of the controls and the prices from the dual. Returns (damping, strain).

    The linearisation lacks the curvature of gravity, so long legs overshoot. Aitken's rule (Irons and Tuck
    1969) finds the damping from two successive changes.
    """
    overlap, spread = 0.0, _TINY
    for c in range(3):
        for k in range(work.columns):
            change = work.across[k] * work.primers[c, k] - work.controls[c, k]
            difference = work.changes[c, k] - change
            overlap += work.changes[c, k] * difference
            spread += difference * difference
            work.changes[c, k] = change
    price, used, available = 1.0, 0.0, _TINY
    for k in range(work.segments - 1, -1, -1):
        primer = vector_at(work.primers, 0, k)
        square = dot(primer, primer)
        used += work.across[k] * square
        available += work.caps[k] * math.sqrt(square)
        relief = 1 / (1 + work.benefits[k] / (work.prices[k] * exhaust_speed))
        work.prices[k] = max(price, _LEAST_PRICE)
        price *= relief
    return min(max(damping * overlap / spread, _LEAST_DAMPING), 1.0) if overlap > 0 else 1.0, used / available


@hot_kernel
def advance(work: Workspace, fraction: float) -> None:
    """The part of a move that goes round the Sun is made as a rotation, since a tangent leaves the orbit."""
    nodes, moves = work.nodes, work.moves
    for k in range(work.segments + 1):
        x, y = nodes[0, k], nodes[1, k]
        angle = fraction * (x * moves[1, k] - y * moves[0, k]) / (x * x + y * y)
        scale = 1 / (1 + angle * angle / 4)
        cos, sin = 2 * scale - 1, angle * scale  # Cayley's rotation
        for c in range(0, 6, 3):
            x = nodes[c, k] + fraction * moves[c, k] + angle * nodes[c + 1, k]
            y = nodes[c + 1, k] + fraction * moves[c + 1, k] - angle * nodes[c, k]
            nodes[c, k], nodes[c + 1, k] = cos * x - sin * y, sin * x + cos * y
            nodes[c + 2, k] += fraction * moves[c + 2, k]
    for c in range(3):
        for k in range(work.columns):
            work.controls[c, k] += fraction * work.changes[c, k]


@hot_kernel
def prepare(work: Workspace, departure_excess_speed: float, arrival_excess_speed: float) -> None:
    """Comes between the start and the first iteration."""
    n = work.segments
    work.caps[n], work.caps[n + 1] = departure_excess_speed, arrival_excess_speed
    work.columns = n + 2 if departure_excess_speed + arrival_excess_speed > 0 else n
    for c in range(3):
        for k in range(n + 2):
            work.changes[c, k] = 0.0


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
    """Starts from the workspace's solution if it is warm, and leaves the new one there.

    A leg somewhat beyond the engine is OK, with a strain above 1. One far beyond it has NO_SOLUTION.
    """
    n, nothing = work.segments, (0.0, 0.0, 0.0)
    if not (0 < arrive_mjd - depart_mjd < math.inf and 0 < mass_kg < math.inf and 1 < n <= MAX_SEGMENTS):
        return Leg(BAD_INPUT, 0.0, nothing, math.inf, nothing, math.inf)
    origin, target = orbit_state(origin_orbit, depart_mjd), orbit_state(target_orbit, arrive_mjd)
    span = (arrive_mjd - depart_mjd) * TIME_PER_DAY / n
    if work.warm:
        start_warm(work, depart_mjd, arrive_mjd)
        smoothing = work.smoothing
    else:
        start_cold(work, origin_orbit, target_orbit, depart_mjd, arrive_mjd, craft)
        smoothing, work.smoothing = _FIRST_SMOOTHING, accuracy.smoothing
    work.depart_mjd, work.arrive_mjd, work.warm = depart_mjd, arrive_mjd, 0
    prepare(work, craft.departure_excess_speed, craft.arrival_excess_speed)

    damping, strain, sharp = 1.0, 0.0, False
    for iteration in range(_ITERATIONS):
        work.iterations = iteration
        burn(work, craft, mass_kg, span)
        shoot(work, span, accuracy.step_rad)
        gap = math.sqrt(squared_gaps(work, origin, target))
        if sharp and gap < accuracy.tolerance:
            work.warm = 1
            return summarise(work, span, strain)
        if not gap < _DIVERGED_GAP:
            break
        linearise(work, origin, target, span)
        maximise_dual(
            work, smoothing, max(_DUAL_SHARE_OF_TOLERANCE * accuracy.tolerance, _DUAL_SHARE_OF_GAP * gap)
        )
        damping, strain = propose(work, craft.exhaust_speed, damping)
        if not math.isfinite(strain) or (strain > _HOPELESS_STRAIN and iteration >= _HOPELESS_AFTER):
            return Leg(NO_SOLUTION, 0.0, nothing, math.inf, nothing, math.inf)
        sharp = smoothing == work.smoothing
        move = sweep_moves(work)
        damping = min(damping if sharp else 1.0, _LONGEST_MOVE / move)
        advance(work, damping)
        if (iteration + 1) % _PATIENCE == 0 and move > _RESTLESS_MOVE:
            work.smoothing = min(work.smoothing * _SHARPENING, _FIRST_SMOOTHING)
        smoothing = max(work.smoothing, smoothing / _SHARPENING if move < _LONGEST_MOVE else smoothing)
    return Leg(NOT_CONVERGED, 0.0, nothing, math.inf, nothing, math.inf)
