"""Lambert's problem, after Izzo, "Revisiting Lambert's problem" (2015).

The geometry reduces to one number λ, and the orbit to Lancaster's x: an ellipse for |x| < 1, a hyperbola
for x > 1. Householder's method solves T(x) = T inside a bracket, so it cannot wander off.
"""

import math

from .arrays import State, Vector
from .jit import kernel
from .status import BAD_INPUT, DEGENERATE, NO_SOLUTION, NOT_CONVERGED, OK

_COLLINEAR_SINE = 1e-9  # below this, rounding decides the plane of the transfer
_SERIES_REACH = 0.02  # in |x − 1|: the closed form of T(x) cancels near the parabola
_SERIES_TERMS = 14
_PARABOLIC_REACH = 1e-4  # in |x − 1|: so do its derivatives
_LAST_STEP_TOLERANCE = 1e-5  # relative; the error after a step is of the fourth order
_TIME_TOLERANCE = 1e-13  # relative
_LEAST_TIME_TOLERANCE = 1e-10  # in x
_ITERATIONS = 80


@kernel
def _flight_time(x: float, lam: float, revolutions: int) -> tuple[float, float, float, float]:
    """The non-dimensional time T(x) and its first three derivatives."""
    e = 1 - x * x
    lam2 = lam * lam
    lam3 = lam2 * lam
    y = math.sqrt(1 - lam2 * e)
    eta = y - lam * x if lam * x <= 0 else (1 - lam2) / (y + lam * x)
    if revolutions == 0 and abs(x - 1) < _SERIES_REACH:
        argument = 0.5 * (1 - lam - x * eta)
        term = series = 4 / 3  # Battin's hypergeometric series
        for k in range(_SERIES_TERMS):
            term *= argument * (3 + k) / (2.5 + k)
            series += term
        time = 0.5 * eta * (eta * eta * series + 4 * lam)
        if abs(x - 1) < _PARABOLIC_REACH:
            curvature = (16 + 14 * lam3 * lam2 - 30 * lam3 * lam2 * lam2) / 35
            return time, 0.4 * (lam3 * lam2 - 1) + curvature * (x - 1), curvature, 0.0
    else:
        root = math.sqrt(abs(e))
        psi = math.atan2(eta * root, x * y + lam * e) if e > 0 else math.asinh(eta * root)
        time = ((psi + revolutions * math.pi) / root - x + lam * y) / e
    first = (3 * time * x - 2 + 2 * lam3 * x / y) / e
    shape = (1 - lam2) * lam3 / (y * y * y)
    second = (3 * time + 5 * x * first + 2 * shape) / e
    return time, first, second, (7 * x * second + 8 * first - 6 * shape * lam2 * x / (y * y)) / e


@kernel
def _least_time(lam: float, revolutions: int) -> tuple[float, float]:
    """(x, T) where the two branches of a multi-revolution transfer meet, by Halley's method on T′ = 0."""
    low, high, x, time = -1.0, 1.0, 0.0, 0.0
    for _ in range(_ITERATIONS):
        time, first, second, third = _flight_time(x, lam, revolutions)
        low, high = (x, high) if first < 0 else (low, x)
        step = first * second / (second * second - 0.5 * first * third)
        if abs(first) < _LEAST_TIME_TOLERANCE * abs(second):
            break
        x = x - step if low < x - step < high else 0.5 * (low + high)
    return x, time


@kernel
def _direct_guess(lam: float, time: float) -> float:
    least_energy_time = math.acos(lam) + lam * math.sqrt(1 - lam * lam)
    parabolic_time = 2 / 3 * (1 - lam**3)
    if time >= least_energy_time:
        return (least_energy_time / time) ** (2 / 3) - 1
    if time < parabolic_time:
        return 2.5 * parabolic_time * (parabolic_time - time) / (time * (1 - lam**5)) + 1
    return 2 ** (math.log(time / least_energy_time) / math.log(parabolic_time / least_energy_time)) - 1


@kernel
def _solve(lam: float, time: float, revolutions: int, right_branch: bool) -> tuple[int, float]:
    """(status, x). T falls with x, except on the right branch."""
    rising = revolutions > 0 and right_branch
    if revolutions == 0:
        low, high, x = -1.0, math.inf, _direct_guess(lam, time)
    else:
        if time < revolutions * math.pi:
            return NO_SOLUTION, 0.0
        turning_x, least_time = _least_time(lam, revolutions)
        if time < least_time:
            return NO_SOLUTION, 0.0
        low, high = (turning_x, 1.0) if rising else (-1.0, turning_x)
        ratio = 8 * time / (revolutions * math.pi) if rising else (revolutions + 1) * math.pi / (8 * time)
        x = 1 - 2 / (ratio ** (2 / 3) + 1)
    for _ in range(_ITERATIONS):
        if not low < x < high:
            x = 0.5 * (low + high) if high < math.inf else 2 * low + 2
        reached, first, second, third = _flight_time(x, lam, revolutions)
        miss = reached - time
        if abs(miss) < _TIME_TOLERANCE * time:
            return OK, x
        low, high = (low, x) if (miss > 0) == rising else (x, high)
        square = first * first
        x -= miss * (square - miss * second / 2) / (first * (square - miss * second) + third * miss**2 / 6)
        if abs(miss) < _LAST_STEP_TOLERANCE * time and abs(miss * second) < _LAST_STEP_TOLERANCE * square:
            return OK, x
    return NOT_CONVERGED, 0.0


@kernel
def _velocity(radial: Vector, normal: Vector, radial_speed: float, across_speed: float) -> Vector:
    return (
        radial_speed * radial[0] + across_speed * (normal[1] * radial[2] - normal[2] * radial[1]),
        radial_speed * radial[1] + across_speed * (normal[2] * radial[0] - normal[0] * radial[2]),
        radial_speed * radial[2] + across_speed * (normal[0] * radial[1] - normal[1] * radial[0]),
    )


@kernel
def length(x: float, y: float, z: float) -> float:
    return math.sqrt(x * x + y * y + z * z)


@kernel
def lambert(
    origin: State, target: State, duration: float, revolutions: int, right_branch: bool
) -> tuple[int, Vector, Vector]:
    """(status, first velocity, last velocity) of the prograde arc between the two states' positions.

    One or more whole revolutions give two arcs, or NO_SOLUTION; the right branch has the larger x.
    Positions in line with the Sun fix no plane, and are DEGENERATE.
    """
    nothing = (math.nan, math.nan, math.nan)
    r0, r1 = length(origin[0], origin[1], origin[2]), length(target[0], target[1], target[2])
    if not (0 < duration < math.inf and 0 < r0 < math.inf and 0 < r1 < math.inf and revolutions >= 0):
        return BAD_INPUT, nothing, nothing
    u = (origin[0] / r0, origin[1] / r0, origin[2] / r0)
    w = (target[0] / r1, target[1] / r1, target[2] / r1)
    nx, ny, nz = u[1] * w[2] - u[2] * w[1], u[2] * w[0] - u[0] * w[2], u[0] * w[1] - u[1] * w[0]
    sine = length(nx, ny, nz)
    if sine < _COLLINEAR_SINE:
        return DEGENERATE, nothing, nothing
    way = 1.0 if nz >= 0 else -1.0
    normal = (way * nx / sine, way * ny / sine, way * nz / sine)
    chord = length(target[0] - origin[0], target[1] - origin[1], target[2] - origin[2])
    semiperimeter = 0.5 * (r0 + r1 + chord)
    # The half-angle forms of λ and σ keep their digits near 180° and 0°.
    mean_radius = math.sqrt(r0 * r1)
    lam = way * mean_radius * length(u[0] + w[0], u[1] + w[1], u[2] + w[2]) / (2 * semiperimeter)
    sigma = mean_radius * length(u[0] - w[0], u[1] - w[1], u[2] - w[2]) / chord

    status, x = _solve(lam, duration * math.sqrt(2 / semiperimeter**3), revolutions, right_branch)
    if status != OK:
        return status, nothing, nothing
    y = math.sqrt(1 - lam * lam * (1 - x * x))
    gamma, rho = math.sqrt(0.5 * semiperimeter), (r0 - r1) / chord
    difference, total = gamma * (lam * y - x), gamma * rho * (lam * y + x)
    momentum = gamma * sigma * (y + lam * x)
    return (
        OK,
        _velocity(u, normal, (difference - total) / r0, momentum / r0),
        _velocity(w, normal, -(difference + total) / r1, momentum / r1),
    )
