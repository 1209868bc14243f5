"""First guesses at the sizes of things, from the rules alone."""

import math

from .mining import mined_kg
from .rules import Rules

_HOP_DAYS, _HOP_ACCELERATION_MS2 = 150.0, 2e-4  # a hop in a main belt, for a ship that launches with this
_HOP_RANGE_SHARES = (1 / 40, 1 / 8)  # of the window, so that a half has neither too many ticks nor too few
_MINING_SHARE = 0.6  # of the window, for which a usual miner digs
_MINERS_SHARE = 0.16  # of what a ship can launch beside its dry mass; the rest is propellant


def window_days(rules: Rules) -> float:
    return rules.end_mjd - rules.start_mjd


def slowness(rules: Rules) -> float:
    """A given distance takes a time that goes with the inverse root of the acceleration."""
    return math.sqrt(_HOP_ACCELERATION_MS2 * rules.launch_mass_kg / rules.thrust_n)


def usual_hop_days(rules: Rules) -> float:
    shortest, longest = (share * window_days(rules) for share in _HOP_RANGE_SHARES)
    return min(max(_HOP_DAYS * slowness(rules), shortest), longest)


def usual_visits(rules: Rules) -> float:
    """In one half, if the ship hops for a quarter of the window and has the miners."""
    room_kg = _MINERS_SHARE * (rules.launch_mass_kg - rules.dry_mass_kg)
    miners = room_kg / rules.miner_mass_kg if rules.miner_mass_kg else math.inf
    return max(min(window_days(rules) / 4 / usual_hop_days(rules), miners, rules.max_miners), 1.0)


def usual_cargo_kg(rules: Rules) -> float:
    return mined_kg(_MINING_SHARE * usual_visits(rules) * window_days(rules), rules)


def usual_ships(rules: Rules) -> float:
    return rules.allowed_ships(usual_cargo_kg(rules))
