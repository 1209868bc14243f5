"""The best leg between any two orbits, with no warm start: it tries each number of turns that could win.

It shoots and linearises as `solver` does. It gives no gradients, stops early on a leg that is beyond the
engine, and steadies a long leg by a proximal term, which unlike smoothing costs no propellant.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, State
from ..jit import kernel
from ..orbits.ephemeris import ECCENTRICITY, MEAN_MOTION, ORBIT_COLUMNS, SEMI_MAJOR_AXIS, orbit_state
from ..status import BAD_INPUT, NO_SOLUTION, NOT_CONVERGED, OK
from ..units import TIME_PER_DAY
from .dual import keep_primers, maximise_dual, start_dual
from .dynamics import burn, shoot, squared_gaps
from .guess import start_cold
from .linear import linearise, sweep_moves
from .proximal import propose_near
from .solver import advance, prepare, propose
from .spiral import joining_elements, nearest_spiral, place_nodes, rough_delta_v
from .workspace import MAX_SEGMENTS, WORKSPACE, Craft, Workspace, blank_record

#: One leg to solve, and its result. The two orbits should lie near the plane z = 0, and be prograde.
LEG = np.dtype(
    [
        ("origin_orbit", float, ORBIT_COLUMNS),
        ("target_orbit", float, ORBIT_COLUMNS),
        ("depart_mjd", float),
        ("arrive_mjd", float),
        ("mass_kg", float),
        ("thrust", float),
        ("exhaust_speed", float),
        ("departure_excess_speed", float),
        ("arrival_excess_speed", float),
        ("segments", np.int64),  # the least that are wanted, and then those that were used
        ("status", np.int64),  # OK only if the engine can fly it
        ("final_mass_kg", float),
        ("thrust_ratio", float),  # as in `workspace.Leg`, but rough when it is far from 1
    ],
    align=True,
)

SHORT_SWEEP_RAD = 2.5  # of the faster orbit: up to here the linearisation is close to the truth
SHORT_BURN_SHARE = 0.6  # of the ship's mass, if the engine never rested
MAX_TURNS = 32  # of the faster orbit, which leaves four segments to a turn

_SEGMENT_RAD, _SEGMENT_BLOCK = 0.1, 8
_ROUND_ECCENTRICITY = 0.3
_MIN_KEPT_SHARE = 0.01  # of the ship's mass: no ship is all propellant, and errors grow as it vanishes
_SEGMENTS_LOSS = 5e-4  # of the ship's mass: the most that a short leg loses for want of more segments
_CLOSE_CALL, _CLOSE_CALL_SEGMENTS = 0.01, 48  # for a thrust ratio this near to 1
_SURELY_FLYABLE_THRUST_RATIO = 0.998
_SPIRALS, _WORTH_A_TRY, _MIN_TRUE_SHARE = 7, 1.6, 0.5  # ratios to a rough delta-v
_SMOOTHINGS = (0.2, 0.02)  # of the first iterations, which need no last controls
_ITERATIONS, _CLOSING_ITERATION = 150, 100
_STIFFNESS_PER_MOVE, _MAX_STIFFNESS = 10.0, 1e8
_RELAXING, _STIFFENING, _CLOSING = 1.5, 2.0, 3.0  # factors on the stiffness
_TRUSTED_MOVE, _LONGEST_MOVE = 0.2, 0.25  # of a node, over its distance from the Sun
_RESTLESS_DAMPING, _MIN_DAMPING = 0.8, 0.3
_DUAL_SHARE_OF_TOLERANCE, _DUAL_SHARE_OF_GAP = 0.3, 0.1
_DIVERGED_GAP, _HOPELESS_THRUST_RATIO, _HOPELESS_AFTER = 20.0, 3.0, 3
_ABSURD_THRUST_RATIO = 100.0  # after a sane one, it is the mark of a path that has fallen into the Sun
_THRUST_RATIO_DOUBT = 3.0  # times the move and the lag of the masses
_THRUST_ROUNDING, _MAX_BURNT_SHARE = 5e-6, 0.999
_STEP_BURN_SHARE, _MAX_BURNING_STEPS = 0.002, 100


class _Effort(NamedTuple):
    step_rad: float
    tolerance: float
    lag: float  # the most that the masses may still change, over the first
    saving: float  # the search ends when less than this share of the delta-v is left to save
    min_stiffness: float
    sure_thrust_ratio: float  # beyond this, and its doubt, a leg is given up
    hopeless_throttle: float  # likewise, before the first step
    is_polished: bool  # whether the best result is always taken on to the accuracy of a flight
    first_iteration: int = 0


_QUICK = _Effort(0.08, 2e-6, 1e-3, 1e-3, 0.2, 1 + _CLOSE_CALL, 1.6, False)
_THOROUGH = _Effort(0.08, 1e-6, 3e-4, 1e-5, 0.02, 1.1, 30.0, True)
_POLISH = _Effort(0.005, 1e-10, 1e-6, math.inf, 30.0, 1.1, math.inf, True, len(_SMOOTHINGS))


class _Ends(NamedTuple):
    origin: State
    target: State
    mass_kg: float
    craft: Craft
    duration: float


@kernel
def _least_energy_throttle(work: Workspace, exhaust_speed: float) -> float:
    """Its root mean square, or up to 27% more, from the multiplier that `start_dual` leaves.

    The first caps are for a ship that keeps its mass, so they are raised to those of one that never rests.
    """
    energy = capacity = 0.0
    for row in range(6):
        energy += work.multiplier[row] * work.needed[row]
    for k in range(work.columns):
        capacity += work.caps[k]
    share = min(capacity / exhaust_speed, _MAX_BURNT_SHARE)
    return energy / (capacity / share * -math.log1p(-share))


@kernel
def _peak_thrust(work: Workspace) -> float:
    forces, peak = work.forces, 0.0
    for k in range(work.segments):
        peak = max(peak, forces[0, k] ** 2 + forces[1, k] ** 2 + forces[2, k] ** 2)
    return math.sqrt(peak)


@kernel
def _converge(work: Workspace, ends: _Ends, effort: _Effort) -> tuple[int, float]:
    """Gives (status, thrust ratio). The stiffness rises after a long or a restless step, and to finish."""
    origin, target, mass_kg, craft, duration = ends
    span, step_rad = duration / work.segments, effort.step_rad
    if effort.first_iteration:  # the mass too must change little in a step
        burning = _STEP_BURN_SHARE * work.masses[work.segments] * craft.exhaust_speed / _peak_thrust(work)
        step_rad = min(step_rad, max(burning, span / _MAX_BURNING_STEPS))
    stiffness, thrust_ratio, closing = effort.min_stiffness, math.inf, False
    for iteration in range(effort.first_iteration, _ITERATIONS):
        lag = burn(work, craft, mass_kg, span)
        shoot(work, span, step_rad)
        gap = math.sqrt(squared_gaps(work, origin, target))
        if closing and gap < effort.tolerance and lag < effort.lag:
            return OK, thrust_ratio
        if not gap < _DIVERGED_GAP:
            break
        linearise(work, origin, target, span)
        if iteration == 0:
            start_dual(work, _SMOOTHINGS[0])
            throttle = _least_energy_throttle(work, craft.exhaust_speed)
            if throttle > effort.hopeless_throttle:
                return NO_SOLUTION, throttle
        elif work.staleness == 0:
            keep_primers(work)
        slack = max(_DUAL_SHARE_OF_TOLERANCE * effort.tolerance, _DUAL_SHARE_OF_GAP * gap)
        if iteration < len(_SMOOTHINGS):
            maximise_dual(work, _SMOOTHINGS[iteration], slack)
            (damping, thrust_ratio), saving = propose(work, craft.exhaust_speed, 1.0), math.inf
        else:
            damping, thrust_ratio, saving = propose_near(work, craft.exhaust_speed, stiffness, slack)
        move = sweep_moves(work)
        if not (
            abs(thrust_ratio) < (_ABSURD_THRUST_RATIO if iteration > _HOPELESS_AFTER else math.inf)
            and move < math.inf
        ):
            break
        doubt = _THRUST_RATIO_DOUBT * (move + lag) if iteration else math.inf
        if thrust_ratio > effort.sure_thrust_ratio + doubt or (
            thrust_ratio > _HOPELESS_THRUST_RATIO and iteration >= _HOPELESS_AFTER
        ):
            return NO_SOLUTION, thrust_ratio
        advance(work, min(1.0, _LONGEST_MOVE / move))
        closing = closing or saving < effort.saving or iteration >= _CLOSING_ITERATION
        if iteration < len(_SMOOTHINGS):
            stiffness = _STIFFNESS_PER_MOVE * move / min(max(thrust_ratio, 1e-4), 1.0)
        elif closing:
            stiffness *= _CLOSING
        elif move > _TRUSTED_MOVE:
            stiffness *= min(move / _TRUSTED_MOVE, _STIFFENING)
        else:
            stiffness /= max(damping, _MIN_DAMPING) if damping < _RESTLESS_DAMPING else _RELAXING
        stiffness = min(max(stiffness, effort.min_stiffness), _MAX_STIFFNESS)
    return NOT_CONVERGED, math.inf


@kernel
def _try(work: Workspace, leg: Any, ends: _Ends, effort: _Effort, thrusts: Floats) -> int:
    """From the guess in the workspace. The leg takes the result if it is its best so far."""
    n = work.segments
    prepare(work, ends.craft.departure_excess_speed, ends.craft.arrival_excess_speed)
    status, thrust_ratio = _converge(work, ends, effort)
    if status == OK and work.masses[n] < _MIN_KEPT_SHARE * leg.mass_kg:
        return NO_SOLUTION
    polish = effort.is_polished or len(thrusts) > 0 or thrust_ratio > _SURELY_FLYABLE_THRUST_RATIO
    if polish and status == OK and thrust_ratio < 1 and work.masses[n] > leg.final_mass_kg:
        status = _converge(work, ends, _POLISH)[0]
        if status == OK and _peak_thrust(work) > (1 + _THRUST_ROUNDING) * leg.thrust:
            status = NO_SOLUTION
    if status == OK and thrust_ratio >= 1:
        status = NO_SOLUTION
    if status != NOT_CONVERGED:
        leg.thrust_ratio = min(leg.thrust_ratio, thrust_ratio)
    if status == OK and work.masses[n] > leg.final_mass_kg:
        leg.status, leg.final_mass_kg, leg.segments = OK, work.masses[n], n
        for k in range(min(len(thrusts), n + 1)):
            for row in range(3):
                thrusts[k, row] = work.forces[row, k] if k < n else work.controls[row, n]
    return status


@kernel
def _brisk_motion(orbit: Floats) -> float:
    """The mean motion, raised for the perihelion of an orbit that is far from round."""
    nearness = max(1.0, (1 - _ROUND_ECCENTRICITY) / (1 - orbit[ECCENTRICITY]))
    return orbit[MEAN_MOTION] * nearness * math.sqrt(nearness)


@kernel
def _segments(leg: Any, sweep: float, burnable_kg: float) -> int:
    """A burn that ends inside a segment is spread over it, which wastes up to burnable / (2 n²)."""
    wanted = max(
        leg.segments, sweep / _SEGMENT_RAD, math.sqrt(burnable_kg / (2 * _SEGMENTS_LOSS * leg.mass_kg))
    )
    return _SEGMENT_BLOCK * math.ceil(min(wanted, MAX_SEGMENTS) / _SEGMENT_BLOCK)


@kernel
def _guess(work: Workspace, leg: Any, craft: Craft, segments: int) -> None:
    """The guess of `solver`, which takes the short way round."""
    work.segments = segments
    start_cold(work, leg.origin_orbit[:], leg.target_orbit[:], leg.depart_mjd, leg.arrive_mjd, craft)


@kernel
def _delta_v(leg: Any, final_mass_kg: float) -> float:
    return leg.exhaust_speed * math.log(leg.mass_kg / final_mass_kg) if final_mass_kg > 0 else math.inf


@kernel
def _try_short(work: Workspace, leg: Any, ends: _Ends, segments: int, thrusts: Floats) -> bool:
    """Whether that has settled it. A close call is solved again, on more segments."""
    for n in (segments, max(segments, _CLOSE_CALL_SEGMENTS)):
        leg.status, leg.final_mass_kg, leg.thrust_ratio = NO_SOLUTION, 0.0, math.inf
        _guess(work, leg, ends.craft, n)
        status = _try(work, leg, ends, _QUICK, thrusts)
        if status != NOT_CONVERGED and (abs(leg.thrust_ratio - 1) > _CLOSE_CALL or n >= _CLOSE_CALL_SEGMENTS):
            return True
    return False


@kernel
def _try_spirals(work: Workspace, leg: Any, ends: _Ends, n: int, capacity: float, thrusts: Floats) -> None:
    """The nearest spiral, those that could beat it, and then the dive at the Sun that `solver` may guess."""
    speeds = leg.departure_excess_speed, leg.arrival_excess_speed
    first = joining_elements(ends.origin, leg.target_orbit[SEMI_MAJOR_AXIS], speeds[0])
    last = joining_elements(ends.target, leg.origin_orbit[SEMI_MAJOR_AXIS], speeds[1])
    worth, first_status = math.inf, BAD_INPUT
    for rank in range(_SPIRALS + 1):
        spiral = nearest_spiral(first, last, ends.duration, rank % _SPIRALS)
        rough = rough_delta_v(spiral)
        if not (rough < worth if rank < _SPIRALS else leg.status != OK or speeds[0] + speeds[1] > 0):
            continue
        _guess(work, leg, ends.craft, n)
        if rank < _SPIRALS:
            place_nodes(work, spiral)
        status = _try(work, leg, ends, _THOROUGH, thrusts)
        first_status = status if first_status == BAD_INPUT else first_status
        worth = min(worth, capacity / _MIN_TRUE_SHARE)
        if status == OK:
            worth = min(worth, max(_WORTH_A_TRY * rough, _delta_v(leg, leg.final_mass_kg)))
    if leg.status != OK and first_status == NOT_CONVERGED:
        leg.status = NOT_CONVERGED


@kernel
def _search(work: Workspace, leg: Any, thrusts: Floats) -> None:
    origin = orbit_state(leg.origin_orbit[:], leg.depart_mjd)
    target = orbit_state(leg.target_orbit[:], leg.arrive_mjd)
    speeds, mass_kg = (leg.departure_excess_speed, leg.arrival_excess_speed), leg.mass_kg
    duration = (leg.arrive_mjd - leg.depart_mjd) * TIME_PER_DAY
    motion = max(leg.origin_orbit[MEAN_MOTION], leg.target_orbit[MEAN_MOTION])
    leg.status, leg.final_mass_kg, leg.thrust_ratio = BAD_INPUT, 0.0, math.inf
    finite = abs(mass_kg + sum(origin) + sum(target) + speeds[0] + speeds[1]) < math.inf
    if not (finite and 0 < motion * duration <= MAX_TURNS * math.tau and mass_kg > 0 and min(speeds) >= 0):
        return
    leg.status = NO_SOLUTION
    ends = _Ends(origin, target, mass_kg, Craft(leg.thrust, leg.exhaust_speed, *speeds), duration)
    burnable_kg = leg.thrust / leg.exhaust_speed * duration
    sweep = duration * max(_brisk_motion(leg.origin_orbit[:]), _brisk_motion(leg.target_orbit[:]))
    capacity, n = _delta_v(leg, mass_kg - burnable_kg), _segments(leg, sweep, burnable_kg)
    is_short = sweep < SHORT_SWEEP_RAD and burnable_kg < SHORT_BURN_SHARE * mass_kg
    settled = is_short and speeds[0] + speeds[1] == 0 and _try_short(work, leg, ends, n, thrusts)
    # To go the other way round in so short a time would take more than the orbital speed, whose cube is n.
    if not (settled and min(capacity, _delta_v(leg, leg.final_mass_kg)) ** 3 < motion):
        _try_spirals(work, leg, ends, n, capacity, thrusts)


@kernel
def search_legs(legs: Any, thrusts: Floats) -> None:
    """Solves an array of LEG. Beside any status but OK, the final mass is NaN.

    `thrusts` has no rows, or for one leg MAX_SEGMENTS + 1. It then gets the thrust on each segment, good to
    about a kilometre at the target, and after those the excess velocity at departure.
    """
    work = blank_record(WORKSPACE)
    for leg in legs:
        _search(work, leg, thrusts)
        if leg.status != OK:
            leg.final_mass_kg = math.nan
