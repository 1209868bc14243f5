"""How the time of the cooperating search is divided, and which fleet size each part aims at."""

import math
from dataclasses import dataclass

from .cooling import EXPLORED, Phase, phases_between
from .field import Field
from .route_model import usual_cargo_kg
from .routing import Routing
from .selection import Fleet
from .standing import Standing, affordable_ships

# Shares of the whole time. Exploring ends with no legal fleet, so a quick cooling first puts one on disk.
_EXPLORING_SHARE, _QUENCHING_SHARE, _COOLING_SHARE, _REHEATING_SHARE = 0.33, 0.03, 0.4, 0.03
_REHEATED = 0.54  # the progress that a finished fleet is taken back to
_LEAST_COOLING_S = 1.0
_FIRST_MENDING_S = 2.0  # until it has been measured
_LEAST_ASTEROIDS_PER_SHIP = 40
_CAUTION_KG, _HOPE_KG = 1.0, 2.0  # of the mean, in choosing a size that is sure, and one that is bold
_QUENCHING_CAUTION_KG = 4.0
_UNREST_KG = 15.0  # by which the outlook of a fleet that is still exploring falls short
_DOUBT_KG = 1.0  # a mean that is estimated this much too low may still turn out enough


@dataclass(frozen=True)
class Cooling:
    routing: Routing
    ships: int
    phases: list[Phase]
    seconds: float
    bias_kg: float | None  # see `Cooler.run`


class Campaign:
    """Explores, cools, and then reheats its best fleet for as long as there is time.

    It is deterministic, so that every process can keep its own.
    """

    def __init__(self, field: Field) -> None:
        self._field = field
        self._standings: list[Standing] = []
        self._total_s = 0.0
        self._bias_kg = 0.0  # a ship's ore on exact legs, less its estimate
        self._mending_s = _FIRST_MENDING_S

    def next_cooling(self, left_s: float, published_ships: int) -> Cooling | None:
        """None when the time is up."""
        done, rules = len(self._standings), self._field.rules
        self._total_s = max(self._total_s, left_s)
        usable_s = left_s - self._mending_s
        if usable_s < _LEAST_COOLING_S:
            return None
        if done == 0:
            # Too many ships do no harm here, but too few would leave good regions unexplored.
            hoped = rules.allowed_ships(usual_cargo_kg(rules))
            ships = math.ceil(min(hoped, len(self._field.rows) / _LEAST_ASTEROIDS_PER_SHIP))
            phases = phases_between(0.0, EXPLORED)
            return Cooling(Routing.empty(self._field), ships, phases, _EXPLORING_SHARE * usable_s, _UNREST_KG)
        if done < 3:
            explored = self._standings[0]
            share = _QUENCHING_SHARE if done == 1 else _COOLING_SHARE
            caution_kg = _QUENCHING_CAUTION_KG if done == 1 else _CAUTION_KG
            ships = self._affordable(self._standings[-1], -caution_kg)
            seconds, phases = self._fitted_s(share, usable_s), phases_between(EXPLORED, 1.0)
            return Cooling(explored.routing, ships, phases, seconds, self._bias_kg - caution_kg)
        best = max(self._standings[1:], key=lambda standing: standing.merit_kg)
        sure = self._affordable(best, -_CAUTION_KG)
        ships = sure if sure > published_ships else self._affordable(best, _HOPE_KG)
        seconds = self._fitted_s(_REHEATING_SHARE, usable_s)
        return Cooling(best.routing, ships, phases_between(_REHEATED, 1.0), seconds, bias_kg=None)

    def deserves_flight(self, standing: Standing, published_value_kg: float) -> bool:
        """Whether the fleet may keep the fleet rule and beat the published one, once it is refined."""
        if not self._standings:
            return False
        ships, mean_kg = standing.appraisal.ships, standing.outlook_kg + self._bias_kg + _DOUBT_KG
        legal = ships <= self._field.rules.allowed_ships(mean_kg)
        better = ships * (mean_kg + standing.bonus_kg) > published_value_kg
        return len(self._standings) < 3 or (legal and better)

    def learn(self, standing: Standing, refined: Fleet, mending_s: float) -> None:
        """Corrects the estimates by what exact legs made of this standing."""
        self._mending_s = mending_s
        if refined.ships == standing.appraisal.ships:
            self._bias_kg = refined.mass_kg / refined.ships - standing.outlook_kg

    def record(self, standing: Standing) -> None:
        """The outcome of the last cooling."""
        self._standings.append(standing)

    def _affordable(self, standing: Standing, allowance_kg: float) -> int:
        mean_kg = standing.outlook_kg + self._bias_kg + allowance_kg
        return affordable_ships(standing.appraisal.ships, mean_kg, self._field.rules)

    def _fitted_s(self, share: float, usable_s: float) -> float:
        """The share's time; or all that is usable, if the rest would be too short for anything."""
        seconds = max(share * self._total_s, _LEAST_COOLING_S)
        least_rest_s = self._mending_s + _REHEATING_SHARE * self._total_s / 2
        return seconds if usable_s - seconds > least_rest_s else usable_s
