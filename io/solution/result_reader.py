"""From the lines of a solution file to trajectories."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from ...kernels.arrays import Floats
from ...mission.errors import InputError
from ...mission.problem.bodies import THRUST
from ...mission.problem.designations import MAX_ID
from ...mission.problem.trajectory import Event, ThrustArc, Trajectory
from ...mission.verify.faults import EPOCH_TOLERANCE_DAYS, Fault, Rule
from ..inputs.text import (
    MEGABYTE,
    has_content,
    is_number,
    line_error,
    parse_numbers,
    quoted,
    read_lines,
    top_lines,
    uncommented,
)

MAX_SOLUTION_BYTES = 256 * MEGABYTE
MAX_SOLUTION_LINES = 3_000_000

_THRUST_WIDTH, _EVENT_WIDTH = 6, 10
_MIN_EPOCH_MJD = 1e4
_BATCH_LINES = 500  # bounds the memory that words take on their way to numbers


class StructureError(Exception):
    """The file is all numbers, but they break a rule of the format."""

    def __init__(self, fault: Fault) -> None:
        super().__init__(fault)
        self.fault = fault


@dataclass(frozen=True, eq=False)
class SolutionRows:
    lines: list[int]  # where each row is in the file
    ships: list[int]
    bodies: list[int]
    values: Floats  # the epoch, then the state or the thrust, padded with zeros

    def trajectories(self) -> list[Trajectory]:
        fleet: list[Trajectory] = []
        end = 0
        for (ship, body), rows in groupby(zip(self.ships, self.bodies, strict=True)):
            first, end = end, end + len(list(rows))
            if ship == len(fleet) + 1:
                fleet.append([])
            elif ship != len(fleet) or not fleet:
                raise self._error(first, "ships must be numbered 1, 2, 3 and so on, in that order")
            fleet[-1].extend(self._arcs(first, end) if body == THRUST else self._events(first, end))
        return fleet

    def _error(self, row: int, detail: str) -> StructureError:
        return StructureError(Fault(self.ships[row], self.lines[row], Rule.FORMAT, detail))

    def _events(self, first: int, end: int) -> Iterator[Event]:
        if (end - first) % 2:
            raise self._error(end - 1, f"event {self.bodies[first]} needs two lines, before and after")
        for row in range(first, end, 2):
            yield Event(self.bodies[row], self.values[row], self.values[row + 1], self.lines[row])

    def _arcs(self, first: int, end: int) -> Iterator[ThrustArc]:
        """An arc closes where an epoch repeats. A zero does not say so: thrust may pass through zero."""
        epochs_mjd, thrust_n = self.values[first:end, 0], self.values[first:end, 1:4]
        repeats = [False, *(np.abs(np.diff(epochs_mjd)) <= EPOCH_TOLERANCE_DAYS).tolist(), False]
        is_zero = (np.count_nonzero(thrust_n, axis=1) == 0).tolist()
        opening, count = 0, end - first
        while opening < count:
            if not (is_zero[opening] and repeats[opening + 1]):
                detail = "an arc must open with a zero line and a thrust line at one epoch"
                raise self._error(first + opening, detail)
            closing = opening + 2
            if closing < count and not is_zero[closing]:
                closing += 1  # a thrust line, even if it repeats the epoch: an arc may have no duration
            while closing < count and not repeats[closing]:
                closing += 1
            if closing >= count or not is_zero[closing]:
                detail = "an arc must close with a thrust line and a zero line at one epoch"
                raise self._error(first + min(closing, count - 1), detail)
            line = self.lines[first + opening]
            if self.lines[first + closing] - line != closing - opening:
                raise self._error(first + opening, "a blank line or a comment splits this arc")
            yield ThrustArc(epochs_mjd[opening + 1 : closing], thrust_n[opening + 1 : closing], line)
            opening = closing + 1


def read_rows(path: Path | str) -> SolutionRows:
    """Titles, blank lines and comments are skipped."""
    text = read_lines(path, MAX_SOLUTION_BYTES, MAX_SOLUTION_LINES)
    lines: list[int] = []
    batches = []
    for start in range(_title_lines(text), len(text), _BATCH_LINES):
        split = map(_words, text[start : start + _BATCH_LINES])
        rows = {number: words for number, words in enumerate(split, start + 1) if words}
        lines += rows
        batches.append(_numbers(path, rows))
    if not lines:
        raise InputError(f"{path}: the solution is empty")
    table = np.concatenate(batches)
    ships, bodies = table[:, :2].astype(np.int64).T.tolist()
    return SolutionRows(lines, ships, bodies, table[:, 2:])


def starts_a_ship(text: Sequence[str]) -> bool:
    """Whether the first row of these lines is a ship, a launch or a burn, an epoch, and more."""
    words = next(filter(None, map(_words, text[_title_lines(text) :])), [])
    if len(words) < _THRUST_WIDTH:
        return False
    ship, event, epoch_mjd = parse_numbers(words[:3])
    return bool(np.isfinite(ship) and event <= 0 and epoch_mjd > _MIN_EPOCH_MJD)


def _title_lines(text: Sequence[str]) -> int:
    """How many lie above the first row. A row with a typing slip is still mostly numbers."""
    for index, line in enumerate(top_lines(text)):
        words = _words(line)
        if 2 * sum(map(is_number, words)) > len(words):
            return index
    return 0


def _words(line: str) -> list[str]:
    """Commas part numbers, unless the line has no point and is a whole row without their help."""
    if not has_content(line):
        return []
    line = uncommented(line).replace(";", " ").replace('"', " ")
    if "," in line and "." not in line:
        words = line.split()
        if len(words) in (_THRUST_WIDTH, _EVENT_WIDTH) and all(word.strip(",") == word for word in words):
            return words
    return line.replace(",", " ").split()


def _numbers(path: Path | str, rows: dict[int, list[str]]) -> Floats:
    """A table of these words, which are given by line number."""
    lines, widths = list(rows), np.array([len(words) for words in rows.values()], dtype=np.int64)
    table = np.zeros((len(rows), _EVENT_WIDTH))
    words = list(chain.from_iterable(words[:_EVENT_WIDTH] for words in rows.values()))
    table[np.arange(_EVENT_WIDTH) < widths[:, None]] = parse_numbers(words)
    for row, column in np.argwhere(~np.isfinite(table))[:1]:
        raise line_error(path, lines[row], f"{quoted(rows[lines[row]][column])} is not a finite number")
    codes = table[:, :2]
    for row, column in np.argwhere((codes != np.rint(codes)) | (np.abs(codes) > MAX_ID))[:1]:
        raise line_error(path, lines[row], f"{quoted(rows[lines[row]][column])} is not a ship or event ID")
    expected = np.where(codes[:, 1] == THRUST, _THRUST_WIDTH, _EVENT_WIDTH)
    for row in np.flatnonzero(widths != expected)[:1]:
        hint = "is it cut off?" if widths[row] < expected[row] else "does it mix points and commas?"
        raise line_error(path, lines[row], f"expected {expected[row]} numbers, found {widths[row]}; {hint}")
    return table
