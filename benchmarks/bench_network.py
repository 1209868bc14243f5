"""The hop network beside neural-lowthrust's, on hops between real asteroids, which neither was trained on."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import distribution
from typing import Any, NamedTuple

import numpy as np
from harness import RULES, HopSet, Inputs, Row, best_seconds_in_turns, duration, load_peer

import orefleet
from orefleet.kernels import batch
from orefleet.kernels.arrays import Flags, Floats
from orefleet.kernels.orbits.ephemeris import orbit_rows
from orefleet.kernels.units import AU_KM, DAY_S, G0_M_S2, SUN_MU_KM3_S2
from orefleet.mission.hops import final_mass_kg
from orefleet.mission.hops.batch import Hops
from orefleet.mission.hops.network import shipped_network
from orefleet.mission.hops.sample import solved_sample
from orefleet.mission.problem.catalogue import Catalogue

_HOPS = 4000
_REFERENCE_SEGMENTS = 128  # four times those of the hops that our network learnt from
_RANDOM_DAYS, _PAIRS_DRAWN, _MIN_MIMA2_SHARE = (100.0, 700.0), 100_000, 0.7
_MAX_INSIDE, _MAX_OUTSIDE = 1500, 1000  # of those pairs; the reference is slow on long hops
_CLOSE_KG = 10.0
_MAX_MEDIAN_ERROR_KG = 5.0  # beyond it, a network has been given the wrong problem

# From the readme of github.com/zhong-zh15/neural-low-thrust-approximator, in m and m/s.
_EXAMPLE_STATES = (
    [153200115041.471, -371861548991.515, -2457827991.596, 16946.190845, 7728.203075, 384.482422],
    [388897087868.870, -26556461186.849, -6811565802.344, 1823.093901, 18678.115134, -865.324990],
)
_EXAMPLE_MJD, _EXAMPLE_MS = (65000.0, 65267.5), 2019.66
_EXAMPLE_SHIP = {"mass_kg": 2500.0, "thrust_n": 0.3, "isp_s": 3000.0}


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


def _any_pairs(catalogue: Catalogue, rng: np.random.Generator) -> HopSet:
    """With no regard to either network's training. MIMA2 only spares the solver the hopeless ones."""
    days = rng.uniform(*_RANDOM_DAYS, _PAIRS_DRAWN)
    depart_mjd = rng.uniform(RULES.start_mjd, RULES.end_mjd - days)
    masses_kg = rng.uniform(RULES.dry_mass_kg, RULES.launch_mass_kg, _PAIRS_DRAWN)
    hops = HopSet(
        *rng.choice(catalogue.elements, (2, _PAIRS_DRAWN)), depart_mjd, depart_mjd + days, masses_kg
    )
    limits = batch.mima2(*hops.states(), days, thrust_n=RULES.thrust_n, isp_s=RULES.isp_s)
    return hops.take(
        (limits.mass_kg > _MIN_MIMA2_SHARE * masses_kg) & (hops.origin != hops.target).any(axis=1)
    )


def _in_our_range(hops: HopSet) -> Flags:
    """Where `final_mass_kg` takes the network's answer, and does not fall back on the exact leg."""
    orbits, rows = orbit_rows(np.vstack([hops.origin, hops.target])), np.arange(len(hops.days))
    arcs, _ = Hops(orbits, rows, rows + len(rows), hops.depart_mjd, hops.arrive_mjd).levelled().arcs()
    return shipped_network().covers(arcs, hops.mass_kg, RULES)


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


def _published_example() -> str:
    """A check of our reference against the optimal control of the peer's makers."""
    (pykep, _), ends = load_peer("pykep", "pykep"), []
    for state, mjd in zip(_EXAMPLE_STATES, _EXAMPLE_MJD, strict=True):
        axis_m, eccentricity, *angles, anomaly = pykep.ic2par([state[:3], state[3:]], SUN_MU_KM3_S2 * 1e9)
        angles_deg = np.degrees([*angles, pykep.f2m(anomaly, eccentricity)])
        ends.append([mjd, axis_m / 1000 / AU_KM, eccentricity, *angles_deg])
    leg = orefleet.solve_legs(*ends, *_EXAMPLE_MJD, **_EXAMPLE_SHIP, segments=_REFERENCE_SEGMENTS)
    ours_ms = 1000 * leg.delta_v_kms
    return f"That reference gives {ours_ms:,.2f} m/s where the peer's makers publish {_EXAMPLE_MS:,} m/s."


def network(inputs: Inputs) -> Row:
    module, peer = load_peer("neural-lowthrust", "neural_lowthrust.nn_lowthrust")
    catalogue, rng = inputs.catalogue, np.random.default_rng(0)
    neighbours, pairs = _neighbours(catalogue, rng), _any_pairs(catalogue, rng)
    inside = _in_our_range(pairs)
    samples = {
        "Neighbours": neighbours,
        "The best fleet's": inputs.fleet_hops,
        "Any pairs, in our network's range": pairs.take(np.flatnonzero(inside)[:_MAX_INSIDE]),
        "Any pairs, outside it": pairs.take(np.flatnonzero(~inside)[:_MAX_OUTSIDE]),
    }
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
            _published_example(),
            "",
            f"| Hops | Count | Median error, kg: ours / peer's | Within {_CLOSE_KG:g} kg | Time |",
            "|---" * 5 + "|",
            *(_line(*each) for each in found.items()),
        ),
    )


ROWS = {"network": network}
