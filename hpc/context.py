"""What the stages of a run share."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from ..io.asteroid_list import rows_in
from ..io.config import Config
from ..io.store import Store
from ..mission.catalogue import Catalogue
from ..mission.databases import Databases, join_databases
from ..mission.hangar import Hangar
from ..mission.pool import Pool
from ..mission.rules import Rules
from ..mission.selection import Fleet
from ..mission.verify import Verdict
from .clock import Clock
from .progress import Progress
from .team import Team

# For the launcher's and the interpreter's start and exit, which our clock cannot see, and the last save.
_EXIT_MARGIN_S, _EXIT_MARGIN_SHARE = 2.0, 0.003
# The last publication is given the time of the slowest so far, with a margin. It also gets no less than
# the geometric mean of the time limit and this: 4 s of a minute, 13 s of ten, 33 s of an hour.
_CLOSING_MARGIN, _CLOSING_SCALE_S = 1.5, 0.3


@dataclass
class Run:
    team: Team
    catalogue: Catalogue
    rules: Rules
    config: Config
    folder: Path
    clock: Clock
    progress: Progress

    # Used on the leader alone.
    store: Store
    hangar: Hangar

    # The same on all ranks after each collective step.
    pool: Pool
    databases: Databases = field(default_factory=lambda: join_databases([]))
    selected: Fleet = field(default_factory=Fleet)  # the best by estimates
    published: Fleet = field(default_factory=Fleet)  # the one in Result.txt, with its flown masses
    verdict: Verdict | None = None  # on Result.txt
    slowest_publication_s: float = 0.0
    next_publication_s: float = 0.0
    stage_start_s: float = 0.0
    stage_budget_s: float = 0.0
    databases_path: Path | None = None
    whole_catalogue: Catalogue | None = None  # before --blacklist and --allow; run.h5 goes by that one

    @property
    def end_s(self) -> float:
        """When all work must be over."""
        return (1 - _EXIT_MARGIN_SHARE) * self.config.run.time_limit_s - _EXIT_MARGIN_S

    @property
    def stage_end_s(self) -> float:
        """Never so late that the fleet could not be published afterwards."""
        least_s = math.sqrt(_CLOSING_SCALE_S * self.config.run.time_limit_s)
        closing_s = max(_CLOSING_MARGIN * self.slowest_publication_s, least_s)
        return min(self.stage_start_s + self.stage_budget_s, self.end_s - closing_s)

    def stage_left_s(self) -> float:
        """By this rank's clock. Before a collective step depends on it, broadcast it."""
        return self.stage_end_s - self.clock.elapsed_s()

    def stage_share_done(self) -> float:
        spent_s = self.clock.elapsed_s() - self.stage_start_s
        return spent_s / (self.stage_end_s - self.stage_start_s) if self.stage_left_s() > 0 else 1.0

    def standing(self) -> str:
        estimate = f"estimate {self.selected.mass_kg:,.0f} kg ({self.selected.ships} ships)"
        return f"{estimate}, verified {self.published.mass_kg:,.0f} kg"

    def store_databases(self) -> None:
        if self.team.leads:
            whole = self.catalogue if self.whole_catalogue is None else self.whole_catalogue
            self.store.set_databases(rows_in(self.databases, self.catalogue, whole))

    def save(self) -> None:
        """Rewrites run.h5. Not collective: it does nothing but on the leader."""
        if self.team.leads:
            self.store.write(self.pool, self.published)
