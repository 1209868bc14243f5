"""P1, P2 and P3 by way of a planet: the NLP over epochs, around the exact pair of legs.

A fly-by's window is a narrow valley, and a solver's first steps would leave it for where the legs have no
solution. So the NLP is solved in rounds, each within a small box about the last one's answer.
"""

from collections.abc import Sequence

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.status import OK
from ..flight.flyby import LegPair
from ..flight.legs import is_flyable, segments_for, workspaces
from ..problem.rules import Rules
from .epoch_nlp import NLP_ACCURACY, EpochProblem, Model, Trial
from .goals import EARLIEST_ARRIVAL, Answer, Cause, Goal, ProblemSettings, edge_and_sense
from .nlp import Numbers

_THRUST_RATIO_MARGIN = 0.003  # closer to 1, a pair meets a limit on its primer that the solver does not see
_ROUNDS = 16
_ROUND_EVALUATIONS = 12
_FULL_REACH_UNITS = np.array([2.5, 2.5, 4.0])
_REACH_CUT, _MIN_REACH_SHARE = 0.3, 0.05  # after a round that gains nothing
_MIN_GAIN_DAYS, _MIN_GAIN_SHARE = 0.3, 1e-4  # of a round: in P1, and of the start mass otherwise
_MIN_RELIEF = 0.01  # of the thrust ratio, by a round that finds nothing legal


class FlybyModel:
    """The `epoch_nlp.Model` of the way between the Earth and one asteroid by one planet."""

    def __init__(
        self, planet: int, orbit: Floats, outbound: bool, start_mass_kg: float, rules: Rules
    ) -> None:
        self._edge_mjd, self._sense = edge_and_sense(outbound, rules)
        self._start_mass_kg, self._exhaust_speed = start_mass_kg, rules.engine.exhaust_speed
        self._workspaces = workspaces(2)
        self._pair = LegPair(self._workspaces, planet, orbit, outbound, rules)

    def restart(self, days: Sequence[float]) -> None:
        """The next call starts cold, as a ship's flight does."""
        self._workspaces["segments"] = [segments_for(each) for each in np.diff(days)][:: self._sense]
        self._workspaces["warm"] = False

    def __call__(self, days: list[float]) -> Trial | None:
        sense = self._sense
        epochs_mjd = np.array([self._edge_mjd + sense * day for day in days[::sense]])
        pair = self._pair.solve(epochs_mjd, self._start_mass_kg, NLP_ACCURACY)
        if pair.status != OK:
            return None
        per_delta_v = -sense * pair.final_mass_kg / self._exhaust_speed
        return Trial(
            pair.final_mass_kg,
            pair.thrust_ratio + _THRUST_RATIO_MARGIN,
            bool(is_flyable(pair.thrust_ratio + _THRUST_RATIO_MARGIN, pair.peak_primer)),
            [per_delta_v * gradient for gradient in pair.delta_v_gradients[:3][::sense]],
            [sense * gradient for gradient in pair.thrust_ratio_gradients[:3][::sense]],
        )


class _Round(EpochProblem):
    effort = EpochProblem.effort._replace(max_evaluations=_ROUND_EVALUATIONS)

    def __init__(self, model: Model, start_days: Sequence[float], goal: Goal, reach_share: float) -> None:
        super().__init__(self._noted, start_days, goal)
        self._legs, self._reach = model, reach_share * _FULL_REACH_UNITS
        self.easiest = np.inf, start_days  # the least thrust ratio seen, and where

    def _noted(self, days: list[float]) -> Trial | None:
        if (trial := self._legs(days)) and trial.thrust_ratio < self.easiest[0]:
            self.easiest = trial.thrust_ratio, days
        return trial

    def get_bounds(self) -> tuple[Numbers, Numbers]:
        lower, upper = super().get_bounds()
        return np.maximum(lower, -self._reach), np.minimum(upper, self._reach)


def solve_flyby(model: FlybyModel, days: Sequence[float], goal: Goal, settings: ProblemSettings) -> Answer:
    """From these days. Each round starts cold, since that is how a ship is flown."""
    best, best_cost, min_thrust_ratio, reach_share = Answer(cause=Cause.NO_LEG), np.inf, np.inf, 1.0
    min_gain = _MIN_GAIN_DAYS if goal.problem == EARLIEST_ARRIVAL else _MIN_GAIN_SHARE
    for _ in range(_ROUNDS):
        model.restart(days)
        problem, centre = _Round(model, days, goal, reach_share), [0.0] * len(days)
        problem.visit(centre)
        if not problem.trial:
            return best
        answer = problem.solve(centre, settings)
        if answer.cause == Cause.SOLVER_ERROR:
            return best._replace(cause=answer.cause)
        if not (answer.days or best.days):
            best, (thrust_ratio, days) = answer, problem.easiest
            if thrust_ratio > min_thrust_ratio - _MIN_RELIEF:
                return best
            min_thrust_ratio = thrust_ratio
            continue
        gain = best_cost - goal.cost(answer.days[-1], answer.final_mass_kg) if answer.days else 0.0
        if gain > 0:
            best, days = answer._replace(cause=None), answer.days
            best_cost = goal.cost(days[-1], answer.final_mass_kg)
        if gain < min_gain:
            reach_share *= _REACH_CUT
            if answer.cause is None or reach_share < _MIN_REACH_SHARE:
                return best
    return best._replace(cause=Cause.EVALUATION_LIMIT if best.days else Cause.INFEASIBLE)
