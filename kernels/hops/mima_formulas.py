"""Low-thrust hops approximated from their Lambert arc (Izzo et al., arXiv 2410.20839), as vector formulas.

The ship thrusts in one fixed direction at the start of the hop, and in another at its end. MIMA solves
that in free space, and MIMA2 to first order about the arc. Both take the acceleration at the mean of the
first and the last mass, so the maximum initial mass is m = 2 Tmax / (a (1 + exp(−a T / c))).
"""

import math

from ..orbits.ephemeris import state_on_orbit
from ..orbits.lambert import direct_arc
from ..simd.vector import Lanes, Mask, Step, iterate, where
from ..simd.vector_algebra import Components, dot, minus, mix, norm, plus
from ..simd.vector_math import exp, is_between, is_finite, is_nan, is_positive, log, maximum, minimum, sqrt
from ..status import BAD_INPUT, DEGENERATE, NO_SOLUTION, NOT_CONVERGED, OK
from ..units import TIME_PER_DAY
from .mima_burns import PlanarHop, burns, planar_hop

# Where each part of a hop begins: the first state on its Lambert arc, its two impulses, and its duration.
ARC, FIRST_IMPULSE, LAST_IMPULSE, DURATION, HOP_ROWS = 0, 6, 9, 12, 13

#: The status, the maximum initial mass, and its delta-v.
MassLimit = tuple[Lanes, Lanes, Lanes]

_SWITCH_TOLERANCE = 1e-5  # as a share of the hop, as is the next
_BURN_TOLERANCE = 1e-5
_FIRST_LOAD_SHARE = 0.98
_ITERATIONS = 40
_MINTA_TOLERANCE = 1e-4  # in the logarithm of the mass
_MINTA_FIRST_DAYS = 120.0
_MINTA_SHORTEST_DAYS = 1e-3
_MINTA_STRIDE = math.log(1.4)  # the most that a duration grows in one step, lest it jump a window


def hop_of_states(origin: Components, target: Components, duration: Lanes) -> tuple[Lanes, Components, Lanes]:
    """(status, the hop of less than one revolution, its two-impulse delta-v)."""
    duration = where(is_finite(dot(origin[3:], target[3:])), duration, math.nan)
    status, v0, v1 = direct_arc(origin[:3], target[:3], duration)
    first, last = minus(v0, origin[3:]), minus(target[3:], v1)
    *position, duration = (where(status.equals(OK), each, math.nan) for each in (*origin[:3], duration))
    return status, (*position, *v0, *first, *last, duration), norm(first) + norm(last)


def hop_of_orbits(
    origin: Components, target: Components, depart_mjd: Lanes, arrive_mjd: Lanes
) -> tuple[Lanes, Components, Lanes]:
    duration = (arrive_mjd - depart_mjd) * TIME_PER_DAY
    return hop_of_states(state_on_orbit(origin, depart_mjd), state_on_orbit(target, arrive_mjd), duration)


def _impulses(hop: Components) -> tuple[Components, Components]:
    return hop[FIRST_IMPULSE:LAST_IMPULSE], hop[LAST_IMPULSE:DURATION]


def _free_space_burns(total: Components, difference: Components) -> tuple[Lanes, Lanes]:
    """(delta-v, the first burn's share of the time) from the impulses' sum A and difference B."""
    aa, ab, bb = dot(total, total), dot(total, difference), dot(difference, difference)
    root = bb + sqrt(ab * ab + bb * bb)
    return sqrt(aa + 2 * root), where(root > 0, 0.5 - 0.5 * ab / root, 0.5)


def _heaviest_kg(delta_v: Lanes, duration: Lanes, thrust: Lanes, exhaust_speed: Lanes) -> Lanes:
    return 2 * thrust * duration / (delta_v * (1 + exp(-delta_v / exhaust_speed)))


def _is_sound(hop: Components, thrust: Lanes, exhaust_speed: Lanes) -> Mask:
    return is_finite(dot(hop, hop)) & (hop[DURATION] > 0) & is_positive(thrust) & (abs(exhaust_speed) > 0)


def mima_limit(hop: Components, thrust: Lanes, exhaust_speed: Lanes) -> MassLimit:
    """MIMA: a T = √(A·A + 2 B·B + 2 √((A·B)² + (B·B)²))."""
    first, last = _impulses(hop)
    delta_v, _ = _free_space_burns(plus(last, first), minus(last, first))
    sound = _is_sound(hop, thrust, exhaust_speed) & is_finite(delta_v)
    delta_v = where(sound, delta_v, math.nan)
    return where(sound, OK, BAD_INPUT), _heaviest_kg(delta_v, hop[DURATION], thrust, exhaust_speed), delta_v


def _planar(hop: Components, sound: Mask) -> PlanarHop:
    return planar_hop(hop[ARC:FIRST_IMPULSE], *_impulses(hop), where(sound, hop[DURATION], math.nan))


def _planar_limit(hop: PlanarHop, thrust: Lanes, exhaust_speed: Lanes) -> MassLimit:
    """Any two burns have a free-space twin, whose best switch time is known and is very near the root."""

    def step(share: Lanes, low: Lanes, high: Lanes, last_share: Lanes, last_miss: Lanes) -> Step[Components]:
        u1, u2 = burns(hop, share, None)
        delta_v, better = _free_space_burns(plus(u1, u2), mix(share - 1, u1, share, u2))
        miss = better - share
        found, finite = abs(miss) < _SWITCH_TOLERANCE, is_finite(delta_v)
        low, high = where(miss > 0, share, low), where(miss > 0, high, share)
        better = where(is_nan(last_miss), better, share - miss * (share - last_share) / (miss - last_miss))
        trusted = is_between(low, better, high) & ~(abs(miss) > 0.5 * abs(last_miss))
        following = where(trusted, better, 0.5 * (low + high)), low, high, share, miss
        return (
            found | ~finite,
            following,
            (where(finite, where(found, OK, NOT_CONVERGED), DEGENERATE), delta_v),
        )

    _, first_share = _free_space_burns(plus(hop.last, hop.first), minus(hop.last, hop.first))
    status, delta_v = iterate(step, (first_share, 0.0, 1.0, math.nan, math.nan), _ITERATIONS)
    delta_v = where(status.equals(OK), delta_v, math.nan)
    heaviest_kg = _heaviest_kg(delta_v, hop.duration, thrust, exhaust_speed)
    return where(is_nan(hop.duration), BAD_INPUT, status), heaviest_kg, delta_v


def mima2_limit(hop: Components, thrust: Lanes, exhaust_speed: Lanes) -> MassLimit:
    """MIMA2, at the switch time that makes both accelerations equal."""
    return _planar_limit(_planar(hop, _is_sound(hop, thrust, exhaust_speed)), thrust, exhaust_speed)


def coasting_hop(hop: Components, mass_kg: Lanes, thrust: Lanes, exhaust_speed: Lanes) -> tuple[Lanes, Lanes]:
    """(status, delta-v) of burn, coast and burn; NO_SOLUTION for a ship heavier than the MIMA2."""
    planar = _planar(hop, _is_sound(hop, thrust, exhaust_speed) & is_positive(mass_kg))
    status, heaviest_kg, full_delta_v = _planar_limit(planar, thrust, exhaust_speed)
    load = where(mass_kg <= heaviest_kg, mass_kg / heaviest_kg, math.nan)
    reach, first, last = thrust * planar.duration / mass_kg, norm(planar.first), norm(planar.last)
    # A second root, with burns that overlap, comes close at full load: start short of both.
    coast = sqrt(1 - _FIRST_LOAD_SHARE * load)
    stretch = 1 + (full_delta_v / (first + last) - 1) * (1 - coast) / (1 + coast)
    stretch = _FIRST_LOAD_SHARE * minimum(stretch / reach, 1 / (first + last))
    delta_v = _full_thrust_burns(planar, (stretch * first, stretch * last), reach, exhaust_speed)
    delta_v = where(full_delta_v.equals(0), 0, delta_v)
    outcome = where(is_nan(load), NO_SOLUTION, where(is_nan(delta_v), NOT_CONVERGED, OK))
    return where(status.equals(OK), outcome, status), delta_v


def _full_thrust_burns(hop: PlanarHop, guess: Components, reach: Lanes, exhaust_speed: Lanes) -> Lanes:
    """The delta-v where |u₁| = a t₁ and |u₂| = a t₂, by Broyden's method from the Jacobian of free space."""

    def step(*state: Lanes) -> Step[Lanes]:
        shares, last_shares, last_misses, jacobian = state[:2], state[2:4], state[4:6], state[6:]
        u1, u2 = burns(hop, shares[0], shares[1])
        size1, size2 = norm(u1), norm(u2)
        time_per_speed = 0.5 * (1 + exp(-(size1 + size2) / exhaust_speed)) / reach
        misses = size1 * time_per_speed - shares[0], size2 * time_per_speed - shares[1]
        gain = time_per_speed / (2 - shares[0] - shares[1])
        skew = -gain * where(size1 * size2 > 0, dot(u1, u2) / (size1 * size2), 0)
        free_space = gain * size1 - 1, skew * size2, skew * size1, gain * size2 - 1
        updated = _broyden_update(jacobian, minus(shares, last_shares), minus(misses, last_misses))
        jacobian = tuple(
            where(is_nan(last_shares[0]), *pair) for pair in zip(free_space, updated, strict=True)
        )
        error = abs(misses[0]) + abs(misses[1])
        following = *_better_shares(shares, misses, jacobian), *shares, *misses, *jacobian
        return ~(error >= _BURN_TOLERANCE), following, where(error < _BURN_TOLERANCE, size1 + size2, math.nan)

    return iterate(step, (*guess, *[math.nan] * 8), _ITERATIONS)


def _broyden_update(jacobian: Components, move: Components, change: Components) -> Components:
    """Of a 2 × 2 matrix, row after row."""
    inverse_square = 1 / dot(move, move)
    rows = zip((jacobian[:2], jacobian[2:]), change, strict=True)
    upper, lower = (mix(1.0, row, (seen - dot(row, move)) * inverse_square, move) for row, seen in rows)
    return upper + lower


def _better_shares(shares: Components, misses: Components, jacobian: Components) -> Components:
    j11, j12, j21, j22 = jacobian
    inverse_determinant = 1 / (j11 * j22 - j12 * j21)
    first = maximum(shares[0] + (j12 * misses[1] - j22 * misses[0]) * inverse_determinant, 0)
    last = maximum(shares[1] + (j21 * misses[0] - j11 * misses[1]) * inverse_determinant, 0)
    shrink = 1 / maximum(first + last, 1)  # the burns may not overlap
    return first * shrink, last * shrink


def min_days(
    origin: Components,
    target: Components,
    depart_mjd: Lanes,
    mass_kg: Lanes,
    thrust: Lanes,
    exhaust_speed: Lanes,
    longest_days: Lanes,
) -> tuple[Lanes, Lanes]:
    """MINTA2: (status, the days at which the MIMA2 between two orbit rows rises to this mass).

    The secant method on logarithms, in which a short hop's MIMA2 is a line of slope 2. A window of
    feasible durations that is narrower than the stride can be missed.
    """
    start = state_on_orbit(origin, depart_mjd)
    longest = log(where(is_positive(mass_kg) & is_positive(longest_days), longest_days, math.nan))

    def step(log_days: Lanes, low: Lanes, high: Lanes, before: Lanes, last_margin: Lanes) -> Step[Components]:
        days = minimum(exp(log_days), longest_days)
        arrive_mjd = depart_mjd + days
        end = state_on_orbit(target, arrive_mjd)
        status, hop, _ = hop_of_states(start, end, (arrive_mjd - depart_mjd) * TIME_PER_DAY)
        limit_status, heaviest_kg, _ = mima2_limit(hop, thrust, exhaust_speed)
        status = where(status.equals(OK), limit_status, status)
        # Aims a little long, so that the answer is itself feasible.
        margin = where(status.equals(OK), log(heaviest_kg / mass_kg) - _MINTA_TOLERANCE, -math.inf)
        found = (abs(margin) < _MINTA_TOLERANCE) | ((margin > 0) & (days < _MINTA_SHORTEST_DAYS))
        outcome = where(found, OK, where((margin < 0) & (log_days >= longest), NO_SOLUTION, NOT_CONVERGED))
        outcome = where(status.equals(BAD_INPUT), BAD_INPUT, outcome)
        low, high = where(margin < 0, log_days, low), where(margin < 0, high, log_days)
        slope = (margin - last_margin) / (log_days - before)
        move = -margin / where(is_positive(slope), slope, 2.0)
        better = minimum(log_days + maximum(minimum(move, _MINTA_STRIDE), -3 * _MINTA_STRIDE), longest)
        following = (
            where(is_between(low, better, high), better, 0.5 * (low + high)),
            low,
            high,
            log_days,
            margin,
        )
        return ~outcome.equals(NOT_CONVERGED), following, (outcome, where(found, days, math.nan))

    first = minimum(longest, math.log(_MINTA_FIRST_DAYS))
    status, days = iterate(step, (first, -math.inf, math.inf, math.nan, math.nan), _ITERATIONS)
    return status, days
