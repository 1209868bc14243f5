"""The small belt as candidates, and a short search on it. Both count work, and never time."""

import functools
from dataclasses import replace

import numpy as np
from small_belt import small_belt

from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.fleet_search.candidates import Candidates
from orefleet.mission.fleet_search.population import Population
from orefleet.mission.fleet_search.processes import ALONE, Island, WorkMeter
from orefleet.mission.fleet_search.relaxation import Relaxed, relax
from orefleet.mission.fleet_search.schedule import Plan
from orefleet.mission.fleet_search.settings import Tuning
from orefleet.mission.fleet_search.state import SearchState
from orefleet.mission.problem.rules import Rules


@functools.cache
def small_candidates():
    catalogue, rules = small_belt(800), Rules()
    rows = np.arange(len(catalogue))
    return Candidates(rows, catalogue, rules, build_databases(rows, catalogue, rules, DatabaseSettings()))


@functools.cache
def relaxed(candidates, ships=6):
    candidates = replace(candidates, rules=replace(candidates.rules, max_ships=ships))
    state = Relaxed.untouched(candidates.rows, candidates.rules)
    while not state.finished:
        state = relax(state, candidates, Tuning(), Island(), WorkMeter())
    return state


def cooled(
    candidates, ships=6, seed=0, work_s=1.0, processes=ALONE, state=None, first_progress=0.0, islands=()
):
    """The state after one cooling, and the candidates that its routes refer to."""
    meter, state, step = WorkMeter(), state or SearchState(relaxed(candidates, ships)), 0
    population = Population(candidates, Tuning(), processes, meter, islands)
    population.start(state, Plan(ships, first_progress, work_s + 0.3), 0.0)
    while state.cooling:
        now_s, step = processes.broadcast(meter.elapsed_s()), step + 1
        population.advance(state, now_s, work_s / 4, (seed, processes.rank, step), resizes=False)
    return state, population.candidates(state)


def planned_ships(state, candidates):
    return state.finished.routing.itineraries(candidates)
