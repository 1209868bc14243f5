"""Trajectory scaffolding (Izzo et al., arXiv 2410.20839): a ship as round trips, each within the last.

The base is a departure to one asteroid and a return from it. A *tier* is a detour from the top asteroid: a
hop out just after deploying there, and a hop back just before collecting. Every height of every scaffold is a
ship, which waits at its top asteroid.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Flags, Floats, Ints
from ..databases.tables import EarthLegs
from ..problem.mining import mined_kg
from .beam_settings import MAX_WIDTH
from .hop_finder import BACKWARDS, FORWARDS, Stops, least
from .layers import LIGHTEST_DRY_MASSES, Draft, Layer, Prices, Region, spare_worth_kg
from .pausable import Work, parts

_MIN_BASES = 30  # most have no detour
_DURATIONS = 12  # that a hop tries
_MASS_RATIO_RANGE = (0.5, 1.0)  # of a hop, final over start; the paper's check on its network
_OUTWARD_PRICE_SHARE = 0.75  # delta-v is cheaper before the ore is aboard


@dataclass(frozen=True)
class ScaffoldSettings:
    width: int = 60  # scaffolds kept after each tier; the paper builds one
    neighbours: int = 500  # a detour is among this many nearest, both forwards and backwards
    targets: int = 10  # of those, the nearest are timed
    shortest_hop_days: float = 30.0
    longest_hop_days: float = 250.0
    slack_days: float = 10.0  # added to every hop
    region_asteroids: int = 1000

    def __post_init__(self) -> None:
        if not 1 <= self.width <= MAX_WIDTH:
            raise ValueError(f"the scaffolds' width must be from 1 to {MAX_WIDTH:,}")
        if min(self.neighbours, self.targets, self.region_asteroids) < 1:
            raise ValueError("the scaffolds' neighbours, targets and region_asteroids must be at least 1")
        if not 0 < self.shortest_hop_days <= self.longest_hop_days:
            raise ValueError("the scaffolds' shortest_hop_days must be from 0 to their longest_hop_days")


@dataclass(frozen=True, eq=False)
class _Scaffolds:
    """Of one height. A ship that leaves its wait with mass m gets home with `home_share` m + `home_kg`."""

    out: Layer  # carries the merit of the whole
    back: Layer
    home_share: Floats
    home_kg: Floats

    @classmethod
    def join(cls, several: Sequence["_Scaffolds"]) -> "_Scaffolds":
        return cls(
            Layer.join([each.out for each in several]),
            Layer.join([each.back for each in several]),
            np.concatenate([each.home_share for each in several]),
            np.concatenate([each.home_kg for each in several]),
        )

    def __len__(self) -> int:
        return len(self.out)

    def take(self, chosen: Ints | Flags | slice) -> "_Scaffolds":
        out, back = self.out.take(chosen), self.back.take(chosen)
        return _Scaffolds(out, back, self.home_share[chosen], self.home_kg[chosen])

    def best(self, region: Region, width: int) -> "_Scaffolds":
        kinds = self.out.sets(region) + region.keys[self.out.stops["asteroid"]]
        return self.take(self.out.best(width, (kinds, 1)))

    def loads_kg(self, region: Region) -> Floats:
        """[scaffold, tier]: the ore."""
        return mined_kg(self.back.epochs_mjd - self.out.epochs_mjd, region.rules)


def scaffold_drafts(
    region: Region, settings: ScaffoldSettings, rng: np.random.Generator
) -> Work[list[Draft]]:
    """The best ship of each height, best first. The masses of their hops back are only estimates."""
    if not len(region):
        return []
    prices = Prices.draw(region, rng)
    timed = 2 * _DURATIONS * min(settings.targets, settings.neighbours, len(region))
    effort = len(region) + timed * region.hop_finder.effort
    scaffolds = _bases(region, prices).best(region, max(settings.width, _MIN_BASES))
    ranked: list[tuple[float, Draft]] = []
    while len(scaffolds) and len(ranked) < region.rules.max_miners:
        ranked.append(_best_ship(region, scaffolds))
        higher = scaffolds.take(slice(0))
        for part in parts(len(scaffolds), effort):
            lower = scaffolds.take(part)
            tier = _add_tier(region, settings, prices, lower)
            higher = (_Scaffolds.join([higher, tier]) if len(higher) else tier).best(region, settings.width)
            yield effort * len(lower)
        scaffolds = higher
    return [draft for _, draft in sorted(ranked, key=lambda each: -each[0])]


def _bases(region: Region, prices: Prices) -> _Scaffolds:
    """Each asteroid's best departure with its best return."""
    rules = region.rules
    out = _earth_stops(region, region.databases.departures, prices)
    back = _earth_stops(region, region.databases.returns, prices)
    _, leaving, returning = np.intersect1d(out.asteroids, back.asteroids, return_indices=True)
    out, back = out.take(leaving), back.take(returning)
    home_share = back.stops["mass_kg"] / back.stops["origin_mass_kg"]
    out.stops["merit"] += back.stops["merit"] + prices.asteroids[out.stops["asteroid"]]
    out.stops["mass_kg"] -= rules.miner_mass_kg
    mining_days = back.stops["mjd"] - out.stops["mjd"]
    bases = _Scaffolds(out, back, home_share, mined_kg(home_share * mining_days, rules))
    return bases.take(mining_days >= rules.min_mining_days)


def _earth_stops(region: Region, database: EarthLegs, prices: Prices) -> Layer:
    asteroids, legs = region.first_legs(database)
    layer = Layer.first(
        np.zeros(len(legs), np.int64),
        asteroid=asteroids,
        mjd=legs["asteroid_mjd"],
        mass_kg=legs["final_mass_kg"],
        origin_mass_kg=legs["start_mass_kg"],
        merit=prices.earth_leg_merits(legs, region.rules),
        delta_v_price=prices.delta_v * (_OUTWARD_PRICE_SHARE if database.outbound else 1.0),
    )
    return layer.take(layer.best(len(layer), (asteroids, 1)))


def _add_tier(
    region: Region, settings: ScaffoldSettings, prices: Prices, scaffolds: _Scaffolds
) -> _Scaffolds:
    """Every detour whose two hops can be flown."""
    rules = region.rules
    out, back = _tops(region, prices, scaffolds, settings.slack_days)
    table = _detours(region, settings, scaffolds)
    parents, targets = np.nonzero(table >= 0)[0], table[table >= 0]
    found, out = _hop(region, settings, out.take(parents), targets, FORWARDS)
    parents = parents[found]
    found, back = _hop(region, settings, back.take(parents), targets[found], BACKWARDS)
    parents, out = parents[found], out.take(found)
    out["merit"] += back["merit"] + prices.asteroids[out["asteroid"]]
    out["mass_kg"] -= rules.miner_mass_kg
    home_share = scaffolds.home_share[parents] * back["origin_mass_kg"] / back["mass_kg"]
    home_kg = scaffolds.home_kg[parents] + mined_kg(home_share * (back["mjd"] - out["mjd"]), rules)
    higher = _Scaffolds(
        scaffolds.out.extended(parents, out), scaffolds.back.extended(parents, back), home_share, home_kg
    )
    return higher.take(out["mass_kg"] > LIGHTEST_DRY_MASSES * rules.dry_mass_kg)


def _tops(region: Region, prices: Prices, scaffolds: _Scaffolds, slack_days: float) -> tuple[Stops, Stops]:
    """The stops from which a tier's hop out and hop back are searched."""
    rules, out, back = region.rules, scaffolds.out.stops.copy(), scaffolds.back.stops.copy()
    middle_mjd, margin_days = 0.5 * (out["mjd"] + back["mjd"]), 0.5 * rules.min_mining_days + slack_days
    out["limit_mjd"], back["limit_mjd"] = middle_mjd - margin_days, middle_mjd + margin_days
    out["day_price"] = back["day_price"] = prices.day(scaffolds.out.asteroids.shape[1])
    # The paper's backward mass: half of the propellant is gone, and this asteroid's ore is aboard.
    back["mass_kg"] = 0.5 * (out["mass_kg"] + rules.dry_mass_kg) + scaffolds.loads_kg(region)[:, -1]
    back["merit"] = 0.0
    return out, back


def _detours(region: Region, settings: ScaffoldSettings, scaffolds: _Scaffolds) -> Ints:
    """[scaffold, target]: asteroids that are near the top one when the ship arrives, and when it leaves."""
    others = scaffolds.out.unvisited(region)
    costs = np.zeros(others.shape)
    for layer, way in ((scaffolds.out, FORWARDS), (scaffolds.back, BACKWARDS)):
        distances = region.hop_finder.indicators(layer.stops, others, way)
        last = min(settings.neighbours, len(region)) - 1
        furthest = np.partition(distances, last, axis=1)[:, last, None]
        costs += np.where(distances <= furthest, distances, np.inf)
    return least(costs, others, settings.targets)[1]


def _hop(
    region: Region, settings: ScaffoldSettings, stops: Stops, targets: Ints, way: int
) -> tuple[Ints, Stops]:
    """(the stops that can reach their targets, the stops there): the best duration, and then the slack."""
    days = np.linspace(settings.shortest_hop_days, settings.longest_hop_days, _DURATIONS)
    found, stops = region.hop_finder.cheapest(stops, targets, days, way)
    stops["mjd"] += way * settings.slack_days
    stops["hop_days"] += settings.slack_days
    region.hop_finder.fly(stops, way)
    ratios = (stops["mass_kg"] / stops["origin_mass_kg"]) ** way
    sound = np.flatnonzero((ratios > _MASS_RATIO_RANGE[0]) & (ratios < _MASS_RATIO_RANGE[1]))
    return found[sound], stops.take(sound)


def _best_ship(region: Region, scaffolds: _Scaffolds) -> tuple[float, Draft]:
    loads_kg = scaffolds.loads_kg(region)
    final_kg = scaffolds.home_share * scaffolds.out.stops["mass_kg"] + scaffolds.home_kg
    spare_kg = final_kg - loads_kg.sum(axis=1) - region.rules.dry_mass_kg
    worth = (loads_kg * region.bonus[scaffolds.out.asteroids]).sum(axis=1) + spare_worth_kg(spare_kg)
    best = int(np.argmax(worth))
    ship = region.ship(scaffolds.out.route(best), scaffolds.back.route(best))
    return float(worth[best]), Draft(ship, float(spare_kg[best]))
