"""Moves all of a ship's epochs at once, for the most ore that its exact legs allow."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats
from ..problem.catalogue import Catalogue
from ..problem.mining import daily_yield_kg
from ..problem.rules import Rules
from ..problem.ships import Ship
from .leg_chain import LegChain
from .refine_problem import MAX_REACH_UNITS, Point, RefinementProblem

_STALLED_TOLERANCES = 10  # a round that gains less than this many has stalled
_REACH_CUT = 0.25  # after a round that stalls
_REPAIRS = 12
_REPAIR_THRUST_RATIO = 1.3  # the NLP repairs anything milder
_REPAIR_GROWTH, _MIN_REPAIR_DAYS = 0.15, 10.0  # what a leg's duration gains each time


@dataclass(frozen=True)
class RefineSettings:
    max_rounds: int = 7  # of SLSQP, each within a box round the last one's result
    max_evaluations: int = 40  # of the ship, in a round
    tolerance_kg: float = 0.01  # of ore: a round ends on a smaller gain


@dataclass(frozen=True)
class Refinement:
    ship: Ship
    spare_kg: float  # propellant left with all the ore aboard; negative if a deficit cannot be closed


def refine_ship(
    ship: Ship,
    deployed_mjd: Mapping[int, float],
    catalogue: Catalogue,
    rules: Rules,
    settings: RefineSettings,
    settle: bool = False,
) -> Refinement | None:
    """Maximises the bonus-weighted sum of collect epochs less that of deploy epochs.

    `deployed_mjd` gives the deploys of the other ships that this one collects for. With `settle`, deploys
    only move later: that lightens whoever collects, and so cannot break a finished ship. None if no epochs
    were found at which every leg can be flown.
    """
    chain = LegChain(ship, deployed_mjd, catalogue, rules)
    bonus = np.array([catalogue.bonus[catalogue.row_of[body]] if body > 0 else 0.0 for body in ship.bodies])
    worth = daily_yield_kg(rules) * bonus * (1.0 * chain.collects - chain.deploys)
    given_mjd = np.clip(np.array(ship.epochs_mjd, float), rules.start_mjd, rules.end_mjd)
    earliest_mjd = np.where(chain.deploys & settle, given_mjd, -np.inf)
    best = _best_point(chain, worth, _repaired(chain, given_mjd), earliest_mjd, settings)
    if best is None:
        return None
    return Refinement(Ship(ship.bodies, tuple(best.epochs_mjd.tolist())), best.spare_kg)


def _best_point(
    chain: LegChain, worth: Floats, epochs_mjd: Floats, earliest_mjd: Floats, settings: RefineSettings
) -> Point | None:
    """Rounds of SLSQP in a trust region. Only cold starts are believed, since that is how a ship is flown."""
    best: Point | None = None
    finished, reach = False, MAX_REACH_UNITS
    for rounds_left in range(settings.max_rounds, -1, -1):
        problem = RefinementProblem(chain, worth, epochs_mjd, earliest_mjd, reach)
        start = problem.start
        if start.legal and (best is None or start.merit_kg > best.merit_kg):
            best = start
        if not (start.solved and rounds_left) or (finished and start.legal and start.spare_kg >= 0):
            break
        end, finished = problem.optimise(settings.max_evaluations, settings.tolerance_kg)
        min_gain_kg = _STALLED_TOLERANCES * settings.tolerance_kg
        if end.legal and not (start.legal and end.merit_kg < start.merit_kg + min_gain_kg):
            reach = min(2 * reach, MAX_REACH_UNITS)
        else:
            finished |= reach < MAX_REACH_UNITS
            reach *= _REACH_CUT
        if finished and end is start:
            break
        epochs_mjd = end.epochs_mjd
    return best


def _repaired(chain: LegChain, epochs_mjd: Floats) -> Floats:
    """Lengthens the legs that are far too short, at the expense of the longest."""
    epochs_mjd = epochs_mjd.copy()
    for _ in range(_REPAIRS):
        chain.restart(epochs_mjd)
        chain.solve(epochs_mjd)
        days = np.diff(epochs_mjd)
        longest = np.argmax(days)
        broken = np.flatnonzero(chain.legs.tasks["thrust_ratio"] > _REPAIR_THRUST_RATIO)
        if not broken.size:
            break
        for leg in broken:
            growth_days = max(_REPAIR_GROWTH * days[leg], _MIN_REPAIR_DAYS)
            if leg < longest:
                epochs_mjd[leg + 1 : longest + 1] += growth_days
            elif leg > longest:
                epochs_mjd[longest + 1 : leg + 1] -= growth_days
    return epochs_mjd
