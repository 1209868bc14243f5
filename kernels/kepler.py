"""Motion on any conic, and its state transition matrix (STM), in Battin's universal variables.

With α = 2 / r₀ − v₀² and σ = r₀·v₀, Kepler's equation is t = r₀ U₁ + σ U₂ + U₃, where Uₙ = χⁿ cₙ(α χ²)
and the cₙ are Stumpff's functions.
"""

import math

from .arrays import Floats, State, Vector
from .jit import kernel
from .kepler_algebra import Matrix, dot, dyads, is_finite, mix, norm
from .status import BAD_INPUT, NOT_CONVERGED, OK

_SERIES_REACH = 2.0  # in |α χ²|: the closed forms of the Stumpff functions cancel near 0
_C4_SERIES = tuple(1 / math.factorial(2 * k + 4) for k in reversed(range(9)))
_C5_SERIES = tuple(1 / math.factorial(2 * k + 5) for k in reversed(range(9)))
_LAST_STEP_TOLERANCE = 1e-6  # relative; the error after a step is of the third order
_ITERATIONS = 200


@kernel
def _universal_functions(chi: float, alpha: float) -> tuple[float, float, float, float, float]:
    """U₁ to U₅."""
    square = chi * chi
    z = alpha * square
    if abs(z) < _SERIES_REACH:
        c4 = c5 = 0.0
        for k in range(len(_C4_SERIES)):
            c4, c5 = _C4_SERIES[k] - z * c4, _C5_SERIES[k] - z * c5
        c2, c3 = 1 / 2 - z * c4, 1 / 6 - z * c5
    else:
        angle = math.sqrt(abs(z))
        cos, sin = (math.cos(angle), math.sin(angle)) if z > 0 else (math.cosh(angle), math.sinh(angle))
        c2, c3 = (1 - cos) / z, (1 - sin / angle) / z
        c4, c5 = (1 / 2 - c2) / z, (1 / 6 - c3) / z
    cube = square * chi
    return chi * (1 - z * c3), square * c2, cube * c3, square * square * c4, cube * square * c5


@kernel
def _universal_anomaly(radius: float, sigma: float, alpha: float, time: float) -> tuple[int, float]:
    """(status, χ) for a time that is not negative, by Halley's method inside a bracket."""
    low, high, chi, last_step = 0.0, math.inf, time / radius, math.inf
    if alpha * chi * chi > _SERIES_REACH:
        chi = alpha * time
    for _ in range(_ITERATIONS):
        u1, u2, u3, _u4, _u5 = _universal_functions(chi, alpha)
        miss = radius * u1 + sigma * u2 + u3 - time
        slope = radius + sigma * u1 + (1 - alpha * radius) * u2
        bend = sigma * (1 - alpha * u2) + (1 - alpha * radius) * u1
        step = miss / (slope - 0.5 * miss * bend / slope)
        scale = _LAST_STEP_TOLERANCE * min(chi, math.sqrt(min(slope, 1 / abs(alpha))))
        if slope < math.inf and abs(miss / slope) <= scale:
            return OK, chi - step
        low, high = (chi, high) if miss < 0 else (low, chi)  # an overflow lies beyond the root
        # Far out on a hyperbola the steps stay in the bracket, but crawl.
        if not (low < chi - step < high and abs(step) < 0.5 * last_step):
            step = chi - 0.5 * (low + high) if high < math.inf else -chi
        chi, last_step = chi - step, abs(step)
    return NOT_CONVERGED, math.nan


@kernel
def _coast(state: State, duration: float) -> tuple[int, Vector, Vector, float, float, float]:
    """(status, position, velocity, U₂, Lagrange's G, Battin's secular term C)."""
    r0, v0 = state[:3], state[3:]
    radius, sigma = norm(r0), dot(r0, v0)
    alpha = 2 / radius - dot(v0, v0)
    status, chi = BAD_INPUT, math.nan
    if is_finite(alpha + radius + duration):
        way = math.copysign(1.0, duration)
        status, chi = _universal_anomaly(radius, way * sigma, alpha, abs(duration))
        chi *= way
    u1, u2, u3, u4, u5 = _universal_functions(chi, alpha)
    position = mix(1 - u2 / radius, r0, duration - u3, v0)
    reached = norm(position)
    velocity = mix(-u1 / (reached * radius), r0, 1 - u2 / reached, v0)
    return status, position, velocity, u2, duration - u3, 3 * u5 - chi * u4 - duration * u2


@kernel
def propagate(state: State, duration: float) -> tuple[int, State]:
    """(status, the state after a coast). The duration may be negative."""
    status, r, v, _, _, _ = _coast(state, duration)
    return status, (r[0], r[1], r[2], v[0], v[1], v[2])


@kernel
def position_partials(state: State, duration: float) -> tuple[Matrix, Matrix]:
    """∂r/∂r₀ and ∂r/∂v₀, the STM's upper blocks; NaN where `propagate` fails."""
    _, r, v, u2, g, secular = _coast(state, duration)
    r0, v0 = state[:3], state[3:]
    radius = norm(r0)
    turn = mix(1.0, v, -1.0, v0)
    by_position = dyads(
        1 - u2 / radius,
        mix(norm(r), turn, 0.0, turn),
        turn,
        mix(u2 / radius**3, r, secular / radius**3, v),
        r0,
    )
    return by_position, dyads(g, mix(u2, mix(1.0, r, -1.0, r0), secular, v), v0, mix(u2, v0, -u2, v), r0)


@kernel
def propagate_with_stm(state: State, duration: float, stm: Floats) -> tuple[int, State]:
    """As `propagate`, and fills the 6 × 6 `stm` with ∂(r, v)/∂(r₀, v₀)."""
    status, final = propagate(state, duration)
    by_position, by_velocity = position_partials(state, duration)
    # The STM is symplectic, so ∂v/∂v₀ is the transpose of the way back's ∂r/∂r₀.
    back = position_partials(final, -duration)[0]
    lower_left = _velocity_by_position(state, duration)
    for i in range(3):
        for j in range(3):
            stm[i, j], stm[i, j + 3] = by_position[i][j], by_velocity[i][j]
            stm[i + 3, j], stm[i + 3, j + 3] = lower_left[i][j], back[j][i]
    return status, final


@kernel
def _velocity_by_position(state: State, duration: float) -> Matrix:
    """∂v/∂r₀: the time derivative of ∂r/∂r₀."""
    _, r, v, u2, g, secular = _coast(state, duration)
    r0, v0 = state[:3], state[3:]
    radius, reached = norm(r0), norm(r)
    turn = mix(1.0, v, -1.0, v0)
    f_rate = -(g - dot(r0, v0) * u2) / (reached * radius * radius)
    swing = mix(f_rate * dot(r, v) / reached - 1 / reached**2, r, -f_rate * reached, v)
    pull = mix(-1 / radius**2, turn, -secular / (reached * radius) ** 3, r)
    x, y, z = dyads(f_rate, swing, turn, pull, r0)
    radial = -f_rate / reached**2
    return mix(1.0, x, radial * r[0], r), mix(1.0, y, radial * r[1], r), mix(1.0, z, radial * r[2], r)
