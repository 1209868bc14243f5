"""The stage that loads the departure and return databases, or builds as much of them as its time affords."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..io.config import Config
from ..io.database_file import read_database_file, read_part_of_database_file
from ..kernels.arrays import Ints
from ..mission.catalogue import Catalogue
from ..mission.database_build import count_causes, promising_rows, solve_for_searches
from ..mission.databases import LEG_FIELDS, Databases, EarthLegs, Legs, join_databases
from ..mission.earth_goals import FAILURE_FIELDS, Failures
from ..mission.earth_legs import DatabaseSettings, build_databases, screening_order
from ..mission.flyby_legs import warm_up_flybys
from ..mission.nlp import check_solver
from ..mission.rules import Rules
from .context import Run

_SCREEN_CHUNK_ASTEROIDS, _NLP_CHUNK_ASTEROIDS = 128, 16
_NLP_SHARE = 0.06  # of the stage: the searches gain far more from a wide screen
_LEAST_STAGE_FOR_FLYBYS_S = 100.0  # their kernels and tables take seconds to make


def check_inputs(path: Path | None, config: Config, catalogue: Catalogue) -> None:
    """Must come before the stage. The catalogue is the whole one, of which a run may use a part."""
    if path:
        read_database_file(path, catalogue, Rules())
    else:
        check_solver(config.databases.problems)


def build(run: Run) -> str:
    if run.databases_path:
        source = _load(run, run.databases_path)
    else:
        budget_s = run.team.broadcast(run.stage_left_s())
        screened = _screen(run, spare_s=_NLP_SHARE * max(budget_s, 0.0))
        source = f"{screened}; {_solve(run, budget_s)}"
    run.store_databases()
    return f"{source}; {len(run.databases.departures) + len(run.databases.returns):,} legs"


def _load(run: Run, path: Path) -> str:
    def read() -> tuple[int, Databases]:
        rows, tables = read_part_of_database_file(path, run.catalogue, run.rules)
        usable = tables.for_searches(run.config.databases.least_mass_ratio)
        if usable.departures.legs["flyby_body"].any() or usable.returns.legs["flyby_body"].any():
            warm_up_flybys(run.rules)  # once, before all ranks refine such ships
        return len(rows), usable

    covered, run.databases = run.team.from_leader(read)
    return f"{covered:,} of {len(run.catalogue):,} asteroids from {path}"


def _screen(run: Run, spare_s: float) -> str:
    """The most promising asteroids first."""
    order = run.team.from_leader(lambda: screening_order(run.catalogue, run.rules, run.config.databases))

    def screen(first: int) -> tuple[int, Databases]:
        run.progress.update(max(first / len(order), run.stage_share_done()), f"{first:,} asteroids screened")
        rows: Ints = order[first : first + _SCREEN_CHUNK_ASTEROIDS]
        return len(rows), build_databases(rows, run.catalogue, run.rules, run.config.databases)

    firsts = range(0, len(order), _SCREEN_CHUNK_ASTEROIDS)
    chunks = run.team.share_out(firsts, screen, lambda: run.stage_left_s() > spare_s).values()
    screened = sum(run.team.allgather(sum(count for count, _ in chunks)))
    run.databases = join_databases(run.team.allgather(join_databases([part for _, part in chunks])))
    return f"{screened:,} of {len(order):,} asteroids screened"


def _solve(run: Run, budget_s: float) -> str:
    """P1, P2 and P3 for the asteroids whose screened legs are best."""
    settings = _affordable_settings(run, budget_s)
    tables = run.databases.departures, run.databases.returns
    orders = [promising_rows(table, run.rules) for table in tables]
    chunks = [
        (table, order[first : first + _NLP_CHUNK_ASTEROIDS])
        for first in range(0, max(map(len, orders)), _NLP_CHUNK_ASTEROIDS)
        for table, order in zip(tables, orders, strict=True)
        if first < len(order)
    ]

    def solve(chunk: tuple[EarthLegs, Ints]) -> tuple[bool, Legs, Failures]:
        table, rows = chunk
        return table.outbound, *solve_for_searches(rows, table, run.catalogue, run.rules, settings)

    # Its share counts from now, since the screen may have ended early, or a chunk late.
    end_s = run.clock.elapsed_s() + _NLP_SHARE * budget_s
    own = run.team.share_out(chunks, solve, lambda: run.clock.elapsed_s() < end_s)
    results = [result for part in run.team.allgather(list(own.values())) for result in part]
    out, home = (
        np.concatenate([np.empty(0, LEG_FIELDS), *(legs for way, legs, _ in results if way == outbound)])
        for outbound in (True, False)
    )
    run.databases = Databases(tables[0].improved_by(out), tables[1].improved_by(home))
    causes = count_causes(np.concatenate([np.empty(0, FAILURE_FIELDS), *(failed for *_, failed in results)]))
    failures = ", ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
    return f"{len(out) + len(home):,} answers to P1-P3 (failures: {failures or 'none'})"


def _affordable_settings(run: Run, budget_s: float) -> DatabaseSettings:
    settings = run.config.databases
    if budget_s < _LEAST_STAGE_FOR_FLYBYS_S or not settings.flybys.planets:
        return replace(settings, flybys=replace(settings.flybys, planets=()))
    run.team.from_leader(lambda: warm_up_flybys(run.rules))
    return settings
