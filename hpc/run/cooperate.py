"""The stage in which the ranks design one cooperating fleet. See docs/fleet-search.md."""

from dataclasses import replace

import numpy as np

from ...io.inputs.config import Config
from ...kernels.arrays import Ints
from ...mission.databases.tables import Databases
from ...mission.fleet_search.bound import dual_bound
from ...mission.fleet_search.candidates import Candidates
from ...mission.fleet_search.population import Population, useful_island_size
from ...mission.fleet_search.processes import Island
from ...mission.fleet_search.relaxation import Relaxed, affordable_asteroids, relax
from ...mission.fleet_search.repair import RepairJob, RepairResult, repair, work_on
from ...mission.fleet_search.scored_fleet import ScoredFleet
from ...mission.fleet_search.settings import METHOD, Tuning
from ...mission.fleet_search.state import SearchState
from ...mission.problem.ships import full_ensemble, linked_groups
from ...mission.problem.worth import ore_worth, value_kg
from ...mission.selection.fleet import Fleet, greedy_fleet
from ..mpi.communicator import Communicator
from .databases import Wanted
from .fleets import Fleets
from .islands import cooling_islands, first_island
from .publish import publish_if_better
from .steps import Steps

_REPAIR_S = 0.055  # nominal, for a ship
_RANKING_S = (2e-6, 7e-6)  # nominal, for an asteroid: on every rank, and shared out
_TUNING = Tuning()


def wanted_asteroids(steps: Steps, ranked: Ints, catalogue_size: int, config: Config) -> Wanted:
    """What the databases are to hold. The ranking's work counts towards their first step."""
    if not steps.schedule.screened_chunks:
        steps.clock.charge(catalogue_size * (_RANKING_S[0] + _RANKING_S[1] / steps.comm.size))
    return Wanted(ranked, _candidate_count(steps.comm, steps.end_s, config))


def _candidate_count(comm: Communicator, seconds: float, config: Config) -> int:
    """How many of the most promising asteroids the first island can relax in a search of this length."""
    island_ranks = len(comm.layout.groups(config.cooperate.island_ranks)[0])
    return min(affordable_asteroids(seconds, island_ranks, config.rules), config.cooperate.max_asteroids)


def first_state(steps: Steps, ranked: Ints, config: Config) -> SearchState:
    count = _candidate_count(steps.comm, steps.comm.broadcast(steps.stage_left_s()), config)
    return SearchState(Relaxed.untouched(ranked[:count], config.rules))


def cooperate(
    steps: Steps, fleets: Fleets, databases: Databases, state: SearchState, config: Config, may_give_up: bool
) -> str:
    """With `may_give_up`, it ends early if self-sufficient ships do better."""
    whole = Candidates(np.arange(len(fleets.catalogue)), fleets.catalogue, fleets.rules, databases)
    if not replace(whole, rows=state.relaxed.rows).can_be_mined():
        state.schedule.gave_up = True
        return "too few asteroids can be reached"
    max_ranks = config.cooperate.island_ranks
    with (
        first_island(steps.comm, max_ranks) as relaxers,
        cooling_islands(steps.comm, min(max_ranks, useful_island_size(fleets.rules))) as islands,
    ):
        population = Population(whole, _TUNING, steps.comm, steps.clock, islands)
        stage = _Stage(steps, fleets, whole, state, config, relaxers, population)
        while stage.step(may_give_up):
            steps.end_step()
    return "self-sufficient ships do better" if state.schedule.gave_up and may_give_up else fleets.status()


class _Stage:
    def __init__(
        self,
        steps: Steps,
        fleets: Fleets,
        whole: Candidates,
        state: SearchState,
        config: Config,
        island: Island | None,
        population: Population,
    ) -> None:
        self._steps, self._fleets, self._whole, self._state = steps, fleets, whole, state
        self._island, self._population = island, population
        self._priced_catalogue = replace(whole.catalogue, bonus=ore_worth(whole.catalogue))
        self._refine_settings = config.search.refine

    def step(self, may_give_up: bool) -> bool:
        """False when there is no more to do."""
        steps, state = self._steps, self._state
        now_s, left_s = steps.comm.broadcast((steps.clock.elapsed_s(), steps.stage_left_s()))
        if state.finished:
            self._conclude(state.finished, left_s)
        elif now_s >= steps.end_s or state.schedule.gave_up:
            return False
        elif not state.relaxed.finished:
            self._relax(left_s)
        elif state.cooling or self._start_cooling(now_s, left_s, may_give_up):
            self._cool(now_s, left_s)
        else:
            return False
        return True

    def _relax(self, left_s: float) -> None:
        relaxed = self._state.relaxed
        self._report(f"ranking {len(relaxed.rows):,} asteroids")
        if self._island:
            relaxed = relax(relaxed, self._whole, _TUNING, self._island, self._steps.clock, left_s)
        self._state.relaxed = self._steps.comm.broadcast(relaxed)
        self._state.schedule.gave_up = not self._state.relaxed.ships

    def _start_cooling(self, now_s: float, left_s: float, may_give_up: bool) -> bool:
        state, published, ranks = self._state, self._fleets.published, self._steps.comm.size
        population, schedule, rules = self._population, state.schedule, self._whole.rules
        is_ours = any(each.method == METHOD for each in published.ensembles)
        plan = schedule.next_plan(
            left_s,
            state.relaxed.ships,
            is_ours * published.ships,
            population.room_ships(state),
            ranks,
            rules,
            population.speed,
            population.copies,
        )
        if (
            may_give_up
            and not is_ours
            and schedule.is_outdone(sum(map(value_kg, published.ensembles)), rules)
        ):
            schedule.gave_up = True
        elif plan:
            population.start(state, plan, now_s)
        return state.cooling is not None

    def _cool(self, now_s: float, left_s: float) -> None:
        steps, state = self._steps, self._state
        assert state.cooling is not None
        end_s = min(state.cooling.end_s, now_s + left_s)  # the limit may have been cut
        cooling = state.cooling = replace(state.cooling, end_s=end_s)
        piece = self._population.advance(state, now_s, steps.step_s, steps.seed)
        appraisal = piece.appraisal
        mean_kg = appraisal.mass_kg + state.evidence.bias_kg
        unpaired = f"{appraisal.unpaired_visits} visits unpaired"
        self._report(f"{appraisal.ships} ships at an estimated {mean_kg:.1f} kg each, {unpaired}")
        if state.finished and cooling.is_bounded:
            self._bound(state.finished)

    def _bound(self, scored: ScoredFleet) -> None:
        steps, state, bound = self._steps, self._state, None
        reference, routing = state.relaxed.reference, scored.routing
        graphs = self._population.graphs_for(routing, self._population.candidates(state), reference)
        if self._island and self._island.holders:
            unknowns = state.relaxed.unknowns[:, routing.active]
            bound = dual_bound(
                scored, graphs, unknowns, reference, _TUNING, self._island.holders, steps.clock
            )
        if bound := steps.comm.broadcast(bound):
            state.bound = bound
            self._fleets.store.note_bound(bound)
            steps.progress.say(
                f"dual bound on the last graphs: {bound.mean_kg:.1f} kg a ship for {bound.ships} ships, "
                f"{bound.gap_kg:.1f} kg above the fleet"
            )

    def _conclude(self, scored: ScoredFleet, left_s: float) -> None:
        steps, schedule, published = self._steps, self._state.schedule, self._fleets.published
        if schedule.deserves_flight(
            scored, sum(map(value_kg, published.ensembles)), left_s, self._whole.rules
        ):
            start_s = steps.clock.elapsed_s()
            fleet = self._repair_and_publish(scored)
            schedule.flight_s = steps.comm.broadcast(steps.clock.elapsed_s() - start_s)
            value = sum(map(value_kg, fleet.ensembles))
            scored = replace(scored, mass_kg=fleet.mass_kg / scored.ships, value_kg=value / scored.ships)
        schedule.record(scored)
        self._state.finished = None

    def _repair_and_publish(self, scored: ScoredFleet) -> Fleet:
        fleets = self._fleets
        ships = scored.routing.itineraries(self._population.candidates(self._state))
        groups = linked_groups(repair(ships, self._work_on_all, fleets.rules))
        ensembles = [full_ensemble(group, METHOD, fleets.catalogue, fleets.rules) for group in groups]
        fleets.pool.add(ensembles)
        fleets.selected = greedy_fleet(
            fleets.pool, fleets.rules, fleets.pool.as_revised(fleets.selected.ensembles)
        )
        publish_if_better(self._steps, fleets)
        return Fleet(tuple(ensembles))

    def _work_on_all(self, jobs: list[RepairJob]) -> list[RepairResult]:
        comm, rules, launch_kg = self._steps.comm, self._whole.rules, self._state.relaxed.reference.launch_kg
        own = comm.share_out(
            jobs, lambda job: work_on(job, self._priced_catalogue, rules, self._refine_settings, launch_kg)
        )
        self._steps.clock.charge(_REPAIR_S * -(-len(jobs) // comm.size))
        results = comm.allreduce(own, lambda some, others: some | others)
        return [results[index] for index in range(len(jobs))]

    def _report(self, status: str) -> None:
        verified = f"verified {self._fleets.published.mass_kg:,.0f} kg"
        self._steps.progress.update(self._steps.stage_share_done(), f"{verified}; {status}")
