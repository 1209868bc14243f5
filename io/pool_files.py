"""What `orefleet select` can merge: run folders, run.h5 files, solution files and CSV pools."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import count, islice
from pathlib import Path

from ..mission.errors import InputError
from ..mission.problem.catalogue import Catalogue
from ..mission.problem.rules import Rules
from ..mission.problem.trajectory import Trajectory
from ..mission.selection.candidate import Candidate, flown_candidate, linked_flights, planned_candidate
from ..mission.verify.faults import MASS_TOLERANCE_KG, Fault
from ..mission.verify.judge import check_flight
from .hdf5.run_file import read_ensembles, reading_store, stored_catalogue, stored_rules
from .inputs.table import path_and_names
from .inputs.text import read_lines
from .solution.result import read_solution
from .solution.result_reader import MAX_SOLUTION_BYTES, MAX_SOLUTION_LINES, starts_a_ship
from .sources import invalid_on, is_hdf5


class Kind(Enum):
    RUN = auto()
    SOLUTION = auto()
    TABLE = auto()


@dataclass(frozen=True)
class PoolFile:
    path: Path
    kind: Kind
    catalogue_sha256: str = ""  # only a run says which catalogue it is for
    rules: Rules | None = None  # or which rules


def identify(path: Path) -> PoolFile:
    """By its content, whatever its name."""
    if path_and_names(path)[1]:
        return PoolFile(path, Kind.TABLE)
    if not path.is_file():
        raise InputError(f"{path}: not a regular file; save the pool first")
    if is_hdf5(path):
        with reading_store(path) as file:
            return PoolFile(path, Kind.RUN, str(file.attrs["catalogue_sha256"]), stored_rules(file))
    lines = read_lines(path, MAX_SOLUTION_BYTES, MAX_SOLUTION_LINES)
    return PoolFile(path, Kind.SOLUTION if starts_a_ship(lines) else Kind.TABLE)


def runs_catalogue(runs: Iterable[PoolFile], needs_bonus: bool) -> Catalogue | None:
    """The one that these runs hold, with their bonus table. None if they have only its hash."""
    first = None
    for run in runs:
        with reading_store(run.path) as file:
            catalogue = stored_catalogue(file)
        first = first or catalogue
        if needs_bonus and first and catalogue and (first.bonus != catalogue.bonus).any():
            cause = "has another bonus table than the runs before it; give --bonus, or --catalogue for none"
            raise InputError(f"{run.path}: {cause}")
    return first


def read_run(path: Path, catalogue: Catalogue | None, say: Callable[[str], None]) -> list[Candidate]:
    """Its fleet, then its pool. A ship is named after its row in the `ships` table."""
    candidates, had_bonus = [], False
    for group in ("fleet", "pool"):
        names = (f"{path}:{group}/{row}" for row in count())
        fleet = str(path) if group == "fleet" else ""
        for each in read_ensembles(path, group):
            candidates.append(planned_candidate(islice(names, len(each.ships)), each, catalogue, fleet))
            had_bonus |= abs(each.score - each.mass_kg) > MASS_TOLERANCE_KG
    if had_bonus and (catalogue is None or (catalogue.bonus == 1).all()):
        say(f"{path}: the run had a bonus table, but with no --bonus the score is the mass")
    return candidates


def read_flown(path: Path, catalogue: Catalogue, rules: Rules, say: Callable[[str], None]) -> list[Candidate]:
    """The ensembles of a solution file that pass verification. The fleet rule is left to the selection."""
    flights = read_solution(path)
    results = [_verified(path, flights, group, catalogue, rules) for group in linked_flights(flights)]
    faults = [each for each in results if isinstance(each, Fault)]
    if faults and len(faults) == len(results):
        raise InputError(f"{path}: no ensemble is valid on {invalid_on(catalogue, faults[0])}")
    if faults:
        say(f"{path}: left out {len(faults)} of {len(results)} ensembles as invalid ({faults[0]})")
    return [each for each in results if isinstance(each, Candidate)]


def _verified(
    path: Path, flights: list[Trajectory], group: list[int], catalogue: Catalogue, rules: Rules
) -> Candidate | Fault:
    for place in group:
        if faults := check_flight(place + 1, flights[place], catalogue, rules):
            return faults[0]
    names = (f"{path}:{place + 1}" for place in group)
    result = flown_candidate(names, [flights[place] for place in group], catalogue, rules, fleet=str(path))
    return replace(result, ship=group[result.ship - 1] + 1) if isinstance(result, Fault) else result
