"""Population annealing: each island cools its own copy of the fleet, and after each slice all take the best.

They also pool which asteroids their routes have used, and what exact legs made of their ships.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ...kernels.arrays import Ints
from ...kernels.sides import COLLECT, DEPLOY
from ..problem.rules import Rules
from ..problem.scales import usual_ships
from .calibration import SAMPLE_S, Evidence, sample
from .candidates import Candidates
from .cooling import Cooling, Slice, cool, first_penalty_kg
from .hop_graphs import HopGraph
from .lagrangian import LagrangianSearch
from .processes import ALONE, Meter, Processes
from .relaxation import multipliers_kg
from .route_model import ReferenceShip, value_per_kg
from .routing import Routing
from .schedule import Plan
from .scored_fleet import ScoredFleet, affordable_ships, room_ships
from .settings import Tuning
from .state import SearchState

_MIN_SLICE_S, _SLICES = 0.8, 8  # a cooling has that many, if they are neither too short nor too long
_MIN_ACTIVE = 105
_USUAL_COOLING_S = 0.18  # for each ship, at a pace of 1
_MAX_ISLAND_SIZE, _SHIPS_PER_PROCESS = 4, 8
_SPEED_POWER = 0.8  # of an island's size
_DEEP_PACE = 22.0  # beyond it, a cooling gains less from speed than from more copies to choose among
_BREADTH_POWER = 0.04  # of the pace: a longer cooling starts with more asteroids
_NARROWINGS = (0.25, 0.55)  # the progress at which the graphs lose their least used asteroids
_MIN_NARROWING_S = 35.0  # left, at one process's speed, for new graphs to pay
_TRAFFIC_MEMORY = 0.6  # from one slice to the next
_SAMPLING, _SAMPLED_SHIPS, _SAMPLING_SHARE = 0.3, 100, 0.1  # from this progress on; the share is of a slice
_RESIZING = (0.12, 0.85)  # the progress at which the fleet's size is reconsidered
_FORECAST_ERROR, _MIN_FORECAST_ERROR = 0.012, 0.004  # of a ship's ore: at the start of a cooling, and later
_FIRST_DOUBTS = 1.5  # standard errors of the bias
_PRICE_GAIN = 8.0
_GRAPH_S = 1.4e-3  # nominal, for an asteroid in both halves
_SPARE_SHARE = -0.004  # of the launch mass; refinement recovers about this much


def useful_island_size(rules: Rules) -> int:
    """Three processes make lattices as fast as the first sweeps, and each wants a few at a time."""
    return min(math.ceil(usual_ships(rules) / _SHIPS_PER_PROCESS), _MAX_ISLAND_SIZE)


class Population:
    """Its methods are collective. It keeps only graphs between steps, so a cooling can go on anywhere."""

    def __init__(
        self,
        whole: Candidates,
        tuning: Tuning,
        processes: Processes,
        meter: Meter,
        islands: Sequence[Processes] = (),
    ) -> None:
        """The islands are those that this process may cool in, from the largest to the smallest."""
        self._whole, self._tuning, self._processes, self._meter = whole, tuning, processes, meter
        self._islands = [*islands, ALONE]
        sizes = processes.broadcast([each.size for each in self._islands])  # so that all choose alike
        self._speeds: list[float] = [size**_SPEED_POWER for size in sizes]  # of a cooling, over one process's
        self.speed, self.copies = self._speeds[0], processes.size / sizes[0]  # with the largest islands
        self._graphs: list[HopGraph] = []
        self._graphs_of: tuple[Ints, ReferenceShip] | None = None

    def candidates(self, state: SearchState) -> Candidates:
        return replace(self._whole, rows=state.relaxed.rows)

    def room_ships(self, state: SearchState) -> float:
        visits = state.schedule.best.routing.visits if state.schedule.best else state.relaxed.reference.visits
        return room_ships(len(state.relaxed.rows), visits)

    def start(self, state: SearchState, plan: Plan, now_s: float) -> None:
        """A reheat goes on from the best fleet. Others start afresh: a melted fleet keeps its faults."""
        relaxed, best, rules = state.relaxed, state.schedule.best, self._whole.rules
        reference, progress = relaxed.reference, plan.first_progress
        # A reheat has as little noise as its cooling.
        seconds = state.schedule.cooling_s if progress else plan.seconds
        pace = self.island_for(seconds, plan.ships)[1]
        if best and progress:
            routing = best.routing
        else:
            if best:
                excess_kg = state.last_spare_kg - _SPARE_SHARE * reference.launch_kg
                reference = reference.balanced(excess_kg, _PRICE_GAIN, rules)
            else:
                reference = replace(reference, price=reference.price * self._tuning.guide_share)
            reference, state.evidence = state.evidence.applied_to(reference)
            state.relaxed = replace(relaxed, reference=reference)
            routing = Routing.empty(multipliers_kg(relaxed.unknowns), reference.deploy_day, rules)
            per_visit = self._tuning.asteroids_per_visit * pace**_BREADTH_POWER
            routing = self._with_active(routing, plan.ships, per_visit, reference)
        state.cooling = Cooling(
            routing=routing,
            ships=plan.ships,
            first_progress=progress,
            progress=progress,
            end_s=now_s + plan.seconds,
            pace=pace,
            penalty_kg=first_penalty_kg(progress, self._tuning.at_pace(pace)),
            allowance=plan.allowance,
            is_bounded=plan.is_bounded,
        )

    def island_for(self, seconds: float, ships: int) -> tuple[Processes, float]:
        """The smallest that makes a cooling of this length a deep one, or else the largest; and its pace."""
        paces = [max(speed * seconds / (_USUAL_COOLING_S * ships), 1.0) for speed in self._speeds]
        index = max((index for index, pace in enumerate(paces) if pace >= _DEEP_PACE), default=0)
        return self._islands[index], paces[index]

    def advance(
        self, state: SearchState, now_s: float, max_s: float, seed: Sequence[int], resizes: bool = True
    ) -> Slice:
        """Takes the cooling on by a slice. All processes are given the same time."""
        cooling, meter = state.cooling, self._meter
        assert cooling is not None
        candidates, reference, start_s = self.candidates(state), state.relaxed.reference, meter.elapsed_s()
        left_s, left = max(cooling.end_s - now_s, 0.0), 1 - cooling.progress
        slices = max(math.ceil(left_s / max_s), min(round(_SLICES * left), int(left_s / _MIN_SLICE_S)), 1)
        last = 1.0 if slices == 1 else cooling.progress + left / slices
        graphs = self.graphs_for(cooling.routing, candidates, reference)
        earlier = cooling.routing.assignment.traffic
        routing = cooling.routing.with_traffic(0 * earlier)
        island, _ = self.island_for(left_s / left, cooling.ships)
        search = LagrangianSearch(routing, graphs, candidates, reference, self._tuning, meter, seed, island)
        samples = self._samples(last, slices, left_s / slices)
        until_s = start_s + left_s / slices - samples * SAMPLE_S
        own = self._cool_on_island(island, search, cooling, last, until_s)
        evidence = sample(search, candidates, samples, np.random.default_rng(seed)) if samples else Evidence()
        meter.charge(SAMPLE_S * samples)

        learnt = own.cooling.routing.assignment.traffic / island.size, evidence
        traffic, evidence = self._processes.allreduce(learnt, lambda a, b: (a[0] + b[0], a[1] + b[1]))
        piece = self._processes.best(own, own.merit_kg)
        state.evidence += evidence
        routing = piece.cooling.routing.with_traffic(
            traffic + _TRAFFIC_MEMORY ** (_SLICES / slices * left) * earlier
        )
        bias_kg = state.evidence.bias_kg
        if not state.schedule.flight_s:  # the first fleet must be a sure one
            bias_kg -= _FIRST_DOUBTS * state.evidence.doubt_kg
        mass_kg = piece.mass_kg + bias_kg
        if last >= 1:
            state.finished = ScoredFleet(routing, cooling.ships, mass_kg, piece.merit_kg + bias_kg)
            state.cooling, state.last_spare_kg = None, piece.appraisal.spare_kg
            return piece
        narrowings = self._tuning.asteroids_per_visit, self._tuning.last_asteroids_per_visit
        for progress, per_visit in zip(_NARROWINGS, narrowings, strict=True):
            if cooling.progress < progress <= last and left_s * self.speed > _MIN_NARROWING_S:
                routing = self._with_active(routing, cooling.ships, per_visit, reference)
        ships = self._size(state, piece, mass_kg) if resizes and not cooling.first_progress else cooling.ships
        state.cooling = replace(piece.cooling, routing=routing, ships=ships)
        return piece

    def _cool_on_island(
        self, island: Processes, search: LagrangianSearch, cooling: Cooling, last: float, until_s: float
    ) -> Slice:
        if island.rank == 0:
            tuning = self._tuning.at_pace(cooling.pace, is_reheat=cooling.first_progress > 0)
            return island.broadcast(
                cool(search, cooling, last, until_s, tuning, self._meter, value_per_kg(self._whole.rules))
            )
        search.assist(cooling.ships)
        piece = cast(Slice, island.broadcast(None))
        search.restore(piece.cooling.routing)
        self._meter.charge(max(until_s - self._meter.elapsed_s(), 0.0))
        return piece

    def _size(self, state: SearchState, piece: Slice, mass_kg: float) -> int:
        """The nearest that the forecast does not rule out."""
        cooling, rules = piece.cooling, self._whole.rules
        if not _RESIZING[0] < cooling.progress < _RESIZING[1]:
            return cooling.ships
        # An earlier fleet tells the size better than the forecast does, which then mends only gross errors.
        left = 1.0 if state.schedule.best else 1 - cooling.progress
        error = max(_FORECAST_ERROR * left, _MIN_FORECAST_ERROR)
        max_ships = state.schedule.max_ships(self._processes.size, self.speed)
        room = min(room_ships(len(state.relaxed.rows), cooling.routing.visits), max_ships)
        least, most = (
            affordable_ships(cooling.ships, mass_kg * (1 + cooling.allowance + each), rules, room)
            for each in (-error, error)
        )
        return min(max(cooling.ships, least), most)

    def _samples(self, progress: float, slices: int, slice_s: float) -> int:
        """How many ships this process refines at the end of a slice, of which that many are left."""
        wanted = _SAMPLED_SHIPS * (1 - progress + 1 / _SLICES) / slices / self._processes.size
        return math.ceil(min(wanted, _SAMPLING_SHARE * slice_s / SAMPLE_S)) if progress > _SAMPLING else 0

    def _with_active(
        self, routing: Routing, ships: int, per_visit: float, reference: ReferenceShip
    ) -> Routing:
        routing = routing.with_active(max(round(per_visit * ships * reference.visits), _MIN_ACTIVE))
        # Charged here, so that a resumed run counts the same.
        self._meter.charge(_GRAPH_S * routing.active_count / self.speed)
        return routing

    def graphs_for(
        self, routing: Routing, candidates: Candidates, reference: ReferenceShip
    ) -> list[HopGraph]:
        built = self._graphs_of
        if not (built and built[1] is reference and np.array_equal(built[0], routing.active)):
            part, self._graphs_of = candidates.part(routing.active), (routing.active, reference)
            self._graphs = [
                HopGraph(side, part, reference, self._tuning, self._islands[0]) for side in (DEPLOY, COLLECT)
            ]
        return self._graphs
