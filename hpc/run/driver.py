"""The main job: its stages in order, what each is handed, and the time that it gets."""

import argparse
import functools
from contextlib import ExitStack

from ...mission.fleet_search.ranking import promising_order
from ...mission.fleet_search.settings import METHOD as COOPERATE
from ...mission.ship_search.search import METHODS as SHIP_SEARCHES
from ...mission.verify.faults import Verdict
from ..clock import Clock
from ..mpi.communicator import Communicator
from ..mpi.signals import Stopped, StopRequests
from .compilation import compile_kernels
from .cooperate import cooperate, first_state, wanted_asteroids
from .databases import build_or_load, remove_parts
from .outcome import NoFleet, summarise, why_no_fleet
from .publish import publish_the_best, republish
from .report import report
from .search import search
from .set_up import Run, set_up
from .stages import Stages


def run_job(
    arguments: argparse.Namespace, comm: Communicator, clock: Clock, stop_requests: StopRequests
) -> Verdict | NoFleet:
    """The verdict on the run's Result.txt, or why it found no legal fleet. May raise `Stopped`."""
    with ExitStack() as held:
        run = set_up(arguments, comm, clock, stop_requests, held)
        try:
            _work(run)
        except Stopped as signal:
            stop = signal  # all ranks have it, so they can let go in good order
        else:
            summarise(run.steps, run.fleets.store)
            return run.fleets.verdict or why_no_fleet(
                run.steps, run.fleets, run.databases, run.config.databases
            )
    raise stop


def _work(run: Run) -> None:
    steps, fleets, saver, config = run.steps, run.fleets, run.saver, run.config
    ship_searches = [method for method in config.run.methods if method in SHIP_SEARCHES]
    cooperates = COOPERATE in config.run.methods

    ranked = functools.cache(
        lambda: promising_order(fleets.catalogue, config.rules, config.databases, steps.comm)
    )

    def get_ready() -> str:
        compile_kernels(steps.comm, steps.progress)
        republish(steps, fleets, saver.folder)
        return "kernels ready"

    def find_earth_legs() -> str:
        wanted = wanted_asteroids(steps, ranked(), len(fleets.catalogue), config) if cooperates else None
        databases, outcome = build_or_load(
            steps, fleets.catalogue, config, saver.folder, run.databases_path, wanted
        )
        run.share_databases(databases)
        if steps.comm.leads:  # before the checkpoint that counts on them
            fleets.store.write(fleets.pool, fleets.published)
        return outcome

    def search_ships() -> str:
        return search(steps, fleets, run.databases, config.search, ship_searches)

    def search_fleet() -> str:
        saver.search_state = saver.search_state or first_state(steps, ranked(), config)
        return cooperate(
            steps, fleets, run.databases, saver.search_state, config, may_give_up=bool(ship_searches)
        )

    stages = Stages(steps, fleets.store, run.resumed_s)
    if not steps.schedule.steps:
        steps.end_step(urgent=True)
    stages.timed("compile", get_ready)
    stages.once("databases", find_earth_legs, *((0.025, 6.0) if cooperates else (0.04, 10.0)))
    steps.comm.from_leader(lambda: remove_parts(saver.folder))
    if ship_searches:  # beside a cooperating fleet, they only put a first result on disk
        stages.once("search", search_ships, share=0.003 if cooperates else None, min_s=1.5)
    if cooperates:
        stages.once("cooperate", search_fleet)
    if cooperates and ship_searches and saver.search_state and saver.search_state.schedule.gave_up:
        stages.once("search-again", search_ships)
    stages.once("fly", lambda: publish_the_best(steps, fleets))
    stages.again("report", lambda: report(steps, fleets, saver.folder))
