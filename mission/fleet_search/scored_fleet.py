"""How good a fleet under search is."""

from dataclasses import dataclass, replace

from .routing import Routing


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
    mass_kg: float  # of the mean ship
    value_kg: float
