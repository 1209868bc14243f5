"""`orefleet train`."""

import argparse
from pathlib import Path

from ...clock import Clock
from ...console import add_catalogue_flag, add_progress_flag, add_rules_flag, join_ranks, print_json
from ...exit_codes import DONE
from ...mpi.signals import StopRequests

SUMMARY = "solve random hops on all ranks, and train the hop network on them"
ON_ALL_RANKS = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, type=Path, metavar="FILE", help="the new network; its hops are kept beside it"
    )
    parser.add_argument(
        "--hops", type=int, default=800_000, metavar="N", help="to solve (default: %(default)s)"
    )
    parser.add_argument(
        "--epochs", type=int, default=300, metavar="N", help="passes over the hops (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the hops and the first weights")
    add_catalogue_flag(parser)
    add_rules_flag(parser)
    add_progress_flag(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    StopRequests(grace_s=0.0).listen()  # its work is saved every few seconds
    with join_ranks() as comm:
        from .work import train

        result = train(arguments, comm, clock)
    if comm.leads and arguments.json:
        print_json(result)
    elif comm.leads:
        print(
            f"{arguments.out}: on unseen asteroids, {result['final_mass_within_2_kg']:.1%} of final masses "
            f"are within 2 kg, {result['final_mass_within_10_kg']:.1%} within 10 kg, and "
            f"{result['mim_within_50_kg']:.1%} of MIMs within 50 kg"
        )
    return DONE
