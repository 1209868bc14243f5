"""The work of `orefleet bonus`."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from ....io.atomic import naming_faults, refuse_existing
from ....io.inputs.bonus_table import write_bonus_table
from ....io.names import RESULT_NAME, STORE_NAME
from ....io.solution.result import read_solution
from ....io.sources import invalid_on, load_catalogue, load_rules, require_same_rules
from ....kernels.arrays import Floats
from ....mission.errors import InputError
from ....mission.problem.catalogue import Catalogue
from ....mission.problem.rules import Rules
from ....mission.problem.trajectory import Trajectory
from ....mission.selection.bonus import bonus_coefficients, mined_ore_kg
from ....mission.verify.judge import verify


def write_bonus(
    paths: Sequence[Path], catalogue_path: Path | None, rules_path: Path | None, out: Path
) -> Floats:
    """Returns the ore that has been mined from each asteroid."""
    refuse_existing(out)
    runs = [path for path in paths if os.path.isfile(path / STORE_NAME)]
    catalogue = load_catalogue(catalogue_path or next(iter(runs), None), None)
    rules = _rules(runs, rules_path)
    mined_kg = mined_ore_kg(_valid_solutions(paths, catalogue, rules), catalogue, rules)
    with naming_faults(out):
        write_bonus_table(out, catalogue.ids, bonus_coefficients(mined_kg), mined_kg)
    return mined_kg


def _rules(runs: Sequence[Path], rules_path: Path | None) -> Rules:
    """Those that are given, or else those of the runs."""
    source = rules_path or next(iter(runs), None)
    rules = load_rules(source)
    for run in runs:
        require_same_rules(run, load_rules(run), source or run, rules)
    return rules


def _valid_solutions(paths: Sequence[Path], catalogue: Catalogue, rules: Rules) -> Iterator[list[Trajectory]]:
    """A file that is given twice is still one submission."""
    files = (path / RESULT_NAME if os.path.isdir(path) else path for path in paths)
    for path in {os.path.realpath(file): file for file in files}.values():
        solution = read_solution(path)
        if faults := verify(solution, catalogue, rules).faults:
            raise InputError(f"{path}: not a valid solution on {invalid_on(catalogue, faults[0])}")
        yield solution
