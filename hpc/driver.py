"""The main job: its stages in order, and the time that each gets."""

import argparse
import math
import resource
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass

from ..io.asteroid_list import listed_catalogue
from ..io.config import Config, read_config
from ..io.names import STORE_NAME, SYNTHETIC_CATALOGUE_NAME
from ..io.store import Store
from ..mission import cooperation
from ..mission import search as ship_search
from ..mission.catalogue import Catalogue
from ..mission.hangar import Hangar
from ..mission.pool import Pool
from ..mission.rules import Rules
from ..mission.verify import Verdict
from . import compilation, cooperate, databases, fly, report, search
from .clock import Clock
from .context import Run
from .inputs import load_catalogue, prepare_folder
from .progress import Progress
from .team import Team

_MOST_SHARE_OF_THE_REST = 0.4  # caps a stage's floor, when compiling has used up most of a short run


@dataclass(frozen=True)
class Stage:
    name: str
    work: Callable[[Run], str]  # collective; keeps to `Run.stage_end_s`, and returns its outcome in words
    share: float = 0.0  # of the time limit; the last stage that has one gets all that is left instead
    least_s: float = 0.0
    methods: Collection[str] = ()  # it runs if one of these is chosen; with none, always


STAGES = (
    Stage("compile", compilation.compile_kernels),
    Stage("databases", databases.build, share=0.04, least_s=10.0),
    Stage("search", search.search, share=0.01, least_s=5.0, methods=ship_search.METHODS),
    Stage("cooperate", cooperate.cooperate, share=1.0, methods=(cooperation.METHOD,)),
    Stage("fly", fly.fly),
    Stage("report", report.report),
)


def run_job(arguments: argparse.Namespace, team: Team, clock: Clock) -> Verdict | None:
    """The verdict on the Result.txt that the job wrote, or None if it found no legal fleet."""
    run = _set_up(arguments, team, clock)
    chosen = set(run.config.run.methods)
    stages = [stage for stage in STAGES if not stage.methods or chosen.intersection(stage.methods)]
    last_with_a_share = [stage for stage in stages if stage.share][-1]
    _finish_stage(run, "start")
    for stage in stages:
        run.stage_start_s = team.broadcast(run.clock.elapsed_s())
        run.stage_budget_s = math.inf if stage is last_with_a_share else _budget_s(stage, run)
        run.progress.begin(stage.name)
        run.progress.end(stage.work(run))
        _finish_stage(run, stage.name)
    _summarise(run)
    return run.verdict


def _set_up(arguments: argparse.Namespace, team: Team, clock: Clock) -> Run:
    config, catalogue, listed = team.from_leader(lambda: _read_inputs(arguments))
    team.meet()
    clock, rules = Clock(team.broadcast(clock.elapsed_s())), Rules()
    progress = Progress(arguments.progress if team.leads else "silent", clock, config.run.time_limit_s)
    settings = config.run
    progress.say(f"ranks: {team.size}, time limit: {settings.time_limit}, seed: {settings.seed}")
    if catalogue.synthetic:
        copy = arguments.out / SYNTHETIC_CATALOGUE_NAME
        progress.say(
            f"no --catalogue: using a synthetic belt of {len(catalogue):,} asteroids, saved as {copy}"
        )
    else:
        progress.say(f"{len(catalogue):,} asteroids from {arguments.catalogue}")
    if len(listed) < len(catalogue):
        progress.say(f"the lists leave {len(listed):,} of them")
    store = Store(arguments.out / STORE_NAME, config, catalogue, team.size, rules)
    hangar, pool = Hangar(listed, rules), Pool(config.pool)
    parts = (team, listed, rules, config, arguments.out, clock, progress, store, hangar, pool)
    return Run(*parts, databases_path=arguments.databases, whole_catalogue=catalogue)


def _read_inputs(arguments: argparse.Namespace) -> tuple[Config, Catalogue, Catalogue]:
    """The config, the whole catalogue, and the part of it that may be mined."""
    flags = {key: getattr(arguments, key) for key in ("time_limit", "seed", "methods")}
    config = read_config(arguments.config, {key: value for key, value in flags.items() if value is not None})
    catalogue = load_catalogue(arguments.catalogue, arguments.bonus)
    databases.check_inputs(arguments.databases, config, catalogue)
    listed = listed_catalogue(catalogue, arguments.blacklist, arguments.allow)
    prepare_folder(arguments.out, catalogue)
    return config, catalogue, listed


def _budget_s(stage: Stage, run: Run) -> float:
    wanted_s = max(stage.share * run.config.run.time_limit_s, stage.least_s)
    return min(wanted_s, _MOST_SHARE_OF_THE_REST * (run.end_s - run.stage_start_s))


def _finish_stage(run: Run, name: str) -> None:
    run.store.stage_times_s[name] = run.clock.elapsed_s() - run.stage_start_s
    run.save()


def _summarise(run: Run) -> None:
    # Linux counts in kB, and macOS in bytes.
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    peaks_mb, waits_s = zip(*run.team.allgather((peak_mb, run.team.waited_s)), strict=True)
    total_s = run.clock.elapsed_s()
    times = ", ".join(f"{name} {time_s:.1f} s" for name, time_s in run.store.stage_times_s.items())
    run.progress.say(f"took {total_s:.1f} s: {times}")
    waiting = sum(waits_s) / run.team.size / total_s
    run.progress.say(f"peak memory of a rank: {max(peaks_mb):,.0f} MB; time spent waiting: {waiting:.0%}")
