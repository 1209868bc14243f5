"""Inference of the hop network, for many hops at once. docs/hops.md explains its inputs and outputs.

A layer is a matrix whose last column is the bias. Hops lie along the rows of every array, so each layer is
one single-precision matrix product, and every other loop vectorises across hops.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Floats, Singles
from ..jit import inline_kernel, kernel
from ..simd.intrinsics import CACHE_LINE_BYTES
from .network_layer import layer

HIDDEN, OUTPUTS = 50, 6

_LANES = 128  # hops in one product: few enough for the first-level cache
_MIN_ROUNDING = 1e-4  # keeps the curve's slope finite at full load


def burnt_share(least_energy_delta_v: Any, exhaust_speed: float, correction: Any) -> Any:
    """The share of its mass that the heaviest ship burns: the rocket equation, as x / (1 + x / 2), corrected.

    This function and the next take numbers, arrays or tensors, so that training and inference share them.
    """
    return (1 + correction) * least_energy_delta_v / (exhaust_speed + 0.5 * least_energy_delta_v)


def thrift(slack: Any, rounding: Any, c0: Any, c1: Any, c2: Any, c3: Any) -> Any:
    """The share of its mass that a lighter ship burns, over that of the heaviest. Slack is 1 − mass / MIM.

    From rest to rest in free space it is 1 / (1 + s), with s = √slack. Other hops round off the root at full
    load, and bend the rest of the curve.
    """
    x = 2 * slack**0.5 - 1
    root = slack / (slack + rounding * rounding + _MIN_ROUNDING) ** 0.5
    return 1 / (1 + root * (c0 + x * (c1 + x * (c2 + x * c3))))


_thrift = inline_kernel(thrift)
_hidden_layer, _last_layer = layer(5, activates=True), layer(OUTPUTS, activates=False)


@kernel
def _scratch(rows: int) -> Singles:
    """[row, lane], aligned so that no vector straddles two cache lines."""
    memory = np.empty((rows + 1) * _LANES, np.float32)
    skip = -np.int64(memory.ctypes.data) % CACHE_LINE_BYTES // memory.itemsize
    return memory[skip : skip + rows * _LANES].reshape((rows, _LANES))


@kernel
def fill_outputs(
    features: Singles, ranges: Floats, first: Singles, second: Singles, last: Singles, outputs: Floats
) -> None:
    """outputs[output, hop] from features[feature, hop]; NaN if a feature is outside its row of `ranges`."""
    inputs, units, later_units = _scratch(len(features) + 1), _scratch(HIDDEN + 1), _scratch(HIDDEN + 1)
    results, strays = _scratch(OUTPUTS), _scratch(1)
    for lane in range(_LANES):
        units[HIDDEN, lane] = later_units[HIDDEN, lane] = 1.0
        for row in range(len(inputs)):
            inputs[row, lane] = 1.0
    for start in range(0, features.shape[1], _LANES):
        width = min(_LANES, features.shape[1] - start)
        for lane in range(_LANES):
            strays[0, lane] = 0.0
        for row in range(len(features)):
            values, least, most = (
                features[row][start:],
                np.float32(ranges[row, 0]),
                np.float32(ranges[row, 1]),
            )
            for lane in range(width):
                inputs[row, lane] = values[lane]
                strays[0, lane] += np.float32(not (values[lane] >= least) & (values[lane] <= most))
        _hidden_layer(first, inputs, units)
        _hidden_layer(second, units, later_units)
        _last_layer(last, later_units, results)
        for row in range(OUTPUTS):
            wide = outputs[row][start:]
            for lane in range(width):
                result = np.float64(results[row, lane])
                wide[lane] = result if strays[0, lane] == 0 else math.nan


@kernel
def fill_final_masses(
    outputs: Floats, shares: Floats, heaviest_kg: Floats, masses_kg: Floats, finals_kg: Floats
) -> None:
    """From each hop's `burnt_share` and MIM; NaN for a ship that is heavier."""
    for hop in range(len(masses_kg)):
        slack = 1 - masses_kg[hop] / heaviest_kg[hop]
        rounding, c0, c1 = outputs[1, hop], outputs[2, hop], outputs[3, hop]
        saving = _thrift(abs(slack), rounding, c0, c1, outputs[4, hop], outputs[5, hop])
        final_kg = masses_kg[hop] * (1 - shares[hop] * saving)
        finals_kg[hop] = final_kg if slack >= 0 else math.nan
