"""The default transcription: a small NLP over epochs, around exact legs that solve their own thrust.

The constraints are the legs' thrust ratio and the final mass. The gradients are the legs' own, from their
multipliers. Variables and objective are scaled to a curvature near 1, where quasi-Newton matrices start.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.leg.workspace import Accuracy
from ...kernels.status import OK
from ..flight.legs import PLANNING_ACCURACY, LegBatch, is_flyable, segments_for
from ..problem.bodies import EARTH, PLANETS
from ..problem.rules import Rules
from .goals import (
    EARLIEST_ARRIVAL,
    TIE_BREAK_KG_PER_DAY,
    Answer,
    Cause,
    Goal,
    ProblemSettings,
    edge_and_sense,
)
from .nlp import Effort, GoalProblem, Numbers

NLP_ACCURACY = Accuracy(step_rad=0.12, tolerance=1e-6, smoothing=0.01)

_PLANET_UNIT_DAYS, _ASTEROID_UNIT_DAYS = 6.0, 12.0
_REACH_UNITS = 16.0  # from the start
_MASS_UNIT_SHARE = 1 / 3000  # of the start mass: a kg at launch
_THRUST_RATIO_UNIT = 0.002
# Solvers approach a constraint from outside, so both aims lie within the true limits.
_THRUST_RATIO_AIM = 0.998
_MASS_MARGIN_KG = 0.5
# Of `is_flyable`'s margin, which a ship needs since its masses are uncertain.
_THRUST_RATIO_ALLOWANCE = 0.0007
_EDGE_THRUST_RATIO = 0.99  # above this, it is the thrust that keeps P1 from arriving sooner
_FLAT_KG_PER_DAY = 0.25  # below this, the margin on the mass costs days
_EDGE_STEP_DAYS, _EDGE_TOLERANCE_DAYS, _EDGE_TRIALS = 0.4, 0.11, 10
_COLD_TOLERANCE_KG = 0.5
_SUN_MARGIN = 4 / 3  # a leg comes closer between its nodes
_FAILED = 1e4  # every value where a leg has no solution


class Trial(NamedTuple):
    """Exact legs at some days. Gradients are over each of those days."""

    final_mass_kg: float
    thrust_ratio: float
    flyable: bool
    mass_gradients: Sequence[float]
    thrust_ratio_gradients: Sequence[float]


#: From days, the Earth's first and the asteroid's last. None where the legs have no solution.
Model = Callable[[list[float]], Trial | None]


def solve_epochs(model: Model, start_days: Sequence[float], goal: Goal, settings: ProblemSettings) -> Answer:
    """The model's first call is at the start, moved if need be to within the goal's days."""
    problem = EpochProblem(model, start_days, goal)
    start = [0.0] * len(start_days)
    problem.visit(start)
    if not problem.trial:
        return Answer(cause=Cause.NO_LEG)
    answer = problem.solve(start, settings)
    if not (answer.days and (last := problem.trial)) or answer.cause == Cause.SOLVER_ERROR:
        return answer
    margins_cost_days = last.thrust_ratio > _EDGE_THRUST_RATIO or last.mass_gradients[-1] < _FLAT_KG_PER_DAY
    if goal.problem == EARLIEST_ARRIVAL and goal.to_the_edge and margins_cost_days:
        return _at_the_edge(model, problem.days, goal, answer)
    return answer


def _at_the_edge(model: Model, days: Sequence[float], goal: Goal, best: Answer) -> Answer:
    """Bisects for the earliest legal arrival, from the solver's last days.

    Solvers need their margins: they approach from outside, and stall at the kink that the thrust ratio has at
    1.
    """
    *others, day = days
    early, late, step_days = -math.inf, math.inf, _EDGE_STEP_DAYS
    for _ in range(_EDGE_TRIALS):
        trial = model([*others, day])
        if trial and trial.flyable and goal.is_met_by(day, trial.final_mass_kg):
            late = day
            if day < best.days[-1]:
                best = best._replace(days=(*others, day), final_mass_kg=trial.final_mass_kg)
        else:
            early = day
        if min(late, best.days[-1]) - early < _EDGE_TOLERANCE_DAYS:
            break
        day = min(max((early + late) / 2, day - step_days), day + step_days)
        step_days *= 2
    return best


class EpochProblem(GoalProblem):
    effort = Effort(max_evaluations=40, objective_tolerance=0.01, constraint_tolerance=0.1, min_step=0.02)

    def __init__(self, model: Model, start_days: Sequence[float], goal: Goal) -> None:
        super().__init__(goal)
        self.trial: Trial | None = None
        self._model = model
        self.days = self._start_days = [self._within_limits(day) for day in start_days]
        self._units = [*[_PLANET_UNIT_DAYS] * (len(start_days) - 1), _ASTEROID_UNIT_DAYS]
        self._per_kg = 1 / (_MASS_UNIT_SHARE * goal.start_mass_kg)
        # The objective is linear in the asteroid's day and in the final mass.
        self._day_weight, self._mass_weight = TIE_BREAK_KG_PER_DAY * self._per_kg, -self._per_kg
        if goal.problem == EARLIEST_ARRIVAL:
            self._day_weight, self._mass_weight = 1.0, 0.0

    def _within_limits(self, day: float) -> float:
        return min(max(day, 0.0), self.goal.last_day)

    def get_bounds(self) -> tuple[Numbers, Numbers]:
        scales = list(zip(self._start_days, self._units, strict=True))
        return (
            [max(-day / unit, -_REACH_UNITS) for day, unit in scales],
            [min((self.goal.last_day - day) / unit, _REACH_UNITS) for day, unit in scales],
        )

    def get_nic(self) -> int:
        return 2

    def evaluate(self, x: list[float]) -> tuple[Numbers, Answer | None]:
        moves = zip(self._start_days, self._units, x, strict=True)
        self.days = days = [self._within_limits(day + unit * step) for day, unit, step in moves]
        self.trial = trial = self._model(days)
        if trial is None:
            return (_FAILED, _FAILED, _FAILED), None
        mass_kg, goal = trial.final_mass_kg, self.goal
        values = (
            self._day_weight * days[-1] + self._mass_weight * (mass_kg - goal.start_mass_kg),
            (trial.thrust_ratio - _THRUST_RATIO_AIM) / _THRUST_RATIO_UNIT,
            (goal.min_mass_kg + _MASS_MARGIN_KG - mass_kg) * self._per_kg,
        )
        return values, Answer(tuple(days), mass_kg) if trial.flyable else None

    def last_gradient(self) -> Numbers:
        trial, units = self.trial, self._units
        if trial is None:
            return [0.0] * (3 * len(units))
        by_mass = [unit * gradient for unit, gradient in zip(units, trial.mass_gradients, strict=True)]
        objective = [self._mass_weight * gradient for gradient in by_mass]
        objective[-1] += self._day_weight * units[-1]
        thrust_ratio = [
            unit * gradient / _THRUST_RATIO_UNIT
            for unit, gradient in zip(units, trial.thrust_ratio_gradients, strict=True)
        ]
        return objective + thrust_ratio + [-self._per_kg * gradient for gradient in by_mass]


class DirectLeg:
    """The model of one leg between the Earth and an asteroid. It stays warm from one call to the next."""

    def __init__(self, outbound: bool, rules: Rules) -> None:
        self.batch = LegBatch(1, rules)
        self.edge_mjd, self.sense = edge_and_sense(outbound, rules)
        self._chosen = np.zeros(1, np.int64)
        self._min_node_au = _SUN_MARGIN * rules.min_sun_distance_au
        self._task, self._work = self.batch.tasks[0], self.batch.workspaces[0]
        free_end = "departure_excess_speed" if outbound else "arrival_excess_speed"
        self._task[free_end] = self.batch.craft.departure_excess_speed

    def restart(self, orbit: Floats, start_mass_kg: float, segments: int) -> None:
        """The next call starts cold, as a ship's flight does."""
        task = self._task
        task["origin_orbit"], task["target_orbit"] = (PLANETS[EARTH].orbit, orbit)[:: self.sense]
        task["added_mass_kg"] = start_mass_kg
        self._work["segments"], self._work["warm"] = segments, False

    def __call__(self, days: list[float], accuracy: Accuracy = NLP_ACCURACY) -> Trial | None:
        task, sense = self._task, self.sense
        task["depart_mjd"], task["arrive_mjd"] = [self.edge_mjd + sense * day for day in days[::sense]]
        self._work["smoothing"] = accuracy.smoothing  # a restless leg leaves more, which costs mass
        self.batch.solve(self._chosen, accuracy)
        if sense < 0:
            self.batch.sharpen(0, accuracy)
        if task["status"] != OK:
            return None
        mass_kg, thrust_ratio = float(task["final_mass_kg"]), float(task["thrust_ratio"])
        per_delta_v = -sense * mass_kg / self.batch.craft.exhaust_speed
        return Trial(
            mass_kg,
            thrust_ratio,
            bool(is_flyable(thrust_ratio - _THRUST_RATIO_ALLOWANCE, task["peak_primer"]))
            and self._clears_the_sun(),
            [per_delta_v * gradient for gradient in task["delta_v_gradients"].tolist()[:2][::sense]],
            [sense * gradient for gradient in task["thrust_ratio_gradients"].tolist()[:2][::sense]],
        )

    def _clears_the_sun(self) -> bool:
        positions = self._work["nodes"][:3, : self._work["segments"]]
        return bool((positions * positions).sum(axis=0).min() > self._min_node_au**2)


def solve_direct(
    leg: DirectLeg, orbit: Floats, start_days: Sequence[float], goal: Goal, settings: ProblemSettings
) -> Answer:
    """Warm starts can drift to a leg that a ship's cold start would not find. Then all starts are cold."""

    def restart(days: Sequence[float]) -> None:
        leg.restart(orbit, goal.start_mass_kg, segments_for(days[-1] - days[0]))

    def from_cold(days: list[float]) -> Trial | None:
        restart(days)
        return leg(days, PLANNING_ACCURACY)

    restart(start_days)
    answer = solve_epochs(leg, start_days, goal, settings)
    if not answer.days:
        return answer
    check = from_cold(list(answer.days))
    if check and check.flyable and check.final_mass_kg > answer.final_mass_kg - _COLD_TOLERANCE_KG:
        return answer
    return solve_epochs(from_cold, start_days, goal, settings)
