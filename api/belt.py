"""`read_catalogue`, and what it returns."""

import warnings
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .io.sources import load_catalogue
from .kernels.arrays import Floats, Ints
from .kernels.units import TIME_PER_DAY
from .mission.problem.bodies import EARTH, LAUNCH, PLANETS, planet_named
from .mission.problem.catalogue import Catalogue
from .mission.problem.dates import MJD_OF_1900, MJD_OF_2000


class Belt:
    """A catalogue's asteroids, in order of ID."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue

    def __len__(self) -> int:
        return len(self.catalogue)

    def __repr__(self) -> str:
        return f"<Belt of {len(self):,} {'synthetic ' if self.catalogue.synthetic else ''}asteroids>"

    @property
    def ids(self) -> Ints:
        return np.broadcast_to(self.catalogue.ids, len(self))  # a view that cannot be written to

    @property
    def elements(self) -> Floats:
        """A row for each ID: epoch (MJD), a (AU), e, then i, node, argument of perihelion and M (degrees)."""
        return np.broadcast_to(self.catalogue.elements, self.catalogue.elements.shape)

    def id_of(self, asteroid: int | str) -> int:
        """Takes an ID, a name or a designation."""
        return self.catalogue.id_of(asteroid)

    def name_of(self, asteroid: int | str) -> str:
        """Empty if the catalogue gives none."""
        return self.catalogue.name_of(self.id_of(asteroid))

    def orbit(self, body: ArrayLike) -> Floats:
        """The elements of an asteroid, by its ID or name, or of "venus", "earth" or "mars".

        An array of bodies gives an array of orbits, with the elements along a last axis. The planets' codes
        in a run's tables will do too.
        """
        bodies, ids = np.asarray(body), self.catalogue.ids
        if bodies.dtype.kind in "iuf":
            rows = np.searchsorted(ids, bodies.ravel()).clip(max=len(ids) - 1)
            elements, others = self.catalogue.elements[rows], np.flatnonzero(ids[rows] != bodies.ravel())
        else:
            bodies = np.asarray(body, object)
            elements, others = np.empty((bodies.size, 7)), np.arange(bodies.size)
        for index, each in zip(others, bodies.ravel()[others].tolist(), strict=True):
            elements[index] = self._elements_of(each)
        # An old comet's epoch would pass for one in days since 2000, so it is given for that year.
        old = elements[:, 0] < MJD_OF_1900
        epochs_mjd, periods_days = elements[old, 0], 2 * np.pi * elements[old, 1] ** 1.5 / TIME_PER_DAY
        elements[old, 0] = MJD_OF_2000
        elements[old, 6] = (elements[old, 6] + 360 * (MJD_OF_2000 - epochs_mjd) / periods_days) % 360
        return elements.reshape(*bodies.shape, 7)

    def _elements_of(self, body: int | str) -> Floats:
        if isinstance(body, str) and (planet := planet_named(body)):
            return PLANETS[planet].elements
        if isinstance(body, Real) and not isinstance(body, bool) and body in (LAUNCH, *PLANETS):
            return PLANETS[int(body) or EARTH].elements
        return self.catalogue.elements[self.catalogue.row_of[self.id_of(body)]]


def read_catalogue(path: Path | str | None = None, bonus: Path | str | None = None) -> Belt:
    """Reads any file that `--catalogue` takes. With no path: the fetched one, or else the synthetic belt."""
    catalogue = load_catalogue(path, bonus)
    if catalogue.synthetic and path is None:
        warnings.warn("no catalogue was given or fetched, so this is the synthetic belt", stacklevel=2)
    return Belt(catalogue)
