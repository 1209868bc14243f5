"""Annealing of one self-sufficient ship within a region, from scratch or from a given ship."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from ...kernels.arrays import Floats, Ints
from ...kernels.orbits.ephemeris import orbit_states
from ...kernels.ship_search.anneal import CURRENT, anneal_route
from ...kernels.ship_search.anneal_route import (
    ASTEROID,
    EARTH_NODES,
    MAX_ASTEROIDS,
    MODEL,
    NEIGHBOUR_EPOCHS,
    NEIGHBOURS,
    REJECTED,
    ROUTE,
    SHORTEST_HOP_DAYS,
    STATE_NODES,
    Record,
    Records,
)
from ...kernels.ship_search.random import new_stream
from ...kernels.sides import COLLECT, DEPLOY
from ..databases.tables import TYPICAL_MASS_SHARES, Databases, earth_leg_merits_kg
from ..problem.catalogue import Catalogue
from ..problem.mining import daily_yield_kg
from ..problem.rules import Rules
from ..problem.ships import Ship
from ..problem.worth import PROPELLANT_PRICE

# Rows of (share of the moves made, heat kg, price of propellant, softness kg). Cheap propellant lets a hot
# ship gain asteroids; by the end, a deficit is dear.
_COOLING = np.array(
    [
        (0.0, 12.0, 0.13, 125.0),
        (0.75, 3.5, 0.24, 80.0),
        (0.92, 1.5, PROPELLANT_PRICE, 15.0),
        (1.0, 0.1, PROPELLANT_PRICE, 15.0),
    ]
)
_STAGES = 50
_LARGEST_REGION = 2000  # the neighbour lists take time in its square
_VELOCITY_WEIGHT = 1.2  # canonical time: about half a hop


@dataclass(frozen=True)
class AnnealSettings:
    moves: int = 150_000  # of one full annealing
    region_asteroids: int = 100

    def __post_init__(self) -> None:
        if self.moves < 1:
            raise ValueError("the annealer's moves must be at least 1")
        if not 1 <= self.region_asteroids <= _LARGEST_REGION:
            raise ValueError(f"the annealer's region_asteroids must be from 1 to {_LARGEST_REGION}")


@dataclass(frozen=True)
class Estimate:
    """An annealed ship, not yet checked with exact legs."""

    ship: Ship
    value_kg: float  # its ore by worth, with the spare propellant priced in
    merit_kg: float  # the value less the penalties
    spare_kg: float


@dataclass(frozen=True, eq=False)
class AnnealRegion:
    """The annealer's tables for some catalogue rows."""

    rows: Ints
    table: Records


class Annealer:
    """`worth` is what a kg of ore counts for, by catalogue row: the bonus, unless given."""

    def __init__(
        self, catalogue: Catalogue, rules: Rules, databases: Databases, worth: Floats | None = None
    ) -> None:
        self._catalogue, self._rules, self._databases = catalogue, rules, databases
        self._worth = catalogue.bonus if worth is None else worth
        self._mission_days = rules.end_mjd - rules.start_mjd
        deepest_days = max(
            np.max(databases.departures.legs["asteroid_mjd"] - rules.start_mjd, initial=1.0),
            np.max(rules.end_mjd - databases.returns.legs["asteroid_mjd"], initial=1.0),
        )
        # Whole days, so that the kernel's single precision holds each node exactly.
        self._earth_depths = np.arange(EARTH_NODES) * np.ceil(deepest_days / (EARTH_NODES - 2))
        self._return_masses_kg = np.full(len(catalogue), rules.launch_mass_kg)
        self._return_masses_kg[databases.returns.legs["row"]] = databases.returns.legs["start_mass_kg"]
        self.model = np.zeros(1, MODEL)
        self.model["mission_days"] = self._mission_days
        self.model["min_gap_days"] = max(rules.min_mining_days, SHORTEST_HOP_DAYS)
        self.model["earth_node_days"] = self._earth_depths[1]
        self.model["max_asteroids"] = min(rules.max_miners, MAX_ASTEROIDS)
        for name in ("launch_mass_kg", "dry_mass_kg", "miner_mass_kg"):
            self.model[name] = getattr(rules, name)
        self.model["thrust"], self.model["exhaust_speed"] = rules.engine.thrust, rules.engine.exhaust_speed
        self.model["ore_kg_per_day"] = daily_yield_kg(rules)

    def region(self, rows: Ints, penalties_kg: Floats | float = 0.0) -> AnnealRegion:
        """A ship pays an asteroid's penalty for using it."""
        table = np.zeros(len(rows), ASTEROID)
        epochs_mjd = np.linspace(self._rules.start_mjd, self._rules.end_mjd, STATE_NODES)
        states = orbit_states(self._catalogue.orbits[rows], epochs_mjd)
        table["states"] = states.transpose(1, 0, 2)
        table["neighbours"] = _neighbours(states)
        table["worth"], table["penalty_kg"] = self._worth[rows], penalties_kg
        table["return_mass_kg"] = self._return_masses_kg[rows]
        for half in (DEPLOY, COLLECT):
            self._fill_earth_legs(table, rows, half)
        return AnnealRegion(rows, table)

    def anneal(
        self,
        region: AnnealRegion,
        moves: int,
        rng: np.random.Generator,
        start: Ship | None = None,
        heat_kg: float = np.inf,
    ) -> Estimate | None:
        """Cools from `heat_kg`, or from as hot as is of use. None if no ship fits, or `start` is no route."""
        routes = self.first_routes(region, rng) if start is None else self.routes_of(start, region)
        if routes is None:
            return None
        stages = _cooling_stages(heat_kg)
        anneal_route(routes, region.table, self.model, stages, moves // len(stages), new_stream(rng))
        route = routes[CURRENT]
        if route["merit_kg"] <= REJECTED:
            return None
        merit_kg = float(route["merit_kg"])
        penalties_kg = float(region.table["penalty_kg"][route["asteroid"][DEPLOY, : route["count"]]].sum())
        return Estimate(
            self.ship_of(route, region), merit_kg + penalties_kg, merit_kg, float(route["spare_kg"])
        )

    def first_routes(self, region: AnnealRegion, rng: np.random.Generator) -> Records | None:
        """The kernel's routes for a ship of one asteroid, or of two if none has both Earth legs."""
        has_leg = region.table["min_depth"] < self._mission_days
        if not has_leg.any(axis=0).all():
            return None
        if has_leg.all(axis=1).any():
            only = rng.choice(np.flatnonzero(has_leg.all(axis=1)))
            return self._routes(np.array([[only], [only]]), np.zeros((2, 1)))
        first = rng.choice(np.flatnonzero(has_leg[:, DEPLOY]))
        returning = np.flatnonzero(has_leg[:, COLLECT])
        positions = region.table["states"][:, :, :3]
        last = returning[np.argmin(np.square(positions[returning] - positions[first]).sum(axis=(1, 2)))]
        return self._routes(np.array([[first, last], [last, first]]), np.zeros((2, 2)))

    def routes_of(self, ship: Ship, region: AnnealRegion) -> Records | None:
        """The kernel's routes for a ship of the region that deploys all its miners and then collects them."""
        index_of = {int(asteroid): index for index, asteroid in enumerate(self._catalogue.ids[region.rows])}
        order = np.array([index_of.get(asteroid, -1) for asteroid, _ in ship.rendezvous()])
        epochs_mjd = np.array([mjd for _, mjd in ship.rendezvous()])
        count = len(order) // 2
        deployed, collected = order[:count], order[count:][::-1]
        if not 0 < count <= MAX_ASTEROIDS or order.min() < 0 or sorted(set(deployed)) != sorted(collected):
            return None
        depths = [epochs_mjd[:count] - self._rules.start_mjd, self._rules.end_mjd - epochs_mjd[count:][::-1]]
        return self._routes(np.array([deployed, collected]), np.diff(depths, prepend=0.0))

    def ship_of(self, route: Record, region: AnnealRegion) -> Ship:
        count = route["count"]
        rows, depths = region.rows[route["asteroid"][:, :count]], route["depth"][:, :count].astype(float)
        visited = np.concatenate([rows[DEPLOY], rows[COLLECT, ::-1]])
        visits_mjd = np.concatenate(
            [self._rules.start_mjd + depths[DEPLOY], self._rules.end_mjd - depths[COLLECT, ::-1]]
        ).tolist()
        return self._databases.ship_through(visited, visits_mjd, self._catalogue)

    def _routes(self, asteroids: Ints, days: Floats) -> Records:
        routes = np.zeros(2, ROUTE)
        routes["count"] = count = asteroids.shape[1]
        routes["asteroid"][:, :, :count], routes["days"][:, :, :count] = asteroids, days
        routes["mass_kg"] = self._rules.launch_mass_kg * np.array(TYPICAL_MASS_SHARES)[:, None]
        routes["crossing_share"] = 0.5
        return routes

    def _fill_earth_legs(self, table: Records, rows: Ints, half: int) -> None:
        depths = self._earth_depths
        if half == DEPLOY:
            ratios = self._databases.departures.mass_ratios(rows, self._rules.start_mjd + depths)
        else:
            ratios = self._databases.returns.mass_ratios(rows, self._rules.end_mjd - depths)
        table["earth_ratio"][:, half] = ratios
        table["min_depth"][:, half] = np.where(ratios > 0, depths, self._mission_days).min(axis=1)
        merits_kg = earth_leg_merits_kg(ratios, depths, half, self._rules)
        table["usual_depth"][:, half] = depths[np.argmax(np.where(ratios > 0, merits_kg, -np.inf), axis=1)]


def phase_points(states: Floats) -> Floats:
    """States scaled so that the distance between two says how hard a hop is."""
    return states * np.repeat([1.0, _VELOCITY_WEIGHT], 3)


def _neighbours(states: Floats) -> Ints:
    """[asteroid, epoch, rank]. A small region repeats its list."""
    count = states.shape[1]
    nodes = ((np.arange(NEIGHBOUR_EPOCHS) + 0.5) * len(states) / NEIGHBOUR_EPOCHS).astype(int)
    ranks = np.minimum(1 + np.arange(NEIGHBOURS) % max(count - 1, 1), count - 1)
    return np.stack(
        [np.argsort(cdist(points, points))[:, ranks] for points in phase_points(states[nodes])], 1
    )


def _cooling_stages(heat_kg: float) -> Floats:
    """The part of the cooling from that heat down, interpolated geometrically."""
    shares, logs = _COOLING[:, 0], np.log(_COOLING[:, 1:])
    first = np.interp(-np.log(heat_kg), -logs[:, 0], shares)
    wanted = np.linspace(first, 1.0, _STAGES)
    return np.exp(np.column_stack([np.interp(wanted, shares, column) for column in logs.T]))
