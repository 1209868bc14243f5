"""The asteroids that a cooperating fleet is designed among, and what their ore is worth to it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..kernels.arrays import Floats, Ints, Singles
from .catalogue import Catalogue
from .databases import Databases
from .rules import Rules

_USUAL_SCORE_SHARE = 0.24  # a ship's score over its launch mass


@dataclass(frozen=True, eq=False)
class Field:
    rows: Ints
    catalogue: Catalogue
    rules: Rules
    databases: Databases

    @property
    def worth(self) -> Singles:
        return _ore_worth(self.catalogue, self.rules)[self.rows].astype(np.float32)

    @cached_property
    def priced_catalogue(self) -> Catalogue:
        """With each asteroid's worth in place of its bonus."""
        return replace(self.catalogue, bonus=_ore_worth(self.catalogue, self.rules))

    def can_be_mined(self) -> bool:
        """Whether there is a way out, a way home, and a hop to make."""
        return len(self.rows) > 1 and len(self.databases.departures) > 0 and len(self.databases.returns) > 0

    def part(self, indices: Ints) -> "Field":
        return replace(self, rows=self.rows[indices])


def _ore_worth(catalogue: Catalogue, rules: Rules) -> Floats:
    """What a kg of each asteroid's ore adds to the fleet's score, relative to a kg with a bonus of 1.

    The score is N S for N ships of mean score S, and the fleet rule has N ∝ exp(k M) in the mean mass M.
    So d ln(score) = dS / S + k dM: a kg counts once with its bonus, and once more for the ships it allows.
    """
    by_mass = rules.fleet_exponent_per_kg * _USUAL_SCORE_SHARE * rules.launch_mass_kg
    return (catalogue.bonus + by_mass) / (1 + by_mass)
