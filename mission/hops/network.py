"""The trained hop network, with the analytic model standing in outside the range that it was trained on."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.arrays import Flags, Floats, Singles
from ...kernels.hops.mima import DURATION
from ...kernels.hops.network import HIDDEN, OUTPUTS, burnt_share, fill_final_masses, fill_outputs
from ...kernels.hops.network_features import FEATURES, LEAST_ENERGY_DELTA_V, fill_features
from ..problem.rules import Rules
from .analytic import coasting_masses_kg, mimas_kg

SHIPPED_PATH = Path(__file__).with_name("network.h5")
#: The arrays of a network, by their names here and in its file.
SHAPES = {
    "first_layer": (HIDDEN, FEATURES + 1),
    "second_layer": (HIDDEN, HIDDEN + 1),
    "last_layer": (OUTPUTS, HIDDEN + 1),
    "feature_ranges": (FEATURES, 2),
    "mass_range_kg": (2,),
    "thrust_n": (),
    "isp_s": (),
}


@dataclass(frozen=True, eq=False)
class Network:
    """Its methods take the columns that `Hops.arcs` gives."""

    first_layer: Singles
    second_layer: Singles
    last_layer: Singles
    feature_ranges: Floats
    mass_range_kg: Floats
    thrust_n: float  # of the engine that it was trained for
    isp_s: float

    @classmethod
    def from_arrays(cls, arrays: Any) -> "Network":
        """From a mapping of the names in `SHAPES`, such as an open HDF5 file."""
        values: dict[str, Any] = {
            name: np.array(arrays[name], np.float32 if name.endswith("layer") else float, order="C")[()]
            for name in SHAPES
        }
        return cls(**values)

    def outputs(self, features: Singles) -> Floats:
        """[output, hop]; NaN outside the trained range."""
        outputs = np.empty((OUTPUTS, features.shape[1]))
        layers = self.first_layer, self.second_layer, self.last_layer
        fill_outputs(features, self.feature_ranges, *layers, outputs)
        return outputs

    def own_mims_kg(self, arcs: Floats, rules: Rules) -> Floats:
        """NaN outside the trained range."""
        return self._evaluate(arcs, rules)[2]

    def mims_kg(self, arcs: Floats, rules: Rules) -> Floats:
        heaviest_kg = self.own_mims_kg(arcs, rules)
        if (outside := np.isnan(heaviest_kg)).any():
            heaviest_kg[outside] = mimas_kg(arcs.compress(outside, axis=1), rules, with_gravity=True)
        return heaviest_kg

    def own_final_masses_kg(self, arcs: Floats, masses_kg: Floats, rules: Rules) -> tuple[Floats, Flags]:
        """(the final masses, which of them are outside the trained range and mean nothing)."""
        outputs, shares, heaviest_kg = self._evaluate(arcs, rules)
        finals_kg = np.empty(len(masses_kg))
        fill_final_masses(outputs, shares, heaviest_kg, masses_kg, finals_kg)
        return finals_kg, self._outside(heaviest_kg, masses_kg, rules)

    def final_masses_kg(self, arcs: Floats, masses_kg: Floats, rules: Rules) -> Floats:
        """NaN for a ship that is too heavy."""
        finals_kg, outside = self.own_final_masses_kg(arcs, masses_kg, rules)
        if outside.any():
            finals_kg[outside] = coasting_masses_kg(arcs.compress(outside, axis=1), masses_kg[outside], rules)
        return finals_kg

    def covers(self, arcs: Floats, masses_kg: Floats, rules: Rules) -> Flags:
        """Which final masses are the network's own."""
        return ~self._outside(self._evaluate(arcs, rules)[2], masses_kg, rules)

    def _evaluate(self, arcs: Floats, rules: Rules) -> tuple[Floats, Floats, Floats]:
        """(outputs, the share of its mass that the heaviest ship burns, the MIM)."""
        features = features_of(arcs)
        outputs = self.outputs(features)
        if rules.isp_s != self.isp_s:
            outputs[:] = np.nan
        shares = burnt_share(features[LEAST_ENERGY_DELTA_V], rules.engine.exhaust_speed, outputs[0])
        return outputs, shares, rules.engine.thrust / rules.engine.exhaust_speed * arcs[DURATION] / shares

    def _outside(self, heaviest_kg: Floats, masses_kg: Floats, rules: Rules) -> Flags:
        """Only thrust over mass matters, so another thrust just scales the range of masses."""
        min_kg, max_kg = self.mass_range_kg * (rules.thrust_n / self.thrust_n)
        return np.isnan(heaviest_kg) | (masses_kg < min_kg) | (masses_kg > max_kg)


def features_of(arcs: Floats) -> Singles:
    """[feature, hop]."""
    features = np.empty((FEATURES, arcs.shape[1]), np.float32)
    fill_features(arcs, features)
    return features


@functools.cache
def shipped_network() -> Network:
    """The weights that are part of the package."""
    import h5py

    with h5py.File(SHIPPED_PATH, "r", locking=False) as file:
        return Network.from_arrays(file)
