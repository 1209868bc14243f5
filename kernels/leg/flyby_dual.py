"""Two linearised legs and the fly-by between them, solved in one dual of twelve unknowns.

The fly-by's variables are the incoming excess velocity and an *aim* in the unit disc across it. Every such
pair obeys the rules. They enter both legs' constraints Σ G u = b as further controls that cost nothing.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Vector
from ..jit import hot_kernel
from .dual import differentiate, dual_value, newton_step
from .flyby_vectors import dot, mix, put_vector, vector_at
from .workspace import Workspace

PASSAGE = np.dtype(
    [
        ("tightness", float),  # the least periapsis over the planet's μ; set by the caller
        ("variables", float, (3, 2)),  # the columns are the incoming excess velocity and the aim
        ("changes", float, (3, 2)),  # that the dual proposes
        ("stiffness", float),  # a change δ of the incoming velocity costs stiffness δ² / 2
        ("weight", float),  # of the first leg's delta-v: under 1, since burning lightens the second
        ("turn_size", float),  # about the largest change of velocity
        ("aim_norm", float),  # the smoothed size of the aim's primer
        ("jacobian", float, (3, 6)),  # of the outgoing excess velocity, over the variables
        ("offsets", float, 12),  # what the fly-by adds to each b
        ("coupling", float, (6, 12)),  # and their gradients over the variables
        ("hessian", float, (12, 12)),
        ("gradient", float, 12),
        ("step", float, 12),
    ],
    align=True,
)
Passage = Any  # a PASSAGE record

_NUDGE = 1e-7  # for the differences of the outgoing velocity; they only steer the iterations
_ROUNDING = 1e-14  # of the dual's value
_NEWTON_STEPS = 40
_BACKTRACKS, _BACKTRACK_FACTOR = 25, 0.35


@hot_kernel
def outgoing_velocity(incoming: Vector, aim: Vector, tightness: float) -> Vector:
    """The incoming excess velocity, turned towards the aim by θ, with tan(θ/2) = |aim| tan(θ_max/2).

    By the rules, 1 / sin(θ_max/2) = 1 + r_p v² / μ. The part of the aim along the velocity is ignored.
    """
    square = dot(incoming, incoming)
    across = mix(1.0, aim, -dot(aim, incoming) / square, incoming)
    excess = tightness * square
    limit_squared = 1 / (excess * (2 + excess))
    tangent_squared = limit_squared * dot(across, across)
    scale = 1 / (1 + tangent_squared)
    return mix(scale * (1 - tangent_squared), incoming, 2 * scale * math.sqrt(square * limit_squared), across)


@hot_kernel
def couple(passage: Passage, second: Workspace) -> None:
    """Linearises the fly-by, once the second leg has its gains."""
    variables, tightness, launch = passage.variables, passage.tightness, second.segments
    incoming = vector_at(variables, 0, 0)
    outgoing = outgoing_velocity(incoming, vector_at(variables, 0, 1), tightness)
    square = dot(incoming, incoming)
    passage.turn_size = 2 * math.sqrt(square) / (1 + tightness * square)
    for index in range(6):
        kept = variables[index % 3, index // 3]
        variables[index % 3, index // 3] = kept + _NUDGE
        nudged = outgoing_velocity(vector_at(variables, 0, 0), vector_at(variables, 0, 1), tightness)
        variables[index % 3, index // 3] = kept
        put_vector(passage.jacobian, 0, index, mix(1 / _NUDGE, nudged, -1 / _NUDGE, outgoing))
    for row in range(6):
        gain = (second.gains[0, row, launch], second.gains[1, row, launch], second.gains[2, row, launch])
        passage.offsets[row] = passage.weight * variables[row - 3, 0] if row >= 3 else 0.0
        passage.offsets[6 + row] = -dot(gain, outgoing)
        for index in range(6):
            passage.coupling[index, row] = passage.weight if index == row - 3 else 0.0
            passage.coupling[index, 6 + row] = -dot(gain, vector_at(passage.jacobian, 0, index))


@hot_kernel
def _joint_value(passage: Passage, first: Workspace, second: Workspace, smoothing: float) -> float:
    """Also leaves the changes of the variables that go with the multipliers."""
    value = passage.weight * dual_value(first, smoothing) + dual_value(second, smoothing)
    for row in range(6):
        value += first.multiplier[row] * passage.offsets[row]
        value += second.multiplier[row] * passage.offsets[6 + row]
    for index in range(6):
        primer = 0.0
        for row in range(6):
            primer -= first.multiplier[row] * passage.coupling[index, row]
            primer -= second.multiplier[row] * passage.coupling[index, 6 + row]
        passage.changes[index % 3, index // 3] = primer
    by_velocity, by_aim = vector_at(passage.changes, 0, 0), vector_at(passage.changes, 0, 1)
    aim = vector_at(passage.variables, 0, 1)
    passage.aim_norm = math.sqrt(dot(by_aim, by_aim) + (smoothing * passage.turn_size) ** 2)
    put_vector(passage.changes, 0, 0, mix(1 / passage.stiffness, by_velocity, 0.0, by_velocity))
    put_vector(passage.changes, 0, 1, mix(1 / passage.aim_norm, by_aim, -1.0, aim))
    value -= dot(by_velocity, by_velocity) / (2 * passage.stiffness)
    return value + dot(by_aim, aim) - passage.aim_norm


@hot_kernel
def _differentiate_jointly(passage: Passage, first: Workspace, second: Workspace) -> float:
    """The gradient and the negated Hessian at the last value taken; returns the gradient's norm."""
    differentiate(first)
    differentiate(second)
    coupling, hessian, gradient = passage.coupling, passage.hessian, passage.gradient
    change, turn = vector_at(passage.changes, 0, 0), vector_at(passage.changes, 0, 1)
    aim = mix(1.0, vector_at(passage.variables, 0, 1), 1.0, turn)
    for row in range(12):
        by_velocity, by_aim = vector_at(coupling, 0, row), vector_at(coupling, 3, row)
        gradient[row] = passage.offsets[row] + dot(by_velocity, change) + dot(by_aim, turn)
        bent = mix(1 / passage.aim_norm, by_aim, -dot(by_aim, aim) / passage.aim_norm, aim)
        for column in range(12):
            hessian[row, column] = dot(by_velocity, vector_at(coupling, 0, column)) / passage.stiffness
            hessian[row, column] += dot(bent, vector_at(coupling, 3, column))
    total = 0.0
    for row in range(6):
        gradient[row] += passage.weight * first.gradient[row]
        gradient[6 + row] += second.gradient[row]
        total += gradient[row] ** 2 + gradient[6 + row] ** 2
        for column in range(6):
            hessian[row, column] += passage.weight * first.hessian[row, column]
            hessian[6 + row, 6 + column] += second.hessian[row, column]
    return math.sqrt(total)


@hot_kernel
def maximise_joint_dual(
    passage: Passage, first: Workspace, second: Workspace, smoothing: float, tolerance: float
) -> None:
    """Newton's method with backtracking, from the multipliers in the two workspaces."""
    value = _joint_value(passage, first, second, smoothing)
    for _ in range(_NEWTON_STEPS):
        if _differentiate_jointly(passage, first, second) < tolerance:
            return
        newton_step(passage)
        size = length = 0.0
        for row in range(6):
            size += first.multiplier[row] ** 2 + second.multiplier[row] ** 2
            length += passage.step[row] ** 2 + passage.step[6 + row] ** 2
        fraction, taken = min(1.0, (1 + 2 * math.sqrt(size)) / math.sqrt(length)), 0.0
        floor = value - _ROUNDING * (1 + size)
        for _ in range(_BACKTRACKS):
            for row in range(6):
                first.multiplier[row] += (fraction - taken) * passage.step[row]
                second.multiplier[row] += (fraction - taken) * passage.step[6 + row]
            value = _joint_value(passage, first, second, smoothing)
            if value >= floor:
                break
            fraction, taken = fraction * _BACKTRACK_FACTOR, fraction
