"""The fleet search's dual bound, which docs/fleet-search.md explains."""

import math

from ...mission.fleet_search.bound import Bound
from ..hdf5.run_file import reading_store
from ..names import STORE_NAME
from ..results import Results


def stored_bound(results: Results) -> Bound | None:
    """None for a lone solution, and for a run that has no bound."""
    if not results.record:
        return None
    with reading_store(results.path / STORE_NAME) as file:
        values = [float(file.attrs.get(f"bound_{name}", math.nan)) for name in ("ships", "mean_kg", "gap_kg")]
    ships, mean_kg, gap_kg = values
    return Bound(int(ships), mean_kg, gap_kg) if all(map(math.isfinite, values)) and ships > 0 else None
