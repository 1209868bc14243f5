"""`solve_legs`, and what it returns."""

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .kernels import status as kernel_status
from .kernels.arrays import Flags, Floats, Ints
from .kernels.leg.workspace import MAX_SEGMENTS
from .kernels.units import SPEED_UNIT_KMS
from .mission.errors import ArgumentError
from .mission.hops.any_leg import MIN_SEGMENTS, flown_track, posed_legs, solve
from .mission.hops.arguments import Epochs, Orbits, numbers, positive_numbers
from .mission.problem.engine import Engine
from .mission.problem.rules import Rules
from .mission.verify.track import Track, check_step

_MAX_COPIED_NUMBERS = 2**20  # of an argument; a larger one is only referred to
_SAME_MASS_SHARE = 1e-3


class Status(IntEnum):
    """What became of a leg. The numbers are those of `orefleet.kernels.batch`."""

    OK = kernel_status.OK
    BAD_INPUT = kernel_status.BAD_INPUT
    NO_SOLUTION = kernel_status.NO_SOLUTION
    NOT_CONVERGED = kernel_status.NOT_CONVERGED


_CAUSES = {
    Status.BAD_INPUT: "its orbits, epochs or mass cannot be used",
    Status.NO_SOLUTION: "it is beyond the engine",
    Status.NOT_CONVERGED: "the solver did not converge",
}


@dataclass(frozen=True)
class _Question:
    orbits: Orbits
    columns: tuple[Floats, ...]  # the two epochs, the mass, the thrust, the Isp and the two excess speeds
    segments: int

    def posed(self) -> Iterator[tuple[slice, Any]]:
        for part, hops, (masses_kg, thrusts_n, isps_s, *speeds_kms) in self.orbits.parts(*self.columns):
            engine = Engine(thrusts_n, isps_s)
            legs = posed_legs(hops, masses_kg, engine.thrust, engine.exhaust_speed, self.segments)
            legs["departure_excess_speed"], legs["arrival_excess_speed"] = np.divide(
                speeds_kms, SPEED_UNIT_KMS
            )
            yield part, legs

    def take(self, index: Any) -> "_Question":
        shape, ends = self.orbits.shape_with(*self.columns), (self.orbits.origins, self.orbits.targets)
        whole_rows = (*np.index_exp[index], slice(None))
        return _Question(
            Orbits(*(np.broadcast_to(each, (*shape, each.shape[-1]))[whole_rows] for each in ends)),
            tuple(np.asarray(np.broadcast_to(each, shape)[index]) for each in self.columns),
            self.segments,
        )


@dataclass(frozen=True, eq=False)
class Legs:
    """Arrays in the shape of the arguments, or numbers for one leg. Index it as an array to pick legs."""

    status: Ints
    final_mass_kg: Floats  # NaN unless the leg is feasible, as is the next
    delta_v_kms: Floats  # the engine's
    _question: _Question = field(repr=False)

    @property
    def feasible(self) -> Flags:
        return np.equal(self.status, Status.OK)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.status.shape

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, index: Any) -> "Legs":
        answers = self.status[index], self.final_mass_kg[index], self.delta_v_kms[index]
        return Legs(*answers, self._question.take(index))

    def __bool__(self) -> bool:
        raise ArgumentError("legs are neither true nor false; use .feasible")

    def trajectory(self, step_days: float = 1.0) -> Track:
        """One leg's states, in equal steps of at most this. A sample's thrust holds until the next."""
        check_step(step_days)
        if self.status.size != 1:
            raise ArgumentError(
                f"a trajectory is of one leg, not {self.status.size:,}: pick it, as in legs[0]"
            )
        if not self.feasible.all():
            raise ArgumentError(f"this leg has no trajectory: {_CAUSES[Status(self.status.item())]}")
        track = flown_track(next(self._question.posed())[1], step_days)
        final_kg = self.final_mass_kg.item()
        if track is None or not math.isclose(track["mass_kg"][-1], final_kg, rel_tol=_SAME_MASS_SHARE):
            raise ArgumentError("this leg could not be solved again; have its arrays been changed?")
        return track


def solve_legs(
    origin: ArrayLike,
    target: ArrayLike,
    depart: Epochs,
    arrive: Epochs,
    mass_kg: ArrayLike,
    *,
    thrust_n: ArrayLike = Rules.thrust_n,
    isp_s: ArrayLike = Rules.isp_s,
    depart_excess_kms: ArrayLike = 0.0,
    arrive_excess_kms: ArrayLike = 0.0,
    segments: int = MIN_SEGMENTS,
) -> Legs:
    """The low-thrust legs of least propellant between orbits about the Sun, at fixed epochs.

    An orbit is the seven elements that `Belt.orbit` gives, along the last axis. All other axes and arguments
    broadcast. The mass is that at departure. An excess speed is free in any direction, as at a launch; with
    none, that end is a rendezvous. The thrust is constant on each of at least `segments` equal segments.
    """
    if not 1 <= operator.index(segments) <= MAX_SEGMENTS:
        raise ArgumentError(f"segments must be from 1 to {MAX_SEGMENTS}, not {segments}")
    given = Orbits(origin, target)
    orbits = Orbits(_kept(given.origins), _kept(given.targets))
    masses_kg, isps_s = numbers(mass_kg, "mass_kg"), positive_numbers(isp_s, "isp_s")
    thrusts_n = positive_numbers(thrust_n, "thrust_n")
    columns = (
        orbits.epochs_mjd(depart, "depart"),
        orbits.epochs_mjd(arrive, "arrive"),
        masses_kg,
        thrusts_n,
        isps_s,
        numbers(depart_excess_kms, "depart_excess_kms"),
        numbers(arrive_excess_kms, "arrive_excess_kms"),
    )
    question, shape = _Question(orbits, tuple(map(_kept, columns)), segments), orbits.shape_with(*columns)
    statuses, finals_kg = np.empty(shape, np.int64), np.empty(shape)
    for part, legs in question.posed():
        solve(legs)
        statuses.reshape(-1)[part], finals_kg.reshape(-1)[part] = legs["status"], legs["final_mass_kg"]
    delta_vs_kms = Engine(thrusts_n, isps_s).exhaust_speed_kms * np.log(masses_kg / finals_kg)
    return Legs(statuses[()], finals_kg[()], delta_vs_kms, question)


def _kept(values: Floats) -> Floats:
    """Safe from the caller's later changes, unless a copy would take much memory."""
    return values.copy() if values.size <= _MAX_COPIED_NUMBERS else values
