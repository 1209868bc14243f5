"""A route, which is one half of a ship, and what two routes are worth as a ship.

A deploying route starts with the launch mass and runs forwards. A collecting route starts from the dry ship
and its cargo at the Earth, and runs backwards to the mass that it needs in mid-mission. The propellant that
the first has beyond the needs of the second is *spare*; refinement will trade it for ore.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Singles
from ..hops.long_hop import long_hop_delta_v
from ..jit import hot_kernel, inline_kernel, kernel
from ..sides import COLLECT, DEPLOY
from .hop_graph import Engine, Profile, hop_burn

_F: Any = np.float32
_U: Any = np.uint64  # an unsigned index spares the check for a negative one


#: A visit, with the hop that led to it and the route's totals up to it. The first has only its Earth leg.
STOP = np.dtype(
    [
        ("asteroid", np.int32),
        ("tick", np.int32),
        ("day", _F),
        ("hop_ticks", _F),
        ("impulsive", _F),
        ("full", _F),
        ("parent", np.int32),  # in the search's tree; −1 at the root
        ("visits", np.int32),
        ("value_kg", _F),
        ("burn", _F),
        ("cost_kg", _F),  # of the burns and loads, to a reference ship
        ("mass_kg", _F),
        ("load_kg", _F),  # miners left, or ore collected
    ]
)
#: What the rest of the fleet needs to know of a route.
ROUTE_END = np.dtype(
    [("visits", np.int32), ("asteroid", np.int32), ("day", _F), ("mass_kg", _F), ("cargo_kg", _F)]
)

_SAFE_LINK_LOAD = _F(0.5)


class Terms(NamedTuple):
    """The mission's constants, and the price of spare propellant."""

    launch_mass_kg: float
    dry_mass_kg: float
    miner_mass_kg: float
    ore_kg_per_day: float
    link_exhaust_speed: float  # the true one, over the bias of the link's estimate
    flow_kg_per_day: float
    price: float  # the value of a kg of propellant
    saturation_kg: float  # the spare at which more is worth nothing
    deep_deficit_kg: float  # beyond which refinement soon runs out of ways to save propellant
    stiffness_per_kg: float
    slow_elements: Floats


class Earnings(NamedTuple):
    """A visit earns worth × ore_kg + prize_kg."""

    worth: Singles  # by asteroid
    profile: Profile
    prize_kg: Singles  # by asteroid
    deploy_day: Singles  # by asteroid: says how heavy its ore is


@inline_kernel
def _exp(x: float) -> float:
    return _F(1) + x * (_F(1) + x * (_F(1 / 2) + x * (_F(1 / 6) + x * _F(1 / 24))))


@inline_kernel
def _visit(stop: Any, burn: float, side: int, terms: Terms, earnings: Earnings) -> None:
    """Adds a hop's burn and the visit to the totals, which so far are those of the stop before."""
    asteroid, tick, profile = _U(stop.asteroid), _U(stop.tick), earnings.profile
    load_kg = terms.miner_mass_kg
    if side == COLLECT:
        load_kg = (stop.day - earnings.deploy_day[asteroid]) * terms.ore_kg_per_day
    stop.visits += 1
    stop.value_kg += earnings.worth[asteroid] * profile.ore_kg[tick] + earnings.prize_kg[asteroid]
    stop.cost_kg += profile.burn_cost_kg[tick] * burn + profile.visit_cost_kg[tick]
    stop.burn += burn
    stop.mass_kg = stop.mass_kg * _exp(burn if side == COLLECT else -burn) - load_kg
    stop.load_kg += load_kg


@inline_kernel
def start_route(stop: Any, cargo_kg: float, side: int, terms: Terms, earnings: Earnings) -> None:
    """Sets the totals of a first stop, whose `full` is the burn of its Earth leg."""
    stop.parent, stop.hop_ticks = -1, 0
    stop.visits, stop.value_kg, stop.burn, stop.cost_kg, stop.load_kg = 0, 0, 0, 0, 0
    stop.mass_kg = terms.dry_mass_kg + cargo_kg if side == COLLECT else terms.launch_mass_kg
    _visit(stop, stop.full, side, terms, earnings)


@inline_kernel
def extend_route(stop: Any, before: Any, burn: float, side: int, terms: Terms, earnings: Earnings) -> None:
    """Sets the totals of a later stop, whose hop has this burn."""
    stop.visits, stop.value_kg, stop.burn = before.visits, before.value_kg, before.burn
    stop.cost_kg, stop.mass_kg, stop.load_kg = before.cost_kg, before.mass_kg, before.load_kg
    _visit(stop, burn, side, terms, earnings)


@inline_kernel
def end_mass_kg(stop: Any, cargo_kg: float, side: int) -> float:
    """The mass in mid-mission of a route that ends here, corrected for a cargo that was only assumed."""
    return stop.mass_kg + (stop.load_kg - cargo_kg) * _exp(stop.burn) if side == COLLECT else stop.mass_kg


@inline_kernel
def spare_worth_kg(spare_kg: float, terms: Terms) -> float:
    """The ore that refinement gains from spare propellant: less and less, and a deep deficit is dear."""
    useful_kg = min(spare_kg, terms.saturation_kg)
    deep_kg = max(-spare_kg - terms.deep_deficit_kg, _F(0))
    gain_kg = useful_kg * (_F(1) - _F(0.5) * useful_kg / terms.saturation_kg)
    return terms.price * (gain_kg - terms.stiffness_per_kg * deep_kg * deep_kg)


@hot_kernel
def spare_kg(deploying: Any, collecting: Any, terms: Terms) -> float:
    """Of the ship that joins two route ends by a slow hop."""
    delta_v = long_hop_delta_v(
        terms.slow_elements, deploying.asteroid, collecting.asteroid, deploying.day, collecting.day
    )
    burnt_kg = deploying.mass_kg * _F(1 - math.exp(-delta_v / terms.link_exhaust_speed))
    safe_kg = _SAFE_LINK_LOAD * terms.flow_kg_per_day * (collecting.day - deploying.day)
    return _F(deploying.mass_kg - burnt_kg - _F(2) * max(burnt_kg - safe_kg, _F(0)) - collecting.mass_kg)


@inline_kernel
def ending_kg(stop: Any, end: Any, partner: Any, side: int, terms: Terms) -> float:
    """Makes `end` that of a route that stops here, and returns the value of the route and its spare."""
    end.visits, end.asteroid, end.day = stop.visits, stop.asteroid, stop.day
    end.mass_kg = end_mass_kg(stop, end.cargo_kg, side)
    if not partner.visits:
        return stop.value_kg - stop.cost_kg
    spare = spare_kg(end, partner, terms) if side == DEPLOY else spare_kg(partner, end, terms)
    return stop.value_kg + spare_worth_kg(spare, terms)


@inline_kernel
def total_route(
    route: Any, visits: int, cargo_kg: float, side: int, engine: Engine, terms: Terms, earnings: Earnings
) -> None:
    """Sets the totals of all stops, at the present prizes."""
    start_route(route[0], cargo_kg, side, terms, earnings)
    for index in range(1, visits):
        stop, before = route[index], route[index - 1]
        burn = hop_burn(stop.impulsive, stop.full, stop.hop_ticks, before.mass_kg, engine)
        extend_route(stop, before, burn, side, terms, earnings)


@kernel
def ship_spares_kg(ends: Any, terms: Terms) -> Floats:
    """Each ship's spare propellant, and in a second row its worth."""
    spares_kg = np.empty((2, ends.shape[1]))
    for ship in range(ends.shape[1]):
        spare = spare_kg(ends[DEPLOY, ship], ends[COLLECT, ship], terms)
        spares_kg[0, ship], spares_kg[1, ship] = spare, spare_worth_kg(spare, terms)
    return spares_kg


@kernel
def pairing_worths_kg(ends: Any, terms: Terms) -> Floats:
    """The worth of the spare propellant, as [deploying route, collecting route]."""
    ships = ends.shape[1]
    worths_kg = np.empty((ships, ships))
    for first in range(ships):
        for second in range(ships):
            spare = spare_kg(ends[DEPLOY, first], ends[COLLECT, second], terms)
            worths_kg[first, second] = spare_worth_kg(spare, terms)
    return worths_kg
