"""The `orefleet` command. Nothing heavy is imported until a command needs it."""

import argparse
import importlib
import pkgutil
import sys
import time
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from ..mission.errors import InputError
from . import commands
from .clock import Clock
from .exit_codes import BAD_INPUT, DONE
from .mpi.launcher import default_to_one_thread, forget_an_interactive_step, is_first_process

# Some launchers kill all processes as soon as one fails, which could silence the one that says why.
_GRACE_FOR_THE_MESSAGE_S = 0.5


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="orefleet", description="Designs and checks asteroid-mining fleets for GTOC12.")
    parser.add_argument("--version", action="version", version=f"orefleet {version('orefleet')}")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{name}")
        subparser = subparsers.add_parser(name, help=command.SUMMARY, description=command.SUMMARY)
        command.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print the result as one JSON object")
        subparser.set_defaults(execute=command.execute, on_all_ranks=hasattr(command, "ON_ALL_RANKS"))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    clock = Clock.from_process_start()
    forget_an_interactive_step()
    default_to_one_thread()
    try:
        arguments = build_parser().parse_args(argv)
        return arguments.execute(arguments, clock) if arguments.on_all_ranks or is_first_process() else DONE
    except InputError as error:
        if is_first_process():
            print(f"orefleet: {error}", file=sys.stderr)
        else:
            time.sleep(_GRACE_FOR_THE_MESSAGE_S)
        return BAD_INPUT
