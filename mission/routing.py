"""The state of a cooperating fleet's search: its routes, and what has been learnt about each asteroid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels.arrays import Ints
from ..kernels.route import ROUTE_END, STOP
from ..kernels.route_market import Market
from ..kernels.sides import COLLECT, DEPLOY
from .field import Field
from .ships import Ship

_F: Any = np.float32

_USUAL_DEPLOY_SHARE = 0.21  # of the mission
_FULLEST_SHARE = 0.77  # of the field's asteroids; a fleet that needs more never settles its fines
_TRAFFIC_PRIOR = 0.4  # visitors times sweeps; lets one half's visits alone count for a little
_TRAFFIC_MEMORY = _F(0.3)  # from one focus to the next


@dataclass(frozen=True, eq=False)
class Routing:
    """A market over all of the field's asteroids. It is never changed."""

    market: Market
    ranking: Ints  # of the asteroids, by promise
    focused: int  # how many of the first of them the routes may visit
    sweeps: float = 0.0  # that the market has been through

    @classmethod
    def empty(cls, field: Field) -> "Routing":
        rules, asteroids = field.rules, len(field.rows)
        return cls(
            Market(
                routes=np.zeros((2, 0, rules.max_miners), STOP),
                ends=np.zeros((2, 0), ROUTE_END),
                visitors=np.zeros((2, asteroids), np.int32),
                tolls_kg=np.zeros((2, asteroids), _F),
                traffic=np.zeros((2, asteroids), _F),
                deploy_day=np.full(asteroids, _USUAL_DEPLOY_SHARE * (rules.end_mjd - rules.start_mjd), _F),
            ),
            np.arange(asteroids),
            asteroids,
        )

    @property
    def ships(self) -> int:
        return int(self.market.ends.shape[1])

    @property
    def room_ships(self) -> float:
        """How many ships with routes as long as these the field can hold."""
        visits = int(self.market.ends["visits"].sum()) / 2
        return max(_FULLEST_SHARE * len(self.ranking) * self.ships // visits, 1) if visits else math.inf

    @cached_property
    def focus(self) -> Ints:
        """Sorted, so that the same asteroids give the same graphs."""
        return np.sort(self.ranking[: self.focused])

    def refocused(self, count: int) -> "Routing":
        """On the asteroids in use, and up to this count on those that both halves visited most."""
        market, used = self.market, self.market.visitors.sum(axis=0) > 0
        tried, untried = np.split(self.ranking, [self.focused])
        merit = np.where(used[tried], np.inf, (market.traffic[:, tried] + _TRAFFIC_PRIOR).prod(axis=0))
        ranking = np.append(tried[np.argsort(-merit, kind="stable")], untried)
        focused, traffic = min(max(count, int(used.sum())), len(ranking)), market.traffic.copy()
        traffic[:, ranking[:focused]] *= _TRAFFIC_MEMORY
        return replace(self, market=market._replace(traffic=traffic), ranking=ranking, focused=focused)

    def focused_market(self) -> Market:
        """A copy that numbers the asteroids as the focus lists them."""
        places = np.zeros(len(self.ranking), np.int64)
        places[self.focus] = np.arange(self.focused)
        by_asteroid: list[Any] = [each.take(self.focus, axis=-1) for each in self.market[2:]]
        return Market(*_renumbered(self.market, places), *by_asteroid)

    def updated_from(self, market: Market, sweeps: float) -> "Routing":
        """The inverse of `focused_market`, that many sweeps later."""
        by_asteroid: list[Any] = [each.copy() for each in self.market[2:]]
        whole = Market(*_renumbered(market, self.focus), *by_asteroid)
        for table, part in zip(whole[2:], market[2:], strict=True):
            table[..., self.focus] = part
        return replace(self, market=whole, sweeps=self.sweeps + sweeps)

    def itineraries(self, field: Field) -> list[Ship]:
        """The ships as they stand, with any visits that are fined."""
        routes, visited, ships = self.market.routes, self.market.visited(), []
        for ship in np.flatnonzero(self.market.ends["visits"].all(axis=0)):
            out, back = (routes[side, ship][visited[side, ship]] for side in (DEPLOY, COLLECT))
            stops = np.concatenate([out, back[::-1]])
            rows, epochs_mjd = (
                field.rows[stops["asteroid"]],
                field.rules.start_mjd + stops["day"].astype(float),
            )
            ships.append(field.databases.ship_through(rows, epochs_mjd.tolist(), field.catalogue))
        return ships


def _renumbered(market: Market, numbers: Ints) -> tuple[Any, Any]:
    routes, ends = market.routes.copy(), market.ends.copy()
    routes["asteroid"], ends["asteroid"] = numbers[routes["asteroid"]], numbers[ends["asteroid"]]
    return routes, ends
