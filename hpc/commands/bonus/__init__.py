"""`orefleet bonus`."""

import argparse
from pathlib import Path

from ...clock import Clock
from ...console import add_catalogue_flag, add_rules_flag, print_json
from ...exit_codes import DONE

SUMMARY = "compute the bonus table that earlier solutions leave behind"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "solutions", nargs="+", type=Path, metavar="SOLUTION", help="a solution file, or a run's folder"
    )
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="the new table, for --bonus")
    add_catalogue_flag(parser)
    add_rules_flag(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    from .work import write_bonus

    mined_kg = write_bonus(arguments.solutions, arguments.catalogue, arguments.rules, arguments.out)
    asteroids, mass_kg = int((mined_kg > 0).sum()), float(mined_kg.sum())
    if arguments.json:
        print_json({"asteroids": asteroids, "mass_kg": mass_kg})
    else:
        print(f"{arguments.out}: {mass_kg:.3f} kg already mined, from {asteroids} asteroids")
    return DONE
