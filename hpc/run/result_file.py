"""A run's Result.txt. A valid one gives way only to a better one, whoever put it there."""

import math
import os
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from ...io.names import ITINERARY_NAME, RESULT_NAME
from ...io.solution.itinerary import write_itinerary
from ...io.solution.result import read_solution, write_solution
from ...mission.errors import InputError
from ...mission.problem.problem import Problem
from ...mission.problem.trajectory import Trajectory
from ...mission.selection.fleet import Fleet
from ...mission.verify.judge import verify


class ResultFile:
    def __init__(self, folder: Path, whole_problem: Problem) -> None:
        """The problem has the asteroids that the run's lists leave out too."""
        self.path, self._problem = folder / RESULT_NAME, whole_problem
        self._stamp: tuple[int, ...] = ()  # of the file as we last saw it
        self._score = -math.inf

    def new_flights(self, warn: Callable[[str], None]) -> list[Trajectory]:
        """Those of a valid file that we have not seen yet. Any other is set aside."""
        if (stamp := self._present_stamp()) == self._stamp:
            return []
        self._stamp, self._score = stamp, -math.inf
        if not stamp:
            return []
        try:
            flights = read_solution(self.path)
            verdict = verify(flights, *self._problem)
            if verdict.valid:
                self._score = verdict.score
                return flights
            cause = f"{self.path}: is not valid for this run: {verdict.faults[0]}"
        except InputError as error:
            cause = str(error)
        names = (self.path.with_name(f"{self.path.stem}-rejected-{n}{self.path.suffix}") for n in count(1))
        aside, self._stamp = self.path.rename(next(each for each in names if not os.path.lexists(each))), ()
        warn(f"{cause}; it is kept as {aside.name}")
        return []

    def is_beaten_by(self, score: float) -> bool:
        return score > self._score and not math.isclose(score, self._score)

    def write(self, fleet: Fleet, flights: Sequence[Trajectory]) -> None:
        """The solution if it is better, and its itinerary in any case."""
        if self.is_beaten_by(fleet.score):
            write_solution(self.path, flights)
            self._stamp, self._score = self._present_stamp(), fleet.score
        ships = (ship for each in fleet.ensembles for ship in each.ships)
        write_itinerary(self.path.with_name(ITINERARY_NAME), ships)

    def _present_stamp(self) -> tuple[int, ...]:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return ()
        return status.st_ino, status.st_size, status.st_mtime_ns
