"""Bounds on a packing's score, from its linear relaxation.

Give each asteroid a price p ≥ 0, a kg a price λ ≥ 0 and a ship any price μ. A column's *profit* is its
score + λ mass − μ ships − the prices of its asteroids, with each removal made that pays. If N ships need
f(N) kg, no legal fleet scores more than

    Σ p + Σ max(0, profit) + max over N of (μ N − λ f(N)),

and one that holds a column of negative profit scores that much less (Lagrangian relaxation). This holds for
any prices, so the bounds do not rest on the LP being solved accurately, or to its end.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array, hstack

from ...kernels.arrays import Floats, Ints
from .ilp import Limits
from .packing import Packing

_ENTERING_COLUMNS = 300  # in each round
_MIN_PROFIT_SHARE = 1e-7  # of the best score; less is the LP's rounding
_MIN_USE = 1e-6
# The LP may buy missing ore and ships, so it is never infeasible. They cost this many times their worth.
_SHORTAGE_PENALTY = 1e3


@dataclass(frozen=True, eq=False)
class Relaxation:
    bound: float
    ceilings: Floats  # for each column, the bound on the fleets that hold it
    working: Ints  # the columns of the last LP
    used: Ints  # those that its solution holds a part of
    ships: float  # in that solution


@dataclass(frozen=True, eq=False)
class _Solution:
    asteroid_prices: Floats
    kg_price: float
    ship_price: float
    used: Ints
    ships: float


def relax(packing: Packing, sizes: range, working: Ints, cutoff: float, limits: Limits) -> Relaxation | None:
    """Sifting: the LP is solved over the working columns, which the most profitable others then join.

    Stops once the bound is down to `cutoff`. None if not even one LP was solved.
    """
    relaxation, bound, ceilings = None, math.inf, np.full(len(packing), np.inf)
    while limits.left_s() and (solution := _solve(packing, sizes, working, limits)):
        profits = _spread_profits(packing, solution)
        size_worth = solution.ship_price * np.array(sizes) - solution.kg_price * packing.needed_kg[sizes]
        dual = float(solution.asteroid_prices.sum() + np.maximum(profits, 0).sum() + size_worth.max())
        bound, ceilings = min(bound, dual), np.minimum(ceilings, dual + np.minimum(profits, 0))
        relaxation = Relaxation(bound, ceilings, working, solution.used, solution.ships)
        entering = np.setdiff1d(np.flatnonzero(profits > _MIN_PROFIT_SHARE * packing.score.max()), working)
        if bound <= cutoff or not len(entering):
            break
        best_first = np.argsort(-profits[entering] / packing.ships[entering], kind="stable")
        working = np.union1d(working, entering[best_first[:_ENTERING_COLUMNS]])
    return relaxation


def _solve(packing: Packing, sizes: range, working: Ints, limits: Limits) -> _Solution | None:
    """After the program's variables come a weight for each size, missing ships, and missing and spare ore."""
    program = packing.program(working)
    count, weights = len(program.score), np.ones(len(sizes))
    ship_penalty = _SHORTAGE_PENALTY * packing.score.max()
    kg_penalty = ship_penalty / max(packing.mass_kg.max(), 1.0)
    gains = np.hstack([program.score, 0 * weights, -ship_penalty, -kg_penalty, 0])
    balances = [
        np.hstack([program.ships, -np.array(sizes), 1, 0, 0]),
        np.hstack([program.mass_kg, -packing.needed_kg[sizes], 0, 1, -1]),
        np.hstack([np.zeros(count), weights, 0, 0, 0]),
    ]
    result = linprog(
        -gains,
        A_ub=hstack([program.rows, coo_array((len(program.limits), len(gains) - count))]),
        b_ub=program.limits,
        A_eq=coo_array(np.array(balances)),
        b_eq=[0, 0, 1],
        bounds=np.column_stack([np.zeros(len(gains)), np.where(np.arange(len(gains)) < count, 1, np.inf)]),
        method="highs-ds",
        options={"time_limit": limits.left_s(), "presolve": False},
    )
    if not result.success:
        return None
    prices = np.zeros(packing.asteroid_count)
    prices[program.contested] = np.maximum(-result.ineqlin.marginals[: len(program.contested)], 0)
    return _Solution(
        prices,
        kg_price=max(result.eqlin.marginals[1], 0.0),
        ship_price=-result.eqlin.marginals[0],
        used=working[result.x[: len(working)] > _MIN_USE],
        ships=program.ships @ result.x[:count],
    )


def _spread_profits(packing: Packing, solution: _Solution) -> Floats:
    """Moves each used column's profit into the prices of its asteroids, and returns all profits after that.

    The bound stays, but the near-duplicates of those columns stop looking profitable.
    """
    entries = np.flatnonzero(np.isin(packing.column, solution.used))
    owners = packing.column[entries]
    shares = np.maximum(_profits(packing, solution)[owners], 0) / np.bincount(owners)[owners]
    np.add.at(solution.asteroid_prices, packing.asteroid[entries], shares)
    return _profits(packing, solution)


def _profits(packing: Packing, solution: _Solution) -> Floats:
    to_keep = solution.asteroid_prices[packing.asteroid]
    to_remove = np.where(packing.removable, packing.lost_score + solution.kg_price * packing.lost_kg, np.inf)
    costs = np.bincount(packing.column, np.minimum(to_keep, to_remove), minlength=len(packing))
    return packing.score + solution.kg_price * packing.mass_kg - solution.ship_price * packing.ships - costs
