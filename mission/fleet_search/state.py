"""All that the cooperating search knows between two of its steps."""

from dataclasses import dataclass, field

from .bound import Bound
from .calibration import Evidence
from .cooling import Cooling
from .parameters import SizingParameters
from .relaxation import Relaxed
from .schedule import History
from .scored_fleet import ScoredFleet
from .sizing import Forecast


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

    def forecast(self, ships: int, estimate_kg: float, sizing: SizingParameters) -> Forecast:
        """What exact legs will make of the search's estimate, going by the samples and the flights so far."""
        mean_kg = (estimate_kg + self.evidence.bias_kg) * (1 + self.history.flight_bias)
        return Forecast(ships, mean_kg, self.evidence.doubt_kg(sizing.scatter * estimate_kg))

    @property
    def knock_on_kg(self) -> float:
        """An error that no sample shows: a ship that fails may fail again, and so may its partners.

        Until flights have measured it, it is taken to be as large as what the sampled ships lose.
        """
        return max(-self.evidence.bias_kg, 0.0) / (self.history.flights + 1) ** 0.5
