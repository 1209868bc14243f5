"""`orefleet porkchop`."""

import argparse
from pathlib import Path

from ...clock import Clock
from ...console import add_leg_flags, print_json
from ...exit_codes import DONE

SUMMARY = "draw a leg's exact final mass over departure date and flight time"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_leg_flags(parser)
    parser.add_argument(
        "--out", required=True, type=Path, metavar="FILE", help="the picture: .png, .pdf or .svg"
    )
    parser.add_argument("--data", type=Path, metavar="FILE.csv", help="also write the grid as a table")
    parser.add_argument(
        "--depart",
        nargs=2,
        metavar=("FIRST", "LAST"),
        help="MJDs or dates (default: in the mission's window)",
    )
    parser.add_argument(
        "--days", nargs=2, type=float, metavar=("LEAST", "MOST"), help="of flight (default: found by a scan)"
    )
    parser.add_argument(
        "--grid",
        nargs=2,
        type=int,
        default=(64, 40),
        metavar=("N", "M"),
        help="how many departures and flight times (default: 64 40)",
    )


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    from .work import draw_porkchop

    answer, text = draw_porkchop(arguments)
    if arguments.json:
        print_json(answer)
    else:
        print(text)
    return DONE
