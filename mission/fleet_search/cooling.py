"""A cooling takes a fleet from many unpaired visits to none, a slice of time after another.

The penalty is not scheduled. It is steered so that the unpaired visits dwindle along a set curve, which
spends the time where the fleet freezes, whatever the belt and the budget.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from .lagrangian import LagrangianSearch
from .parameters import CoolingParameters
from .processes import Meter
from .routing import Routing
from .scored_fleet import Appraisal

_MIN_PENALTY_KG = 1.0


@dataclass(frozen=True)
class Cooling:
    """How far a cooling has come."""

    routing: Routing
    ships: int  # that it is to go on with
    first_progress: float  # 0 for a fresh start, and more for a reheat
    progress: float
    end_s: float  # on the run's clock
    depth: float  # at least 1; a reheat has that of the cooling before it
    island_size: int  # the most processes that work on one copy
    penalty_kg: float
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


def first_penalty_kg(progress: float, depth: float, parameters: CoolingParameters) -> float:
    return parameters.noise_kg * depth**parameters.noise_power * (1.4 + 1.5 * progress)


def cool(
    search: LagrangianSearch,
    cooling: Cooling,
    last: float,
    until_s: float,
    parameters: CoolingParameters,
    meter: Meter,
) -> Slice:
    """Takes the progress to `last` by this time."""
    rounds = _sweep_on(search, cooling, last, until_s, parameters, meter)
    if last >= 1:
        best, best_kg = search.routing(), -math.inf
        for _ in rounds:
            if (value_kg := search.appraise().paired(parameters.skipping_kg).value_kg) > best_kg:
                best, best_kg = search.routing(), value_kg
        _quench(search, best, parameters)
        end = search.appraise().paired(parameters.skipping_kg)
        mass_kg, merit_kg = end.mass_kg, end.value_kg
    else:
        # A new fleet takes long to settle, so only the second half of the slice counts.
        late = [search.appraise().paired(parameters.pairing_kg) for share in rounds if 2 * share > 1]
        mass_kg, merit_kg = fmean(each.mass_kg for each in late), fmean(each.lagrangian_kg for each in late)
    search.finish()
    cooled = replace(cooling, routing=search.routing(), progress=last, penalty_kg=search.penalty_kg)
    return Slice(cooled, search.appraise(), mass_kg, merit_kg)


def _sweep_on(
    search: LagrangianSearch,
    cooling: Cooling,
    last: float,
    until_s: float,
    parameters: CoolingParameters,
    meter: Meter,
) -> Iterator[float]:
    """Yields after each renewal of lattices, with the share of the slice that had passed before it."""
    start_s, progress, closing = meter.elapsed_s(), cooling.progress, parameters.closing_progress
    noise_kg = parameters.noise_kg * cooling.depth**parameters.noise_power
    # A reheat keeps the whole step: it has little time to move the multipliers of what it unpairs.
    step_kg = parameters.step_kg * (1 if cooling.first_progress else cooling.depth**parameters.step_power)
    per_round, renewals = parameters.renewals_per_round, 0
    search.begin(cooling.ships, cooling.penalty_kg, noise_kg)
    visits = int(search.assignment.ends["visits"].sum())
    while progress < last:
        before, share = progress, (meter.elapsed_s() - start_s) / max(until_s - start_s, 1e-9)
        progress = last if share >= 1 else cooling.progress + share * (last - cooling.progress)
        left, fading = max(1 - progress / closing, 0.0), min((1 - progress) / (1 - closing), 1.0)
        unpaired = search.sweep(
            parameters.sweeps,
            search.penalty_kg,
            step_kg / per_round,
            noise_kg * math.sqrt(fading),
            1 / per_round,
        )
        wanted = parameters.unpaired_share * visits * left**parameters.unpaired_power
        error = np.clip(math.log1p(unpaired) - math.log1p(wanted), -1, 1) if left else 1.0
        growth = math.exp(parameters.penalty_gain * (progress - before) * error)
        search.penalty_kg = min(max(search.penalty_kg * growth, _MIN_PENALTY_KG), parameters.max_penalty_kg)
        renewals += 1
        if renewals % per_round == 0 or progress >= last:
            search.pair()
        yield share
        if progress < last and renewals % (per_round * round(parameters.repricing_kg / step_kg)) == 0:
            search.reprice(search.penalty_kg)


def _quench(search: LagrangianSearch, routing: Routing, parameters: CoolingParameters) -> None:
    """Takes this state to the bottom of its basin, with no noise and no new unpaired visit."""
    search.restore(routing)
    search.sweep(0, parameters.max_penalty_kg, 0.0, 0.0, renewed_share=1.0)
    search.sweep(2, parameters.skipping_kg, 0.0, 0.0)
    search.pair()
