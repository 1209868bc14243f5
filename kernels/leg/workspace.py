"""The types of the exact leg: what it is given, what it works in, and what it returns."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from ..arrays import Vector
from ..jit import hot_kernel
from ..simd.pack_type import LANES, cgutils, extending
from ..simd.packs import load, store

MAX_SEGMENTS = 128
_COLUMNS = MAX_SEGMENTS + LANES  # room for the last node and the two excess velocities
_PACK_BYTES = 8 * LANES

# A table has a column for each segment or node. With n segments, columns n and n + 1 of the controls are the
# excess velocities at departure and at arrival. Kernels go through whole packs of columns, and mask the rest.
_SOLUTION_TABLES: list[Any] = [
    ("nodes", float, (6, _COLUMNS)),  # the state at the start of each segment, and the last state
    ("controls", float, (3, _COLUMNS)),  # delta-v
    ("prices", float, _COLUMNS),  # of delta-v: under 1, since burning lightens the rest of the leg
    ("throttle_limits", float, _COLUMNS),  # 0 forces a segment to coast
    ("switches", float, _COLUMNS),  # from −1 for a coast to 1 for full thrust
    ("masses", float, _COLUMNS),
    ("forces", float, (3, _COLUMNS)),
]
_SOLUTION_NUMBERS: list[Any] = [
    ("multiplier", float, 6),
    ("depart_mjd", float),
    ("arrive_mjd", float),
    ("smoothing", float),  # the accuracy's, or more if the leg would not settle with that
    ("segments", np.int64),  # set by the caller
    ("warm", np.int64),  # whether it holds a solution; clear it to start another leg
]
_WORKING_TABLES: list[Any] = [
    ("flows", float, _COLUMNS),  # kg in unit time
    ("caps", float, _COLUMNS),  # the largest size of each control
    ("ends", float, (6, _COLUMNS)),  # where the segment before each node arrives
    # The linearisation.
    ("node_gravity_gradients", float, (9, _COLUMNS)),  # the gravity gradient, times the time that it acts for
    ("middle_gravity_gradients", float, (9, _COLUMNS)),
    ("sweep", float, (6, _COLUMNS * LANES)),  # the adjoints, as they are found
    ("adjoints", float, (6, 6, _COLUMNS)),  # [component, row] of the transition matrix to the leg's end
    ("gains", float, (3, 6, _COLUMNS)),  # of the final state, for each component of a control
    ("grams", float, (21, _COLUMNS)),  # the triangle of G Gᵀ
    ("misses", float, (6, _COLUMNS)),  # what the gap at each node does to the final state
    # The dual problem.
    ("primers", float, (3, _COLUMNS)),
    ("sizes", float, _COLUMNS),  # of the primers
    ("offsets", float, _COLUMNS),  # of those from the prices
    ("switch_gradients", float, _COLUMNS),  # over the offsets
    ("across", float, _COLUMNS),  # size of the control over size of the primer
    ("along", float, _COLUMNS),  # the extra curvature in the primer's own direction
    ("benefits", float, _COLUMNS),  # the cost saved by each control, over and above its price
    ("changes", float, (3, _COLUMNS)),  # from the controls to those that the dual proposes
    ("moves", float, (6, _COLUMNS)),  # of the nodes, likewise
    ("responses", float, (3, _COLUMNS)),  # of a result to each primer
    ("leads", float, _COLUMNS),  # in a guess, the longitude of one orbit ahead of the other
    ("shares", float, _COLUMNS),  # and the weight of that other
]
_WORKING_NUMBERS: list[Any] = [
    ("hessian", float, (6, 6)),
    ("needed", float, 6),  # the change of final state that the controls must add up to
    ("gradient", float, 6),
    ("step", float, 6),
    ("staleness", float),  # how far the nodes have moved since the gains were found
    ("columns", np.int64),  # of the controls that are in use
]

#: What is kept of a leg. It is also the next warm start.
SOLUTION = np.dtype(_SOLUTION_TABLES + _SOLUTION_NUMBERS, align=True)
#: That, and all that the solver needs on the way.
WORKSPACE = np.dtype(_SOLUTION_TABLES + _WORKING_TABLES + _SOLUTION_NUMBERS + _WORKING_NUMBERS, align=True)
Workspace = Any  # a record of either type, whose fields kernels read as attributes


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
    """Gradients are for a day's later departure, a day's later arrival, and a kg more at the start.

    `thrust_ratio` is the mean throttle weighted by the primer. It is a lower bound on the thrust needed over
    the thrust available, and becomes exact towards 1. Above 1 the leg is impossible.
    """

    status: int
    final_mass_kg: float
    delta_v_gradients: Vector
    thrust_ratio: float
    thrust_ratio_gradients: Vector
    peak_primer: float  # the thrust is legal up to `dual.ELASTIC_PRIMER`


@extending.intrinsic  # type: ignore[untyped-decorator]
def blank_record(_typing_context: Any, dtype: Any) -> Any:
    """`blank_record(dtype)`: on the kernel's stack, and aligned so that no pack straddles two cache lines."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        with builder.goto_entry_block():
            record = builder.alloca(ir.ArrayType(ir.IntType(8), dtype.dtype.size))
        record.align = _PACK_BYTES
        cgutils.memset(builder, record, ir.IntType(64)(dtype.dtype.size), 0)
        return record

    return dtype.dtype(dtype), generate


@hot_kernel
def copy_solution(source: Workspace, destination: Workspace) -> None:
    for k in range(0, min(source.segments, MAX_SEGMENTS) + 2, LANES):
        store(destination.nodes, k, load(source.nodes, k))
        store(destination.controls, k, load(source.controls, k))
        store(destination.prices, k, load(source.prices, k))
        store(destination.throttle_limits, k, load(source.throttle_limits, k))
        store(destination.switches, k, load(source.switches, k))
        store(destination.masses, k, load(source.masses, k))
        store(destination.forces, k, load(source.forces, k))
    for row in range(6):
        destination.multiplier[row] = source.multiplier[row]
    destination.depart_mjd, destination.arrive_mjd = source.depart_mjd, source.arrive_mjd
    destination.smoothing, destination.segments = source.smoothing, source.segments
    destination.warm = source.warm
