"""Where a run is among its stages."""

from dataclasses import dataclass, field


@dataclass
class Schedule:
    """Times are on the run's clock."""

    stage_times_s: dict[str, float] = field(default_factory=dict)
    finished_stages: str = ""  # their names, between spaces
    stage: str = ""
    stage_start_s: float = 0.0
    stage_budget_s: float = 0.0
    steps: int = 0  # between any two of them the run can be saved; each has its own random streams
    slowest_publication_s: float = 0.0
    next_publication_s: float = 0.0

    def has_finished(self, stage: str) -> bool:
        return stage in self.finished_stages.split()

    def finish_stage(self) -> None:
        if not self.has_finished(self.stage):
            self.finished_stages = f"{self.finished_stages} {self.stage}".strip()
        self.stage = ""

    def add_time(self, stage: str, seconds: float) -> None:
        self.stage_times_s[stage] = self.stage_times_s.get(stage, 0.0) + seconds
