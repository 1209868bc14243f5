"""The ILP over some of a packing's columns.

The fleet rule asks N ships for a mass of f(N) = N max(0, ln(N / 2) / 0.004). As f is convex, its chords
between neighbouring integers are linear rows that are exact at every whole N, so one model covers all sizes.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyscipopt

from ...kernels.arrays import Ints
from .ilp import Limits, add_start, new_model, optimise
from .packing import Choice, Packing, Program


@dataclass(frozen=True)
class IlpResult:
    best: Choice  # the start, unless a better one was found
    bound: float  # on the score of the start, and of any fleet of the given columns and sizes
    complete: bool


def solve_columns(packing: Packing, columns: Ints, sizes: range, start: Choice, limits: Limits) -> IlpResult:
    program = packing.program(np.union1d(columns, start.columns))
    model, variables = _model(packing, program, sizes, start)
    complete = optimise(model, limits)
    # The best solution comes first.
    found = (_choice(packing, program, [each[x] for x in variables]) for each in model.getSols())
    legal = next(filter(packing.keeps_fleet_rule, found), start)
    best = legal if model.isGT(legal.score, start.score) else start
    bound = model.getDualbound()
    if model.getStatus() == "infeasible" or model.isFeasGE(best.score, bound):
        return IlpResult(best, best.score, complete)
    return IlpResult(best, math.inf if model.isInfinity(bound) else bound, complete)


def _model(
    packing: Packing, program: Program, sizes: range, start: Choice
) -> tuple[pyscipopt.Model, list[pyscipopt.Variable]]:
    model = new_model()
    variables = [model.addVar(vtype="B", obj=score) for score in program.score.tolist()]
    ships, mass_kg = model.addVar(vtype="I", lb=sizes[0], ub=sizes[-1]), model.addVar()
    model.addCons(_weighted_sum(program.ships.tolist(), variables) == ships)
    model.addCons(_weighted_sum(program.mass_kg.tolist(), variables) >= mass_kg)
    needed_kg = packing.needed_kg.tolist()
    for size in sizes:
        model.addCons(mass_kg >= needed_kg[size] + (needed_kg[size + 1] - needed_kg[size]) * (ships - size))

    rows = program.rows.tocsr()
    signs, terms = rows.data.tolist(), [variables[place] for place in rows.indices.tolist()]
    for (first, end), limit in zip(pairwise(rows.indptr.tolist()), program.limits.tolist(), strict=True):
        model.addCons(_weighted_sum(signs[first:end], terms[first:end]) <= limit)

    if start.ships in sizes:
        ones = np.append(np.isin(program.columns, start.columns), np.isin(program.removals, start.removed))
        chosen = [(variables[place], 1.0) for place in np.flatnonzero(ones)]
        add_start(model, [(ships, start.ships), (mass_kg, start.mass_kg), *chosen])
    else:
        model.setObjlimit(start.score)
    return model, variables


def _weighted_sum(weights: Iterable[float], variables: Iterable[pyscipopt.Variable]) -> pyscipopt.Expr:
    return pyscipopt.quicksum(weight * x for weight, x in zip(weights, variables, strict=True) if weight)


def _choice(packing: Packing, program: Program, values: Sequence[float]) -> Choice:
    chosen, removed = np.split(np.array(values) > 0.5, [len(program.columns)])
    return packing.choice(program.columns[chosen], program.removals[removed])
