"""The one way into the fleet search. See docs/fleet-search.md."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..flight.refine import RefineSettings
from ..problem.ships import full_ensemble, linked_groups
from ..problem.worth import ore_worth, value_kg
from ..selection.fleet import Fleet
from .bound import Bound, dual_bound
from .candidates import Candidates
from .cooling import Slice
from .parameters import Parameters
from .population import Population
from .processes import Meter, Team, WorkMeter
from .relaxation import Relaxed, multipliers_kg, relax
from .repair import RepairJob, RepairResult, repair, work_on
from .routing import Routing
from .schedule import Plan
from .scored_fleet import ScoredFleet, affordable_ships, room_ships
from .settings import METHOD
from .state import SearchState

_RESIZING = (0.12, 0.85)  # the progress at which the fleet's size is reconsidered
_FORECAST_ERROR, _MIN_FORECAST_ERROR = 0.012, 0.004  # of a ship's ore: at the start of a cooling, and later
_FIRST_DOUBTS = 1.5  # standard errors of the bias
_PRICE_GAIN = 8.0
_SPARE_SHARE = -0.004  # of the launch mass; refinement recovers about this much


class Deadline(NamedTuple):
    """On the meter's clock."""

    end_s: float  # that the search plans for
    cut_off_s: float = math.inf  # from which it drops even a first fleet that is still being cooled
    step_s: float = 3.2  # the longest slice of a cooling


class Step(NamedTuple):
    status: str
    fleet: Fleet | None = None  # of refined ships, each of which can be flown; it may miss the fleet rule
    bound: Bound | None = None  # if this step found one


class FleetSolver:
    """Designs one cooperating fleet in steps, between which `state` can be saved. Methods are collective.

    `step` follows the schedule. `relax`, `cool` and `repaired` do one part of it, for a measurement.
    """

    def __init__(
        self,
        candidates: Candidates,
        parameters: Parameters | None = None,
        team: Team | None = None,
        meter: Meter | None = None,
        *,
        state: SearchState | None = None,
        first_fleet: Fleet | None = None,
        may_give_up: bool = False,
        refine: RefineSettings | None = None,
    ) -> None:
        """It goes on from `state`, or else starts among the candidates. By default it counts work, alone.

        `first_fleet` is the result so far, which it plans to beat. With `may_give_up`, it ends early if
        that is a fleet of other searches, and its own first one is worse.
        """
        self.state = state or SearchState(Relaxed.untouched(candidates.rows, candidates.rules))
        self._given, self._rules, self._parameters = candidates, candidates.rules, parameters or Parameters()
        self._team, self._meter, self._refine = (
            team or Team(),
            meter or WorkMeter(),
            refine or RefineSettings(),
        )
        self._published, self._may_give_up = first_fleet or Fleet(), may_give_up
        self._population = Population(self._team, self._parameters, self._meter)
        self._flight_start_s = 0.0
        self.state.schedule.gave_up |= not self.candidates.can_be_mined()

    @property
    def candidates(self) -> Candidates:
        """Those that the relaxation has left, and that routes refer to."""
        return replace(self._given, rows=self.state.relaxed.rows)

    def step(self, deadline: Deadline, seed: Sequence[int]) -> Step | None:
        """None when there is no more to do. If it gives a fleet, `note_publication` must follow."""
        state, now_s = self.state, self._now_s()
        left_s = deadline.end_s - now_s
        if state.finished:
            return self._conclude(state.finished, left_s)
        if now_s >= deadline.cut_off_s or state.schedule.gave_up:
            return None
        if not self._is_relaxed():
            self._relax_a_level(left_s)
            return Step(f"{len(state.relaxed.rows):,} candidates left")
        if not state.cooling:
            if not (plan := self._next_plan(left_s)):
                return None
            self._start(plan, now_s)
        piece = self._advance(now_s, deadline, seed)
        if state.cooling and not state.cooling.first_progress:
            state.cooling = replace(state.cooling, ships=self._size(piece))
        bound = self.bound(state.finished) if state.finished and piece.cooling.is_bounded else None
        state.bound, appraisal = bound or state.bound, piece.appraisal
        estimate = (
            f"{appraisal.ships} ships at an estimated {appraisal.mass_kg + state.evidence.bias_kg:.1f} kg"
        )
        return Step(f"{estimate} each, {appraisal.unpaired_visits} visits unpaired", bound=bound)

    def note_publication(self, published: Fleet) -> None:
        """The result, now that the last step's fleet has been offered for it."""
        self._published = published
        self.state.schedule.flight_s = self._team.everyone.broadcast(
            self._meter.elapsed_s() - self._flight_start_s
        )

    def relax(self) -> Relaxed:
        """All levels that are left, with no haste."""
        while not self._is_relaxed():
            self._relax_a_level(math.inf)
        return self.state.relaxed

    def cool(self, plan: Plan, seed: int, step_s: float = Deadline(0.0).step_s) -> ScoredFleet:
        """One cooling or reheat, at a fixed size."""
        self.relax()
        self._start(plan, self._now_s())
        self.state.finished, steps = None, 0
        while not self.state.finished:
            steps += 1
            self._advance(
                self._now_s(), Deadline(math.inf, step_s=step_s), (seed, self._team.everyone.rank, steps)
            )
        return self.state.finished

    def repaired(self, scored: ScoredFleet) -> Fleet:
        """Its ships on exact legs, without the visits that are unpaired or cannot be flown."""
        catalogue, rules, everyone = self._given.catalogue, self._rules, self._team.everyone
        priced, launch_kg = (
            replace(catalogue, bonus=ore_worth(catalogue)),
            self.state.relaxed.reference.launch_kg,
        )

        def work(jobs: list[RepairJob]) -> list[RepairResult]:
            own = everyone.share_out(jobs, lambda job: work_on(job, priced, rules, self._refine, launch_kg))
            self._meter.charge(self._parameters.costs.refining_ship_s * math.ceil(len(jobs) / everyone.size))
            results = everyone.allreduce(own, lambda some, others: some | others)
            return [results[index] for index in range(len(jobs))]

        groups = linked_groups(repair(scored.routing.itineraries(self.candidates), work, rules))
        return Fleet(tuple(full_ensemble(group, METHOD, catalogue, rules) for group in groups))

    def bound(self, scored: ScoredFleet) -> Bound | None:
        """On the graphs of this fleet."""
        relaxed, active, relaxers, bound = (
            self.state.relaxed,
            scored.routing.active,
            self._team.relaxers,
            None,
        )
        graphs = self._population.graphs.of(self.candidates.part(active), relaxed.reference)
        if relaxers and relaxers.holders:
            unknowns = relaxed.unknowns[:, active]
            bound = dual_bound(scored, graphs, unknowns, relaxed.reference, relaxers.holders, self._meter)
        return self._team.everyone.broadcast(bound)

    def _now_s(self) -> float:
        return self._team.everyone.broadcast(self._meter.elapsed_s())

    def _is_relaxed(self) -> bool:
        return self.state.relaxed.levels >= len(self._parameters.relaxation.levels)

    def _relax_a_level(self, left_s: float) -> None:
        relaxed = self.state.relaxed
        if self._team.relaxers:
            relaxed = relax(relaxed, self._given, self._parameters, self._team.relaxers, self._meter, left_s)
        self.state.relaxed = self._team.everyone.broadcast(relaxed)
        self.state.schedule.gave_up = not self.state.relaxed.ships

    def _next_plan(self, left_s: float) -> Plan | None:
        state, schedule, islands = self.state, self.state.schedule, self._population.islands
        is_ours = any(each.method == METHOD for each in self._published.ensembles)
        visits = schedule.best.routing.visits if schedule.best else state.relaxed.reference.visits
        plan = schedule.next_plan(
            left_s,
            state.relaxed.ships,
            is_ours * self._published.ships,
            room_ships(len(state.relaxed.rows), visits),
            islands.processes,
            self._rules,
            islands.speed,
            islands.copies,
        )
        if self._may_give_up and not is_ours and schedule.is_outdone(_value_kg(self._published), self._rules):
            schedule.gave_up = True
            return None
        return plan

    def _start(self, plan: Plan, now_s: float) -> None:
        """A reheat goes on from the best fleet. Others start afresh: a melted fleet keeps its faults."""
        state, best, reference = self.state, self.state.schedule.best, self.state.relaxed.reference
        if best and plan.first_progress:
            routing = best.routing
        else:
            if best:
                excess_kg = state.last_spare_kg - _SPARE_SHARE * reference.launch_kg
                reference = reference.balanced(excess_kg, _PRICE_GAIN, self._rules)
            else:
                reference = replace(reference, price=reference.price * self._parameters.routes.guide_share)
            reference, state.evidence = state.evidence.applied_to(reference)
            state.relaxed = replace(state.relaxed, reference=reference)
            routing = Routing.empty(multipliers_kg(state.relaxed.unknowns), reference.deploy_day, self._rules)
        state.cooling = self._population.start(routing, reference, plan, state.schedule.cooling_s, now_s)

    def _advance(self, now_s: float, deadline: Deadline, seed: Sequence[int]) -> Slice:
        state = self.state
        assert state.cooling is not None
        cooling = replace(
            state.cooling, end_s=min(state.cooling.end_s, deadline.end_s)
        )  # it may have been cut
        piece, evidence = self._population.advance(
            cooling,
            self.candidates,
            state.relaxed.reference,
            max(cooling.end_s - now_s, 0.0),
            deadline.step_s,
            seed,
        )
        state.cooling, state.evidence = piece.cooling, state.evidence + evidence
        bias_kg = state.evidence.bias_kg
        if not state.schedule.flight_s:  # the first fleet must be a sure one
            bias_kg -= _FIRST_DOUBTS * state.evidence.doubt_kg
        piece = replace(piece, mass_kg=piece.mass_kg + bias_kg, merit_kg=piece.merit_kg + bias_kg)
        if piece.cooling.progress >= 1:
            state.finished = ScoredFleet(piece.cooling.routing, cooling.ships, piece.mass_kg, piece.merit_kg)
            state.cooling, state.last_spare_kg = None, piece.appraisal.spare_kg
        return piece

    def _size(self, piece: Slice) -> int:
        """The nearest that the forecast does not rule out."""
        state, cooling, islands = self.state, piece.cooling, self._population.islands
        if not _RESIZING[0] < cooling.progress < _RESIZING[1]:
            return cooling.ships
        # An earlier fleet tells the size better than the forecast does, which then mends only gross errors.
        left = 1.0 if state.schedule.best else 1 - cooling.progress
        error = max(_FORECAST_ERROR * left, _MIN_FORECAST_ERROR)
        max_ships = state.schedule.max_ships(islands.processes, islands.speed)
        room = min(room_ships(len(state.relaxed.rows), cooling.routing.visits), max_ships)
        least, most = (
            affordable_ships(cooling.ships, piece.mass_kg * (1 + cooling.allowance + each), self._rules, room)
            for each in (-error, error)
        )
        return min(max(cooling.ships, least), most)

    def _conclude(self, scored: ScoredFleet, left_s: float) -> Step:
        schedule, fleet = self.state.schedule, None
        if schedule.deserves_flight(scored, _value_kg(self._published), left_s, self._rules):
            self._flight_start_s = self._meter.elapsed_s()
            fleet = self.repaired(scored)
            self.state.planned_kg += scored.ships * (scored.mass_kg - self.state.evidence.bias_kg)
            self.state.flown_kg += fleet.mass_kg
            scored = replace(
                scored, mass_kg=fleet.mass_kg / scored.ships, value_kg=_value_kg(fleet) / scored.ships
            )
        schedule.record(scored)
        self.state.finished = None
        return Step(
            f"{scored.ships} ships at {'' if fleet else 'an estimated '}{scored.mass_kg:.1f} kg each", fleet
        )


def _value_kg(fleet: Fleet) -> float:
    return sum(map(value_kg, fleet.ensembles))
