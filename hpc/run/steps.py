"""What every stage is handed: the problem, the ranks, the clock, the log, its time, and `end_step`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...io.inputs.config import RunSettings
from ...mission.problem.problem import Problem
from ..clock import Clock
from ..mpi.communicator import Communicator
from ..progress import Progress
from .schedule import Schedule

# For the launcher's and the interpreter's start and exit, which our clock cannot see, and the last save.
_EXIT_MARGIN_S, _EXIT_MARGIN_SHARE = 2.0, 0.003
# The last publication is given the time of the slowest so far, with a margin. It also gets no less than
# the geometric mean of the time limit and this: 2 s of a minute, 8 s of ten, 19 s of an hour.
_CLOSING_MARGIN, _CLOSING_SCALE_S = 1.5, 0.1
_STEP_SHARE = 0.8  # of an exchange interval
_ILP_NODES_PER_S = 50


@dataclass
class Steps:
    problem: Problem
    comm: Communicator
    clock: Clock
    progress: Progress
    settings: RunSettings
    schedule: Schedule
    save: Callable[["Steps", bool], None]  # collective

    def end_step(self, urgent: bool = False) -> None:
        """Collective. All that the next step depends on must be recorded now. May raise `Stopped`."""
        self.schedule.steps += 1
        self.save(self, urgent)
        self.clock.start_work()

    @property
    def seed(self) -> tuple[int, ...]:
        """Of this rank in this step."""
        return self.settings.seed, self.comm.rank, self.schedule.steps

    @property
    def step_s(self) -> float:
        """Shorter steps share a checkpoint for the rest of an exchange interval."""
        return _STEP_SHARE * self.settings.exchange_interval_s

    @property
    def end_s(self) -> float:
        """When all work must be over."""
        return (1 - _EXIT_MARGIN_SHARE) * self.settings.limit_s - _EXIT_MARGIN_S

    @property
    def stage_end_s(self) -> float:
        """Never so late that the fleet could not be published afterwards."""
        min_s, schedule = math.sqrt(_CLOSING_SCALE_S * self.settings.limit_s), self.schedule
        closing_s = max(_CLOSING_MARGIN * schedule.slowest_publication_s, min_s)
        return min(schedule.stage_start_s + schedule.stage_budget_s, self.end_s - closing_s)

    def stage_left_s(self) -> float:
        """By this rank's clock. Before a collective step depends on it, broadcast it."""
        return self.stage_end_s - self.clock.elapsed_s()

    def stage_share_done(self) -> float:
        if self.stage_left_s() <= 0:
            return 1.0
        start_s = self.schedule.stage_start_s
        return (self.clock.elapsed_s() - start_s) / (self.stage_end_s - start_s)

    def ilp_nodes(self, seconds: float) -> int | None:
        """The limit that stands in for an ILP's time limit when work is counted."""
        return max(round(_ILP_NODES_PER_S * seconds), 1) if self.clock.counts_work else None
