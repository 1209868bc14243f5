"""The stage that loads the departure and return databases, or builds as much of them as its time affords."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from ...io.hdf5.database_file import read_database_file, read_part_of_database_file
from ...io.hdf5.database_parts import Parts
from ...io.inputs.config import Config
from ...io.names import PARTS_NAME
from ...kernels.arrays import Ints
from ...mission.databases.build import (
    DatabaseTables,
    count_causes,
    join_tables,
    promising_rows,
    solve_for_searches,
)
from ...mission.databases.flyby_legs import warm_up_flybys
from ...mission.databases.goals import FAILURE_FIELDS
from ...mission.databases.nlp import check_solver
from ...mission.databases.screen import DatabaseSettings, build_databases, screening_order
from ...mission.databases.tables import Databases, EarthLegs, in_order, join_databases
from ...mission.errors import InputError
from ...mission.problem.catalogue import Catalogue
from ..mpi.communicator import Communicator
from ..mpi.shared_memory import NodeGroup, node_group, shared_copy
from .steps import Steps

Chunk = TypeVar("Chunk")

SCREEN_CHUNK_ASTEROIDS, _NLP_CHUNK_ASTEROIDS = 128, 16
_SCREEN_CHUNK_S, _NLP_CHUNK_S = 0.16, 0.07  # nominal
_NLP_SHARE = 0.06  # of the stage: the searches gain far more from a wide screen
_MIN_STAGE_FOR_FLYBYS_S = 100.0  # their kernels and tables take seconds to make


class Wanted(NamedTuple):
    """The asteroids to screen, if not all with the easiest first."""

    rows: Ints
    enough: int  # of the first; the rest are screened only if those have no legs


def check_inputs(path: Path | None, config: Config, catalogue: Catalogue) -> None:
    """Must come before the stage. The catalogue is the whole one, of which a run may use a part."""
    if path:
        read_database_file(path, catalogue, config.rules)
    else:
        check_solver(config.databases.problems)


def build_or_load(
    steps: Steps,
    catalogue: Catalogue,
    config: Config,
    folder: Path,
    path: Path | None,
    wanted: Wanted | None = None,
) -> tuple[Databases, str]:
    """The databases, which only the leader gets, and the outcome in words."""
    if path:
        databases, source = _load(steps.comm, path, catalogue, config)
    else:
        databases, source = _Stage(steps, catalogue, config, folder).work(wanted)
    return databases, f"{source}; {len(databases.departures) + len(databases.returns):,} legs"


def shared_databases(databases: Databases, comm: Communicator, node: NodeGroup) -> Databases:
    """The leader's, in one copy on each node."""
    tables = databases.departures, databases.returns
    return Databases(
        *(
            EarthLegs(shared_copy(comm, node, each.legs if comm.leads else None), each.outbound)
            for each in tables
        )
    )


def remove_parts(folder: Path) -> None:
    Parts(folder / PARTS_NAME).remove()


def _load(comm: Communicator, path: Path, catalogue: Catalogue, config: Config) -> tuple[Databases, str]:
    databases = join_databases([])

    def read() -> int:
        nonlocal databases
        rows, tables = read_part_of_database_file(path, catalogue, config.rules)
        databases = tables.for_searches(config.databases.least_mass_ratio)
        if databases.departures.legs["flyby_body"].any() or databases.returns.legs["flyby_body"].any():
            warm_up_flybys(config.rules)  # once, before all ranks refine such ships
        return len(rows)

    count = comm.from_leader(read)
    return databases, f"{count:,} of {len(catalogue):,} asteroids from {path}"


class _Stage:
    """Screens the most promising asteroids, and solves P1, P2 and P3 for those whose legs are best.

    Both go in steps, of which the leader saves each as a part. It alone ends up with the databases.
    """

    def __init__(self, steps: Steps, catalogue: Catalogue, config: Config, folder: Path) -> None:
        self._steps, self._parts = steps, Parts(folder / PARTS_NAME)
        self._catalogue, self._rules, self._settings = catalogue, config.rules, config.databases
        self._budget_s = max(steps.stage_end_s - steps.schedule.stage_start_s, 0.0)
        self._found: list[DatabaseTables] = []
        steps.comm.from_leader(self._recall)

    def work(self, wanted: Wanted | None) -> tuple[Databases, str]:
        if wanted is None:
            order = self._steps.comm.from_leader(
                lambda: screening_order(self._catalogue, self._rules, self._settings)
            )
            wanted = Wanted(order, len(order))
        screened = self._screen(*wanted)
        screen, comm = self._screened_legs(), self._steps.comm
        with node_group(comm) as node:
            self._solve(shared_databases(screen, comm, node))
        found = join_tables(self._found)
        out, home = (legs[legs["problem"] > 0] for legs in (found.departures, found.returns))
        databases = Databases(screen.departures.improved_by(out), screen.returns.improved_by(home))
        failures = ", ".join(
            f"{count:,} {cause}" for cause, count in count_causes(found.failures).items() if count
        )
        return (
            databases,
            f"{screened}; {len(out) + len(home):,} answers to P1-P3 (failures: {failures or 'none'})",
        )

    def _recall(self) -> None:
        self._parts.folder.mkdir(exist_ok=True)
        for part in range(self._steps.schedule.database_parts):
            if (tables := self._parts.load(range(part, part + 1))) is None:
                raise InputError(f"{self._parts.folder}: a part of the checkpoint is missing or damaged")
            self._found.append(tables)

    def _screen(self, order: Ints, enough: int) -> str:
        steps, schedule, settings = self._steps, self._steps.schedule, self._settings
        firsts, end_s = (
            range(0, len(order), SCREEN_CHUNK_ASTEROIDS),
            steps.stage_end_s - _NLP_SHARE * self._budget_s,
        )

        def screen(first: int) -> DatabaseTables:
            steps.progress.update(
                max(first / len(order), steps.stage_share_done()), f"{first:,} asteroids screened"
            )
            part = build_databases(
                order[first : first + SCREEN_CHUNK_ASTEROIDS], self._catalogue, self._rules, settings
            )
            steps.clock.charge(_SCREEN_CHUNK_S)
            return DatabaseTables(part.departures.legs, part.returns.legs, np.empty(0, FAILURE_FIELDS))

        def chunks_left() -> range:
            has_legs = any(len(each.departures) and len(each.returns) for each in self._found)
            wanted = firsts[schedule.screened_chunks : -(-enough // SCREEN_CHUNK_ASTEROIDS)]
            return wanted if wanted or steps.comm.broadcast(has_legs) else firsts[schedule.screened_chunks :]

        while not schedule.solving_end_s and (done := self._step(chunks_left(), screen, end_s)):
            schedule.screened_chunks += done
            steps.end_step()
        screened = min(schedule.screened_chunks * SCREEN_CHUNK_ASTEROIDS, len(order))
        return f"{screened:,} of {len(order):,} asteroids screened"

    def _solve(self, screen: Databases) -> None:
        steps, schedule, settings = self._steps, self._steps.schedule, self._affordable_settings()
        tables = screen.departures, screen.returns
        orders = [promising_rows(table, self._rules) for table in tables]
        chunks = [
            (table, order[first : first + _NLP_CHUNK_ASTEROIDS])
            for first in range(0, max(map(len, orders)), _NLP_CHUNK_ASTEROIDS)
            for table, order in zip(tables, orders, strict=True)
            if first < len(order)
        ]

        def solve(chunk: tuple[EarthLegs, Ints]) -> DatabaseTables:
            table, rows = chunk
            legs, failures = solve_for_searches(rows, table, self._catalogue, self._rules, settings)
            steps.clock.charge(_NLP_CHUNK_S)
            return (
                DatabaseTables(legs, legs[:0], failures)
                if table.outbound
                else DatabaseTables(legs[:0], legs, failures)
            )

        if not schedule.solving_end_s:  # its share counts from now, since the screen may have ended early
            schedule.solving_end_s = (
                steps.comm.broadcast(steps.clock.elapsed_s()) + _NLP_SHARE * self._budget_s
            )
        while done := self._step(chunks[schedule.solved_chunks :], solve, schedule.solving_end_s):
            schedule.solved_chunks += done
            steps.end_step()

    def _step(self, chunks: Sequence[Chunk], work: Callable[[Chunk], DatabaseTables], end_s: float) -> int:
        """Works on the first chunks, and returns on how many."""
        steps, schedule = self._steps, self._steps.schedule
        end_s = min(end_s, steps.clock.elapsed_s() + steps.step_s)
        own = steps.comm.share_out(chunks, work, lambda: steps.clock.elapsed_s() < end_s)
        results = {index: tables for part in steps.comm.gather(own) for index, tables in part.items()}
        if results:
            self._found.append(join_tables([results[index] for index in sorted(results)]))
            self._parts.save(range(schedule.database_parts, schedule.database_parts + 1), self._found[-1])
        done = steps.comm.broadcast(len(results))
        schedule.database_parts += done > 0
        return done

    def _screened_legs(self) -> Databases:
        found = join_tables(self._found)
        out, home = (in_order(legs[legs["problem"] == 0]) for legs in (found.departures, found.returns))
        return Databases(EarthLegs(out, outbound=True), EarthLegs(home, outbound=False))

    def _affordable_settings(self) -> DatabaseSettings:
        steps, settings = self._steps, self._settings
        if self._budget_s < _MIN_STAGE_FOR_FLYBYS_S or not settings.flybys.planets:
            return replace(settings, flybys=replace(settings.flybys, planets=()))
        steps.comm.from_leader(lambda: warm_up_flybys(self._rules))
        return settings
