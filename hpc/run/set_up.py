"""Makes the `Run` of a job: a new one, or one from its checkpoint."""

from contextlib import ExitStack
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...io.hdf5.checkpoint import CheckpointWriter, new_run_id
from ...io.hdf5.database_file import read_legs
from ...io.hdf5.run_file import Store, reading_store
from ...io.inputs.asteroid_list import rows_in
from ...io.names import CHECKPOINT_NAME, STORE_NAME
from ...kernels.arrays import Ints
from ...mission.databases.tables import Databases, join_databases
from ...mission.fleet_search.ranking import promising_order
from ...mission.fleet_search.settings import METHOD as COOPERATE
from ...mission.fleet_search.state import SearchState
from ...mission.flight.cache import FlightCache
from ...mission.problem.problem import Problem
from ...mission.selection.pool import Pool
from ..clock import Clock, WorkClock
from ..mpi.communicator import Communicator
from ..mpi.shared_memory import NodeGroup, node_group
from ..mpi.signals import StopRequests
from ..progress import Progress
from .cooperate import FleetStage
from .databases import DatabaseProgress, shared_databases
from .fleets import Fleets
from .folder import describe_catalogue, save_synthetic_catalogue
from .inputs import Inputs, read_inputs
from .outcome import fixed_cap_notes
from .request import RunRequest
from .restart import Saver
from .result_file import ResultFile
from .saved import has_databases
from .schedule import Schedule
from .steps import Steps

_FRESH_START_FACTOR = 4  # a run that is extended this much outgrows its databases and its choice of asteroids


@dataclass
class Run:
    """All that the driver hands out to the stages."""

    request: RunRequest
    inputs: Inputs
    steps: Steps
    fleets: Fleets
    database_progress: DatabaseProgress
    fleet_stage: FleetStage
    saver: Saver
    node: NodeGroup  # on this rank's node
    databases: Databases = field(default_factory=lambda: join_databases([]))

    @cached_property
    def ranked_rows(self) -> Ints:
        """Collective. Those that a cooperating fleet is likeliest to use come first."""
        problem, shortlist = self.steps.problem, self.inputs.shortlist
        if shortlist and shortlist.is_ranked:
            return np.searchsorted(problem.catalogue.ids, shortlist.ids)
        return promising_order(*problem, self.inputs.config.databases, self.steps.comm)

    def share_databases(self, leaders: Databases) -> None:
        """Collective. run.h5 goes by the whole catalogue."""
        comm, catalogue = self.steps.comm, self.steps.problem.catalogue
        if comm.leads:
            self.saver.store.set_databases(rows_in(leaders, catalogue, self.inputs.whole_catalogue))
        self.databases = shared_databases(leaders, comm, self.node)


def set_up(
    request: RunRequest, comm: Communicator, clock: Clock, stop_requests: StopRequests, held: ExitStack
) -> Run:
    """Collective. What it holds is let go with `held`."""
    inputs = comm.from_leader(lambda: read_inputs(request, held))
    config, saved, folder = inputs.config, inputs.saved, request.out
    problem = Problem(inputs.catalogue, config.rules)
    comm.barrier()
    comm.is_repeatable = bool(config.run.work_limit)
    if comm.is_repeatable:
        clock = WorkClock(saved.elapsed_s)
    else:
        clock = Clock(saved.elapsed_s + comm.broadcast(clock.elapsed_s()))
    schedule, database_progress, search_state = _taken_up(inputs)
    schedule.add_time("start", clock.elapsed_s() - saved.elapsed_s)
    pool = Pool(config.pool, saved.pool, saved.pool.revisions)
    fleets = Fleets(
        pool,
        saved.selected,
        saved.published,
        flight_cache=FlightCache(*problem),
        result_file=ResultFile(folder, Problem(inputs.whole_catalogue, config.rules)),
        history=saved.history,
    )
    fleet_stage = FleetStage(config, request.parameters, search_state)
    checkpoints = CheckpointWriter(folder / CHECKPOINT_NAME, problem.catalogue, inputs.shortlist)
    run_id = saved.run_id or new_run_id(problem.catalogue, config)
    store = Store(folder / STORE_NAME, config, inputs.whole_catalogue, comm.size, config.rules, run_id)
    saver = Saver(config, checkpoints, store, stop_requests, fleets, database_progress, fleet_stage)
    progress = Progress(request.progress if comm.leads else "silent", clock, config.run.limit_s)
    steps = Steps(problem, comm, clock, progress, config.run, schedule, saver.save)
    node = held.enter_context(node_group(comm))
    run = Run(request, inputs, steps, fleets, database_progress, fleet_stage, saver, node)
    _announce(run)
    if has_databases(saved) and not inputs.lost_databases:
        _restore_databases(run)
    comm.from_leader(lambda: save_synthetic_catalogue(folder, inputs.whole_catalogue))
    return run


def _taken_up(inputs: Inputs) -> tuple[Schedule, DatabaseProgress, SearchState | None]:
    """A longer limit opens the main stage again; or all of them, with the pool and the fleet kept."""
    saved, settings = inputs.saved, inputs.config.run

    def counters_of(part: Any) -> dict[str, Any]:
        return {each.name: saved.counters[each.name] for each in fields(part) if each.name in saved.counters}

    schedule = Schedule(saved.stage_times_s, **counters_of(Schedule))
    if inputs.lost_databases or settings.limit_s >= _FRESH_START_FACTOR * saved.config.run.limit_s:
        return replace(schedule, stage="", finished_stages=""), DatabaseProgress(), None
    if settings.limit_s > saved.config.run.limit_s:
        early = ("databases", "search") if COOPERATE in settings.methods else ("databases",)
        schedule.finished_stages = " ".join(filter(schedule.has_finished, early))
    return schedule, DatabaseProgress(**counters_of(DatabaseProgress)), saved.search_state


def _announce(run: Run) -> None:
    steps, inputs, source, say = run.steps, run.inputs, run.request.catalogue, run.steps.progress.say
    settings, saved = steps.settings, inputs.saved
    limit = f"{'work' if settings.work_limit else 'time'} limit: {settings.work_limit or settings.time_limit}"
    say(f"ranks: {steps.comm.size}, {limit}, seed: {settings.seed}")
    path = source if isinstance(source, Path) else None
    say(describe_catalogue(inputs.whole_catalogue, path, run.request.out))
    if shortlist := inputs.shortlist:
        chosen = "the run searches the most promising" if shortlist.is_ranked else "the lists leave"
        say(f"{chosen} {len(shortlist.ids):,} of them")
    if steps.schedule.steps:
        say(f"resuming after {saved.elapsed_s:.1f} s, with {saved.published.mass_kg:,.1f} kg verified")
    lost = [f"{inputs.lost_databases}, so the databases are built again"] if inputs.lost_databases else []
    for note in (*lost, *inputs.notes, *fixed_cap_notes(steps.problem.rules)):
        say(note, "WARNING")


def _restore_databases(run: Run) -> None:
    legs = run.databases

    def read() -> None:
        nonlocal legs
        with reading_store(run.request.out / STORE_NAME) as file:
            legs = read_legs(file, run.steps.problem.catalogue)

    run.steps.comm.from_leader(read)
    run.share_databases(legs)
