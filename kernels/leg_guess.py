"""Where the iterations for a leg start: from the two orbits alone, or from the leg's last solution."""

import math

from .arrays import Floats, State
from .ephemeris import SEMI_MAJOR_AXIS, orbit_state
from .jit import hot_kernel, inline_kernel
from .leg_dynamics import carry, inverse_cube, mix, put_vector, vector_at
from .leg_workspace import Craft, Workspace
from .units import TIME_PER_DAY

_TURN = 2 * math.pi
_CLIMB_PERIODS = 0.75  # of the transfer ellipse: by then a guess has joined the asteroid's orbit
_KEPLER_STEPS = 4  # a guess needs no more
_MOST_ECCENTRIC = 0.7


@inline_kernel
def wrapped(angle: float) -> float:
    """The same direction, between −π and π."""
    return angle - _TURN * math.floor(angle / _TURN + 0.5)


@hot_kernel
def cylindrical_state(orbit: Floats, mjd: float) -> State:
    """(distance from the pole's axis, longitude, height, and the velocity along each)."""
    x, y, z, vx, vy, vz = orbit_state(orbit, mjd)
    radius = math.sqrt(x * x + y * y)
    return radius, math.atan2(y, x), z, (x * vx + y * vy) / radius, (x * vy - y * vx) / radius, vz


@hot_kernel
def _transfer_state(planet: State, axis: float, time: float) -> State:
    """The cylindrical state on the flat ellipse that has an apsis at the planet at time 0."""
    e, mean = 1 - planet[0] / axis, time / (axis * math.sqrt(axis))
    anomaly = mean
    for _ in range(_KEPLER_STEPS):
        anomaly -= (anomaly - e * math.sin(anomaly) - mean) / (1 - e * math.cos(anomaly))
    cos, sin, minor = math.cos(anomaly), math.sin(anomaly), math.sqrt(1 - e * e)
    radius, root = axis * (1 - e * cos), math.sqrt(axis)
    longitude = planet[1] + math.atan2(minor * sin, cos - e)
    return radius, longitude, 0.0, root * e * sin / radius, root * minor / radius, 0.0


@hot_kernel
def start_cold(
    work: Workspace, origin: Floats, target: Floats, depart_mjd: float, arrive_mjd: float, craft: Craft
) -> None:
    """Nodes that slide from one orbit to the other in cylindrical coordinates, the short way round.

    At an end with a free excess speed, a Hohmann ellipse stands in for the planet's orbit.
    """
    n, days = work.segments, arrive_mjd - depart_mjd
    homeward = craft.arrival_excess_speed > 0
    with_planet = homeward or craft.departure_excess_speed > 0
    near, far = (target, origin) if homeward else (origin, target)
    near_mjd, sense = (arrive_mjd, -1.0) if homeward else (depart_mjd, 1.0)
    planet = cylindrical_state(near, near_mjd)
    axis = min((planet[0] + far[SEMI_MAJOR_AXIS]) / 2, planet[0] / (1 - _MOST_ECCENTRIC))
    blend_days = days
    if with_planet:
        blend_days = min(days, _CLIMB_PERIODS * _TURN * axis * math.sqrt(axis) / TIME_PER_DAY)

    # The first pass only finds the turn on which the two orbits are closest, half-way through the blend.
    lead = 0.0
    for index in range(-1, n + 1):
        elapsed = blend_days / 2 if index < 0 else days * index / n
        end = cylindrical_state(far, near_mjd + sense * elapsed)
        if elapsed > blend_days:
            start = end
        elif with_planet:
            start = _transfer_state(planet, axis, sense * elapsed * TIME_PER_DAY)
        else:
            start = cylindrical_state(near, near_mjd + elapsed)
        if index < 0:
            lead = wrapped(end[1] - start[1])
            continue
        x = min(elapsed / blend_days, 1.0)
        weight = x * x * (3 - 2 * x)
        radius, _, height = mix(1 - weight, start[:3], weight, end[:3])
        outward, forward, upward = mix(1 - weight, start[3:], weight, end[3:])
        longitude = end[1] - (1 - weight) * (lead + wrapped(end[1] - start[1] - lead))
        cos, sin = math.cos(longitude), math.sin(longitude)
        k = n - index if homeward else index
        put_vector(work.nodes, 0, k, (radius * cos, radius * sin, height))
        put_vector(work.nodes, 3, k, (outward * cos - forward * sin, outward * sin + forward * cos, upward))
    for k in range(n + 2):
        put_vector(work.controls, 0, k, (0.0, 0.0, 0.0))
        work.prices[k] = work.throttle_limits[k] = 1.0
    for row in range(6):
        work.multiplier[row] = 0.0


@hot_kernel
def start_warm(work: Workspace, depart_mjd: float, arrive_mjd: float) -> None:
    """Lets the last solution's nodes and multiplier coast to their new epochs."""
    n, nodes, multiplier = work.segments, work.nodes, work.multiplier
    first, last = (depart_mjd - work.depart_mjd) * TIME_PER_DAY, (arrive_mjd - work.arrive_mjd) * TIME_PER_DAY
    for k in range(n + 1):
        time = first + (last - first) * k / n
        middle = mix(1.0, vector_at(nodes, 0, k), time / 2, vector_at(nodes, 3, k))
        velocity = mix(1.0, vector_at(nodes, 3, k), -time * inverse_cube(middle), middle)
        put_vector(nodes, 0, k, mix(1.0, middle, time / 2, velocity))
        put_vector(nodes, 3, k, velocity)
    middle = mix(1.0, vector_at(nodes, 0, n), -last / 2, vector_at(nodes, 3, n))
    by_r, by_v = (multiplier[0], multiplier[1], multiplier[2]), (multiplier[3], multiplier[4], multiplier[5])
    by_v, by_r = carry(middle, inverse_cube(middle), -last, by_v, by_r)
    for c in range(3):
        multiplier[c], multiplier[3 + c] = by_r[c], by_v[c]
