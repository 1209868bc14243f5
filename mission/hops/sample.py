"""Random hops like those that the searches ask about, solved exactly."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...kernels.arrays import Flags, Floats, Ints
from ...kernels.hops.network_features import SWEEP_COSINE
from ...kernels.orbits.ephemeris import orbit_states
from ...kernels.units import TIME_PER_DAY
from ..errors import InputError
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from .batch import Hops
from .models import heaviest_masses_kg, hop_masses_kg
from .network import features_of

MASSES_PER_TRANSFER = 4

# Ships stay among the asteroids that are cheap to reach from the Earth.
_MAX_ECCENTRICITY, _MAX_INCLINATION_DEG = 0.3, 12.0
_DURATION_RANGE_DAYS = (30.0, 620.0)
_MEDIAN_DAYS, _DRAW_SPREAD, _HOP_SPREAD = 165.0, 0.5, 0.2  # the spreads are of the logarithm
_MAX_SWEEP_RAD = 2.2  # towards 180° a Lambert arc leaves the plane of the two orbits
_NEIGHBOURS, _DRAW_HOPS = 4, 256
_ORIGINS_RANGE = (64, 512)  # of one draw; the more there are, the closer the pairs that it keeps
_CLOSE_HOP_DAYS = 120.0  # a longer hop may pass over the nearest asteroids
_MAX_BARREN_DRAWS = 300
_MIN_MIM_DRY_MASSES = 1.1
_MAX_LOAD = 0.998


class Sample(NamedTuple):
    """Transfers between rows of a catalogue, each flown at several masses."""

    transfers: Hops
    mims_kg: Floats
    masses_kg: Floats  # [transfer, mass], as is the next
    final_masses_kg: Floats

    @classmethod
    def of(cls, orbits: Floats, columns: Sequence[Floats | Ints]) -> "Sample":
        """The inverse of `columns`."""
        origins, targets = (np.asarray(rows, np.int64) for rows in columns[:2])
        depart_mjd, arrive_mjd, *masses_kg = (np.asarray(each, float) for each in columns[2:])
        return cls(Hops(orbits, origins, targets, depart_mjd, arrive_mjd), *masses_kg)

    @property
    def columns(self) -> list[Floats | Ints]:
        """All but the orbits: an array for each field, with a row for each transfer."""
        return [*self.transfers[1:5], *self[1:]]

    @property
    def hops(self) -> Hops:
        """One for each item of the flattened masses."""
        return _at_each_mass(self.transfers)


def solved_sample(count: int, catalogue: Catalogue, rules: Rules, rng: np.random.Generator) -> Sample:
    """This many transfers. One that the leg solver fails on, at any mass, is replaced."""
    parts, lacking = [], count
    while lacking > 0:
        transfers = random_transfers(lacking, catalogue, rules, rng)
        mims_kg = heaviest_masses_kg("exact", transfers, rules)
        masses_kg = _random_masses_kg(mims_kg, rules, rng)
        finals_kg = hop_masses_kg("exact", _at_each_mass(transfers), masses_kg.ravel(), rules)
        sample = Sample(transfers, mims_kg, masses_kg, finals_kg.reshape(masses_kg.shape))
        solved = np.isfinite(sample.final_masses_kg).all(axis=1)
        parts.append([column[solved] for column in sample.columns])
        lacking -= int(solved.sum())
    return joined_sample(parts, catalogue)


def joined_sample(parts: Sequence[Sequence[Floats | Ints]], catalogue: Catalogue) -> Sample:
    """From the `columns` of its parts."""
    return Sample.of(catalogue.orbits, [np.concatenate(column) for column in zip(*parts, strict=True)])


def random_transfers(count: int, catalogue: Catalogue, rules: Rules, rng: np.random.Generator) -> Hops:
    """Between neighbours, at any time in the mission, and by MIMA within reach of an empty ship."""
    eccentricities, inclinations_deg = catalogue.elements[:, 2:4].T
    rows = np.flatnonzero((eccentricities <= _MAX_ECCENTRICITY) & (inclinations_deg <= _MAX_INCLINATION_DEG))
    draws, found, barren = [], 0, 0
    while found < count:
        if len(rows) <= _NEIGHBOURS or barren > _MAX_BARREN_DRAWS:
            raise InputError("the catalogue has too few neighbouring asteroids to draw hops from")
        hops = _neighbours(rows, catalogue.orbits, rules, rng)
        hops = hops.take(_is_sensible(hops, rules))
        draws.append(hops[1:5])
        found, barren = found + hops.size, 0 if hops.size else barren + 1
    origins, targets, depart_mjd, arrive_mjd = map(np.concatenate, zip(*draws, strict=True))
    hops = Hops(catalogue.orbits, origins, targets, depart_mjd, arrive_mjd)
    return hops.take(rng.permutation(found)[:count])


def _neighbours(rows: Ints, orbits: Floats, rules: Rules, rng: np.random.Generator) -> Hops:
    """Hops of about one duration and epoch, to the nearest asteroids of a belt that may be thinned out."""
    days = np.clip(_MEDIAN_DAYS * rng.lognormal(0.0, _DRAW_SPREAD), *_DURATION_RANGE_DAYS)
    middle_mjd = rng.uniform(rules.start_mjd + days, rules.end_mjd - days)
    kept_share = min(_CLOSE_HOP_DAYS / days, 1.0) ** (3 * rng.random())
    rows = rng.choice(rows, max(int(kept_share * len(rows)), _NEIGHBOURS + 1), replace=False)
    # In free space the least-energy delta-v is √(Δv² + 12 Δr² / T²), from the states at mid-time.
    points = orbit_states(orbits[rows], np.array([middle_mjd]))[0]
    points[:, :3] *= np.sqrt(12) / (days * TIME_PER_DAY)
    tried = int(np.exp(rng.uniform(*np.log(_ORIGINS_RANGE))))
    distances, nearest = KDTree(points, balanced_tree=False).query(points[:tried], _NEIGHBOURS + 1)
    closest = np.argsort(distances[:, 1:].ravel())[:_DRAW_HOPS]
    origins, targets = rows[closest // _NEIGHBOURS], rows[nearest[:, 1:].ravel()[closest]]
    durations_days = days * rng.lognormal(0.0, _HOP_SPREAD, len(origins))
    depart_mjd = middle_mjd - durations_days * rng.uniform(0.25, 0.75, len(origins))
    return Hops(orbits, origins, targets, depart_mjd, depart_mjd + durations_days)


def _is_sensible(hops: Hops, rules: Rules) -> Flags:
    shortest_days, longest_days = _DURATION_RANGE_DAYS
    within_reach = heaviest_masses_kg("mima", hops, rules) > _MIN_MIM_DRY_MASSES * rules.dry_mass_kg
    short_way = features_of(hops.arcs()[0])[SWEEP_COSINE] > np.cos(_MAX_SWEEP_RAD)
    return (shortest_days <= hops.days) & (hops.days <= longest_days) & within_reach & short_way


def _random_masses_kg(mims_kg: Floats, rules: Rules, rng: np.random.Generator) -> Floats:
    """From the dry mass to the launch mass or the MIM; NaN if there is no such mass.

    They are spread evenly in √(1 − load), which crowds them towards the MIM, where good ships fly.
    """
    max_kg = np.minimum(_MAX_LOAD * mims_kg, rules.launch_mass_kg)
    max_kg[max_kg <= rules.dry_mass_kg] = np.nan
    min_coasts = np.sqrt(1 - max_kg / mims_kg)
    max_coasts = np.sqrt(1 - np.minimum(rules.dry_mass_kg, max_kg) / mims_kg)
    strata = np.arange(MASSES_PER_TRANSFER) + rng.random((len(mims_kg), MASSES_PER_TRANSFER))
    coasts = min_coasts[:, None] + (max_coasts - min_coasts)[:, None] * strata / MASSES_PER_TRANSFER
    return mims_kg[:, None] * (1 - coasts**2)


def _at_each_mass(transfers: Hops) -> Hops:
    return transfers.take(np.arange(transfers.size).repeat(MASSES_PER_TRANSFER))
