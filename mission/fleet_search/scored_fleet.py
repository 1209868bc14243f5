"""How good a fleet under search is, and how many ships that allows."""

import math
from dataclasses import dataclass, replace

from ..problem.rules import Rules
from .routing import Routing

_FULLEST_SHARE = 0.62  # of the candidates; a fleet that needs more is slow to pair its visits
_CROWDING_SHARE = 0.09  # by which the mean ore falls in a fleet that is e times as large


@dataclass(frozen=True)
class Appraisal:
    """Estimates for the mean ship, as if every visit were paired."""

    ships: int
    mass_kg: float
    value_kg: float  # with each asteroid's ore at its worth
    spare_kg: float  # of propellant
    unpaired_visits: int  # in the whole fleet
    lagrangian_kg: float  # the value, plus the multipliers of the visits too few, less those of too many
    value_per_kg: float  # the search's scale

    def paired(self, visit_kg: float) -> "Appraisal":
        """What is left of it, if it costs this much on the search's scale to mend each unpaired visit."""
        loss_kg = visit_kg / self.value_per_kg * self.unpaired_visits / self.ships
        return replace(
            self,
            mass_kg=self.mass_kg - loss_kg,
            value_kg=self.value_kg - loss_kg,
            lagrangian_kg=self.lagrangian_kg - loss_kg,
        )


@dataclass(frozen=True)
class ScoredFleet:
    routing: Routing
    ships: int
    mass_kg: float  # the mean of a ship, as it is expected to be after refinement, or as it was
    value_kg: float


def room_ships(asteroids: int, visits: float) -> float:
    """How many ships these asteroids can hold."""
    return max(_FULLEST_SHARE * asteroids / visits, 1.0)


def mean_at_size_kg(mean_kg: float, ships: int, other_ships: int) -> float:
    """More ships must make do with worse asteroids."""
    return mean_kg * (1 - _CROWDING_SHARE * math.log(other_ships / ships))


def affordable_ships(ships: int, mean_kg: float, rules: Rules, room: float = math.inf) -> int:
    """The largest fleet that has room and keeps the fleet rule, going by the mean ore at this size."""
    sizes = range(1, int(min(rules.max_ships, room)) + 1)
    return max((n for n in sizes if n <= rules.allowed_ships(mean_at_size_kg(mean_kg, ships, n))), default=1)
