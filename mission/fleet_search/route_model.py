"""What the search for routes assumes of a ship. The scales follow from the rules, and the rest is fitted."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.fleet_search.hop_graph import Profile
from ...kernels.fleet_search.route import Terms
from ...kernels.hops.long_hop import slow_elements
from ...kernels.sides import COLLECT, DEPLOY
from ..databases.tables import EarthLegs
from ..problem.mining import daily_yield_kg, mined_kg
from ..problem.rules import Rules
from ..problem.scales import usual_cargo_kg, usual_visits, window_days
from .candidates import Candidates
from .parameters import Parameters

_F: Any = np.float32

#: The kinds of leg. The first four are the half's index, plus 2 for its hops.
WAY_OUT, WAY_HOME, DEPLOYING_HOP, COLLECTING_HOP, LINK, KINDS = range(6)
KNOTS = 48  # of a reference ship's curves, from an end of the mission to its middle

_FULL_VISIT_KG = 150.0  # the value of a miner that digs for the whole window
_SATURATION_SHARE, _DEEP_DEFICIT_SHARE = 0.047, 0.01  # of the launch mass; see `route.spare_worth_kg`
_ARRIVING_SHARE = 0.5  # of a kg more at launch, what is left in mid-mission
# Of the window. A late deploy pays more often than an early collection, whose ore is carried far.
_HALF_SHARES = (0.49, 0.43)
# Of the cargo's value over the launch mass. Below this price, a lighter ship gains more by being quicker.
_MIN_PRICE_SHARE, _NEARLY, _MAX_PRICE_STEP = 0.3, 1.1, 0.25
_EARLIEST_VISIT_QUANTILE = 0.002  # of the databases' entries


def value_per_kg(rules: Rules) -> float:
    """The search counts ore on a scale on which its tolerances suit any mining rate and window."""
    return _FULL_VISIT_KG / mined_kg(window_days(rules), rules)


def turning_mjd(rules: Rules) -> float:
    """An epoch between the halves."""
    return rules.start_mjd + (_HALF_SHARES[DEPLOY] + 1 - _HALF_SHARES[COLLECT]) / 2 * window_days(rules)


def knot_days(rules: Rules) -> Floats:
    return np.linspace(0, window_days(rules) / 2, KNOTS)


def inward_days(side: int, days: Floats, rules: Rules) -> Floats:
    """From days since the start to days from the half's own end of the mission, or back."""
    return days if side == DEPLOY else window_days(rules) - days


def tick_days_of(side: int, tick_days: float, earth_legs: EarthLegs, rules: Rules) -> Floats:
    """Days since the start, running inwards from the first visit that the Earth legs allow."""
    inward = inward_days(side, earth_legs.legs["asteroid_mjd"] - rules.start_mjd, rules)
    first = np.quantile(inward, _EARLIEST_VISIT_QUANTILE)
    last = max(_HALF_SHARES[side] * window_days(rules), first + tick_days)
    return inward_days(side, np.arange(first, last, tick_days), rules)


@dataclass(frozen=True, eq=False)
class ReferenceShip:
    """It only steers the search, which judges each route at its own masses. Curves are [side, knot]."""

    mass_kg: Floats
    later_visits: Floats
    later_burn: Floats  # to the end of the route
    price: float  # the value of a kg of propellant in mid-mission
    cargo_kg: float
    deploy_day: float  # the mean
    launch_kg: float  # below the rules' limit if propellant is plentiful
    visit_price_kg: float = 0.0  # the multiplier of the limit on miners
    burn_scales: Floats = field(default_factory=lambda: np.ones(KINDS))  # exact over estimated, by kind

    @classmethod
    def guess(cls, rules: Rules) -> "ReferenceShip":
        """Its hops burn a quarter of the logarithm of its mass ratio in each half."""
        ahead = np.clip(np.linspace(1.5, -0.4, KNOTS), 0, 1)
        visits, cargo_kg = usual_visits(rules), usual_cargo_kg(rules)
        burn = math.log(rules.launch_mass_kg / rules.dry_mass_kg) / 4
        mass_kg = rules.launch_mass_kg * np.exp(1.5 * burn * (ahead - 1.25))
        return cls(
            mass_kg=np.array([mass_kg, np.full(KNOTS, mass_kg[-1])]),
            later_visits=np.array([visits * ahead] * 2),
            later_burn=np.array([burn * ahead] * 2),
            price=0.75 * cargo_kg * value_per_kg(rules) / rules.launch_mass_kg,
            cargo_kg=cargo_kg,
            deploy_day=0.2 * window_days(rules),
            launch_kg=rules.launch_mass_kg,
        )

    @property
    def visits(self) -> float:
        """In one half."""
        return max(float(self.later_visits[:, 0].mean()), 1.0)

    def balanced(self, spare_kg: float, gain: float, rules: Rules) -> "ReferenceShip":
        """A step towards no spare propellant: in its price, or at the lowest price in the launch mass."""
        least = _MIN_PRICE_SHARE * self.cargo_kg * value_per_kg(rules) / rules.launch_mass_kg
        if self.launch_kg < rules.launch_mass_kg or (spare_kg > 0 and self.price <= least * _NEARLY):
            lightest_kg = 0.5 * (self.launch_kg + rules.dry_mass_kg + rules.miner_mass_kg)
            return replace(
                self, launch_kg=min(max(self.launch_kg - spare_kg, lightest_kg), rules.launch_mass_kg)
            )
        step = min(max(-gain * spare_kg / rules.launch_mass_kg, -_MAX_PRICE_STEP), _MAX_PRICE_STEP)
        return replace(self, price=max(self.price * math.exp(step), least))

    def loads_kg(self, side: int, days: Floats, rules: Rules) -> Floats:
        """What a visit takes off the ship, in the half's own direction of time."""
        if side == DEPLOY:
            return np.full(len(days), rules.miner_mass_kg)
        return mined_kg(days - self.deploy_day, rules)

    def profile(
        self, side: int, days: Floats, tick_days: float, rules: Rules, parameters: Parameters
    ) -> Profile:
        """Propellant is priced by the costate of the mass, which grows as exp((1 + ε) burn) in time."""
        inward = inward_days(side, days, rules)
        mass_kg, later_visits, later_burn = (
            np.interp(inward, knot_days(rules), curve[side])
            for curve in (self.mass_kg, self.later_visits, self.later_burn)
        )
        growth = (1 + parameters.routes.mass_elasticity) * (1 if side == COLLECT else -1)
        prices = self.price * np.exp(growth * later_burn)
        carrying = prices if side == DEPLOY else prices[0] - prices
        day_kg = daily_yield_kg(rules) * value_per_kg(rules)
        return Profile(
            mass_kg=mass_kg.astype(_F),
            tick_cost_kg=((1 + later_visits) * tick_days * day_kg).astype(_F),
            ore_kg=((window_days(rules) / 2 - inward) * day_kg).astype(_F),
            burn_cost_kg=(prices * mass_kg).astype(_F),
            visit_cost_kg=(carrying * self.loads_kg(side, days, rules) + self.visit_price_kg).astype(_F),
        )


def route_terms(candidates: Candidates, reference: ReferenceShip, parameters: Parameters) -> Terms:
    rules = candidates.rules
    deep_deficit_kg = _DEEP_DEFICIT_SHARE * rules.launch_mass_kg
    room_kg = _ARRIVING_SHARE * (rules.launch_mass_kg - reference.launch_kg)  # a light ship can take more
    return Terms(
        launch_mass_kg=_F(reference.launch_kg),
        dry_mass_kg=_F(rules.dry_mass_kg),
        miner_mass_kg=_F(rules.miner_mass_kg),
        ore_kg_per_day=_F(daily_yield_kg(rules)),
        link_exhaust_speed=_F(rules.engine.exhaust_speed / reference.burn_scales[LINK]),
        flow_kg_per_day=_F(rules.engine.flow_kg_per_day),
        price=_F(reference.price * parameters.routes.price_share),
        saturation_kg=_F(_SATURATION_SHARE * rules.launch_mass_kg + room_kg),
        deep_deficit_kg=_F(deep_deficit_kg + _ARRIVING_SHARE * room_kg),
        stiffness_per_kg=_F(parameters.routes.stiffness / deep_deficit_kg),
        slow_elements=slow_elements(candidates.catalogue.elements[candidates.rows], rules.start_mjd),
    )
