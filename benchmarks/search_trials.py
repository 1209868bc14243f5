"""What the comparisons of the searches share: their flags, and the inputs that those name."""

import argparse
import time
from pathlib import Path

import h5py

from orefleet.io.hdf5.database_file import read_legs
from orefleet.io.inputs.catalogue import read_catalogue
from orefleet.io.inputs.config import read_config
from orefleet.mission.databases.tables import Databases
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.ship_search.search import SearchSettings

PROMISING_KG = 580.0  # the paper's bar for a ship of its pool


def cpu_s() -> float:
    """Of this thread alone: the idle threads of BLAS spin, and would be charged to whichever rival is on."""
    return time.thread_time()


def trial_parser(description: str | None, seconds: float) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("catalogue", type=Path)
    parser.add_argument("run", type=Path, help="a run.h5 of that catalogue, for its databases")
    parser.add_argument("--config", type=Path, help="for the other [search] settings")
    parser.add_argument("--seconds", type=float, default=seconds, help="of CPU, for each rival")
    parser.add_argument("--seed", type=int, default=0)
    return parser


def trial_inputs(arguments: argparse.Namespace) -> tuple[Catalogue, Databases, SearchSettings]:
    catalogue = read_catalogue(arguments.catalogue)
    with h5py.File(arguments.run, "r") as file:
        if file.attrs["catalogue_sha256"] != catalogue.fingerprint:
            raise SystemExit(f"{arguments.run}: is a run of another catalogue")
        databases = read_legs(file, catalogue)
    return catalogue, databases, read_config(arguments.config).search
