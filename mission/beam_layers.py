"""What both halves of the beam search share: the region, and a layer's expansion and reduction."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..kernels.arrays import Flags, Floats, Ints
from ..kernels.beam import STOP_FIELDS, TABLE_STEP_DAYS, Engine, Stops, choose_targets, fly_hops, time_hops
from ..kernels.ephemeris import orbit_states
from .catalogue import Catalogue
from .databases import Databases, EarthLegs
from .rules import Rules
from .worth import PROPELLANT_PRICE

_HOMECOMING_DRY_MASSES = 2.5  # a good ship's mass at the Earth, ore included
_USABLE_THRUST = 0.97  # MIMA2 errs by a few per cent
_SET_KEYS = 2**56  # so that the keys of a ship's asteroids add up without overflow


@dataclass(frozen=True, eq=False)
class Region:
    """The asteroids of one search. In its layers, an `asteroid` is an index into `rows`."""

    rows: Ints
    catalogue: Catalogue
    rules: Rules
    databases: Databases
    orbits: Floats
    bonus: Floats
    table: Floats  # states over the mission's window, for the indicator
    keys: Ints  # random, so that their sum identifies a set of asteroids

    @classmethod
    def of(
        cls, rows: Ints, catalogue: Catalogue, rules: Rules, databases: Databases, rng: np.random.Generator
    ) -> Self:
        rows = np.unique(np.asarray(rows, np.int64))
        orbits = catalogue.orbits[rows]
        table = orbit_states(orbits, np.arange(rules.start_mjd, rules.end_mjd, TABLE_STEP_DAYS))
        keys = rng.integers(_SET_KEYS, size=len(rows))
        return cls(rows, catalogue, rules, databases, orbits, catalogue.bonus[rows], table, keys)

    @property
    def log_mass_price(self) -> float:
        """In kg of ore, for a hop that divides the ship's mass by e."""
        return PROPELLANT_PRICE * _HOMECOMING_DRY_MASSES * self.rules.dry_mass_kg

    def engine(self, forwards: bool) -> Engine:
        return Engine(_USABLE_THRUST * self.rules.thrust, self.rules.exhaust_speed * (1 if forwards else -1))

    def earth_legs(self, database: EarthLegs) -> tuple[Ints, NDArray[np.void]]:
        """(asteroids, legs) of the database's entries in the region."""
        firsts, lasts = np.searchsorted(
            np.ascontiguousarray(database.legs["row"]), [self.rows, self.rows + 1]
        )
        asteroids = np.repeat(np.arange(len(self.rows)), lasts - firsts)
        return asteroids, database.legs[firsts[asteroids] + _places(asteroids)]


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

    def __len__(self) -> int:
        return len(self.stops)

    def take(self, chosen: Ints | Flags) -> "Layer":
        return Layer(self.stops[chosen], self.groups[chosen], self.asteroids[chosen], self.epochs_mjd[chosen])

    def unvisited(self, allowed: Flags) -> Flags:
        """`allowed`, as [ship, asteroid], with each ship's own stops struck out."""
        np.put_along_axis(allowed, self.asteroids, False, axis=1)
        return allowed

    def best(self, width: int, kinds: Ints, of_a_kind: int) -> "Layer":
        """Each group's best by merit, in order. A limit on each kind keeps the beam varied."""
        order = np.argsort(-self.stops["merit"], kind="stable")
        order = order[_places((kinds + self.groups)[order]) < of_a_kind]
        return self.take(order[_places(self.groups[order]) < width])


def _places(labels: Ints) -> Ints:
    """How many equal labels come before each."""
    order = np.argsort(labels, kind="stable")
    places = np.empty(len(labels), np.int64)
    places[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return places


def expand(
    region: Region,
    layer: Layer,
    allowed: Flags,
    count: int,
    grid_days: Floats,
    from_minta: bool,
    engine: Engine,
) -> Layer:
    """The ships one hop on, with their merits but still with their parents' masses."""
    targets, look_aheads = np.empty((len(layer), count), np.int64), np.empty((len(layer), count))
    forwards = engine.exhaust_speed > 0
    choose_targets(region.table, region.rules.start_mjd, layer.stops, allowed, forwards, targets, look_aheads)
    hops = time_hops(region.orbits, layer.stops, targets, grid_days, from_minta, engine)
    found = np.isfinite(hops[..., 1])
    parents = np.nonzero(found)[0]
    stops = layer.stops[parents]
    stops["parent"], stops["asteroid"] = parents, targets[found]
    stops["mjd"] += hops[found, 0]
    stops["merit"] -= hops[found, 1] + stops["delta_v_price"] * look_aheads[found]
    return Layer(
        stops,
        layer.groups[parents],
        np.column_stack([layer.asteroids[parents], stops["asteroid"]]),
        np.column_stack([layer.epochs_mjd[parents], stops["mjd"]]),
    )


def reduce(region: Region, parents: Layer, children: Layer, width: int, engine: Engine) -> Layer:
    """The best children, with their masses. Only these pay for the coast-arc delta-v."""
    kinds = region.keys[children.asteroids].sum(axis=1) + region.keys[children.stops["asteroid"]]
    layer = children.best(width, kinds, of_a_kind=2)
    fly_hops(region.orbits, parents.stops, layer.stops, engine)
    return layer.take(np.isfinite(layer.stops["mass_kg"]))
