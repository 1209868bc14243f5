"""The steps of the search for a cooperating fleet, as a crew of processes takes them together.

Even members reroute deploying halves and odd ones collecting halves, so each holds one graph. They exchange
their new routes every few milliseconds, before a good part of the fleet can have changed.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.arrays import Ints
from ..kernels.sides import COLLECT, DEPLOY
from .cooling import USUAL_PACE, Climate, Cooling, climate_at
from .crew import Crew, Meter, Sharers
from .field import Field
from .halves import MOST_ASTEROIDS, HalfGraph, survey
from .negotiation import Negotiation
from .routing import Routing
from .standing import Standing, affordable_ships, cooled_mean_kg

METHOD = "cooperate"

_ASTEROIDS_PER_SECOND, _LEAST_ASTEROIDS = 40, 500  # for each side that a process works on
_SURVEYED_PER_KEPT = 2
_WORK_PER_SHIP, _LEAST_WORK = 180, 1500  # stops of the search on one side between exchanges
_ASTEROIDS_PER_REPRICING_SWEEP = 400  # so that repricing takes about a sixth of the time
_YOUNG_SWEEPS, _YOUNG_STEP_KG = 30.0, 1.5  # tolls start from nothing, and must move fast at first
_SAMPLING_SWEEPS = 4
# Nominal times, for a run that counts work.
_SURVEY_S, _GRAPH_S, _REPRICING_S = 4e-4, 5e-4, 2e-5  # for an asteroid of one side
_STOP_S, _EXCHANGE_S = 3.5e-7, 2e-4
_PACE_MEMORY = 1 / USUAL_PACE  # the progress for which the last stint's pace counts


@dataclass(frozen=True)
class CooperationSettings:
    max_asteroids: int = 12000  # in the first and largest graph; a short run takes fewer
    crew_ranks: int = 8  # that work on one copy of the fleet

    def __post_init__(self) -> None:
        if self.max_asteroids > MOST_ASTEROIDS:
            raise ValueError(f"the limit is {MOST_ASTEROIDS}")


def sides_of(crew: Crew) -> Sequence[int]:
    return (DEPLOY, COLLECT) if crew.size == 1 else (crew.rank % 2,)


def best_placed(
    candidates: Field,
    seconds: float,
    settings: CooperationSettings,
    crew: Crew,
    sharers: Sharers,
    meter: Meter,
) -> Ints:
    """As many asteroids as a search of this length can use, the best placed for both halves first.

    The candidates come with the easiest to reach first.
    """
    affordable = max(round(_ASTEROIDS_PER_SECOND * seconds / len(sides_of(crew))), _LEAST_ASTEROIDS)
    count = min(affordable, settings.max_asteroids)
    surveyed = replace(candidates, rows=candidates.rows[: min(_SURVEYED_PER_KEPT * count, MOST_ASTEROIDS)])
    own = [survey(side, surveyed, sharers) for side in sides_of(crew)]
    meter.charge(_SURVEY_S * len(surveyed.rows) * len(own))
    merits = crew.allgather(own if crew.rank < 2 else [])
    merit_kg = np.sum([each for own in merits for each in own], axis=0)
    return surveyed.rows[np.argsort(-merit_kg, kind="stable")[:count]]


@dataclass(frozen=True)
class Stint:
    """What a few seconds of cooling have led to."""

    cooling: Cooling
    standing: Standing


class Cooler:
    """Takes a cooling on, stint by stint. Its methods are collective in the crew.

    It keeps nothing from one stint to the next but its graphs, so a cooling can go on anywhere else.
    """

    def __init__(
        self, field: Field, crew: Crew, sharers: Sharers, meter: Meter, report: Callable[[], None]
    ) -> None:
        self._field, self._crew, self._meter, self._report = field, crew, meter, report
        self._sharers = sharers
        self._side_members = (crew.size + 1 - crew.rank % 2) // 2  # the members on this one's side
        self._graphs: dict[int, HalfGraph] = {}
        self._focus: Ints = np.zeros(0, np.int64)

    def advance(self, cooling: Cooling, most_s: float, seed: Sequence[int]) -> Stint:
        """Goes to the end of the phase's present part, or for no more than `most_s` towards it."""
        phase, first = cooling.phase, cooling.progress
        routing = phase.refocused(cooling.routing, cooling.ships) if first == phase.first else cooling.routing
        if first == phase.first:
            self._meter.charge(_GRAPH_S * routing.focused * len(sides_of(self._crew)))
        negotiation = self._negotiation(routing, seed)
        negotiation.resize(cooling.ships)
        # The first member's clock decides, so that all stop in the same round.
        left_s, part_end = (
            self._crew.allgather(cooling.end_s - self._meter.elapsed_s())[0],
            phase.part_end(first),
        )
        part_s = left_s * (part_end - first) / (cooling.goal - first)
        stints = max(math.ceil(part_s / most_s), 1)
        last = part_end if stints == 1 else first + (part_end - first) / stints
        stint, outlook_kg = self._negotiate(
            negotiation, replace(cooling, routing=routing), last, part_s / stints
        )
        if last < part_end or last == phase.last or cooling.bias_kg is None:
            return stint
        mean_kg, room_ships = outlook_kg + cooling.bias_kg, stint.cooling.routing.room_ships
        wanted = affordable_ships(cooling.ships, mean_kg, self._field.rules, room_ships)
        ships = wanted if abs(wanted - cooling.ships) < 2 else round(math.sqrt(wanted * cooling.ships))
        return replace(stint, cooling=replace(stint.cooling, ships=ships))

    def _negotiation(self, routing: Routing, seed: Sequence[int]) -> Negotiation:
        if not np.array_equal(routing.focus, self._focus):
            self._focus, self._graphs = routing.focus, {}
            self._sharers.release()
            self._graphs = {
                side: HalfGraph(side, self._field.part(self._focus), self._sharers)
                for side in sides_of(self._crew)
            }
        return Negotiation(routing, self._graphs, self._field, seed)

    def _negotiate(
        self, negotiation: Negotiation, cooling: Cooling, last: float, seconds: float
    ) -> tuple[Stint, float]:
        """Takes the progress to `last` in this time. Also returns the median outlook of the second half."""
        start_s, share_done, outlooks_kg = self._meter.elapsed_s(), 0.0, []
        next_repricing = next_pairing = next_sample = 0.0
        while share_done < 1:
            advance = share_done * (last - cooling.progress)
            pace = (negotiation.sweeps + cooling.pace * _PACE_MEMORY) / (advance + _PACE_MEMORY)
            climate = climate_at(cooling.progress + advance, pace)
            youth = math.exp(-(cooling.routing.sweeps + negotiation.sweeps) / _YOUNG_SWEEPS)
            if negotiation.sweeps >= next_repricing:
                negotiation.reprice(climate.fine_kg)
                self._meter.charge(_REPRICING_S * cooling.routing.focused * len(sides_of(self._crew)))
                interval = cooling.routing.focused / _ASTEROIDS_PER_REPRICING_SWEEP
                next_repricing = negotiation.sweeps + max(interval * (1 - youth) ** 2, 1)
            sweeps, spent_s = self._exchange_routes(negotiation, climate, start_s)
            share_done = spent_s / seconds if seconds > 0 else 1.0
            fined = negotiation.settle(sweeps, climate.step_kg + _YOUNG_STEP_KG * youth)
            if cooling.phase.last == 1 and not fined:
                share_done = last = 1.0
            if share_done >= 1 or negotiation.sweeps >= next_pairing:
                negotiation.pair()
                next_pairing = negotiation.sweeps + 1
                self._report()
            if share_done >= 1 or (share_done > 0.5 and negotiation.sweeps >= next_sample):
                next_sample = negotiation.sweeps + _SAMPLING_SWEEPS
                outlooks_kg.append(cooled_mean_kg(negotiation.appraise(), climate.fine_kg))
        standing = Standing(negotiation.routing(), negotiation.appraise(), climate.fine_kg)
        cooled = replace(cooling, routing=standing.routing, progress=last, pace=pace)
        return Stint(cooled, standing), float(np.median(outlooks_kg))

    def _exchange_routes(
        self, negotiation: Negotiation, climate: Climate, start_s: float
    ) -> tuple[float, float]:
        """Each member reroutes a few ships. Returns the sweeps made, and the first one's time spent."""
        crew = self._crew
        share = slice(crew.rank // 2, None, self._side_members)
        work = max(_WORK_PER_SHIP * negotiation.ships // self._side_members, _LEAST_WORK)
        own = [
            negotiation.propose(side, share, work, climate.fine_kg, climate.heat_kg)
            for side in sides_of(crew)
        ]
        self._meter.charge(_EXCHANGE_S + _STOP_S * work * len(own))
        news = crew.allgather((own, self._meter.elapsed_s() - start_s))
        turns = 0
        for member, (proposals, _) in enumerate(news):
            for proposal in proposals:
                turns += len(proposal.ships)
                if member != crew.rank:
                    negotiation.adopt(proposal)
        return turns / (2 * negotiation.ships), news[0][1]
