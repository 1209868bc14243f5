"""One leg, by every model."""

import math

import numpy as np

from ...kernels.units import SPEED_UNIT_KMS
from ..problem.rules import Rules
from . import fallback
from .analytic import coasting_masses_kg
from .batch import Hops
from .models import HOP_MODELS
from .network import Network

#: For each model, the names of its final mass, its MIM and its MINT. MIMA gives no final mass.
KEYS = {
    "exact": ("final_mass_kg", "mim_kg", "mint_days"),
    "network": ("final_mass_nn_kg", "mim_nn_kg", "mint_nn_days"),
    "analytic": ("final_mass_analytic_kg", "mima2_kg", "minta2_days"),
    "mima": ("", "mima_kg", "minta_days"),
    "lambert": ("final_mass_lambert_kg", "mim_naive_kg", "mint_naive_days"),
}

_SPEED_UNIT_MS = 1000.0 * SPEED_UNIT_KMS


def compare_models(hop: Hops, mass_kg: float, rules: Rules, network: Network) -> dict[str, float]:
    """The figures that docs/hops.md lists, with NaN where a model has no answer."""
    hop, masses_kg = hop.levelled(), np.array([mass_kg])
    figures = {}
    for model, (final_key, mim_key, mint_key) in KEYS.items():
        if model in HOP_MODELS:
            figures[final_key] = fallback.final_masses_kg(model, hop, masses_kg, rules, network).item()
        figures[mim_key] = fallback.mims_kg(model, hop, rules, network).item()
        # A search that must try this hop's own duration cannot step over its window.
        within = hop if mass_kg <= figures[mim_key] else hop.lasting(rules.end_mjd - rules.start_mjd)
        figures[mint_key] = fallback.mints_days(model, within, masses_kg, rules, network).item()
    feasible = math.isfinite(figures["final_mass_kg"]) or mass_kg <= figures["mim_kg"]
    arcs, impulsive_delta_vs = hop.arcs()
    coast_delta_v = rules.engine.exhaust_speed * math.log(
        mass_kg / coasting_masses_kg(arcs, masses_kg, rules).item()
    )
    return {
        "feasible": feasible,
        "excess_mass_kg": 0.0 if feasible else mass_kg - figures["mim_kg"],
        **figures,
        "lambert_dv_ms": impulsive_delta_vs.item() * _SPEED_UNIT_MS,
        "coast_dv_ms": coast_delta_v * _SPEED_UNIT_MS,
        "nn_in_range": not any(hop.excess_speeds) and network.covers(arcs, masses_kg, rules).item(),
        "closed_forms_in_range": not fallback.is_past_one_arc(hop).item(),
    }
