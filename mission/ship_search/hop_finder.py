"""Finds, times and flies hops by the thousand, for the beam search and for scaffolding.

A *stop* is a ship at an asteroid, which is a row of `orbits`; −1 stands for none. Its `merit` is in kg of
ore: a hop lowers it by its days and its delta-v, at the stop's own prices. Searching `FORWARDS`, a mass is
what is left. Searching `BACKWARDS`, it is what is needed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Flags, Floats, Ints
from ...kernels.hops.indicator import orbital_indicator, two_sided_indicator
from ...kernels.hops.mima import fill_minta2
from ...kernels.orbits.ephemeris import fill_states
from ...kernels.units import TIME_PER_DAY
from ..hops.analytic import mimas_kg
from ..hops.batch import Hops
from ..hops.models import heaviest_masses_kg, hop_masses_kg
from ..problem.rules import Rules

STOP_FIELDS = np.dtype(
    [
        ("asteroid", np.int64),
        ("mjd", np.float64),
        ("mass_kg", np.float64),
        ("origin", np.int64),  # the stop before it in the search
        ("origin_mass_kg", np.float64),
        ("hop_days", np.float64),
        ("limit_mjd", np.float64),  # that the hops which follow may not pass
        ("merit", np.float64),
        ("day_price", np.float64),
        ("delta_v_price", np.float64),
    ]
)
Stops = NDArray[Any]

FORWARDS, BACKWARDS = 1, -1
DEFAULT_HOP_MODEL = "analytic"
TYPICAL_HOP_DAYS = 160.0  # the duration that the orbital indicator assumes

_DELTA_V_PER_INDICATOR = 0.75  # the square of the two-sided form counts each impulse twice
_USABLE_THRUST = 0.97  # an estimate of the heaviest ship errs by a few per cent
_MIMA_DOUBT = 0.15  # MIMA alone decides when the mass is further from it than this share
_LONGEST_MINTA_DAYS = 500.0
_EXACT_EFFORT = 50
_CACHED_HOPS = 4096  # their Lambert arcs stay in the processor's cache


@dataclass(frozen=True, eq=False)
class HopFinder:
    """Lambert and MIMA settle most hops. The hop model decides near the thrust limit, and gives masses."""

    orbits: Floats
    rules: Rules
    hop_model: str

    @property
    def effort(self) -> int:
        """Roughly what a hop costs, in hops of the quick models."""
        return _EXACT_EFFORT if self.hop_model == "exact" else 1

    def indicators(self, stops: Stops, others: Ints, way: int) -> Floats:
        """The orbital indicator of each stop's others, as [stop, other]; infinite for none."""
        here, mjd = stops["asteroid"][:, None], stops["mjd"][:, None]
        duration = TYPICAL_HOP_DAYS * TIME_PER_DAY
        distances = orbital_indicator(self._states(here, mjd), self._states(others, mjd), duration, way)
        return np.where(others < 0, np.inf, distances)

    def indicated_delta_vs(self, origins: Ints, targets: Ints, depart_mjd: Floats) -> Floats:
        """By the two-sided indicator; infinite for no target. The arguments broadcast."""
        arrive_mjd = depart_mjd + TYPICAL_HOP_DAYS
        distances = two_sided_indicator(
            self._states(origins, depart_mjd),
            self._states(targets, depart_mjd),
            self._states(origins, arrive_mjd),
            self._states(targets, arrive_mjd),
            TYPICAL_HOP_DAYS * TIME_PER_DAY,
        )
        return np.where(np.isnan(distances), np.inf, _DELTA_V_PER_INDICATOR * distances)

    def min_days(self, stops: Stops, targets: Ints) -> Floats:
        """The MINTA2 from each stop to its target; NaN if there is none."""
        here, mjd, masses_kg = (np.ascontiguousarray(stops[name]) for name in ("asteroid", "mjd", "mass_kg"))
        thrust, exhaust_speed = _USABLE_THRUST * self.rules.engine.thrust, self.rules.engine.exhaust_speed
        statuses, days = np.empty(len(stops), np.int64), np.empty(len(stops))
        fill_minta2(
            self.orbits,
            here,
            targets,
            mjd,
            masses_kg,
            thrust,
            exhaust_speed,
            _LONGEST_MINTA_DAYS,
            statuses,
            days,
        )
        return days

    def cheapest(
        self, stops: Stops, others: Ints, days: Floats, way: int, waits_days: Floats | float = 0.0
    ) -> tuple[Ints, Stops]:
        """(the stops from which their other can be reached, the stops there) by the hops of best merit.

        The durations to try, and the waits before them, broadcast to [stop, choice].
        """
        fits = days + waits_days <= way * (stops["limit_mjd"] - stops["mjd"])[:, None]
        days = np.broadcast_to(days, fits.shape)
        far_mjd = stops["mjd"][:, None] + way * (days + waits_days)
        index = np.nonzero(fits)[0]
        hops = self._hops(stops["asteroid"][index], others[index], far_mjd[fits], days[fits], way)
        delta_vs = self._screened_delta_vs(stops, fits, hops, way)
        costs = _costs(stops, days, delta_vs)
        choices = costs.argmin(axis=1)
        found = np.flatnonzero(np.isfinite(costs[np.arange(len(stops)), choices]))
        best = found, choices[found]
        far = stops.take(found)
        far["origin"], far["origin_mass_kg"] = far["asteroid"], far["mass_kg"]
        far["asteroid"], far["mjd"], far["hop_days"] = others[found], far_mjd[best], days[best]
        far["mass_kg"] *= np.exp(-way * delta_vs[best] / self.rules.engine.exhaust_speed)
        far["merit"] -= costs[best]
        return found, far

    def fly(self, stops: Stops, way: int) -> None:
        """Corrects the screened masses and merits by the hop model; NaN where it refuses the hop."""
        hops = self._hops(stops["origin"], stops["asteroid"], stops["mjd"], stops["hop_days"], way)
        start_kg = stops["origin_mass_kg" if way == FORWARDS else "mass_kg"].copy()
        ratios = hop_masses_kg(self.hop_model, hops, start_kg, self.rules) / start_kg
        masses_kg = stops["origin_mass_kg"] * ratios**way
        saved_delta_vs = way * self.rules.engine.exhaust_speed * np.log(masses_kg / stops["mass_kg"])
        stops["merit"] += stops["delta_v_price"] * saved_delta_vs
        stops["mass_kg"] = masses_kg

    def _states(self, asteroids: Ints, epochs_mjd: Floats) -> Floats:
        shape = np.broadcast(asteroids, epochs_mjd).shape
        rows, all_mjd, states = np.empty(shape, np.int64), np.empty(shape), np.empty((6, *shape))
        rows[:], all_mjd[:] = asteroids, epochs_mjd
        fill_states(self.orbits, rows.ravel(), all_mjd.ravel(), states.reshape(6, rows.size))
        return states

    def _hops(self, near: Ints, far: Ints, far_mjd: Floats, days: Floats, way: int) -> Hops:
        """From the near end and the far end, as the search sees them."""
        near, far, far_mjd = np.ascontiguousarray(near), np.ascontiguousarray(far), far_mjd.copy()
        if way == FORWARDS:
            return Hops(self.orbits, near, far, far_mjd - days, far_mjd)
        return Hops(self.orbits, far, near, far_mjd, far_mjd + days)

    def _screened_delta_vs(self, stops: Stops, fits: Flags, hops: Hops, way: int) -> Floats:
        """[stop, choice], of which `hops` are those that fit. Infinite if impossible, or of no use."""
        index, days = np.nonzero(fits)[0], hops.days
        impulsive, heaviest_kg = self._lambert_and_mima(hops)
        burnt_kg = days * self.rules.engine.flow_kg_per_day  # with no coast
        needed_kg = (stops["mass_kg"][index] + (way == BACKWARDS) * burnt_kg) / _USABLE_THRUST
        loads = needed_kg / heaviest_kg
        delta_vs = self._loaded_delta_vs(impulsive, burnt_kg / heaviest_kg, loads)
        costs = stops["day_price"][index] * days + stops["delta_v_price"][index] * delta_vs
        possible = loads < 1 - _MIMA_DOUBT
        to_beat = _table(fits, costs, possible).min(axis=1)[index]
        doubtful = np.flatnonzero(~possible & (loads < 1 + _MIMA_DOUBT) & (costs < to_beat))
        heaviest_kg = heaviest_masses_kg(self.hop_model, hops.take(doubtful), self.rules)
        loads = needed_kg[doubtful] / heaviest_kg
        delta_vs[doubtful] = self._loaded_delta_vs(
            impulsive[doubtful], burnt_kg[doubtful] / heaviest_kg, loads
        )
        possible[doubtful] = loads <= 1
        return _table(fits, delta_vs, possible)

    def _lambert_and_mima(self, hops: Hops) -> tuple[Floats, Floats]:
        delta_vs, heaviest_kg = np.empty((2, hops.size))
        for first in range(0, hops.size, _CACHED_HOPS):
            part = slice(first, first + _CACHED_HOPS)
            arcs, delta_vs[part] = hops.take(part).arcs()
            heaviest_kg[part] = mimas_kg(arcs, self.rules, with_gravity=False)
        return delta_vs, heaviest_kg

    def _loaded_delta_vs(self, impulsive: Floats, burnt_shares: Floats, loads: Floats) -> Floats:
        """Between two impulses at a thrust load of 0, and the heaviest ship's burn throughout at 1."""
        full = self.rules.engine.exhaust_speed * burnt_shares * (1 + 0.5 * burnt_shares)
        coast = np.sqrt(np.maximum(1 - loads, 0.0))
        return impulsive + np.maximum(full - impulsive, 0.0) * (1 - coast) / (1 + coast)


def _costs(stops: Stops, days: Floats, delta_vs: Floats) -> Floats:
    costs = stops["day_price"][:, None] * days + stops["delta_v_price"][:, None] * delta_vs
    return np.where(np.isfinite(delta_vs), costs, np.inf)


def _table(fits: Flags, values: Floats, kept: Flags) -> Floats:
    table = np.full(fits.shape, np.inf)
    table[fits] = np.where(kept, values, np.inf)
    return table


def least(costs: Floats, others: Ints, count: int) -> tuple[Floats, Ints]:
    """Each row's `count` lowest costs and their others, in no order. An infinite cost has the other −1."""
    if count < costs.shape[1]:
        best = np.arange(len(costs))[:, None], np.argpartition(costs, count, axis=1)[:, :count]
        costs, others = costs[best], others[best]
    return costs, np.where(np.isfinite(costs), others, -1)
