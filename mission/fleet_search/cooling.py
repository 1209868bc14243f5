"""A cooling takes a fleet from many unpaired visits to none, a slice of time after another.

The penalty is not scheduled. It is steered so that the unpaired visits dwindle along a set curve, which
spends the time where the fleet freezes, whatever the belt and the budget.
"""

import math
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from .lagrangian import LagrangianSearch
from .processes import Meter
from .routing import Routing
from .scored_fleet import Appraisal
from .settings import Tuning

_CLOSING = 0.91  # the progress from which the noise fades
_RENEWALS_PER_ROUND = 4  # in a round, every lattice is renewed about once
_REPRICING_KG = 13.0  # that the multipliers may have moved, before the values ahead follow
_PENALTY_GAIN, _MAX_PENALTY_STEP = 12.0, 0.1  # on its logarithm, over the progress
_FEW_VISITS = 2  # differences between smaller counts are chance
_PENALTY_RANGE_KG = (1.0, 24.0)  # any higher, and the last unpaired visits freeze instead of meeting
_CLOSING_STEPS, _QUENCHING_ROUNDS = 3.0, 2
_SKIPPING_KG = 60.0  # what an unpaired visit costs when there is no time left to cool it away
_PAIRING_SHARE = 0.45  # of the penalty, until then; at this share the merit varies least over time
# The shares of a slice that are left out of its means. A new fleet takes long to reach its forecast.
_MERIT_SHARE, _FORECAST_SHARE = 0.25, 0.5
_FORECAST_KG = 3.5  # what the estimate still falls by the end, for each visit that is unpaired now


@dataclass(frozen=True)
class Cooling:
    """How far a cooling has come."""

    routing: Routing
    ships: int  # that it is to go on with
    first_progress: float  # 0 for a fresh start, and more for a reheat
    progress: float
    end_s: float  # on the run's clock
    pace: float  # its length over a usual one's, and at least 1
    penalty_kg: float
    allowance: float  # the share of its ore that a ship is hoped to gain, in choosing the fleet's size
    is_bounded: bool  # whether the dual bound of its graphs is worked out


@dataclass(frozen=True)
class Slice:
    """What a few seconds of cooling have led to."""

    cooling: Cooling
    appraisal: Appraisal
    # Of a ship, less what its unpaired visits will cost. Before the last slice, they are means over time.
    mass_kg: float
    # Its value. Before the last slice, that of the Lagrangian, which hardly swings with the multipliers.
    merit_kg: float


def first_penalty_kg(progress: float, tuning: Tuning) -> float:
    return tuning.noise_kg * (1.4 + 1.5 * progress)


def cool(
    search: LagrangianSearch,
    cooling: Cooling,
    last: float,
    until_s: float,
    tuning: Tuning,
    meter: Meter,
    value_per_kg: float,
) -> Slice:
    """Takes the progress to `last` by this time."""
    start_s, penalty_kg, progress = meter.elapsed_s(), cooling.penalty_kg, cooling.progress
    search.begin(cooling.ships, penalty_kg, tuning.noise_kg)
    visits = int(search.assignment.ends["visits"].sum())
    renewals_per_repricing = _RENEWALS_PER_ROUND * round(_REPRICING_KG / tuning.step_kg)
    renewals, best, best_kg = 0, None, -math.inf
    appraisals: dict[float, Appraisal] = {}  # by the share of the slice

    def loss_kg(appraisal: Appraisal, unpaired_kg: float) -> float:
        return unpaired_kg / value_per_kg * appraisal.unpaired_visits / appraisal.ships

    while progress < last:
        before, share = progress, (meter.elapsed_s() - start_s) / max(until_s - start_s, 1e-9)
        progress = last if share >= 1 else cooling.progress + share * (last - cooling.progress)
        left, fading = max(1 - progress / _CLOSING, 0.0), min((1 - progress) / (1 - _CLOSING), 1.0)
        noise_kg = tuning.noise_kg * math.sqrt(fading)
        step_kg = tuning.step_kg / _RENEWALS_PER_ROUND * (1 if left else _CLOSING_STEPS)
        unpaired = search.sweep(tuning.sweeps, penalty_kg, step_kg, noise_kg, 1 / _RENEWALS_PER_ROUND)
        wanted = tuning.unpaired_share * visits * left**tuning.unpaired_power
        error = np.clip(math.log((unpaired + _FEW_VISITS) / (wanted + _FEW_VISITS)), -1, 1) if left else 1.0
        step = min(_PENALTY_GAIN * (progress - before), _MAX_PENALTY_STEP)
        penalty_kg = float(np.clip(penalty_kg * math.exp(step * error), *_PENALTY_RANGE_KG))

        renewals += 1
        if renewals % _RENEWALS_PER_ROUND == 0 or progress >= last:
            search.pair()
        if last >= 1:
            appraisal = search.appraise()
            if (merit_kg := appraisal.value_kg - loss_kg(appraisal, _SKIPPING_KG)) > best_kg:
                best, best_kg = search.routing(), merit_kg
        elif share > _MERIT_SHARE:
            appraisals[share] = search.appraise()
        if progress < last and renewals % renewals_per_repricing == 0:
            search.reprice(penalty_kg)

    if best:
        _quench(search, best)
    search.finish()
    appraisal = search.appraise()
    if best:
        skipped_kg = loss_kg(appraisal, _SKIPPING_KG)
        mass_kg, merit_kg = appraisal.mass_kg - skipped_kg, appraisal.value_kg - skipped_kg
    else:
        appraisals, pairing_kg = appraisals or {1.0: appraisal}, _PAIRING_SHARE * cooling.penalty_kg
        late = [each for share, each in appraisals.items() if share > _FORECAST_SHARE] or [appraisal]
        mass_kg = fmean(each.mass_kg - loss_kg(each, _FORECAST_KG) for each in late)
        merit_kg = fmean(each.lagrangian_kg - loss_kg(each, pairing_kg) for each in appraisals.values())
    cooled = replace(cooling, routing=search.routing(), progress=last, penalty_kg=penalty_kg)
    return Slice(cooled, appraisal, mass_kg, merit_kg)


def _quench(search: LagrangianSearch, routing: Routing) -> None:
    """Takes this state to the bottom of its basin, with no noise and no new unpaired visit."""
    search.restore(routing)
    for _ in range(_QUENCHING_ROUNDS):
        search.sweep(0, _PENALTY_RANGE_KG[1], 0.0, 0.0, renewed_share=1.0)
        search.sweep(2, _SKIPPING_KG, 0.0, 0.0)
        search.pair()
