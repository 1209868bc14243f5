"""What the beam search and scaffolding share: a region, and layers of partial ships within it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Flags, Floats, Ints
from ..databases.tables import Databases, EarthLegs
from ..problem.catalogue import Catalogue
from ..problem.mining import daily_yield_kg
from ..problem.rules import Rules
from ..problem.ships import Ship
from ..problem.worth import PROPELLANT_PRICE
from .hop_finder import STOP_FIELDS, HopFinder, Stops

HOMECOMING_DRY_MASSES = 2.5  # a good ship's mass at the Earth, ore included
LIGHTEST_DRY_MASSES = 1.5  # a lighter ship could not come home from its last deployment

_SURPLUS_PRICE, _SHORTFALL_PRICE = 0.5 * PROPELLANT_PRICE, 2 * PROPELLANT_PRICE
_AIMED_MINERS = (8.0, 11.0)
_FEWEST_DELAYED_MINERS = 1.5
_PRICE_SPREAD = 0.25  # in the logarithm
_MINING_SHARE = 0.55  # of the mission's window, for a typical miner
_CORE_ASTEROIDS = 120
_SET_KEYS = 2**56  # so that the keys of a ship's asteroids add up without overflow


class Draft(NamedTuple):
    """A ship by the hop model's estimates, not yet refined."""

    ship: Ship
    spare_kg: float  # propellant left with all the ore aboard; negative if it lacks some


def spare_worth_kg(spare_kg: Floats | float) -> Floats:
    """The ore that refinement should make of it. Repairing a shortfall costs more than a surplus earns."""
    return np.minimum(_SURPLUS_PRICE * spare_kg, _SHORTFALL_PRICE * spare_kg)


@dataclass(frozen=True, eq=False)
class Region:
    """The asteroids of one search. In its layers, an `asteroid` is an index into `rows`."""

    rows: Ints
    catalogue: Catalogue
    rules: Rules
    databases: Databases
    hop_finder: HopFinder
    bonus: Floats
    core: Ints  # the asteroids that were given first, which are those closest to the region's seed
    keys: Ints  # random, so that their sum identifies a set of asteroids

    @classmethod
    def of(
        cls,
        rows: Ints,
        catalogue: Catalogue,
        rules: Rules,
        databases: Databases,
        hop_model: str,
        rng: np.random.Generator,
    ) -> Self:
        rows, places = np.unique(np.asarray(rows, np.int64), return_index=True)
        own = Databases(
            EarthLegs(_entries(databases.departures, rows)[1], outbound=True),
            EarthLegs(_entries(databases.returns, rows)[1], outbound=False),
        )
        hop_finder = HopFinder(catalogue.orbits[rows], rules, hop_model)
        core, keys = np.flatnonzero(places < _CORE_ASTEROIDS), rng.integers(_SET_KEYS, size=len(rows))
        return cls(rows, catalogue, rules, own, hop_finder, catalogue.bonus[rows], core, keys)

    def __len__(self) -> int:
        return len(self.rows)

    def earth_legs(self, database: EarthLegs, asteroids: Ints | None = None) -> tuple[Ints, NDArray[np.void]]:
        """The entries of these asteroids, or of all, as (the index of each one's asteroid, legs)."""
        return _entries(database, self.rows if asteroids is None else self.rows[asteroids])

    def first_legs(self, database: EarthLegs) -> tuple[Ints, NDArray[np.void]]:
        """(asteroids, legs) of the core, if it has any. Further out, the best lead to lonely asteroids."""
        index, legs = self.earth_legs(database, self.core)
        return (self.core[index], legs) if len(legs) else self.earth_legs(database)

    def ship(self, deploys: tuple[Ints, Floats], collects: tuple[Ints, Floats]) -> Ship:
        """Each half is (asteroids, MJDs) in the order of its search, which collects backwards."""
        rows = self.rows[np.concatenate([deploys[0], collects[0][::-1]])]
        epochs_mjd = np.concatenate([deploys[1], collects[1][::-1]]).tolist()
        return self.databases.ship_through(rows, epochs_mjd, self.catalogue)


@dataclass(frozen=True, eq=False)
class Prices:
    """What time, delta-v and asteroids are worth in one search, in kg of ore."""

    aimed_miners: float
    miner_day: float
    delta_v: float
    asteroids: Floats

    @classmethod
    def draw(cls, region: Region, rng: np.random.Generator) -> Self:
        """At random, so that searches of one region differ."""
        rules = region.rules
        usual = PROPELLANT_PRICE * HOMECOMING_DRY_MASSES * rules.dry_mass_kg / rules.engine.exhaust_speed
        return cls(
            rng.uniform(*_AIMED_MINERS),
            daily_yield_kg(rules) * float(region.bonus.mean()),
            usual * rng.lognormal(0.0, _PRICE_SPREAD),
            region.bonus * daily_yield_kg(rules) * _MINING_SHARE * (rules.end_mjd - rules.start_mjd),
        )

    def day(self, deployed: int) -> float:
        """A day's delay costs every miner that is still aboard a day's ore."""
        return self.miner_day * max(self.aimed_miners - deployed, _FEWEST_DELAYED_MINERS)

    def earth_leg_merits(self, legs: NDArray[np.void], rules: Rules) -> Floats:
        """Minus the cost of departures or returns: their delta-v, and the days lost to mining."""
        mjd = legs["asteroid_mjd"]
        days = np.where(legs["earth_mjd"] < mjd, mjd - rules.start_mjd, rules.end_mjd - mjd)
        delta_vs = rules.engine.exhaust_speed * np.log(legs["start_mass_kg"] / legs["final_mass_kg"])
        return -self.day(0) * days - self.delta_v * delta_vs


@dataclass(frozen=True, eq=False)
class Layer:
    """Partial ships with equally many stops, in the order of the search. Each group is a beam of its own."""

    stops: Stops  # the latest of each
    groups: Ints
    asteroids: Ints  # [ship, stop], as is the next
    epochs_mjd: Floats

    @classmethod
    def first(cls, groups: Ints, **fields: Floats | Ints | float) -> Self:
        stops = np.zeros(len(groups), STOP_FIELDS)
        for name, values in fields.items():
            stops[name] = values
        return cls(stops, groups, stops["asteroid"][:, None], stops["mjd"][:, None])

    @classmethod
    def join(cls, layers: Sequence["Layer"]) -> "Layer":
        if len(layers) == 1:
            return layers[0]
        return cls(
            np.concatenate([layer.stops for layer in layers]),
            np.concatenate([layer.groups for layer in layers]),
            np.concatenate([layer.asteroids for layer in layers]),
            np.concatenate([layer.epochs_mjd for layer in layers]),
        )

    def __len__(self) -> int:
        return len(self.stops)

    def take(self, chosen: Ints | Flags | slice) -> "Layer":
        index = np.arange(len(self))[chosen]
        return Layer(
            self.stops.take(index), self.groups[index], self.asteroids[index], self.epochs_mjd[index]
        )

    def route(self, index: int) -> tuple[Ints, Floats]:
        return self.asteroids[index], self.epochs_mjd[index]

    def extended(self, parents: Ints, stops: Stops) -> "Layer":
        return Layer(
            stops,
            self.groups[parents],
            np.column_stack([self.asteroids[parents], stops["asteroid"]]),
            np.column_stack([self.epochs_mjd[parents], stops["mjd"]]),
        )

    def unvisited(self, region: Region) -> Ints:
        """[ship, other]: every asteroid of the region, with −1 for the ship's own."""
        others = np.tile(np.arange(len(region)), (len(self), 1))
        others[np.arange(len(self))[:, None], self.asteroids] = -1
        return others

    def sets(self, region: Region) -> Ints:
        """Labels that are equal for ships of one group that have visited the same asteroids."""
        return region.keys[self.asteroids].sum(axis=1) + self.groups

    def best(self, width: int, *limits: tuple[Ints, int]) -> Ints:
        """Each group's best ships by merit, in order. A limit is (labels, how many may share one)."""
        order = np.argsort(-self.stops["merit"], kind="stable")
        for labels, most in (*limits, (self.groups, width)):
            order = order[_places(labels[order]) < most]
        return order


def _entries(database: EarthLegs, rows: Ints) -> tuple[Ints, NDArray[np.void]]:
    firsts, lasts = np.searchsorted(database.legs["row"], [rows, rows + 1])
    index = np.repeat(np.arange(len(rows)), lasts - firsts)
    return index, database.legs.take(firsts[index] + _places(index))


def _places(labels: Ints) -> Ints:
    """How many equal labels come before each."""
    order, counts = np.argsort(labels, kind="stable"), np.arange(len(labels))
    ordered = labels[order]
    firsts = np.maximum.accumulate(counts[1:] * (ordered[1:] != ordered[:-1]))
    places = np.zeros(len(labels), np.int64)
    places[order[1:]] = counts[1:] - firsts
    return places
