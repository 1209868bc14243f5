"""The main job: its stages in order, what each is handed, and the time that it gets."""

from contextlib import ExitStack

from ...mission.databases.screen import screening_order
from ...mission.fleet_search.settings import METHOD as COOPERATE
from ...mission.ship_search.search import METHODS as SHIP_SEARCHES
from ...mission.verify.faults import Verdict
from ..clock import Clock
from ..mpi.communicator import Communicator
from ..mpi.signals import Stopped, StopRequests
from .compilation import compile_kernels
from .databases import DatabaseStage, load_databases, remove_parts
from .outcome import NoFleet, summarise, why_no_fleet
from .publish import publish_the_best, republish
from .report import report
from .request import RunRequest
from .search import search
from .set_up import Run, set_up
from .stages import Stages


def run_job(
    request: RunRequest, comm: Communicator, clock: Clock, stop_requests: StopRequests
) -> Verdict | NoFleet:
    """The verdict on the run's Result.txt, or why it found no legal fleet. May raise `Stopped`."""
    with ExitStack() as held:
        run = set_up(request, comm, clock, stop_requests, held)
        try:
            _work(run)
        except Stopped as signal:
            stop = signal  # all ranks have it, so they can let go in good order
        else:
            summarise(run.steps, run.fleets.published)
            settings, chunks = run.inputs.config.databases, run.database_progress.screened_chunks
            return run.fleets.verdict or why_no_fleet(run.steps, run.fleets, run.databases, settings, chunks)
    raise stop


def _work(run: Run) -> None:
    steps, fleets, config, folder = run.steps, run.fleets, run.inputs.config, run.request.out
    ship_searches = [method for method in config.run.methods if method in SHIP_SEARCHES]
    cooperates = COOPERATE in config.run.methods

    def get_ready() -> str:
        compile_kernels(steps.comm, steps.progress)
        republish(steps, fleets)
        return "kernels ready"

    def search_ships() -> str:
        return search(steps, fleets, run.databases, config.search, ship_searches)

    def search_fleet() -> str:
        return run.fleet_stage.work(
            steps, fleets, run.databases, lambda: run.ranked_rows, bool(ship_searches)
        )

    stages = Stages(steps, run.inputs.saved.elapsed_s)
    if not steps.schedule.steps:
        steps.end_step(urgent=True)
    stages.timed("compile", get_ready)
    share, min_s = (0.025, 6.0) if cooperates else (0.04, 10.0)
    stages.once("databases", lambda: _find_earth_legs(run, cooperates), share, min_s)
    steps.comm.from_leader(lambda: remove_parts(folder))
    if ship_searches:  # beside a cooperating fleet, they only put a first result on disk
        stages.once("search", search_ships, share=0.003 if cooperates else None, min_s=1.5)
    if cooperates:
        stages.once("cooperate", search_fleet)
    if cooperates and ship_searches and run.fleet_stage.gave_up:
        stages.once("search-again", search_ships)
    stages.once("fly", lambda: publish_the_best(steps, fleets))
    stages.again("report", lambda: report(steps, fleets, folder))


def _find_earth_legs(run: Run, cooperates: bool) -> str:
    steps, settings, done = run.steps, run.inputs.config.databases, run.database_progress
    if cooperates:
        order, enough = run.ranked_rows, run.fleet_stage.candidate_count(steps, steps.end_s)
        if not done.screened_chunks:  # the ranking's work counts towards the first step
            own_s, shared_s = run.request.parameters.costs.ranking_s
            steps.clock.charge(len(steps.problem.catalogue) * (own_s + shared_s / steps.comm.size))
    else:
        order = steps.comm.from_leader(lambda: screening_order(*steps.problem, settings))
        enough = len(order)
    if run.request.databases:
        databases, source = load_databases(steps, run.request.databases, settings)
    else:
        databases, source = DatabaseStage(steps, done, settings, run.request.out).build(order, enough)
    run.share_databases(databases)
    done.database_legs = len(run.databases.departures) + len(run.databases.returns)
    if steps.comm.leads:  # before the checkpoint that counts on them
        run.saver.write_store(steps)
    return f"{source}; {done.database_legs:,} legs"
