"""The run's clock, which starts with the process, and the one that counts work in its place."""

import math
import time

from ..mission.fleet_search.processes import WorkMeter

_MEMORY_S = 1.0  # of the measured speed
_MIN_SPEED = 0.1  # anything slower is more likely a pause


class Clock:
    counts_work = False
    _speed = 1.0  # nominal seconds in a second, as a moving mean

    def __init__(self, elapsed_s: float) -> None:
        self.set(elapsed_s)
        self.start_work()

    def slowdown(self) -> float:
        """By how much the recent work took longer than its nominal time, as on a busy node. At least 1."""
        return 1 / min(max(self._speed, _MIN_SPEED), 1.0)

    def start_work(self) -> None:
        """The time since the last charge was not that of any work that is charged."""
        self._charged_s, self._charged_cpu_s = self.elapsed_s(), time.process_time()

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
        took_s = max(self.elapsed_s() - self._charged_s, 1e-9)
        done_s = min(nominal_s, time.process_time() - self._charged_cpu_s)  # it may have been easy work
        self._speed += -math.expm1(-took_s / _MEMORY_S) * (done_s / took_s - self._speed)
        self.start_work()


class WorkClock(WorkMeter, Clock):
    """Moves only when it is charged, so that all that depends on it can be repeated."""

    counts_work = True

    def set(self, elapsed_s: float) -> None:
        self._elapsed_s = elapsed_s
