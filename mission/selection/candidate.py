"""Ensembles as `orefleet select` merges them: named, and with the ore of each asteroid."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..problem.ships import Ensemble, Ship, deploy_epochs_mjd, linked_groups
from ..problem.trajectory import MJD, Trajectory, events_of
from ..verify.faults import Fault
from ..verify.mining import mining_accounts

FLOWN = "flight"  # the method of an ensemble that is known only from its trajectories
_NO_EPOCH_MJD = 0.0


class Ore(NamedTuple):
    mass_kg: float
    score: float


@dataclass(frozen=True, eq=False)
class Candidate:
    """It is *flown* (with verified trajectories), *planned* (with epochs) or *listed* (with figures only)."""

    names: tuple[str, ...]  # of its ships
    ensemble: Ensemble
    ore: Mapping[int, Ore]  # for each asteroid that it visits
    trajectories: tuple[Trajectory, ...] = ()
    planned: bool = False
    fleet: str = ""  # names a fleet that it is known to fit into
    indispensable: frozenset[int] = frozenset()  # asteroids that it has failed to fly without
    removed: Mapping[str, list[int]] = field(default_factory=dict)  # what each shortened ship has given up

    @property
    def flown(self) -> bool:
        return bool(self.trajectories)


def listed_candidate(name: str, total: Ore, ore: Mapping[int, Ore]) -> Candidate:
    ship = Ship(tuple(sorted(ore)), (_NO_EPOCH_MJD,) * len(ore))
    return Candidate((name,), Ensemble((ship,), total.mass_kg, total.score, "table"), ore)


def planned_candidate(
    names: Iterable[str], ensemble: Ensemble, catalogue: Catalogue | None, fleet: str = ""
) -> Candidate:
    """Its mass is split by mining time, and scored anew: the run may have had another bonus table."""
    deployed_mjd = deploy_epochs_mjd(ensemble.ships)
    mined_days: dict[int, float] = defaultdict(float)
    for ship in ensemble.ships:
        for asteroid, mjd in ship.rendezvous():
            mined_days[asteroid] += mjd - deployed_mjd[asteroid]
    kg_per_day = ensemble.mass_kg / (sum(mined_days.values()) or math.inf)
    ore = _scored({asteroid: kg_per_day * days for asteroid, days in mined_days.items()}, catalogue)
    return Candidate(
        tuple(names), totalled(ensemble.ships, ore, ensemble.method), ore, planned=True, fleet=fleet
    )


def flown_candidate(
    names: Iterable[str], flights: Sequence[Trajectory], catalogue: Catalogue, rules: Rules, fleet: str = ""
) -> Candidate | Fault:
    """Or the first fault in their mining. Each flight has passed `check_flight`."""
    accounts = mining_accounts(flights, rules)
    if fault := next((fault for account in accounts for fault in account.faults), None):
        return fault
    ships = tuple(map(ship_of, flights))
    ore_kg = dict.fromkeys(deploy_epochs_mjd(ships), 0.0)
    for account in accounts:
        ore_kg |= account.delivered_kg
    ore = _scored(ore_kg, catalogue)
    return Candidate(tuple(names), totalled(ships, ore, FLOWN), ore, tuple(flights), fleet=fleet)


def linked_flights(flights: Sequence[Trajectory]) -> list[list[int]]:
    """The places of the ships of each ensemble."""
    ships = list(map(ship_of, flights))
    place_of = {id(ship): place for place, ship in enumerate(ships)}
    return [[place_of[id(ship)] for ship in group] for group in linked_groups(ships)]


def totalled(ships: tuple[Ship, ...], ore: Mapping[int, Ore], method: str) -> Ensemble:
    mass_kg = math.fsum(each.mass_kg for each in ore.values())
    return Ensemble(ships, mass_kg, math.fsum(each.score for each in ore.values()), method)


def ship_of(flight: Trajectory) -> Ship:
    events = events_of(flight)
    return Ship(tuple(event.body for event in events), tuple(float(event.before[MJD]) for event in events))


def _scored(ore_kg: Mapping[int, float], catalogue: Catalogue | None) -> dict[int, Ore]:
    if catalogue is None:
        return {asteroid: Ore(kg, kg) for asteroid, kg in ore_kg.items()}
    bonus, row_of = catalogue.bonus, catalogue.row_of
    return {asteroid: Ore(kg, kg * float(bonus[row_of[asteroid]])) for asteroid, kg in ore_kg.items()}
