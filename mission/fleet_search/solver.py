"""The one way into the fleet search. See docs/fleet-search.md."""

import itertools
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
from .schedule import Plan, Result, Scheduler
from .scored_fleet import ScoredFleet
from .settings import METHOD
from .sizing import Forecast
from .state import SearchState

_PRICE_GAIN = 8.0  # on the last fleet's spare propellant, as a share of the launch mass


class Deadline(NamedTuple):
    """On the meter's clock."""

    end_s: float  # that the search plans for
    cut_off_s: float = math.inf  # at which it cuts any step short, and drops even a first fleet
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
        that is a fleet of other searches, and it has little hope of beating it.
        """
        self._given, self._rules, self._parameters = candidates, candidates.rules, parameters or Parameters()
        self.state = state or SearchState(Relaxed.untouched(candidates.rows, self._rules, self._parameters))
        self._team, self._meter = team or Team(), meter or WorkMeter()
        self._refine = refine or RefineSettings()
        self._result, self._may_give_up = _result_of(first_fleet or Fleet()), may_give_up
        self._population = Population(self._team, self._rules, self._parameters, self._meter)
        self._scheduler = Scheduler(
            self.state.history, self._population.islands, self._rules, self._parameters
        )
        self._flight_start_s = 0.0
        self.state.history.gave_up |= not self.candidates.can_be_mined()

    @property
    def candidates(self) -> Candidates:
        """Those that the relaxation has left, and that routes refer to."""
        return replace(self._given, rows=self.state.relaxed.rows)

    def step(self, deadline: Deadline, seed: Sequence[int]) -> Step | None:
        """None when there is no more to do. If it gives a fleet, `note_publication` must follow."""
        state, now_s = self.state, self._now_s()
        left_s = deadline.end_s - now_s
        self._scheduler.slowdown = self._team.everyone.broadcast(self._meter.slowdown())
        if now_s >= deadline.cut_off_s or state.history.gave_up:
            return None
        if state.finished:
            return self._conclude(state.finished, deadline.cut_off_s)
        if not self._is_relaxed():
            self._relax_a_level(left_s, deadline.cut_off_s)
            return Step(f"{len(state.relaxed.rows):,} candidates left")
        if not state.cooling:
            if not (plan := self._next_plan(left_s)):
                return None
            self._start(plan, now_s)
        piece = self._advance(now_s, deadline, seed)
        if state.cooling and not state.cooling.first_progress:
            ships = self._corrected_size(piece, deadline.end_s - self._now_s())
            state.cooling = replace(state.cooling, ships=ships)
        bound = self.bound(state.finished) if state.finished and piece.cooling.is_bounded else None
        state.bound, appraisal = bound or state.bound, piece.appraisal
        mean_kg = appraisal.mass_kg + state.evidence.bias_kg
        estimate = f"{appraisal.ships} ships at an estimated {mean_kg:.1f} kg"
        return Step(f"{estimate} each, {appraisal.unpaired_visits} visits unpaired", bound=bound)

    def note_publication(self, published: Fleet) -> None:
        """The result, now that the last step's fleet has been offered for it."""
        self._result = _result_of(published)
        self.state.history.flight_s = (self._now_s() - self._flight_start_s) / self._scheduler.slowdown

    def relax(self) -> Relaxed:
        """All levels that are left, with no haste."""
        while not self._is_relaxed():
            self._relax_a_level(math.inf, math.inf)
        return self.state.relaxed

    def cool(self, plan: Plan, seed: int, step_s: float = Deadline(0.0).step_s) -> ScoredFleet:
        """One cooling or reheat, at a fixed size."""
        self.relax()
        self._start(plan, self._now_s())
        self.state.finished, steps, rank = None, itertools.count(1), self._team.everyone.rank
        while not self.state.finished:
            self._advance(self._now_s(), Deadline(math.inf, step_s=step_s), (seed, rank, next(steps)))
        return self.state.finished

    def repaired(self, scored: ScoredFleet, cut_off_s: float = math.inf) -> Fleet:
        """Its ships on exact legs, without the visits that are unpaired or cannot be flown.

        It leaves time to publish them by `cut_off_s`. For that it skips first refinements, or else raises
        `TimeoutError`.
        """
        catalogue, rules, everyone = self._given.catalogue, self._rules, self._team.everyone
        priced = replace(catalogue, bonus=ore_worth(catalogue))
        launch_kg, costs, meter = self.state.relaxed.reference.launch_kg, self._parameters.costs, self._meter

        def refined(job: RepairJob) -> RepairResult:
            result = work_on(job, priced, rules, self._refine, launch_kg)
            meter.charge(costs.refining_ship_s)
            return result

        def work(jobs: list[RepairJob]) -> list[RepairResult]:
            is_final = jobs[0].final
            ship_s = costs.publishing_ship_s + (0 if is_final else costs.refining_ship_s)
            later_s = scored.ships * (ship_s / everyone.size + costs.writing_ship_s) + costs.saving_s
            own = everyone.share_out(
                jobs, refined, lambda: meter.elapsed_s() + meter.slowdown() * later_s < cut_off_s
            )
            results = everyone.allreduce(own, lambda some, others: some | others)
            if is_final and len(results) < len(jobs):
                raise TimeoutError
            return [results.get(index, RepairResult(job.ship)) for index, job in enumerate(jobs)]

        groups = linked_groups(repair(scored.routing.itineraries(self.candidates), work, rules))
        return Fleet(tuple(full_ensemble(group, METHOD, catalogue, rules) for group in groups))

    def bound(self, scored: ScoredFleet) -> Bound | None:
        """On the graphs of this fleet."""
        relaxed, active = self.state.relaxed, scored.routing.active
        relaxers, bound = self._team.relaxers, None
        graphs = self._population.graphs.of(self.candidates.part(active), relaxed.reference)
        if relaxers and relaxers.holders:
            unknowns = relaxed.unknowns[:, active]
            bound = dual_bound(scored, graphs, unknowns, relaxed.reference, relaxers.holders, self._meter)
        return self._team.everyone.broadcast(bound)

    def _now_s(self) -> float:
        return self._team.everyone.broadcast(self._meter.elapsed_s())

    def _is_relaxed(self) -> bool:
        return self.state.relaxed.levels >= len(self._parameters.relaxation.levels)

    def _relax_a_level(self, left_s: float, cut_off_s: float) -> None:
        """For no more ships than there is time for, and with fewer candidates in proportion."""
        relaxed, relaxers = self.state.relaxed, self._team.relaxers
        max_ships = int(min(self._scheduler.timely_ships(left_s, 0.0), self._rules.max_ships))
        if relaxed.levels and max_ships < relaxed.ships:
            relaxed = relaxed.for_ships(max_ships, self._parameters.relaxation.min_kept)
        if relaxers:
            whole = replace(self._given, rules=replace(self._rules, max_ships=max_ships))
            relaxed = relax(relaxed, whole, self._parameters, relaxers, self._meter, left_s, cut_off_s)
        self.state.relaxed = self._team.everyone.broadcast(relaxed)
        self.state.history.gave_up = not self.state.relaxed.ships

    def _next_plan(self, left_s: float) -> Plan | None:
        relaxed, history = self.state.relaxed, self.state.history
        flow = Forecast(relaxed.ships, relaxed.reference.cargo_kg, 0.0)
        if self._may_give_up and self._scheduler.is_outdone(self._result, flow, left_s):
            history.gave_up = True
            return None
        visits = history.best.routing.visits if history.best else relaxed.reference.visits
        return self._scheduler.next_plan(left_s, flow, self._result, self._room(visits))

    def _room(self, visits: float) -> float:
        return self._scheduler.sizing.room(len(self.state.relaxed.rows), visits)

    def _start(self, plan: Plan, now_s: float) -> None:
        """A reheat goes on from the best fleet. Others start afresh: a melted fleet keeps its faults."""
        state, best, reference = self.state, self.state.history.best, self.state.relaxed.reference
        if best and plan.first_progress:
            routing = best.routing
        else:
            if best:
                reference = reference.balanced(state.last_spare_kg, _PRICE_GAIN, self._rules)
            reference, state.evidence = state.evidence.applied_to(reference)
            state.relaxed = replace(state.relaxed, reference=reference)
            routing = Routing.empty(multipliers_kg(state.relaxed.unknowns), reference.deploy_day, self._rules)
        state.cooling = self._population.start(routing, reference, plan, state.history.cooling_s, now_s)

    def _advance(self, now_s: float, deadline: Deadline, seed: Sequence[int]) -> Slice:
        state = self.state
        assert state.cooling is not None
        usable_s = self._scheduler.usable_s(deadline.end_s - now_s, state.cooling.ships)
        cooling = replace(state.cooling, end_s=min(state.cooling.end_s, now_s + usable_s))
        piece, evidence = self._population.advance(
            cooling,
            self.candidates,
            state.relaxed.reference,
            max(cooling.end_s - now_s, 0.0),
            deadline.step_s,
            self._scheduler.slowdown,
            seed,
        )
        state.cooling, state.evidence = piece.cooling, state.evidence + evidence
        if piece.cooling.progress >= 1:
            state.finished = ScoredFleet(piece.cooling.routing, cooling.ships, piece.mass_kg, piece.merit_kg)
            state.cooling, state.last_spare_kg = None, piece.appraisal.spare_kg
        return piece

    def _corrected_size(self, piece: Slice, left_s: float) -> int:
        cooling, appraisal, own = piece.cooling, piece.appraisal, self._parameters.cooling
        forecast = self.state.forecast(cooling.ships, piece.mass_kg, self._parameters.sizing)
        # The samples still to come will settle a part of its variance. So will the pairing of the visits,
        # whose cost is uncertain by as much as it is.
        sampled = max(cooling.progress - own.sampling_progress, 0) / (1 - own.sampling_progress)
        pairing_kg = appraisal.mass_kg - appraisal.paired(own.pairing_kg).mass_kg
        return self._scheduler.corrected_size(
            replace(forecast, error_kg=math.hypot(math.sqrt(1 - sampled) * forecast.error_kg, pairing_kg)),
            math.hypot(math.sqrt(sampled) * forecast.error_kg, self.state.knock_on_kg),
            cooling.progress,
            left_s,
            self._result,
            self._room(cooling.routing.visits),
        )

    def _conclude(self, planned: ScoredFleet, cut_off_s: float) -> Step | None:
        """If time runs out, the fleet stays in the state, for a run that is extended."""
        ships, state, fleet = planned.ships, self.state, None
        forecast = state.forecast(ships, planned.mass_kg, self._parameters.sizing)
        gain_kg = forecast.mean_kg - planned.mass_kg
        scored = replace(planned, mass_kg=forecast.mean_kg, value_kg=planned.value_kg + gain_kg)
        doubt_kg = math.hypot(forecast.error_kg, state.knock_on_kg)
        if self._scheduler.deserves_flight(scored, doubt_kg, self._result):
            self._flight_start_s = self._now_s()
            try:
                fleet = self.repaired(planned, cut_off_s)
            except TimeoutError:
                return None
            sampled_kg = planned.mass_kg + state.evidence.bias_kg
            state.history.note_flight(ships * planned.mass_kg, ships * sampled_kg, fleet.mass_kg)
            flown = _result_of(fleet)
            scored = replace(planned, mass_kg=flown.mass_kg / ships, value_kg=flown.value_kg / ships)
        self._scheduler.record(scored)
        state.finished = None
        return Step(f"{ships} ships at {'' if fleet else 'an estimated '}{scored.mass_kg:.1f} kg each", fleet)


def _result_of(fleet: Fleet) -> Result:
    cooperates = any(each.method == METHOD or len(each.ships) > 1 for each in fleet.ensembles)
    return Result(fleet.mass_kg, sum(map(value_kg, fleet.ensembles)), fleet.ships if cooperates else 0)
