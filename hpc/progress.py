"""Progress on stderr: a bar for the current stage on a terminal, timestamped lines in a log."""

import sys
from typing import Any

from tqdm import tqdm

from .clock import Clock
from .mpi.launcher import terminal_columns
from .mpi.log import Level, log

_DEFAULT_COLUMNS = 80
_MIN_LINE_INTERVAL_S = 10.0
_MAX_LINES = 200
_BAR_FORMAT = "{desc:<9} {percentage:3.0f}%|{bar:12}| {elapsed}{postfix}"


class Progress:
    def __init__(self, style: str, clock: Clock, time_limit_s: float) -> None:
        """The style is auto, bars or lines; or silent, for the ranks that do not lead."""
        columns = terminal_columns() if style in ("auto", "bars") else None
        self._style = style if style != "auto" else "lines" if columns is None else "bars"
        self._columns = columns or _DEFAULT_COLUMNS
        self._clock = clock
        self._line_interval_s = max(_MIN_LINE_INTERVAL_S, time_limit_s / _MAX_LINES)
        self._stage, self._last_line_s = "", 0.0
        self._bar: Any = None

    def say(self, text: str, level: Level = "INFO") -> None:
        """A line that stays."""
        if self._style == "bars":
            tqdm.write(text, file=sys.stderr)
        elif self._style == "lines":
            log(level, f"{self._clock.elapsed_s():7.1f} s  {text}")

    def begin(self, stage: str) -> None:
        self._stage, self._last_line_s = stage, self._clock.elapsed_s()
        if self._style == "bars":
            self._bar = tqdm(
                desc=stage, total=1.0, miniters=0, ncols=self._columns - 1, bar_format=_BAR_FORMAT
            )
        else:
            self.say(f"{stage}: started")

    def update(self, share_done: float, status: str) -> None:
        """Cheap enough to call after every piece of work."""
        share_done = min(max(share_done, 0.0), 1.0)
        if self._bar is not None:
            self._bar.set_postfix_str(status, refresh=False)
            self._bar.update(share_done - self._bar.n)
        elif self._clock.elapsed_s() >= self._last_line_s + self._line_interval_s:
            self._last_line_s = self._clock.elapsed_s()
            self.say(f"{self._stage}: {share_done:.0%}, {status}")

    def end(self, outcome: str) -> None:
        if self._bar is None:
            self.say(f"{self._stage}: done, {outcome}")
            return
        self._bar.n = 1.0
        self._bar.set_postfix_str(outcome, refresh=False)
        self._bar.close()
        self._bar = None
