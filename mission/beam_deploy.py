"""The beam search's first half: from the departure database, forwards through the deployments."""

import math

import numpy as np

from ..kernels.arrays import Floats
from .beam_layers import Layer, Region, expand, reduce

_DAYS_AFTER_MINTA = np.array([0.5, 10.0, 25.0, 45.0, 75.0, 120.0])
_FIXED_DAYS = np.array([50.0, 100.0, 150.0, 200.0, 69 * math.pi, 250.0])  # the paper's
_AIMED_MINERS = (8.0, 11.0)
_FEWEST_DELAYED_MINERS = 1.5
_PRICE_SPREAD = 0.25  # in the logarithm
_MINING_SHARE = 0.55  # of the mission's window, for a typical miner
_LIGHTEST_DRY_MASSES = 1.5  # a lighter ship could not come home


def deploy(
    region: Region, width: int, targets: int, from_minta: bool, rng: np.random.Generator
) -> list[Layer]:
    """The beam after each deployment, best first, with the masses that are left."""
    rules, engine = region.rules, region.engine(forwards=True)
    aimed_miners = rng.uniform(*_AIMED_MINERS)
    log_mass_price = region.log_mass_price * rng.lognormal(0.0, _PRICE_SPREAD)
    if not len(region.rows):
        return []
    day_price = rules.ore_kg_per_day * float(region.bonus.mean())
    worth = region.bonus * rules.ore_kg_per_day * _MINING_SHARE * (rules.end_mjd - rules.start_mjd)
    grid_days = _DAYS_AFTER_MINTA if from_minta else _FIXED_DAYS
    layer = _arrivals(region, worth, day_price * aimed_miners, log_mass_price, width)
    layers: list[Layer] = []
    while len(layers) < rules.max_miners:
        layer.stops["mass_kg"] -= rules.miner_mass_kg
        layer = layer.take(layer.stops["mass_kg"] > _LIGHTEST_DRY_MASSES * rules.dry_mass_kg)
        if not len(layer):
            break
        layers.append(layer)
        # A day's delay costs every miner that is still aboard a day's ore.
        layer.stops["day_price"] = day_price * max(aimed_miners - len(layers), _FEWEST_DELAYED_MINERS)
        allowed = layer.unvisited(np.ones((len(layer), len(region.rows)), bool))
        children = expand(region, layer, allowed, targets, grid_days, from_minta, engine)
        children.stops["merit"] += worth[children.stops["asteroid"]]
        layer = reduce(region, layer, children, width, engine)
    return layers


def _arrivals(region: Region, worth: Floats, day_price: float, log_mass_price: float, width: int) -> Layer:
    rules = region.rules
    asteroids, legs = region.earth_legs(region.databases.departures)
    merit = (
        worth[asteroids] + log_mass_price * np.log(legs["final_mass_kg"]) - day_price * legs["asteroid_mjd"]
    )
    layer = Layer.first(
        np.zeros(len(legs), np.int64),
        asteroid=asteroids,
        mjd=legs["asteroid_mjd"],
        limit_mjd=0.5 * (rules.start_mjd + rules.end_mjd),
        mass_kg=legs["final_mass_kg"],
        merit=merit + _homecoming_merits(region, day_price, log_mass_price)[asteroids],
        delta_v_price=log_mass_price / rules.exhaust_speed,
    )
    return layer.best(width, region.keys[asteroids], of_a_kind=2)


def _homecoming_merits(region: Region, day_price: float, log_mass_price: float) -> Floats:
    """The look-ahead of the first leg: each asteroid's best return. With none, the worst in the region."""
    asteroids, legs = region.earth_legs(region.databases.returns)
    merits = day_price * legs["asteroid_mjd"]
    merits += log_mass_price * np.log(legs["final_mass_kg"] / legs["start_mass_kg"])
    best = np.full(len(region.rows), merits.min() if len(legs) else 0.0)
    np.maximum.at(best, asteroids, merits)
    return best
