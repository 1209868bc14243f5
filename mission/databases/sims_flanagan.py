"""The paper's transcription: one NLP over the epochs, the excess velocity and every throttle.

The leg is pykep's, after Sims and Flanagan (1997): an impulse in the middle of each segment, flown from both
ends to a match point. A throttle is u = w |w|. The propellant, Σ |w|², is then smooth where the ship coasts.
"""

import sys
import types
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.orbits.ephemeris import orbit_state
from ...kernels.units import SPEED_UNIT_KMS, TIME_PER_DAY
from ..flight.legs import SolvedLeg, solve_leg
from ..problem.bodies import EARTH, PLANETS
from ..problem.catalogue import Catalogue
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

# The variables, and then the rows of the fitness.
_DAYS, _MASS, _EXCESS, _ROOTS = slice(0, 2), 2, slice(3, 6), slice(6, None)
_MISMATCH, _EXCESS_ROW, _FIRST_THROTTLE_ROW = slice(1, 8), 8, 9

# Units that bring the curvature near 1.
_UNIT_DAYS, _MASS_UNIT_SEGMENTS, _UNITS_IN_EXCESS_SPEED = 20.0, 10.0, 3.0
_DAY_WORTH_KG = 2.0  # in P1
_REACH_DAYS = np.array([96.0, 192.0])
_MIN_START_THROTTLE = 0.02  # no gradient would ever lift a throttle from 0
_TINY = 1e-12  # pykep divides by the size of each throttle


def load_pykep() -> Any:
    """pykep 3.0.1 lacks a data file that one submodule reads on import, and changes NumPy's print options."""
    sys.modules.setdefault("pykep.trajopt.gym", types.ModuleType("pykep.trajopt.gym"))
    with np.printoptions():
        import pykep
    return pykep


def solve_sims_flanagan(
    row: int,
    start_days: Sequence[float],
    goal: Goal,
    catalogue: Catalogue,
    rules: Rules,
    settings: ProblemSettings,
) -> Answer:
    problem = pose_sims_flanagan(row, start_days, goal, catalogue, rules, settings)
    return problem.answer(settings) if problem else Answer(cause=Cause.NO_LEG)


def pose_sims_flanagan(
    row: int,
    start_days: Sequence[float],
    goal: Goal,
    catalogue: Catalogue,
    rules: Rules,
    settings: ProblemSettings,
) -> "SimsFlanaganProblem | None":
    """The first guess of the throttles is the exact leg's at the start's days."""
    days = np.clip(start_days, 0.0, goal.last_day)
    edge_mjd, sense = edge_and_sense(goal.outbound, rules)
    origin, target = (EARTH, int(catalogue.ids[row]))[::sense]
    depart_mjd, arrive_mjd = edge_mjd + sense * days[::sense]
    segments = settings.sims_flanagan_segments
    guess = solve_leg(origin, target, depart_mjd, arrive_mjd, goal.start_mass_kg, catalogue, rules, segments)
    return SimsFlanaganProblem(catalogue.orbits[row], days, guess, goal, rules) if guess else None


class SimsFlanaganProblem(GoalProblem):
    effort = Effort(max_evaluations=400, objective_tolerance=1e-6, constraint_tolerance=3e-6, min_step=1e-5)

    def __init__(self, orbit: Floats, days: Floats, guess: SolvedLeg, goal: Goal, rules: Rules) -> None:
        super().__init__(goal)
        self._edge_mjd, self._sense = edge_and_sense(goal.outbound, rules)
        self._orbits, self._start_days = (PLANETS[EARTH].orbit, orbit), days
        self._segments = len(guess.thrust_n)
        self._leg = load_pykep().leg.sims_flanagan()
        self._leg.ms, self._leg.mu, self._leg.cut = goal.start_mass_kg, 1.0, 0.5
        self._leg.max_thrust, self._leg.veff = rules.engine.thrust, rules.engine.exhaust_speed

        segment_kg = rules.engine.flow_kg_per_day * (days[1] - days[0]) / self._segments
        self._mass_unit_kg = _MASS_UNIT_SEGMENTS * segment_kg
        self._speed_unit = rules.max_excess_speed / _UNITS_IN_EXCESS_SPEED
        self._mismatch_units = np.array([1.0] * 6 + [goal.start_mass_kg])
        self._objective = np.zeros(6 + 3 * self._segments)
        if goal.problem == EARLIEST_ARRIVAL:
            self._objective[1] = _DAY_WORTH_KG * _UNIT_DAYS
        else:
            self._objective[1] = TIE_BREAK_KG_PER_DAY * _UNIT_DAYS
            self._objective[_MASS] = -self._mass_unit_kg
        self._objective /= 2 * segment_kg
        self.start = self._x = np.clip(self._variables_of(guess, rules), *self.get_bounds())
        self._gradient: Floats | None = None

    def answer(self, settings: ProblemSettings) -> Answer:
        answer = self.solve(self.start, settings)
        if answer.cause == Cause.INFEASIBLE:
            answer = self._solve_on(settings)
        if answer.cause in (Cause.EVALUATION_LIMIT, Cause.INFEASIBLE):
            restored = self._restore(settings)
            return restored._replace(cause=Cause.EVALUATION_LIMIT) if restored.days else answer
        return answer

    def _restore(self, settings: ProblemSettings) -> Answer:
        """Closes the last point's mismatch, which stays open while a solver drifts along a flat optimum."""
        self._objective[:] = 0.0
        return self._solve_on(settings)

    def _solve_on(self, settings: ProblemSettings) -> Answer:
        """From the last point, with a fresh estimate of the curvature."""
        self.evaluations = 0
        # A point that differs from the last, whose stored values may hold another objective.
        return self.solve(np.clip(self._x * (1 - _TINY), *self.get_bounds()), settings)

    def _variables_of(self, guess: SolvedLeg, rules: Rules) -> Floats:
        at_earth = guess.first_state if self.goal.outbound else guess.last_state
        excess = at_earth[3:] / SPEED_UNIT_KMS - self._body_states(self._start_days)[0, 3:]
        throttles = guess.thrust_n / rules.thrust_n + _TINY
        sizes = np.linalg.norm(throttles, axis=1, keepdims=True)
        roots = throttles / sizes * np.sqrt(np.clip(sizes, _MIN_START_THROTTLE, 1.0))
        mass = guess.final_mass_kg / self._mass_unit_kg
        return np.concatenate([[0.0, 0.0, mass], excess / self._speed_unit, roots.ravel()])

    def _days(self, x: Floats) -> Floats:
        return np.clip(self._start_days + _UNIT_DAYS * x[_DAYS], 0.0, self.goal.last_day)

    def _body_states(self, days: Floats) -> Floats:
        """The Earth's and the asteroid's."""
        epochs_mjd = self._edge_mjd + self._sense * days
        return np.array([orbit_state(*pair) for pair in zip(self._orbits, epochs_mjd, strict=True)])

    def get_bounds(self) -> tuple[Floats, Floats]:
        goal, days = self.goal, self._start_days
        sizes = np.repeat([_UNITS_IN_EXCESS_SPEED, 1.0], [3, 3 * self._segments])
        earlier, later = np.minimum([days, goal.last_day - days], _REACH_DAYS) / _UNIT_DAYS
        # A hair above the floor, so that rounding cannot put the mass below it.
        least, most = np.array([goal.min_mass_kg * (1 + _TINY), goal.start_mass_kg]) / self._mass_unit_kg
        return np.concatenate([-earlier, [least], -sizes]), np.concatenate([later, [most], sizes])

    def get_nec(self) -> int:
        return len(self._mismatch_units)

    def get_nic(self) -> int:
        return 1 + self._segments

    def evaluate(self, x: list[float]) -> tuple[Numbers, Answer | None]:
        self._x, self._gradient, leg = np.array(x), None, self._leg
        days, excess, roots = self._days(self._x), self._x[_EXCESS], self._roots()
        states = self._body_states(days)
        states[0, 3:] += self._speed_unit * excess
        leg.rvs, leg.rvf = states[:: self._sense].reshape(2, 2, 3).tolist()
        leg.tof, leg.mf = (days[1] - days[0]) * TIME_PER_DAY, self._mass_unit_kg * x[_MASS]
        squares = (roots * roots).sum(axis=1)
        leg.throttles = (roots * np.sqrt(squares)[:, None]).ravel().tolist()
        mismatch = np.array(leg.compute_mismatch_constraints()) / self._mismatch_units
        limits = np.append(excess @ excess / _UNITS_IN_EXCESS_SPEED**2, squares) - 1
        legal = np.append(np.abs(mismatch), limits).max() <= self.effort.constraint_tolerance
        values = np.concatenate([[self._objective @ self._x], mismatch, limits])
        return values, Answer(tuple(days.tolist()), leg.mf) if legal else None

    def _roots(self) -> Floats:
        return self._x[_ROOTS].reshape(-1, 3) + _TINY

    def last_gradient(self) -> Floats:
        if self._gradient is None:
            segments, x = self._segments, self._x
            gradients = np.zeros((_FIRST_THROTTLE_ROW + segments, len(x)))
            gradients[0] = self._objective
            gradients[_MISMATCH] = self._mismatch_gradients() / self._mismatch_units[:, None]
            gradients[_EXCESS_ROW, _EXCESS] = 2 * x[_EXCESS] / _UNITS_IN_EXCESS_SPEED**2
            gradients[_FIRST_THROTTLE_ROW:, _ROOTS] = np.eye(segments).repeat(3, axis=1) * 2 * x[_ROOTS]
            self._gradient = gradients.ravel()
        return self._gradient

    def _mismatch_gradients(self) -> Floats:
        by_first, by_last, by_controls = self._leg.compute_mc_grad()
        by_earth, by_asteroid = (by_first, by_last)[:: self._sense]
        states = self._body_states(self._days(self._x))
        gravity = -states[:, :3] / np.linalg.norm(states[:, :3], axis=1, keepdims=True) ** 3
        earth_rate, asteroid_rate = self._sense * np.hstack([states[:, 3:], gravity])
        by_duration = by_controls[:, -1]
        by_days = np.column_stack(
            [by_earth[:, :6] @ earth_rate - by_duration, by_asteroid[:, :6] @ asteroid_rate + by_duration]
        )
        roots = self._roots()
        sizes = np.linalg.norm(roots, axis=1, keepdims=True)
        by_throttles = by_controls[:, :-1].reshape(-1, self._segments, 3)
        by_roots = by_throttles * sizes + (by_throttles * roots).sum(axis=2, keepdims=True) * roots / sizes
        return np.column_stack(
            [
                by_days * _UNIT_DAYS * TIME_PER_DAY,
                by_last[:, 6] * self._mass_unit_kg,
                by_earth[:, 3:6] * self._speed_unit,
                by_roots.reshape(len(by_roots), -1),
            ]
        )
