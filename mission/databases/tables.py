"""The departure and return databases: the best legs between the Earth and each asteroid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Flags, Floats, Ints
from ..problem.bodies import EARTH, LAUNCH
from ..problem.catalogue import Catalogue
from ..problem.mining import daily_yield_kg
from ..problem.rules import Rules
from ..problem.ships import Ship
from ..problem.worth import PROPELLANT_PRICE

LEG_FIELDS = np.dtype(
    [
        ("row", np.int64),
        ("earth_mjd", np.float64),
        ("asteroid_mjd", np.float64),
        ("start_mass_kg", np.float64),
        ("final_mass_kg", np.float64),
        ("flyby_body", np.int8),  # VENUS or MARS, or 0 for a direct leg
        ("flyby_mjd", np.float64),  # 0 for a direct leg
        ("problem", np.int8),  # the paper's P1, P2 or P3 that the leg solves, or 0 for one of the screen
    ]
)
Legs = NDArray[np.void]

#: Two legs of an asteroid are variations of one if their epochs at each end are this close.
CLOSE_ASTEROID_DAYS, CLOSE_EARTH_DAYS = 45.0, 90.0

_ROW_SPAN_DAYS = 2.0**17  # far longer than a mission, so that one number orders rows and then epochs
_ROUNDING_DAYS = 0.01  # searches keep epochs in single precision
_ROWS_AT_ONCE = 1024
_TYPICAL_ASTEROIDS = 9  # whose ore a longer Earth leg delays
TYPICAL_MASS_SHARES = (0.8, 0.5)  # of the launch mass, by half


class _Front(NamedTuple):
    """The legs in order inwards: seen backwards in time, a return is a departure."""

    legs: Legs
    keys: Floats
    per_day: Floats  # of the way to the next leg; 0 if the two may not be interpolated
    ratios: Floats
    rises: Floats  # of the ratio, to the next leg


@dataclass(frozen=True, eq=False)
class EarthLegs:
    """Non-dominated legs in one direction, sorted by catalogue row and then by the epoch at the asteroid.

    Waiting at the asteroid is free. So an epoch is served by the best leg that leaves time for it, moved
    towards the next leg if that is a close one by the same planets.
    """

    legs: Legs
    outbound: bool

    def __len__(self) -> int:
        return len(self.legs)

    def rows(self) -> Ints:
        """The asteroids that have a leg."""
        return np.unique(self._leg_rows)

    def of(self, row: int) -> Legs:
        first, last = np.searchsorted(self._leg_rows, [row, row + 1])
        return self.legs[first:last]

    def mass_ratios(self, rows: Ints, epochs_mjd: Floats) -> Floats:
        """Final over start mass as [asteroid, epoch at the asteroid]; 0 where there is no leg."""
        ratios = np.zeros((len(rows), len(epochs_mjd)))
        firsts, lasts = np.searchsorted(self._leg_rows, [rows, rows + 1])
        listed = np.flatnonzero(lasts > firsts)
        for first in range(0, len(listed), _ROWS_AT_ONCE):
            block = listed[first : first + _ROWS_AT_ONCE]
            index, share, served = self._serving(rows[block, None], epochs_mjd)
            ratios[block] = (self._front.ratios[index] + share * self._front.rises[index]) * served
        return ratios

    def planet_events(self, row: int, asteroid_mjd: float) -> list[tuple[int, float]]:
        """(body, MJD) in order of time, of the leg that serves this epoch, or else of the tightest."""
        (index,), (share,), (served,) = self._serving(np.array([row]), np.array([asteroid_mjd], float))
        leg = self._front.legs[index] if served else self.of(row)[0 if self.outbound else -1]
        other = self._front.legs[index + 1] if served and share else leg
        earth_mjd, flyby_mjd = (
            float(leg[epoch] + share * (other[epoch] - leg[epoch])) for epoch in ("earth_mjd", "flyby_mjd")
        )
        flyby = [(int(leg["flyby_body"]), flyby_mjd)] if leg["flyby_body"] else []
        return [(LAUNCH, earth_mjd), *flyby] if self.outbound else [*flyby, (EARTH, earth_mjd)]

    def improved_by(self, others: Legs) -> "EarthLegs":
        """The non-dominated of these legs and the others."""
        touched = np.isin(self._leg_rows, others["row"])
        better = non_dominated(np.concatenate([self.legs[touched], others]), self.outbound)
        return _joined([self.legs[~touched], better], self.outbound)

    def _serving(self, rows: Ints, epochs_mjd: Floats) -> tuple[Ints, Floats, Flags]:
        """(index in the front, share of the way to the next leg, whether any leg serves)."""
        front, wanted = self._front, self._keys(rows, epochs_mjd)
        index = np.searchsorted(front.keys, wanted + _ROUNDING_DAYS) - 1
        wait_days = np.maximum(wanted - front.keys[index], 0)
        return index, wait_days * front.per_day[index], (index >= 0) & (wait_days < _ROW_SPAN_DAYS / 2)

    def _keys(self, rows: Ints, epochs_mjd: Floats) -> Floats:
        return (rows * _ROW_SPAN_DAYS + epochs_mjd) * (1 if self.outbound else -1)

    @cached_property
    def _leg_rows(self) -> Ints:
        return np.ascontiguousarray(self.legs["row"])

    @cached_property
    def _front(self) -> _Front:
        legs = self.legs if self.outbound else self.legs[::-1]
        keys, ratios = self._keys(legs["row"], legs["asteroid_mjd"]), mass_ratios_of(legs)
        gaps_days = np.diff(keys)
        close = (gaps_days > 0) & (gaps_days <= CLOSE_ASTEROID_DAYS) & (np.diff(legs["flyby_body"]) == 0)
        close &= np.abs(np.diff(legs["earth_mjd"])) <= CLOSE_EARTH_DAYS
        per_day = np.append(1 / np.where(close, gaps_days, np.inf), 0.0)
        return _Front(legs, keys, per_day, ratios, np.append(np.diff(ratios), 0.0))


@dataclass(frozen=True, eq=False)
class Databases:
    """What the searches use. In each direction, all legs start with the same mass."""

    departures: EarthLegs
    returns: EarthLegs

    def ship_through(self, rows: Ints, epochs_mjd: Sequence[float], catalogue: Catalogue) -> Ship:
        """The ship that makes these rendezvous, with its ways out and home."""
        bodies, all_epochs_mjd = zip(
            *self.departures.planet_events(rows[0], epochs_mjd[0]),
            *zip(catalogue.ids[rows].tolist(), epochs_mjd, strict=True),
            *self.returns.planet_events(rows[-1], epochs_mjd[-1]),
            strict=True,
        )
        return Ship(bodies, all_epochs_mjd)


def mass_ratios_of(legs: Legs) -> Floats:
    return legs["final_mass_kg"] / legs["start_mass_kg"]


def in_order(legs: Legs) -> Legs:
    """By row, and then by the epoch at the asteroid."""
    return legs[np.lexsort((legs["asteroid_mjd"], legs["row"]))]


def non_dominated(legs: Legs, outbound: bool) -> Legs:
    """Keeps a leg if it is cheaper than all that leave more time at its asteroid. The result is in order."""
    ratios = mass_ratios_of(legs)
    order = np.lexsort((-ratios, legs["asteroid_mjd"] * (1 if outbound else -1), legs["row"]))
    merit = (2 * legs["row"] + ratios)[order]  # a ratio is at most 1, so each row starts afresh
    return in_order(legs[order[np.diff(np.maximum.accumulate(merit), prepend=-1.0) > 0]])


def join_databases(parts: Sequence[Databases]) -> Databases:
    """One from several that cover different asteroids."""
    return Databases(
        _joined([part.departures.legs for part in parts], outbound=True),
        _joined([part.returns.legs for part in parts], outbound=False),
    )


def _joined(tables: Sequence[Legs], outbound: bool) -> EarthLegs:
    legs = np.concatenate([np.empty(0, LEG_FIELDS), *tables])
    return EarthLegs(legs[np.argsort(legs["row"], kind="stable")], outbound)


def earth_leg_merits_kg(mass_ratios: Floats, depths_days: Floats, half: int, rules: Rules) -> Floats:
    """Minus the ore that Earth legs cost a typical ship, in propellant and in time."""
    burnt_kg = (1 - mass_ratios) * rules.launch_mass_kg * TYPICAL_MASS_SHARES[half]
    return -PROPELLANT_PRICE * burnt_kg - _TYPICAL_ASTEROIDS * daily_yield_kg(rules) * depths_days
