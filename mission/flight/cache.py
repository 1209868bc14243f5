"""Ships that have been flown and checked, kept so that none is flown twice."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..problem.ships import Ensemble, Ship, deploy_epochs_mjd
from ..problem.trajectory import Trajectory
from ..verify.faults import Rule
from ..verify.judge import check_flight, judge_fleet
from .fly import fly_ship

_MAX_FLIGHTS = 600  # bounds the memory


@dataclass(frozen=True)
class FlightPlan:
    """All that a flight depends on: the itinerary, and when its asteroids got their miners."""

    ship: Ship
    deployed_mjd: frozenset[tuple[int, float]]


def flight_plan(ship: Ship, deployed_mjd: Mapping[int, float]) -> FlightPlan:
    return FlightPlan(
        ship, frozenset((asteroid, deployed_mjd[asteroid]) for asteroid, _ in ship.rendezvous())
    )


def flight_plans(ensemble: Ensemble) -> list[FlightPlan]:
    deployed_mjd = deploy_epochs_mjd(ensemble.ships)
    return [flight_plan(ship, deployed_mjd) for ship in ensemble.ships]


def checked_flight(plan: FlightPlan, catalogue: Catalogue, rules: Rules) -> Trajectory | None:
    """None if the ship cannot be flown, or if the verifier faults its flight."""
    trajectory = fly_ship(plan.ship, dict(plan.deployed_mjd), catalogue, rules)
    return trajectory if trajectory and not check_flight(1, trajectory, catalogue, rules) else None


class FlightCache:
    def __init__(self, catalogue: Catalogue, rules: Rules) -> None:
        self._catalogue, self._rules = catalogue, rules
        self._flights: dict[FlightPlan, Trajectory | None] = {}  # the least recently used first
        self._flown: dict[tuple[Ship, ...], Ensemble] = {}

    def unflown(self, ensembles: Iterable[Ensemble]) -> list[FlightPlan]:
        return [plan for each in ensembles for plan in flight_plans(each) if plan not in self._flights]

    def add(self, plan: FlightPlan, trajectory: Trajectory | None) -> None:
        self._flights[plan] = trajectory

    def take(self, ensembles: Sequence[Ensemble], flights: Iterable[Trajectory]) -> None:
        """Verified flights from elsewhere, in the order of the ships, in place of any that it has."""
        plans = [plan for each in ensembles for plan in flight_plans(each)]
        self._flights.update(zip(plans, flights, strict=True))
        for each in ensembles:
            self._flown.pop(each.ships, None)

    def judge(self, ensembles: Iterable[Ensemble]) -> dict[tuple[Ship, ...], Ensemble | None]:
        """For those whose flights are all in: the ensemble with its flown ore, or None if it failed."""
        judged = {each.ships: self._as_flown(each) for each in ensembles if not self.unflown([each])}
        self._flown.update({ships: flown for ships, flown in judged.items() if flown})
        return judged

    def flown(self) -> list[Ensemble]:
        """The ensembles that are ready to be published."""
        return list(self._flown.values())

    def trajectories(self, ensembles: Iterable[Ensemble]) -> list[Trajectory]:
        """Of the ships that flew."""
        flights = (self._flights[plan] for ensemble in ensembles for plan in flight_plans(ensemble))
        return [flight for flight in flights if flight]

    def tidy(self, in_use: Iterable[Ensemble]) -> None:
        """Forgets the flights that have gone unused the longest, once there are too many."""
        for ensemble in in_use:
            for plan in flight_plans(ensemble):
                if plan in self._flights:
                    self._flights[plan] = self._flights.pop(plan)
        if len(self._flights) > _MAX_FLIGHTS:
            self._flights = dict(list(self._flights.items())[-_MAX_FLIGHTS:])
            self._flown = {ships: each for ships, each in self._flown.items() if not self.unflown([each])}

    def keep_only(self, ensembles: Iterable[Ensemble]) -> None:
        self._flown = {each.ships: self._flown[each.ships] for each in ensembles if each.ships in self._flown}
        self._flights = {plan: self._flights[plan] for each in self.flown() for plan in flight_plans(each)}

    def _as_flown(self, ensemble: Ensemble) -> Ensemble | None:
        if ensemble.ships in self._flown:
            return self._flown[ensemble.ships]
        trajectories = self.trajectories([ensemble])
        if len(trajectories) < len(ensemble.ships):
            return None
        verdict = judge_fleet(trajectories, [], self._catalogue, self._rules)
        # The fleet rule is for the selection to keep: other ensembles may carry a light one.
        if any(fault.rule is not Rule.FLEET_SIZE for fault in verdict.faults):
            return None
        return replace(ensemble, mass_kg=verdict.mass_kg, score=verdict.score)
