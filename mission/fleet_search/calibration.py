"""Compares a few ships of the search with their exact legs and their refinement, to correct its estimates."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.hops.long_hop import long_hop_delta_v
from ...kernels.sides import COLLECT, DEPLOY
from ..flight.leg_chain import LegMasses, leg_masses
from ..flight.refine import RefineSettings, refine_ship
from ..problem.mining import mined_kg
from ..problem.scales import window_days
from .candidates import Candidates
from .lagrangian import LagrangianSearch
from .repair import MAX_DEFICIT_KG, launch_rules
from .route_model import COLLECTING_HOP, DEPLOYING_HOP, KINDS, LINK, WAY_HOME, WAY_OUT, ReferenceShip

_PRIOR_BURN = 0.1  # what earlier fits count for
_LOST_ASTEROIDS = 0.6  # of a ship's mean ones: one that cannot be flown gives up its least, or more
_SCALE_RANGE = (0.7, 2.0)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Sums over the ships that have been sampled since the estimates last changed."""

    ships: float = 0.0
    error_kg: float = 0.0  # refined less estimated ore
    square_kg2: float = 0.0  # of those errors
    burns: Floats = field(default_factory=lambda: np.zeros((2, KINDS)))  # [estimated or exact, kind]

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def bias_kg(self) -> float:
        """What refinement adds to a ship's estimate. That being right counts as one more sample."""
        return self.error_kg / (self.ships + 1)

    def doubt_kg(self, scatter_kg: float) -> float:
        """The standard error of that. Ships are taken to differ by `scatter_kg` until samples tell better."""
        square_kg2 = max(self.square_kg2 - self.error_kg * self.bias_kg, 0) + scatter_kg**2
        return math.sqrt(square_kg2) / (self.ships + 1)

    def applied_to(self, reference: ReferenceShip) -> tuple[ReferenceShip, "Evidence"]:
        """With each kind of leg scaled to its exact burns; and the evidence, now as one sample."""
        estimated, exact = self.burns + _PRIOR_BURN
        scales = np.clip(reference.burn_scales * exact / estimated, *_SCALE_RANGE)
        ships, mean_kg = min(self.ships, 1.0), self.error_kg / max(self.ships, 1.0)
        return replace(reference, burn_scales=scales), Evidence(ships, mean_kg, mean_kg**2)


def sample(
    search: LagrangianSearch, candidates: Candidates, count: int, rng: np.random.Generator
) -> Evidence:
    """Of that many ships at most, whose visits are all paired."""
    routing, estimates_kg = search.routing(), search.ship_estimates_kg()[0]
    rules, catalogue, total = candidates.rules, candidates.catalogue, Evidence()
    ids, days = catalogue.ids[candidates.rows], routing.assignment.deploy_day.astype(float)
    deployed_mjd = dict(zip(ids.tolist(), (rules.start_mjd + days).tolist(), strict=True))
    for index in rng.permutation(np.flatnonzero(search.are_paired()))[:count]:
        ship = routing.itinerary(index, candidates)
        max_kg = _LOST_ASTEROIDS * estimates_kg[index] / routing.visits
        own = launch_rules(ship, deployed_mjd, catalogue, rules, search.reference.launch_kg, settles=False)
        refined, error_kg = refine_ship(ship, deployed_mjd, catalogue, own, RefineSettings()), -max_kg
        if refined is not None and refined.spare_kg > -MAX_DEFICIT_KG:
            middle_mjd = rules.start_mjd + window_days(rules) / 2
            mined_days = sum(abs(mjd - middle_mjd) for _, mjd in refined.ship.rendezvous())
            ore_kg = mined_kg(mined_days, rules) + min(refined.spare_kg, 0)
            error_kg = max(ore_kg - estimates_kg[index], -max_kg)
        total += Evidence(
            1, error_kg, error_kg**2, _burns(search, index, leg_masses(ship, deployed_mjd, catalogue, own))
        )
    return total


def _burns(search: LagrangianSearch, index: int, legs: list[LegMasses]) -> Floats:
    """Of the legs that can be flown as they are timed. A fly-by's two legs are left out."""
    routes, (out, back) = search.assignment.routes[:, index], search.assignment.ends[:, index]
    link = long_hop_delta_v(
        search.terms.slow_elements, out["asteroid"], back["asteroid"], out["day"], back["day"]
    )
    deploying, collecting = (
        np.diff(routes[side, : end["visits"]]["burn"], prepend=0)
        for side, end in ((DEPLOY, out), (COLLECT, back))
    )
    estimated = [*deploying, link / search.terms.link_exhaust_speed, *collecting[::-1]]
    kinds = [
        WAY_OUT,
        *[DEPLOYING_HOP] * (out["visits"] - 1),
        LINK,
        *[COLLECTING_HOP] * (back["visits"] - 1),
        WAY_HOME,
    ]
    sums = np.zeros((2, KINDS))
    if len(legs) == len(kinds):
        for kind, burn, leg in zip(kinds, estimated, legs, strict=True):
            if leg.thrust_ratio < 1:
                sums[:, kind] += burn, math.log(leg.start_mass_kg / leg.final_mass_kg)
    return sums
