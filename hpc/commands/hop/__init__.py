"""`orefleet hop`."""

import argparse
from pathlib import Path

from ...clock import Clock
from ...console import add_leg_flags, print_json
from ...exit_codes import DONE

SUMMARY = "work out one leg by every model"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_leg_flags(parser)
    parser.add_argument(
        "--depart", required=True, metavar="EPOCH", help="an MJD, or a date such as 2036-07-13"
    )
    parser.add_argument("--arrive", required=True, metavar="EPOCH", help="likewise")
    parser.add_argument(
        "--network", type=Path, metavar="FILE", help="from orefleet train (default: the shipped network)"
    )


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    from .work import answer_hop, describe_hop

    answer = answer_hop(arguments)
    if arguments.json:
        print_json(answer)
    else:
        print(describe_hop(answer))
    return DONE
