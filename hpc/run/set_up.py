"""Makes the `Run` of a job: a new one, or one from its checkpoint."""

import argparse
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...io.hdf5.checkpoint import (
    Checkpoint,
    CheckpointWriter,
    Schedule,
    as_listed,
    check_catalogue,
    read_checkpoint,
    read_saved_search_state,
)
from ...io.hdf5.database_file import read_legs
from ...io.hdf5.run_file import Store, reading_store, stored_catalogue
from ...io.inputs.asteroid_list import listed_catalogue, rows_in
from ...io.inputs.config import Config, read_config
from ...io.names import CHECKPOINT_NAME, STORE_NAME
from ...io.sources import load_catalogue
from ...mission.databases.tables import Databases, join_databases
from ...mission.errors import InputError
from ...mission.fleet_search.ranking import promising_order
from ...mission.fleet_search.settings import METHOD as COOPERATE
from ...mission.flight.cache import FlightCache
from ...mission.problem.catalogue import Catalogue
from ...mission.selection.fleet import Fleet
from ...mission.selection.pool import Pool
from ..clock import Clock, WorkClock
from ..mpi.communicator import Communicator
from ..mpi.shared_memory import NodeGroup, node_group
from ..mpi.signals import StopRequests
from ..progress import Progress
from . import databases
from .fleets import Fleets
from .folder import claim_folder, describe_catalogue, save_synthetic_catalogue
from .restart import Saver
from .steps import Steps

_FLAGS = ("time_limit", "work_limit", "seed", "methods")
_MAX_SEARCHED = 150_000  # asteroids; the searches' tables grow with them, and no run gets through more
_FRESH_START_FACTOR = 4  # a run that is extended this much outgrows its databases and its choice of asteroids


@dataclass
class Run:
    """All that the driver hands out to the stages."""

    config: Config
    steps: Steps
    fleets: Fleets
    saver: Saver
    node: NodeGroup  # on this rank's node
    whole_catalogue: Catalogue  # before --blacklist and --allow; run.h5 goes by that one
    resumed_s: float  # the clock of the checkpoint that this job began from
    databases_path: Path | None
    databases: Databases = field(default_factory=lambda: join_databases([]))

    def share_databases(self, leaders: Databases) -> None:
        """Collective."""
        comm, fleets = self.steps.comm, self.fleets
        if comm.leads:
            fleets.store.set_databases(rows_in(leaders, fleets.catalogue, self.whole_catalogue))
        self.databases = databases.shared_databases(leaders, comm, self.node)


@dataclass(frozen=True)
class _Inputs:
    config: Config
    whole_catalogue: Catalogue
    catalogue: Catalogue  # what the lists leave of it
    saved: Checkpoint  # for a new run, an empty one


def set_up(
    arguments: argparse.Namespace,
    comm: Communicator,
    clock: Clock,
    stop_requests: StopRequests,
    held: ExitStack,
) -> Run:
    """Collective. What it holds is let go with `held`."""
    inputs = comm.from_leader(lambda: _read_inputs(arguments, held))
    config, catalogue, saved, folder = inputs.config, inputs.catalogue, inputs.saved, arguments.out
    is_listed = len(catalogue) < len(inputs.whole_catalogue)
    comm.barrier()
    comm.is_repeatable = bool(config.run.work_limit)
    if comm.is_repeatable:
        clock = WorkClock(saved.elapsed_s)
    else:
        clock = Clock(saved.elapsed_s + comm.broadcast(clock.elapsed_s()))
    store = Store(folder / STORE_NAME, config, inputs.whole_catalogue, comm.size, config.rules)
    store.stage_times_s, store.history = saved.stage_times_s, saved.history
    store.add_stage_time("start", clock.elapsed_s() - saved.elapsed_s)
    pool = Pool(config.pool, saved.pool, saved.pool.revisions)
    fleets = Fleets(
        catalogue,
        config.rules,
        store,
        FlightCache(catalogue, config.rules),
        pool,
        saved.selected,
        saved.published,
    )
    saver = Saver(
        folder,
        config,
        CheckpointWriter(folder / CHECKPOINT_NAME, catalogue, is_listed),
        stop_requests,
        fleets,
    )
    progress = Progress(arguments.progress if comm.leads else "silent", clock, config.run.limit_s)
    steps = Steps(comm, clock, progress, config.run, saved.schedule, saver.save)
    node = held.enter_context(node_group(comm))
    run = Run(
        config, steps, fleets, saver, node, inputs.whole_catalogue, saved.elapsed_s, arguments.databases
    )
    limit = (
        f"work limit: {config.run.work_limit}"
        if clock.counts_work
        else f"time limit: {config.run.time_limit}"
    )
    progress.say(f"ranks: {comm.size}, {limit}, seed: {config.run.seed}")
    source = arguments.catalogue if isinstance(arguments.catalogue, Path) else None
    progress.say(describe_catalogue(inputs.whole_catalogue, source, folder))
    if is_listed:
        chosen = (
            "the run searches the most promising" if len(catalogue) == _MAX_SEARCHED else "the lists leave"
        )
        progress.say(f"{chosen} {len(catalogue):,} of them")
    if saved.schedule.steps:
        progress.say(
            f"resuming after {saved.elapsed_s:.1f} s, with {saved.published.mass_kg:,.1f} kg verified"
        )
    if saved.schedule.has_finished("databases"):
        _restore_search(run)
    if config.run.limit_s > saved.config.run.limit_s:
        _extend(run, saved.config.run.limit_s)
    comm.from_leader(lambda: save_synthetic_catalogue(folder, inputs.whole_catalogue))
    return run


def _read_inputs(arguments: argparse.Namespace, held: ExitStack) -> _Inputs:
    """Checks everything before the folder is touched."""
    folder: Path = arguments.out
    path = folder / CHECKPOINT_NAME
    saved = read_checkpoint(path) if arguments.resume and path.exists() else None
    flags = {key: value for key in _FLAGS if (value := getattr(arguments, key)) is not None}
    if "time_limit" in flags:
        flags["work_limit"] = ""
    config = read_config(arguments.config, flags, saved.config if saved else Config())
    whole = _catalogue(arguments, resumes=saved is not None)
    catalogue = listed_catalogue(whole, arguments.blacklist, arguments.allow)
    if saved and not (arguments.blacklist or arguments.allow):
        catalogue = as_listed(path, whole)
    elif len(catalogue) > _MAX_SEARCHED:
        catalogue = as_listed(path, catalogue) if saved else _most_promising(catalogue, config)
    if saved:
        check_catalogue(path, catalogue)
        if config.rules != saved.config.rules:
            raise InputError(f"{arguments.config}: the run in {folder} began under other [rules]")
    databases.check_inputs(arguments.databases, config, whole)
    held.enter_context(claim_folder(folder, whole, arguments.resume))
    if arguments.resume and path.exists():  # until the folder was ours, another job may have been at work
        return _Inputs(config, whole, catalogue, read_checkpoint(path))
    return _Inputs(
        config, whole, catalogue, Checkpoint(config, 0.0, Schedule(), Pool(config.pool), Fleet(), Fleet())
    )


def _most_promising(catalogue: Catalogue, config: Config) -> Catalogue:
    rows = promising_order(catalogue, config.rules, config.databases)[:_MAX_SEARCHED]
    return catalogue.part(np.isin(np.arange(len(catalogue)), rows)) if len(rows) else catalogue


def _catalogue(arguments: argparse.Namespace, resumes: bool) -> Catalogue:
    """A resumed run needs no flags, since run.h5 holds its catalogue."""
    if isinstance(arguments.catalogue, Catalogue):  # `design_fleet` has it in memory
        return load_catalogue(None, arguments.bonus, arguments.catalogue)
    path = arguments.out / STORE_NAME
    if resumes and path.exists() and not (arguments.catalogue or arguments.bonus):
        with reading_store(path) as file:
            if catalogue := stored_catalogue(file):
                return catalogue
    return load_catalogue(arguments.catalogue, arguments.bonus)


def _restore_search(run: Run) -> None:
    comm, folder, legs = run.steps.comm, run.saver.folder, run.databases

    def read() -> None:
        nonlocal legs
        with reading_store(folder / STORE_NAME) as file:
            legs = read_legs(file, run.fleets.catalogue)

    comm.from_leader(read)
    run.share_databases(legs)
    state = comm.from_leader(lambda: read_saved_search_state(folder / CHECKPOINT_NAME, run.config.rules))
    run.saver.search_state = state
    if state and state.bound:
        run.fleets.store.note_bound(state.bound)


def _extend(run: Run, earlier_limit_s: float) -> None:
    """Opens the main stage again; or all of them, with the pool and the fleet kept."""
    schedule = run.steps.schedule
    if run.config.run.limit_s >= _FRESH_START_FACTOR * earlier_limit_s:
        schedule.stage, schedule.finished_stages, run.saver.search_state = "", "", None
        schedule.database_parts = schedule.screened_chunks = schedule.solved_chunks = 0
        schedule.solving_end_s = 0.0
    else:
        early = ("databases", "search") if COOPERATE in run.config.run.methods else ("databases",)
        schedule.finished_stages = " ".join(filter(schedule.has_finished, early))
