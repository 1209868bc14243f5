"""One rank's search for self-sufficient ships that a fleet of disjoint ones can use."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.arrays import Flags, Floats, Ints
from ..kernels.sides import DEPLOY
from .anneal import Annealer, Estimate
from .beam import beam_drafts
from .catalogue import Catalogue
from .claims import Claims
from .databases import Databases
from .layers import Draft, Region, spare_worth_kg
from .refine import refine_ship
from .regions import Regions
from .rules import Rules
from .scaffold import scaffold_drafts
from .search_settings import SearchSettings
from .ships import Ensemble, Ship, deploy_epochs_mjd, full_ensemble
from .tori import Tori
from .work import Work
from .worth import ore_worth, value_kg

__all__ = ["METHODS", "SearchSettings", "ShipSearch"]

METHODS = ("beam", "scaffold", "anneal")

_NEW_SHIP_SHARES = {"beam": 0.1, "scaffold": 0.05, "anneal": 0.85}  # among the methods that are chosen
_REWORK_SHARE, _EARLY_REWORK_SHARE = 0.55, 0.15  # of all steps; the second while the fleet has room
_STEP_EFFORT = 2_000_000  # a larger beam or scaffold goes on in the next step
_SCOUTED_REGIONS, _SCOUT_MOVES_SHARE = 6, 0.25
_POLISHES = 3  # at most, of one ship in one step
_REACH_KG = 25.0  # a ship further below its goal than this is neither polished again nor refined
_POLISH_HEATS_KG = (5.0, 10.0)
_TOLLS_KG = (3.0, 20.0)  # the range of the highest toll on another ship's asteroid
_MOST_MENDED = 2
_LEAST_GAIN_KG = 0.5
_DRAFTS_REFINED = 2
_HOPELESS_DEFICIT_KG = 150.0
_BIAS_MEMORY = 0.9


class _Ground(NamedTuple):
    """Where a beam or a scaffold looks, and the value that its ship should reach."""

    rows: Ints
    goal_kg: float
    torus: str = ""
    is_new: bool = False  # chosen by `Regions`, which wants to hear what came of it


class ShipSearch:
    """The same seed and the same calls give the same ships."""

    def __init__(
        self,
        catalogue: Catalogue,
        rules: Rules,
        databases: Databases,
        settings: SearchSettings,
        methods: Collection[str],
        seed: int | Sequence[int] | np.random.SeedSequence,
    ) -> None:
        if unknown := set(methods) - set(METHODS):
            raise ValueError(f"unknown search methods: {', '.join(sorted(unknown))}")
        self._catalogue, self._rules, self._databases = catalogue, rules, databases
        self._settings, self._methods = settings, [method for method in METHODS if method in methods]
        self._rng = np.random.default_rng(seed)
        self._annealer = Annealer(catalogue, rules, databases, ore_worth(catalogue))
        self._regions = Regions(catalogue, rules, databases)
        self._tori = Tori(catalogue, self._regions.leg_merits_kg[DEPLOY], settings.tori)
        self._claims = Claims(catalogue, rules)
        self._refined: dict[tuple[int, ...], Ensemble | None] = {}  # by the order of visits
        self._bias_kg = dict.fromkeys(METHODS, 0.0)  # refined less estimated value, lately
        self._unfinished: Work[list[Ensemble]] | None = None

    @property
    def paused(self) -> bool:
        """Whether the last step stopped in the middle of a search."""
        return self._unfinished is not None

    def steer(self, fleet: Sequence[Ensemble]) -> None:
        """Takes the pool's best selection as the fleet to add to and improve."""
        self._claims.add(fleet)

    def step(self) -> list[Ensemble]:
        """One bounded piece of work. Returns the refined ships that it found, often none."""
        if self._unfinished:
            return self._go_on(self._unfinished)
        if not self._methods:
            return []
        rework_share = _REWORK_SHARE if self._claims.bar_kg else _EARLY_REWORK_SHARE
        reworks = bool(self._claims.loners()) and self._rng.random() < rework_share
        if reworks and "anneal" in self._methods:
            return self._rework()
        shares = np.array([_NEW_SHIP_SHARES[method] for method in self._methods])
        method = self._methods[self._rng.choice(len(shares), p=shares / shares.sum())]
        return self._scout() if method == "anneal" else self._go_on(self._build(method, reworks))

    def _go_on(self, work: Work[list[Ensemble]]) -> list[Ensemble]:
        self._unfinished, effort = None, 0
        try:
            while effort < _STEP_EFFORT:
                effort += next(work)
        except StopIteration as end:
            return end.value
        self._unfinished = work
        return []

    def _build(self, method: str, reworks: bool) -> Work[list[Ensemble]]:
        """One beam search or one scaffolding. Its best ship is annealed if that is a method, else refined."""
        settings, tolls_kg = self._settings, self._claims.tolls_kg(np.inf)
        count = (settings.beam if method == "beam" else settings.scaffold).region_asteroids
        ground = self._choose_ground(count, tolls_kg == 0, reworks)
        region = Region.of(
            ground.rows, self._catalogue, self._rules, self._databases, settings.hop_model, self._rng
        )
        if method == "beam":
            drafts = yield from beam_drafts(region, settings.beam, self._rng)
        else:
            drafts = yield from scaffold_drafts(region, settings.scaffold, self._rng)
        if drafts and "anneal" in self._methods and not ground.torus:
            estimate = self._polish(drafts[0].ship, _barred(tolls_kg), ground.goal_kg)
            return self._offer(estimate, f"{method}+anneal")
        if ground.is_new:
            promise_kg = self._draft_kg(drafts[0]) + self._bias_kg[method] if drafts else 0.0
            self._regions.record(ground.rows, max(promise_kg, 0.0))
        found = (self._refine_draft(draft, method, ground) for draft in drafts[:_DRAFTS_REFINED])
        return list(filter(None, found))

    def _choose_ground(self, count: int, free: Flags, reworks: bool) -> _Ground:
        """A torus, the surroundings of a held ship, or an unclaimed region."""
        if self._rng.random() < self._settings.tori.share:
            rows, torus = self._tori.choose(free, self._rng)
            return _Ground(rows, 0.0, torus)  # wanted for its variety, however light the ship
        if reworks:
            loners = self._claims.loners()
            held = loners[self._rng.integers(len(loners))]
            return _Ground(self._regions.around(held.ships[0], count, free), value_kg(held))
        return _Ground(self._regions.choose(count, free, self._rng), self._claims.bar_kg, is_new=True)

    def _refine_draft(self, draft: Draft, method: str, ground: _Ground) -> Ensemble | None:
        estimate_kg = self._draft_kg(draft)
        if (
            draft.ship.bodies in self._refined
            or estimate_kg + self._bias_kg[method] < ground.goal_kg - _REACH_KG
        ):
            return None
        if found := self._refine(draft.ship, method, ground.torus):
            self._learn_bias(method, value_kg(found) - estimate_kg)
            lost_kg = sum(map(self._claims.surplus_kg, self._claims.holders(found.asteroids)))
            if self._claims.surplus_kg(found) > lost_kg:
                self._claims.add([found])
        return found

    def _scout(self) -> list[Ensemble]:
        """Anneals briefly from scratch in several unclaimed regions, and polishes the best ship."""
        tolls_kg = self._claims.tolls_kg(np.inf)
        free, settings = tolls_kg == 0, self._settings.anneal
        estimates = []
        for _ in range(_SCOUTED_REGIONS):
            rows = self._regions.choose(settings.region_asteroids, free, self._rng)
            if len(rows) == 0:
                return self._rework()
            moves = int(_SCOUT_MOVES_SHARE * settings.moves)
            estimate = self._annealer.anneal(self._annealer.region(rows), moves, self._rng)
            self._regions.record(rows, max(estimate.merit_kg, 0.0) if estimate else 0.0)
            estimates += [estimate] if estimate else []
        if not estimates:
            return []
        best = max(estimates, key=lambda estimate: estimate.merit_kg)
        return self._offer(self._polish(best.ship, _barred(tolls_kg), self._claims.bar_kg, best), "anneal")

    def _rework(self) -> list[Ensemble]:
        """Anneals a held ship again. It may take asteroids from other ships, at a toll."""
        if not (loners := self._claims.loners()):
            return []
        ensemble = loners[self._rng.integers(len(loners))]
        tolls_kg = self._claims.tolls_kg(self._rng.uniform(*_TOLLS_KG))
        tolls_kg[self._claims.rows(ensemble.asteroids)] = 0.0
        return self._offer(self._polish(ensemble.ships[0], tolls_kg, value_kg(ensemble)), "anneal", ensemble)

    def _polish(
        self,
        ship: Ship,
        tolls_kg: Floats,
        goal_kg: float,
        best: Estimate | None = None,
        rounds: int = _POLISHES,
    ) -> Estimate | None:
        """Anneals in a region about the ship, and again about each better one while the goal is in reach."""
        settings, free = self._settings.anneal, np.isfinite(tolls_kg)
        for _ in range(rounds):
            rows = self._regions.around(best.ship if best else ship, settings.region_asteroids, free)
            # Only the ship's own asteroids can be barred here; a toll beyond any ore drives it off them.
            region = self._annealer.region(rows, np.minimum(tolls_kg[rows], self._rules.launch_mass_kg))
            heat_kg = self._rng.uniform(*_POLISH_HEATS_KG)
            found = self._annealer.anneal(
                region, settings.moves, self._rng, best.ship if best else ship, heat_kg
            )
            if found and (best is None or found.merit_kg > best.merit_kg):
                best = found
            if best is None or best.merit_kg + self._bias_kg["anneal"] < goal_kg - _REACH_KG:
                break
        return best

    def _offer(
        self, estimate: Estimate | None, method: str, parent: Ensemble | None = None
    ) -> list[Ensemble]:
        """Refines a ship, and mended forms of those it takes asteroids from, if the fleet should gain."""
        if estimate is None or estimate.spare_kg < -_HOPELESS_DEFICIT_KG:
            return []
        displaced = self._claims.holders(_asteroids(estimate.ship))
        robbed = [ensemble for ensemble in displaced if ensemble is not parent]
        lost_kg = sum(map(self._claims.surplus_kg, displaced))
        kept_kg = sum(map(self._claims.surplus_kg, robbed))
        if self._surplus_kg(estimate) + kept_kg < lost_kg + _LEAST_GAIN_KG:
            return []
        estimates = [estimate, *self._mend(robbed, estimate.ship, parent)]
        if sum(map(self._surplus_kg, estimates)) < lost_kg + _LEAST_GAIN_KG:
            return []
        known = set(self._refined)
        found = list(filter(None, (self._refine_estimate(each, method) for each in estimates)))
        if sum(map(self._claims.surplus_kg, found)) > lost_kg:
            self._claims.add(found)
        return [ensemble for ensemble in found if ensemble.ships[0].bodies not in known]

    def _mend(self, robbed: list[Ensemble], robber: Ship, parent: Ensemble | None) -> list[Estimate]:
        """The dearest of the robbed ships, annealed without what they lost."""
        tolls_kg = _barred(self._claims.tolls_kg(np.inf))
        for ensemble in [*robbed, *([parent] if parent else [])]:
            tolls_kg[self._claims.rows(ensemble.asteroids)] = 0.0
        taken, mended = _asteroids(robber), []
        for ensemble in sorted(robbed, key=value_kg, reverse=True)[:_MOST_MENDED]:
            tolls_kg[self._claims.rows(taken)] = np.inf
            estimate = self._polish(ensemble.ships[0], tolls_kg, 0.0, rounds=1)
            if estimate and estimate.merit_kg + self._bias_kg["anneal"] > self._claims.bar_kg:
                mended.append(estimate)
                taken |= _asteroids(estimate.ship)
        return mended

    def _surplus_kg(self, estimate: Estimate) -> float:
        """The value above the bar that refinement should give, or gave if this order of visits is known."""
        if estimate.ship.bodies in self._refined:
            known = self._refined[estimate.ship.bodies]
            return self._claims.surplus_kg(known) if known else 0.0
        return max(estimate.value_kg + self._bias_kg["anneal"] - self._claims.bar_kg, 0.0)

    def _refine_estimate(self, estimate: Estimate, method: str) -> Ensemble | None:
        if estimate.ship.bodies not in self._refined and (found := self._refine(estimate.ship, method)):
            self._learn_bias("anneal", value_kg(found) - estimate.value_kg)
        return self._refined[estimate.ship.bodies]

    def _learn_bias(self, method: str, error_kg: float) -> None:
        self._bias_kg[method] += (1 - _BIAS_MEMORY) * (error_kg - self._bias_kg[method])

    def _refine(self, ship: Ship, method: str, torus: str = "") -> Ensemble | None:
        refined = refine_ship(
            ship, deploy_epochs_mjd([ship]), self._catalogue, self._rules, self._settings.refine
        )
        found = None
        if refined is not None and refined.spare_kg >= 0:
            found = full_ensemble([refined.ship], method, self._catalogue, self._rules)
            found = replace(found, settings=self._settings.in_words(method, torus))
        self._refined[ship.bodies] = found
        return found

    def _draft_kg(self, draft: Draft) -> float:
        ensemble = full_ensemble([draft.ship], "", self._catalogue, self._rules)
        return value_kg(ensemble) + float(spare_worth_kg(draft.spare_kg))


def _asteroids(ship: Ship) -> set[int]:
    return {asteroid for asteroid, _ in ship.rendezvous()}


def _barred(tolls_kg: Floats) -> Floats:
    """Any toll becomes a ban."""
    return np.where(tolls_kg > 0, np.inf, 0.0)
