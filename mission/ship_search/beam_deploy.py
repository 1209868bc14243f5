"""The beam search's first half: from the departure database, forwards through the deployments."""

from functools import partial

import numpy as np

from ...kernels.arrays import Floats, Ints
from .beam_look_ahead import look_ahead_delta_vs
from .beam_settings import TIME_GRIDS_DAYS, BeamSettings
from .beam_step import advance
from .hop_finder import FORWARDS, TYPICAL_HOP_DAYS, least
from .layers import LIGHTEST_DRY_MASSES, Layer, Prices, Region
from .pausable import Work

_SHORTLIST = 30  # a beam of fewer targets chooses them among this many, by looking ahead
_TARGET_EFFORT = 30  # of a target's durations, MINTA2 and look-ahead
_ARRIVALS_AT_ONE_ASTEROID = 2


def deploy(region: Region, settings: BeamSettings, prices: Prices) -> Work[list[Layer]]:
    """The beam after each deployment, best first, with the masses that are left."""
    rules = region.rules
    expand = partial(_expand, region, settings, prices)
    effort = len(region) + _TARGET_EFFORT * region.hop_finder.effort * min(settings.targets, len(region))
    layer = _arrivals(region, prices, settings.width)
    layers: list[Layer] = []
    while len(layers) < rules.max_miners:
        layer.stops["mass_kg"] -= rules.miner_mass_kg
        layer = layer.take(layer.stops["mass_kg"] > LIGHTEST_DRY_MASSES * rules.dry_mass_kg)
        if not len(layer):
            break
        layers.append(layer)
        layer.stops["day_price"] = prices.day(len(layers))
        layer = yield from advance(region, layer, expand, effort, settings.width, FORWARDS)
    return layers


def _expand(region: Region, settings: BeamSettings, prices: Prices, layer: Layer) -> Layer:
    hop_finder, table = region.hop_finder, _targets(region, settings, layer)
    parents, targets = np.nonzero(table >= 0)[0], table[table >= 0]
    stops, days = layer.stops.take(parents), TIME_GRIDS_DAYS[settings.time_grid]
    if settings.time_grid != "fixed":
        days = days + hop_finder.min_days(stops, targets)[:, None]
    found, stops = hop_finder.cheapest(stops, targets, days, FORWARDS)
    days = stops["hop_days"]
    back = look_ahead_delta_vs(
        hop_finder, settings, stops["origin"], stops["asteroid"], stops["mjd"] - days, days
    )
    stops["merit"] += prices.asteroids[stops["asteroid"]] - prices.delta_v * back
    return layer.extended(parents[found], stops)


def _targets(region: Region, settings: BeamSettings, layer: Layer) -> Ints:
    """[ship, target]: the nearest by the orbital indicator."""
    here, mjd, others = layer.stops["asteroid"], layer.stops["mjd"], layer.unvisited(region)
    costs = region.hop_finder.indicated_delta_vs(here[:, None], others, mjd[:, None])
    if settings.targets < _SHORTLIST:
        costs, others = least(costs, others, _SHORTLIST)
        ships, days = np.indices(others.shape)[0].ravel(), np.full(others.size, TYPICAL_HOP_DAYS)
        back = look_ahead_delta_vs(region.hop_finder, settings, here[ships], others.ravel(), mjd[ships], days)
        costs = costs + back.reshape(costs.shape)
    return least(costs, others, settings.targets)[1]


def _arrivals(region: Region, prices: Prices, width: int) -> Layer:
    rules = region.rules
    asteroids, legs = region.first_legs(region.databases.departures)
    worth = prices.asteroids + _homecoming_merits(region, prices)
    layer = Layer.first(
        np.zeros(len(legs), np.int64),
        asteroid=asteroids,
        mjd=legs["asteroid_mjd"],
        limit_mjd=0.5 * (rules.start_mjd + rules.end_mjd),
        mass_kg=legs["final_mass_kg"],
        merit=worth[asteroids] + prices.earth_leg_merits(legs, rules),
        delta_v_price=prices.delta_v,
    )
    return layer.take(layer.best(width, (asteroids, _ARRIVALS_AT_ONE_ASTEROID)))


def _homecoming_merits(region: Region, prices: Prices) -> Floats:
    """The look-ahead of the first leg: each asteroid's best return. With none, the worst in the region."""
    asteroids, legs = region.earth_legs(region.databases.returns)
    merits = prices.earth_leg_merits(legs, region.rules)
    best = np.full(len(region), merits.min() if len(legs) else 0.0)
    np.maximum.at(best, asteroids, merits)
    return best
