"""One ship's exact legs and its mass budget, as functions of its epochs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.leg.batch import chain_gradients
from ...kernels.leg.workspace import Accuracy
from ...kernels.status import OK
from ..problem.catalogue import Catalogue
from ..problem.mining import daily_yield_kg, mined_kg
from ..problem.rules import Rules
from ..problem.ships import Ship
from .flyby import FLYBY_PLANETS, LegPair
from .legs import PLANNING_ACCURACY, LegBatch, segments_for

_SAME_VISIT_DAYS = 0.01  # searches keep epochs in single precision


@dataclass(frozen=True)
class LegMasses:
    """A leg that could not be solved has an infinite thrust ratio, and ends with its start mass.

    The two legs about a fly-by have one thrust ratio, which the asteroid's leg holds.
    """

    start_mass_kg: float
    final_mass_kg: float
    thrust_ratio: float


class LegChain:
    """Event k is the ship's k-th body, and leg k leaves it. The ship launches at full mass.

    A lone visit collects if `deployed_mjd` has a miner there long before; an epoch close to the visit is
    taken for the ship's own deploy, which may have moved since. Mars or Venus may follow the launch, and
    precede the return.
    """

    def __init__(
        self, ship: Ship, deployed_mjd: Mapping[int, float], catalogue: Catalogue, rules: Rules
    ) -> None:
        self.bodies, self.rules = ship.bodies, rules
        events = len(ship.bodies)
        self.deploys, self.collects = np.zeros((2, events), dtype=bool)
        # The days that each event's ore has been mined for are `mining @ epochs − others_mjd`.
        self.mining, self.others_mjd = np.zeros((events, events)), np.zeros(events)
        flies_by = FLYBY_PLANETS.values() if events > 3 else ()
        self.first_visit = 2 if ship.bodies[1] in flies_by else 1
        self.last_visit = events - (3 if ship.bodies[-2] in flies_by else 2)
        for event in range(self.first_visit, self.last_visit + 1):
            self._assign_role(event, ship, deployed_mjd)

        self.legs = LegBatch(events - 1, rules)
        tasks, bodies = self.legs.tasks, np.array(ship.bodies)
        orbits = np.array([catalogue.orbit_of(body) for body in ship.bodies])
        tasks["origin_orbit"], tasks["target_orbit"] = orbits[:-1], orbits[1:]
        tasks["departure_excess_speed"][0] = self.legs.craft.departure_excess_speed
        tasks["arrival_excess_speed"][-1] = self.legs.craft.arrival_excess_speed
        tasks["follows"][1:] = True
        self.waits = bodies[:-1] == bodies[1:]
        self._fixed_kg = -rules.miner_mass_kg * self.deploys
        self._fixed_kg[0] = rules.launch_mass_kg
        self._ore_gradients = daily_yield_kg(rules) * self.mining

        self._pairs: dict[int, LegPair] = {}  # by their first leg
        for flyby, visit in ((1, self.first_visit), (events - 2, self.last_visit)):
            if flyby != visit:
                works = self.legs.workspaces[flyby - 1 : flyby + 1]
                self._pairs[flyby - 1] = LegPair(
                    works, ship.bodies[flyby], orbits[visit], flyby < visit, rules
                )
        cuts = [cut for leg in self._pairs for cut in (leg, leg + 2)]
        self._runs = [run for run in np.split(np.arange(events - 1), cuts) if len(run)]

    def stages(self) -> list[Ints]:
        """The legs in order, each alone but for the two about a fly-by."""
        return [stage for run in self._runs for stage in ([run] if run[0] in self._pairs else run[:, None])]

    def _assign_role(self, event: int, ship: Ship, deployed_mjd: Mapping[int, float]) -> None:
        asteroid, mjd = ship.bodies[event], ship.epochs_mjd[event]
        first = ship.bodies.index(asteroid)
        alone = ship.bodies.count(asteroid) == 1
        if first < event:
            self.mining[event, first] = -1
        elif alone and mjd - deployed_mjd.get(asteroid, mjd) > max(
            self.rules.min_mining_days / 2, _SAME_VISIT_DAYS
        ):
            self.others_mjd[event] = deployed_mjd[asteroid]
        else:
            self.deploys[event] = True
            return
        self.collects[event] = True
        self.mining[event, event] = 1

    def mining_days(self, epochs_mjd: Floats) -> Floats:
        return self.mining @ epochs_mjd - self.others_mjd

    def ore_kg(self, epochs_mjd: Floats) -> Floats:
        """What each event may collect."""
        return mined_kg(self.mining_days(epochs_mjd), self.rules)

    def restart(self, epochs_mjd: Floats) -> None:
        """Makes the next solve a cold one, whose result depends on the epochs alone."""
        self.legs.workspaces["warm"] = False
        self.legs.workspaces["segments"] = [segments_for(days) for days in np.diff(epochs_mjd)] * ~self.waits

    def load(self, epochs_mjd: Floats, ore_kg: Floats) -> None:
        tasks = self.legs.tasks
        tasks["depart_mjd"], tasks["arrive_mjd"] = epochs_mjd[:-1], epochs_mjd[1:]
        tasks["added_mass_kg"] = (self._fixed_kg + ore_kg)[:-1]

    def solve(self, epochs_mjd: Floats) -> float:
        """Solves every leg with all the ore aboard; returns the propellant left, or −∞ if a leg failed."""
        ore_kg = self.ore_kg(epochs_mjd)
        self.load(epochs_mjd, ore_kg)
        for run in self._runs:
            self.solve_legs(run, PLANNING_ACCURACY)
        return self.spare_kg(ore_kg) if (self.legs.tasks["status"] == OK).all() else -np.inf

    def solve_legs(self, chosen: Ints, accuracy: Accuracy) -> None:
        """Either the two about a fly-by, or successive others."""
        if pair := self._pairs.get(first := int(chosen[0])):
            pair.solve_tasks(self.legs.tasks, first, accuracy)
        else:
            self.legs.solve(chosen, accuracy)

    def spare_kg(self, ore_kg: Floats) -> float:
        return float(self.legs.tasks["final_mass_kg"][-1] - ore_kg.sum() - self.rules.dry_mass_kg)

    def gradients(self) -> tuple[Floats, Floats]:
        """Over the epochs, at the last solve: of the propellant left, and of each leg's thrust ratio."""
        gradients = chain_gradients(self.legs.tasks, self._ore_gradients, self.legs.craft.exhaust_speed)
        for leg, pair in self._pairs.items():
            pair.join_thrust_ratio_gradients(gradients[leg : leg + 2])
        return gradients[-1] - self._ore_gradients.sum(axis=0), gradients[:-1]


def leg_masses(
    ship: Ship, deployed_mjd: Mapping[int, float], catalogue: Catalogue, rules: Rules
) -> list[LegMasses]:
    """The ship's exact legs at its epochs as they are, with all its ore aboard."""
    chain, epochs_mjd = LegChain(ship, deployed_mjd, catalogue, rules), np.array(ship.epochs_mjd, float)
    chain.restart(epochs_mjd)
    chain.solve(epochs_mjd)
    return [
        LegMasses(*leg)
        for leg in chain.legs.tasks[["start_mass_kg", "final_mass_kg", "thrust_ratio"]].tolist()
    ]
