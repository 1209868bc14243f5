"""`orefleet verify`."""

import argparse
from pathlib import Path

from ..clock import Clock
from ..console import add_mission_flags, print_notes, print_verdict

SUMMARY = "check a solution file or a run against every rule"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "solution",
        type=Path,
        metavar="PATH",
        help="a solution file, or a run's folder with its catalogue and rules",
    )
    add_mission_flags(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    from ...io.names import RESULT_NAME
    from ...io.solution.result import verify_file
    from ...io.sources import open_mission

    mission = open_mission(
        arguments.solution, RESULT_NAME, arguments.catalogue, arguments.bonus, arguments.rules
    )
    print_notes(*mission.notes)
    verdict = verify_file(mission.path, mission.catalogue, mission.rules)
    if not verdict.valid and mission.hint:
        print_notes(mission.hint)
    return print_verdict(verdict, arguments.json)
