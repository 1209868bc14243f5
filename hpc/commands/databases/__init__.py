"""`orefleet databases`."""

import argparse
import re
from pathlib import Path

from ...clock import Clock
from ...console import add_catalogue_flag, add_progress_flag, join_ranks, print_json
from ...exit_codes import DONE
from ...mpi.shutdown import exit_before_pykep_can_abort
from ...mpi.signals import StopRequests

SUMMARY = "build the full departure and return databases, alone or under mpiexec or srun"
ON_ALL_RANKS = True

_ID_RANGE = re.compile(r"\s*([0-9]{1,18})(?:-([0-9]{1,18}))?\s*")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", nargs="?", type=Path, metavar="CONFIG.toml", help="settings")
    parser.add_argument("--out", required=True, type=Path, metavar="FILE", help="the new HDF5 file")
    add_catalogue_flag(parser)
    parser.add_argument(
        "--asteroids", type=_id_ranges, metavar="IDS", help="only these, such as 1-500,723 (default: all)"
    )
    parser.add_argument("--sample", type=_count, metavar="N", help="only N of them, drawn by run.seed")
    parser.add_argument("--resume", action="store_true", help="go on with a job that was stopped")
    add_progress_flag(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    StopRequests(grace_s=0.0).listen()  # each chunk is saved as soon as it is done
    with join_ranks() as comm:
        from .work import run_job

        summary = run_job(arguments, comm, clock)
    if summary and arguments.json:
        print_json(summary.as_json())
    elif summary:
        print(summary)
    exit_before_pykep_can_abort(DONE)
    return DONE


def _id_ranges(text: str) -> list[tuple[int, int]]:
    matches = [_ID_RANGE.fullmatch(piece) for piece in text.split(",")]
    ranges = [(int(match[1]), int(match[2] or match[1])) for match in matches if match]
    if len(ranges) < len(matches) or any(first > last for first, last in ranges):
        raise argparse.ArgumentTypeError("must be IDs and rising ranges, such as 1-500,723")
    return ranges


def _count(text: str) -> int:
    if not re.fullmatch("0*[1-9][0-9]{0,17}", text):
        raise argparse.ArgumentTypeError("must be a whole number above 0")
    return int(text)
