"""The closed-form models of hops, on the columns that `Hops.arcs` gives. NaN stands for no answer."""

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.hops.mima import DURATION, fill_coast_delta_vs, fill_mima, fill_mima2
from ..problem.rules import Rules


def naive_mims_kg(arcs: Floats, impulsive_delta_vs: Floats, rules: Rules) -> Floats:
    """The mass to which the engine can give the two impulses' delta-v in the time of the hop."""
    with np.errstate(divide="ignore"):
        return rules.engine.thrust * arcs[DURATION] / impulsive_delta_vs


def mimas_kg(arcs: Floats, rules: Rules, with_gravity: bool) -> Floats:
    """MIMA, or with gravity MIMA2."""
    count, fill = arcs.shape[1], fill_mima2 if with_gravity else fill_mima
    heaviest_kg = np.empty(count)
    fill(
        arcs,
        rules.engine.thrust,
        rules.engine.exhaust_speed,
        np.empty(count, np.int64),
        heaviest_kg,
        np.empty(count),
    )
    return heaviest_kg


def impulsive_masses_kg(arcs: Floats, impulsive_delta_vs: Floats, masses_kg: Floats, rules: Rules) -> Floats:
    """The final masses after the two impulses, for ships within the naive bound."""
    possible = (masses_kg > 0) & (masses_kg <= naive_mims_kg(arcs, impulsive_delta_vs, rules))
    return np.where(possible, masses_kg * np.exp(-impulsive_delta_vs / rules.engine.exhaust_speed), np.nan)


def coasting_masses_kg(arcs: Floats, masses_kg: Floats, rules: Rules) -> Floats:
    """The final masses after burn, coast and burn, for ships within the MIMA2."""
    statuses, delta_vs = np.empty(len(masses_kg), np.int64), np.empty(len(masses_kg))
    fill_coast_delta_vs(arcs, masses_kg, rules.engine.thrust, rules.engine.exhaust_speed, statuses, delta_vs)
    return masses_kg * np.exp(-delta_vs / rules.engine.exhaust_speed)
