"""How routes negotiate for asteroids: an augmented Lagrangian, minimised one route at a time.

With d and c the numbers of routes that deploy on and collect from an asteroid, a fleet is legal when each
(d, c) is (0, 0) or (1, 1). Routes may break that for a fine on every visit by which (d, c) is off, and each
visit pays its half's toll. Tolls are the multipliers of d = c and of (d + c) / 2 ≤ 1.
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Flags, Ints, Singles, SmallInts
from .jit import hot_kernel
from .route import Earnings, Terms
from .route_search import Beam, Half, reroute
from .sides import COLLECT, DEPLOY

_F: Any = np.float32

_MOST_COUNTED = 3  # a crowd moves the toll no faster than this many visitors do
_MARGIN_KG = _F(14)  # how far behind the leader the beam still looks
_MARGIN_FINES = _F(1.5)  # a detour must survive missing a visit or two that it is fined for
_CARGO_RANGE = (_F(0.8), _F(1.2))


class Market(NamedTuple):
    routes: Any  # [side, ship, stop]
    ends: Any  # [side, ship]
    visitors: SmallInts  # [side, asteroid]
    tolls_kg: Singles  # [side, asteroid]
    traffic: Singles  # [side, asteroid]: the visitors, summed over the sweeps
    deploy_day: Singles  # by asteroid

    def visited(self) -> Flags:
        """Which places of `routes` hold a stop."""
        return np.arange(self.routes.shape[2]) < self.ends["visits"][..., None]


class Mood(NamedTuple):
    fine_kg: float
    heat_kg: float
    noise: Singles  # standard normal, and longer than the list of asteroids: each turn takes a stretch
    usual_cargo_kg: float


@hot_kernel
def _enter(market: Market, side: int, ship: int, change: int) -> None:
    for index in range(market.ends[side, ship].visits):
        stop = market.routes[side, ship, index]
        market.visitors[side, stop.asteroid] += change
        if side == DEPLOY:
            market.deploy_day[stop.asteroid] = stop.day


@hot_kernel
def settle_market(market: Market, sweeps: float, step_kg: float) -> int:
    """Counts the visitors afresh, and takes a subgradient step in the tolls. Returns the visits fined."""
    visitors, tolls_kg = market.visitors, market.tolls_kg
    for side in (DEPLOY, COLLECT):
        for asteroid in range(visitors.shape[1]):
            visitors[side, asteroid] = 0
        for ship in range(market.ends.shape[1]):
            _enter(market, side, ship, 1)
    fined, step_kg = 0, sweeps * step_kg
    for asteroid in range(visitors.shape[1]):
        deploys, collects = visitors[DEPLOY, asteroid], visitors[COLLECT, asteroid]
        fined += min(deploys + collects, abs(deploys - 1) + abs(collects - 1))
        market.traffic[DEPLOY, asteroid] += sweeps * _F(deploys)
        market.traffic[COLLECT, asteroid] += sweeps * _F(collects)
        deploying_kg = tolls_kg[DEPLOY, asteroid] + step_kg * _F(min(deploys, _MOST_COUNTED) - 1)
        collecting_kg = tolls_kg[COLLECT, asteroid] + step_kg * _F(min(collects, _MOST_COUNTED) - 1)
        below_zero_kg = _F(0.5) * min(deploying_kg + collecting_kg, _F(0))
        tolls_kg[DEPLOY, asteroid] = deploying_kg - below_zero_kg
        tolls_kg[COLLECT, asteroid] = collecting_kg - below_zero_kg
    return fined


@hot_kernel
def take_turns(
    ships: Ints,
    cuts: Singles,
    work_limit: int,
    mood: Mood,
    market: Market,
    half: Half,
    terms: Terms,
    earnings: Earnings,
    beam: Beam,
) -> int:
    """Reroutes these ships in turn until the work is used up; returns how many had their turn.

    Each keeps the share of its route that `cuts` gives, rounded up; none if that is negative. Cuts are
    random, so they place the noise too.
    """
    side, visitors, prize_kg, work = half.side, market.visitors, earnings.prize_kg, 0
    fine_kg, heat_kg, noise, usual_cargo_kg = mood
    for turn in range(len(ships)):
        if work >= work_limit:
            return turn
        ship = ships[turn]
        route, end = market.routes[side, ship], market.ends[side, ship]
        _enter(market, side, ship, -1)
        shift = np.uint64(cuts[turn] % _F(1) * _F(len(noise) - len(prize_kg) - 1))
        for asteroid in range(len(prize_kg)):
            wanted = (visitors[side, asteroid] == 0) & (visitors[1 - side, asteroid] > 0)
            prize_kg[asteroid] = (fine_kg if wanted else -fine_kg) - market.tolls_kg[side, asteroid]
            prize_kg[asteroid] += heat_kg * noise[shift + np.uint64(asteroid)]
            beam.guide_kg[asteroid] = 0
        # The value ahead takes every visit for fined, but those of this route mostly are not.
        relief_kg = _F(0)
        for index in range(end.visits - 1, -1, -1):
            asteroid = route[index].asteroid
            beam.guide_kg[asteroid] = relief_kg
            relief_kg += prize_kg[asteroid] + market.tolls_kg[side, asteroid] + fine_kg

        cargo_kg = route[end.visits - 1].load_kg if end.visits else usual_cargo_kg
        end.cargo_kg = min(max(cargo_kg, _CARGO_RANGE[0] * usual_cargo_kg), _CARGO_RANGE[1] * usual_cargo_kg)
        kept = 0 if cuts[turn] < 0 else min(int(cuts[turn] * end.visits) + 1, end.visits)
        partner, reach_kg = market.ends[1 - side, ship], _MARGIN_KG + _MARGIN_FINES * fine_kg
        work += reroute(route, end, partner, kept, reach_kg, half, terms, earnings, beam)
        _enter(market, side, ship, 1)
    return len(ships)
