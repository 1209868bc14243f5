"""What the commands share: flags, and the printing of a result."""

import argparse
import importlib
import json
import math
import sys
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

from ..mission.errors import InputError
from .exit_codes import DONE, FAILED

if TYPE_CHECKING:
    from ..mission.verify.faults import Verdict
    from .mpi.communicator import Communicator


def add_catalogue_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--catalogue",
        type=Path,
        metavar="FILE",
        help="the asteroids (default: the fetched ones, or else a synthetic belt)",
    )


def add_bonus_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bonus", type=Path, metavar="FILE", help="the catalogue's bonus coefficients (default: all 1)"
    )


def add_rules_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rules", type=Path, metavar="FILE", help="a config or a run.h5 with the rules (default: GTOC12's)"
    )


def add_mission_flags(parser: argparse.ArgumentParser) -> None:
    for add_flag in (add_catalogue_flag, add_bonus_flag, add_rules_flag):
        add_flag(parser)


def add_leg_flags(parser: argparse.ArgumentParser) -> None:
    """The bodies and the ship, for `leg_question`."""
    bodies = "an asteroid's ID or name, or earth, venus or mars"
    parser.add_argument("origin", metavar="FROM", help=bodies)
    parser.add_argument("target", metavar="TO", help=bodies)
    parser.add_argument("--mass", required=True, type=float, metavar="KG", help="of the ship, at departure")
    parser.add_argument("--thrust", type=float, metavar="N", help="of the engine (default: the rules')")
    parser.add_argument("--isp", type=float, metavar="S", help="its specific impulse (default: the rules')")
    parser.add_argument(
        "--excess-speed", type=float, metavar="KMS", help="what is free at the Earth (default: the rules')"
    )
    add_catalogue_flag(parser)
    add_rules_flag(parser)


def add_progress_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--progress",
        choices=("auto", "bars", "lines"),
        default="auto",
        help="auto draws bars on a terminal, and writes timestamped lines otherwise",
    )


def join_ranks() -> AbstractContextManager["Communicator"]:
    """Starts MPI."""
    # mpi4py would warn on every rank of what `world` reports once.
    warnings.filterwarnings("ignore", "suspicious MPI execution environment")
    try:
        importlib.import_module("mpi4py.MPI")
    except (ImportError, RuntimeError) as error:
        cause = str(error).strip().partition("\n")[0]
        advice = "load your site's MPI, or install orefleet's `mpich` extra: pip install mpich"
        raise InputError(f"mpi4py finds no MPI that works ({cause}); {advice}") from error
    from .mpi.communicator import world

    return world()


def print_notes(*notes: str) -> None:
    for note in notes:
        print(f"orefleet: {note}", file=sys.stderr)


def print_json(result: Mapping[str, object]) -> None:
    """JSON has no infinity and no NaN, so they become null."""
    finite = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in result.items()
    }
    print(json.dumps(finite))


def verdict_keys(verdict: "Verdict | None") -> dict[str, object]:
    empty = {"valid": False, "ships": 0, "asteroids": 0, "mass_kg": 0.0, "score": 0.0}
    figures = {key: getattr(verdict, key, nothing) for key, nothing in empty.items()}
    return {**figures, "errors": list(map(str, verdict.faults if verdict else ()))}


def print_verdict(verdict: "Verdict", as_json: bool) -> int:
    """Returns the exit code."""
    if as_json:
        print_json(verdict_keys(verdict))
    elif verdict.valid:
        counts_text = f"{verdict.ships} ships, {verdict.asteroids} asteroids"
        print(f"valid: {counts_text}, {verdict.mass_kg:.3f} kg, score {verdict.score:.3f}")
    else:
        print(*verdict.faults, f"invalid: {len(verdict.faults)} faults", sep="\n")
    return DONE if verdict.valid else FAILED
