"""The stage that loads the departure and return databases, or builds as much of them as its time affords."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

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
from ...mission.databases.screen import DatabaseSettings, build_databases
from ...mission.databases.tables import Databases, EarthLegs, in_order, join_databases
from ...mission.problem.catalogue import Catalogue
from ..mpi.communicator import Communicator
from ..mpi.shared_memory import NodeGroup, node_group, shared_copy
from .steps import Steps

Chunk = TypeVar("Chunk")

SCREEN_CHUNK_ASTEROIDS, _NLP_CHUNK_ASTEROIDS = 128, 16
_SCREEN_CHUNK_S, _NLP_CHUNK_S = 0.16, 0.07  # nominal
_NLP_SHARE = 0.06  # of the stage: the searches gain far more from a wide screen
_MIN_STAGE_FOR_FLYBYS_S = 100.0  # their kernels and tables take seconds to make


@dataclass
class DatabaseProgress:
    """How far the stage has come."""

    database_parts: int = 0  # saved so far
    screened_chunks: int = 0
    solved_chunks: int = 0
    solving_end_s: float = 0.0  # on the run's clock; 0 while the screen goes on
    database_legs: int = 0  # in run.h5, once the stage is done


def check_inputs(path: Path | None, config: Config, catalogue: Catalogue) -> None:
    """Must come before the stage. The catalogue is the whole one, of which a run may use a part."""
    if path:
        read_database_file(path, catalogue, config.rules)
    else:
        check_solver(config.databases.problems)


def shared_databases(databases: Databases, comm: Communicator, node: NodeGroup) -> Databases:
    """The leader's, in one copy on each node."""
    tables = databases.departures, databases.returns
    return Databases(
        *(
            EarthLegs(shared_copy(comm, node, each.legs if comm.leads else None), each.outbound)
            for each in tables
        )
    )


def saved_parts(folder: Path, count: int) -> list[DatabaseTables]:
    """Without any that are missing or damaged."""
    parts = (Parts(folder / PARTS_NAME).load(range(part, part + 1)) for part in range(count))
    return [each for each in parts if each is not None]


def remove_parts(folder: Path) -> None:
    Parts(folder / PARTS_NAME).remove()


def load_databases(steps: Steps, path: Path, settings: DatabaseSettings) -> tuple[Databases, str]:
    """The databases, which only the leader gets, and the outcome in words."""
    (catalogue, rules), databases = steps.problem, join_databases([])

    def read() -> int:
        nonlocal databases
        rows, tables = read_part_of_database_file(path, catalogue, rules)
        databases = tables.for_searches(settings.least_mass_ratio)
        if databases.departures.legs["flyby_body"].any() or databases.returns.legs["flyby_body"].any():
            warm_up_flybys(rules)  # once, before all ranks refine such ships
        return len(rows)

    count = steps.comm.from_leader(read)
    return databases, f"{count:,} of {len(catalogue):,} asteroids from {path}"


class DatabaseStage:
    """Screens the most promising asteroids, and solves P1, P2 and P3 for those whose legs are best.

    Both go in steps, of which the leader saves each as a part. It alone ends up with the databases.
    """

    def __init__(
        self, steps: Steps, done: DatabaseProgress, settings: DatabaseSettings, folder: Path
    ) -> None:
        self._steps, self._done, self._parts = steps, done, Parts(folder / PARTS_NAME)
        (self._catalogue, self._rules), self._settings = steps.problem, settings
        self._budget_s = max(steps.stage_end_s - steps.schedule.stage_start_s, 0.0)
        self._found: list[DatabaseTables] = []
        steps.comm.from_leader(lambda: self._recall(folder))

    def build(self, order: Ints, enough: int) -> tuple[Databases, str]:
        """Screens the first `enough` of these rows, and the rest only if those have no legs."""
        screened = self._screen(order, enough)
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

    def _recall(self, folder: Path) -> None:
        self._parts.folder.mkdir(exist_ok=True)
        self._found = saved_parts(folder, self._done.database_parts)

    def _screen(self, order: Ints, enough: int) -> str:
        steps, done, settings = self._steps, self._done, self._settings
        firsts = range(0, len(order), SCREEN_CHUNK_ASTEROIDS)
        end_s = steps.stage_end_s - _NLP_SHARE * self._budget_s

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
            wanted = firsts[done.screened_chunks : -(-enough // SCREEN_CHUNK_ASTEROIDS)]
            return wanted if wanted or steps.comm.broadcast(has_legs) else firsts[done.screened_chunks :]

        while not done.solving_end_s and (count := self._step(chunks_left(), screen, end_s)):
            done.screened_chunks += count
            steps.end_step()
        screened = min(done.screened_chunks * SCREEN_CHUNK_ASTEROIDS, len(order))
        return f"{screened:,} of {len(order):,} asteroids screened"

    def _solve(self, screen: Databases) -> None:
        steps, done, settings = self._steps, self._done, self._affordable_settings()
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

        if not done.solving_end_s:  # its share counts from now, since the screen may have ended early
            done.solving_end_s = steps.comm.broadcast(steps.clock.elapsed_s()) + _NLP_SHARE * self._budget_s
        while count := self._step(chunks[done.solved_chunks :], solve, done.solving_end_s):
            done.solved_chunks += count
            steps.end_step()

    def _step(self, chunks: Sequence[Chunk], work: Callable[[Chunk], DatabaseTables], end_s: float) -> int:
        """Works on the first chunks, and returns on how many."""
        steps, done = self._steps, self._done
        end_s = min(end_s, steps.clock.elapsed_s() + steps.step_s)
        own = steps.comm.share_out(chunks, work, lambda: steps.clock.elapsed_s() < end_s)
        results = {index: tables for part in steps.comm.gather(own) for index, tables in part.items()}
        if results:
            self._found.append(join_tables([results[index] for index in sorted(results)]))
            self._parts.save(range(done.database_parts, done.database_parts + 1), self._found[-1])
        count = steps.comm.broadcast(len(results))
        done.database_parts += count > 0
        return count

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
