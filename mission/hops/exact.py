"""The exact final mass and maximum initial mass (MIM), and the thrust ratios that give the minimum time.

A short hop is solved as a run would fly it, and any other by `any_leg`. A solver's thrust ratio estimates the
thrust needed over the thrust available, and becomes exact at 1. Both limits are where it is 1.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...kernels.arrays import Flags, Floats, Ints
from ...kernels.leg.search import SHORT_BURN_SHARE, SHORT_SWEEP_RAD
from ...kernels.status import NOT_CONVERGED, OK
from ...kernels.units import TIME_PER_DAY
from ..flight.legs import PLANNING_ACCURACY, LegBatch, segments_for
from ..problem.rules import Rules
from . import any_leg
from .analytic import mimas_kg
from .batch import Hops
from .limit import SLOPE_STEP, max_mass_kg

_BATCH_HOPS = 128
_BURNT_SHARES = (0.002, 0.8)  # of the ship's mass; a MIMA2 outside these is no guide to the MIM
_LIGHTEST_SHARE = 0.05  # of what the engine can burn in the time: a lighter ship gains nothing by it
_MIN_SEGMENTS = 32
_NEAR_THRUST_RATIO = 1.5  # beyond this, a search takes its longest stride whatever the slope
_JUST_TOO_MUCH, _CLEARLY_HEAVIER = 1.001, 1.02


class _ShortHops:
    """Some short hops, in workspaces that keep their warm starts and that the next batch will use again."""

    def __init__(self, legs: LegBatch, hops: Hops) -> None:
        self._legs, self.all = legs, np.arange(hops.size)
        tasks, workspaces = legs.tasks[: hops.size], legs.workspaces[: hops.size]
        tasks["origin_orbit"], tasks["target_orbit"] = hops.orbits[hops.origins], hops.orbits[hops.targets]
        tasks["depart_mjd"], tasks["arrive_mjd"] = hops.depart_mjd, hops.arrive_mjd
        workspaces["warm"], workspaces["segments"] = False, list(map(segments_for, hops.days))

    def solve(self, chosen: Ints, masses_kg: Floats) -> Any:
        """The solved tasks. One that failed has an infinite thrust ratio."""
        self._legs.tasks["added_mass_kg"][chosen] = masses_kg
        self._legs.solve(chosen, PLANNING_ACCURACY)
        return self._legs.tasks[chosen]

    def thrust_ratios(self, chosen: Ints, masses_kg: Floats) -> Floats:
        return self.solve(chosen, masses_kg)["thrust_ratio"]


def _batches(hops: Hops, chosen: Flags, rules: Rules) -> Iterator[tuple[Ints, _ShortHops]]:
    indices = np.flatnonzero(chosen)
    legs = LegBatch(min(len(indices), _BATCH_HOPS), rules)
    for first in range(0, len(indices), _BATCH_HOPS):
        part = indices[first : first + _BATCH_HOPS]
        yield part, _ShortHops(legs, hops.take(part))


def is_short(hops: Hops) -> Flags:
    sweeps_rad = hops.mean_motions.max(axis=0) * hops.days
    return (sweeps_rad > 0) & (sweeps_rad < SHORT_SWEEP_RAD) & (not any(hops.excess_speeds))


def orbital_speeds(hops: Hops) -> Floats:
    """Of the faster orbit. It would take more delta-v than this to go the other way round in a short hop."""
    return np.cbrt(hops.mean_motions.max(axis=0) / TIME_PER_DAY)


def _is_heavy(hops: Hops, masses_kg: Floats, rules: Rules) -> Flags:
    """Whether the ship can neither burn most of itself, nor go the other way round."""
    shares = np.minimum(-np.expm1(-orbital_speeds(hops) / rules.engine.exhaust_speed), SHORT_BURN_SHARE)
    return full_burns_kg(hops.days, rules) < shares * masses_kg


def _searched(hops: Hops, masses_kg: Floats, rules: Rules) -> tuple[Floats, Floats]:
    """(final masses, thrust ratios)."""
    legs = any_leg.posed_legs(hops, masses_kg, rules.engine.thrust, rules.engine.exhaust_speed, _MIN_SEGMENTS)
    thrust_ratios, failed = any_leg.solve(legs)["thrust_ratio"], legs["status"] != OK
    return legs["final_mass_kg"], np.where(failed & (thrust_ratios < 1), _JUST_TOO_MUCH, thrust_ratios)


def _solved(hops: Hops, masses_kg: Floats, rules: Rules) -> tuple[Floats, Floats, Floats]:
    """(final masses, thrust ratios, d ln thrust ratio / d ln duration where it comes free and else NaN)."""
    finals_kg, thrust_ratios, gradients = np.full((3, hops.size), np.nan)
    done = is_short(hops) & _is_heavy(hops, masses_kg, rules)
    for part, batch in _batches(hops, done, rules):
        tasks = batch.solve(batch.all, masses_kg[part])
        finals_kg[part] = np.where(tasks["thrust_ratio"] <= 1, tasks["final_mass_kg"], np.nan)
        thrust_ratios[part], gradients[part] = tasks["thrust_ratio"], tasks["thrust_ratio_gradients"][:, 1]
        done[part] = tasks["status"] != NOT_CONVERGED
    if not done.all():
        finals_kg[~done], thrust_ratios[~done] = _searched(hops.take(~done), masses_kg[~done], rules)
    with np.errstate(divide="ignore", invalid="ignore"):
        return finals_kg, thrust_ratios, np.where(done, gradients * hops.days / thrust_ratios, np.nan)


def final_masses_kg(hops: Hops, masses_kg: Floats, rules: Rules) -> Floats:
    """Of the fuel-optimal legs; NaN for a ship that is too heavy."""
    return _solved(hops, masses_kg, rules)[0]


def thrust_ratios_and_gradients(hops: Hops, masses_kg: Floats, rules: Rules) -> tuple[Floats, Floats]:
    """What `limit.min_days` asks for."""
    _, thrust_ratios, gradients = _solved(hops, masses_kg, rules)
    if (lacking := np.isnan(gradients) & (thrust_ratios < _NEAR_THRUST_RATIO)).any():
        longer = hops.take(lacking).lasting(hops.days[lacking] * np.exp(SLOPE_STEP))
        with np.errstate(divide="ignore", invalid="ignore"):
            gradients[lacking] = (
                np.log(_searched(longer, masses_kg[lacking], rules)[1] / thrust_ratios[lacking]) / SLOPE_STEP
            )
    return thrust_ratios, gradients


def mims_kg(hops: Hops, rules: Rules) -> Floats:
    burnt_kg = full_burns_kg(np.where(hops.days > 0, hops.days, np.nan), rules)
    min_share, max_share = _BURNT_SHARES
    guesses_kg = np.fmax(mimas_kg(hops.arcs()[0], rules, with_gravity=True), burnt_kg / max_share)
    guesses_kg, lightest_kg = np.minimum(guesses_kg, burnt_kg / min_share), _LIGHTEST_SHARE * burnt_kg
    heaviest_kg = np.full(hops.size, np.nan)
    for part, batch in _batches(hops, is_short(hops), rules):
        heaviest_kg[part] = max_mass_kg(batch.thrust_ratios, guesses_kg[part], lightest_kg[part])
    left = np.isnan(heaviest_kg)
    could_go_round = (burnt_kg < SHORT_BURN_SHARE * heaviest_kg) & ~_is_heavy(hops, heaviest_kg, rules)
    if could_go_round.any():
        heavier_kg = _CLEARLY_HEAVIER * heaviest_kg[could_go_round]
        left[could_go_round] = _searched(hops.take(could_go_round), heavier_kg, rules)[1] < 1
    if left.any():
        others = hops.take(left)
        found_kg = max_mass_kg(
            lambda chosen, masses_kg: _searched(others.take(chosen), masses_kg, rules)[1],
            np.where(np.isnan(heaviest_kg), guesses_kg, heaviest_kg)[left],
            lightest_kg[left],
        )
        heaviest_kg[left] = np.fmax(heaviest_kg[left], found_kg)
    return heaviest_kg


def full_burns_kg(days: Floats, rules: Rules) -> Floats:
    """The propellant that the engine uses if it never rests."""
    return days * rules.engine.flow_kg_per_day
