"""One round of refinement as a pygmo problem, solved by NLopt's SLSQP.

The variables are the durations of the hops and the epochs of the ways out and home; the longest hop takes up
the slack. In these the curvature is nearly diagonal, and they are scaled to bring it near 1, which is where
SLSQP's quasi-Newton matrix starts. A last variable buys propellant dearly, so that a ship that cannot close
its deficit still has an optimum.
"""

from dataclasses import dataclass

import numpy as np
import pygmo

from ...kernels.arrays import Floats
from .leg_chain import LegChain

_EARTH_UNIT_DAYS = 12.0
_FLYBY_UNIT_DAYS = 6.0  # at both of its planets
_UNITS_IN_A_HOP = 9.0
_LONGEST_UNIT_DAYS = 40.0
MAX_REACH_UNITS = 2.5

_DEFICIT_PRICE = 4.0  # kg of ore for a kg of propellant: dearer than leaving ore behind
_DEFICIT_FINE_KG = 0.2  # so that a ship with propellant to spare beats one a gram short
_SPARE_MARGIN_KG = 0.05
_MARGIN_DAYS = 1e-3
_THRUST_RATIO_LIMIT = 0.994
_THRUST_RATIO_SCALE = 10.0  # brings a thrust ratio's gradients near 1
_FAILED = 1e3  # every constraint's value where a leg has no solution
_MAX_FAILURES = 2
_CONSTRAINT_TOLERANCE = 0.01
_EDGE_SHARE = 0.1  # of the box: a point this close to its edge is held by it


class _Lost(Exception):
    """SLSQP has strayed to where legs have no solution, and so no gradients to lead it back."""


@dataclass(frozen=True, eq=False)
class Point:
    """One evaluation of the ship. Row 0 is the objective, row 1 the propellant; the rest are ≤ 0 too."""

    epochs_mjd: Floats
    spare_kg: float
    merit_kg: float  # ore, less the price of a deficit
    legal: bool  # apart from the propellant
    values: Floats
    gradients: Floats  # [row, variable], without the deficit

    @property
    def solved(self) -> bool:
        return bool(np.isfinite(self.spare_kg))


def _basis_days(epochs_mjd: Floats, first_visit: int, last_visit: int) -> tuple[Floats, int]:
    """How far a unit of each variable moves each epoch, as [epoch, variable]; and the leg that gives way."""
    events, days = len(epochs_mjd), np.diff(epochs_mjd)
    hop_days = days[first_visit:last_visit]
    longest = first_visit + (int(np.argmax(hop_days)) if len(hop_days) else -1)
    units = np.minimum(days / _UNITS_IN_A_HOP, _LONGEST_UNIT_DAYS)
    basis = _EARTH_UNIT_DAYS * np.eye(events)
    for planets in (range(first_visit), range(last_visit + 1, events)):
        if len(planets) > 1:
            basis[planets, planets] = _FLYBY_UNIT_DAYS
    for event in range(first_visit, longest + 1):
        basis[event : longest + 1, event] = units[event - 1] if event > first_visit else _EARTH_UNIT_DAYS
    for event in range(longest + 1, last_visit + 1):
        basis[longest + 1 : event + 1, event] = units[event] if event < last_visit else _EARTH_UNIT_DAYS
    return basis, longest


class RefinementProblem:
    """The ship within `reach` units of the given epochs. `worth` is the ore from a day's delay of each."""

    def __init__(
        self, chain: LegChain, worth: Floats, epochs_mjd: Floats, earliest_mjd: Floats, reach: float
    ) -> None:
        self._reach, self._failures = reach, 0
        self._chain, self._worth, self._centre_mjd = chain, worth, epochs_mjd
        self._basis, longest = _basis_days(epochs_mjd, chain.first_visit, chain.last_visit)
        self._floors, self._floor_days = self._linear_limits(earliest_mjd, longest)
        self._fixed_gradients = -np.vstack([worth, self._floors / _EARTH_UNIT_DAYS]) @ self._basis
        chain.restart(epochs_mjd)
        self._last_x = np.zeros(len(epochs_mjd))
        self.start = self._last = self._best = self._evaluate(self._last_x)

    def _linear_limits(self, earliest_mjd: Floats, longest: int) -> tuple[Floats, Floats]:
        """The rows A and the days b of A epochs ≥ b."""
        chain, rules = self._chain, self._chain.rules
        epoch, pinned = np.eye(len(earliest_mjd)), np.isfinite(earliest_mjd)
        mined_days = chain.others_mjd + rules.min_mining_days
        # Mining times that the box cannot bring down to the limit would only slow the solver.
        reach_days = self._reach * np.abs(chain.mining @ self._basis).sum(axis=1)
        brief = chain.collects & (chain.mining @ self._centre_mjd - reach_days < mined_days)
        rows = [epoch[0], -epoch[-1], epoch[longest + 1] - epoch[longest], chain.mining[brief], epoch[pinned]]
        floors = [rules.start_mjd, -rules.end_mjd, _EARTH_UNIT_DAYS, mined_days[brief], earliest_mjd[pinned]]
        return np.vstack(rows), np.hstack(floors)

    def _evaluate(self, x: Floats) -> Point:
        chain = self._chain
        epochs_mjd = self._centre_mjd + self._basis @ x
        spare_kg = chain.solve(epochs_mjd)
        ore_kg = float(self._worth @ epochs_mjd)
        room_days = self._floors @ epochs_mjd - self._floor_days
        values = np.concatenate(
            [
                [self._fixed_gradients[0] @ x, _SPARE_MARGIN_KG - spare_kg],
                _THRUST_RATIO_SCALE * (chain.legs.tasks["thrust_ratio"] - _THRUST_RATIO_LIMIT),
                (_MARGIN_DAYS - room_days) / _EARTH_UNIT_DAYS,
            ]
        )
        spare_gradients, thrust_ratio_gradients = chain.gradients()
        leg_gradients = (
            np.vstack([-spare_gradients, _THRUST_RATIO_SCALE * thrust_ratio_gradients]) @ self._basis
        )
        gradients = np.concatenate([self._fixed_gradients[:1], leg_gradients, self._fixed_gradients[1:]])
        legal = bool(chain.legs.flyable().all() and room_days.min() >= 0)
        merit_kg = ore_kg if spare_kg >= 0 else ore_kg + _DEFICIT_PRICE * spare_kg - _DEFICIT_FINE_KG
        return Point(epochs_mjd, spare_kg, merit_kg, legal, np.minimum(values, _FAILED), gradients)

    def _at(self, variables: Floats) -> Point:
        x = variables[:-1]
        if not np.array_equal(x, self._last_x):
            self._last_x, self._last = x.copy(), self._evaluate(x)
            self._best = max(self._best, self._last, key=_rank)
            self._failures += not self._last.solved
            if self._failures > _MAX_FAILURES:
                raise _Lost
        return self._last

    def optimise(self, max_evaluations: int, tolerance_kg: float) -> tuple[Point, bool]:
        """The best point seen, and whether SLSQP converged on it inside the box."""
        solver = pygmo.nlopt("slsqp")
        solver.maxeval, solver.ftol_abs, solver.xtol_rel = max_evaluations, tolerance_kg, 0.0
        problem = pygmo.problem(self)
        problem.c_tol = _CONSTRAINT_TOLERANCE
        population = pygmo.population(problem, seed=0)
        population.push_back(np.zeros(len(self._last_x) + 1))
        try:
            evaluations = pygmo.algorithm(solver).evolve(population).problem.get_fevals()
        except _Lost:
            return self._best, False
        inside = np.abs(self._last_x).max() < self._reach * (1 - _EDGE_SHARE)
        settled = self._best.merit_kg > self._worth @ self._last.epochs_mjd - 2 * _DEFICIT_FINE_KG
        return self._best, bool(inside and settled and evaluations < max_evaluations)

    # What pygmo asks of a problem.

    def __deepcopy__(self, memo: object) -> "RefinementProblem":
        """pygmo copies problems freely; the copies must share the warm starts and the best point."""
        return self

    def fitness(self, variables: Floats) -> Floats:
        values = self._at(variables).values.copy()
        values[:2] += _DEFICIT_PRICE * variables[-1], -variables[-1]
        return values

    def gradient(self, variables: Floats) -> Floats:
        gradients = self._at(variables).gradients
        by_deficit = np.zeros((len(gradients), 1))
        by_deficit[:2, 0] = _DEFICIT_PRICE, -1.0
        return np.hstack([gradients, by_deficit]).ravel()

    def get_bounds(self) -> tuple[Floats, Floats]:
        reach = np.full(len(self._last_x), self._reach)
        return np.append(-reach, 0.0), np.append(reach, self._chain.rules.launch_mass_kg)

    def get_nic(self) -> int:
        return len(self.start.values) - 1


def _rank(point: Point) -> tuple[bool, float]:
    """Legal points by merit, above the others by how little they break."""
    return point.legal, point.merit_kg if point.legal else -np.maximum(point.values[2:], 0).sum()
