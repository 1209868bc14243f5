"""All that the cooperating search knows between two of its steps."""

from dataclasses import dataclass, field

from .bound import Bound
from .calibration import Evidence
from .cooling import Cooling
from .relaxation import Relaxed
from .schedule import History
from .scored_fleet import ScoredFleet


@dataclass
class SearchState:
    """At most one of `cooling` and `finished` is under way."""

    relaxed: Relaxed  # its rows are the candidates, and its reference ship goes on being fitted
    history: History = field(default_factory=History)
    evidence: Evidence = field(default_factory=Evidence)
    cooling: Cooling | None = None
    finished: ScoredFleet | None = None  # a cooled fleet with the search's own estimate, still to be flown
    bound: Bound | None = None
    last_spare_kg: float = 0.0  # of the mean ship of the last cooling
