"""The state of a cooperating fleet's search: its routes, and what has been learnt about each asteroid."""

from dataclasses import dataclass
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
_TRAFFIC_PRIOR = 0.4  # visitors times sweeps; lets one half's visits alone count for a little
_TRAFFIC_MEMORY = _F(0.3)  # from one focus to the next


@dataclass(frozen=True, eq=False)
class Routing:
    """A market over all of the field's asteroids. It is never changed."""

    market: Market
    ranking: Ints  # of the asteroids: those in use, and then by promise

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
        )

    @property
    def ships(self) -> int:
        return int(self.market.ends.shape[1])

    def focus(self, count: int) -> Ints:
        """The most promising asteroids: this many, or all that are in use if those are more."""
        return self.ranking[: max(count, self.market.visitors.any(axis=0).sum())]

    def market_on(self, focus: Ints) -> Market:
        """A copy that numbers the asteroids as `focus` lists them."""
        places = np.zeros(len(self.ranking), np.int64)
        places[focus] = np.arange(len(focus))
        by_asteroid: list[Any] = [each.take(focus, axis=-1) for each in self.market[2:]]
        market = Market(*_renumbered(self.market, places), *by_asteroid)
        market.traffic[:] *= _TRAFFIC_MEMORY
        return market

    def updated_from(self, market: Market, focus: Ints) -> "Routing":
        """The inverse of `market_on`. The focus is ranked anew by how often both halves visited."""
        by_asteroid: list[Any] = [each.copy() for each in self.market[2:]]
        whole = Market(*_renumbered(market, focus), *by_asteroid)
        for table, part in zip(whole[2:], market[2:], strict=True):
            table[..., focus] = part
        merit = np.where(market.visitors.any(axis=0), np.inf, (market.traffic + _TRAFFIC_PRIOR).prod(axis=0))
        return Routing(whole, np.append(focus[np.argsort(-merit, kind="stable")], self.ranking[len(focus) :]))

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
