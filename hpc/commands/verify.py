"""`orefleet verify`."""

import argparse
from pathlib import Path

from ..clock import Clock
from ..console import add_bonus_flag, add_catalogue_flag, add_rules_flag, print_notes, print_verdict
from ..exit_codes import DONE
from ..mpi.launcher import is_first_process

SUMMARY = "check a solution file or a run against every rule"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "solution",
        type=Path,
        metavar="PATH",
        help="a solution file, or a run's folder with its catalogue and rules",
    )
    add_catalogue_flag(parser)
    add_bonus_flag(parser)
    add_rules_flag(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    if not is_first_process():
        return DONE
    from ...io.names import RESULT_NAME
    from ...io.solution.result import verify_file
    from ...io.sources import open_mission

    mission = open_mission(
        arguments.solution, RESULT_NAME, arguments.catalogue, arguments.bonus, arguments.rules
    )
    print_notes(mission.notes)
    verdict = verify_file(mission.path, mission.catalogue, mission.rules)
    if not verdict.valid and mission.hint:
        print_notes([mission.hint])
    return print_verdict(verdict, arguments.json)
