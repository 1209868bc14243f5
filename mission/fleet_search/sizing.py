"""How many ships to aim at. One rule decides it, from a forecast of their mean ore and its standard error.

A fleet that misses the fleet rule brings nothing, and one more ship brings about 2% more. So the size is the
one with the largest expected improvement on the result in hand, as in Bayesian optimisation.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

from ..problem.rules import Rules
from .parameters import SizingParameters

_NORMAL = NormalDist()


@dataclass(frozen=True)
class Forecast:
    """Of a ship's mean ore after refinement, in a fleet of this size."""

    ships: int
    mean_kg: float
    error_kg: float

    def score(self, needed_kg: float) -> float:
        """By how many standard errors the mean lies above this."""
        excess_kg = self.mean_kg - needed_kg
        return excess_kg / self.error_kg if self.error_kg else math.copysign(math.inf, excess_kg)

    def chance(self, needed_kg: float) -> float:
        return _NORMAL.cdf(self.score(needed_kg))


@dataclass(frozen=True)
class Sizing:
    rules: Rules
    parameters: SizingParameters

    def size(self, forecast: Forecast, in_hand_kg: float, room: float, progress: float = 0.0) -> int:
        """The rule. `progress` is how far the fleet has cooled, which makes a change of its size dearer."""

        def merit(ships: int) -> tuple[float, int]:
            own = self.resized(forecast, ships, progress)
            legal_kg = self.rules.min_mean_ore_kg(ships)
            score = own.score(max(legal_kg, in_hand_kg / ships))
            gain_kg = (ships * own.mean_kg - in_hand_kg) * _NORMAL.cdf(score)
            gain_kg += ships * own.error_kg * _NORMAL.pdf(score)
            # Where no size can gain a gram, the largest that is expected to be legal.
            return round(gain_kg, 3), ships if own.mean_kg >= legal_kg else -ships

        return max(range(1, max(int(min(self.rules.max_ships, room)), 1) + 1), key=merit)

    def resized(self, forecast: Forecast, ships: int, progress: float = 0.0) -> Forecast:
        """More ships must make do with worse asteroids, and a cold fleet loses by any change."""
        loss = self.parameters.crowding * math.log(ships / forecast.ships)
        loss += self.parameters.resizing_loss * progress * (ships != forecast.ships)
        return Forecast(ships, forecast.mean_kg * (1 - loss), forecast.error_kg)

    def forecast(self, ships: int, mean_kg: float, progress: float, exact_error: float = 0.0) -> Forecast:
        """With the error that the rest of a cooling adds by chance, and the share that exact legs do."""
        chance_error = self.parameters.scatter * math.sqrt((1 - progress) / ships)
        return Forecast(ships, mean_kg, abs(mean_kg) * math.hypot(chance_error, exact_error))

    def shortfall(self, depth: float) -> float:
        """The share of a ship's ore that a cooling misses, against an endless one."""
        return self.parameters.shortfall / math.cbrt(max(depth, 1.0))

    def room(self, asteroids: int, visits: float) -> float:
        """How many ships these asteroids can hold."""
        return self.parameters.max_occupancy * asteroids / visits
