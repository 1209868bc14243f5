"""P1, P2 and P3, in both transcriptions."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from test_earth_legs import catalogue_of

from orefleet.mission.databases.build import build_tables, paper_goals, solve_for_searches, starts_for
from orefleet.mission.databases.epoch_nlp import DirectLeg, EpochProblem, Trial, solve_epochs
from orefleet.mission.databases.flyby_legs import FlybySettings
from orefleet.mission.databases.goals import Cause, Goal, ProblemSettings, edge_and_sense
from orefleet.mission.databases.nlp import check_solver
from orefleet.mission.databases.problems import solve_problems
from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.databases.sims_flanagan import SimsFlanaganProblem
from orefleet.mission.errors import InputError
from orefleet.mission.flight.fly import fly_ship
from orefleet.mission.flight.legs import solve_leg
from orefleet.mission.problem.bodies import EARTH, LAUNCH
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ship
from orefleet.mission.verify.judge import verify

RULES, SETTINGS = Rules(), DatabaseSettings(flybys=FlybySettings(planets=()))
LOW, HIGH = [64328, 2.2, 0, 0, 0, 0, 0], [64328, 3.0, 0.15, 8, 360, 360, 360]
BELT = catalogue_of(np.random.default_rng(5).uniform(LOW, HIGH, (8, 7)))
ROWS = np.arange(len(BELT))
#: The first is out of phase for a return from day 650. The second is well phased for the first launch.
PHASED = catalogue_of([[64328, 2.7, 0.05, 5, 0, 0, anomaly] for anomaly in (300, 180)])
GOALS = {
    1: Goal(1, 2500.0, 3000.0, 900.0, 2500.0),
    2: Goal(2, 750.0, 3000.0, 750.0, 500.0),
    3: Goal(3, 700.0, 1200.0, 700.0, 500.0),
}


def solved(goal, rows=ROWS, belt=BELT, **changes):
    starts = starts_for(rows, paper_goals(goal.outbound, RULES, SETTINGS), belt, RULES)
    return solve_problems(rows, [goal], starts, belt, RULES, ProblemSettings(**changes))[0]


def days_of(leg, goal):
    edge_mjd, sense = edge_and_sense(goal.outbound, RULES)
    return sense * (np.array([leg["earth_mjd"], leg["asteroid_mjd"]]) - edge_mjd)


def exact_leg(row, days, goal, segments=48):
    edge_mjd, sense = edge_and_sense(goal.outbound, RULES)
    ends = *(EARTH, int(BELT.ids[row]))[::sense], *(edge_mjd + sense * np.array(days))[::sense]
    return solve_leg(*ends, goal.start_mass_kg, BELT, RULES, segments)


def best_of_a_grid_kg(row, asteroid_days, goal):
    legs = (
        exact_leg(row, (day, last), goal) for last in asteroid_days for day in np.arange(0, last - 280, 9.0)
    )
    return max((leg.final_mass_kg for leg in legs if leg and leg.feasible), default=0.0)


@pytest.mark.parametrize("problem", [2, 3])
def test_no_leg_of_a_grid_is_heavier_than_the_answer(problem):
    goal = GOALS[problem]
    masses_kg = {leg["row"]: leg["final_mass_kg"] for leg in solved(goal)}
    assert len(masses_kg) >= 4
    for row in ROWS:
        assert best_of_a_grid_kg(row, goal.limit - np.array([0, 80]), goal) <= masses_kg.get(row, 0) + 3


def test_no_leg_of_a_grid_arrives_sooner_with_the_mass_floor():
    goal = GOALS[1]
    legs = solved(goal)
    assert len(legs) >= 3
    for leg in legs:
        assert leg["final_mass_kg"] >= goal.limit
        assert best_of_a_grid_kg(leg["row"], days_of(leg, goal)[1] - np.array([4, 60]), goal) < goal.limit


def test_the_tables_hold_legal_answers_of_which_none_dominates_another():
    tables = build_tables(ROWS, BELT, RULES, SETTINGS)
    assert tables.counts()["return_asteroids"] == len(BELT)
    for legs, sense in ((tables.departures, 1), (tables.returns, -1)):
        legs = legs[legs["problem"] > 0]
        same_row = np.diff(legs["row"]) == 0
        assert same_row.any()
        assert (sense * np.diff(legs["final_mass_kg"])[same_row] > 0).all()
        for leg in legs:
            goal = GOALS[leg["problem"]]
            flown = exact_leg(leg["row"], days := days_of(leg, goal), goal, segments=96)
            assert 0 <= days[0] < days[1] <= {1: 900, 2: 750, 3: 800}[goal.problem]
            assert flown.feasible
            if flown.final_mass_kg < 0.7 * goal.start_mass_kg:  # a dive, which `solve_leg` leaves smoothed
                model = DirectLeg(goal.outbound, RULES)
                model.restart(BELT.orbits[leg["row"]], goal.start_mass_kg, 96)
                flown = model(days.tolist())
            assert -1 < flown.final_mass_kg - leg["final_mass_kg"] < 8


def test_searches_get_no_return_from_a_lighter_ship():
    tables, screen = (build(ROWS, BELT, RULES, SETTINGS) for build in (build_tables, build_databases))
    usable = tables.for_searches(SETTINGS.least_mass_ratio)
    assert set(tables.returns["start_mass_kg"]) == {1200, 1480}
    assert np.array_equal(usable.returns.legs, screen.returns.legs)
    assert set(usable.departures.legs["problem"]) == {0, 1, 2}
    answers, _ = solve_for_searches(ROWS, screen.returns, BELT, RULES, SETTINGS)
    assert set(answers[["problem", "start_mass_kg"]].tolist()) == {(3, 1480)}


@pytest.mark.parametrize("problem", GOALS)
@pytest.mark.parametrize("changes", [{"solver": "ipopt"}, {"transcription": "sims-flanagan"}], ids=str)
def test_the_other_solver_and_the_other_transcription_agree(pykep, problem, changes, capfd):
    goal = GOALS[problem]
    ours = solved(goal)[:1]
    others = solved(goal, ours["row"], **changes)
    assert others["final_mass_kg"] == pytest.approx(ours["final_mass_kg"], abs=5)
    if problem == 1:
        assert others["asteroid_mjd"] == pytest.approx(ours["asteroid_mjd"], abs=5)
    assert capfd.readouterr().out == ""  # stdout is for --json


def test_a_return_that_dives_at_the_sun_is_as_heavy_as_by_sims_flanagan(pykep):
    goal = Goal(3, 650.0, 1200.0, 650.0, 500.0)
    (ours,), (other,) = (
        solved(goal, ROWS[:1], PHASED, transcription=way) for way in ("epochs", "sims-flanagan")
    )
    assert ours["final_mass_kg"] == pytest.approx(other["final_mass_kg"], abs=2)
    assert ours["final_mass_kg"] < 0.7 * goal.start_mass_kg


def test_a_ship_flies_such_a_dive_with_the_mass_that_is_listed():
    rules, home_mjd, leave_mjd = Rules(launch_mass_kg=1350.0), RULES.end_mjd - 110, RULES.end_mjd - 650
    ship = Ship((LAUNCH, 1, 1, EARTH), (64430.0, 65000.0, leave_mjd, home_mjd))
    trajectory = fly_ship(ship, {}, PHASED, rules)
    assert verify([trajectory], PHASED, rules).valid
    *_, leaving, home = (item for item in trajectory if hasattr(item, "body"))
    model = DirectLeg(False, rules)
    model.restart(PHASED.orbits[0], leaving.after[-1], 48)
    assert home.before[-1] == pytest.approx(model([110.0, 650.0]).final_mass_kg, abs=0.5)
    smoothed = solve_leg(1, EARTH, leave_mjd, home_mjd, leaving.after[-1], PHASED, rules, 48)
    assert home.before[-1] > smoothed.final_mass_kg + 3


def test_an_earliest_arrival_uses_all_the_thrust():
    (leg,) = solved(Goal(1, 2300.0, 3000.0, 900.0, 2300.0), ROWS[1:2], PHASED)
    flown, sooner = (
        solve_leg(EARTH, 2, leg["earth_mjd"], leg["asteroid_mjd"] - days, 3000.0, PHASED, RULES, 48)
        for days in (0.0, 0.5)
    )
    assert leg["final_mass_kg"] > 2310
    assert flown.feasible
    assert not sooner.feasible


def assert_gradient(problem, x, step, **tolerances):
    gradient = np.reshape(problem.gradient(x), (-1, len(x)))
    assert np.abs(gradient[::2]).max() > 3 * tolerances["abs"]
    for column, move in enumerate(step * np.eye(len(x))):
        difference = np.subtract(problem.fitness(x + move), problem.fitness(x - move)) / (2 * step)
        assert gradient[::2, column] == pytest.approx(difference[::2], **tolerances)
        if isinstance(
            problem, SimsFlanaganProblem
        ):  # a thrust ratio's slope is exact only at the thrust limit
            assert gradient[:, column] == pytest.approx(difference, **tolerances)


@pytest.mark.parametrize("problem", GOALS)
def test_gradients_match_finite_differences(pykep, problem):
    goal = GOALS[problem]._replace(last_day=1000.0)
    leg = solved(GOALS[problem])[0]
    days, orbit = days_of(leg, goal) + 25, BELT.orbits[leg["row"]]
    model = DirectLeg(goal.outbound, RULES)
    model.restart(orbit, goal.start_mass_kg, 64)
    assert_gradient(EpochProblem(model, days, goal), np.zeros(2), 0.1, rel=0.1, abs=0.5)
    full = SimsFlanaganProblem(orbit, days, exact_leg(leg["row"], days, goal, 12), goal, RULES)
    assert_gradient(full, full.start, 1e-4, rel=1e-4, abs=1e-6)


def bowl(days):
    """Heaviest when launched on day 100, and heavier the later it arrives."""
    mass_kg = 2000 + days[1] / 2 - (days[0] - 100) ** 2 / 100
    return Trial(mass_kg, 0.5, True, [(100 - days[0]) / 50, 0.5], [0.0, 0.0])


def test_a_known_optimum_is_found():
    heaviest = solve_epochs(bowl, (130.0, 700.0), GOALS[2], ProblemSettings())
    earliest = solve_epochs(bowl, (130.0, 700.0), Goal(1, 2300.0, 3000.0, 900.0, 2300.0), ProblemSettings())
    assert (heaviest.cause, earliest.cause) == (None, None)
    assert heaviest.days == pytest.approx((100, 750), abs=1)
    assert earliest.days == pytest.approx((100, 600), abs=1)


def test_a_flat_mass_floor_is_reached_without_a_margin():
    def ramp(days):
        return Trial(2230 + days[1] / 10, 0.5, True, [0.0, 0.1], [0.0, 0.0])

    answer = solve_epochs(ramp, (100.0, 720.0), Goal(1, 2300.0, 3000.0, 900.0, 2300.0), ProblemSettings())
    assert 700 <= answer.days[1] < 700.5


def test_each_failure_has_its_cause_and_none_raises(monkeypatch):
    def breaks(days):
        return bowl(days) if days == [130.0, 700.0] else 1 / 0

    def cause(model, goal=GOALS[2]):
        answer = solve_epochs(model, (130.0, 700.0), goal, ProblemSettings())
        return answer.cause, bool(answer.days)

    assert cause(lambda days: None) == (Cause.NO_LEG, False)
    assert cause(bowl, GOALS[1]) == (Cause.INFEASIBLE, False)
    assert cause(breaks) == (Cause.SOLVER_ERROR, True)
    monkeypatch.setattr(EpochProblem, "effort", EpochProblem.effort._replace(max_evaluations=2))
    assert cause(bowl) == (Cause.EVALUATION_LIMIT, True)


def test_a_hopeless_goal_is_recorded():
    problems = ProblemSettings(mass_floors_kg=(2999.0,), deadlines_days=(), return_windows_days=(30.0,))
    tables = build_tables(ROWS[:1], BELT, RULES, replace(SETTINGS, problems=problems))
    assert tables.failures.tolist() == [(0, 1, 2999, 0, Cause.NO_START), (0, 3, 30, 0, Cause.NO_START)]
    assert not any(tables.counts().values())


def test_snopt_says_what_is_missing(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="set snopt_library"):
        ProblemSettings(solver="snopt")
    settings = ProblemSettings(solver="snopt", snopt_library=str(tmp_path / "libsnopt7_c.so"))
    with pytest.raises(InputError, match=r"libsnopt7_c\.so: no such file"):
        check_solver(settings)
    (tmp_path / "libsnopt7_c.so").touch()
    monkeypatch.setitem(sys.modules, "pygmo_plugins_nonfree", None)
    with pytest.raises(InputError, match="needs the package pygmo_plugins_nonfree"):
        check_solver(settings)
