"""The beam search's second half: from the return database, backwards through the collections.

A mass here is the least that the ship needs on arrival at a stop, before it loads the ore.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..kernels.arrays import Flags, Floats, Ints
from ..kernels.beam import Stops, masses_before_crossing
from .beam_layers import Layer, Region, expand, reduce

_HOP_DAYS = np.geomspace(60.0, 480.0, 12)
_TARGETS = 4
_RETURN_DAYS = 500.0  # only for the first guess of a plan's ore


@dataclass(frozen=True, eq=False)
class Plans:
    """Finished first halves, and the terms on which each is to be collected."""

    last_deploys: Stops
    deployed_mjd: Floats  # [plan, asteroid]; infinite where there is no miner
    cargo_kg: Floats  # what comes home beside the dry mass; the ore is not known until the search ends

    @classmethod
    def of(cls, layers: list[Layer], region: Region, per_depth: int) -> Self:
        rules = region.rules
        chosen = [layer.best(per_depth, region.keys[layer.asteroids].sum(axis=1), 1) for layer in layers]
        deployed_mjd, cargo_kg = [], []
        for layer in chosen:
            deployed_mjd.append(np.full((len(layer), len(region.rows)), np.inf))
            np.put_along_axis(deployed_mjd[-1], layer.asteroids, layer.epochs_mjd, axis=1)
            # Collecting is taken to mirror deploying.
            mirrored_mjd = rules.end_mjd - _RETURN_DAYS - (layer.epochs_mjd - layer.epochs_mjd[:, :1])
            cargo_kg.append(np.maximum(mirrored_mjd - layer.epochs_mjd, 0).sum(axis=1) * rules.ore_kg_per_day)
        last_deploys = np.concatenate([layer.stops for layer in chosen])
        return cls(last_deploys, np.concatenate(deployed_mjd), np.concatenate(cargo_kg))

    def __len__(self) -> int:
        return len(self.last_deploys)

    def revised(self, kept: Ints, cargo_kg: Floats, price_factors: Floats) -> "Plans":
        last_deploys = self.last_deploys[kept]
        last_deploys["delta_v_price"] *= price_factors
        return Plans(last_deploys, self.deployed_mjd[kept], cargo_kg)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Ships that have collected all of their miners. The layer's groups are the plans."""

    layer: Layer
    ore_kg: Floats
    scores: Floats
    spare_kg: Floats  # where the halves meet; NaN if no hop joins them
    can_be_flown: Flags


def collect(region: Region, plans: Plans, width: int) -> list[Outcome]:
    """Runs a beam of this width for every plan, side by side."""
    rules, engine = region.rules, region.engine(forwards=False)
    mined = np.isfinite(plans.deployed_mjd)
    miners = mined.sum(axis=1)
    layer = _returns(region, plans, width)
    outcomes = []
    while len(layer):
        stops = layer.stops
        stops["mass_kg"] -= (stops["mjd"] - plans.deployed_mjd[layer.groups, stops["asteroid"]]) * (
            rules.ore_kg_per_day
        )
        done = miners[layer.groups] == layer.asteroids.shape[1]
        if done.any():
            outcomes.append(_join(region, plans, layer.take(done)))
        layer = layer.take(~done)
        allowed = layer.unvisited(mined[layer.groups])
        # Every day of a hop is a day less of mining for all that is collected before it.
        layer.stops["day_price"] = rules.ore_kg_per_day * (allowed @ region.bonus)
        children = expand(region, layer, allowed, _TARGETS, _HOP_DAYS, False, engine)
        layer = reduce(region, layer, children, width, engine)
    return outcomes


def _returns(region: Region, plans: Plans, width: int) -> Layer:
    """The best return entries of each plan's asteroids, among those that can carry its cargo."""
    rules = region.rules
    mined = np.isfinite(plans.deployed_mjd)
    asteroids, legs = region.earth_legs(region.databases.returns)
    earliest_mjd = plans.last_deploys["mjd"] + rules.min_mining_days
    final_kg = rules.dry_mass_kg + plans.cargo_kg
    usable = mined[:, asteroids] & (legs["asteroid_mjd"] > earliest_mjd[:, None])
    groups, entries = np.nonzero(usable & (legs["final_mass_kg"] >= final_kg[:, None]))
    legs, price = legs[entries], plans.last_deploys["delta_v_price"][groups]
    ratio = legs["final_mass_kg"] / legs["start_mass_kg"]
    day_price = rules.ore_kg_per_day * (mined @ region.bonus)[groups]
    layer = Layer.first(
        groups,
        asteroid=asteroids[entries],
        mjd=legs["asteroid_mjd"],
        limit_mjd=earliest_mjd[groups],
        mass_kg=final_kg[groups] / ratio,
        merit=day_price * legs["asteroid_mjd"] + price * rules.exhaust_speed * np.log(ratio),
        delta_v_price=price,
    )
    return layer.best(width, region.keys[asteroids[entries]], of_a_kind=3)


def _join(region: Region, plans: Plans, layer: Layer) -> Outcome:
    deploys = plans.last_deploys[layer.groups]
    needed_kg = masses_before_crossing(region.orbits, deploys, layer.stops, region.engine(forwards=False))
    mining_days = layer.epochs_mjd - plans.deployed_mjd[layer.groups[:, None], layer.asteroids]
    loads_kg = mining_days * region.rules.ore_kg_per_day
    ore_kg, spare_kg = loads_kg.sum(axis=1), deploys["mass_kg"] - needed_kg
    can_be_flown = (spare_kg >= 0) & (ore_kg <= plans.cargo_kg[layer.groups])
    return Outcome(
        layer, ore_kg, (loads_kg * region.bonus[layer.asteroids]).sum(axis=1), spare_kg, can_be_flown
    )
