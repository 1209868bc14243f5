"""Turns roughly planned ships that collect for one another into ensembles that can be flown."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..flight.cache import checked_flight, flight_plan
from ..flight.launch_mass import lightened
from ..flight.leg_chain import leg_masses
from ..flight.refine import RefineSettings, refine_ship
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..problem.ships import Ship, deploy_epochs_mjd
from .route_model import turning_mjd

MAX_DEFICIT_KG = 4.0  # of propellant; beyond it, giving up an asteroid loses less ore than forgoing some
_MAX_GIVEN_UP = 4  # asteroids of one ship; if it still fails, it is scrapped
_HURRYING_SHARE, _SETTLED_SPARE_KG = 0.012, 1.0


@dataclass(frozen=True)
class RepairJob:
    ship: Ship
    deployed_mjd: Mapping[int, float]
    final: bool


@dataclass(frozen=True)
class RepairResult:
    ship: Ship
    culprit: int | None = None  # if the ship cannot be flown, the asteroid that it should give up


Work = Callable[[list[RepairJob]], list[RepairResult]]


def launch_rules(
    ship: Ship,
    deployed_mjd: Mapping[int, float],
    catalogue: Catalogue,
    rules: Rules,
    planned_kg: float,
    settles: bool,
) -> Rules:
    """A ship planned to launch light takes what it needs, and until it settles some more to hurry with."""
    if planned_kg >= rules.launch_mass_kg:
        return rules
    spare_kg = _SETTLED_SPARE_KG if settles else _HURRYING_SHARE * planned_kg
    return lightened(ship, deployed_mjd, catalogue, rules, spare_kg) or rules


def work_on(
    job: RepairJob,
    catalogue: Catalogue,
    rules: Rules,
    settings: RefineSettings,
    planned_launch_kg: float = math.inf,
) -> RepairResult:
    """Refines a ship. A final job makes no other ship's load heavier, and proves the ship by flying it."""
    own = launch_rules(job.ship, job.deployed_mjd, catalogue, rules, planned_launch_kg, job.final)
    refined = refine_ship(job.ship, job.deployed_mjd, catalogue, own, settings, settle=job.final)
    if refined is None:
        return RepairResult(job.ship, _after_the_hardest_leg(job.ship, job.deployed_mjd, catalogue, own))
    ship, middle_mjd = refined.ship, turning_mjd(rules)
    moved = zip(ship.rendezvous(), job.ship.rendezvous(), strict=True)
    own_mjd = {
        asteroid: mjd for (asteroid, mjd), (_, old_mjd) in moved if old_mjd == job.deployed_mjd[asteroid]
    }
    job = replace(job, deployed_mjd={**job.deployed_mjd, **own_mjd})
    if refined.spare_kg < -MAX_DEFICIT_KG:
        return RepairResult(ship, min(ship.rendezvous(), key=lambda visit: abs(visit[1] - middle_mjd))[0])
    if job.final and checked_flight(flight_plan(ship, job.deployed_mjd), catalogue, rules) is None:
        return RepairResult(ship, _after_the_hardest_leg(ship, job.deployed_mjd, catalogue, own))
    return RepairResult(ship)


def repair(ships: Sequence[Ship], work: Work, rules: Rules) -> list[Ship]:
    """Refined ships that visit each of their asteroids twice. `work` maps `work_on` over jobs.

    A ship that cannot be flown gives up one asteroid after another, and so does its partner on that asteroid.
    If that does not help it is scrapped, and the others skip its asteroids.
    """
    refined = _worked_through(_paired_up(dict(enumerate(ships)), (), rules), work, rules, final=False)
    return list(_worked_through(refined, work, rules, final=True).values())


def _worked_through(fleet: dict[int, Ship], work: Work, rules: Rules, final: bool) -> dict[int, Ship]:
    """Until no ship fails. One that loses an asteroid goes again, to spend the propellant that this saves."""
    passed: set[Ship] = set()
    failures: Counter[int] = Counter()
    while pending := [index for index, ship in fleet.items() if ship not in passed]:
        deployed_mjd = deploy_epochs_mjd(fleet.values())
        outcomes = work([RepairJob(fleet[index], deployed_mjd, final) for index in pending])
        for index, outcome in zip(pending, outcomes, strict=True):
            fleet[index] = outcome.ship
            if outcome.culprit is None:
                passed.add(outcome.ship)
            else:
                failures[index] += 1
        kept = {index: ship for index, ship in fleet.items() if failures[index] <= _MAX_GIVEN_UP}
        fleet = _paired_up(kept, {outcome.culprit for outcome in outcomes}, rules)
    return fleet


def _paired_up(ships: Mapping[int, Ship], given_up: Collection[int | None], rules: Rules) -> dict[int, Ship]:
    """Keeps the first and the last visit to each asteroid, if they are far apart and in different halves."""
    middle_mjd = turning_mjd(rules)
    visits = defaultdict(list)
    for index, ship in ships.items():
        for asteroid, mjd in ship.rendezvous():
            visits[asteroid].append((mjd, index, asteroid))
    kept = {
        visit
        for asteroid, each in visits.items()
        if asteroid not in given_up and min(each)[0] < middle_mjd < max(each)[0]
        if max(each)[0] - min(each)[0] >= rules.min_mining_days
        for visit in (min(each), max(each))
    }
    paired = {}
    for index, ship in ships.items():
        events = zip(ship.bodies, ship.epochs_mjd, strict=True)
        bodies, epochs_mjd = zip(*((b, t) for b, t in events if b <= 0 or (t, index, b) in kept), strict=True)
        if max(bodies) > 0:
            paired[index] = Ship(bodies, epochs_mjd)
    return paired


def _after_the_hardest_leg(
    ship: Ship, deployed_mjd: Mapping[int, float], catalogue: Catalogue, rules: Rules
) -> int:
    """The first asteroid after the leg of the largest thrust ratio, or on the way home, the last one."""
    leg = int(np.argmax([each.thrust_ratio for each in leg_masses(ship, deployed_mjd, catalogue, rules)]))
    return next((body for body in ship.bodies[leg + 1 :] if body > 0), [*ship.rendezvous()][-1][0])
