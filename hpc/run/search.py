"""The stage in which every rank searches for self-sufficient ships, steered by the pool's best fleet."""

from ...mission.databases.tables import Databases
from ...mission.problem.ships import Ensemble
from ...mission.selection.fleet import greedy_fleet, select_fleet, shortlist
from ...mission.ship_search.search import SearchSettings, ShipSearch
from .exchange import exchange
from .fleets import Fleets
from .publish import publish_if_better, publish_if_due
from .steps import Steps

_MIN_ROUNDS = 10  # a short stage exchanges more often than the config asks
_SELECTION_SHARE = 0.1  # of a round
_SHORTLIST = 1000
_STEP_S = 0.3  # nominal


def search(
    steps: Steps, fleets: Fleets, databases: Databases, settings: SearchSettings, methods: list[str]
) -> str:
    searcher = None
    round_s = min(steps.step_s, (steps.stage_end_s - steps.schedule.stage_start_s) / _MIN_ROUNDS)
    overrun_s = 0.0  # the most by which the slowest rank's last step has prolonged a round
    while steps.comm.broadcast(steps.stage_left_s() > overrun_s):
        if searcher is None or steps.clock.counts_work:  # no checkpoint holds what a searcher has learnt
            searcher = ShipSearch(*steps.problem, databases, settings, methods, steps.seed)
        round_end_s = min(steps.clock.elapsed_s() + round_s, steps.stage_end_s - overrun_s)
        searcher.steer(fleets.selected.ensembles)
        if steps.comm.leads:
            _select(steps, fleets, _SELECTION_SHARE * round_s)
        found = exchange(steps.comm, fleets.pool, _search_until(steps, fleets, searcher, round_end_s))
        if not steps.clock.counts_work:
            overrun_s = max(overrun_s, steps.clock.elapsed_s() - round_end_s)
        fleets.selected = greedy_fleet(
            found, steps.problem.rules, steps.comm.broadcast(fleets.selected).ensembles
        )
        publish_if_due(steps, fleets)
        steps.end_step()
    publish_if_better(steps, fleets)
    return fleets.status()


def _select(steps: Steps, fleets: Fleets, seconds: float) -> None:
    """The other ranks search meanwhile, and hear of the selection at the next exchange."""
    candidates, start = shortlist(fleets.pool, fleets.selected, _SHORTLIST), fleets.selected.ensembles
    fleets.selected = select_fleet(
        candidates, steps.problem.rules, seconds, start, steps.ilp_nodes(seconds)
    ).fleet
    steps.clock.charge(seconds)


def _search_until(steps: Steps, fleets: Fleets, searcher: ShipSearch, end_s: float) -> list[Ensemble]:
    """Takes at least one step, and stops where the next would more likely end after `end_s` than before."""
    found: list[Ensemble] = []
    start_s, taken = steps.clock.elapsed_s(), 0
    while True:
        found += searcher.step()
        steps.clock.charge(_STEP_S)
        steps.progress.update(steps.stage_share_done(), fleets.status())
        now_s, taken = steps.clock.elapsed_s(), taken + 1
        would_be_lost = steps.clock.counts_work and searcher.paused and steps.stage_left_s() > 0
        if now_s + (now_s - start_s) / taken / 2 >= end_s and not would_be_lost:
            return found
