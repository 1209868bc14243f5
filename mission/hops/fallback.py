"""The models of `models`, made good for any hop: by turning the scene, or by falling back on the exact leg.

The searches do without this. They stay among short prograde hops, and fly what they find.
"""

import numpy as np

from ...kernels.arrays import Flags, Floats, Ints
from ..problem.rules import Rules
from . import exact
from .analytic import mimas_kg
from .batch import Hops
from .limit import SLOPE_STEP, min_days
from .models import HOP_MODELS, LIMIT_MODELS, check_model, heaviest_masses_kg, hop_masses_kg, in_parts
from .network import Network, shipped_network

_MAX_ARC_SWEEP_RAD = 5.0  # of the slower orbit; from here on, an arc of under one turn is the wrong one
_MAX_DIRECT_SWEEP_RAD = 2.0  # of their mean; up to here no transfer is much cheaper than two impulses
_IMPULSE_MARGIN = 1.25
_MAX_USEFUL_SPEED_SHARE = 0.7  # of the orbital speed, for the two impulses


def final_masses_kg(
    model: str, hops: Hops, masses_kg: Floats, rules: Rules, network: Network | None = None
) -> Floats:
    """As `models.hop_masses_kg`."""
    check_model(model, HOP_MODELS)
    hops = hops.levelled()
    if model != "network":
        finals_kg = hop_masses_kg(model, hops, masses_kg, rules)
        outside = is_past_one_arc(hops) & (model != "exact")
    else:
        finals_kg, outside = np.full(hops.size, np.nan), np.ones(hops.size, bool)
        for part, arcs, _ in () if any(hops.excess_speeds) else in_parts(hops):
            own = (network or shipped_network()).own_final_masses_kg(arcs, masses_kg[part], rules)
            finals_kg[part], outside[part] = own
        if len(doubtful := np.flatnonzero(outside)):
            others, finals_kg[doubtful] = hops.take(doubtful), np.nan
            burnt_shares = np.minimum(exact.full_burns_kg(others.days, rules) / masses_kg[doubtful], 1.0)
            with np.errstate(divide="ignore"):
                max_delta_vs = -rules.engine.exhaust_speed * np.log1p(-burnt_shares)
            outside[doubtful] = ~_needs_more_than(others, _IMPULSE_MARGIN * max_delta_vs)
    if outside.any():
        finals_kg[outside] = exact.final_masses_kg(hops.take(outside), masses_kg[outside], rules)
    return finals_kg


def mims_kg(model: str, hops: Hops, rules: Rules, network: Network | None = None) -> Floats:
    """As `models.heaviest_masses_kg`."""
    check_model(model, LIMIT_MODELS)
    hops = hops.levelled()
    if model == "exact":
        return exact.mims_kg(hops, rules)
    heaviest_kg, outside = _estimated_mims_kg(model, hops, rules, network)
    if outside.any():
        heaviest_kg[outside] = exact.mims_kg(hops.take(outside), rules)
    return heaviest_kg


def mints_days(
    model: str, hops: Hops, masses_kg: Floats, rules: Rules, network: Network | None = None
) -> Floats:
    """Each hop's minimum time of flight; NaN if the ship cannot arrive by the hop's own epoch."""
    check_model(model, LIMIT_MODELS)
    hops = hops.levelled()

    def thrust_ratios_at(chosen: Ints, days: Floats) -> tuple[Floats, Floats]:
        now, ships_kg = hops.take(chosen).lasting(days), masses_kg[chosen]
        if model == "exact":
            return exact.thrust_ratios_and_gradients(now, ships_kg, rules)
        (now_kg, outside), (later_kg, later_outside) = (
            _estimated_mims_kg(model, each, rules, network)
            for each in (now, now.lasting(days * np.exp(SLOPE_STEP)))
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            thrust_ratios, gradients = (
                ships_kg / now_kg,
                np.where(later_outside, np.nan, np.log(now_kg / later_kg) / SLOPE_STEP),
            )
        if outside.any():
            thrust_ratios[outside], gradients[outside] = exact.thrust_ratios_and_gradients(
                now.take(outside), ships_kg[outside], rules
            )
        return thrust_ratios, gradients

    return min_days(thrust_ratios_at, hops.days)


def is_past_one_arc(hops: Hops) -> Flags:
    """Whether the exact leg stands in for the closed forms."""
    return hops.mean_motions.min(axis=0) * hops.days > _MAX_ARC_SWEEP_RAD


def _estimated_mims_kg(model: str, hops: Hops, rules: Rules, network: Network | None) -> tuple[Floats, Flags]:
    """(the MIMs, which of them the exact leg must replace).

    A hop that takes most of the orbital speed is left to MIMA2. It is of little use, slow to solve, and
    by far the commonest kind in a scan of a belt.
    """
    if model != "network":
        return heaviest_masses_kg(model, hops, rules), is_past_one_arc(hops)
    heaviest_kg = np.full(hops.size, np.nan)
    for part, arcs, _ in () if any(hops.excess_speeds) else in_parts(hops):
        heaviest_kg[part] = (network or shipped_network()).own_mims_kg(arcs, rules)
    outside = np.isnan(heaviest_kg)
    if len(doubtful := np.flatnonzero(outside)):
        others = hops.take(doubtful)
        useless = _needs_more_than(others, _MAX_USEFUL_SPEED_SHARE * exact.orbital_speeds(others))
        heaviest_kg[doubtful[useless]] = mimas_kg(others.take(useless).arcs()[0], rules, with_gravity=True)
        outside[doubtful[useless]] = False
    return heaviest_kg, outside


def _needs_more_than(hops: Hops, delta_vs: Floats) -> Flags:
    is_direct = hops.mean_motions.mean(axis=0) * hops.days < _MAX_DIRECT_SWEEP_RAD
    return is_direct & (hops.arcs()[1] > delta_vs)
