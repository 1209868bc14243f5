"""`orefleet export`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ...io.atomic import naming_faults, refuse_existing
from ...mission.errors import InputError
from ..clock import Clock
from ..console import print_json, verdict_keys
from ..exit_codes import DONE, FAILED
from .report import add_source_arguments, open_source

if TYPE_CHECKING:
    from ...io.results import Results

SUMMARY = "write a fleet's itineraries as CSV, and its trajectories as CCSDS OEM"

_VISITS_NAME = "visits.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for the files")
    parser.add_argument(
        "--step-days", type=float, default=1.0, metavar="DAYS", help="at most, between states (default: 1)"
    )
    add_source_arguments(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    from ...mission.verify.track import check_step

    check_step(arguments.step_days)
    results = open_source(arguments)
    if not results.verdict:
        raise InputError(f"{results.path}: this run has no fleet yet")
    paths = _write_files(results, arguments.out, arguments.step_days) if results.verdict.valid else []
    if arguments.json:
        print_json({**verdict_keys(results.verdict), "files": [str(path) for path in paths]})
    elif results.errors:
        print(*results.errors, f"invalid: {len(results.errors)} faults, so nothing was written", sep="\n")
    else:
        print(f"{arguments.out}: {paths[0].name} and {len(paths) - 1} OEM files")
    return FAILED if results.errors else DONE


def _write_files(results: "Results", folder: Path, step_days: float) -> list[Path]:
    from ...mission.verify.faults import EPOCH_TOLERANCE_DAYS

    legs = results.legs
    flown = legs["ship"][legs["arrive_mjd"] - legs["depart_mjd"] > EPOCH_TOLERANCE_DAYS].tolist()
    oems = {ship: folder / f"ship-{ship:03}.oem" for ship in flown}
    paths = [folder / _VISITS_NAME, *oems.values()]
    with naming_faults(folder, "cannot be written to"):
        for path in paths:
            refuse_existing(path)
        folder.mkdir(parents=True, exist_ok=True)
        results.export_csv(paths[0])
        for ship, path in oems.items():
            results.export_oem(path, ship, step_days)
    return paths
