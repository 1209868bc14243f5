"""Low-thrust hops approximated from their Lambert arc (Izzo et al., arXiv 2410.20839).

The ship thrusts in one fixed direction at the start of the hop, and in another at its end. MIMA solves
that in free space, and MIMA2 to first order about the arc. Both take the acceleration at the mean of the
first and the last mass, so the maximum initial mass is m = 2 Tmax / (a (1 + exp(−a T / c))).

A negative exhaust speed c makes every mass here the mass at arrival, for planning backwards.
"""

import math

from .arrays import Floats, State, Vector
from .ephemeris import orbit_state
from .jit import kernel
from .kepler import position_partials
from .kepler_algebra import Matrix, dot, inverse, is_finite, mix, mix_matrices, norm, product, row_times
from .lambert import lambert
from .status import BAD_INPUT, DEGENERATE, NO_SOLUTION, NOT_CONVERGED, OK
from .units import TIME_PER_DAY

#: The first state on a Lambert arc, the impulses at its two ends, and its duration.
Hop = tuple[State, Vector, Vector, float]
Partials = tuple[Matrix, Matrix]

_SWITCH_TOLERANCE = 1e-5  # as a share of the hop, as is the next
_BURN_TOLERANCE = 1e-5
_FIRST_LOAD_SHARE = 0.98
_ITERATIONS = 40
_MINTA_TOLERANCE = 1e-4  # in the logarithm of the mass
_MINTA_FIRST_DAYS = 120.0
_MINTA_SHORTEST_DAYS = 1e-3
_MINTA_STRIDE = math.log(1.4)  # the most that a duration grows in one step, lest it jump a window


@kernel
def lambert_hop(origin: State, target: State, duration: float) -> tuple[int, Hop]:
    """(status, the hop of less than one revolution between two states)."""
    status, v0, v1 = lambert(origin, target, duration, 0, False)
    first, last = mix(1.0, v0, -1.0, origin[3:]), mix(1.0, target[3:], -1.0, v1)
    if status == OK and not is_finite(dot(first, last)):
        status = BAD_INPUT
    return status, ((origin[0], origin[1], origin[2], v0[0], v0[1], v0[2]), first, last, duration)


@kernel
def hop_between(origin: Floats, target: Floats, depart_mjd: float, arrive_mjd: float) -> tuple[int, Hop]:
    """`lambert_hop` between two orbit rows."""
    duration = (arrive_mjd - depart_mjd) * TIME_PER_DAY
    return lambert_hop(orbit_state(origin, depart_mjd), orbit_state(target, arrive_mjd), duration)


@kernel
def impulsive_delta_v(hop: Hop) -> float:
    return norm(hop[1]) + norm(hop[2])


@kernel
def _free_space_burns(total: Vector, difference: Vector) -> tuple[float, float]:
    """(delta-v, the first burn's share of the time) from the impulses' sum A and difference B."""
    aa, ab, bb = dot(total, total), dot(total, difference), dot(difference, difference)
    root = bb + math.sqrt(ab * ab + bb * bb)
    return math.sqrt(aa + 2 * root), 0.5 - 0.5 * ab / root if root > 0 else 0.5


@kernel
def _heaviest_kg(delta_v: float, duration: float, thrust: float, exhaust_speed: float) -> float:
    return 2 * thrust * duration / (delta_v * (1 + math.exp(-delta_v / exhaust_speed)))


@kernel
def _is_sound(hop: Hop, thrust: float, exhaust_speed: float) -> bool:
    finite = is_finite(dot(hop[1], hop[2]) + hop[3] + thrust)
    return finite and hop[3] > 0 and thrust > 0 and abs(exhaust_speed) > 0


@kernel
def mima(hop: Hop, thrust: float, exhaust_speed: float) -> tuple[int, float, float]:
    """(status, maximum initial mass, its delta-v), with a T = √(A·A + 2 B·B + 2 √((A·B)² + (B·B)²))."""
    if not _is_sound(hop, thrust, exhaust_speed):
        return BAD_INPUT, math.nan, math.nan
    _, first, last, duration = hop
    delta_v, _ = _free_space_burns(mix(1.0, last, 1.0, first), mix(1.0, last, -1.0, first))
    return OK, _heaviest_kg(delta_v, duration, thrust, exhaust_speed), delta_v


@kernel
def _simpson(start: Partials, middle: Partials, end: Partials) -> Partials:
    return (
        mix_matrices(1 / 6, mix_matrices(1.0, start[0], 1.0, end[0]), 4 / 6, middle[0]),
        mix_matrices(1 / 6, mix_matrices(1.0, start[1], 1.0, end[1]), 4 / 6, middle[1]),
    )


@kernel
def _burns(hop: Hop, at_end: Partials, first_share: float, last_share: float) -> tuple[Vector, Vector]:
    """The delta-v vectors u₁ and u₂ of two burns that do what the hop's impulses do.

    By the symplectic inverse of the STM, a kick u at any time is worth a change of the first state by
    (−uᵀ ∂r/∂v₀, uᵀ ∂r/∂r₀). Simpson's rule averages that over each burn.
    """
    arc, first, last, duration = hop
    nil = (0.0, 0.0, 0.0)
    at_start = (((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)), (nil, nil, nil))
    cut_off, relight = first_share * duration, (1 - last_share) * duration
    at_cut_off = position_partials(arc, cut_off)
    at_relight = at_cut_off if last_share == 1 - first_share else position_partials(arc, relight)
    push1, shift1 = _simpson(at_start, position_partials(arc, 0.5 * cut_off), at_cut_off)
    push2, shift2 = _simpson(at_relight, position_partials(arc, 0.5 * (relight + duration)), at_end)
    push, shift = mix(1.0, first, 1.0, row_times(last, at_end[0])), row_times(last, at_end[1])
    # u₁ push1 + u₂ push2 = push and u₁ shift1 + u₂ shift2 = shift; eliminate u₁.
    undo = inverse(push1)
    coupling = product(undo, shift1)
    reduced = mix_matrices(1.0, shift2, -1.0, product(push2, coupling))
    u2 = row_times(mix(1.0, shift, -1.0, row_times(push, coupling)), inverse(reduced))
    return row_times(mix(1.0, push, -1.0, row_times(u2, push2)), undo), u2


@kernel
def mima2(hop: Hop, thrust: float, exhaust_speed: float) -> tuple[int, float, float]:
    """(status, maximum initial mass, its delta-v), for the switch time that makes both accelerations equal.

    Any two burns have a free-space twin, whose best switch time is known and is very near the root.
    """
    if not _is_sound(hop, thrust, exhaust_speed):
        return BAD_INPUT, math.nan, math.nan
    arc, first, last, duration = hop
    at_end = position_partials(arc, duration)
    _, share = _free_space_burns(mix(1.0, last, 1.0, first), mix(1.0, last, -1.0, first))
    low, high, last_share, last_miss = 0.0, 1.0, math.nan, math.nan
    for _ in range(_ITERATIONS):
        u1, u2 = _burns(hop, at_end, share, 1 - share)
        delta_v, better = _free_space_burns(mix(1.0, u1, 1.0, u2), mix(share - 1, u1, share, u2))
        if not is_finite(delta_v):
            return DEGENERATE, math.nan, math.nan
        miss = better - share
        if abs(miss) < _SWITCH_TOLERANCE:
            return OK, _heaviest_kg(delta_v, duration, thrust, exhaust_speed), delta_v
        low, high = (share, high) if miss > 0 else (low, share)
        if not math.isnan(last_miss):
            better = share - miss * (share - last_share) / (miss - last_miss)
        if not low < better < high or abs(miss) > 0.5 * abs(last_miss):
            better = 0.5 * (low + high)
        last_share, last_miss, share = share, miss, better
    return NOT_CONVERGED, math.nan, math.nan


@kernel
def coast_delta_v(hop: Hop, mass_kg: float, thrust: float, exhaust_speed: float) -> tuple[int, float]:
    """(status, delta-v) of burn, coast and burn; NO_SOLUTION for a ship heavier than the MIMA2.

    Solves |u₁| = a t₁ and |u₂| = a t₂ by Broyden's method, from the Jacobian of free space.
    """
    if not 0 < mass_kg < math.inf:
        return BAD_INPUT, math.nan
    status, heaviest_kg, full_delta_v = mima2(hop, thrust, exhaust_speed)
    if status != OK or mass_kg > heaviest_kg:
        return status if status != OK else NO_SOLUTION, math.nan
    if full_delta_v == 0:
        return OK, 0.0
    arc, first, last, duration = hop
    at_end = position_partials(arc, duration)
    reach = thrust * duration / mass_kg
    # A second root, with burns that overlap, comes close at full load: start short of both.
    coast = math.sqrt(1 - _FIRST_LOAD_SHARE * mass_kg / heaviest_kg)
    stretch = 1 + (full_delta_v / impulsive_delta_v(hop) - 1) * (1 - coast) / (1 + coast)
    stretch = _FIRST_LOAD_SHARE * min(stretch / reach, 1 / impulsive_delta_v(hop))
    share1, share2 = stretch * norm(first), stretch * norm(last)
    before1 = before2 = step1 = step2 = j11 = j12 = j21 = j22 = 0.0
    for iteration in range(_ITERATIONS):
        u1, u2 = _burns(hop, at_end, share1, share2)
        size1, size2 = norm(u1), norm(u2)
        time_per_speed = 0.5 * (1 + math.exp(-(size1 + size2) / exhaust_speed)) / reach
        miss1, miss2 = size1 * time_per_speed - share1, size2 * time_per_speed - share2
        if abs(miss1) + abs(miss2) < _BURN_TOLERANCE:
            return OK, size1 + size2
        if iteration == 0:
            gain = time_per_speed / (2 - share1 - share2)
            cosine = dot(u1, u2) / (size1 * size2) if size1 * size2 > 0 else 0.0
            j11, j12 = gain * size1 - 1, -gain * cosine * size2
            j21, j22 = -gain * cosine * size1, gain * size2 - 1
        else:
            square = step1 * step1 + step2 * step2
            error1 = (miss1 - before1 - j11 * step1 - j12 * step2) / square
            error2 = (miss2 - before2 - j21 * step1 - j22 * step2) / square
            j11, j12 = j11 + error1 * step1, j12 + error1 * step2
            j21, j22 = j21 + error2 * step1, j22 + error2 * step2
        determinant = j11 * j22 - j12 * j21
        step1 = max((j12 * miss2 - j22 * miss1) / determinant, -share1)
        step2 = max((j21 * miss1 - j11 * miss2) / determinant, -share2)
        excess = max(share1 + step1 + share2 + step2, 1.0)  # the burns may not overlap
        step1, step2 = (share1 + step1) / excess - share1, (share2 + step2) / excess - share2
        share1, share2, before1, before2 = share1 + step1, share2 + step2, miss1, miss2
    return NOT_CONVERGED, math.nan


@kernel
def minta2(
    origin: Floats,
    target: Floats,
    depart_mjd: float,
    mass_kg: float,
    thrust: float,
    exhaust_speed: float,
    longest_days: float,
) -> tuple[int, float]:
    """(status, the days at which the MIMA2 between two orbit rows rises to this mass).

    The secant method on logarithms, in which a short hop's MIMA2 is a line of slope 2. A window of
    feasible durations that is narrower than the stride can be missed.
    """
    if not (0 < mass_kg < math.inf and 0 < longest_days < math.inf):
        return BAD_INPUT, math.nan
    longest = math.log(longest_days)
    low, high, log_days = -math.inf, math.inf, min(math.log(_MINTA_FIRST_DAYS), longest)
    last_log_days = last_margin = math.nan
    for _ in range(_ITERATIONS):
        days, heaviest_kg = math.exp(log_days), 0.0
        status, hop = hop_between(origin, target, depart_mjd, depart_mjd + days)
        if status == OK:
            status, heaviest_kg, _ = mima2(hop, thrust, exhaust_speed)
        if status == BAD_INPUT:
            return status, math.nan
        # Aims a little long, so that the answer is itself feasible.
        margin = math.log(heaviest_kg / mass_kg) - _MINTA_TOLERANCE if status == OK else -math.inf
        if abs(margin) < _MINTA_TOLERANCE or (margin > 0 and days < _MINTA_SHORTEST_DAYS):
            return OK, days
        if margin < 0 and log_days >= longest:
            return NO_SOLUTION, math.nan
        low, high = (log_days, high) if margin < 0 else (low, log_days)
        slope = (margin - last_margin) / (log_days - last_log_days)
        step = -margin / (slope if 0 < slope < math.inf else 2.0)
        last_log_days, last_margin = log_days, margin
        log_days = min(log_days + max(min(step, _MINTA_STRIDE), -3 * _MINTA_STRIDE), longest)
        if not low < log_days < high:
            log_days = 0.5 * (low + high)
    return NOT_CONVERGED, math.nan
