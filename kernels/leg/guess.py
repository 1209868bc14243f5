"""Where the iterations for a leg start: from the two orbits alone, or from the leg's last solution."""

import math
from typing import Any

from ..arrays import Floats
from ..jit import hot_kernel, inline_kernel
from ..orbits.ephemeris import (
    ECCENTRICITY,
    MEAN_MOTION,
    ORBIT_COLUMNS,
    SEMI_MAJOR_AXIS,
    orbit_state,
    state_on_orbit,
)
from ..simd.pack_type import LANES, Pack, PackType, Rows, pack_function, types
from ..simd.packs import (
    absolute,
    joined,
    load,
    minimum,
    parts,
    places,
    rounded,
    spread,
    spread_column,
    sqrt,
    store,
    store_totals,
    where,
)
from ..simd.vector import Lanes, Trace
from ..simd.vector_calls import fixed_tuple
from ..simd.vector_math import sin_cos
from ..units import TIME_PER_DAY
from .dynamics import gravity, turned
from .linear import gravity_gradients
from .workspace import Craft, Workspace

_TURN = 2 * math.pi
_CLIMB_PERIODS = 0.75  # of the transfer ellipse: by then a guess has joined the asteroid's orbit
_MAX_ECCENTRIC = 0.7
_BELT_PERIHELION = 2.0  # from here outwards, a return changes its way round at a lead of a quarter turn
_TINY = 1e-30


@inline_kernel
def _wrapped(angle: Pack) -> Pack:
    """The same direction, between −π and π."""
    return angle - _TURN * rounded(angle / _TURN)


@pack_function(lambda _angle: types.UniTuple(PackType(1), 2))
def _sin_cos(builder: Any, angle: Rows) -> Rows:
    return [each.value for each in sin_cos(Lanes(Trace(builder, LANES), angle[0]))]


@pack_function(lambda _orbit, _mjd: PackType(6))
def _states(builder: Any, orbit: list[Any], mjd: Rows) -> Rows:
    trace = Trace(builder, LANES)
    columns = tuple(Lanes(trace, trace.spread(number)) for number in orbit)
    return [each.value for each in state_on_orbit(columns, Lanes(trace, mjd[0]))]


@inline_kernel
def _angle(cos: Pack, sin: Pack) -> Pack:
    """To three digits, from Padé's form of the arctangent of half the angle."""
    t = sin / (1.0 + absolute(cos))
    square = t * t
    angle = (
        2.0 * t * (945.0 + square * (735.0 + 64.0 * square)) / (945.0 + square * (1050.0 + 225.0 * square))
    )
    return where(cos < 0.0, where(sin < 0.0, -math.pi, math.pi) - angle, angle)


@inline_kernel
def _transfer_orbit(planet: Floats, mjd: float, far_axis: float) -> tuple[float, ...]:
    """The row of the flat ellipse that has an apsis at the planet at this epoch."""
    x, y = orbit_state(planet, mjd)[:2]
    radius = math.sqrt(x * x + y * y)
    axis = min((radius + far_axis) / 2, radius / (1 - _MAX_ECCENTRIC))
    anomaly, scale = (0.0, 1 / radius) if radius < axis else (math.pi, -1 / radius)
    x, y, motion = scale * x, scale * y, 1 / (axis * math.sqrt(axis))
    return mjd, axis, abs(1 - radius / axis), motion, anomaly, x, y, 0.0, -y, x, 0.0


@hot_kernel
def start_cold(
    work: Workspace, origin: Floats, target: Floats, depart_mjd: float, arrive_mjd: float, craft: Craft
) -> None:
    """Nodes that slide from one orbit to the other in cylindrical coordinates, the short way round.

    At an end with a free excess speed, a Hohmann ellipse stands in for the planet's orbit. A return from far
    out may go the long way round: it gains angle cheaply by diving at the Sun, but can hardly lose any.
    """
    n, days = work.segments, arrive_mjd - depart_mjd
    homeward = craft.arrival_excess_speed > 0
    near_orbit, far_orbit = (target, origin) if homeward else (origin, target)
    near, far = fixed_tuple(near_orbit, ORBIT_COLUMNS), fixed_tuple(far_orbit, ORBIT_COLUMNS)
    near_mjd, blend_days = arrive_mjd if homeward else depart_mjd, days
    if homeward or craft.departure_excess_speed > 0:
        near = _transfer_orbit(near_orbit, near_mjd, far[SEMI_MAJOR_AXIS])
        blend_days = min(days, _CLIMB_PERIODS * _TURN / (near[MEAN_MOTION] * TIME_PER_DAY))

    for k in range(0, n + 1, LANES):  # the blend, but at the longitudes of the far orbit
        mjd = depart_mjd + days / n * minimum(places(k), n)
        start, end = _states(near, mjd), _states(far, mjd)
        (x, y), (end_x, end_y) = parts(start, 6)[:2], parts(end, 6)[:2]
        scale = 1.0 / sqrt((x * x + y * y) * (end_x * end_x + end_y * end_y) + _TINY)
        cos, sin = scale * (x * end_x + y * end_y), scale * (x * end_y - y * end_x)
        progress = minimum(absolute(mjd - near_mjd) / blend_days, 1.0)
        share = 1.0 - progress * progress * (3.0 - 2.0 * progress)
        store(work.nodes, k, end + share * (turned(start, cos, sin) - end))
        store(work.leads, k, _angle(cos, sin))
        store(work.shares, k, share)
    # The turn is that on which the two orbits are closest, half-way through the blend.
    middle = int(n * blend_days / (2 * days) + 0.5)
    lead = work.leads[n - middle if homeward else middle]
    perihelion = far[SEMI_MAJOR_AXIS] * (1 - far[ECCENTRICITY])
    if homeward and lead * min(max(perihelion, 1.0), _BELT_PERIHELION) > math.pi:
        lead -= _TURN
    for k in range(0, n + 1, LANES):
        sin, cos = _sin_cos(load(work.shares, k) * (_wrapped(lead - load(work.leads, k)) - lead))
        store(work.nodes, k, turned(load(work.nodes, k), cos, sin))

    for k in range(0, n + 2, LANES):
        store(work.controls, k, 0.0)
        store(work.switches, k, 0.0)
        store(work.prices, k, 1.0)
        store(work.throttle_limits, k, 1.0)
    for row in range(6):
        work.multiplier[row] = 0.0


@hot_kernel
def start_warm(work: Workspace, depart_mjd: float, arrive_mjd: float) -> None:
    """Lets the last solution's nodes and multiplier coast to their new epochs, in one leapfrog step."""
    n = work.segments
    first, last = (depart_mjd - work.depart_mjd) * TIME_PER_DAY, (arrive_mjd - work.arrive_mjd) * TIME_PER_DAY
    r, v = parts(spread_column(work.nodes, n), 2)
    by_r, by_v = parts(spread(work.multiplier), 2)
    by_v -= last / 2 * by_r
    by_r -= gravity_gradients(r + last / 2 * v, last, 0.0) @ by_v
    store_totals(work.multiplier, joined((by_r, by_v - last / 2 * by_r)) / LANES)
    for k in range(0, n + 1, LANES):
        time = first + (last - first) / n * places(k)
        r, v = parts(load(work.nodes, k), 2)
        r += 0.5 * time * v
        v += time * gravity(r)
        store(work.nodes, k, joined((r + 0.5 * time * v, v)))
