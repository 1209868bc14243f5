"""What the rows of `make bench` share: their inputs, their clock and their result.

A module `bench_*.py` has a dict `ROWS` from a row's name to a function that takes `Inputs` and returns a
`Row`. Whatever is absent raises `Skipped`.
"""

import importlib
import math
import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orefleet.io.inputs import fetch
from orefleet.io.inputs.catalogue import read_catalogue
from orefleet.io.solution.itinerary import read_itinerary
from orefleet.kernels import batch
from orefleet.kernels.arrays import Floats
from orefleet.mission.databases.sims_flanagan import load_pykep
from orefleet.mission.flight.leg_chain import leg_masses
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import deploy_epochs_mjd

FOLDER = Path(__file__).resolve().parent
LONGEST_HOP_DAYS = 500.0  # leaves out the slow crossing in a ship's idle years
RULES = Rules()

_MIN_TURN_S, _CLOCK_TICK_S = 5e-3, 1e-6
_CATALOGUES = (fetch.CATALOGUE.path, FOLDER.parents[1] / "shared" / "data" / fetch.CATALOGUE.path.name)


class Skipped(Exception):
    """A row's peer or data is absent. The message says which."""


@dataclass(frozen=True)
class Row:
    peer: str  # its name and version
    ours_s: float  # for one problem
    peer_s: float
    includes: str  # what each time covers
    agrees: bool
    agreement: str  # what was compared, and how far apart it was
    details: tuple[str, ...] = ()  # lines under the table


class HopSet(NamedTuple):
    """The arguments of `solve_legs` and `final_mass_kg`, with a row for each hop."""

    origin: Floats
    target: Floats
    depart_mjd: Floats
    arrive_mjd: Floats
    mass_kg: Floats

    @property
    def days(self) -> Floats:
        return self.arrive_mjd - self.depart_mjd

    def states(self) -> tuple[Floats, Floats]:
        """At departure and at arrival, in km and km/s."""
        return batch.states(self.origin, self.depart_mjd), batch.states(self.target, self.arrive_mjd)

    def take(self, chosen: Any) -> "HopSet":
        return HopSet(*(column[chosen] for column in self))


@dataclass(frozen=True)
class Inputs:
    catalogue_path: Path | None

    @cached_property
    def catalogue(self) -> Catalogue:
        path = self.catalogue_path or next((each for each in _CATALOGUES if each.exists()), None)
        if not path:
            raise Skipped("it needs the official catalogue: run `orefleet fetch`, or give CATALOGUE=FILE")
        return read_catalogue(path)

    @cached_property
    def fleet_hops(self) -> HopSet:
        """The best fleet's hops from one asteroid to another, at their real masses."""
        catalogue = self.catalogue
        ships = read_itinerary(FOLDER / "best_fleet.csv", catalogue, RULES)
        deployed_mjd, hops = deploy_epochs_mjd(ships), []
        for ship in ships:
            for stop, leg in enumerate(leg_masses(ship, deployed_mjd, catalogue, RULES)):
                bodies, epochs_mjd = ship.bodies[stop : stop + 2], ship.epochs_mjd[stop : stop + 2]
                if min(bodies) > 0 and bodies[0] != bodies[1] and np.ptp(epochs_mjd) <= LONGEST_HOP_DAYS:
                    orbits = (catalogue.elements[catalogue.row_of[body]] for body in bodies)
                    hops.append((*orbits, *epochs_mjd, leg.start_mass_kg))
        return HopSet(*map(np.array, zip(*hops, strict=True)))


def load_peer(distribution: str, module: str) -> tuple[Any, str]:
    """The module, and the peer's name and version."""
    try:
        loaded = load_pykep() if module == "pykep" else importlib.import_module(module)
    except ImportError as error:
        raise Skipped(f"{distribution} cannot be imported ({error}); see docs/benchmarks.md") from error
    return loaded, f"{distribution} {version(distribution)}"


def best_seconds(job: Callable[[], object], budget_s: float = 0.5) -> float:
    return best_seconds_in_turns(job, budget_s=budget_s)[0]


def best_seconds_in_turns(*jobs: Callable[[], object], budget_s: float = 1.0) -> list[float]:
    """The least CPU time of each job. They take turns, so that a busy spell of the machine slows them all."""
    timers, repeats = [timeit.Timer(job, timer=time.process_time) for job in jobs], []
    for timer in timers:
        timer.timeit(1)  # it may compile
        repeats.append(math.ceil(_MIN_TURN_S / max(timer.timeit(1), _CLOCK_TICK_S)))
    best_s, end_s = [math.inf] * len(jobs), time.process_time() + budget_s
    while True:
        turn_s = [timer.timeit(count) / count for timer, count in zip(timers, repeats, strict=True)]
        best_s = list(map(min, best_s, turn_s))
        if time.process_time() > end_s:
            return best_s


def duration(seconds: float) -> str:
    for unit, size_s in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= 0.9995 * size_s:
            return f"{seconds / size_s:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"
