"""Kills runs at random moments in every stage, and resumes them on one to three ranks.

After each kill every file must be readable, and the result valid and no worse.
"""

import argparse
import functools
import hashlib
import random
import re
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from commands import OREFLEET, kill, ranks, started

from orefleet.io.hdf5.checkpoint import read_checkpoint
from orefleet.io.inputs.catalogue import read_catalogue
from orefleet.io.solution.itinerary import read_itinerary
from orefleet.io.solution.result import verify_file
from orefleet.io.store import read_ensembles
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules

#: For each kill of a run: the stage that it waits for, and the longest that it then waits, in seconds.
PLAN = (
    ("compile", 0.4),
    *[("databases", 6.0)] * 2,
    ("search", 1.0),
    *[("cooperate", 14.0)] * 4,
    ("fly", 0.05),
    ("report", 2.0),
)
STAGES = list(dict(PLAN))


def stages_begun(log: Iterator[str]) -> Iterator[str]:
    return (found[1] for line in log if (found := re.search(r"(\w+): started", line)))


@functools.cache
def verified_kg(path: Path, digest: bytes, catalogue: Catalogue) -> float:
    verdict = verify_file(path, catalogue, Rules())
    if not verdict.valid:
        sys.exit(f"{path}: {verdict.faults[0]}")
    return verdict.mass_kg


def check_files(folder: Path, catalogue: Catalogue, min_kg: float) -> float:
    """Returns the verified mass."""
    for path in folder.glob("run.h5"):
        read_ensembles(path)
    for path in folder.glob("checkpoint.h5"):
        read_checkpoint(path)
    for path in folder.glob("itinerary.csv"):
        read_itinerary(path, catalogue, Rules())
    mass_kg = 0.0
    for path in folder.glob("Result.txt"):
        mass_kg = verified_kg(path, hashlib.sha256(path.read_bytes()).digest(), catalogue)
    if mass_kg < min_kg:
        sys.exit(f"{folder}: {min_kg} kg, and then {mass_kg} kg")
    return mass_kg


def one_run(folder: Path, arguments: argparse.Namespace, rng: random.Random, kills: Counter[str]) -> float:
    command = [*OREFLEET, "run", "--catalogue", arguments.catalogue, "--out", folder, "--resume"]
    command += ["--time-limit", arguments.time_limit]
    catalogue, mass_kg = read_catalogue(arguments.catalogue), 0.0
    for awaited, longest_s in PLAN:
        with started(*ranks(rng.randint(1, 3)), *command, cwd=".") as job:
            begun = stages_begun(job.stderr)
            stage = next(each for each in begun if STAGES.index(each) >= STAGES.index(awaited))
            time.sleep(rng.uniform(0, longest_s))
            if job.poll() is None:
                kill(job)
                kills[[stage, *begun][-1]] += 1
        mass_kg = check_files(folder, catalogue, mass_kg)
    subprocess.run([*ranks(2), *command], check=True, capture_output=True)
    return check_files(folder, catalogue, mass_kg)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalogue", type=Path)
    parser.add_argument("out", type=Path, help="a new folder, for the runs")
    parser.add_argument("--kills", type=int, default=30, help="at least")
    parser.add_argument("--time-limit", default="80s", help="of each run")
    arguments, rng, runs = parser.parse_args(), random.Random(0), 0
    kills: Counter[str] = Counter()
    while kills.total() < arguments.kills:
        runs += 1
        mass_kg = one_run(arguments.out / str(runs), arguments, rng, kills)
        print(f"run {runs}: {mass_kg:,.1f} kg verified; kills so far, by stage: {dict(kills)}", flush=True)


if __name__ == "__main__":
    main()
