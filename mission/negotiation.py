"""A cooperating fleet whose routes negotiate for asteroids; see `kernels.route_market`.

Several processes can work on one fleet. Each holds a copy and reroutes its own share of the routes; as long
as all adopt the same proposals and settle at the same times, the copies stay equal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from ..kernels.arrays import Floats, Ints, Singles
from ..kernels.intrinsics import BLOCK
from ..kernels.long_hop import slow_elements
from ..kernels.route import COLLECT, DEPLOY, ROUTE_END, STOP, Earnings, Terms, pairing_worths_kg
from ..kernels.route_market import Market, settle_market, take_turns
from ..kernels.route_search import QUEUE_LENGTH, Beam
from .bodies import EARTH, LAUNCH
from .catalogue import Catalogue
from .databases import Databases
from .halves import FINE, PROPELLANT_PRICE, HalfGraph, flow_kg_per_day
from .rules import Rules
from .ships import Ship

_F: Any = np.float32

_SATURATION_KG = 135.0
_USUAL_CARGO_SHARE = 0.275  # of the launch mass
_USUAL_DEPLOY_SHARE = 0.21  # of the mission
_BEAM_WIDTH, _BEAM_MARGIN_KG = 16, 20.0
_NOISE_SHIFTS = 50_000
_TRAFFIC_PRIOR, _TRAFFIC_MEMORY = 0.4, _F(0.3)
_FRESH_START_SHARE = 0.5  # of the turns


@dataclass(frozen=True)
class State:
    """All that the processes share."""

    rows: Ints
    market: Market


@dataclass(frozen=True)
class Proposal:
    """New routes for some ships of one side."""

    side: int
    ships: Ints
    routes: bytes
    ends: bytes


@dataclass(frozen=True)
class Appraisal:
    """Estimates for the whole fleet, as if no visit were fined."""

    mass_kg: float
    value_kg: float  # with each asteroid's ore at its worth
    fined_visits: int


class Negotiation:
    def __init__(
        self,
        sides: Sequence[int],
        rows: Ints,
        worth: Singles,
        catalogue: Catalogue,
        rules: Rules,
        databases: Databases,
        rng: np.random.Generator,
    ) -> None:
        """This process reroutes `sides`. `worth` is by catalogue row. The fleet starts with no ships."""
        self.sides, self._worth_by_row = sides, worth
        self._catalogue, self._rules, self._databases, self._rng = catalogue, rules, databases, rng
        self._noise = rng.standard_normal(len(catalogue) + _NOISE_SHIFTS, _F)
        self._rows = np.empty(0, np.int64)
        market = Market(
            routes=np.zeros((2, 0, rules.max_miners), STOP),
            ends=np.zeros((2, 0), ROUTE_END),
            visitors=np.zeros((2, len(rows)), np.int32),
            tolls_kg=np.zeros((2, len(rows)), _F),
            traffic=np.zeros((2, len(rows)), _F),
            deploy_day=np.full(len(rows), _USUAL_DEPLOY_SHARE * (rules.end_mjd - rules.start_mjd), _F),
        )
        self.restore(State(rows, market))

    def snapshot(self) -> State:
        return State(self._rows, Market(*(array.copy() for array in self.market)))

    def restore(self, state: State) -> None:
        """Builds new graphs if the state has other rows."""
        if not np.array_equal(state.rows, self._rows):
            self._build(state.rows)
        self.market = Market(*(array.copy() for array in state.market))
        self._waiting = {side: np.empty(0, np.int64) for side in self.sides}
        self.settle(0.0, 0.0)

    def _build(self, rows: Ints) -> None:
        catalogue, rules = self._catalogue, self._rules
        self._rows, self._worth = rows, self._worth_by_row[rows]
        self._graphs: dict[int, HalfGraph] = {}  # frees the old ones first
        for side in self.sides:
            self._graphs[side] = HalfGraph(side, rows, self._worth, FINE, catalogue, rules, self._databases)
        self._beams = {side: _beam_for(graph.half.edges.shape, rules) for side, graph in self._graphs.items()}
        self._prize_kg = np.zeros(len(rows), _F)
        self._terms = Terms(
            launch_mass_kg=_F(rules.launch_mass_kg),
            dry_mass_kg=_F(rules.dry_mass_kg),
            miner_mass_kg=_F(rules.miner_mass_kg),
            ore_kg_per_day=_F(rules.ore_kg_per_day),
            exhaust_speed=_F(rules.exhaust_speed),
            flow_kg_per_day=_F(flow_kg_per_day(rules)),
            price=_F(PROPELLANT_PRICE),
            saturation_kg=_F(_SATURATION_KG),
            slow_elements=slow_elements(catalogue.elements[rows], rules.start_mjd),
        )

    def narrow(self, asteroids: int) -> None:
        """Goes on with the asteroids in use, and as many more as fit of those that both halves visited most.

        Each node's few edges then lead to asteroids that matter.
        """
        routes, ends, visitors, tolls_kg, traffic, deploy_day = self.snapshot().market
        in_use = visitors.any(axis=0)
        merit = np.where(in_use, np.inf, (traffic + _TRAFFIC_PRIOR).prod(axis=0))
        kept = np.argsort(-merit, kind="stable")[: max(asteroids, in_use.sum())]
        new_index = np.zeros(len(self._rows), np.int32)
        new_index[kept] = np.arange(len(kept))
        routes["asteroid"], ends["asteroid"] = new_index[routes["asteroid"]], new_index[ends["asteroid"]]
        by_asteroid = (visitors, tolls_kg, _TRAFFIC_MEMORY * traffic, deploy_day)
        self.restore(
            State(self._rows[kept], Market(routes, ends, *(each[..., kept] for each in by_asteroid)))
        )

    @property
    def ships(self) -> int:
        return int(self.market.ends.shape[1])

    def reprice(self, fine_kg: float) -> None:
        """Brings the graphs' values ahead up to date with the tolls."""
        for side, graph in self._graphs.items():
            graph.reprice(-self.market.tolls_kg[side] - _F(fine_kg))

    def propose(self, side: int, share: slice, work: int, fine_kg: float, heat_kg: float = 0) -> Proposal:
        """Reroutes the next ships of this share, for about `work` stops of the search."""
        waiting = self._waiting[side]
        if len(waiting) <= len(range(self.ships)[share]) // 2:
            waiting = np.append(waiting, self._rng.permutation(np.arange(self.ships)[share]))
        cuts = ((self._rng.random(len(waiting)) - _FRESH_START_SHARE) / (1 - _FRESH_START_SHARE)).astype(_F)
        half, market = self._graphs[side].half, self.market
        turns = take_turns(
            waiting,
            cuts,
            self._noise,
            work,
            _F(fine_kg),
            _F(heat_kg),
            _F(_BEAM_MARGIN_KG),
            _F(_USUAL_CARGO_SHARE * self._rules.launch_mass_kg),
            market,
            half,
            self._terms,
            Earnings(self._worth, half.profile.ore_kg, self._prize_kg, market.deploy_day),
            self._beams[side],
        )
        ships, self._waiting[side] = waiting[:turns], waiting[turns:]
        return Proposal(side, ships, market.routes[side, ships].tobytes(), market.ends[side, ships].tobytes())

    def adopt(self, proposal: Proposal) -> None:
        side, ships = proposal.side, proposal.ships
        routes = np.frombuffer(proposal.routes, STOP).reshape(len(ships), self._rules.max_miners)
        self.market.routes[side, ships] = routes
        self.market.ends[side, ships] = np.frombuffer(proposal.ends, ROUTE_END)

    def settle(self, sweeps: float, step_kg: float) -> int:
        """Moves the tolls by this much for each visit too many or too few. Returns the visits fined."""
        return settle_market(self.market, _F(sweeps), _F(step_kg))

    def pair(self) -> None:
        """Joins deploying and collecting routes into ships in the best way: an assignment problem."""
        routes, ends = self.market.routes, self.market.ends
        if ends["visits"].all():
            partners = linear_sum_assignment(pairing_worths_kg(ends, self._terms), maximize=True)[1]
            routes[COLLECT], ends[COLLECT] = routes[COLLECT, partners], ends[COLLECT, partners]

    def resize(self, ships: int) -> None:
        """Adds ships with empty routes, or removes those that earn least beyond their tolls."""
        routes, ends = self.market.routes, self.market.ends
        if ships < self.ships:
            tolls_kg = np.take_along_axis(self.market.tolls_kg[:, None], routes["asteroid"], axis=2)
            surplus_kg = self._values_kg(self._worth) - (tolls_kg * self._visited()).sum(axis=(0, 2))
            kept = np.sort(np.argsort(-surplus_kg)[:ships])
            routes, ends = routes[:, kept], ends[:, kept]
        else:
            routes = np.concatenate(
                [routes, np.zeros((2, ships - self.ships, routes.shape[2]), STOP)], axis=1
            )
            ends = np.concatenate([ends, np.zeros((2, ships - self.ships), ROUTE_END)], axis=1)
        self.restore(State(self._rows, self.market._replace(routes=routes, ends=ends)))

    def appraise(self) -> Appraisal:
        mass_kg, value_kg = (
            self._values_kg(worth).sum() for worth in (np.ones_like(self._worth), self._worth)
        )
        return Appraisal(float(mass_kg), float(value_kg), self.settle(0.0, 0.0))

    def itineraries(self) -> list[Ship]:
        """The ships as they stand, with any visits that are fined."""
        ships = []
        for ship in np.flatnonzero(self.market.ends["visits"].all(axis=0)):
            out, back = (
                self.market.routes[side, ship][self._visited()[side, ship]] for side in (DEPLOY, COLLECT)
            )
            stops = np.concatenate([out, back[::-1]])
            rows, epochs_mjd = (
                self._rows[stops["asteroid"]],
                self._rules.start_mjd + stops["day"].astype(float),
            )
            launch_mjd = self._databases.departures.earth_epoch_mjd(rows[0], epochs_mjd[0])
            home_mjd = self._databases.returns.earth_epoch_mjd(rows[-1], epochs_mjd[-1])
            bodies = (LAUNCH, *self._catalogue.ids[rows].tolist(), EARTH)
            ships.append(Ship(bodies, (launch_mjd, *epochs_mjd.tolist(), home_mjd)))
        return ships

    def _visited(self) -> NDArray[np.bool_]:
        return np.arange(self._rules.max_miners) < self.market.ends["visits"][..., None]

    def _values_kg(self, worth: Singles) -> Floats:
        """By ship: the ore dug between its visits and mid-mission, and what its spare propellant adds."""
        routes, ends, rules = self.market.routes, self.market.ends, self._rules
        ore_kg = np.abs(routes["day"] - (rules.end_mjd - rules.start_mjd) / 2) * rules.ore_kg_per_day
        visits_kg = (ore_kg * worth[routes["asteroid"]] * self._visited()).sum(axis=(0, 2), dtype=float)
        return np.where(
            ends["visits"].all(axis=0), visits_kg + pairing_worths_kg(ends, self._terms).diagonal(), 0
        )


def _beam_for(edges_shape: tuple[int, ...], rules: Rules) -> Beam:
    ticks, asteroids, _, edges = edges_shape
    return Beam(
        tree=np.zeros(ticks * _BEAM_WIDTH + rules.max_miners + 1, STOP),
        keys=np.zeros((ticks + 1) * QUEUE_LENGTH, np.int32),
        offers=np.zeros((ticks + 1) * QUEUE_LENGTH, np.int64),
        block_keys=np.zeros(BLOCK, np.int32),
        queued=np.zeros(ticks + 1, np.int32),
        chosen=np.zeros(_BEAM_WIDTH, np.int32),
        seen=np.zeros(asteroids, np.int32),
        guide_kg=np.zeros(asteroids, _F),
        appeal_kg=np.zeros(asteroids, _F),
        ranks_kg=np.zeros(edges, _F),
        passed=np.zeros(edges + 1, np.int32),
        trial=np.zeros(1, ROUTE_END),
    )
