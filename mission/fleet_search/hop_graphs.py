"""Builds the graph of hops that one half of the mission is routed on."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...kernels.arrays import Floats, Ints, Singles, SmallInts
from ...kernels.fleet_search.beam import START, Half
from ...kernels.fleet_search.hop_graph import (
    DURATIONS,
    EDGE_FIELDS,
    EDGES,
    SHORTEST_TICKS,
    Engine,
    link_nodes,
    look_ahead,
)
from ...kernels.orbits.ephemeris import fill_tracks
from ...kernels.sides import COLLECT, DEPLOY
from ...kernels.units import TIME_PER_DAY
from ..problem.scales import usual_hop_days
from .candidates import Candidates
from .parameters import Mesh, Parameters
from .processes import ALONE, Processes
from .route_model import DEPLOYING_HOP, ReferenceShip, inward_days, tick_days_of

_F: Any = np.float32

_NEIGHBOUR_VELOCITY_WEIGHT = 1.3
_NEIGHBOUR_TOLERANCE = 1.0  # the k-d tree may return a neighbour this much further than the true one
_START_SLACK_KG = 1.5


class Nodes:
    """Each of the candidates at each tick of one half."""

    def __init__(
        self, side: int, candidates: Candidates, mesh: Mesh, reference: ReferenceShip, parameters: Parameters
    ) -> None:
        rules, databases = candidates.rules, candidates.databases
        self.side, self.candidates, self.parameters = side, candidates, parameters
        self._mesh, self._burn_scales = mesh, reference.burn_scales
        self._earth_legs = databases.departures if side == DEPLOY else databases.returns
        self.tick_days = usual_hop_days(rules) / mesh.ticks_per_hop
        self.days = tick_days_of(side, self.tick_days, self._earth_legs, rules)
        self.engine = Engine(_F(rules.engine.flow_kg_per_day * self.tick_days), _F(side == COLLECT))
        self.profile = reference.profile(side, self.days, self.tick_days, rules, parameters)

    @property
    def linking_s(self) -> float:
        """Nominal, for all spans."""
        nodes = len(self.days) * len(self.candidates.rows)
        return self.parameters.costs.linking_s * self._mesh.neighbours * nodes

    def earth_burns(self) -> Singles:
        """As [tick, asteroid], infinite where there is no leg. Later ticks would only mean waiting."""
        rules = self.candidates.rules
        last_day = inward_days(
            self.side, self._earth_legs.legs["asteroid_mjd"] - rules.start_mjd, rules
        ).max()
        ticks = np.searchsorted(inward_days(self.side, self.days, rules), last_day) + 1
        ratios = self._earth_legs.mass_ratios(self.candidates.rows, rules.start_mjd + self.days[:ticks]).T
        with np.errstate(divide="ignore"):
            return (-self._burn_scales[self.side] * np.log(ratios)).astype(_F)

    def spans(self) -> list[range]:
        """The ticks, in stretches that share their neighbours."""
        ticks, span = len(self.days), self._mesh.span_ticks
        return [range(first, min(first + span, ticks)) for first in range(0, ticks, span)]

    def new_edges(self, ticks: int) -> Any:
        return np.empty((ticks, len(self.candidates.rows), EDGE_FIELDS, EDGES), np.int16)

    def link(self, span: range, edges: Any) -> None:
        """Fills in the edges of these ticks."""
        half_ticks = slice(2 * span.start, 2 * span.stop + SHORTEST_TICKS + DURATIONS)
        tracks = np.ascontiguousarray(self._tracks[:, :, half_ticks])
        middle = len(span) + round(self._mesh.ticks_per_hop)
        points = tracks[:, :, middle] * np.repeat([1.0, _NEIGHBOUR_VELOCITY_WEIGHT], 3)
        link_nodes(
            edges,
            span.start,
            self._mesh.tried_durations,
            self._mesh.durations,
            tracks,
            *_nearest(points, self._mesh.neighbours),
            _F(self.tick_days * TIME_PER_DAY),
            _F(self.candidates.rules.engine.exhaust_speed / self._burn_scales[DEPLOYING_HOP + self.side]),
            self.engine,
            self.profile,
        )

    @cached_property
    def _tracks(self) -> Singles:
        """[asteroid, component, half tick]; the collecting half moves backwards."""
        sense, candidates = 1 if self.side == DEPLOY else -1, self.candidates
        half_ticks = np.arange(2 * len(self.days) + SHORTEST_TICKS + DURATIONS)
        epochs_mjd = candidates.rules.start_mjd + self.days[0] + sense * self.tick_days / 2 * half_ticks
        tracks = np.empty((len(candidates.rows), 6, len(half_ticks)), _F)
        fill_tracks(candidates.catalogue.orbits[candidates.rows], epochs_mjd, tracks)
        tracks[:, 3:] *= sense
        return tracks


class HopGraph:
    """The hops of one half between the candidates, and the Earth legs into them, as a beam searches them."""

    def __init__(
        self,
        side: int,
        candidates: Candidates,
        reference: ReferenceShip,
        parameters: Parameters,
        builders: Processes = ALONE,
    ) -> None:
        self.nodes = nodes = Nodes(side, candidates, parameters.routes.mesh, reference, parameters)
        edges, spans = nodes.new_edges(len(nodes.days)), nodes.spans()
        parts = [edges[span.start : span.stop] for span in spans]
        for first in range(0, len(spans), builders.size):  # in rounds, which keeps the messages small
            own = first + builders.rank
            if own < len(spans):
                nodes.link(spans[own], parts[own])
            if builders.size > 1:
                for part, built in zip(parts[first:], builders.allgather(parts[own : own + 1]), strict=False):
                    part[...] = built[0]
        self.half = Half(side, edges, nodes.days.astype(_F), np.zeros(0, START), nodes.engine, nodes.profile)
        self._worth, self._earth_burns = candidates.worth, nodes.earth_burns()

    def reprice(self, prize_kg: Singles) -> None:
        """Renews the values ahead, and the choice of Earth legs, for these prizes by asteroid."""
        half, ticks = self.half, len(self._earth_burns)
        ahead_kg = look_ahead(half.edges, half.engine, half.profile, self._worth, prize_kg)
        costs_kg = half.profile.burn_cost_kg[:ticks, None] * self._earth_burns
        value_kg = ahead_kg[:ticks] + prize_kg - costs_kg
        padded_kg = np.pad(value_kg, ((1, 1), (0, 0)), constant_values=-np.inf)
        near_peak = np.nonzero(value_kg > np.maximum(padded_kg[:-2], padded_kg[2:]) - _START_SLACK_KG)
        best = np.argsort(-value_kg[near_peak])[: self.nodes.parameters.routes.earth_legs]
        starts = np.empty(len(best), START)
        nodes = starts["tick"], starts["asteroid"] = near_peak[0][best], near_peak[1][best]
        starts["burn"], starts["cost_kg"] = self._earth_burns[nodes], costs_kg[nodes]
        starts["ahead_kg"] = ahead_kg[nodes]
        self.half = half._replace(starts=starts)


class GraphCache:
    """The two graphs of the last cooling's active asteroids. They are all that is kept between steps."""

    def __init__(self, parameters: Parameters, builders: Processes) -> None:
        self._parameters, self._builders = parameters, builders
        self._graphs: list[HopGraph] = []
        self._reference: ReferenceShip | None = None

    def of(self, active: Candidates, reference: ReferenceShip) -> list[HopGraph]:
        """Collective among the builders."""
        is_kept = reference is self._reference
        if not (is_kept and np.array_equal(active.rows, self._graphs[0].nodes.candidates.rows)):
            self._reference, self._graphs = reference, []  # never hold both pairs
            for side in (DEPLOY, COLLECT):
                self._graphs.append(HopGraph(side, active, reference, self._parameters, self._builders))
        return self._graphs


def _nearest(points: Floats, count: int) -> tuple[SmallInts, Ints]:
    """The other points that are closest, as [point, rank]; and an order that keeps close points together."""
    tree, count = cKDTree(points, leafsize=32, balanced_tree=False), min(count, len(points) - 1)
    nearest = np.empty((len(points), count), np.int32)
    # Asking in the tree's own order keeps its leaves in the cache.
    nearest[tree.indices] = tree.query(points[tree.indices], count + 1, eps=_NEIGHBOUR_TOLERANCE)[1][:, 1:]
    return nearest, tree.indices
