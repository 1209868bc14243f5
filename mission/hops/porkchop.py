"""One leg's exact final mass over a grid of departures and flight times, and the choice of that grid."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.leg.search import MAX_TURNS
from ...kernels.orbits.ephemeris import SEMI_MAJOR_AXIS
from ...kernels.units import SPEED_UNIT_KMS, TIME_PER_DAY, YEAR_DAYS
from ..problem.rules import Rules
from . import any_leg
from .batch import Hops

Range = tuple[float, float]

_SYNODIC_PERIODS, _MIN_SPAN_DAYS = 2.0, 2 * YEAR_DAYS
_SCOUTED_DEPARTURES, _FIRST_SCOUTED_DAYS, _SCOUTING_STRIDE = 32, 10.0, 1.25
_USEFUL_SHARE = 0.4  # of the ship's mass, on arrival
# The flight times run from a share of the quickest useful one to beyond Hohmann's, within multiples of it.
_SHORTEST_SHARE, _HOHMANN_MULTIPLE, _LONGEST_MULTIPLES = 0.7, 1.5, (2.2, 5.0)
_ROUND_DAYS = 10


@dataclass(frozen=True, eq=False)
class Porkchop:
    depart_mjd: Floats
    flight_days: Floats
    statuses: Ints  # [departure, flight time], as are the next two
    final_masses_kg: Floats  # NaN where the leg is not feasible
    delta_vs_kms: Floats

    @property
    def best(self) -> tuple[int, int] | None:
        """The cell with the most mass, if any is feasible."""
        if np.isnan(self.final_masses_kg).all():
            return None
        return divmod(int(np.nanargmax(self.final_masses_kg)), len(self.flight_days))


def solve_grid(
    hop: Hops,
    mass_kg: float,
    rules: Rules,
    depart_mjd: Floats,
    flight_days: Floats,
    on_departure: Callable[[], object] = lambda: None,
) -> Porkchop:
    """The hop gives the two orbits and the excess speeds."""
    shape = len(depart_mjd), len(flight_days)
    statuses, finals_kg = np.empty(shape, np.int64), np.empty(shape)
    copies, masses_kg = hop.take(np.zeros(len(flight_days), np.int64)), np.full(len(flight_days), mass_kg)
    for row, mjd in enumerate(depart_mjd):
        hops = copies._replace(depart_mjd=np.full(copies.size, mjd)).lasting(flight_days)
        legs = any_leg.solve(
            any_leg.posed_legs(hops, masses_kg, rules.engine.thrust, rules.engine.exhaust_speed)
        )
        statuses[row], finals_kg[row] = legs["status"], legs["final_mass_kg"]
        on_departure()
    delta_vs_kms = rules.engine.exhaust_speed * SPEED_UNIT_KMS * np.log(mass_kg / finals_kg)
    return Porkchop(depart_mjd, flight_days, statuses, finals_kg, delta_vs_kms)


def longest_flight_days(hop: Hops) -> float:
    """That the solver takes on."""
    return MAX_TURNS * math.tau / hop.mean_motions.max()


def sensible_ranges(
    hop: Hops, mass_kg: float, rules: Rules, departures: Range | None, days: Range | None
) -> tuple[Range, Range]:
    """(the departures, the flight times): as they are given, or else as a coarse scan finds them."""
    scouted_mjd = np.linspace(*(departures or _two_alignments(hop, rules)), _SCOUTED_DEPARTURES)

    def masses_kg(flight_days: Floats) -> Floats:
        return solve_grid(hop, mass_kg, rules, scouted_mjd, flight_days).final_masses_kg

    days = days or _flight_range(hop, rules, masses_kg, _USEFUL_SHARE * mass_kg)
    if departures is None:
        feasible = np.flatnonzero(np.isfinite(masses_kg(np.linspace(*days, 4)[1:3])).any(axis=1))
        ends = (feasible[[0, -1]] + [-1, 1]).clip(0, len(scouted_mjd) - 1) if len(feasible) else [0, -1]
        departures = math.ceil(scouted_mjd[ends[0]]), math.floor(scouted_mjd[ends[1]])
    return departures, days


def _two_alignments(hop: Hops, rules: Rules) -> Range:
    """From the start of the mission's window, and inside it. Neighbours take longer than that to line up."""
    synodic_days = math.tau / max(np.ptp(hop.mean_motions), 1e-9)
    span_days = max(_SYNODIC_PERIODS * synodic_days, _MIN_SPAN_DAYS)
    return rules.start_mjd, min(rules.start_mjd + span_days, rules.end_mjd)


def _flight_range(hop: Hops, rules: Rules, masses_kg: Callable[[Floats], Floats], useful_kg: float) -> Range:
    axis = hop.orbits[[*hop.origins, *hop.targets], SEMI_MAJOR_AXIS].mean()
    hohmann_days, limit_days = math.pi * axis**1.5 / TIME_PER_DAY, longest_flight_days(hop)
    window_days, quickest_days = min(rules.end_mjd - rules.start_mjd, limit_days), math.inf
    for step in range(math.ceil(math.log(window_days / _FIRST_SCOUTED_DAYS, _SCOUTING_STRIDE))):
        days = _FIRST_SCOUTED_DAYS * _SCOUTING_STRIDE**step
        found_kg = masses_kg(np.array([days]))
        quickest_days = min(quickest_days, days) if np.isfinite(found_kg).any() else quickest_days
        if (found_kg > useful_kg).any():
            quickest_days = days
            break
    if quickest_days == math.inf:
        return _rounded(window_days / _ROUND_DAYS, window_days, limit_days)
    longest_days = np.clip(_HOHMANN_MULTIPLE * hohmann_days, *np.multiply(_LONGEST_MULTIPLES, quickest_days))
    return _rounded(_SHORTEST_SHARE * quickest_days, longest_days, limit_days)


def _rounded(shortest_days: float, longest_days: float, limit_days: float) -> Range:
    longest_days = min(_ROUND_DAYS * math.ceil(longest_days / _ROUND_DAYS), limit_days)
    return min(
        max(_ROUND_DAYS * (shortest_days // _ROUND_DAYS), _ROUND_DAYS / 2), longest_days / 2
    ), longest_days
