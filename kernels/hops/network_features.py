"""The inputs of the hop network: the shape of a hop's least-energy thrust, and of its Lambert arc.

To first order about the arc, a thrust a(t) does what the impulses do if ∫ q·a dt = q(0)·Δv₁ + q(T)·Δv₂ for
every solution q of the variational equation q″ = Γ q. The thrust of least ∫ a² is itself such a solution,
so six linear equations give it. Its root mean square bounds the acceleration at the MIM from below, and its
shape settles nearly all of the rest.

Everything is in the arc's frame at departure (outward, ahead, normal), with the Sun at distance 1.
"""

import functools
import itertools

from ..arrays import Floats, Singles
from ..jit import hot_kernel
from ..simd.vector import Lanes
from ..simd.vector_algebra import Components, cross, dot, minus, mix, norm, row_times, scaled
from ..simd.vector_calls import for_each_column
from ..simd.vector_math import maximum, minimum, sqrt
from .mima import ARC, DURATION, FIRST_IMPULSE, HOP_ROWS, LAST_IMPULSE

FEATURES = 28
LEAST_ENERGY_DELTA_V, SWEEP_COSINE = 0, 1  # rows of the features

Path = list[Components]  # a vector at each node

_STEPS = 8
_SIMPSON = [(1 if node in (0, _STEPS) else 2 + 2 * (node % 2)) / (3 * _STEPS) for node in range(_STEPS + 1)]
_ENDS_AND_MIDDLE = (0, _STEPS // 2, _STEPS)
_TINY = 1e-30


def _fly_arc(pull: Lanes, outward: Lanes, ahead: Lanes) -> tuple[Path, list[Path]]:
    """(the arc, four solutions of the variational equation in its plane), by Störmer's rule.

    The arguments are the first gravity and velocity, with one step as the unit of time.
    """
    zero = 0.0 * pull
    one = zero + 1.0
    arc: Path = [(one, zero), (1 + outward + pull * (outward * (1 / 3) - 0.5), ahead * (1 - pull * (1 / 6)))]
    variations: list[Path] = [
        [start, axis] for axis in ((one, zero), (zero, one)) for start in (axis, (zero, zero))
    ]
    for _ in range(_STEPS - 1):
        x, y = arc[-1]
        inverse_square = 1 / (x * x + y * y)
        gravity_gradient = pull * inverse_square * sqrt(inverse_square)
        kept, stretch = 2 - gravity_gradient, 3 * gravity_gradient * inverse_square
        shear = stretch * x * y
        step = (kept + stretch * x * x, shear), (shear, kept + stretch * y * y)
        arc.append(minus(scaled(kept, arc[-1]), arc[-2]))
        for path in variations:
            path.append(minus(row_times(path[-1], step), path[-2]))
    return arc, variations


def _solve(matrix: list[Components], right: list[Lanes]) -> Components:
    """A positive definite system, by elimination. Row k of the matrix starts at its diagonal."""
    scale = 1 / matrix[0][0]
    if len(matrix) == 1:
        return (right[0] * scale,)
    factors = scaled(scale, matrix[0][1:])
    rest = _solve(
        [minus(row, scaled(factors[k], matrix[0][k + 1 :])) for k, row in enumerate(matrix[1:])],
        [value - factor * right[0] for value, factor in zip(right[1:], factors, strict=True)],
    )
    return (right[0] * scale - dot(factors, rest), *rest)


def _least_energy_thrust(solutions: list[Path], first: Components, last: Components) -> Path:
    """The acceleration times the duration, as a sum of these solutions."""
    flat = [sum(path, ()) for path in solutions]
    weighted = [sum(map(scaled, _SIMPSON, path), ()) for path in solutions]
    gramian = [tuple(dot(row, column) for column in flat[k:]) for k, row in enumerate(weighted)]
    amounts = _solve(gramian, [dot(path[0], first) + dot(path[-1], last) for path in solutions])
    return [row_times(amounts, vectors) for vectors in zip(*solutions, strict=True)]


def _min_square(thrust: Path) -> Lanes:
    """Of the thrust's size, between the nodes too. A coast opens there first."""

    def on_step(start: Components, end: Components) -> Lanes:
        change = minus(end, start)
        share = minimum(maximum(-dot(start, change) / (dot(change, change) + _TINY), 0.0), 1.0)
        point = mix(1.0, start, share, change)
        return dot(point, point)

    return functools.reduce(minimum, itertools.starmap(on_step, itertools.pairwise(thrust)))


def _size_features(thrust: Path, first: Components, last: Components) -> list[Lanes]:
    """(the least-energy delta-v, then in units of it all that a hop in free space depends on)."""
    squares = tuple(dot(each, each) for each in thrust)
    mean_square = functools.reduce(Lanes.__add__, map(Lanes.__mul__, squares, _SIMPSON))
    sizes = _min_square(thrust), dot(first, first), dot(last, last)
    unit = 1 / mean_square
    shape = *scaled(unit, squares[:: _STEPS // 4]), *map(sqrt, scaled(unit, sizes)), unit * dot(first, last)
    return [sqrt(mean_square), *shape]


def _gravity_features(thrust: Path, delta_v: Lanes, arc: Path, pull: Lanes) -> list[Lanes]:
    """(the cosine of the angle swept, the arc's shape, then how the thrust lies to the gravity gradient).

    Those of that gradient vanish with it. All but the last four stay the same if the thrust is reversed, as
    the linear problem does.
    """
    _, middle, end = radii = [norm(arc[node]) for node in _ENDS_AND_MIDDLE]
    gravity_gradient = _STEPS**2 * pull / (middle * middle * middle)
    local = []
    for node, radius in zip(_ENDS_AND_MIDDLE, radii, strict=True):
        (cos, sin), (x, y, z) = scaled(1 / radius, arc[node]), thrust[node]
        local.append((cos * x + sin * y, cos * y - sin * x, z))
    products = [value for out, ahead, up in local for value in (out * out, out * ahead, up * up)]
    return [
        arc[-1][0] / end,
        gravity_gradient,
        *scaled(1 / middle, (end - 1, end + 1 - 2 * middle)),
        *scaled(gravity_gradient / (delta_v * delta_v), (*products, cross(thrust[0], thrust[-1])[2])),
        *scaled(gravity_gradient, (*local[0][:2], *local[-1][:2])),
    ]


def _features(hop: Components) -> tuple[list[Lanes]]:
    position, velocity = hop[ARC : ARC + 3], hop[ARC + 3 : ARC + 6]
    nearness = 1 / norm(position)
    outward = scaled(nearness, position)
    turning = cross(outward, velocity)
    speed_ahead = norm(turning)
    normal = scaled(1 / speed_ahead, turning)
    frame = outward, cross(normal, outward), normal
    first, last = (tuple(dot(hop[k : k + 3], axis) for axis in frame) for k in (FIRST_IMPULSE, LAST_IMPULSE))

    step = hop[DURATION] * nearness * (1 / _STEPS)
    pull = step * step * nearness
    arc, variations = _fly_arc(pull, step * dot(velocity, outward), step * speed_ahead)
    # Out of the plane, the arc's own two coordinates solve the variational equation.
    tilts: list[Path] = [[(point[axis],) for point in arc] for axis in range(2)]
    in_plane = _least_energy_thrust(variations, first[:2], last[:2])
    out_of_plane = _least_energy_thrust(tilts, first[2:], last[2:])
    thrust = [(*flat, *up) for flat, up in zip(in_plane, out_of_plane, strict=True)]
    delta_v, *sizes = _size_features(thrust, first, last)
    return ([delta_v, *_gravity_features(thrust, delta_v, arc, pull), *sizes],)


_each_features = for_each_column(_features, HOP_ROWS)


@hot_kernel
def fill_features(hops: Floats, features: Singles) -> None:
    """features[feature, hop], from the columns of `mima.fill_hops`. A failed or a free hop gives NaN."""
    _each_features(hops.shape[1], (hops,), (features,))
