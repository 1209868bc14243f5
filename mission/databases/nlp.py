"""What the transcriptions of the Earth legs share: the form of a pygmo problem, and the choice of solver."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import pygmo

from ...kernels.arrays import Floats
from ..errors import InputError
from .goals import IPOPT, SIMS_FLANAGAN, SLSQP, Answer, Cause, Goal, ProblemSettings

Numbers = Sequence[float] | Floats


class Effort(NamedTuple):
    """When a solver stops. The units are the problem's own."""

    max_evaluations: int
    objective_tolerance: float
    constraint_tolerance: float
    min_step: float  # in every variable


_TRIAL_EFFORT = Effort(max_evaluations=10, objective_tolerance=1.0, constraint_tolerance=1.0, min_step=0.0)


class _Stop(Exception):
    """Ends a solve from inside an evaluation."""


class GoalProblem(ABC):
    """A pygmo problem for one goal. It keeps the best legal point that the solver has tried."""

    effort: Effort

    def __init__(self, goal: Goal) -> None:
        self.goal, self.evaluations = goal, 0
        self._best, self._best_cost = Answer(), math.inf
        self._last_x: list[float] = []
        self._legal_xs: list[list[float]] = []  # the best, and the last if it is legal
        self._last_values: Numbers = ()
        self._min_step = 0.0

    @abstractmethod
    def get_bounds(self) -> tuple[Numbers, Numbers]: ...

    @abstractmethod
    def evaluate(self, x: list[float]) -> tuple[Numbers, Answer | None]:
        """pygmo's fitness, and the leg if it can be flown."""

    @abstractmethod
    def last_gradient(self) -> Numbers:
        """pygmo's dense gradient, at the point evaluated last."""

    def solve(self, start: Numbers, settings: ProblemSettings) -> Answer:
        """Never raises: what went wrong is the answer's cause."""
        # SLSQP's line search wastes ten evaluations on gradients that are slightly off. Only its steps are
        # known to be short at the end alone.
        self._min_step = self.effort.min_step if settings.solver == SLSQP else 0.0
        cause = None
        try:
            problem = pygmo.problem(self)
            problem.c_tol = self.effort.constraint_tolerance
            population = pygmo.population(problem, seed=0)
            population.push_back(start)
            _algorithm(settings, self.effort).evolve(population)
        except _Stop:
            if self.evaluations >= self.effort.max_evaluations:
                cause = Cause.EVALUATION_LIMIT
        except Exception:
            return self._best._replace(cause=Cause.SOLVER_ERROR)
        return self._best._replace(cause=cause if self._best.days else Cause.INFEASIBLE)

    def visit(self, x: list[float]) -> None:
        """Evaluates, unless this is the last point: pagmo asks for each up to four times."""
        if x == self._last_x:
            return
        if self.evaluations >= self.effort.max_evaluations or self._has_settled(x):
            raise _Stop
        self.evaluations += 1
        self._last_values, leg = self.evaluate(x)
        self._last_x = x
        del self._legal_xs[1:]
        if leg and self.goal.is_met_by(leg.days[-1], leg.final_mass_kg):
            cost = self.goal.cost(leg.days[-1], leg.final_mass_kg)
            if cost < self._best_cost:
                self._best, self._best_cost, self._legal_xs = leg, cost, []
            self._legal_xs.append(x)

    def _has_settled(self, x: list[float]) -> bool:
        return any(math.dist(x, legal) < self._min_step for legal in self._legal_xs)

    # The rest of what pygmo asks of a problem.

    def __deepcopy__(self, memo: object) -> "GoalProblem":
        """pygmo copies problems freely; the copies must share the warm start and the best point."""
        return self

    def fitness(self, x: Floats) -> Numbers:
        self.visit(x.tolist())
        return self._last_values

    def gradient(self, x: Floats) -> Numbers:
        self.visit(x.tolist())
        return self.last_gradient()


def check_solver(settings: ProblemSettings) -> None:
    """Refuses a solver that cannot run here, since every solve would then be counted as a failure."""
    if settings.transcription == SIMS_FLANAGAN and not find_spec("pykep"):
        raise InputError(f"databases.problems.transcription: {SIMS_FLANAGAN} needs the package pykep")
    if settings.solver in (SLSQP, IPOPT):
        if not hasattr(pygmo, "nlopt" if settings.solver == SLSQP else "ipopt"):
            raise InputError(f"databases.problems.solver: this build of pygmo has no {settings.solver}")
        return
    place = f"databases.problems.snopt_library: {settings.snopt_library}"
    if not Path(settings.snopt_library).is_file():
        raise InputError(f"{place}: no such file; SNOPT needs your own libsnopt7_c")
    try:
        _algorithm(settings, _TRIAL_EFFORT).evolve(pygmo.population(pygmo.rosenbrock(2), 1, seed=0))
    except (ImportError, TypeError) as error:
        cause = "SNOPT needs the package pygmo_plugins_nonfree, in a build that matches your pygmo"
        raise InputError(f"databases.problems.solver: {cause}") from error
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{place}: cannot be loaded as SNOPT 7's C interface") from error


@functools.cache
def _algorithm(settings: ProblemSettings, effort: Effort) -> Any:
    if settings.solver == SLSQP:
        solver = pygmo.nlopt("slsqp")
        solver.ftol_abs, solver.xtol_rel = effort.objective_tolerance, 0.0
        solver.maxeval = 2 * effort.max_evaluations  # NLopt also counts repeats, which we do not
    elif settings.solver == IPOPT:
        solver = _ipopt(effort)
    else:
        import pygmo_plugins_nonfree  # type: ignore[import-not-found, import-untyped, unused-ignore]

        solver = pygmo_plugins_nonfree.snopt7(False, settings.snopt_library, settings.snopt_minor_version)
        solver.set_integer_option("Major iterations limit", effort.max_evaluations)
        solver.set_numeric_option("Major optimality tolerance", effort.objective_tolerance)
    return pygmo.algorithm(solver)


def _ipopt(effort: Effort) -> Any:
    """Set for a start that is close to the optimum and often on a bound, and for inexact gradients."""
    solver = pygmo.ipopt()
    solver.set_string_options({"sb": "yes", "mu_strategy": "monotone", "nlp_scaling_method": "none"})
    solver.set_integer_options({"max_iter": effort.max_evaluations, "acceptable_iter": 3})
    solver.set_numeric_options(
        {
            "tol": effort.objective_tolerance,
            "mu_init": effort.objective_tolerance,
            "bound_relax_factor": 0.0,
            "acceptable_tol": 1.0,
            "acceptable_obj_change_tol": effort.objective_tolerance,
            "acceptable_constr_viol_tol": effort.constraint_tolerance,
        }
    )
    return solver
