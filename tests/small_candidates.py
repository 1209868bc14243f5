"""The small belt as candidates, and a short search on it. Both count work, and never time."""

import functools
from dataclasses import replace

import numpy as np
from seeds import SEED
from small_belt import small_belt

from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.fleet_search.candidates import Candidates
from orefleet.mission.fleet_search.schedule import Plan
from orefleet.mission.fleet_search.solver import FleetSolver
from orefleet.mission.fleet_search.state import SearchState
from orefleet.mission.problem.rules import Rules


@functools.cache
def small_candidates():
    catalogue, rules = small_belt(800), Rules()
    rows = np.arange(len(catalogue))
    return Candidates(rows, catalogue, rules, build_databases(rows, catalogue, rules, DatabaseSettings()))


@functools.cache
def relaxed(candidates, ships=6):
    return FleetSolver(replace(candidates, rules=replace(candidates.rules, max_ships=ships))).relax()


def cooled(candidates, ships=6, seed=0, work_s=1.0, state=None, first_progress=0.0, **options):
    """The solver after one cooling."""
    solver = FleetSolver(candidates, state=state or SearchState(relaxed(candidates, ships)), **options)
    solver.cool(Plan(ships, first_progress, work_s + 0.3), 100 * SEED + seed, step_s=work_s / 4)
    return solver


def planned_ships(solver):
    return solver.state.finished.routing.itineraries(solver.candidates)
