"""From a caller's orbits, epochs and numbers, which broadcast against each other, to parts of `Hops`."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.arrays import Floats
from ...kernels.orbits.ephemeris import orbit_rows
from ..errors import ArgumentError
from ..problem.dates import JD_OF_MJD_ZERO, MAX_OTHER_COUNT_DAYS, MJD_OF_1900, MJD_OF_2000, EpochError, to_mjd
from .batch import Hops

#: MJDs, Julian dates, dates as text, `date`s, `datetime`s or `numpy.datetime64`s.
Epochs: TypeAlias = ArrayLike | date | Sequence[date]

_ELEMENTS = 7
_PART_HOPS = 33 * 128 * 4  # bounds the memory that a call needs beside its arguments and results
_MAX_ORBITS_AT_ONCE = 2**17
_MIN_JULIAN_DATE = 1e6


class Orbits:
    """The two ends of the hops, as elements."""

    def __init__(self, origin: ArrayLike, target: ArrayLike) -> None:
        self.origins, self.targets = _elements(origin, "origin"), _elements(target, "target")
        # Orbits may count their days from another zero, such as 2000, if all epochs of the call do.
        epochs = {"origin": self.origins[..., 0], "target": self.targets[..., 0]}
        self._other_count = next((name for name, each in epochs.items() if _has_other_count(each)), None)
        for name, each in epochs.items():
            self._refuse_mixed_counts(each, name)

    def _refuse_mixed_counts(self, epochs: Floats, name: str) -> None:
        if self._other_count and (epochs >= MAX_OTHER_COUNT_DAYS).any():
            raise ArgumentError(
                f"mixed day counts: {name} has an MJD or a Julian date, but {self._other_count} has an epoch "
                f"under {MJD_OF_1900:.0f}; if that counts days from 2000, add {MJD_OF_2000:.0f}"
            )

    def require_ellipses(self) -> None:
        for name, elements in (("origin", self.origins), ("target", self.targets)):
            axes_au, eccentricities = elements[..., 1], elements[..., 2]
            closed = (axes_au > 0) & (eccentricities >= 0) & (eccentricities < 1)
            if not (np.isfinite(elements).all() and closed.all()):
                raise ArgumentError(f"{name} must hold ellipses: finite elements, with a > 0 and 0 <= e < 1")

    def epochs_mjd(self, epochs: Epochs, name: str) -> Floats:
        """A NaN stays. So do all numbers if the orbits count their days from another zero, such as 2000."""
        try:
            given = np.asarray(epochs)
        except ValueError:
            raise ArgumentError(f"{name} is not an array of epochs") from None
        numeric = given.dtype.kind in "iuf"
        if self._other_count:
            if not numeric:
                raise ArgumentError(f"{name} is a date, but the orbits' epochs are not MJDs")
            self._refuse_mixed_counts(given[np.isfinite(given)], name)
            return np.asarray(given, float)
        try:
            if numeric and not (finite := np.isfinite(given)).all():
                return np.where(finite, to_mjd(np.where(finite, given, MJD_OF_1900)), np.nan)
            return np.asarray(to_mjd(given if numeric else epochs))
        except EpochError as error:
            raise ArgumentError(f"{name}: {error}") from None

    def shape_with(self, *columns: Floats) -> tuple[int, ...]:
        shapes = self.origins.shape[:-1], self.targets.shape[:-1], *(each.shape for each in columns)
        try:
            return np.broadcast_shapes(*shapes)
        except ValueError:
            shown = ", ".join(str(shape) for shape in shapes if shape)
            raise ArgumentError(f"the arguments do not broadcast: their shapes are {shown}") from None

    def parts(self, *columns: Floats) -> Iterator[tuple[slice, Hops, list[Floats]]]:
        """(a place in the flat answer, its hops, its other columns). The first two columns are the epochs."""
        shape, ends = self.shape_with(*columns), (self.origins, self.targets)
        tables = [each.reshape(-1, _ELEMENTS) for each in ends]
        indices = [np.arange(each.size // _ELEMENTS).reshape(each.shape[:-1]) for each in ends]
        flat: list[Any] = [np.broadcast_to(each, shape).reshape(-1) for each in (*indices, *columns)]
        orbits = _rows(tables) if sum(map(len, tables)) <= _MAX_ORBITS_AT_ONCE else None
        for first in range(0, len(flat[0]), _PART_HOPS):
            part = slice(first, first + _PART_HOPS)
            origins, targets, depart_mjd, arrive_mjd, *others = (np.array(each[part]) for each in flat)
            if orbits is None:
                own, rows = _rows([tables[0][origins], tables[1][targets]]), np.arange(len(origins))
                yield part, Hops(own, rows, rows + len(rows), depart_mjd, arrive_mjd), others
            else:
                yield part, Hops(orbits, origins, targets + len(tables[0]), depart_mjd, arrive_mjd), others


def numbers(given: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be a number, or an array of numbers") from None


def positive_numbers(given: ArrayLike, name: str) -> Floats:
    values = numbers(given, name)
    if not (np.isfinite(values) & (values > 0)).all():
        raise ArgumentError(f"{name} must be positive and finite")
    return values


def _has_other_count(epochs: Floats) -> bool:
    """A few negative ones among MJDs are those of old comets."""
    early = epochs < MJD_OF_1900
    return bool(early.any() and (early.all() or (epochs[early] >= 0).any()))


def _elements(given: ArrayLike, name: str) -> Floats:
    if isinstance(given, str | int | np.integer):
        raise ArgumentError(f"{name} needs {_ELEMENTS} elements, which belt.orbit({given!r}) gives")
    elements = numbers(given, name)
    if elements.shape[-1:] != (_ELEMENTS,):
        raise ArgumentError(
            f"{name} needs {_ELEMENTS} elements along its last axis; its shape is {elements.shape}"
        )
    return elements


def _rows(tables: list[Floats]) -> Floats:
    elements = np.concatenate(tables)
    elements[elements[:, 0] > _MIN_JULIAN_DATE, 0] -= JD_OF_MJD_ZERO
    with np.errstate(all="ignore"):
        return orbit_rows(elements)
