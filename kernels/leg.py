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
from .leg_dynamics import burn, carry_half, dot, linearise, shoot, squared_gaps, sweep_moves, vector_at
from .leg_guess import start_cold, start_warm
from .leg_workspace import MAX_SEGMENTS, Accuracy, Craft, Leg, Workspace
from .status import BAD_INPUT, NO_SOLUTION, NOT_CONVERGED, OK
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
def _propose(work: Workspace, exhaust_speed: float, damping: float) -> tuple[float, float]:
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
def _advance(work: Workspace, fraction: float) -> None:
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
def _summarise(work: Workspace, span: float, strain: float) -> Leg:
    """Moving an epoch delays each impulse u, at a cost of λ_r · u in unit time, and stretches every cap."""
    n, multiplier = work.segments, work.multiplier
    by_r, by_v = (multiplier[0], multiplier[1], multiplier[2]), (multiplier[3], multiplier[4], multiplier[5])
    by_depart, by_arrive = 0.0, dot(by_r, vector_at(work.controls, 0, n + 1))
    benefit, available, delta_v, peak = 0.0, _TINY, 0.0, 0.0
    for k in range(n - 1, -1, -1):
        by_v, by_r = carry_half(work, k, 1, span / 2, by_v, by_r)
        control = vector_at(work.controls, 0, k)
        delay_cost, progress = dot(by_r, control), (k + 0.5) / n
        by_depart += (1 - progress) * delay_cost
        by_arrive += progress * delay_cost
        primer, size = math.sqrt(dot(by_v, by_v)), math.sqrt(dot(control, control))
        benefit += size * max(primer - work.prices[k], 0.0)
        available += work.caps[k] * primer
        delta_v += size
        peak = max(peak, primer)
        by_v, by_r = carry_half(work, k, 0, span / 2, by_v, by_r)
    by_depart += dot(by_r, vector_at(work.controls, 0, n))

    by_depart, by_arrive = by_depart * TIME_PER_DAY, by_arrive * TIME_PER_DAY
    per_day, per_kg = TIME_PER_DAY / (n * span), 1 / work.masses[0]
    strains = (
        by_depart / available + strain * per_day,
        by_arrive / available - strain * per_day,
        strain * per_kg,
    )
    slopes = by_depart + benefit * per_day, by_arrive - benefit * per_day, benefit * per_kg
    if strain > 1:  # the delta-v is that of an engine just strong enough, which never rests
        scale = delta_v / strain
        slopes = scale * by_depart / available, scale * by_arrive / available, 0.0
    return Leg(OK, work.masses[n], slopes, strain, strains, peak)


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
    work.caps[n], work.caps[n + 1] = craft.departure_excess_speed, craft.arrival_excess_speed
    work.columns = n + 2 if work.caps[n] + work.caps[n + 1] > 0 else n
    for c in range(3):
        for k in range(n + 2):
            work.changes[c, k] = 0.0

    damping, strain, sharp = 1.0, 0.0, False
    for iteration in range(_ITERATIONS):
        work.iterations = iteration
        burn(work, craft, mass_kg, span)
        shoot(work, span, accuracy.step_rad)
        gap = math.sqrt(squared_gaps(work, origin, target))
        if sharp and gap < accuracy.tolerance:
            work.warm = 1
            return _summarise(work, span, strain)
        if not gap < _DIVERGED_GAP:
            break
        linearise(work, origin, target, span)
        maximise_dual(
            work, smoothing, max(_DUAL_SHARE_OF_TOLERANCE * accuracy.tolerance, _DUAL_SHARE_OF_GAP * gap)
        )
        damping, strain = _propose(work, craft.exhaust_speed, damping)
        if not math.isfinite(strain) or (strain > _HOPELESS_STRAIN and iteration >= _HOPELESS_AFTER):
            return Leg(NO_SOLUTION, 0.0, nothing, math.inf, nothing, math.inf)
        sharp = smoothing == work.smoothing
        move = sweep_moves(work, origin, span)
        damping = min(damping if sharp else 1.0, _LONGEST_MOVE / move)
        _advance(work, damping)
        if (iteration + 1) % _PATIENCE == 0 and move > _RESTLESS_MOVE:
            work.smoothing = min(work.smoothing * _SHARPENING, _FIRST_SMOOTHING)
        smoothing = max(work.smoothing, smoothing / _SHARPENING if move < _LONGEST_MOVE else smoothing)
    return Leg(NOT_CONVERGED, 0.0, nothing, math.inf, nothing, math.inf)
