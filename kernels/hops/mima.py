"""The kernels of the low-thrust hop models, whose mathematics is in `mima_formulas`.

Each takes a problem in every column of its arrays, solves as many as there are statuses, and allocates
nothing. Beside any status but OK the numbers are NaN. `hops` is [HOP_ROWS, problem]. Rows index `orbits`.
A negative exhaust speed makes every mass the mass at arrival, for planning backwards.
"""

from ..arrays import Floats, Ints
from ..jit import kernel
from ..orbits.ephemeris import ORBIT_COLUMNS
from ..simd.vector_calls import for_each_column
from .mima_formulas import ARC as ARC
from .mima_formulas import DURATION as DURATION
from .mima_formulas import FIRST_IMPULSE as FIRST_IMPULSE
from .mima_formulas import HOP_ROWS as HOP_ROWS
from .mima_formulas import LAST_IMPULSE as LAST_IMPULSE
from .mima_formulas import coasting_hop, hop_of_orbits, hop_of_states, mima2_limit, mima_limit, min_days

_hops = for_each_column(hop_of_states, rows=6)
_hops_between = for_each_column(hop_of_orbits, ORBIT_COLUMNS)
_mima = for_each_column(mima_limit, HOP_ROWS)
_mima2 = for_each_column(mima2_limit, HOP_ROWS)
_coasts = for_each_column(coasting_hop, HOP_ROWS)
_minta2 = for_each_column(min_days, ORBIT_COLUMNS)


@kernel
def fill_hops(
    origins: Floats,
    targets: Floats,
    durations: Floats | float,
    statuses: Ints,
    hops: Floats,
    impulsive_delta_vs: Floats,
) -> None:
    """The hops of less than one revolution between states."""
    _hops(len(statuses), (origins, targets, durations), (statuses, hops, impulsive_delta_vs))


@kernel
def fill_hops_between(
    orbits: Floats,
    origin_rows: Ints,
    target_rows: Ints,
    depart_mjd: Floats | float,
    arrive_mjd: Floats | float,
    statuses: Ints,
    hops: Floats,
    impulsive_delta_vs: Floats,
) -> None:
    """The same between orbits."""
    inputs = (orbits, origin_rows), (orbits, target_rows), depart_mjd, arrive_mjd
    _hops_between(len(statuses), inputs, (statuses, hops, impulsive_delta_vs))


@kernel
def fill_mima(
    hops: Floats, thrust: float, exhaust_speed: float, statuses: Ints, heaviest_kg: Floats, delta_vs: Floats
) -> None:
    """The maximum initial mass in free space, and its delta-v."""
    _mima(len(statuses), (hops, thrust, exhaust_speed), (statuses, heaviest_kg, delta_vs))


@kernel
def fill_mima2(
    hops: Floats, thrust: float, exhaust_speed: float, statuses: Ints, heaviest_kg: Floats, delta_vs: Floats
) -> None:
    """The maximum initial mass to first order about the arc, and its delta-v."""
    _mima2(len(statuses), (hops, thrust, exhaust_speed), (statuses, heaviest_kg, delta_vs))


@kernel
def fill_coast_delta_vs(
    hops: Floats,
    masses_kg: Floats | float,
    thrust: float,
    exhaust_speed: float,
    statuses: Ints,
    delta_vs: Floats,
) -> None:
    """The delta-v of burn, coast and burn; NO_SOLUTION for a ship heavier than the MIMA2."""
    _coasts(len(statuses), (hops, masses_kg, thrust, exhaust_speed), (statuses, delta_vs))


@kernel
def fill_minta2(
    orbits: Floats,
    origin_rows: Ints,
    target_rows: Ints,
    depart_mjd: Floats | float,
    masses_kg: Floats | float,
    thrust: float,
    exhaust_speed: float,
    longest_days: Floats | float,
    statuses: Ints,
    days: Floats,
) -> None:
    """The days at which the MIMA2 rises to each mass; NO_SOLUTION if it has not by `longest_days`."""
    origins, targets = (orbits, origin_rows), (orbits, target_rows)
    inputs = origins, targets, depart_mjd, masses_kg, thrust, exhaust_speed, longest_days
    _minta2(len(statuses), inputs, (statuses, days))
