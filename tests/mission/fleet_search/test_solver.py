"""The solver on its own schedule, as a run drives it."""

from dataclasses import replace

import pytest
from seeds import SEED
from small_candidates import cooled, relaxed, small_candidates

from orefleet.mission.fleet_search.parameters import Parameters
from orefleet.mission.fleet_search.processes import WorkMeter
from orefleet.mission.fleet_search.solver import Deadline, FleetSolver
from orefleet.mission.fleet_search.state import SearchState
from orefleet.mission.problem.ships import Ensemble, Ship
from orefleet.mission.selection.fleet import Fleet

pytestmark = pytest.mark.slow


def followed(work_s, rules=(), **options):
    """The solver after its last step, the time of that, and the fleets that it gave."""
    candidates, meter, fleets = small_candidates(), WorkMeter(), []
    state = SearchState(relaxed(candidates))
    candidates = replace(candidates, rules=replace(candidates.rules, **dict(rules, max_ships=6)))
    solver, steps = FleetSolver(candidates, meter=meter, state=state, **options), 0
    while step := solver.step(Deadline(work_s), (SEED, steps := steps + 1)):
        if step.fleet is not None:
            fleets.append(step.fleet)
            legal = [each for each in fleets if each.keeps_fleet_rule(candidates.rules)]
            solver.note_publication(max(legal, key=lambda each: each.score, default=Fleet()))
    return solver, meter.elapsed_s(), fleets


def rival(mass_kg):
    return Fleet((Ensemble((Ship((0, 1, 1, -3), (0.0,) * 4),), mass_kg, mass_kg, "anneal"),))


def test_it_gives_up_after_one_cooling_on_a_fleet_that_it_cannot_beat():
    solver, elapsed_s, fleets = followed(30.0, first_fleet=rival(10_000.0), may_give_up=True)
    assert (solver.state.history.gave_up, fleets) == (True, [])
    assert elapsed_s < 3


@pytest.mark.parametrize(("rival_kg", "may_give_up"), [(10_000.0, False), (2_000.0, True)])
def test_it_uses_its_time_if_it_must_or_if_it_can_win(rival_kg, may_give_up):
    solver, elapsed_s, fleets = followed(4.5, first_fleet=rival(rival_kg), may_give_up=may_give_up)
    assert not solver.state.history.gave_up
    assert 3 < elapsed_s < 5
    assert any(each.mass_kg > rival_kg for each in fleets) == may_give_up


def test_it_finds_the_size_that_the_fleet_rule_allows():
    rules = {"fleet_factor": 2.0, "fleet_exponent_per_kg": 0.001}  # 4 ships need 693 kg, and 5 need 916
    *_, fleets = followed(4.5, rules)
    assert {each.ships for each in fleets} == {4}
    assert max(each.mass_kg for each in fleets) > 4 * 693


def test_a_long_cooling_narrows_its_graphs_and_keeps_its_routes():
    changes = "cooling.min_asteroids=10 cooling.asteroids_per_visit=3 cooling.min_narrowing_s="
    wide, narrow = (
        cooled(small_candidates(), parameters=Parameters().changed(changes + seconds))
        for seconds in ("9", "0")
    )
    routing = narrow.state.finished.routing
    assert set(routing.active) < set(wide.state.finished.routing.active)
    assert routing.active_count < 0.5 * wide.state.finished.routing.active_count
    assert set(routing.assignment.routes["asteroid"][routing.assignment.visited()]) <= set(routing.active)
    assert narrow.repaired(narrow.state.finished).mass_kg > 0.93 * 6 * wide.state.finished.mass_kg


class TickingMeter(WorkMeter):
    """Time passes whenever it is asked for, as it does inside a long step."""

    def elapsed_s(self):
        self.charge(1.0)
        return super().elapsed_s()


def test_a_level_of_the_relaxation_is_given_up_at_the_cut_off():
    solver = FleetSolver(small_candidates(), meter=(meter := TickingMeter()))
    untouched = solver.state.relaxed
    solver.step(Deadline(5.0, cut_off_s=6.0), (SEED,))
    assert solver.state.relaxed is untouched
    assert solver.step(Deadline(5.0, cut_off_s=6.0), (SEED,)) is None
    assert meter.elapsed_s() < 16  # the level has over thirty spans


def test_a_repair_is_hurried_or_cut_short_and_the_cooled_fleet_is_kept_for_later():
    state = cooled(small_candidates()).state
    planned, meter = state.finished, WorkMeter()
    solver = FleetSolver(small_candidates(), meter=meter, state=state)
    assert solver.step(Deadline(0.9, 0.9), (SEED,)) is None
    assert (state.finished, meter.elapsed_s() < 0.3) == (planned, True)
    meter = WorkMeter()
    hurried = FleetSolver(small_candidates(), meter=meter, state=state).repaired(planned, 1.3)
    assert meter.elapsed_s() < 0.65  # two whole rounds take 0.66 s
    assert hurried.mass_kg > 0.9 * 6 * planned.mass_kg
