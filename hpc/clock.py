"""The run's clock, which starts with the process."""

import time


class Clock:
    def __init__(self, elapsed_s: float) -> None:
        self._zero_s = time.monotonic() - elapsed_s

    @classmethod
    def from_process_start(cls) -> "Clock":
        """For use before the first heavy import: until then the process has only computed, never waited."""
        return cls(time.process_time())

    def elapsed_s(self) -> float:
        return time.monotonic() - self._zero_s
