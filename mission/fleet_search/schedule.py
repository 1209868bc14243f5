"""How the time of the cooperating search is divided into coolings and reheats.

Coolings grow geometrically, so that a job that is stopped has the fleet of one that lasted a good share of
its time. The time after the last goes to short reheats, which fit the fleet's size to its mean.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..problem.rules import Rules
from .islands import Islands
from .parameters import Parameters
from .scored_fleet import ScoredFleet
from .sizing import Forecast, Sizing


class Plan(NamedTuple):
    ships: int
    first_progress: float  # 0 for a fresh start, and more for a reheat
    seconds: float
    is_bounded: bool = False  # whether the dual bound of its graphs is worked out


class Result(NamedTuple):
    """The fleet in hand."""

    mass_kg: float = 0.0
    value_kg: float = 0.0
    cooperating_ships: int = 0  # none if other searches found it


class _Times(NamedTuple):
    usable_s: float  # that leave time for a flight
    cooling_s: float  # of the next from a fresh start
    reheat_s: float
    starts_afresh: bool  # whether that cooling is worth more than reheats
    is_last: bool  # of the coolings


@dataclass
class History:
    """What the coolings and the flights so far have shown."""

    best: ScoredFleet | None = None  # of the finished fleets, whether or not it keeps the fleet rule
    total_s: float = 0.0
    cooling_s: float = 0.0  # of the last one from a fresh start
    reheats: int = 0  # since then
    flight_s: float = 0.0  # that a fleet took to be refined and published, at nominal speed
    gave_up: bool = False  # and left the rest of the time to self-sufficient ships

    flights: int = 0
    planned_kg: float = 0.0  # the ore of those fleets, as the search alone estimated it
    flown_kg: float = 0.0
    surprise: float = 0.0  # the sum of the shares by which each flight beat its forecast
    surprise_square: float = 0.0  # and that of their squares

    @property
    def flight_bias(self) -> float:
        """What the samples overlook, as a share. Their being right counts as one more flight."""
        return self.surprise / (self.flights + 1)

    @property
    def flight_error(self) -> float:
        return math.sqrt(max(self.surprise_square / (self.flights + 1) - self.flight_bias**2, 0.0))

    def note_flight(self, planned_kg: float, sampled_kg: float, flown_kg: float) -> None:
        """A fleet's ore by the search's estimate, by that with the samples' bias, and on exact legs."""
        surprise = flown_kg / sampled_kg - 1 if sampled_kg > 0 else 0.0
        self.flights += 1
        self.planned_kg, self.flown_kg = self.planned_kg + planned_kg, self.flown_kg + flown_kg
        self.surprise, self.surprise_square = self.surprise + surprise, self.surprise_square + surprise**2


class Scheduler:
    """It is deterministic, so that every process can keep its own."""

    def __init__(self, history: History, islands: Islands, rules: Rules, parameters: Parameters) -> None:
        self._history, self._islands, self._rules = history, islands, rules
        self._own, self._flying_ship_s = parameters.schedule, parameters.costs.flying_ship_s
        self.sizing = Sizing(rules, parameters.sizing)
        self.slowdown = 1.0  # by which work now takes longer than its nominal time

    def next_plan(self, left_s: float, flow: Forecast, result: Result, room: float) -> Plan | None:
        """None when the time is up. `flow` is what the relaxation's fractional ships bring."""
        history, own, best = self._history, self._own, self._history.best
        history.total_s = max(history.total_s, left_s)
        times = self._times(left_s, int(min(flow.ships, self.timely_ships(history.total_s, 0.0))))
        ships, mean_kg, depth = flow.ships, flow.mean_kg, self.sizing.parameters.flow_depth
        if best:
            if times.usable_s < own.last_chance_s:
                return None
            ships, mean_kg, depth = best.ships, best.mass_kg, self._depth(history.cooling_s, best.ships)
            timely = max(self.timely_ships(left_s, 1.0), ships)  # a reheat can be short, but not its flight
            size = self._size(ships, mean_kg, own.reheat_progress, result, min(room, timely))
            # A fleet that has missed the fleet rule is first shrunk, so that a job that is stopped has it.
            is_too_large = result.cooperating_ships < size < ships and not history.reheats
            if is_too_large or not times.starts_afresh:
                history.reheats += 1
                return Plan(size, own.reheat_progress, times.reheat_s)
        history.cooling_s, history.reheats = times.cooling_s, 0
        gain = self.sizing.shortfall(depth) - self.sizing.shortfall(self._depth(times.cooling_s, ships))
        size = self._size(ships, mean_kg * (1 + gain), 0.0, result, min(room, self.timely_ships(left_s, 0.0)))
        return Plan(
            size, 0.0, times.cooling_s, times.is_last and times.cooling_s > own.bound_s_per_ship * size
        )

    def corrected_size(
        self, forecast: Forecast, doubt_kg: float, progress: float, left_s: float, result: Result, room: float
    ) -> int:
        """Of a fleet being cooled: the nearest that the rule gives for a mean within the forecast's error.

        That error will be gone by the end of the cooling. `doubt_kg` is the one that will not.
        """
        room, doubt = min(room, self.timely_ships(left_s, progress)), doubt_kg / max(forecast.mean_kg, 1.0)
        low, high = (
            self._size(forecast.ships, forecast.mean_kg + each, progress, result, room, doubt)
            for each in (-forecast.error_kg, forecast.error_kg)
        )
        return min(max(forecast.ships, low), high)

    def usable_s(self, left_s: float, ships: int) -> float:
        """What leaves time for a flight. A first cooling gets half of the time in any case."""
        flight_s = self._flight_s(ships)
        return left_s - (flight_s if self._history.best else min(flight_s, left_s / 2))

    def deserves_flight(self, scored: ScoredFleet, doubt_kg: float, result: Result) -> bool:
        """Whether the fleet may keep the fleet rule and beat the result, once it is refined."""
        error_kg = math.hypot(doubt_kg, self._history.flight_error * scored.mass_kg)
        to_beat_kg = result.value_kg / scored.ships + scored.mass_kg - scored.value_kg
        needed_kg = max(self._rules.min_mean_ore_kg(scored.ships), to_beat_kg)
        chance = Forecast(scored.ships, scored.mass_kg, error_kg).chance(needed_kg)
        return chance > self.sizing.parameters.min_flight_chance

    def is_outdone(self, result: Result, flow: Forecast, left_s: float) -> bool:
        """Whether other searches' fleet beats the best so far, at a legal size, and should stay ahead."""
        may_recover = flow.ships * flow.mean_kg > result.mass_kg and left_s > self._history.total_s / 2
        if (best := self._history.best) is None or result.cooperating_ships or may_recover:
            return False
        ships = self.sizing.size(Forecast(best.ships, best.mass_kg, 0.0), 0.0, math.inf)
        return ships * self._value_at_size_kg(best, ships) < result.value_kg

    def record(self, scored: ScoredFleet) -> None:
        """A finished fleet."""
        best = self._history.best
        if best is None or self._value_at_size_kg(scored, best.ships) >= best.value_kg:
            self._history.best = scored

    def _times(self, left_s: float, ships: int) -> _Times:
        history, own = self._history, self._own
        flight_s, usable_s = self._flight_s(ships), self.usable_s(left_s, ships)
        shallow_s = self._cooling_s(ships)
        first_s = max(shallow_s, own.min_cooling_s)
        longest_s = max(own.max_cooling_s * ships**3 / self._islands.speed, own.min_cooling_s)
        quick_reheat_s = max((1 - own.reheat_progress) * shallow_s, own.min_cooling_s)
        reheat_s = max(own.reheat_share * history.total_s, quick_reheat_s)

        affordable_reheats = own.max_reheats_share * history.total_s // (reheat_s + flight_s)
        fresh_s = usable_s - min(max(affordable_reheats, 1), own.reheats) * (reheat_s + flight_s)
        min_s = max(first_s, (own.growth - 1) * history.cooling_s)
        cooling_s = min(_first_of_series_s(fresh_s, min_s, flight_s, own.growth), longest_s)
        is_last = fresh_s < 2 * cooling_s
        starts_afresh = cooling_s > history.cooling_s or cooling_s == longest_s
        if not history.best:
            cooling_s = max(cooling_s if is_last else first_s, min(usable_s / 2, first_s), own.last_chance_s)
        if starts_afresh:
            reheat_s = quick_reheat_s
        elif usable_s < 1.5 * reheat_s + flight_s:  # too little for another after it
            reheat_s = usable_s
        return _Times(usable_s, cooling_s, reheat_s, starts_afresh, is_last)

    def _depth(self, seconds: float, ships: int) -> float:
        """More copies count as more length."""
        return self._islands.processes * seconds / (self._own.cooling_s_per_ship * ships)

    def _size(
        self, ships: int, mean_kg: float, progress: float, result: Result, room: float, doubt: float = 0.0
    ) -> int:
        forecast = self.sizing.forecast(
            ships, mean_kg, progress, math.hypot(doubt, self._history.flight_error)
        )
        return self.sizing.size(forecast, result.mass_kg, room, progress)

    def _cooling_s(self, ships: int) -> float:
        """At a depth of 1."""
        return self.slowdown * self._own.cooling_s_per_ship * ships / self._islands.speed

    def _flight_s(self, ships: int) -> float:
        guess_s = self._flying_ship_s * math.ceil(ships / self._islands.processes)
        return self.slowdown * (self._history.flight_s or guess_s)

    def timely_ships(self, left_s: float, progress: float) -> float:
        """How many can be cooled from this progress on, and flown."""
        ships = self._history.best.ships if self._history.best else self._islands.processes
        return max(ships * left_s / ((1 - progress) * self._cooling_s(ships) + self._flight_s(ships)), 1.0)

    def _value_at_size_kg(self, scored: ScoredFleet, ships: int) -> float:
        return self.sizing.resized(Forecast(scored.ships, scored.value_kg, 0.0), ships).mean_kg


def _first_of_series_s(total_s: float, min_s: float, pause_s: float, growth: float) -> float:
    """The first term of the longest geometric series that fills the time, with a pause between terms."""
    first_s, terms = total_s, 2
    while (shorter_s := (total_s - (terms - 1) * pause_s) * (growth - 1) / (growth**terms - 1)) >= min_s:
        first_s, terms = shorter_s, terms + 1
    return first_s
