"""Ships as itineraries, and the ensembles that they form."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .bodies import EARTH, LAUNCH, MARS, VENUS
from .catalogue import Catalogue
from .mining import mined_kg
from .rules import Rules

_KINDS = {LAUNCH: "L", MARS: "f", VENUS: "f", EARTH: "E"}


@dataclass(frozen=True)
class Ship:
    """Where a ship is and when: LAUNCH, its rendezvous, then EARTH. Waiting is part of a leg.

    It may fly by MARS or VENUS after the launch, and before the return.
    """

    bodies: tuple[int, ...]
    epochs_mjd: tuple[float, ...]

    @property
    def asteroids(self) -> frozenset[int]:
        return frozenset(body for body in self.bodies if body > 0)

    @property
    def is_round_trip(self) -> bool:
        """Whether it has that form. A ship from another team's solution may not."""
        kinds = "".join("a" if body > 0 else _KINDS.get(body, "?") for body in self.bodies)
        return bool(re.fullmatch("Lf?a+f?E", kinds))

    def rendezvous(self) -> Iterator[tuple[int, float]]:
        """(asteroid, MJD) in order of time."""
        return ((body, mjd) for body, mjd in zip(self.bodies, self.epochs_mjd, strict=True) if body > 0)


@dataclass(frozen=True)
class Ensemble:
    """One ship, or several that collect for one another: the unit of the pool and of selection."""

    ships: tuple[Ship, ...]
    mass_kg: float
    score: float
    method: str  # the search that found it
    settings: str = ""  # of that search, in words

    @cached_property
    def asteroids(self) -> frozenset[int]:
        return frozenset(asteroid for ship in self.ships for asteroid, _ in ship.rendezvous())


def deploy_epochs_mjd(ships: Iterable[Ship]) -> dict[int, float]:
    """When each asteroid gets its miner: at its first rendezvous. The other one collects."""
    epochs_mjd: dict[int, float] = {}
    for ship in ships:
        for asteroid, mjd in ship.rendezvous():
            epochs_mjd[asteroid] = min(mjd, epochs_mjd.get(asteroid, mjd))
    return epochs_mjd


def full_ensemble(ships: Iterable[Ship], method: str, catalogue: Catalogue, rules: Rules) -> Ensemble:
    """The ensemble of these ships if they bring home all that their miners have dug."""
    ships = tuple(ships)
    deployed_mjd = deploy_epochs_mjd(ships)
    mass_kg = score = 0.0
    for ship in ships:
        for asteroid, mjd in ship.rendezvous():
            ore_kg = mined_kg(mjd - deployed_mjd[asteroid], rules)
            mass_kg += ore_kg
            score += ore_kg * float(catalogue.bonus[catalogue.row_of[asteroid]])
    return Ensemble(ships, mass_kg, score, method)


def linked_groups(ships: Sequence[Ship]) -> list[list[Ship]]:
    """The smallest groups that share no asteroid with one another."""
    from scipy.sparse import coo_array  # slow to import, and most commands do without
    from scipy.sparse.csgraph import connected_components

    first_visitor: dict[int, int] = {}
    links = [
        (index, first_visitor.setdefault(asteroid, index))
        for index, ship in enumerate(ships)
        for asteroid, _ in ship.rendezvous()
    ]
    if not links:
        return []
    graph = coo_array((np.ones(len(links)), np.transpose(links)), shape=(len(ships), len(ships)))
    count, labels = connected_components(graph, directed=False)
    return [[ships[index] for index in np.flatnonzero(labels == label).tolist()] for label in range(count)]
