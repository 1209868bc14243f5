"""A dual bound on the fleets that the hop graphs hold.

It bounds the objective that steers the search: ore, less propellant at the reference ship's masses and
prices. For any multipliers, no N ships with paired visits have a mean above T ln Z_d + T ln Z_c + Σ μ / N.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.fleet_search import flow
from ...kernels.fleet_search.hop_graph import BURN_UNIT, EDGES
from .half_flow import HalfFlow
from .hop_graphs import HopGraph
from .processes import Meter, Processes
from .relaxation import Scaling
from .route_model import ReferenceShip, value_per_kg
from .scored_fleet import ScoredFleet
from .settings import Tuning

# The entropy loosens the bound in proportion to the temperature, but far below these the weights overflow.
_TEMPERATURES_KG, _ITERATIONS = (2.0, 1.5, 1.1, 0.85, 0.65, 0.5), 16
_FIRST_ITERATIONS, _MIN_SHIPS_ON_A_HOP = 6, 1e-7


@dataclass(frozen=True)
class Bound:
    ships: int
    mean_kg: float  # the fleet's mean value, plus the gap
    gap_kg: float  # for a ship


def dual_bound(
    scored: ScoredFleet,
    graphs: Sequence[HopGraph],
    unknowns: Floats,
    reference: ReferenceShip,
    tuning: Tuning,
    holders: Processes,
    meter: Meter,
) -> Bound | None:
    """The graphs and unknowns are those of the fleet's active asteroids. None if the weights overflow."""
    sides = range(2)[holders.rank :: holders.size]
    hops = {side: _all_hops(graphs[side]) for side in sides}

    def scaling(unknowns: Floats) -> Scaling:
        return Scaling(
            {side: HalfFlow(graphs[side].nodes, [hops[side]], meter) for side in sides}, unknowns, holders
        )

    pruned = scaling(unknowns)
    for stage, temperature_kg in enumerate((_TEMPERATURES_KG[0], *_TEMPERATURES_KG)):
        for half in pruned.halves.values():
            half.prune(_MIN_SHIPS_ON_A_HOP / scored.ships)
            half.weigh(reference, tuning, temperature_kg)
        for _ in range(_ITERATIONS if stage else _FIRST_ITERATIONS):
            visits, bound_kg = pruned.spread(scored.ships, 0.0)
            if not math.isfinite(bound_kg):
                return None
            pruned.step(visits, temperature_kg)

    whole = scaling(pruned.unknowns)  # only the sum over all hops proves anything
    for half in whole.halves.values():
        half.weigh(reference, tuning, _TEMPERATURES_KG[-1])
    gap_kg = whole.spread(scored.ships, 0.0)[1] - _mean_objective_kg(scored, graphs)
    gap_kg /= value_per_kg(graphs[0].nodes.candidates.rules)
    return Bound(scored.ships, scored.value_kg + gap_kg, gap_kg) if math.isfinite(gap_kg) else None


def _all_hops(graph: HopGraph) -> Any:
    edges = graph.half.edges
    hops = np.empty(edges.shape[0] * edges.shape[1] * EDGES, flow.HOP)
    return hops[: flow.list_hops(edges, 0, EDGES - 1, hops)]


def _mean_objective_kg(scored: ScoredFleet, graphs: Sequence[HopGraph]) -> float:
    assignment, total_kg = scored.routing.active_assignment(), 0.0
    for graph, routes, visited in zip(graphs, assignment.routes, assignment.visited(), strict=True):
        stops = routes[visited]
        hops, (burns, values_kg) = np.zeros(len(stops), flow.HOP), np.empty((2, len(stops)), np.float32)
        hops["target"], hops["arrival"], hops["ticks"] = stops["asteroid"], stops["tick"], stops["hop_ticks"]
        hops["impulsive"], hops["full"] = (np.rint(stops[each] / BURN_UNIT) for each in ("impulsive", "full"))
        flow.value_hops(
            hops, graph.half.engine, graph.half.profile, graph.nodes.candidates.worth, burns, values_kg
        )
        total_kg += float(values_kg.sum(dtype=float))
    return total_kg / scored.ships
