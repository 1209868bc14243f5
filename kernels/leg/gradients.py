"""What a solved leg reports: its cost, its thrust ratio, and their gradients.

The envelope theorem gives the gradients of the smoothed cost from the multiplier. Those of the delta-v itself
differ by a few per cent, and the thrust ratio is stationary only at the thrust limit. So each gets a
multiplier of its own, an *adjoint*, that also counts how the throttles and masses respond. It leaves out only
the change of the gravity gradient along the path.
"""

from ..arrays import Floats, Vector
from ..jit import hot_kernel, inline_kernel
from ..simd.pack_type import LANES, Pack
from ..simd.packs import (
    lane,
    largest,
    load,
    maximum,
    parts,
    places,
    spread,
    spread_column,
    store,
    store_totals,
    sums_onward,
    total,
    where,
    zeros,
)
from ..status import OK
from ..units import TIME_PER_DAY
from .dual import aitken, differentiate, newton_step
from .workspace import Leg, Workspace

_ADJOINT_STEPS = 8
_ADJOINT_TOLERANCE = 1e-3  # of its size
_TINY = 1e-30


@hot_kernel
def _delay_costs(work: Workspace, multiplier: Pack, impulses: Floats, span: float) -> tuple[float, float]:
    """For the departure and for the arrival. Delaying an impulse u costs λ_r · u in unit time."""
    n, by_both, by_arrive = work.segments, zeros(1), zeros(1)
    for k in range(0, n, LANES):
        by_r, by_v = parts(load(work.adjoints, k) @ multiplier, 2)
        next_by_r, next_by_v = parts(load(work.adjoints, k + 1) @ multiplier, 2)
        live, impulse = places(k) < n, load(impulses, k)
        cost = impulse @ (by_v - next_by_v) / span
        by_both += where(live, cost, 0.0)
        by_arrive += where(live, (places(k) + 0.5) * cost + impulse @ (next_by_r - by_r) / 12.0, 0.0)
    launch = parts(spread_column(work.adjoints, 0) @ multiplier, 2)[0] @ spread_column(impulses, n)
    capture = parts(multiplier, 2)[0] @ spread_column(impulses, n + 1)
    arrive = total(by_arrive) / n
    return total(by_both) - arrive + lane(launch, 0), arrive + lane(capture, 0)


@hot_kernel
def _primer_totals(work: Workspace) -> tuple[float, float, float]:
    """Σ cap |primer|, the benefit of all the thrust, and the largest primer."""
    available = benefit = peak = zeros(1)
    for k in range(0, work.segments, LANES):
        live = places(k) < work.segments
        size = where(live, load(work.sizes, k), 0.0)
        available += load(work.caps, k) * size
        benefit += load(work.across, k) * size * maximum(load(work.offsets, k), 0.0)
        peak = maximum(peak, size)
    return total(available) + _TINY, total(benefit), largest(peak)


@inline_kernel
def _in_days_and_kg(work: Workspace, by_depart: float, by_arrive: float, by_caps: float) -> Vector:
    """`by_caps` is the gradient over the logarithm of the caps, which go as the duration over the mass."""
    per_day = by_caps / (work.arrive_mjd - work.depart_mjd)
    return by_depart * TIME_PER_DAY - per_day, by_arrive * TIME_PER_DAY + per_day, -by_caps / work.masses[0]


@hot_kernel
def summarise(work: Workspace, span: float, thrust_ratio: float) -> Leg:
    """With the gradients of the envelope theorem. They suit a leg that shares its dual with another."""
    available, benefit, peak = _primer_totals(work)
    by_depart, by_arrive = _delay_costs(work, spread(work.multiplier), work.controls, span)
    gradients = _in_days_and_kg(work, by_depart, by_arrive, -benefit)
    thrust_ratios = _in_days_and_kg(work, by_depart / available, by_arrive / available, -thrust_ratio)
    return Leg(OK, work.masses[work.segments], gradients, thrust_ratio, thrust_ratios, peak)


@inline_kernel
def _respond(work: Workspace, adjoint: Pack, weights: Vector, exhaust_speed: float) -> float:
    """The gradients of result − adjoint · Σ G u: over each primer, the multiplier and, returned, the caps.

    The result is Σ a |u| + b |u| |primer| − c cap |primer|, for weights (a, b, c). Burning lightens the ship,
    which raises every later cap.
    """
    later, gradient = 0.0, zeros(6)
    for k in range((work.columns - 1) // LANES * LANES, -1, -LANES):
        engine, cap, mass = places(k) < work.segments, load(work.caps, k), load(work.masses, k)
        primer, size, across = load(work.primers, k), load(work.sizes, k), load(work.across, k)
        charge, worth = load(work.gains, k) @ adjoint, weights[0] + weights[1] * size
        by_cap = across * (worth * size - charge @ primer) - weights[2] * cap * size
        by_cap = where(engine, by_cap * (1.0 + 0.5 / exhaust_speed * cap) / mass, 0.0)
        onward = later + sums_onward(by_cap)
        later = lane(onward, 0)
        worth += mass * (1.0 - across * size / exhaust_speed) * (onward - by_cap) / exhaust_speed
        inverse_size = where(engine, 1.0 / size, 0.0)
        by_control = where(engine, worth * inverse_size, 0.0) * primer - charge
        radial = load(work.along, k) * (primer @ by_control)
        radial += (weights[1] * across * size - weights[2] * cap) * inverse_size
        response = across * by_control + radial * primer
        store(work.responses, k, response)
        gradient += response @ load(work.gains, k)
    store_totals(work.gradient, gradient)
    return later * work.masses[0]


@hot_kernel
def _exact_gradients(work: Workspace, weights: Vector, exhaust_speed: float, span: float) -> Vector:
    """The adjoint is the one that leaves no gradient over the multiplier."""
    multiplier = spread(work.multiplier)
    adjoint, last_step = (weights[0] + weights[1]) * multiplier, zeros(6)
    by_caps, damping = 0.0, 1.0
    for _ in range(_ADJOINT_STEPS):
        by_caps = _respond(work, adjoint, weights, exhaust_speed)
        newton_step(work)
        step = spread(work.step)
        if lane(step @ step, 0) <= _ADJOINT_TOLERANCE**2 * lane(adjoint @ adjoint, 0):
            break
        difference = last_step - step
        damping = aitken(damping, lane(last_step @ difference, 0), lane(difference @ difference, 0))
        adjoint, last_step = adjoint + damping * step, step
    by_depart, by_arrive = _delay_costs(work, adjoint, work.controls, span)
    # A delay also slides each segment along the primer, whose rate is −λ_r.
    slide_depart, slide_arrive = _delay_costs(work, multiplier, work.responses, span)
    return _in_days_and_kg(work, by_depart - slide_depart, by_arrive - slide_arrive, by_caps)


@hot_kernel
def summarise_exactly(work: Workspace, exhaust_speed: float, span: float, thrust_ratio: float) -> Leg:
    available, _, peak = _primer_totals(work)
    differentiate(work)
    gradients = _exact_gradients(work, (1.0, 0.0, 0.0), exhaust_speed, span)
    thrust_ratios = _exact_gradients(
        work, (0.0, 1 / available, thrust_ratio / available), exhaust_speed, span
    )
    return Leg(OK, work.masses[work.segments], gradients, thrust_ratio, thrust_ratios, peak)
