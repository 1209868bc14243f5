"""The look-ahead beam search for self-sufficient ships.

A forward beam deploys miners, and the best partial ships of every depth become plans, so the search itself
chooses when to turn. A backward beam for each plan collects its miners, starting from the return database.
Where the two halves meet, the propellant to spare or lacking sets the prices of the plan's next round.
"""

from dataclasses import dataclass

import numpy as np

from ..kernels.arrays import Floats, Ints
from .beam_collect import Outcome, Plans, collect
from .beam_deploy import deploy
from .beam_layers import Layer, Region
from .catalogue import Catalogue
from .databases import Databases
from .rules import Rules
from .ships import Ship
from .worth import PROPELLANT_PRICE

_TIME_GRIDS = ("minta2", "fixed")
_WIDTH_PER_PLAN = 8  # of the forward beam, for each plan of one depth
_WIDTH_PER_COLLECT = 5  # and for each place in a plan's backward beam
_SURVIVORS = (0.4, 0.6, 0.6)  # the share of the plans that goes on after each round
_SHORTFALL_PRICE = 2 * PROPELLANT_PRICE  # mending a shortfall costs more than a surplus earns
_SPARE_PER_PRICE_FOLD_KG = 120.0
_AIMED_SPARE_KG = 10.0
_ORE_ALLOWANCE = 1.01


@dataclass(frozen=True)
class BeamSettings:
    width: int = 40  # partial ships kept after each deployment; the time taken grows in step with it
    targets: int = 10  # asteroids tried from each of them
    time_grid: str = "minta2"  # durations of deploying hops: in steps from the MINTA2, or "fixed"

    def __post_init__(self) -> None:
        if self.width < 1 or self.targets < 1:
            raise ValueError("the beam's width and targets must be at least 1")
        if self.time_grid not in _TIME_GRIDS:
            raise ValueError(f'the beam\'s time_grid must be "minta2" or "fixed", not "{self.time_grid}"')


def beam_search(
    rows: Ints,
    catalogue: Catalogue,
    rules: Rules,
    databases: Databases,
    settings: BeamSettings,
    rng: np.random.Generator,
) -> list[Ship]:
    """Self-sufficient ships within these catalogue rows, best first; no two mine the same set.

    Their hops and propellant hold by MIMA2 and the coast-arc delta-v, which are estimates. `rng` draws the
    prices of time and propellant, so that calls on one region differ.
    """
    region = Region.of(rows, catalogue, rules, databases, rng)
    layers = deploy(region, settings.width, settings.targets, settings.time_grid == "minta2", rng)
    if not layers:
        return []
    plans = Plans.of(layers, region, -(-settings.width // _WIDTH_PER_PLAN))
    width = -(-settings.width // _WIDTH_PER_COLLECT)
    best: dict[frozenset[int], tuple[float, Ship]] = {}
    for share in (*_SURVIVORS, 0.0):
        outcomes = collect(region, plans, width)
        for outcome in outcomes:
            for index in np.flatnonzero(outcome.can_be_flown).tolist():
                score = float(outcome.scores[index])
                mined = frozenset(outcome.layer.asteroids[index].tolist())
                if mined not in best or score > best[mined][0]:
                    best[mined] = score, _ship(region, plans, outcome.layer, index)
        plans = _next_round(plans, outcomes, share)
    return [ship for _, ship in sorted(best.values(), key=lambda scored: -scored[0])]


def _next_round(plans: Plans, outcomes: list[Outcome], share: float) -> Plans:
    """The most promising plans, each with the ore that it found and a price to use up its propellant."""
    promise: Floats = np.full(len(plans), -np.inf)
    spare_kg, ore_kg = np.zeros(len(plans)), np.zeros(len(plans))
    for outcome in outcomes:
        price = np.where(outcome.spare_kg < 0, _SHORTFALL_PRICE, 0.5 * PROPELLANT_PRICE)
        worth = outcome.scores + price * outcome.spare_kg
        for index in np.flatnonzero(np.isfinite(worth)):
            plan = outcome.layer.groups[index]
            if worth[index] > promise[plan]:
                promise[plan] = worth[index]
                spare_kg[plan], ore_kg[plan] = outcome.spare_kg[index], outcome.ore_kg[index]
    kept = np.argsort(-promise, kind="stable")[: int(np.ceil(share * len(plans)))]
    kept = kept[np.isfinite(promise[kept])]
    folds = np.clip((_AIMED_SPARE_KG - spare_kg[kept]) / _SPARE_PER_PRICE_FOLD_KG, -1.0, 1.0)
    return plans.revised(kept, _ORE_ALLOWANCE * ore_kg[kept], np.exp(folds))


def _ship(region: Region, plans: Plans, collected: Layer, index: int) -> Ship:
    deployed_mjd = plans.deployed_mjd[collected.groups[index]]
    deployed = np.argsort(deployed_mjd)[: collected.asteroids.shape[1]]
    rows = region.rows[np.concatenate([deployed, collected.asteroids[index, ::-1]])]
    epochs_mjd = [*deployed_mjd[deployed].tolist(), *collected.epochs_mjd[index, ::-1].tolist()]
    return region.databases.ship_through(rows, epochs_mjd, region.catalogue)
