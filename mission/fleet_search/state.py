"""All that the cooperating search knows between two of its steps."""

from dataclasses import dataclass, field

from .bound import Bound
from .calibration import Evidence
from .cooling import Cooling
from .relaxation import Relaxed
from .schedule import CoolingSchedule
from .scored_fleet import ScoredFleet


@dataclass
class SearchState:
    """At most one of `cooling` and `finished` is under way."""

    relaxed: Relaxed  # its rows are the candidates, and its reference ship goes on being fitted
    schedule: CoolingSchedule = field(default_factory=CoolingSchedule)
    evidence: Evidence = field(default_factory=Evidence)
    cooling: Cooling | None = None
    finished: ScoredFleet | None = None  # a cooled fleet, which is still to be flown
    bound: Bound | None = None
    last_spare_kg: float = 0.0  # of the mean ship of the last cooling
    # The ore of all fleets that were flown: as the search alone estimated it, and on exact legs.
    planned_kg: float = 0.0
    flown_kg: float = 0.0
