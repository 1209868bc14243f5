"""`orefleet report`, and the source of results that `orefleet export` shares with it."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..clock import Clock
from ..console import add_mission_flags, print_json, print_notes, verdict_keys
from ..exit_codes import DONE, FAILED

if TYPE_CHECKING:
    from ...io.results import Results

SUMMARY = "draw report.html and its figures, for a run or any solution file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: the run's folder, or NAME-report beside the file"
    )
    add_source_arguments(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    from ...io.report.write import write_report

    results = open_source(arguments)
    path = results.path
    folder = arguments.out or (path if path.is_dir() else path.with_name(f"{path.stem}-report"))
    page = write_report(results, folder, with_files=True)
    if arguments.json:
        print_json({**verdict_keys(results.verdict), "report": str(page)})
    else:
        print(f"{page}: invalid, with {len(results.errors)} faults" if results.errors else page)
    return FAILED if results.errors else DONE


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="DIR|Result.txt", help="a run knows its catalogue and rules"
    )
    add_mission_flags(parser)


def open_source(arguments: argparse.Namespace) -> "Results":
    from ...io.results import open_run
    from ...io.sources import unused_rules_notes

    results = open_run(arguments.source, arguments.catalogue, arguments.bonus, arguments.rules)
    if results.catalogue.synthetic and not results.record:
        print_notes("no --catalogue, so using the synthetic belt")
    print_notes(*unused_rules_notes(arguments.catalogue, results.rules))
    return results
