"""The `orefleet` command. Nothing heavy is imported until a command needs it."""

import argparse
import json
import math
import sys
import time
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from ..mission.errors import InputError
from .clock import Clock
from .launcher import default_to_one_thread, is_first_process

if TYPE_CHECKING:
    from ..mission.verify import Verdict

DONE, FAILED, BAD_INPUT = 0, 1, 2

# Some launchers kill all processes as soon as one fails, which could silence the one that says why.
_GRACE_FOR_THE_MESSAGE_S = 0.5


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> argparse.ArgumentParser:
    common = _Parser(add_help=False)
    common.add_argument(
        "--catalogue", type=Path, metavar="FILE", help="the asteroids (default: the built-in synthetic belt)"
    )
    common.add_argument(
        "--bonus", type=Path, metavar="FILE", help="the catalogue's bonus coefficients (default: all 1)"
    )
    common.add_argument("--json", action="store_true", help="print the result as one JSON object")

    parser = _Parser(prog="orefleet", description="Designs and checks asteroid-mining fleets for GTOC12.")
    parser.add_argument("--version", action="version", version=f"orefleet {version('orefleet')}")
    commands = parser.add_subparsers(dest="command", required=True)

    summary = "design a fleet, alone or under mpiexec or srun"
    run = commands.add_parser("run", parents=[common], help=summary, description=summary)
    run.add_argument(
        "config", nargs="?", type=Path, metavar="CONFIG.toml", help="settings; flags override it"
    )
    run.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder for the results")
    run.add_argument("--time-limit", metavar="TIME", help="of the whole run, such as 90s, 10m or 1h30m")
    run.add_argument("--seed", type=int, metavar="N", help="of the searches")
    run.add_argument(
        "--methods", type=lambda text: text.split(","), metavar="A,B", help="the searches (default: all)"
    )
    run.add_argument(
        "--progress",
        choices=("auto", "bars", "lines"),
        default="auto",
        help="auto draws bars on a terminal, and writes timestamped lines otherwise",
    )

    summary = "check a solution file against every rule"
    verify = commands.add_parser("verify", parents=[common], help=summary, description=summary)
    verify.add_argument("solution", type=Path, metavar="Result.txt")

    summary = "fly an itinerary into a solution file, and check it"
    fly = commands.add_parser("fly", parents=[common], help=summary, description=summary)
    fly.add_argument("itinerary", type=Path, metavar="itinerary.csv")
    fly.add_argument("--out", required=True, type=Path, metavar="FILE", help="the new solution file")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    clock = Clock.from_process_start()
    default_to_one_thread()
    try:
        arguments = build_parser().parse_args(argv)
        return _run(arguments, clock) if arguments.command == "run" else _judge(arguments)
    except InputError as error:
        if is_first_process():
            print(f"orefleet: {error}", file=sys.stderr)
        else:
            time.sleep(_GRACE_FOR_THE_MESSAGE_S)
        return BAD_INPUT


def _run(arguments: argparse.Namespace, clock: Clock) -> int:
    # mpi4py would warn on every rank of what `world` reports once.
    warnings.filterwarnings("ignore", "suspicious MPI execution environment")
    from .driver import run_job
    from .team import world

    with world() as team:
        verdict = run_job(arguments, team, clock)
    if team.leads and verdict:
        _print_result(verdict, arguments.json)
    elif team.leads:
        cause = "no legal fleet was found; give the run more time or more asteroids"
        print(f"orefleet: {cause}", file=sys.stderr)
    return DONE if verdict else FAILED


def _judge(arguments: argparse.Namespace) -> int:
    """The commands that need no MPI. Under a launcher, only the first process works."""
    if not is_first_process():
        return DONE
    from .serial import fly_itinerary, verify_solution

    verdict = (fly_itinerary if arguments.command == "fly" else verify_solution)(arguments)
    _print_result(verdict, arguments.json)
    return DONE if verdict.valid else FAILED


def _print_result(verdict: "Verdict", as_json: bool) -> None:
    errors = [str(fault) for fault in verdict.faults]
    if as_json:
        counts = {"valid": verdict.valid, "ships": verdict.ships, "asteroids": verdict.asteroids}
        # An invalid file can claim a mass that overflows, and JSON has no infinity.
        masses = {"mass_kg": verdict.mass_kg, "score": verdict.score}
        finite = {key: value if math.isfinite(value) else None for key, value in masses.items()}
        print(json.dumps({**counts, **finite, "errors": errors}))
    elif verdict.valid:
        counts_text = f"{verdict.ships} ships, {verdict.asteroids} asteroids"
        print(f"valid: {counts_text}, {verdict.mass_kg:.3f} kg, score {verdict.score:.3f}")
    else:
        print(*errors, f"invalid: {len(errors)} faults", sep="\n")
