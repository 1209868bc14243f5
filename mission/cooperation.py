"""The steps of the search for a cooperating fleet, as a crew of processes takes them together.

Even members reroute deploying halves and odd ones collecting halves, so each holds one graph. They exchange
their new routes every few milliseconds, before a good part of the fleet can have changed.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol, TypeVar

import numpy as np

from ..kernels.sides import COLLECT, DEPLOY
from .cooling import USUAL_PACE, Phase, climate_at
from .field import Field
from .halves import MOST_ASTEROIDS, survey
from .negotiation import Negotiation
from .routing import Routing
from .standing import Standing, affordable_ships, cooled_mean_kg

Value = TypeVar("Value")

METHOD = "cooperate"

_ASTEROIDS_PER_SECOND, _LEAST_ASTEROIDS = 40, 500  # for each side that a process works on
_SURVEYED_PER_KEPT = 2
_WORK_PER_SHIP, _LEAST_WORK = 180, 1500  # stops of the search on one side between exchanges
_ASTEROIDS_PER_REPRICING_SWEEP = 400  # so that repricing takes about a sixth of the time
_YOUNG_SWEEPS, _YOUNG_STEP_KG = 30.0, 1.5  # tolls start from nothing, and must move fast at first
_SAMPLING_SWEEPS = 4


class Crew(Protocol):
    rank: int
    size: int

    def allgather(self, value: Value) -> list[Value]: ...


@dataclass(frozen=True)
class CooperationSettings:
    max_asteroids: int = 12000  # in the first and largest graph; a short run takes fewer
    crew_ranks: int = 8  # that work on one copy of the fleet

    def __post_init__(self) -> None:
        if self.max_asteroids > MOST_ASTEROIDS:
            raise ValueError(f"the limit is {MOST_ASTEROIDS}")


def _sides(crew: Crew) -> Sequence[int]:
    return (DEPLOY, COLLECT) if crew.size == 1 else (crew.rank % 2,)


def best_placed(candidates: Field, seconds: float, settings: CooperationSettings, crew: Crew) -> Field:
    """As many asteroids as a search of this length can use, the best placed for both halves first.

    The candidates come with the easiest to reach first.
    """
    affordable = max(round(_ASTEROIDS_PER_SECOND * seconds / len(_sides(crew))), _LEAST_ASTEROIDS)
    count = min(affordable, settings.max_asteroids)
    surveyed = replace(candidates, rows=candidates.rows[: min(_SURVEYED_PER_KEPT * count, MOST_ASTEROIDS)])
    merits = crew.allgather([survey(side, surveyed) for side in _sides(crew) if crew.rank < 2])
    merit_kg = np.sum([each for own in merits for each in own], axis=0)
    return surveyed.part(np.argsort(-merit_kg, kind="stable")[:count])


class Cooler:
    """Takes a routing through phases of cooling. `run` is collective in the crew."""

    def __init__(
        self, field: Field, crew: Crew, rng: np.random.Generator, report: Callable[[], None]
    ) -> None:
        self._field, self._crew, self._rng, self._report = field, crew, rng, report
        self._sweeps, self._climate = 0.0, climate_at(0.0)
        self._sharers = (crew.size + 1 - crew.rank % 2) // 2  # the members on this one's side

    def run(
        self, routing: Routing, ships: int, phase: Phase, seconds: float, bias_kg: float | None
    ) -> Standing:
        """Starts with this many ships, and fits their number to the fleet rule if the phase allows it.

        `bias_kg` is what to add to the estimate of a ship's ore for that. With None the number stays.
        """
        end_s = time.monotonic() + seconds
        per_ship = phase.asteroids_per_ship
        focus = routing.focus(len(self._field.rows) if per_ship is None else math.ceil(per_ship * ships))
        negotiation = Negotiation(routing, focus, _sides(self._crew), self._field, self._rng)
        parts = max(phase.resizings, 1)
        for part, (first, last) in enumerate(pairwise(np.linspace(phase.first, phase.last, parts + 1))):
            negotiation.resize(ships)
            # The first member's clock decides, so that all stop in the same round.
            left_s = self._crew.allgather(end_s - time.monotonic())[0]
            outlook_kg = self._negotiate(
                negotiation, replace(phase, first=first, last=last), left_s / (parts - part)
            )
            if phase.resizings and bias_kg is not None:
                wanted = affordable_ships(ships, outlook_kg + bias_kg, self._field.rules)
                ships = wanted if abs(wanted - ships) < 2 else round(math.sqrt(wanted * ships))
        negotiation.pair()
        return Standing(negotiation.routing(), negotiation.appraise(), self._climate.fine_kg)

    def _negotiate(self, negotiation: Negotiation, phase: Phase, seconds: float) -> float:
        """Goes through a phase, or a part of one. Returns the median outlook of the second half."""
        start_s, start_sweeps, share_done = time.monotonic(), self._sweeps, 0.0
        next_repricing = next_pairing = next_sample = self._sweeps
        outlooks_kg = []
        while share_done < 1:
            advance, youth = share_done * (phase.last - phase.first), math.exp(-self._sweeps / _YOUNG_SWEEPS)
            pace = (self._sweeps - start_sweeps + 1) / (advance + 1 / USUAL_PACE)
            climate = self._climate = climate_at(phase.first + advance, pace)
            if self._sweeps >= next_repricing:
                negotiation.reprice(climate.fine_kg)
                interval = negotiation.asteroids / _ASTEROIDS_PER_REPRICING_SWEEP
                next_repricing = self._sweeps + max(interval * (1 - youth) ** 2, 1)
            sweeps, spent_s = self._exchange_routes(negotiation, start_s)
            self._sweeps, share_done = self._sweeps + sweeps, spent_s / seconds if seconds > 0 else 1.0
            fined = negotiation.settle(sweeps, climate.step_kg + _YOUNG_STEP_KG * youth)
            if phase.last == 1 and not fined:
                share_done = 1.0
            if self._sweeps >= next_pairing:
                negotiation.pair()
                next_pairing = self._sweeps + 1
                self._report()
            if share_done >= 1 or (share_done > 0.5 and self._sweeps >= next_sample):
                outlooks_kg.append(cooled_mean_kg(negotiation.appraise(), climate.fine_kg))
                next_sample = self._sweeps + _SAMPLING_SWEEPS
        return float(np.median(outlooks_kg))

    def _exchange_routes(self, negotiation: Negotiation, start_s: float) -> tuple[float, float]:
        """Each member reroutes a few ships. Returns the sweeps made, and the first one's time spent."""
        crew, climate = self._crew, self._climate
        share = slice(crew.rank // 2, None, self._sharers)
        work = max(_WORK_PER_SHIP * negotiation.ships // self._sharers, _LEAST_WORK)
        own = [
            negotiation.propose(side, share, work, climate.fine_kg, climate.heat_kg) for side in _sides(crew)
        ]
        news = crew.allgather((own, time.monotonic() - start_s))
        turns = 0
        for member, (proposals, _) in enumerate(news):
            for proposal in proposals:
                turns += len(proposal.ships)
                if member != crew.rank:
                    negotiation.adopt(proposal)
        return turns / (2 * negotiation.ships), news[0][1]
