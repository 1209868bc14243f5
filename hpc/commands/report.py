"""`orefleet report`, and the source of results that `orefleet export` shares with it."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..clock import Clock
from ..console import add_bonus_flag, add_catalogue_flag, add_rules_flag, print_json, print_notes
from ..exit_codes import DONE, FAILED
from ..mpi.launcher import is_first_process

if TYPE_CHECKING:
    from ...io.results import Results

SUMMARY = "draw report.html and its figures, for a run or any solution file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: the run's folder, or NAME-report beside the file"
    )
    add_source_arguments(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    if not is_first_process():
        return DONE
    from ...io.report.write import write_report

    results = open_source(arguments)
    path = results.path
    folder = arguments.out or (path if path.is_dir() else path.with_name(f"{path.stem}-report"))
    page = write_report(results, folder, with_files=True)
    if arguments.json:
        print_json({**verdict_keys(results), "report": str(page)})
    else:
        print(f"{page}: invalid, with {len(results.errors)} faults" if results.errors else page)
    return FAILED if results.errors else DONE


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="DIR|Result.txt", help="a run knows its catalogue and rules"
    )
    add_catalogue_flag(parser)
    add_bonus_flag(parser)
    add_rules_flag(parser)


def open_source(arguments: argparse.Namespace) -> "Results":
    from ...io.results import open_run
    from ...io.sources import unused_rules_notes

    results = open_run(arguments.source, arguments.catalogue, arguments.bonus, arguments.rules)
    if results.catalogue.synthetic and not results.record:
        print_notes(["no --catalogue, so using the synthetic belt"])
    print_notes(unused_rules_notes(arguments.catalogue, results.rules))
    return results


def verdict_keys(results: "Results") -> dict[str, object]:
    """The JSON keys that `verify` has too."""
    empty = {"valid": False, "ships": 0, "asteroids": 0, "mass_kg": 0.0, "score": 0.0}
    figures = {key: getattr(results.verdict, key, nothing) for key, nothing in empty.items()}
    return {**figures, "errors": results.errors}
