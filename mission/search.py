"""One rank's search for self-sufficient ships that a fleet of disjoint ones can use."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..kernels.arrays import Floats
from .anneal import Annealer, AnnealSettings, Estimate
from .beam import BeamSettings, beam_search
from .catalogue import Catalogue
from .claims import Claims
from .databases import Databases
from .refine import RefineSettings, refine_ship
from .regions import Regions
from .rules import Rules
from .ships import Ensemble, Ship, deploy_epochs_mjd, full_ensemble
from .worth import ore_worth, value_kg

METHODS = ("beam", "anneal")

_BEAM_SHARE = 0.1  # of the steps that look for a new ship, when annealing may too
_REWORK_SHARE, _EARLY_REWORK_SHARE = 0.55, 0.15  # of all steps; the second while the fleet has room
_SCOUTED_REGIONS, _SCOUT_MOVES_SHARE = 6, 0.25
_POLISHES = 3  # at most, of one ship in one step
_POLISH_REACH_KG = 25.0  # a ship further below its goal than this is not polished again
_POLISH_HEATS_KG = (5.0, 10.0)
_TOLLS_KG = (3.0, 20.0)  # the range of the highest toll on another ship's asteroid
_MOST_MENDED = 2
_LEAST_GAIN_KG = 0.5
_BEAM_REGION_ASTEROIDS, _BEAM_SHIPS_REFINED = 120, 2
_HOPELESS_DEFICIT_KG = 150.0
_BIAS_MEMORY = 0.9


@dataclass(frozen=True)
class SearchSettings:
    beam: BeamSettings = field(default_factory=BeamSettings)
    anneal: AnnealSettings = field(default_factory=AnnealSettings)
    refine: RefineSettings = field(default_factory=RefineSettings)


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
        self._settings, self._methods = settings, frozenset(methods)
        self._rng = np.random.default_rng(seed)
        self._annealer = Annealer(catalogue, rules, databases, ore_worth(catalogue))
        self._regions = Regions(catalogue, rules, databases)
        self._claims = Claims(catalogue, rules)
        self._refined: dict[tuple[int, ...], Ensemble | None] = {}  # by the order of visits
        self._bias_kg = 0.0  # refined less estimated value, lately

    def steer(self, fleet: Sequence[Ensemble]) -> None:
        """Takes the pool's best selection as the fleet to add to and improve."""
        self._claims.add(fleet)

    def step(self) -> list[Ensemble]:
        """One bounded piece of work. Returns the refined ships that it found, often none."""
        if "anneal" not in self._methods:
            return self._run_beam() if self._methods else []
        rework_share = _REWORK_SHARE if self._claims.bar_kg else _EARLY_REWORK_SHARE
        if self._claims.loners() and self._rng.random() < rework_share:
            return self._rework()
        if "beam" in self._methods and self._rng.random() < _BEAM_SHARE:
            return self._run_beam()
        return self._scout()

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

    def _run_beam(self) -> list[Ensemble]:
        tolls_kg = self._claims.tolls_kg(np.inf)
        rows = self._regions.choose(_BEAM_REGION_ASTEROIDS, tolls_kg == 0, self._rng)
        if len(rows) == 0:
            return []
        ships = beam_search(
            rows, self._catalogue, self._rules, self._databases, self._settings.beam, self._rng
        )
        if ships and "anneal" in self._methods:
            return self._offer(self._polish(ships[0], _barred(tolls_kg), self._claims.bar_kg), "beam+anneal")
        self._regions.record(rows, self._unrefined_kg(ships[0]) if ships else 0.0)
        for ship in ships[:_BEAM_SHIPS_REFINED]:
            close = self._unrefined_kg(ship) > self._claims.bar_kg - _POLISH_REACH_KG
            if close and ship.bodies not in self._refined and (found := self._refine(ship, "beam")):
                self._claims.add([found])
                return [found]
        return []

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
            if best is None or best.merit_kg + self._bias_kg < goal_kg - _POLISH_REACH_KG:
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
            if estimate and estimate.merit_kg + self._bias_kg > self._claims.bar_kg:
                mended.append(estimate)
                taken |= _asteroids(estimate.ship)
        return mended

    def _surplus_kg(self, estimate: Estimate) -> float:
        """The value above the bar that refinement should give, or gave if this order of visits is known."""
        if estimate.ship.bodies in self._refined:
            known = self._refined[estimate.ship.bodies]
            return self._claims.surplus_kg(known) if known else 0.0
        return max(estimate.value_kg + self._bias_kg - self._claims.bar_kg, 0.0)

    def _refine_estimate(self, estimate: Estimate, method: str) -> Ensemble | None:
        if estimate.ship.bodies not in self._refined and (found := self._refine(estimate.ship, method)):
            self._bias_kg += (1 - _BIAS_MEMORY) * (value_kg(found) - estimate.value_kg - self._bias_kg)
        return self._refined[estimate.ship.bodies]

    def _refine(self, ship: Ship, method: str) -> Ensemble | None:
        refined = refine_ship(
            ship, deploy_epochs_mjd([ship]), self._catalogue, self._rules, self._settings.refine
        )
        flyable = refined is not None and refined.spare_kg >= 0
        found = (
            full_ensemble([refined.ship], method, self._catalogue, self._rules)
            if refined and flyable
            else None
        )
        self._refined[ship.bodies] = found
        return found

    def _unrefined_kg(self, ship: Ship) -> float:
        return value_kg(full_ensemble([ship], "", self._catalogue, self._rules))


def _asteroids(ship: Ship) -> set[int]:
    return {asteroid for asteroid, _ in ship.rendezvous()}


def _barred(tolls_kg: Floats) -> Floats:
    """Any toll becomes a ban."""
    return np.where(tolls_kg > 0, np.inf, 0.0)
