"""Which ships a search anneals: new ones, those of other methods, and those of the fleet."""

from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats
from ..problem.rules import Rules
from ..problem.ships import Ensemble, Ship
from ..problem.worth import value_kg
from .anneal import Annealer, AnnealSettings, Estimate
from .refiner import Refiner
from .regions import Regions
from .reserved import ReservedShips

ANNEAL = "anneal"

_SCOUTED_REGIONS, _SCOUT_MOVES_SHARE = 6, 0.25
_POLISHES = 3  # at most, of one ship in one step
_POLISH_HEATS_KG = (5.0, 10.0)
_PENALTIES_KG = (3.0, 20.0)  # the range of the highest penalty on another ship's asteroid
_MAX_MENDED = 2
_MIN_GAIN_KG = 0.5
_HOPELESS_DEFICIT_KG = 150.0


@dataclass(frozen=True, eq=False)
class Annealing:
    """Each public method returns the new refined ships, and adds them to the reserved if the fleet gains."""

    annealer: Annealer
    settings: AnnealSettings
    rules: Rules
    regions: Regions
    reserved: ReservedShips
    refiner: Refiner
    rng: np.random.Generator

    def scout(self) -> list[Ensemble]:
        """Anneals briefly from scratch in several unclaimed regions, and polishes the best ship."""
        bans_kg, estimates = self.reserved.bans_kg(), []
        for _ in range(_SCOUTED_REGIONS):
            rows = self.regions.choose(self.settings.region_asteroids, bans_kg == 0, self.rng)
            if len(rows) == 0:
                return self.rework()
            moves = int(_SCOUT_MOVES_SHARE * self.settings.moves)
            estimate = self.annealer.anneal(self.annealer.region(rows), moves, self.rng)
            self.regions.record(rows, max(estimate.merit_kg, 0.0) if estimate else 0.0)
            if estimate:
                estimates.append(estimate)
        if not estimates:
            return []
        best = max(estimates, key=lambda estimate: estimate.merit_kg)
        return self._offer(self._polish(best.ship, bans_kg, self.reserved.bar_kg, best), ANNEAL)

    def improve(self, ship: Ship, method: str, bans_kg: Floats, goal_kg: float) -> list[Ensemble]:
        """Anneals the ship of another method."""
        return self._offer(self._polish(ship, bans_kg, goal_kg), f"{method}+{ANNEAL}")

    def rework(self) -> list[Ensemble]:
        """Anneals a held ship again. It may take asteroids from other ships, at a penalty."""
        if not (self_sufficient := self.reserved.self_sufficient()):
            return []
        ensemble = self_sufficient[self.rng.integers(len(self_sufficient))]
        penalties_kg = self.reserved.penalties_kg(self.rng.uniform(*_PENALTIES_KG))
        penalties_kg[self.reserved.rows(ensemble.asteroids)] = 0.0
        return self._offer(
            self._polish(ensemble.ships[0], penalties_kg, value_kg(ensemble)), ANNEAL, ensemble
        )

    def _polish(
        self,
        ship: Ship,
        penalties_kg: Floats,
        goal_kg: float,
        best: Estimate | None = None,
        rounds: int = _POLISHES,
    ) -> Estimate | None:
        """Anneals in a region about the ship, and again about each better one while the goal is in reach."""
        free = np.isfinite(penalties_kg)
        for _ in range(rounds):
            start = best.ship if best else ship
            rows = self.regions.around(start, self.settings.region_asteroids, free)
            # Only the ship's own asteroids can be banned here; a penalty beyond any ore drives it off them.
            region = self.annealer.region(rows, np.minimum(penalties_kg[rows], self.rules.launch_mass_kg))
            heat_kg = self.rng.uniform(*_POLISH_HEATS_KG)
            found = self.annealer.anneal(region, self.settings.moves, self.rng, start, heat_kg)
            if found and (best is None or found.merit_kg > best.merit_kg):
                best = found
            if best is None or self.refiner.is_out_of_reach(goal_kg, best.merit_kg, ANNEAL):
                break
        return best

    def _offer(
        self, estimate: Estimate | None, method: str, parent: Ensemble | None = None
    ) -> list[Ensemble]:
        """Refines a ship, and repaired forms of those it takes asteroids from, if the fleet should gain."""
        if estimate is None or estimate.spare_kg < -_HOPELESS_DEFICIT_KG:
            return []
        displaced = self.reserved.holders(estimate.ship.asteroids)
        deprived = [ensemble for ensemble in displaced if ensemble is not parent]
        lost_kg = sum(map(self.reserved.surplus_kg, displaced))
        kept_kg = sum(map(self.reserved.surplus_kg, deprived))
        if self._surplus_kg(estimate) + kept_kg < lost_kg + _MIN_GAIN_KG:
            return []
        estimates = [estimate, *self._repair(deprived, estimate.ship, parent)]
        if sum(map(self._surplus_kg, estimates)) < lost_kg + _MIN_GAIN_KG:
            return []
        known = set(self.refiner.known)
        found = list(filter(None, (self.refiner.refined(e.ship, e.value_kg, method) for e in estimates)))
        if sum(map(self.reserved.surplus_kg, found)) > lost_kg:
            self.reserved.add(found)
        return [ensemble for ensemble in found if ensemble.ships[0].bodies not in known]

    def _repair(self, deprived: list[Ensemble], taker: Ship, parent: Ensemble | None) -> list[Estimate]:
        """The dearest of the deprived ships, annealed without what they lost."""
        bans_kg = self.reserved.bans_kg()
        for ensemble in [*deprived, *([parent] if parent else [])]:
            bans_kg[self.reserved.rows(ensemble.asteroids)] = 0.0
        taken, repaired = taker.asteroids, []
        for ensemble in sorted(deprived, key=value_kg, reverse=True)[:_MAX_MENDED]:
            bans_kg[self.reserved.rows(taken)] = np.inf
            estimate = self._polish(ensemble.ships[0], bans_kg, 0.0, rounds=1)
            if estimate and self.refiner.expected_kg(estimate.merit_kg, ANNEAL) > self.reserved.bar_kg:
                repaired.append(estimate)
                taken |= estimate.ship.asteroids
        return repaired

    def _surplus_kg(self, estimate: Estimate) -> float:
        """The value above the bar that refinement should give, or gave if this order of visits is known."""
        if estimate.ship.bodies in self.refiner.known:
            known = self.refiner.known[estimate.ship.bodies]
            return self.reserved.surplus_kg(known) if known else 0.0
        return max(self.refiner.expected_kg(estimate.value_kg, ANNEAL) - self.reserved.bar_kg, 0.0)
