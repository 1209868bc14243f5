"""The run's clock, which starts with the process, and the one that counts work in its place."""

import time

from ..mission.fleet_search.processes import WorkMeter


class Clock:
    counts_work = False

    def __init__(self, elapsed_s: float) -> None:
        self.set(elapsed_s)

    @classmethod
    def from_process_start(cls) -> "Clock":
        """For use before the first heavy import: until then the process has only computed, never waited."""
        return cls(time.process_time())

    def set(self, elapsed_s: float) -> None:
        self._zero_s = time.monotonic() - elapsed_s

    def elapsed_s(self) -> float:
        return time.monotonic() - self._zero_s

    def charge(self, nominal_s: float) -> None:
        """Reports work that usually takes this long. The wall clock has seen it already."""


class WorkClock(WorkMeter, Clock):
    """Moves only when it is charged, so that all that depends on it can be repeated."""

    counts_work = True

    def set(self, elapsed_s: float) -> None:
        self._elapsed_s = elapsed_s
