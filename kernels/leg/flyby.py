"""The exact fuel-optimal pair of legs on either side of a fly-by, at fixed epochs.

It is the iteration of `solver`, on two workspaces that share one dual (`flyby_dual`). Solving the legs apart
would not do: the one between the planets often coasts, and its cost is then a cone in the excess velocity.
The excess velocities at the fly-by sit in the workspaces' columns for them, with a cap of 0.
"""

import math
from typing import NamedTuple

from ..arrays import Floats, State
from ..jit import hot_kernel, kernel
from ..orbits.ephemeris import orbit_state
from ..status import NO_SOLUTION, NOT_CONVERGED, OK
from ..units import TIME_PER_DAY
from .dynamics import burn, shoot, squared_gaps
from .flyby_dual import Passage, couple, maximise_joint_dual, outgoing_velocity
from .flyby_vectors import dot, mix, put_vector, vector_at
from .gradients import summarise
from .guess import start_warm
from .linear import linearise, sweep_moves
from .solver import advance, prepare, propose
from .workspace import Accuracy, Craft, Workspace

_ITERATIONS = 120
_FIRST_SMOOTHING, _SHARPENING = 0.5, 3.0
_DUAL_SHARE_OF_TOLERANCE, _DUAL_SHARE_OF_GAP = 0.1, 1e-3
_LONGEST_MOVE = 0.4  # of a node in one iteration, over its distance from the Sun
_LONGEST_SWERVE = 0.3  # of either excess velocity in one iteration, over its size
# The stiffness stands in for the curvature that the linear fly-by lacks. It grows if the legs do not settle.
_FIRST_STIFFNESS, _STIFFENING = 2.0, 4.0
_PATIENCE, _RESTLESS_MOVE = 16, 1e-3
# The pair's thrust ratio leans to the leg of the larger primers. A plain mean would let an easy leg hide that
# the other is at the engine's limit, and the larger thrust ratio would forbid full thrust on a leg that has a
# choice.
_DOMINANCE = 4
_DIVERGED_GAP = 20.0
_HOPELESS_THRUST_RATIO, _HOPELESS_AFTER = 3.0, 4  # iterations
_TINY = 1e-30

Gradients = tuple[float, float, float, float]


class Pair(NamedTuple):
    """As `workspace.Leg`, for both legs together. Gradients are over the three epochs, then the mass."""

    status: int
    flyby_mass_kg: float
    final_mass_kg: float
    delta_v_gradients: Gradients
    thrust_ratio: float
    thrust_ratio_gradients: Gradients
    peak_primer: float


@hot_kernel
def _failure(status: int) -> Pair:
    nothing = (0.0, 0.0, 0.0, 0.0)
    return Pair(status, 0.0, 0.0, nothing, math.inf, nothing, math.inf)


@hot_kernel
def _place_velocities(passage: Passage, first: Workspace, second: Workspace) -> None:
    incoming, aim = vector_at(passage.variables, 0, 0), vector_at(passage.variables, 0, 1)
    put_vector(first.controls, 0, first.segments + 1, mix(-1.0, incoming, 0.0, incoming))
    put_vector(second.controls, 0, second.segments, outgoing_velocity(incoming, aim, passage.tightness))


@hot_kernel
def _swerve(passage: Passage, second: Workspace) -> float:
    """Hands the outgoing velocity's change to the second leg; returns the larger change over the speed."""
    incoming, change = vector_at(passage.variables, 0, 0), vector_at(passage.changes, 0, 0)
    outgoing = (0.0, 0.0, 0.0)
    for index in range(6):
        gradient = vector_at(passage.jacobian, 0, index)
        outgoing = mix(1.0, outgoing, passage.changes[index % 3, index // 3], gradient)
    put_vector(second.changes, 0, second.segments, outgoing)
    return math.sqrt(max(dot(change, change), dot(outgoing, outgoing)) / dot(incoming, incoming))


@hot_kernel
def _available(work: Workspace) -> float:
    """The denominator of a leg's thrust ratio."""
    total = _TINY
    for k in range(work.segments):
        primer = vector_at(work.primers, 0, k)
        total += work.caps[k] * math.sqrt(dot(primer, primer))
    return total


@hot_kernel
def _summarise_pair(
    passage: Passage,
    first: Workspace,
    second: Workspace,
    exhaust_speed: float,
    share: float,
    thrust_ratio: float,
) -> Pair:
    """By the envelope theorem the gradients are the sums of the legs', at fixed excess velocities."""
    first_days, second_days = first.arrive_mjd - first.depart_mjd, second.arrive_mjd - second.depart_mjd
    one = summarise(first, first_days * TIME_PER_DAY / first.segments, thrust_ratio)
    two = summarise(second, second_days * TIME_PER_DAY / second.segments, thrust_ratio)
    weight, mass_kg = passage.weight, first.masses[0]
    thrust_ratios = (
        share * one.thrust_ratio_gradients[0],
        share * one.thrust_ratio_gradients[1] + (1 - share) * two.thrust_ratio_gradients[0],
        (1 - share) * two.thrust_ratio_gradients[1],
        thrust_ratio / mass_kg,
    )
    gradients = (
        weight * one.delta_v_gradients[0],
        weight * one.delta_v_gradients[1] + two.delta_v_gradients[0],
        two.delta_v_gradients[1],
        weight * one.delta_v_gradients[2] + two.delta_v_gradients[2] * one.final_mass_kg / mass_kg,
    )
    if thrust_ratio > 1:  # the delta-v is that of an engine just strong enough, which never rests
        delta_v = exhaust_speed * math.log(mass_kg / two.final_mass_kg)
        scale, per_day = delta_v / thrust_ratio, delta_v / (first_days + second_days)
        gradients = (
            scale * thrust_ratios[0] - per_day,
            scale * thrust_ratios[1],
            scale * thrust_ratios[2] + per_day,
            0.0,
        )
    peak = max(one.peak_primer, two.peak_primer)
    return Pair(OK, one.final_mass_kg, two.final_mass_kg, gradients, thrust_ratio, thrust_ratios, peak)


@hot_kernel
def _fly(
    work: Workspace, origin: State, target: State, mass_kg: float, craft: Craft, step_rad: float
) -> float:
    """Flies and linearises one leg; returns its squared gaps."""
    span = (work.arrive_mjd - work.depart_mjd) * TIME_PER_DAY / work.segments
    burn(work, craft, mass_kg, span)
    shoot(work, span, step_rad)
    linearise(work, origin, target, span)
    return squared_gaps(work, origin, target)


@kernel
def optimal_pair(
    passage: Passage,
    first: Workspace,
    second: Workspace,
    orbits: Floats,
    epochs_mjd: Floats,
    mass_kg: float,
    craft: Craft,
    accuracy: Accuracy,
) -> Pair:
    """Between three orbits at three rising epochs. The craft's free excess speeds are at the outer ends.

    The workspaces hold either their last solution, or a guess at these epochs with `warm` cleared.
    """
    start, planet = orbit_state(orbits[0], epochs_mjd[0]), orbit_state(orbits[1], epochs_mjd[1])
    end = orbit_state(orbits[2], epochs_mjd[2])
    if first.warm and second.warm:
        start_warm(first, epochs_mjd[0], epochs_mjd[1])
        start_warm(second, epochs_mjd[1], epochs_mjd[2])
        smoothing = first.smoothing
    else:
        smoothing, first.smoothing = _FIRST_SMOOTHING, accuracy.smoothing
    first.depart_mjd, first.arrive_mjd, first.warm = epochs_mjd[0], epochs_mjd[1], 0
    second.depart_mjd, second.arrive_mjd, second.warm = epochs_mjd[1], epochs_mjd[2], 0
    prepare(first, craft.departure_excess_speed, 0.0)
    prepare(second, 0.0, craft.arrival_excess_speed)
    passage.stiffness = _FIRST_STIFFNESS

    damping, share, thrust_ratio, sharp = 1.0, 0.0, 0.0, False
    for iteration in range(_ITERATIONS):
        _place_velocities(passage, first, second)
        gap = _fly(first, start, planet, mass_kg, craft, accuracy.step_rad)
        gap = math.sqrt(
            gap + _fly(second, planet, end, first.masses[first.segments], craft, accuracy.step_rad)
        )
        if sharp and gap < accuracy.tolerance:
            first.warm = second.warm = 1
            return _summarise_pair(passage, first, second, craft.exhaust_speed, share, thrust_ratio)
        if not gap < _DIVERGED_GAP:
            break
        passage.weight = second.prices[0]
        couple(passage, second)
        tolerance = max(_DUAL_SHARE_OF_TOLERANCE * accuracy.tolerance, _DUAL_SHARE_OF_GAP * gap)
        maximise_joint_dual(passage, first, second, smoothing, tolerance)

        first_damping, first_thrust_ratio = propose(first, craft.exhaust_speed, damping)
        second_damping, second_thrust_ratio = propose(second, craft.exhaust_speed, damping)
        ratio = _available(second) / (passage.weight * _available(first))
        share = 1 / (1 + ratio)
        thrust_ratio = second_thrust_ratio + (first_thrust_ratio - second_thrust_ratio) / (
            1 + ratio**_DOMINANCE
        )
        if not abs(thrust_ratio) < (_HOPELESS_THRUST_RATIO if iteration >= _HOPELESS_AFTER else math.inf):
            return _failure(NO_SOLUTION)
        sharp = smoothing == first.smoothing
        swerve = _swerve(passage, second)
        move = max(sweep_moves(first), sweep_moves(second))
        # The asteroid's leg is the long one, where the overshoot arises.
        damping = second_damping if craft.departure_excess_speed > 0 else first_damping
        damping = min(damping if sharp else 1.0, _LONGEST_MOVE / move, _LONGEST_SWERVE / swerve)
        advance(first, damping)
        advance(second, damping)
        for column in range(2):
            for c in range(3):
                passage.variables[c, column] += damping * passage.changes[c, column]
        if (iteration + 1) % _PATIENCE == 0:
            passage.stiffness *= _STIFFENING
            if move > _RESTLESS_MOVE:
                first.smoothing = min(first.smoothing * _SHARPENING, _FIRST_SMOOTHING)
        smoothing = max(first.smoothing, smoothing / _SHARPENING if move < _LONGEST_MOVE else smoothing)
    return _failure(NOT_CONVERGED)
