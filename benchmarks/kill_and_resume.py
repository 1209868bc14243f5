"""Kills runs at random moments and resumes them: python benchmarks/kill_and_resume.py CATALOGUE OUT

After each kill every file must be readable, and the result valid and no worse. Ranks vary between resumes.
"""

import argparse
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from commands import OREFLEET, kill, ranks, started, verified

from orefleet.io.catalogue import read_catalogue
from orefleet.io.checkpoint import read_checkpoint
from orefleet.io.itinerary import read_itinerary
from orefleet.io.store import read_ensembles
from orefleet.mission.rules import Rules

_LIFE_RANGE_S = (0.5, 13.0)


def check_files(folder: Path, catalogue: Path) -> float:
    """Returns the verified mass."""
    if (folder / "run.h5").exists():
        read_ensembles(folder / "run.h5")
    if (folder / "itinerary.csv").exists():
        read_itinerary(folder / "itinerary.csv", read_catalogue(catalogue), Rules())
    if not (folder / "Result.txt").exists():
        return 0.0
    return verified(folder / "Result.txt", "--catalogue", catalogue, cwd=".")["mass_kg"]


def one_run(folder: Path, arguments: argparse.Namespace, rng: random.Random, kills: Counter[str]) -> float:
    flags = (
        "--catalogue",
        arguments.catalogue,
        "--time-limit",
        arguments.time_limit,
        "--out",
        folder,
        "--resume",
    )
    checkpoint, mass_kg = folder / "checkpoint.h5", 0.0
    while True:
        with started(*ranks(rng.randint(1, 3)), *OREFLEET, "run", *flags, cwd=".") as job:
            try:
                errors = job.communicate(timeout=rng.uniform(*_LIFE_RANGE_S))[1]
            except subprocess.TimeoutExpired:
                kill(job)
                kills[
                    (checkpoint.exists() and read_checkpoint(checkpoint).schedule.stage) or "between stages"
                ] += 1
                errors = None
        mass_kg, before_kg = check_files(folder, arguments.catalogue), mass_kg
        if mass_kg < before_kg or (errors is not None and job.returncode):
            sys.exit(f"{folder}: {before_kg} kg, then {mass_kg} kg\n{errors}")
        if errors is not None:
            return mass_kg


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalogue", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--kills", type=int, default=30, help="at least")
    parser.add_argument("--time-limit", default="60s")
    arguments, rng, runs = parser.parse_args(), random.Random(0), 0
    kills: Counter[str] = Counter()
    while kills.total() < arguments.kills:
        runs += 1
        mass_kg = one_run(arguments.out / str(runs), arguments, rng, kills)
        print(f"run {runs}: {mass_kg:,.1f} kg verified; kills so far, by stage: {dict(kills)}", flush=True)


if __name__ == "__main__":
    main()
