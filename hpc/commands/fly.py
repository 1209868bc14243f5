"""`orefleet fly`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ...io.atomic import naming_faults, refuse_existing
from ...mission.errors import InputError
from ..clock import Clock
from ..console import add_mission_flags, print_notes, print_verdict

if TYPE_CHECKING:
    from ...mission.verify.faults import Verdict

SUMMARY = "fly an itinerary into a solution file, and check it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "itinerary",
        type=Path,
        metavar="PATH",
        help="an itinerary, or a run's folder with its catalogue and rules",
    )
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="the new solution file")
    add_mission_flags(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    return print_verdict(_fly(arguments), arguments.json)


def _fly(arguments: argparse.Namespace) -> "Verdict":
    """Writes the solution only if it is valid."""
    from ...io.names import ITINERARY_NAME
    from ...io.solution.itinerary import read_itinerary
    from ...io.solution.result import write_solution
    from ...io.sources import open_mission
    from ...mission.flight.fly import fly_ship
    from ...mission.flight.shortfall import shortfall
    from ...mission.problem.ships import deploy_epochs_mjd
    from ...mission.verify.judge import verify

    refuse_existing(arguments.out)
    path, catalogue, rules, notes, hint = open_mission(
        arguments.itinerary, ITINERARY_NAME, arguments.catalogue, arguments.bonus, arguments.rules
    )
    print_notes(*notes)
    ships = read_itinerary(path, catalogue, rules)
    deployed_mjd, trajectories = deploy_epochs_mjd(ships), []
    for number, ship in enumerate(ships, 1):
        if (trajectory := fly_ship(ship, deployed_mjd, catalogue, rules)) is None:
            cause = shortfall(ship, deployed_mjd, catalogue, rules) + (f"; {hint}" if hint else "")
            raise InputError(f"{path}: ship {number} cannot be flown: {cause}")
        trajectories.append(trajectory)
    verdict = verify(trajectories, catalogue, rules)
    if verdict.valid:
        with naming_faults(arguments.out):
            write_solution(arguments.out, trajectories)
    return verdict
