"""The best fleet of merged pools: selects, flies what was chosen, and selects again if that falls short."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from ..flight.cache import checked_flight, flight_plans
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..verify.faults import Fault
from .candidate import Candidate, flown_candidate
from .fleet import Fleet, greedy_fleet, select_fleet
from .ilp import Limits
from .packing_search import relative_gap
from .removal import Pick, passes_verification, select_with_removal, shortened

_MIN_SELECTION_S = 1.0  # however late it is, which is ample for a small pool
_STEP_SHARE = 0.5  # of the time left, for a selection that may have to be followed by another
_FLYING_S = 20.0  # but no more than this is kept back for flights
_NEGLIGIBLE_KG = 0.01  # flights keep a margin of a milligram on each asteroid


@dataclass(frozen=True)
class Merged:
    chosen: Sequence[Candidate]
    gap: float  # how much more the best fleet may score, as a share; 0 if there is none better

    @property
    def fleet(self) -> Fleet:
        return _fleet(self.chosen)

    @property
    def flown(self) -> bool:
        return bool(self.chosen) and all(each.flown for each in self.chosen)


class Merger:
    """With no catalogue nothing is flown, and the candidates' figures are taken as they are."""

    def __init__(
        self,
        candidates: Iterable[Candidate],
        catalogue: Catalogue | None,
        rules: Rules,
        say: Callable[[str], None],
    ) -> None:
        self._pool = _distinct(candidates)
        self._catalogue, self._rules, self._say = catalogue, rules, say

    def select(self, limits: Limits, allow_removal: bool) -> Merged:
        """Whole ensembles first, so that removal starts from their best fleet and can only add to it."""
        whole = self._select_and_fly(
            [], limits.share(_STEP_SHARE) if allow_removal else limits, allow_removal=False
        )
        return self._select_and_fly(whole.chosen, limits, allow_removal=True) if allow_removal else whole

    def _select_and_fly(self, start: Sequence[Candidate], limits: Limits, allow_removal: bool) -> Merged:
        propose = self._propose_removal if allow_removal else self._propose_whole
        best = list(start)
        while True:
            may_fail = any(self._awaits_flight(each) or (allow_removal and each.flown) for each in self._pool)
            left_s = limits.left_s()
            selection_s = max(_STEP_SHARE * left_s, left_s - _FLYING_S) if may_fail else left_s
            picks, bound = propose(start, Limits.of(max(selection_s, _MIN_SELECTION_S)))
            proposed = _fleet(shortened(each, removed) if removed else each for each, removed in picks)
            made = [each for each in map(self._make, picks) if each]
            legal = self._trimmed(made)
            if _fleet(legal).score > _fleet(best).score:
                best = legal
            if _fleet(best).score > proposed.score - _NEGLIGIBLE_KG:
                return Merged(best, relative_gap(proposed.score, bound))
            if not limits.left_s():
                return self._fall_back(best, made, bound)
            self._say("the flights fell short of the selection; selecting again")
            start = start if allow_removal else best

    def _propose_whole(self, start: Sequence[Candidate], limits: Limits) -> tuple[list[Pick], float]:
        chosen, gap = self._select_whole(self._pool, start, limits)
        bound = _fleet(chosen).score * (1 + gap) if math.isfinite(gap) else math.inf
        return [(each, frozenset()) for each in chosen], bound

    def _propose_removal(self, start: Sequence[Candidate], limits: Limits) -> tuple[list[Pick], float]:
        current = {id(each.ensemble): each for each in self._pool}  # a failed removal replaces the candidate
        return select_with_removal(
            self._pool, [current[id(each.ensemble)] for each in start], self._rules, limits
        )

    def _select_whole(
        self, candidates: Sequence[Candidate], start: Sequence[Candidate], limits: Limits
    ) -> tuple[list[Candidate], float]:
        """Never worse than `start`, or than a fleet that a pool came with."""
        known = defaultdict(list)
        for each in candidates:
            if each.fleet:
                known[each.fleet].append(each)
        first = max((_fleet(self._trimmed(each)) for each in [start, *known.values()]), key=lambda f: f.score)
        owner = {id(each.ensemble): each for each in [*start, *candidates]}
        selection = select_fleet(_fleet(candidates).ensembles, self._rules, limits.left_s(), first.ensembles)
        return [owner[id(ensemble)] for ensemble in selection.fleet.ensembles], selection.gap

    def _fall_back(self, best: Sequence[Candidate], made: Sequence[Candidate], bound: float) -> Merged:
        """The best fleet that needs no further flight."""
        ready = [each for each in [*made, *self._pool] if not self._awaits_flight(each)]
        chosen, _ = self._select_whole(ready, best, Limits.of(_MIN_SELECTION_S))
        return Merged(chosen, relative_gap(_fleet(chosen).score, bound))

    def _make(self, pick: Pick) -> Candidate | None:
        """The pick as it really flies, or None if it does not. The pool learns of both."""
        candidate, removed = pick
        if self._catalogue and candidate.planned:
            flown = _fly(candidate, self._catalogue, self._rules)
            self._replace(candidate, flown)
            if flown is None:
                self._say(f"dropped the ensemble of {candidate.names[0]}, which cannot be flown")
                return None
            candidate = flown
        if not removed:
            return candidate
        short = shortened(candidate, removed)
        if self._flies(short):
            return short
        needed = {each for each in removed if not self._flies(shortened(candidate, {each}))} or removed
        self._replace(candidate, replace(candidate, indispensable=candidate.indispensable | needed))
        self._say(
            f"the ensemble of {candidate.names[0]} fails verification without asteroids {sorted(needed)}"
        )
        return None

    def _flies(self, short: Candidate) -> bool:
        return not (self._catalogue and short.flown) or passes_verification(
            short, self._catalogue, self._rules
        )

    def _awaits_flight(self, candidate: Candidate) -> bool:
        return candidate.planned and self._catalogue is not None

    def _replace(self, old: Candidate, new: Candidate | None) -> None:
        place = self._pool.index(old)
        self._pool[place : place + 1] = [new] if new else []

    def _trimmed(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        kept = set(map(id, greedy_fleet([], self._rules, _fleet(candidates).ensembles).ensembles))
        return [each for each in candidates if id(each.ensemble) in kept]


def _fleet(candidates: Iterable[Candidate]) -> Fleet:
    return Fleet(tuple(each.ensemble for each in candidates))


def _fly(candidate: Candidate, catalogue: Catalogue, rules: Rules) -> Candidate | None:
    flights = []
    for plan in flight_plans(candidate.ensemble):
        if (flight := checked_flight(plan, catalogue, rules)) is None:
            return None
        flights.append(flight)
    flown = flown_candidate(candidate.names, flights, catalogue, rules, candidate.fleet)
    return None if isinstance(flown, Fault) else flown


def _distinct(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Leaves out what brings nothing, what comes twice, and the plans that have been flown already."""
    useful = [each for each in candidates if each.ensemble.mass_kg > 0 or each.ensemble.score > 0]
    flown_kg = defaultdict(list)
    for each in useful:
        if each.flown:
            flown_kg[each.ensemble.asteroids, len(each.names)].append(each.ensemble.mass_kg)
    distinct: dict[object, Candidate] = {}
    for each in useful:
        if each.planned:
            same_asteroids_kg = flown_kg.get((each.ensemble.asteroids, len(each.names)), [])
            if all(abs(kg - each.ensemble.mass_kg) > _NEGLIGIBLE_KG for kg in same_asteroids_kg):
                distinct.setdefault(each.ensemble.ships, each)
        else:
            distinct.setdefault((each.ensemble, each.fleet, frozenset(each.ore.items())), each)
    return list(distinct.values())
