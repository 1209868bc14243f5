"""Solves a packing of any size exactly, with ILPs over few of its columns.

The relaxation's fleet has a fractional size, which alone can be worth 3% of the score, so the sizes are
split into branches round it. A branch's relaxation gives each column a ceiling. The ILP is solved over a
*core* of the highest ceilings, which grows until no column outside it can be part of a better fleet.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...kernels.arrays import Floats, Ints
from .ilp import Limits
from .packing import NONE, Choice, Packing
from .packing_bounds import Relaxation, relax
from .packing_ilp import solve_columns

MAX_DIRECT_VARIABLES = 1200  # a problem of no more goes to the ILP whole
FIRST_CORE_COLUMNS = 250

_CORE_GROWTH = 3
_STEP_SHARE = 1 / 3  # of the time left, for a step that others must follow
_ORE_SHARE = 2 / 3
_TOO_LIGHT_KG = 1e-3
_SCORE_TOLERANCE = 1e-8  # relative
_SIZE_TOLERANCE = 1e-6


@dataclass(eq=False)
class _Branch:
    sizes: range
    bound: float
    ceilings: Floats
    used: Ints  # by its relaxations
    exhausted: bool = False

    def tighten(self, relaxation: Relaxation | None) -> None:
        if relaxation:
            self.bound = min(self.bound, relaxation.bound)
            self.ceilings = np.minimum(self.ceilings, relaxation.ceilings)
            self.used = np.union1d(self.used, relaxation.used)

    def may_beat(self, best: Choice) -> bool:
        return not self.exhausted and self.bound > _cutoff(best.score)


def relative_gap(score: float, bound: float) -> float:
    """How much more the best fleet may score, as a share. Exactly 0 if this score is proven the best."""
    if bound <= _cutoff(score):
        return 0.0
    return bound / score - 1 if score > 0 else math.inf


def solve_packing(packing: Packing, start: Choice, limits: Limits) -> tuple[Choice, float]:
    """The best choice found, and a bound on the score of all. `start` is legal."""
    sizes = range(packing.rules.max_ships + 1)
    if packing.score.max(initial=0.0) <= 0:
        return start, 0.0
    if not limits.left_s():
        return start, math.inf
    if len(packing) + packing.removable.sum() <= MAX_DIRECT_VARIABLES:
        result = solve_columns(packing, np.arange(len(packing)), sizes, start, limits)
        return result.best, result.bound
    best_columns = np.argsort(-packing.score / packing.ships, kind="stable")[:FIRST_CORE_COLUMNS]
    working = np.union1d(start.columns, best_columns)
    root = relax(packing, sizes, working, _cutoff(start.score), limits.share(_STEP_SHARE))
    if root is None:
        return solve_columns(packing, working, sizes, start, limits).best, math.inf
    return _search(packing, root, start, limits)


def _search(packing: Packing, root: Relaxation, best: Choice, limits: Limits) -> tuple[Choice, float]:
    size, most = int(root.ships + _SIZE_TOLERANCE), packing.rules.max_ships
    splits = (range(size, size + 1), range(size), range(size + 1, most + 1))
    branches = [_Branch(sizes, root.bound, root.ceilings, NONE) for sizes in splits if sizes]
    core_size = FIRST_CORE_COLUMNS
    for branch in branches:
        if branch.may_beat(best):
            cutoff = _cutoff(best.score)
            branch.tighten(relax(packing, branch.sizes, root.working, cutoff, limits.share(_STEP_SHARE)))
        best = _solve_core(packing, branch, core_size, best, limits.share(_STEP_SHARE))
    for branch in branches:
        if branch.may_beat(best) and best.ships < branch.sizes[0]:
            best = _seek_ore(packing, branch, root.working, best, limits.share(_ORE_SHARE))
    while limits.left_s() and (waiting := [branch for branch in branches if branch.may_beat(best)]):
        core_size = min(_CORE_GROWTH * core_size, len(packing))
        waiting.sort(key=lambda branch: branch.bound)  # the hardest last, to have the time that is left
        for done, branch in enumerate(waiting):
            still_open = sum(later.may_beat(best) for later in waiting[done + 1 :])
            best = _solve_core(packing, branch, core_size, best, limits.share(1 / (1 + still_open)))
    return best, max(best.score, *(branch.bound for branch in branches))


def _seek_ore(packing: Packing, branch: _Branch, working: Ints, best: Choice, limits: Limits) -> Choice:
    """Maximises the ore, until a fleet of these sizes turns up or is proven impossible.

    Where the fleet rule barely allows a size, that settles it far sooner than maximising the score.
    """
    ore = replace(packing, score=packing.mass_kg, lost_score=packing.lost_kg)
    too_light = Choice(NONE, NONE, 0, 0.0, packing.needed_kg[branch.sizes[0]] - _TOO_LIGHT_KG)
    search = _Branch(branch.sizes, math.inf, np.full(len(packing), np.inf), NONE)
    search.tighten(relax(ore, branch.sizes, working, too_light.score, limits.share(_STEP_SHARE)))
    heaviest, core_size = too_light, FIRST_CORE_COLUMNS
    while heaviest is too_light and search.may_beat(too_light) and limits.left_s():
        heaviest = _solve_core(ore, search, core_size, too_light, limits)
        core_size = min(_CORE_GROWTH * core_size, len(packing))
    if search.bound <= _cutoff(too_light.score):
        branch.bound = -math.inf
    branch.ceilings = np.where(search.ceilings > too_light.score, branch.ceilings, -np.inf)
    branch.used = np.union1d(branch.used, np.append(search.used, heaviest.columns))
    found = packing.choice(heaviest.columns, heaviest.removed)
    return found if found.score > best.score else best


def _solve_core(packing: Packing, branch: _Branch, core_size: int, best: Choice, limits: Limits) -> Choice:
    """Lowers the branch's bound, and returns the best choice so far."""
    if not (branch.may_beat(best) and limits.left_s()):
        return best
    promising = np.flatnonzero(branch.ceilings > _cutoff(best.score))
    core, outside = np.split(promising[np.argsort(-branch.ceilings[promising], kind="stable")], [core_size])
    result = solve_columns(packing, np.union1d(core, branch.used), branch.sizes, best, limits)
    branch.bound = min(branch.bound, float(branch.ceilings[outside].max(initial=result.bound)))
    branch.exhausted = not len(outside) if result.complete else limits.nodes is not None
    return result.best


def _cutoff(score: float) -> float:
    return score + _SCORE_TOLERANCE * abs(score)
