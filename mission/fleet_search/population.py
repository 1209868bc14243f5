"""Population annealing: each island cools its own copy of the fleet, and after each slice all take the best.

They also pool which asteroids their routes have used, and what exact legs made of their ships.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ..problem.rules import Rules
from ..problem.scales import usual_hop_days, window_days
from .calibration import Evidence, sample
from .candidates import Candidates
from .cooling import Cooling, Slice, cool, first_penalty_kg
from .hop_graphs import GraphCache
from .islands import Islands
from .lagrangian import LagrangianSearch
from .parameters import Parameters
from .processes import Meter, Processes, Team
from .route_model import ReferenceShip
from .routing import Routing
from .schedule import Plan


class Population:
    """Its methods are collective. Its copies are one again after each, so a cooling can go on anywhere."""

    def __init__(self, team: Team, rules: Rules, parameters: Parameters, meter: Meter) -> None:
        self._everyone, self._parameters, self._meter = team.everyone, parameters, meter
        mesh, self._sample_s = parameters.routes.mesh, parameters.costs.refining_ship_s
        ticks = mesh.ticks_per_hop * window_days(rules) / usual_hop_days(rules)
        self._graph_s = parameters.costs.linking_s * mesh.neighbours * ticks  # for an asteroid
        self.islands = Islands(team, parameters)
        self.graphs = GraphCache(parameters, self.islands.largest)

    def start(
        self, routing: Routing, reference: ReferenceShip, plan: Plan, fresh_s: float, now_s: float
    ) -> Cooling:
        """`fresh_s` is the length of the last cooling from a fresh start, which may be this one."""
        own, progress = self._parameters.cooling, plan.first_progress
        size, depth = self.islands.size_and_depth(plan.seconds / (1 - progress), plan.ships)
        if progress:
            depth = self.islands.size_and_depth(fresh_s, plan.ships)[1]
        else:
            routing = self._with_active(routing, own.asteroids_per_visit * plan.ships * reference.visits)
        return Cooling(
            routing=routing,
            ships=plan.ships,
            first_progress=progress,
            progress=progress,
            end_s=now_s + plan.seconds,
            depth=depth,
            island_size=size,
            penalty_kg=first_penalty_kg(progress, depth, own),
            is_bounded=plan.is_bounded,
        )

    def advance(
        self,
        cooling: Cooling,
        candidates: Candidates,
        reference: ReferenceShip,
        left_s: float,
        max_s: float,
        slowdown: float,
        seed: Sequence[int],
    ) -> tuple[Slice, Evidence]:
        """Takes the cooling on by a slice of at most `max_s`. All processes are given the same times."""
        own, meter, left = self._parameters.cooling, self._meter, 1 - cooling.progress
        slices = max(
            math.ceil(left_s / max_s), min(round(own.slices * left), int(left_s / own.min_slice_s)), 1
        )
        last = 1.0 if slices == 1 else cooling.progress + left / slices
        samples = self._samples(last, slices, left_s / slices / slowdown)
        until_s = meter.elapsed_s() + left_s / slices - samples * self._sample_s * slowdown

        island, earlier = self.islands.within(cooling.island_size), cooling.routing.assignment.traffic
        graphs = self.graphs.of(candidates.part(cooling.routing.active), reference)
        routing = cooling.routing.with_traffic(0 * earlier)
        search = LagrangianSearch(
            routing, graphs, candidates, reference, self._parameters, meter, seed, island
        )
        copy = self._cool_on_island(island, search, cooling, last, until_s)
        evidence = sample(search, candidates, samples, np.random.default_rng(seed)) if samples else Evidence()
        meter.charge(self._sample_s * samples)

        learnt = copy.cooling.routing.assignment.traffic / island.size, evidence
        traffic, evidence = self._everyone.allreduce(learnt, lambda a, b: (a[0] + b[0], a[1] + b[1]))
        best = self._everyone.best(copy, copy.merit_kg)
        routing = best.cooling.routing.with_traffic((traffic + earlier).astype(np.float32))
        is_due = cooling.progress < own.narrowing_progress <= last < 1
        if is_due and left_s * self.islands.speed > own.min_narrowing_s:
            routing = self._with_active(
                routing, own.last_asteroids_per_visit * cooling.ships * reference.visits
            )
        return replace(best, cooling=replace(best.cooling, routing=routing)), evidence

    def _cool_on_island(
        self, island: Processes, search: LagrangianSearch, cooling: Cooling, last: float, until_s: float
    ) -> Slice:
        if island.rank == 0:
            return island.broadcast(
                cool(search, cooling, last, until_s, self._parameters.cooling, self._meter)
            )
        search.assist(cooling.ships)
        piece = cast(Slice, island.broadcast(None))
        search.restore(piece.cooling.routing)
        self._meter.charge(max(until_s - self._meter.elapsed_s(), 0.0))
        return piece

    def _samples(self, progress: float, slices: int, slice_s: float) -> int:
        """How many ships this process refines at the end of a slice, of which that many are left."""
        own = self._parameters.cooling
        wanted = own.sampled_ships * (1 - progress + 1 / own.slices) / slices / self._everyone.size
        affordable = own.sampling_share * slice_s / self._sample_s
        return math.ceil(min(wanted, affordable)) if progress > own.sampling_progress else 0

    def _with_active(self, routing: Routing, asteroids: float) -> Routing:
        routing = routing.with_active(max(round(asteroids), self._parameters.cooling.min_asteroids))
        # The new graphs are charged here, so that a resumed run counts the same.
        self._meter.charge(self._graph_s * routing.active_count / self.islands.speed)
        return routing
