"""A fleet whose routes compete for asteroids; see `kernels.fleet_search.assignment`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...kernels.arrays import Flags, Floats, Ints
from ...kernels.fleet_search.assignment import (
    Assignment,
    Breadth,
    StepParameters,
    SweepMemory,
    settle_assignment,
    sweep,
)
from ...kernels.fleet_search.beam import ARC, new_beam
from ...kernels.fleet_search.lattice import LATTICE, MAX_ARCS, new_trellis
from ...kernels.fleet_search.route import ROUTE_END, STOP, pairing_worths_kg, ship_spares_kg
from ...kernels.sides import COLLECT, DEPLOY
from ..problem.mining import mined_kg
from ..problem.scales import window_days
from .candidates import Candidates
from .hop_graphs import HopGraph
from .lattices import LatticeMaker
from .parameters import Parameters
from .processes import ALONE, Meter, Processes
from .route_model import ReferenceShip, route_terms, value_per_kg
from .routing import Routing
from .scored_fleet import Appraisal

_F: Any = np.float32

_NOISE_SHIFTS = 50_000
_MARGIN_PENALTIES = 1.5  # a detour must survive missing a visit or two that it is penalised for


class LagrangianSearch:
    """Works on a routing, among its active asteroids, of which it is given the two graphs."""

    def __init__(
        self,
        routing: Routing,
        graphs: Sequence[HopGraph],
        candidates: Candidates,
        reference: ReferenceShip,
        parameters: Parameters,
        meter: Meter,
        seed: Sequence[int],
        island: Processes = ALONE,
    ) -> None:
        self._start, self._graphs, self._rules = routing, graphs, candidates.rules
        self.reference, self._parameters, self._meter = reference, parameters, meter
        self._rng = np.random.default_rng(seed)
        part = candidates.part(routing.active)
        self._worth, self.terms = part.worth, route_terms(part, reference, parameters)
        ticks = max(len(graph.half.days) for graph in graphs)
        self._beam = new_beam(
            ticks, routing.active_count, parameters.routes.beam_width, self._rules.max_miners
        )
        self._maker = LatticeMaker(graphs, self.terms, self._worth, self._beam, island, meter)
        self.penalty_kg = 0.0  # from `begin` on, the one that the cooling steers
        self._open(routing.active_assignment())

    def _open(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self._work = self._workspace(self.ships)
        self._ages = self._rng.random(self.ships)  # of the lattices
        settle_assignment(assignment, _F(0))

    def _workspace(self, ships: int) -> SweepMemory:
        return SweepMemory(
            lattices=np.zeros((2, ships), LATTICE),
            arcs=np.zeros((2, ships, MAX_ARCS), ARC),
            trellis=new_trellis(self._beam),
            trial=np.zeros(self.assignment.routes.shape[2], STOP),
            ends=np.zeros(2, ROUTE_END),
            prize_kg=np.zeros(len(self._worth), _F),
            noise=self._rng.standard_normal(_NOISE_SHIFTS, _F),
            state=self._rng.integers(2**63, size=1, dtype=np.uint64),
        )

    @property
    def ships(self) -> int:
        return int(self.assignment.ends.shape[1])

    def routing(self) -> Routing:
        return self._start.updated_from(self.assignment)

    def restore(self, routing: Routing) -> None:
        """To another state on the same graphs. Its routes need new lattices."""
        self._open(routing.active_assignment())

    def begin(self, ships: int, penalty_kg: float, noise_kg: float) -> None:
        """Makes the fleet this large, and gives each route a lattice."""
        routes, ends, self.penalty_kg = self.assignment.routes, self.assignment.ends, penalty_kg
        if ships < self.ships:
            kept = [DEPLOY, COLLECT], self._best_routes(ships).T
            self._open(
                self.assignment._replace(routes=routes[kept].swapaxes(0, 1).copy(), ends=ends[kept].T.copy())
            )
        elif added := ships - self.ships:
            routes = np.concatenate([routes, np.zeros((2, added, routes.shape[2]), STOP)], axis=1)
            ends = np.concatenate([ends, np.zeros((2, added), ROUTE_END)], axis=1)
            self._open(self.assignment._replace(routes=routes, ends=ends))
        self.reprice(penalty_kg)
        for ship in np.flatnonzero(~self._are_whole()).tolist():
            # One half after the other, so that the second can link up. If it cannot, it goes where it can.
            for side, is_linked in ((DEPLOY, True), (COLLECT, True), (COLLECT, False)):
                if not self.assignment.ends[side, ship]["visits"]:
                    breadth = self._breadth(penalty_kg, is_linked)
                    self._maker.make_alone(np.array([[side], [ship]]), breadth, self.assignment, self._work)
                    self._sweep(
                        1, StepParameters(_F(penalty_kg), _F(0), _F(noise_kg), is_linked), ship, ship + 1
                    )
        self.pair()
        self.sweep(0, penalty_kg, 0.0, 0.0, renewed_share=1.0)

    def _best_routes(self, ships: int) -> Ints:
        """As [side, ship]. Those that go earn little and share asteroids, to leave few visits unpaired."""
        routes, visited = self.assignment.routes, self.assignment.visited()
        paid_kg = np.take_along_axis(self.assignment.multipliers_kg[:, None], routes["asteroid"], axis=2)
        ore_kg = self._ore_kg() * self._worth[routes["asteroid"]] * value_per_kg(self._rules)
        spare_kg = self.assignment.ends["mass_kg"] * np.array([[1], [-1]])
        surplus_kg = ((ore_kg - paid_kg) * visited).sum(axis=2) + self.terms.price * spare_kg
        deploys, collects = (
            np.where(visited[side], routes[side]["asteroid"], -1 - side) for side in (DEPLOY, COLLECT)
        )
        shared = (deploys[:, None, :, None] == collects[None, :, None, :]).sum(axis=(2, 3))
        losses_kg = np.add.outer(*surplus_kg) - 2 * self.penalty_kg * shared
        is_kept = np.ones((2, self.ships), bool)
        for _ in range(self.ships - ships):
            choice_kg = np.where(np.outer(*is_kept), losses_kg, np.inf)
            is_kept[[DEPLOY, COLLECT], np.unravel_index(choice_kg.argmin(), choice_kg.shape)] = False
        return np.nonzero(is_kept)[1].reshape(2, ships)

    def assist(self, ships: int) -> None:
        """What the island's other processes do while its first one searches, until that has `finish`ed."""
        self._maker.serve(self._workspace(ships))

    def finish(self) -> None:
        self._maker.dismiss()

    def reprice(self, penalty_kg: float) -> None:
        """Brings the graphs' values ahead up to date with the multipliers."""
        self._maker.reprice(-self.assignment.multipliers_kg - _F(penalty_kg))

    def sweep(
        self, sweeps: int, penalty_kg: float, step_kg: float, noise_kg: float, renewed_share: float = 0.0
    ) -> int:
        """Gives each route that many turns, in all of which a multiplier may move by `step_kg`.

        Meanwhile that share of the ships get new lattices: those that have waited longest, where
        the wait of a ship with an unpaired visit counts double.
        Returns the unpaired visits.
        """
        if renewed_share:
            self._ages += np.where(self.are_paired(), 1, 2)
            ships = np.argsort(-self._ages)[: max(round(renewed_share * self.ships), 1)]
            self._ages[ships] = self._rng.random(len(ships))
            routes = np.array([np.repeat([DEPLOY, COLLECT], len(ships)), np.tile(ships, 2)])
            busy_s = self._sweeping_s(sweeps, 0, self.ships)
            self._maker.request(routes, self._breadth(penalty_kg), self.assignment, busy_s)
        step = StepParameters(_F(penalty_kg), _F(step_kg / max(sweeps, 1)), _F(noise_kg), True)
        unpaired = self._sweep(sweeps, step, 0, self.ships)
        if renewed_share:
            self._maker.collect(self._work)
        return unpaired

    def _breadth(self, penalty_kg: float, is_linked: bool = True) -> Breadth:
        own = self._parameters.routes
        return Breadth(
            penalty_kg=_F(penalty_kg),
            margin_kg=_F(own.margin_kg + _MARGIN_PENALTIES * penalty_kg),
            slack_kg=_F(own.slack_kg),
            timing_kg=_F(own.timing_kg),
            reach_rad=_F(own.reach_rad),
            cost_share=_F(own.cost_share),
            reference_cargo_kg=_F(self.reference.cargo_kg),
            is_linked=is_linked,
        )

    def _sweep(self, sweeps: int, step: StepParameters, first: int, last: int) -> int:
        halves = self._graphs[DEPLOY].half, self._graphs[COLLECT].half
        self._meter.charge(self._sweeping_s(sweeps, first, last))
        return sweep(sweeps, first, last, step, self.assignment, halves, self.terms, self._worth, self._work)

    def _sweeping_s(self, sweeps: int, first: int, last: int) -> float:
        arcs, costs = self._work.lattices["arc_count"][:, first:last], self._parameters.costs
        return costs.call_s + sweeps * (costs.sweep_turn_s * arcs.size + costs.sweep_arc_s * int(arcs.sum()))

    def pair(self) -> None:
        """Joins deploying and collecting routes into ships in the best way: an assignment problem."""
        routes, ends = self.assignment.routes, self.assignment.ends
        if self._are_whole().all():
            partners = linear_sum_assignment(pairing_worths_kg(ends, self.terms), maximize=True)[1]
            moved = np.flatnonzero(partners != np.arange(self.ships))
            for table in (routes, ends[:, :, None], self._work.lattices[:, :, None], self._work.arcs):
                rows = table[COLLECT].view(np.uint8)  # NumPy copies records field by field
                rows[moved] = rows[partners[moved]]

    def _are_whole(self) -> Flags:
        return self.assignment.ends["visits"].all(axis=0)

    def are_paired(self) -> Flags:
        """By ship: whether each of its asteroids has one visit in each half."""
        is_wrong = (self.assignment.visitors != 1).any(axis=0)
        return self._are_whole() & ~(
            is_wrong[self.assignment.routes["asteroid"]] & self.assignment.visited()
        ).any(axis=(0, 2))

    def appraise(self) -> Appraisal:
        mass_kg, value_kg, spare_kg = self.ship_estimates_kg().mean(axis=1).tolist()
        deploys, collects = self.assignment.visitors
        unpaired = np.minimum(deploys + collects, np.abs(deploys - 1) + np.abs(collects - 1)).sum()
        unpaid_kg = np.sum(self.assignment.multipliers_kg * (1 - self.assignment.visitors))
        lagrangian_kg = value_kg + float(unpaid_kg) / value_per_kg(self._rules) / self.ships
        return Appraisal(
            self.ships, mass_kg, value_kg, spare_kg, int(unpaired), lagrangian_kg, value_per_kg(self._rules)
        )

    def _ore_kg(self) -> Floats:
        """As [side, ship, stop]."""
        days = np.abs(self.assignment.routes["day"] - window_days(self._rules) / 2)
        return mined_kg(days * self.assignment.visited(), self._rules)

    def ship_estimates_kg(self) -> Floats:
        """As [ore, its value, or spare propellant; ship].

        A ship is credited with the ore dug between its visits and mid-mission, and what its spare adds.
        """
        assignment, rules = self.assignment, self._rules
        ore_kg = self._ore_kg()
        spare_kg, worth_kg = ship_spares_kg(assignment.ends, self.terms)
        both = ore_kg, ore_kg * self._worth[assignment.routes["asteroid"]]
        totals_kg = [each.sum(axis=(0, 2), dtype=float) + worth_kg / value_per_kg(rules) for each in both]
        return np.where(self._are_whole(), [*totals_kg, spare_kg], 0)
