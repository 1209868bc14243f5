"""Gives each stage its time, skips those that a resumed run has finished, and logs how they went."""

import math
from collections.abc import Callable

from .steps import Steps

_MAX_SHARE_OF_THE_REST = 0.4  # caps a stage's floor, when compiling has used up most of a short run


class Stages:
    """Work is collective, keeps to `Steps.stage_end_s`, and returns its outcome in words."""

    def __init__(self, steps: Steps, resumed_s: float) -> None:
        """`resumed_s` is the clock of the checkpoint that this job began from."""
        self._steps, self._resumed_s = steps, resumed_s

    def once(
        self, name: str, work: Callable[[], str], share: float | None = None, min_s: float = 0.0
    ) -> None:
        """The share is of the time limit. With none, the stage has all that is left."""
        if not self._steps.schedule.has_finished(name):
            self.again(name, work, share, min_s)

    def again(
        self, name: str, work: Callable[[], str], share: float | None = None, min_s: float = 0.0
    ) -> None:
        """From where the checkpoint left it, if it was under way."""
        steps, schedule = self._steps, self._steps.schedule
        now_s = steps.comm.broadcast(steps.clock.elapsed_s())
        if schedule.stage == name:
            schedule.stage_start_s += now_s - self._resumed_s  # this job's start is not the stage's time
        else:
            schedule.stage, schedule.stage_start_s, schedule.stage_budget_s = name, now_s, math.inf
            if share is not None:
                wanted_s = max(share * steps.settings.limit_s, min_s)
                schedule.stage_budget_s = min(wanted_s, _MAX_SHARE_OF_THE_REST * (steps.end_s - now_s))
        self.timed(name, work, schedule.stage_start_s)
        schedule.finish_stage()
        steps.end_step(urgent=True)

    def timed(self, name: str, work: Callable[[], str], start_s: float | None = None) -> None:
        """Work that each job does, outside the schedule."""
        clock, progress = self._steps.clock, self._steps.progress
        start_s = clock.elapsed_s() if start_s is None else start_s
        progress.begin(name)
        clock.start_work()
        progress.end(work())
        self._steps.schedule.add_time(name, clock.elapsed_s() - start_s)
