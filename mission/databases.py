"""The departure and return databases: the best legs between the Earth and each asteroid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays import Floats, Ints
from .bodies import EARTH, LAUNCH
from .catalogue import Catalogue
from .ships import Ship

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

_LONGEST_INTERPOLATION_DAYS = 45.0


@dataclass(frozen=True, eq=False)
class EarthLegs:
    """Non-dominated legs in one direction, sorted by catalogue row and then by the epoch at the asteroid."""

    legs: NDArray[np.void]
    outbound: bool

    def __len__(self) -> int:
        return len(self.legs)

    def rows(self) -> Ints:
        """The asteroids that have a leg."""
        return np.unique(self.legs["row"])

    def of(self, row: int) -> NDArray[np.void]:
        first, last = np.searchsorted(self.legs["row"], [row, row + 1])
        return self.legs[first:last]

    def mass_ratios(self, rows: Ints, epochs_mjd: Floats) -> Floats:
        """Final over start mass as [asteroid, epoch at the asteroid]; 0 where there is no leg.

        Waiting at the asteroid is free, and close entries are interpolated.
        """
        ratios = np.zeros((len(rows), len(epochs_mjd)))
        sign = 1 if self.outbound else -1  # seen backwards in time, a return is a departure
        wanted = sign * epochs_mjd
        firsts, lasts = np.searchsorted(self.legs["row"], [rows, rows + 1])
        for index in np.flatnonzero(lasts > firsts):
            legs = self.legs[firsts[index] : lasts[index]][::sign]
            known, ratio = sign * legs["asteroid_mjd"], legs["final_mass_kg"] / legs["start_mass_kg"]
            before = np.searchsorted(known, wanted, side="right") - 1
            close = np.append(np.diff(known) <= _LONGEST_INTERPOLATION_DAYS, False)[before]
            ratios[index] = np.where(close, np.interp(wanted, known, ratio), ratio[before]) * (before >= 0)
        return ratios

    def planet_events(self, row: int, asteroid_mjd: float) -> list[tuple[int, float]]:
        """(body, MJD) in order of time, of the entry that is closest to this epoch at the asteroid."""
        legs = self.of(row)
        leg = legs[np.argmin(np.abs(legs["asteroid_mjd"] - asteroid_mjd))]
        flyby = [(int(leg["flyby_body"]), float(leg["flyby_mjd"]))] if leg["flyby_body"] else []
        earth_mjd = float(leg["earth_mjd"])
        return [(LAUNCH, earth_mjd), *flyby] if self.outbound else [*flyby, (EARTH, earth_mjd)]


@dataclass(frozen=True, eq=False)
class Databases:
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


def join_databases(parts: Sequence[Databases]) -> Databases:
    """One from several that cover different asteroids."""

    def join(tables: list[EarthLegs], outbound: bool) -> EarthLegs:
        legs = np.concatenate([np.empty(0, LEG_FIELDS), *(table.legs for table in tables)])
        return EarthLegs(legs[np.lexsort((legs["asteroid_mjd"], legs["row"]))], outbound)

    return Databases(
        join([part.departures for part in parts], outbound=True),
        join([part.returns for part in parts], outbound=False),
    )
