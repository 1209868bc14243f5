"""The paper's q₂: the delta-v of the best hop back, years later, when the ship comes for its miners."""

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.units import YEAR_DAYS
from ..hops.batch import Hops
from ..hops.models import hop_masses_kg
from ..problem.rules import Rules
from .beam_settings import BeamSettings
from .hop_finder import TYPICAL_HOP_DAYS, HopFinder
from .layers import HOMECOMING_DRY_MASSES

_MIRRORED_YEARS, _LATER_YEARS = np.arange(-1.0, 2.0), np.arange(3.0, 10.0)
_BURN_PER_IMPULSE = 2.0  # a move from rest to rest at the thrust limit, against two impulses


def look_ahead_delta_vs(
    hop_finder: HopFinder,
    settings: BeamSettings,
    origins: Ints,
    targets: Ints,
    depart_mjd: Floats,
    days: Floats,
) -> Floats:
    """For each of these hops. The indicator takes no notice of their days. Infinite for no target."""
    if settings.look_ahead == "none":
        return np.zeros(len(origins))
    if settings.look_ahead == "indicator":
        days = np.full(len(origins), TYPICAL_HOP_DAYS)
    later_mjd = _later_mjd(settings.look_ahead_epochs, depart_mjd, days, hop_finder.rules)
    if settings.look_ahead == "indicator":
        return hop_finder.indicated_delta_vs(targets, origins, later_mjd).min(axis=0)
    targets, origins = np.tile([targets, origins], len(later_mjd))
    hops = Hops(hop_finder.orbits, targets, origins, later_mjd.ravel(), (later_mjd + days).ravel())
    delta_vs = hops.arcs()[1]
    if settings.look_ahead == "network":
        delta_vs = _learned_delta_vs(hops, delta_vs, hop_finder.rules)
    return np.where(np.isnan(delta_vs), np.inf, delta_vs).reshape(later_mjd.shape).min(axis=0)


def _later_mjd(epochs: str, depart_mjd: Floats, days: Floats, rules: Rules) -> Floats:
    """[sample, hop]: when the hop back may leave. It never ends after the mission."""
    latest_mjd = rules.end_mjd - days
    if epochs == "mirrored":
        later_mjd = latest_mjd - (depart_mjd - rules.start_mjd) + YEAR_DAYS * _MIRRORED_YEARS[:, None]
    else:
        later_mjd = depart_mjd + YEAR_DAYS * _LATER_YEARS[:, None]
    return np.minimum(np.maximum(later_mjd, depart_mjd), latest_mjd)


def _learned_delta_vs(hops: Hops, impulsive_delta_vs: Floats, rules: Rules) -> Floats:
    """For a ship with its ore aboard. A hop beyond its engine counts as a burn throughout."""
    masses_kg = np.full(hops.size, HOMECOMING_DRY_MASSES * rules.dry_mass_kg)
    delta_vs = rules.engine.exhaust_speed * np.log(
        masses_kg / hop_masses_kg("network", hops, masses_kg, rules)
    )
    return np.where(np.isnan(delta_vs), _BURN_PER_IMPULSE * impulsive_delta_vs, delta_vs)
