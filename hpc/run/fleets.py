"""The ships that a run has found, and its best fleets."""

from dataclasses import KW_ONLY, dataclass, field

from ...io.hdf5.run_file import Publication
from ...mission.flight.cache import FlightCache
from ...mission.selection.fleet import Fleet, Selection
from ...mission.selection.pool import Pool
from ...mission.verify.faults import Verdict
from .result_file import ResultFile


@dataclass
class Fleets:
    # The same on all ranks after each collective step.
    pool: Pool
    selected: Fleet = field(default_factory=Fleet)  # the best by estimates
    published: Fleet = field(default_factory=Fleet)  # the one for Result.txt, with its flown masses
    verdict: Verdict | None = None  # on that one

    # Used on the leader alone.
    _: KW_ONLY
    flight_cache: FlightCache
    result_file: ResultFile
    history: list[Publication] = field(default_factory=list)
    selection: Selection | None = None  # the last one from the whole pool
    result_is_stale: bool = False

    def status(self) -> str:
        estimate = f"estimate {self.selected.mass_kg:,.0f} kg ({self.selected.ships} ships)"
        return f"{estimate}, verified {self.published.mass_kg:,.0f} kg"
