"""The hop network beside neural-lowthrust's, on hops between real asteroids, which neither was trained on."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import distribution
from typing import Any, NamedTuple

import numpy as np
from harness import RULES, HopSet, Inputs, Row, best_seconds_in_turns, duration, load_peer

import orefleet
from orefleet.kernels.arrays import Floats
from orefleet.kernels.units import DAY_S, G0_M_S2, SUN_MU_KM3_S2
from orefleet.mission.hops import final_mass_kg
from orefleet.mission.hops.sample import solved_sample
from orefleet.mission.problem.catalogue import Catalogue

_HOPS = 4000
_REFERENCE_SEGMENTS = 128  # four times those of the hops that our network learnt from
_CLOSE_KG = 10.0
_MAX_MEDIAN_ERROR_KG = 5.0  # beyond it, a network has been given the wrong problem


class _Comparison(NamedTuple):
    errors_kg: Floats  # [ours or the peer's, hop]; infinite where a network refuses the hop
    ours_s: float
    peer_s: float


def _neighbours(catalogue: Catalogue, rng: np.random.Generator) -> HopSet:
    """Drawn as our network's training set was drawn from the synthetic belt."""
    sample = solved_sample(_HOPS // 4, catalogue, RULES, rng)
    _, origins, targets, depart_mjd, arrive_mjd, _ = sample.hops
    elements = catalogue.elements
    return HopSet(elements[origins], elements[targets], depart_mjd, arrive_mjd, sample.masses_kg.ravel())


def _peers_job(module: Any, hops: HopSet) -> Callable[[], list[float]]:
    """It gives each hop's delta-v in m/s. The package has no call for many hops."""
    weights = distribution("neural-lowthrust").locate_file("neural_lowthrust/models/eigen_model_large")
    predict, prepare = (
        module.EigenFastPredictor(str(weights)).fast_predict_vector,
        module.nn_input_1_rotate_lambert,
    )
    constants = np.tile([RULES.thrust_n, RULES.isp_s, SUN_MU_KM3_S2 * 1e9], (len(hops.days), 1))
    rows = np.column_stack(
        [1000 * np.hstack(hops.states()), hops.days * DAY_S, hops.mass_kg, constants]
    ).tolist()
    return lambda: [predict(prepare(row)) for row in rows]


def _compare(module: Any, hops: HopSet) -> _Comparison:
    """On those that a ship can fly without going below its dry mass."""
    exact_kg = orefleet.solve_legs(*hops, segments=_REFERENCE_SEGMENTS).final_mass_kg
    hops, exact_kg = hops.take(flown := exact_kg >= RULES.dry_mass_kg), exact_kg[flown]
    ours, peer = partial(final_mass_kg, *hops), _peers_job(module, hops)
    peers_kg = hops.mass_kg * np.exp(-np.array(peer()) / (RULES.isp_s * G0_M_S2))
    errors_kg = np.nan_to_num(np.abs([ours(), peers_kg] - exact_kg), nan=np.inf)
    return _Comparison(errors_kg, *(each / len(exact_kg) for each in best_seconds_in_turns(ours, peer)))


def _line(name: str, comparison: _Comparison) -> str:
    errors_kg, *times_s = comparison
    medians = " / ".join(f"{np.median(each):.2f}" for each in errors_kg)
    shares = " / ".join(f"{np.mean(each <= _CLOSE_KG):.1%}" for each in errors_kg)
    return (
        f"| {name} | {errors_kg.shape[1]:,} | {medians} | {shares} | {' / '.join(map(duration, times_s))} |"
    )


def network(inputs: Inputs) -> Row:
    module, peer = load_peer("neural-lowthrust", "neural_lowthrust.nn_lowthrust")
    neighbours = _neighbours(inputs.catalogue, np.random.default_rng(0))
    samples = {"Neighbours": neighbours, "The best fleet's": inputs.fleet_hops}
    found = {name: _compare(module, hops) for name, hops in samples.items()}
    errors_kg, ours_s, peer_s = found["Neighbours"]
    return Row(
        peer,
        ours_s,
        peer_s,
        "Ours: arrays of elements to final masses, with the ephemeris, the Lambert arc and whether the hop"
        " can be made. neural-lowthrust: two Python calls for each hop, from lists of states to the delta-v",
        agrees=bool(np.median(errors_kg, axis=1).max() <= _MAX_MEDIAN_ERROR_KG),
        agreement=f"the reference for the final mass is `solve_legs` on {_REFERENCE_SEGMENTS} segments",
        details=(
            "",
            f"| Hops | Count | Median error, kg: ours / peer's | Within {_CLOSE_KG:g} kg | Time |",
            "|---" * 5 + "|",
            *(_line(*each) for each in found.items()),
        ),
    )


ROWS = {"network": network}
