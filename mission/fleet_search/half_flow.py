"""The flow of ships through one half of the mission; see `kernels.fleet_search.flow`."""

import math
from collections.abc import Callable
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.fleet_search import flow
from ...kernels.fleet_search.hop_graph import BURN_UNIT
from ...kernels.sides import DEPLOY
from .hop_graphs import Nodes
from .processes import Meter
from .route_model import ReferenceShip, inward_days, knot_days

_F: Any = np.float32

_WORTH_PRUNING = 0.6  # of the hops, at most, must be left


class MeanRoute(NamedTuple):
    """The first three are curves, as a reference ship's are."""

    mass_kg: Floats
    later_visits: Floats
    later_burn: Floats
    last_mass_kg: float
    visits: float
    visit_day: float


def listed_hops(nodes: Nodes, spans: list[range], max_hops: int, go_on: Callable[[], bool]) -> Any:
    """The cheapest hops from each node of these spans, or of the first ones if `go_on` fails."""
    hops = np.empty(sum(map(len, spans)) * len(nodes.candidates.rows) * max_hops + 1, flow.HOP)
    edges, count = nodes.new_edges(max(map(len, spans), default=0)), 0
    for span in takewhile(lambda _: go_on(), spans):
        nodes.link(span, edges[: len(span)])
        count += flow.list_hops(edges[: len(span)], span.start, max_hops, hops[count:])
    return hops[:count]


class HalfFlow:
    def __init__(self, nodes: Nodes, hop_lists: list[Any], meter: Meter) -> None:
        self._side, self._days, self._tick_days = nodes.side, nodes.days, nodes.tick_days
        self._engine, self._worth, self._rules = nodes.engine, nodes.candidates.worth, nodes.candidates.rules
        self._parameters, self._meter, self._temperature_kg = nodes.parameters, meter, math.nan
        burns = nodes.earth_burns()
        ticks, targets = np.nonzero(burns < np.iinfo(np.uint16).max * BURN_UNIT)
        starts = np.zeros(len(ticks), flow.HOP)
        starts["origin"], starts["target"], starts["arrival"] = len(self._worth), targets, ticks
        starts["full"] = burns[ticks, targets] / BURN_UNIT
        self._take(np.concatenate([each.view(np.uint16) for each in (starts, *hop_lists)]).view(flow.HOP))

    def _take(self, hops: Any) -> None:
        self._hops, firsts = flow.sort_hops(hops, len(self._days))
        ends = self._hops["origin"].copy(), self._hops["target"].copy()
        self._network = flow.Network(*ends, firsts, *flow.number_pairs(self._hops))
        self._burns, self._values_kg, self._flows = np.zeros((3, len(hops)), _F)
        self._weights, self._messages = np.empty((2, len(hops)))
        self._meter.charge(self._parameters.costs.sorting_hop_s * len(hops))

    def _charge_a_pass(self) -> None:
        self._meter.charge(self._parameters.costs.flow_hop_s * len(self._hops))

    def prune(self, min_flow: float) -> None:
        """Drops the hops that the last spread hardly used. The rest must be weighed again."""
        kept = np.flatnonzero(self._flows > min_flow)
        if 0 < len(kept) < _WORTH_PRUNING * len(self._hops):
            self._take(self._hops.take(kept))

    def weigh(self, reference: ReferenceShip, temperature_kg: float) -> None:
        profile = reference.profile(self._side, self._days, self._tick_days, self._rules, self._parameters)
        flow.value_hops(self._hops, self._engine, profile, self._worth, self._burns, self._values_kg)
        np.exp(np.multiply(self._values_kg, 1 / temperature_kg, out=self._weights), out=self._weights)
        self._temperature_kg = temperature_kg
        self._charge_a_pass()

    def spread(self, multipliers_kg: Floats) -> tuple[Floats, float]:
        """One ship's expected visits to each asteroid; and T ln Z, which no route's value exceeds."""
        visits, weights = np.empty(len(self._worth)), np.exp(-multipliers_kg / self._temperature_kg)
        total = flow.spread_flow(self._network, self._weights, weights, self._messages, self._flows, visits)
        self._charge_a_pass()
        return visits, self._temperature_kg * math.log(total) if total > 0 else math.nan

    def best_route_kg(self, multipliers_kg: Floats) -> float:
        self._charge_a_pass()
        return flow.best_route_kg(self._network, self._values_kg, multipliers_kg)

    def mean_route(self, reference: ReferenceShip) -> MeanRoute:
        """Of the last spread."""
        rules, side = self._rules, self._side
        start_kg = reference.launch_kg if side == DEPLOY else rules.dry_mass_kg + reference.cargo_kg
        loads_kg = reference.loads_kg(side, self._days, rules).astype(_F)
        visits, arriving_kg, leaving_kg, burns = flow.sum_by_tick(
            self._hops,
            self._network,
            self._flows,
            self._burns,
            start_kg,
            2.0 * side - 1,
            loads_kg,
            len(self._worth),
        )
        self._charge_a_pass()
        inward, knots = inward_days(side, self._days, rules), knot_days(rules)
        nearness = np.exp(-np.abs(knots[:, None] - inward) / self._tick_days)
        later_visits, later_burn = (
            np.interp(knots, inward, each.sum() - np.cumsum(each), left=each.sum())
            for each in (visits, burns)
        )
        return MeanRoute(
            np.maximum(nearness @ arriving_kg / (nearness @ visits), rules.dry_mass_kg),
            later_visits,
            later_burn,
            last_mass_kg=arriving_kg.sum() - leaving_kg.sum(),
            visits=visits.sum(),
            visit_day=visits @ self._days / visits.sum(),
        )
