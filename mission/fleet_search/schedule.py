"""How the time of the cooperating search is divided, and which fleet size each part aims at.

Coolings grow geometrically, so that a job that is stopped has the fleet of one that lasted a good share of
its time. The time after the last goes to short reheats, which fit the fleet's size to its mean.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..problem.rules import Rules
from .scored_fleet import ScoredFleet, affordable_ships, mean_at_size_kg

# Seconds for each ship, on one process. Much shorter coolings end with unpaired visits.
_FIRST_COOLING_S, _MIN_REHEAT_S = 0.14, 0.05
_LONGEST_S = 0.008  # times the cube of the ships: a small fleet gains more from the best of many coolings
_SHORTEST_S, _LAST_CHANCE_S = 1.5, 0.5  # of any cooling, and of one that takes all the time left
_GROWTH, _MIN_GROWTH, _MAX_FIRST_GROWTH = 5.0, 4.0, 1.4
_SLOWER = 1.2  # only a cooling this much longer than the last is worth a fresh start
_REHEATS_SHARE, _REHEAT_SHARE = 0.05, 0.01  # of the whole time, for all and for one
# A fleet that just misses the fleet rule needs one reheat to a sure size, and more to win back its ships.
_WANTED_REHEATS, _MAX_REHEATS_SHARE = 3, 0.15
_REHEATED = 0.8  # the progress that a fleet is taken back to; any further, and it loses what it had gained
_BOUND_S = 0.7  # for a ship: a shorter cooling has better use for the time of a dual bound
_SMALL_FLEET_SHIPS = 15
_NEARLY_BEST = 0.96  # a small fleet falls into ensembles, of which the selection may want the best
_FLIGHT_S = 0.15  # for a ship on one process, until it has been measured
# Shares of a ship's ore.
_FIRST_SHORTFALL = 0.042  # of the shortest cooling, against an endless one
_HOPE, _DOUBT = 0.002, 0.0008
_FLIGHTS_LEFT_TO_HOPE = 3  # with the time for fewer, one that fails would leave none for a smaller fleet
_CAUTION, _MORE_CAUTION = 0.006, 0.004  # since a reheat to another size loses ore; and after each that failed
_FIRST_CAUTION = 0.01  # until a fleet is on disk


class Plan(NamedTuple):
    ships: int
    first_progress: float
    seconds: float
    allowance: float = 0.0  # see `Cooling`
    is_bounded: bool = False


@dataclass
class CoolingSchedule:
    """It is deterministic, so that every process can keep its own."""

    best: ScoredFleet | None = None  # of the finished fleets, whether or not it keeps the fleet rule
    total_s: float = 0.0
    cooling_s: float = 0.0  # of the last one from a fresh start
    reheats: int = 0  # since then
    flight_s: float = 0.0  # that a fleet took to be refined and published
    gave_up: bool = False  # and left the rest of the time to self-sufficient ships

    def next_plan(
        self,
        left_s: float,
        guessed_ships: int,
        published_ships: int,
        room: float,
        processes: int,
        rules: Rules,
        speed: float = 1.0,
        copies: float = 1.0,
    ) -> Plan | None:
        """None when the time is up. The speed is a cooling's over one process's, with that many copies."""
        self.total_s, best = max(self.total_s, left_s), self.best
        max_ships = self.max_ships(processes, speed)
        room, guessed_ships = min(room, max_ships), int(min(guessed_ships, max_ships))
        flight_s = self.flight_s or _FLIGHT_S * math.ceil(guessed_ships / processes)
        usable_s = left_s - (flight_s if best else min(flight_s, left_s / 2))
        first_s, min_reheat_s, longest_s = (
            max(seconds * guessed_ships / speed, _SHORTEST_S)
            for seconds in (_FIRST_COOLING_S, _MIN_REHEAT_S, _LONGEST_S * guessed_ships**2)
        )
        reheat_s = max(_REHEAT_SHARE * self.total_s, min_reheat_s)
        reheats = min(max(_MAX_REHEATS_SHARE * self.total_s // (reheat_s + flight_s), 1), _WANTED_REHEATS)
        fresh_s = usable_s - max(_REHEATS_SHARE * self.total_s, reheats * (reheat_s + flight_s))
        in_series_s = _first_of_series_s(fresh_s, max(first_s, _MIN_GROWTH * self.cooling_s), flight_s)
        seconds = min(in_series_s, longest_s)
        is_last = fresh_s < 2 * seconds
        is_bounded = is_last and seconds > _BOUND_S * guessed_ships
        if best is None:
            seconds = seconds if is_last else min(seconds, _MAX_FIRST_GROWTH * first_s)
            self.cooling_s = max(seconds, min(usable_s / 2, first_s), _LAST_CHANCE_S)
            return Plan(guessed_ships, 0.0, self.cooling_s, -_FIRST_CAUTION, is_bounded)
        if usable_s < _LAST_CHANCE_S:
            return None

        def affordable(allowance: float) -> int:
            return affordable_ships(best.ships, best.mass_kg * (1 + allowance), rules, room)

        safe = affordable(-(_CAUTION if published_ships else _FIRST_CAUTION) - _MORE_CAUTION * self.reheats)
        starts_afresh = seconds > _SLOWER * self.cooling_s or seconds == longest_s
        needs_repair = published_ships < safe < best.ships and not self.reheats
        if starts_afresh and not needs_repair:
            allowance = _HOPE if published_ships and seconds == longest_s else 0.0  # it has many tries
            gain = _shortfall(self.cooling_s / first_s, copies) - _shortfall(seconds / first_s, copies)
            self.cooling_s, self.reheats = seconds, 0
            return Plan(affordable(gain + allowance), 0.0, seconds, allowance, is_bounded)
        self.reheats += 1
        is_last = not starts_afresh and usable_s < 1.5 * reheat_s + flight_s
        # First a size that is sure to keep the fleet rule, and then one ship more at a time.
        hoped = max(min(affordable(_HOPE), published_ships + 1), min(published_ships, best.ships))
        ships = safe if safe > published_ships else hoped
        seconds = min_reheat_s if starts_afresh else usable_s if is_last else reheat_s
        return Plan(ships, _REHEATED, seconds)

    def max_ships(self, processes: int, speed: float) -> float:
        """That the whole time is enough to cool and fly."""
        ship_s = _FIRST_COOLING_S / speed + _FLIGHT_S / processes
        return max(int(self.total_s / ship_s), _SMALL_FLEET_SHIPS) if self.total_s else math.inf

    def is_outdone(self, rival_value_kg: float, rules: Rules) -> bool:
        """Whether the best fleet so far, at a legal size, is worse than this."""
        if self.best is None:
            return False
        ships = affordable_ships(self.best.ships, self.best.mass_kg, rules)
        return ships * mean_at_size_kg(self.best.value_kg, self.best.ships, ships) < rival_value_kg

    def record(self, scored: ScoredFleet) -> None:
        """A finished fleet."""
        best = self.best or scored
        is_better = mean_at_size_kg(scored.value_kg, scored.ships, best.ships) >= best.value_kg
        self.best = scored if is_better else best

    def deserves_flight(
        self, scored: ScoredFleet, published_value_kg: float, left_s: float, rules: Rules
    ) -> bool:
        """Whether the fleet may keep the fleet rule and beat the published one, once it is refined."""
        allowance = _HOPE if 0 < _FLIGHTS_LEFT_TO_HOPE * self.flight_s < left_s else _DOUBT
        legal = scored.ships <= rules.allowed_ships(scored.mass_kg * (1 + allowance))
        share = _NEARLY_BEST if scored.ships < _SMALL_FLEET_SHIPS else 1.0
        return legal and scored.ships * scored.value_kg > share * published_value_kg


def _shortfall(pace: float, copies: float) -> float:
    """The share of a ship's ore that a cooling misses, at this many times the length of the shortest.

    More copies count as more length. That errs on the small side: a fleet grows more cheaply than it shrinks.
    """
    return _FIRST_SHORTFALL / math.cbrt(max(pace, 1.0) * copies)


def _first_of_series_s(total_s: float, min_s: float, pause_s: float) -> float:
    """The first term of the longest geometric series that fills the time, with a pause between terms."""
    first_s, terms = total_s, 2
    while (shorter_s := (total_s - (terms - 1) * pause_s) * (_GROWTH - 1) / (_GROWTH**terms - 1)) >= min_s:
        first_s, terms = shorter_s, terms + 1
    return first_s
