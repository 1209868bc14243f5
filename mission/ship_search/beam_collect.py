"""The beam search's second half: from the return database, backwards through the collections.

A mass here is the least that the ship needs on arrival at a stop, before it loads the ore.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ...kernels.arrays import Flags, Floats, Ints
from ..problem.mining import daily_yield_kg, mined_kg
from .beam_step import advance
from .hop_finder import BACKWARDS, TYPICAL_HOP_DAYS, Stops, least
from .layers import Layer, Region
from .pausable import Work, parts

_HOP_DAYS = np.geomspace(60.0, 480.0, 12)
_TARGETS = 4
_RETURN_DAYS = 500.0  # only for the first guess of a plan's ore
_RETURNS_FROM_ONE_ASTEROID = 3
_CROSSING_DAYS = np.array([250.0, 400.0, 550.0])
_CROSSING_STEP_DAYS = 90.0


@dataclass(frozen=True, eq=False)
class Plans:
    """Finished first halves, and the terms on which each is to be collected."""

    last_deploys: Stops
    asteroids: Ints  # [plan, miner], padded with −1
    deployed_mjd: Floats
    cargo_kg: Floats  # what comes home beside the dry mass; the ore is not known until the search ends

    @classmethod
    def of(cls, layers: list[Layer], region: Region, per_depth: int) -> Self:
        rules = region.rules
        chosen = [layer.take(layer.best(per_depth, (layer.sets(region), 1))) for layer in layers]
        last_deploys = np.concatenate([layer.stops for layer in chosen])
        miners = np.repeat(1 + np.arange(len(layers)), [len(layer) for layer in chosen])
        used = np.arange(len(layers)) < miners[:, None]
        asteroids, deployed_mjd = np.full(used.shape, -1), np.full(used.shape, np.inf)
        asteroids[used] = np.concatenate([layer.asteroids.ravel() for layer in chosen])
        deployed_mjd[used] = np.concatenate([layer.epochs_mjd.ravel() for layer in chosen])
        # Collecting is taken to mirror deploying.
        mirrored_mjd = rules.end_mjd - _RETURN_DAYS - (deployed_mjd - deployed_mjd[:, :1])
        cargo_kg = mined_kg(np.maximum(mirrored_mjd - deployed_mjd, 0).sum(axis=1), rules)
        return cls(last_deploys, asteroids, deployed_mjd, cargo_kg)

    def __len__(self) -> int:
        return len(self.last_deploys)

    def revised(self, kept: Ints, cargo_kg: Floats, price_factors: Floats) -> "Plans":
        last_deploys = self.last_deploys[kept]
        last_deploys["delta_v_price"] *= price_factors
        return Plans(last_deploys, self.asteroids[kept], self.deployed_mjd[kept], cargo_kg)

    def route(self, plan: int) -> tuple[Ints, Floats]:
        used = self.asteroids[plan] >= 0
        return self.asteroids[plan, used], self.deployed_mjd[plan, used]

    def mining_days(self, plans: Ints, asteroids: Ints, epochs_mjd: Floats) -> Floats:
        """Of collections at these asteroids and epochs. The arguments broadcast."""
        miners = np.argmax(self.asteroids[plans] == asteroids[..., None], axis=-1)
        return epochs_mjd - self.deployed_mjd[plans, miners]

    def uncollected(self, layer: Layer) -> Ints:
        """[ship, miner]: the asteroids of its plan, with −1 for those that it has visited."""
        asteroids = self.asteroids[layer.groups]
        for visited in layer.asteroids.T:
            asteroids[asteroids == visited[:, None]] = -1
        return asteroids


@dataclass(frozen=True, eq=False)
class CollectResult:
    """Ships that have collected all of their miners. The layer's groups are the plans."""

    layer: Layer
    ore_kg: Floats
    scores: Floats
    spare_kg: Floats  # where the halves meet; NaN if no hop joins them
    can_be_flown: Flags


def collect(region: Region, plans: Plans, width: int) -> Work[list[CollectResult]]:
    """Runs a beam of this width for every plan, side by side."""
    miners = (plans.asteroids >= 0).sum(axis=1)
    expand, effort = partial(_expand, region, plans), _TARGETS * len(_HOP_DAYS) * region.hop_finder.effort
    layer = _returns(region, plans, width)
    outcomes = []
    while len(layer):
        stops = layer.stops
        mining_days = plans.mining_days(layer.groups, stops["asteroid"], stops["mjd"])
        stops["mass_kg"] -= mined_kg(mining_days, region.rules)
        done = miners[layer.groups] == layer.asteroids.shape[1]
        if done.any():
            outcomes.append((yield from _join(region, plans, layer.take(done))))
        if done.all():
            break
        layer = yield from advance(region, layer.take(~done), expand, effort, width, BACKWARDS)
    return outcomes


def _expand(region: Region, plans: Plans, layer: Layer) -> Layer:
    stops, others = layer.stops, plans.uncollected(layer)
    stops["day_price"] = _day_prices(region, others)
    parents, targets = np.nonzero(others >= 0)[0], others[others >= 0]
    costs = np.full(others.shape, np.inf)
    costs[others >= 0] = region.hop_finder.indicated_delta_vs(
        targets, stops["asteroid"][parents], stops["mjd"][parents] - TYPICAL_HOP_DAYS
    )
    others = least(costs, others, _TARGETS)[1]
    parents, targets = np.nonzero(others >= 0)[0], others[others >= 0]
    found, stops = region.hop_finder.cheapest(stops.take(parents), targets, _HOP_DAYS, BACKWARDS)
    return layer.extended(parents[found], stops)


def _day_prices(region: Region, uncollected: Ints) -> Floats:
    """Every day of a hop is a day less of mining for all that is collected before it."""
    return daily_yield_kg(region.rules) * (region.bonus[uncollected] * (uncollected >= 0)).sum(axis=1)


def _returns(region: Region, plans: Plans, width: int) -> Layer:
    """The best return entries of each plan's asteroids, among those that can carry its cargo."""
    rules, used = region.rules, plans.asteroids >= 0
    index, legs = region.earth_legs(region.databases.returns, plans.asteroids[used])
    groups, asteroids = np.nonzero(used)[0][index], plans.asteroids[used][index]
    earliest_mjd = plans.last_deploys["mjd"][groups] + rules.min_mining_days
    final_kg, price = rules.dry_mass_kg + plans.cargo_kg[groups], plans.last_deploys["delta_v_price"][groups]
    ratio = legs["final_mass_kg"] / legs["start_mass_kg"]
    day_price = _day_prices(region, plans.asteroids)[groups]
    layer = Layer.first(
        groups,
        asteroid=asteroids,
        mjd=legs["asteroid_mjd"],
        limit_mjd=earliest_mjd,
        mass_kg=final_kg / ratio,
        merit=day_price * legs["asteroid_mjd"] + price * rules.engine.exhaust_speed * np.log(ratio),
        delta_v_price=price,
    ).take((legs["asteroid_mjd"] > earliest_mjd) & (legs["final_mass_kg"] >= final_kg))
    return layer.take(layer.best(width, (layer.sets(region), _RETURNS_FROM_ONE_ASTEROID)))


def _join(region: Region, plans: Plans, layer: Layer) -> Work[CollectResult]:
    deploys = plans.last_deploys.take(layer.groups)
    needed_kg = yield from _masses_before_crossing(region, deploys, layer.stops)
    mining_days = plans.mining_days(layer.groups[:, None], layer.asteroids, layer.epochs_mjd)
    loads_kg = mined_kg(mining_days, region.rules)
    ore_kg, spare_kg = loads_kg.sum(axis=1), deploys["mass_kg"] - needed_kg
    can_be_flown = (spare_kg >= 0) & (ore_kg <= plans.cargo_kg[layer.groups])
    return CollectResult(
        layer, ore_kg, (loads_kg * region.bonus[layer.asteroids]).sum(axis=1), spare_kg, can_be_flown
    )


def _masses_before_crossing(region: Region, deploys: Stops, collects: Stops) -> Work[Floats]:
    """The mass needed at each last deployment, to reach the first collection with that stop's mass.

    Years lie between the two, so the ship waits for the best hop. NaN if there is none.
    """
    stays = deploys["asteroid"] == collects["asteroid"]
    masses_kg, crossing = np.where(stays, collects["mass_kg"], np.nan), np.flatnonzero(~stays)
    waits_days = np.arange(0.0, np.max(collects["mjd"] - deploys["mjd"]), _CROSSING_STEP_DAYS)
    days, waits_days = np.tile(_CROSSING_DAYS, len(waits_days)), waits_days.repeat(len(_CROSSING_DAYS))
    effort = len(days) * region.hop_finder.effort
    for part in parts(len(crossing), effort):
        ships = crossing[part]
        stops = collects.take(ships)
        stops["limit_mjd"], stops["day_price"] = deploys["mjd"][ships], 0.0
        found, stops = region.hop_finder.cheapest(
            stops, deploys["asteroid"][ships], days, BACKWARDS, waits_days
        )
        region.hop_finder.fly(stops, BACKWARDS)
        masses_kg[ships[found]] = stops["mass_kg"]
        yield effort * len(ships)
    return masses_kg
