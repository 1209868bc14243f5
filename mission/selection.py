"""The fleet of the highest score: ensembles that share no asteroid and keep the fleet rule on raw mass.

The ILP has a binary x for each ensemble and a row for each asteroid. The fleet rule asks N ships for a mass
of f(N) = N max(0, ln(N / 2) / 0.004). As f is convex, its chords between neighbouring integers are linear
rows that are exact at every whole N, so one model covers all fleet sizes.
"""

import heapq
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pyscipopt

from .rules import Rules
from .ships import Ensemble

# SCIP's default of 1e-6 is relative, and would let a fleet miss the rule by grams.
_FEASIBILITY_TOLERANCE = 1e-9
# What a ship that has to be replaced is taken to be worth, as a share of the fleet's worst.
_REPLACEMENT_WORTH = 0.9


@dataclass(frozen=True)
class Fleet:
    ensembles: tuple[Ensemble, ...] = ()

    @property
    def ships(self) -> int:
        return sum(len(ensemble.ships) for ensemble in self.ensembles)

    @property
    def mass_kg(self) -> float:
        return math.fsum(ensemble.mass_kg for ensemble in self.ensembles)

    @property
    def score(self) -> float:
        return math.fsum(ensemble.score for ensemble in self.ensembles)

    def keeps_fleet_rule(self, rules: Rules) -> bool:
        return not self.ensembles or self.ships <= rules.allowed_ships(self.mass_kg / self.ships)


@dataclass(frozen=True)
class Selection:
    fleet: Fleet
    optimal: bool
    gap: float  # how much more the best fleet may score, as a share of this one; infinite if unknown


def select_fleet(
    candidates: Iterable[Ensemble], rules: Rules, time_limit_s: float, start: Iterable[Ensemble] = ()
) -> Selection:
    """The best legal fleet found within the limit. `start`, an earlier selection, joins the candidates."""
    deadline_s = time.monotonic() + time_limit_s
    start = tuple(start)
    columns = list(dict.fromkeys([*start, *candidates]))
    if not columns:
        return Selection(Fleet(), optimal=True, gap=0.0)
    fleet = max(greedy_fleet(columns, rules, start), greedy_fleet(columns, rules), key=_score)
    if time.monotonic() >= deadline_s:
        return Selection(fleet, optimal=False, gap=math.inf)
    return _solve(columns, rules, fleet, deadline_s)


def greedy_fleet(candidates: Iterable[Ensemble], rules: Rules, start: Iterable[Ensemble] = ()) -> Fleet:
    """One pass that swaps a candidate into `start` whenever that pays. `start` shares no asteroid."""
    fleet = _trimmed(start, rules)
    owners = _owners(fleet)
    for candidate in sorted(candidates, key=_score_per_ship, reverse=True):
        displaced = _displaced(candidate, owners)
        if candidate.score <= sum(fleet.ensembles[place].score for place in displaced):
            continue
        kept = [ensemble for place, ensemble in enumerate(fleet.ensembles) if place not in displaced]
        trial = _trimmed([*kept, candidate], rules)
        if trial.score > fleet.score:
            fleet, owners = trial, _owners(trial)
    return fleet


def shortlist(candidates: Iterable[Ensemble], fleet: Fleet, count: int) -> list[Ensemble]:
    """The candidates that are likeliest to improve the fleet, for a selection that must be quick."""
    owners = _owners(fleet)
    ship_worth = _REPLACEMENT_WORTH * min(map(_score_per_ship, fleet.ensembles), default=0.0)

    def surplus(ensemble: Ensemble) -> float:
        return ensemble.score - ship_worth * len(ensemble.ships)

    def gain(candidate: Ensemble) -> float:
        displaced = _displaced(candidate, owners)
        return surplus(candidate) - sum(surplus(fleet.ensembles[place]) for place in displaced)

    return heapq.nlargest(count, candidates, key=gain)


def _score(fleet: Fleet) -> float:
    return fleet.score


def _score_per_ship(ensemble: Ensemble) -> float:
    return ensemble.score / len(ensemble.ships)


def _owners(fleet: Fleet) -> dict[int, int]:
    return {asteroid: place for place, each in enumerate(fleet.ensembles) for asteroid in each.asteroids}


def _displaced(candidate: Ensemble, owners: dict[int, int]) -> set[int]:
    return {owners[asteroid] for asteroid in candidate.asteroids if asteroid in owners}


def _trimmed(ensembles: Iterable[Ensemble], rules: Rules) -> Fleet:
    """Sheds the lightest ships until the fleet rule holds."""
    fleet = Fleet(tuple(sorted(ensembles, key=lambda each: -each.mass_kg / len(each.ships))))
    while not fleet.keeps_fleet_rule(rules):
        fleet = Fleet(fleet.ensembles[:-1])
    return fleet


def _solve(columns: Sequence[Ensemble], rules: Rules, start: Fleet, deadline_s: float) -> Selection:
    model, chosen = _model(columns, rules, start)
    model.setParam("limits/time", max(0.0, deadline_s - time.monotonic()))
    model.optimize()
    found = (
        Fleet(tuple(column for column, x in zip(columns, chosen, strict=True) if solution[x] > 0.5))
        for solution in model.getSols()  # best first
    )
    legal = next((fleet for fleet in found if fleet.keeps_fleet_rule(rules)), start)
    fleet = max(start, legal, key=_score)
    bound = model.getDualbound()
    if model.getStatus() == "optimal" and model.isFeasGE(fleet.score, bound):
        return Selection(fleet, optimal=True, gap=0.0)
    unknown = model.isInfinity(abs(bound)) or fleet.score <= 0
    return Selection(fleet, optimal=False, gap=math.inf if unknown else max(0.0, bound / fleet.score - 1))


def _model(
    columns: Sequence[Ensemble], rules: Rules, start: Fleet
) -> tuple[pyscipopt.Model, list[pyscipopt.Variable]]:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    model.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
    model.setParam("numerics/feastol", _FEASIBILITY_TOLERANCE)
    model.setParam("misc/catchctrlc", False)
    model.setMaximize()
    chosen = [model.addVar(vtype="B", obj=column.score) for column in columns]
    ships = model.addVar(vtype="I", ub=rules.max_ships)
    mass_kg = model.addVar()
    pairs = list(zip(columns, chosen, strict=True))
    model.addCons(pyscipopt.quicksum(len(column.ships) * x for column, x in pairs) == ships)
    model.addCons(pyscipopt.quicksum(column.mass_kg * x for column, x in pairs) >= mass_kg)

    needed_kg = [0.0, *(size * rules.least_mean_ore_kg(size) for size in range(1, rules.max_ships + 1))]
    for size in range(rules.max_ships):
        model.addCons(mass_kg >= needed_kg[size] + (needed_kg[size + 1] - needed_kg[size]) * (ships - size))

    users = defaultdict(list)
    for column, x in pairs:
        for asteroid in column.asteroids:
            users[asteroid].append(x)
    for asteroid in sorted(users):
        if len(users[asteroid]) > 1:
            model.addCons(pyscipopt.quicksum(users[asteroid]) <= 1)

    solution = model.createSol()
    solution[ships], solution[mass_kg] = start.ships, start.mass_kg
    starters = set(start.ensembles)
    for column, x in pairs:
        if column in starters:
            solution[x] = 1
    model.addSol(solution)
    return model, chosen
