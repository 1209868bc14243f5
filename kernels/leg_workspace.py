"""The types of the exact leg: what it is given, what it works in, and what it returns."""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Vector
from .jit import hot_kernel

MAX_SEGMENTS = 128
_COLUMNS = MAX_SEGMENTS + 8  # room for the last node and the two excess velocities, in whole cache lines

#: One record holds a leg. Its arrays have fixed shapes with the segment last, so that the compiler knows
#: every offset and vectorises loops over segments. With n segments, columns n and n + 1 of the controls
#: are the excess velocities at departure and at arrival.
WORKSPACE = np.dtype(
    [
        # The solution, which is also the next warm start.
        ("nodes", float, (6, _COLUMNS)),  # the state at the start of each segment, and the last state
        ("controls", float, (3, _COLUMNS)),  # delta-v
        ("prices", float, _COLUMNS),  # of delta-v: under 1, since burning lightens the rest of the leg
        ("throttle_limits", float, _COLUMNS),  # 0 forces a segment to coast
        ("masses", float, _COLUMNS),
        ("forces", float, (3, _COLUMNS)),
        ("flows", float, _COLUMNS),  # kg in unit time
        # The linearisation.
        ("ends", float, (6, _COLUMNS)),  # where each segment arrives from its node
        ("tides", float, (2, 4, _COLUMNS)),  # mean position and mean 1 / r³ of each half of a segment
        ("gains", float, (3, 6, _COLUMNS)),  # of the final state, for each component of a control
        ("caps", float, _COLUMNS),  # the largest size of each control
        ("adjoints", float, (6, 8)),  # [component, row] of the transition matrix to the end of the leg
        # The dual problem.
        ("primers", float, (3, _COLUMNS)),
        ("across", float, _COLUMNS),  # size of the control over size of the primer
        ("along", float, _COLUMNS),  # the extra curvature in the primer's own direction
        ("benefits", float, _COLUMNS),  # the cost saved by each control, over and above its price
        ("changes", float, (3, _COLUMNS)),  # from the controls to those that the dual proposes
        ("moves", float, (6, _COLUMNS)),  # of the nodes, likewise
        ("hessian", float, (6, 6)),
        ("needed", float, 6),  # the change of final state that the controls must add up to
        ("multiplier", float, 6),
        ("gradient", float, 6),
        ("step", float, 6),
        ("origin", float, 6),
        ("span", float),
        ("depart_mjd", float),
        ("arrive_mjd", float),
        ("smoothing", float),  # the accuracy's, or more if the leg would not settle with that
        ("segments", np.int64),  # set by the caller
        ("columns", np.int64),  # of the controls that are in use
        ("warm", np.int64),  # whether it holds a solution; clear it to start another leg
        ("iterations", np.int64),
    ],
    align=True,
)
Workspace = Any  # a WORKSPACE record, whose fields kernels read as attributes


class Craft(NamedTuple):
    """The engine, and the excess speed that is free at each end of the leg."""

    thrust: float
    exhaust_speed: float
    departure_excess_speed: float
    arrival_excess_speed: float


class Accuracy(NamedTuple):
    step_rad: float  # of the integrator, as an angle of a circular orbit
    tolerance: float  # on the norm of all the gaps between segments
    smoothing: float  # the width, in primer, of the switch from coast to full thrust


class Leg(NamedTuple):
    """Slopes are for a day's later departure, a day's later arrival, and a kg more at the start.

    `strain` is the mean throttle weighted by the primer. It is a lower bound on the thrust needed over the
    thrust available, and becomes exact towards 1. Above 1 the leg is impossible.
    """

    status: int
    final_mass_kg: float
    delta_v_slopes: Vector
    strain: float
    strain_slopes: Vector
    peak_primer: float  # the thrust is legal up to `leg_dual.ELASTIC_PRIMER`


@hot_kernel
def copy_solution(source: Workspace, destination: Workspace) -> None:
    for k in range(_COLUMNS):
        for c in range(6):
            destination.nodes[c, k] = source.nodes[c, k]
        for c in range(3):
            destination.controls[c, k], destination.forces[c, k] = source.controls[c, k], source.forces[c, k]
        destination.prices[k], destination.masses[k] = source.prices[k], source.masses[k]
        destination.throttle_limits[k] = source.throttle_limits[k]
    for row in range(6):
        destination.multiplier[row] = source.multiplier[row]
    destination.depart_mjd, destination.arrive_mjd = source.depart_mjd, source.arrive_mjd
    destination.smoothing, destination.segments = source.smoothing, source.segments
    destination.warm, destination.iterations = source.warm, source.iterations
