"""What an asteroid yields. The searches and the flights ask here; the verifier works it out alone."""

from ...kernels.units import YEAR_DAYS
from .engine import Number
from .rules import Rules


def mined_kg(mining_days: Number, rules: Rules) -> Number:
    """The ore of a miner that digs for this long, from its deploy to its collection."""
    return mining_days * daily_yield_kg(rules)


def daily_yield_kg(rules: Rules) -> float:
    """The gradient of `mined_kg`, for the kernels and for the price of time."""
    return rules.mining_rate_kg_per_year / YEAR_DAYS
