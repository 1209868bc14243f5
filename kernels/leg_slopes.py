"""What a solved leg reports: its cost, its strain, and their slopes."""

import math

from .jit import hot_kernel
from .leg_dynamics import carry_half, dot, vector_at
from .leg_workspace import Leg, Workspace
from .status import OK
from .units import TIME_PER_DAY

_TINY = 1e-30


@hot_kernel
def summarise(work: Workspace, span: float, strain: float) -> Leg:
    """Moving an epoch delays each impulse u, at a cost of λ_r · u in unit time, and stretches every cap."""
    n, multiplier = work.segments, work.multiplier
    by_r, by_v = (multiplier[0], multiplier[1], multiplier[2]), (multiplier[3], multiplier[4], multiplier[5])
    by_depart, by_arrive = 0.0, dot(by_r, vector_at(work.controls, 0, n + 1))
    benefit, available, delta_v, peak = 0.0, _TINY, 0.0, 0.0
    for k in range(n - 1, -1, -1):
        by_v, by_r = carry_half(work, k, 1, span / 2, by_v, by_r)
        control = vector_at(work.controls, 0, k)
        delay_cost, progress = dot(by_r, control), (k + 0.5) / n
        by_depart += (1 - progress) * delay_cost
        by_arrive += progress * delay_cost
        primer, size = math.sqrt(dot(by_v, by_v)), math.sqrt(dot(control, control))
        benefit += size * max(primer - work.prices[k], 0.0)
        available += work.caps[k] * primer
        delta_v += size
        peak = max(peak, primer)
        by_v, by_r = carry_half(work, k, 0, span / 2, by_v, by_r)
    by_depart += dot(by_r, vector_at(work.controls, 0, n))

    by_depart, by_arrive = by_depart * TIME_PER_DAY, by_arrive * TIME_PER_DAY
    per_day, per_kg = TIME_PER_DAY / (n * span), 1 / work.masses[0]
    strains = (
        by_depart / available + strain * per_day,
        by_arrive / available - strain * per_day,
        strain * per_kg,
    )
    slopes = by_depart + benefit * per_day, by_arrive - benefit * per_day, benefit * per_kg
    if strain > 1:  # the delta-v is that of an engine just strong enough, which never rests
        scale = delta_v / strain
        slopes = scale * by_depart / available, scale * by_arrive / available, 0.0
    return Leg(OK, work.masses[n], slopes, strain, strains, peak)
