"""The beam searches that give routes their lattices, which the processes of an island share among them.

They are most of a cooling's work. The first process asks for them, and sweeps while the others search.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...kernels.arrays import Ints, Singles
from ...kernels.fleet_search.assignment import Assignment, Breadth, SweepMemory, renew_lattices
from ...kernels.fleet_search.beam import Beam
from ...kernels.fleet_search.route import Terms
from .hop_graphs import HopGraph
from .processes import Meter, Processes


class _Request(NamedTuple):
    assignment: Assignment
    breadth: Breadth
    routes: list[Ints]  # by process: [side or ship, route]
    ahead_prizes_kg: Singles | None  # [side, asteroid], if the graphs are to be repriced first


class _Answer(NamedTuple):
    """The first two are bytes, since NumPy copies records field by field."""

    lattices: Any
    arcs: Any
    cargoes_kg: Singles
    nominal_s: float


class LatticeMaker:
    def __init__(
        self,
        graphs: Sequence[HopGraph],
        terms: Terms,
        worth: Singles,
        beam: Beam,
        island: Processes,
        meter: Meter,
    ) -> None:
        self._graphs, self._terms, self._worth, self._beam = graphs, terms, worth, beam
        self._island, self._meter, self._costs = island, meter, graphs[0].nodes.parameters.costs
        self._ahead_prizes_kg: Singles | None = None  # until the others have them
        self._repriced_kg: Singles | None = None
        self._route_s = self._costs.beam_stop_s * len(beam.tree) / 3  # until one has been searched

    def reprice(self, prizes_kg: Singles) -> None:
        """The next searches have values ahead for these prizes, as [side, asteroid]."""
        self._ahead_prizes_kg = prizes_kg

    def make_alone(self, routes: Ints, breadth: Breadth, assignment: Assignment, work: SweepMemory) -> None:
        self._reprice(self._ahead_prizes_kg)
        self._meter.charge(self._search(routes, breadth, assignment, work))

    def request(self, routes: Ints, breadth: Breadth, assignment: Assignment, busy_s: float) -> None:
        """Until `collect`, routes may change but not change ships. `busy_s` is the nominal time of that."""
        count, processes, busy = routes.shape[1], self._island.size, busy_s / self._route_s
        own = max(round((count + busy) / processes - busy), 0)
        shares = [routes[:, :own], *np.array_split(routes[:, own:], max(processes - 1, 1), axis=1)]
        self._pending, self._busy_s = _Request(assignment, breadth, shares, self._ahead_prizes_kg), busy_s
        self._ahead_prizes_kg = None
        self._island.broadcast(self._pending)
        self._reprice(self._pending.ahead_prizes_kg)

    def collect(self, work: SweepMemory) -> None:
        """Makes this process's share of the request, and takes in those of the others."""
        assignment, breadth, shares, _ = self._pending
        own_s = self._search(shares[0], breadth, assignment, work)
        answers: list[Any] = self._island.gather(None)[1:]
        for (sides, ships), answer in zip(shares[1:], answers, strict=False):
            _as_bytes(work.lattices[:, :, None])[sides, ships] = answer.lattices
            _as_bytes(work.arcs)[sides, ships, : answer.arcs.shape[1]] = answer.arcs
            assignment.ends["cargo_kg"][sides, ships] = answer.cargoes_kg
        times_s, counts = [each.nominal_s for each in answers], [each.shape[1] for each in shares]
        self._route_s += 0.1 * ((own_s + sum(times_s)) / sum(counts) - self._route_s)
        waiting_s = max(times_s, default=0.0) - self._busy_s
        self._meter.charge(
            max(own_s, waiting_s)
            + self._costs.sending_route_s * sum(counts[1:])
            + self._costs.call_s * len(answers)
        )

    def dismiss(self) -> None:
        """Ends the others' `serve`."""
        self._island.broadcast(None)

    def serve(self, work: SweepMemory) -> None:
        """What every process but the first does."""
        request: _Request | None
        while request := self._island.broadcast(None):
            self._reprice(request.ahead_prizes_kg)
            sides, ships = routes = request.routes[self._island.rank]
            nominal_s = self._search(routes, request.breadth, request.assignment, work)
            longest = work.lattices["arc_count"][sides, ships].max(initial=0)
            self._island.gather(
                _Answer(
                    _as_bytes(work.lattices[:, :, None])[sides, ships],
                    _as_bytes(work.arcs)[sides, ships, : longest * work.arcs.itemsize],
                    request.assignment.ends["cargo_kg"][sides, ships],
                    nominal_s,
                )
            )

    def _reprice(self, prizes_kg: Singles | None) -> None:
        if prizes_kg is None or prizes_kg is self._repriced_kg:
            return
        self._repriced_kg = prizes_kg
        for graph, prize_kg in zip(self._graphs, prizes_kg, strict=True):
            graph.reprice(prize_kg)
            self._meter.charge(self._costs.repricing_node_s * len(graph.half.days) * len(prize_kg))

    def _search(self, routes: Ints, breadth: Breadth, assignment: Assignment, work: SweepMemory) -> float:
        """Returns the nominal time."""
        (sides, ships), nominal_s = routes, 0.0
        for side in np.unique(sides):
            half = self._graphs[side].half
            stops = renew_lattices(
                ships[sides == side], breadth, assignment, half, self._terms, self._worth, self._beam, work
            )
            nominal_s += self._costs.beam_stop_s * stops + self._costs.call_s
        return nominal_s


def _as_bytes(table: Any) -> Any:
    return table.view(np.uint8)
