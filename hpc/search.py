"""The stage in which every rank searches for self-sufficient ships, steered by the pool's best fleet."""

from ..mission.search import METHODS, ShipSearch
from ..mission.selection import greedy_fleet, select_fleet, shortlist
from ..mission.ships import Ensemble
from .context import Run
from .exchange import exchange
from .publish import publish_if_due

_LEAST_ROUNDS = 10  # a short stage exchanges more often than the config asks
_SELECTION_SHARE = 0.1  # of a round
_SHORTLIST = 1000
_SAVING_SHARE = 0.02  # of the leader's time


def search(run: Run) -> str:
    settings = run.config.run
    methods = [method for method in settings.methods if method in METHODS]
    seed = (settings.seed, run.team.rank)
    searcher = ShipSearch(run.catalogue, run.rules, run.databases, run.config.search, methods, seed)
    round_s = min(settings.exchange_interval_s, run.stage_left_s() / _LEAST_ROUNDS)
    overrun_s = 0.0  # the most by which the slowest rank's last step has prolonged a round
    while run.team.broadcast(run.stage_left_s() > overrun_s):
        round_end_s = min(run.clock.elapsed_s() + round_s, run.stage_end_s - overrun_s)
        searcher.steer(run.selected.ensembles)
        if run.team.leads:
            _select_and_save(run, _SELECTION_SHARE * round_s)
        found = exchange(run.team, run.pool, _search_until(run, searcher, round_end_s))
        overrun_s = max(overrun_s, run.clock.elapsed_s() - round_end_s)
        run.selected = greedy_fleet(found, run.rules, run.team.broadcast(run.selected).ensembles)
        publish_if_due(run)
    return run.standing()


def _select_and_save(run: Run, selection_s: float) -> None:
    """The other ranks search meanwhile, and hear of the selection at the next exchange."""
    candidates = shortlist(run.pool, run.selected, _SHORTLIST)
    run.selected = select_fleet(candidates, run.rules, selection_s, run.selected.ensembles).fleet
    if run.store.is_cheap_to_write(_SAVING_SHARE):
        run.save()


def _search_until(run: Run, searcher: ShipSearch, end_s: float) -> list[Ensemble]:
    """Takes at least one step, and stops where the next would more likely end after `end_s` than before."""
    found: list[Ensemble] = []
    start_s, steps = run.clock.elapsed_s(), 0
    while True:
        found += searcher.step()
        run.progress.update(run.stage_share_done(), run.standing())
        now_s, steps = run.clock.elapsed_s(), steps + 1
        if now_s + (now_s - start_s) / steps / 2 >= end_s:
            return found
