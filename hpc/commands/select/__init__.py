"""`orefleet select`."""

import argparse
from pathlib import Path

from ...clock import Clock
from ...console import add_mission_flags, print_json
from ...exit_codes import DONE

SUMMARY = "choose the best fleet from runs, solution files and CSV pools"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "pools",
        nargs="+",
        type=Path,
        metavar="POOL",
        help="a run's folder or run.h5, a solution file, or a CSV file of ship,mass_kg,score,asteroids",
    )
    parser.add_argument(
        "--allow-removal", action="store_true", help="let ships give up asteroids that others also visit"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the chosen fleet")
    parser.add_argument(
        "--time-limit", default="30s", metavar="TIME", help="such as 90s or 10m (default: 30s)"
    )
    add_mission_flags(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    from .work import select_from_pools, summary, summary_lines

    merged = select_from_pools(arguments, clock)
    if arguments.json:
        print_json(summary(merged))
    else:
        print(*summary_lines(merged), sep="\n")
    return DONE
