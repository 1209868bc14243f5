"""`batch.mima2` beside pykep-rust and pykep, on hops between neighbours in the synthetic belt."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from harness import RULES, Inputs, Row, best_seconds_in_turns, load_peer

from orefleet.kernels import batch
from orefleet.kernels.arrays import Floats
from orefleet.kernels.units import AU_KM, SPEED_UNIT_KMS, TIME_PER_DAY
from orefleet.mission.hops.sample import random_transfers
from orefleet.mission.problem.synthetic import synthetic_belt

_HOPS = 2000
_TOLERANCE = 1e-3
_ENGINE = RULES.engine.thrust, RULES.engine.exhaust_speed


@cache
def _hops() -> tuple[Floats, Floats, Floats]:
    """The first and the last states, and the days."""
    belt = synthetic_belt()
    hops = random_transfers(_HOPS, belt, RULES, np.random.default_rng(0))
    ends = (hops.origins, hops.depart_mjd), (hops.targets, hops.arrive_mjd)
    first, last = (np.ascontiguousarray(batch.states(belt.elements[rows], mjd)) for rows, mjd in ends)
    return first, last, hops.days


def _peers_arguments() -> tuple[Floats, Floats, Floats, Floats]:
    """The Lambert arc's first state, its two impulses and its duration, with μ = 1."""
    first, last, days = _hops()
    _, leaving, arriving = batch.lambert(first[:, :3], last[:, :3], days)
    impulses = (leaving - first[:, 3:]) / SPEED_UNIT_KMS, (last[:, 3:] - arriving) / SPEED_UNIT_KMS
    return np.hstack([first[:, :3] / AU_KM, leaving / SPEED_UNIT_KMS]), *impulses, days * TIME_PER_DAY


def _row(peer: str, peers_masses_kg: Callable[[], Floats], includes: str) -> Row:
    ours = partial(batch.mima2, *_hops(), thrust_n=RULES.thrust_n, isp_s=RULES.isp_s)
    gap = np.abs(ours().mass_kg / peers_masses_kg() - 1).max()
    ours_s, peer_s = best_seconds_in_turns(ours, peers_masses_kg)
    return Row(
        peer,
        ours_s / _HOPS,
        peer_s / _HOPS,
        f"Ours: arrays of states to arrays, with the Lambert arc. {includes}, given the arc",
        agrees=bool(gap <= _TOLERANCE),
        agreement=f"the masses of {_HOPS:,} hops differ by at most {gap:.0e} of their size",
    )


def mima2_rust(_: Inputs) -> Row:
    (rust, peer), arguments = load_peer("pykep-rust", "pykep_rust"), _peers_arguments()
    includes = "pykep-rust: arrays to arrays"
    return _row(peer, lambda: rust.mima2_batch(*arguments, *_ENGINE, 1.0, workers=1)[0], includes)


def mima2(_: Inputs) -> Row:
    (pykep, peer), (states, *others) = load_peer("pykep", "pykep"), _peers_arguments()
    hops = list(zip(states.reshape(-1, 2, 3).tolist(), *(each.tolist() for each in others), strict=True))
    includes = "pykep: a Python call for each hop, from lists"
    return _row(peer, lambda: np.array([pykep.mima2(*hop, *_ENGINE, 1.0)[0] for hop in hops]), includes)


ROWS = {"mima2_rust": mima2_rust, "mima2": mima2}
