"""A dual bound on the fleets that the hop graphs hold.

It bounds the objective that steers the search: ore, less propellant at the reference ship's masses and
prices. For any multipliers, no N ships with paired visits have a mean above v_d + v_c + Σ μ / N, where each v
is the value of a half's best route after it has paid them. The relaxation finds good multipliers.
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
from .relaxation import CAPACITY, Scaling, multipliers_kg
from .route_model import ReferenceShip, value_per_kg
from .scored_fleet import ScoredFleet

_TEMPERATURES_KG = (2.0, 1.5, 1.1, 0.85, 0.65, 0.5)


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
    holders: Processes,
    meter: Meter,
) -> Bound:
    """The graphs and unknowns are those of the fleet's active asteroids."""
    # No hop is pruned: the multipliers would drift to where a route over such hops is worth a fortune.
    sides = range(2)[holders.rank :: holders.size]
    halves = {side: HalfFlow(graphs[side].nodes, [_all_hops(graphs[side])], meter) for side in sides}
    iterations = graphs[0].nodes.parameters.relaxation.iterations_per_fit
    unknowns = _cooled_unknowns(Scaling(halves, unknowns, holders), scored.ships, reference, iterations)
    own_kg = sum(half.best_route_kg(multipliers_kg(unknowns)[side]) for side, half in halves.items())
    bound_kg = sum(holders.allgather(own_kg)) + unknowns[CAPACITY].sum() / scored.ships
    rules = graphs[0].nodes.candidates.rules
    gap_kg = float(bound_kg - _mean_objective_kg(scored, graphs)) / value_per_kg(rules)
    return Bound(scored.ships, scored.value_kg + gap_kg, gap_kg)


def _cooled_unknowns(scaling: Scaling, ships: int, reference: ReferenceShip, iterations: int) -> Floats:
    """Any give a bound, so the temperature stops falling where the routes' weights overflow."""
    for temperature_kg in _TEMPERATURES_KG:
        for half in scaling.halves.values():
            half.weigh(reference, temperature_kg)
        for _ in range(iterations):
            visits, value_kg = scaling.spread(ships, 0.0)
            if not (math.isfinite(value_kg) and np.isfinite(visits).all()):
                return scaling.unknowns
            scaling.step(visits, temperature_kg)
    return scaling.unknowns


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
