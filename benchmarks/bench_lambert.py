"""`batch.lambert` beside ivlam, pykep-rust and pykep. Each peer gets its input in the form it likes best."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from harness import RULES, Inputs, Row, best_seconds_in_turns, load_peer

from orefleet.kernels import batch
from orefleet.kernels.arrays import Floats
from orefleet.kernels.units import AU_KM, SPEED_UNIT_KMS, TIME_PER_DAY
from orefleet.mission.problem.synthetic import synthetic_belt

_PROBLEMS, _COMPARED = 100_000, 10_000
_DAYS, _REVOLVING_DAYS = (50.0, 1500.0), (3000.0, 5000.0)
_TOLERANCE = 1e-9
_LEFT = -1  # the sign of ivlam's count of revolutions picks the branch
_OURS = "Ours: arrays in km and days to arrays in km/s."


class _Problems(NamedTuple):
    origin_km: Floats
    target_km: Floats
    days: Floats

    def canonical(self) -> tuple[Floats, Floats, Floats]:
        """With μ = 1."""
        return self.origin_km / AU_KM, self.target_km / AU_KM, self.days * TIME_PER_DAY


def _problems(count: int, days_range: tuple[float, float] = _DAYS) -> _Problems:
    """Between random asteroids, so that all angles occur, and both ellipses and hyperbolas."""
    rng, elements = np.random.default_rng(0), synthetic_belt().elements
    days, depart_mjd = rng.uniform(*days_range, count), rng.uniform(RULES.start_mjd, RULES.end_mjd, count)
    ends = (batch.states(rng.choice(elements, count), mjd) for mjd in (depart_mjd, depart_mjd + days))
    return _Problems(*(np.ascontiguousarray(states[:, :3]) for states in ends), days)


def _seconds(count: int, peers_job: Callable[[], object]) -> list[float]:
    """Ours and the peer's, for one of this many problems."""
    return [
        each / count for each in best_seconds_in_turns(partial(batch.lambert, *_problems(count)), peers_job)
    ]


def _gap(ours: Any, canonical_velocities: Floats) -> float:
    """The largest difference from velocities [end, problem, component], as a share of their size."""
    expected_kms = SPEED_UNIT_KMS * canonical_velocities
    return float(
        (np.linalg.norm(ours[1:] - expected_kms, axis=2) / np.linalg.norm(expected_kms, axis=2)).max()
    )


def _row(peer: str, times_s: list[float], includes: str, velocities: Floats) -> Row:
    count = velocities.shape[1]
    gap = _gap(batch.lambert(*_problems(count)), velocities)
    agreement = f"the velocities of {count:,} arcs differ by at most {gap:.0e} of their size"
    return Row(peer, times_s[0], times_s[1], f"{_OURS} {includes}", gap <= _TOLERANCE, agreement)


def _ivlam_arguments(problems: _Problems) -> tuple[Any, ...]:
    """In Fortran's order, so that nothing is copied, and with the way round that makes each arc prograde."""
    origins, targets, durations = problems.canonical()
    ways = np.where(np.cross(origins, targets)[:, 2] >= 0, 1, -1).astype(np.int32)
    return origins.T, targets.T, durations, ways


def lambert_ivlam(_: Inputs) -> Row:
    ivlam, peer = load_peer("ivlam", "ivlam.ivlam")
    if ivlam.initialize(-1):
        raise RuntimeError("ivlam could not load its table")

    job = partial(ivlam.zerorev_multipleinput, *_ivlam_arguments(_problems(_PROBLEMS)))
    includes = "ivlam: arrays to arrays, given canonical units and the way round"
    row = _row(peer, _seconds(_PROBLEMS, job), includes, np.array(job()[:2]).transpose(0, 2, 1))
    revolving_gap = _revolving_gap(ivlam)
    agreement = f"{row.agreement}, and those of one revolution by {revolving_gap:.0e}"
    return replace(row, agrees=row.agrees and revolving_gap <= _TOLERANCE, agreement=agreement)


def _revolving_gap(ivlam: Any) -> float:
    """For the left branch."""
    problems, branches = _problems(_PROBLEMS, _REVOLVING_DAYS), np.full(_PROBLEMS, _LEFT, np.int32)
    arcs = batch.lambert(*problems, revolutions=1)
    first, last, _, _, statuses, _ = ivlam.singlen_multipleinput(*_ivlam_arguments(problems), branches, 0)
    solved = arcs.status == batch.OK
    gap = _gap([each[solved] for each in arcs], np.array([first.T[solved], last.T[solved]]))
    return gap if np.array_equal(solved, statuses == 0) else np.inf


def lambert_rust(_: Inputs) -> Row:
    rust, peer = load_peer("pykep-rust", "pykep_rust")
    job = partial(rust.lambert_problem_batch, *_problems(_COMPARED).canonical(), 1.0, False, 0, workers=1)
    arcs = [problem.solutions[0] for problem in job()]
    velocities = np.array([(arc.departure_velocity, arc.arrival_velocity) for arc in arcs]).transpose(1, 0, 2)
    includes = "pykep-rust: one batch call, to a list of objects; reading them into arrays is left out"
    return _row(peer, _seconds(_COMPARED, job), includes, velocities)


def lambert(_: Inputs) -> Row:
    pykep, peer = load_peer("pykep", "pykep")
    columns, solve = (each.tolist() for each in _problems(_COMPARED).canonical()), pykep.lambert_problem
    arguments = [(*problem, 1.0, False, 0) for problem in zip(*columns, strict=True)]

    def job() -> None:
        for each in arguments:
            solve(*each)

    arcs = [solve(*each) for each in arguments]
    velocities = np.array([(arc.v0[0], arc.v1[0]) for arc in arcs]).transpose(1, 0, 2)
    includes = "pykep: a Python call for each arc, from lists; reading the results is left out"
    return _row(peer, _seconds(_COMPARED, job), includes, velocities)


ROWS = {"lambert_ivlam": lambert_ivlam, "lambert_rust": lambert_rust, "lambert": lambert}
