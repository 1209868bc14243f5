"""The work of `orefleet select`: reads the pools, merges them, and writes the chosen fleet."""

import argparse
import json
import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from ....io.atomic import naming_faults, replacing
from ....io.hdf5.run_file import RunNotes, Store
from ....io.inputs.columns import NAMES_MARK
from ....io.inputs.config import Config, read_config, with_run_options
from ....io.inputs.pool_table import MAX_ENSEMBLES, read_pool_table
from ....io.names import ITINERARY_NAME, RESULT_NAME, STORE_NAME
from ....io.pool_files import Kind, PoolFile, identify, read_flown, read_run, runs_catalogue
from ....io.solution.itinerary import write_itinerary
from ....io.solution.result import write_solution
from ....io.sources import load_catalogue, load_rules, require_same_rules
from ....mission.errors import InputError
from ....mission.problem.catalogue import Catalogue
from ....mission.problem.problem import Problem
from ....mission.problem.rules import Rules
from ....mission.selection.candidate import FLOWN, Candidate
from ....mission.selection.fleet import Fleet, Selection
from ....mission.selection.ilp import Limits
from ....mission.selection.merge import Merged, Merger
from ....mission.selection.pool import Pool
from ....mission.verify.judge import judge_fleet
from ...clock import Clock
from ...console import print_notes
from ...run.folder import save_synthetic_catalogue

SELECTION_NAME = "selection.json"
FORMAT_VERSION = 1

_FLEET_RULE = ("max_ships", "fleet_factor", "fleet_exponent_per_kg")
_CLOSING_S = 2.0  # for SCIP to stop, and for writing the result


def select_from_pools(arguments: argparse.Namespace, clock: Clock) -> Merged:
    time_limit_s = with_run_options(Config(), {"time_limit": arguments.time_limit}).run.limit_s
    if arguments.out:
        _refuse_old_result(arguments.out)
    files = _pool_files(arguments.pools)
    rules, catalogue = _rules(arguments.rules, files), _catalogue(arguments, files)
    candidates = _candidates(files, catalogue, rules)
    if arguments.out:
        _make_folder(arguments.out)
    limits = Limits.of(time_limit_s - clock.elapsed_s() - _CLOSING_S)
    merged = Merger(candidates, catalogue, rules, print_notes).select(limits, arguments.allow_removal)
    if any(each.removed and not each.flown for each in merged.chosen):
        print_notes(
            "ships of a CSV pool cannot be flown again, so what the shortened ones bring is an estimate"
        )
    if catalogue and merged.flown:
        _check_fleet(merged, catalogue, rules)
    if arguments.out:
        _refuse_old_result(arguments.out)  # one may have come while we worked
        if catalogue and merged.flown:
            _write_run(arguments.out, merged, candidates, Problem(catalogue, rules), clock.elapsed_s())
        _write_selection(arguments.out, merged)
    return merged


def summary(merged: Merged) -> dict[str, object]:
    return {
        "selected": [name for each in merged.chosen for name in each.names],
        "ships": merged.fleet.ships,
        "mass_kg": merged.fleet.mass_kg,
        "score": merged.fleet.score,
        "optimal": merged.gap == 0,
        "gap": merged.gap if math.isfinite(merged.gap) else None,
        "verified": merged.flown,
        "removed": {name: asteroids for each in merged.chosen for name, asteroids in each.removed.items()},
    }


def summary_lines(merged: Merged) -> Iterator[str]:
    for each in merged.chosen:
        others = f" and {len(each.names) - 1} more" if len(each.names) > 1 else ""
        removed = sorted({asteroid for asteroids in each.removed.values() for asteroid in asteroids})
        without = f", without {' '.join(map(str, removed))}" if removed else ""
        figures = f"{each.ensemble.mass_kg:.3f} kg, score {each.ensemble.score:.3f}"
        yield f"{each.names[0]}{others}: {figures}{without}"
    fleet = merged.fleet
    gap = f"gap {100 * merged.gap:.3g}%" if math.isfinite(merged.gap) else "gap unknown"
    figures = f"{fleet.ships} ships, {fleet.mass_kg:.3f} kg, score {fleet.score:.3f}"
    yield f"{gap if merged.gap else 'optimal'}: {figures}, {'verified' if merged.flown else 'not flown'}"


def _pool_files(paths: Sequence[Path]) -> list[PoolFile]:
    """A folder stands for its solution and its run.h5. A file that is given twice is read once."""
    files: dict[Path, Path] = {}
    for path in paths:
        try:
            inside = [path / name for name in (RESULT_NAME, STORE_NAME) if (path / name).exists()]
            if path.is_dir() and not inside:
                raise InputError(f"{path}: holds neither {STORE_NAME} nor {RESULT_NAME}")
            for file in inside or [path]:
                files.setdefault(file.resolve(strict=NAMES_MARK not in file.name), file)
        except (OSError, RuntimeError) as error:  # the latter for a loop of links
            raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from error
    return [identify(file) for file in files.values()]


def _rules(given: Path | None, files: Sequence[PoolFile]) -> Rules:
    """Those that are given, or else the runs'. Given ones may have another fleet rule: no ship minds it."""
    runs = [(file.path, file.rules) for file in files if file.rules]
    source, rules = runs[0] if runs and not given else (given, load_rules(given))
    fleet_rule = {name: getattr(rules, name) for name in _FLEET_RULE if given}
    for path, stored in runs:
        require_same_rules(path, replace(stored, **fleet_rule), source or path, rules)
    return rules


def _catalogue(arguments: argparse.Namespace, files: Sequence[PoolFile]) -> Catalogue | None:
    """None if there is no need of one, or if the runs' is not at hand and their own figures will do."""
    runs = [file for file in files if file.kind is Kind.RUN]
    if others := [run for run in runs if run.catalogue_sha256 != runs[0].catalogue_sha256]:
        raise InputError(f"{others[0].path}: was made on another catalogue than {runs[0].path}")
    if not (arguments.catalogue or arguments.bonus) and all(file.kind is Kind.TABLE for file in files):
        return None
    stored = None if arguments.catalogue else runs_catalogue(runs, needs_bonus=not arguments.bonus)
    catalogue = load_catalogue(arguments.catalogue, arguments.bonus, stored)
    if not runs or runs[0].catalogue_sha256 == catalogue.fingerprint:
        return catalogue
    if arguments.catalogue:
        raise InputError(f"{runs[0].path}: was made on another catalogue than {arguments.catalogue}")
    own_solutions = {run.path.with_name(RESULT_NAME) for run in runs}
    foreign = any(file.kind is Kind.SOLUTION and file.path not in own_solutions for file in files)
    if foreign or arguments.out or arguments.allow_removal:
        raise InputError(f"{runs[0].path}: give the --catalogue that it was made on, to fly and verify ships")
    print_notes("no --catalogue, so nothing is flown, and the masses are the runs' estimates")
    return None


def _candidates(files: Sequence[PoolFile], catalogue: Catalogue | None, rules: Rules) -> list[Candidate]:
    pools: dict[Path, list[Candidate]] = {}
    for file in files:
        if file.kind is Kind.TABLE:
            pools[file.path] = read_pool_table(file.path, catalogue)
        elif file.kind is Kind.RUN:
            pools[file.path] = read_run(file.path, catalogue, print_notes)
        elif catalogue:
            pools[file.path] = read_flown(file.path, catalogue, rules, print_notes)
        if sum(map(len, pools.values())) > MAX_ENSEMBLES:
            raise InputError(f"{file.path}: takes the pools past the limit of {MAX_ENSEMBLES:,} ensembles")
    return _told_apart(pools)


def _told_apart(pools: dict[Path, list[Candidate]]) -> list[Candidate]:
    """Different ships of one name, from different CSV pools, get their file's name in front."""
    ensembles_named = defaultdict(set)
    for pool in pools.values():
        for each in pool:
            ensembles_named[each.names].add(each.ensemble)
    return [
        replace(each, names=(f"{path}:{each.names[0]}",)) if len(ensembles_named[each.names]) > 1 else each
        for path, pool in pools.items()
        for each in pool
    ]


def _check_fleet(merged: Merged, catalogue: Catalogue, rules: Rules) -> None:
    """Each flight has been checked. What is left is the fleet as a whole."""
    flights = [flight for each in merged.chosen for flight in each.trajectories]
    if faults := judge_fleet(flights, [], catalogue, rules).faults:
        raise RuntimeError(f"a fleet of verified ensembles breaks a rule: {faults[0]}")


def _refuse_old_result(folder: Path) -> None:
    for name in (RESULT_NAME, SELECTION_NAME, ITINERARY_NAME, STORE_NAME):
        if os.path.lexists(folder / name):
            raise InputError(f"{folder}: already holds a result ({name}); choose another --out")


def _make_folder(folder: Path) -> None:
    with naming_faults(folder, "cannot be the output folder"):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


def _write_run(
    folder: Path, merged: Merged, candidates: Sequence[Candidate], problem: Problem, elapsed_s: float
) -> None:
    """All that `verify`, `report` and `export` need, and the merged pool."""
    known = [each.ensemble for each in candidates if each.planned]
    methods = {ship.bodies: each.method for each in known for ship in each.ships}
    chosen = merged.fleet.ensembles
    fleet = Fleet(tuple(replace(each, method=methods.get(each.ships[0].bodies, FLOWN)) for each in chosen))
    config = read_config({"rules": asdict(problem.rules)})
    history = [(elapsed_s, fleet.ships, fleet.mass_kg, fleet.score)]
    notes = RunNotes({"select": elapsed_s}, history, Selection(fleet, merged.gap == 0, merged.gap))
    with naming_faults(folder):
        store = Store(folder / STORE_NAME, config, problem.catalogue, 1, problem.rules)
        store.write(Pool(config.pool, [*fleet.ensembles, *known]), fleet, notes)
        save_synthetic_catalogue(folder, problem.catalogue)
        write_itinerary(folder / ITINERARY_NAME, (ship for each in fleet.ensembles for ship in each.ships))
        write_solution(
            folder / RESULT_NAME, (flight for each in merged.chosen for flight in each.trajectories)
        )


def _write_selection(folder: Path, merged: Merged) -> None:
    with naming_faults(folder), replacing(folder / SELECTION_NAME) as temporary:
        record = {"format_version": FORMAT_VERSION, **summary(merged)}
        temporary.write_text(json.dumps(record, indent=1) + "\n", encoding="ascii")
    if not merged.flown:
        cause = "a chosen ship of a CSV pool has no trajectory" if merged.chosen else "no ship was chosen"
        print_notes(f"{folder}: holds no {RESULT_NAME}, since {cause}")
