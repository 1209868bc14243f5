"""The stage that ends a run: it writes report.html."""

from pathlib import Path

from ...io.names import STORE_NAME
from .fleets import Fleets
from .steps import Steps

_LAST_STEP_S = 0.5  # for a figure that has been started, and then the page
_BARE_PAGE_S, _OVERRUN = 1.8, 1.05  # nominal, with the exit; and how far past its limit a slowed run may end


def report(steps: Steps, fleets: Fleets, folder: Path) -> str:
    """Draws what there is time for before `Steps.end_s`. Only the leader works, and nothing is raised."""
    if not steps.comm.leads:
        return ""
    spare_s = _OVERRUN * steps.settings.limit_s - steps.clock.elapsed_s()
    if 0 < spare_s < (steps.clock.slowdown() - 1) * _BARE_PAGE_S:  # only the page would break the limit
        return "not written, since the time is up; try orefleet report"
    try:
        return _write(steps, fleets, folder)
    except Exception as error:  # the result is on disk, and no fault in a figure may fail the run
        return f"not written ({type(error).__name__}: {error}); try orefleet report"


def _write(steps: Steps, fleets: Fleets, folder: Path) -> str:
    from ...io.hdf5.run_record import read_record
    from ...io.report.write import write_report
    from ...io.results import Results

    # These are the flights of Result.txt. Reading and verifying it again would double the time.
    flights = fleets.flight_cache.trajectories(fleets.published.ensembles)
    record = read_record(folder / STORE_NAME)
    catalogue = record.catalogue or steps.problem.catalogue  # the whole belt, even if a list cut it down
    results = Results(folder, catalogue, steps.problem.rules, flights, fleets.verdict, record)
    left_s = steps.end_s - steps.clock.elapsed_s() - _LAST_STEP_S
    return str(write_report(results, folder, with_files=False, time_limit_s=left_s))
