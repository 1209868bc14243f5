"""`orefleet run`."""

import argparse
from dataclasses import fields
from pathlib import Path

from ..clock import Clock
from ..console import add_bonus_flag, add_catalogue_flag, add_progress_flag, join_ranks, print_verdict
from ..exit_codes import DONE, FAILED, STOPPED
from ..mpi.log import alert
from ..mpi.signals import Stopped, StopRequests, report_stop

SUMMARY = "design a fleet, alone or under mpiexec or srun"
ON_ALL_RANKS = True

_GRACE_S = 15.0  # SLURM waits 30 s between SIGTERM and SIGKILL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config", nargs="?", type=Path, metavar="CONFIG.toml", help="settings; flags override it"
    )
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for the results")
    add_catalogue_flag(parser)
    add_bonus_flag(parser)
    limits = parser.add_mutually_exclusive_group()
    limits.add_argument("--time-limit", metavar="TIME", help="of the whole run, such as 90s, 10m or 1h30m")
    limits.add_argument(
        "--work-limit", metavar="TIME", help="the work that usually takes this long: the run can be repeated"
    )
    parser.add_argument("--resume", action="store_true", help="go on with the run in DIR, if there is one")
    parser.add_argument("--seed", type=int, metavar="N", help="of the searches")
    parser.add_argument(
        "--methods", type=lambda text: text.split(","), metavar="A,B", help="the searches to use"
    )
    parser.add_argument(
        "--databases", type=Path, metavar="FILE", help="of `orefleet databases` (default: build part of them)"
    )
    parser.add_argument("--blacklist", type=Path, metavar="FILE", help="asteroid IDs that no ship may visit")
    parser.add_argument(
        "--allow", type=Path, metavar="FILE", help="the only asteroid IDs that ships may visit"
    )
    add_progress_flag(parser)


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    stop_requests = StopRequests(_GRACE_S)
    stop_requests.listen()
    with join_ranks() as comm:
        from ..run.driver import run_job
        from ..run.outcome import NoFleet
        from ..run.request import RunRequest

        options = {each.name for each in fields(RunRequest)} & vars(arguments).keys()
        request = RunRequest(**{name: getattr(arguments, name) for name in options})
        try:
            verdict = run_job(request, comm, clock, stop_requests)
        except Stopped as stop:
            if comm.leads:
                report_stop(str(stop))
            return STOPPED
    if isinstance(verdict, NoFleet):
        if comm.leads:
            alert("ERROR", str(verdict))
        return FAILED
    if comm.leads:
        print_verdict(verdict, arguments.json)
    return DONE
