"""A table of whole runs under work limits: GTOC12, and missions that differ from it in belt and rules.

    python benchmarks/missions.py [NAME ...] [--seeds 3] [--ranks 1] [--work 60] [--set "cooling.noise_kg=5"]

The catalogues and configs are in the folder `--inputs`. A mission whose files are not there is left out.
"""

import argparse
import lzma
import os
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from orefleet.hpc.clock import Clock
from orefleet.hpc.console import join_ranks
from orefleet.hpc.mpi.launcher import default_to_one_thread
from orefleet.hpc.mpi.signals import StopRequests

GTOC12, NEAR_EARTH = "data/GTOC12_Asteroids_Data.txt", "data/mpc_NEA.txt.xz"
SMALL, SIX = "cases/small_belt.txt", "cases/near_earth_six.toml"


class Mission(NamedTuple):
    catalogue: str
    work_s: float
    config: str | None = None
    rules: tuple[tuple[str, float], ...] = ()  # in place of the config's
    max_magnitude: float | None = None  # H, of a catalogue in the Minor Planet Center's format


MISSIONS = {
    "gtoc12": Mission(GTOC12, 45),
    "gtoc12_one_ship": Mission(GTOC12, 30, rules=(("max_ships", 1),)),
    "near_earth": Mission(NEAR_EARTH, 45),
    "near_earth_six": Mission(NEAR_EARTH, 60, SIX),
    "bright_six_0.50N": Mission(NEAR_EARTH, 30, SIX, (("thrust_n", 0.5),), 22),
    "bright_six_0.55N": Mission(NEAR_EARTH, 30, SIX, (("thrust_n", 0.55),), 22),
    "bright_three": Mission(NEAR_EARTH, 45, "cases/near_earth_three.toml", max_magnitude=22),
    "inner_belt": Mission("cases/inner_belt.txt", 30),
    "far_from_the_sun": Mission("cases/earthlike_belt.txt", 20, "cases/far_from_the_sun.toml"),
    "strong_engine": Mission(SMALL, 20, "cases/strong_engine.toml"),
    "rich_ore": Mission(SMALL, 20, "cases/rich_ore.toml"),
}


def _run(mission: Mission, seed: int, out: Path, arguments: argparse.Namespace) -> None:
    """On all the ranks of this job."""
    from orefleet.hpc.run.driver import run_job
    from orefleet.hpc.run.request import RunRequest
    from orefleet.io.sources import load_rules
    from orefleet.mission.fleet_search.parameters import Parameters

    rules = asdict(load_rules(mission.config and arguments.inputs / mission.config)) | dict(mission.rules)
    with join_ranks() as comm, tempfile.TemporaryDirectory() as temporary:
        catalogue = arguments.inputs / mission.catalogue
        if mission.max_magnitude:
            with lzma.open(catalogue, "rt") as rows:
                bright = [row for row in rows if float(row[8:13].strip() or "inf") < mission.max_magnitude]
            (catalogue := Path(temporary, "bright.txt")).write_text("".join(bright))
        request = RunRequest(
            out,
            catalogue,
            {"rules": rules},
            work_limit=f"{arguments.work or mission.work_s:g}s",
            seed=seed,
            progress="lines",
            parameters=Parameters().changed(arguments.set),
        )
        run_job(request, comm, Clock(0.0), StopRequests(grace_s=0.0))


def _launch(name: str, seed: int, folder: Path, arguments: argparse.Namespace) -> Path:
    out, launcher = folder / f"{name}-{seed}", Path(sys.executable).with_name("mpiexec")
    command = [launcher, "-n", str(arguments.ranks), sys.executable, *sys.argv, "--job", name, str(seed), out]
    job = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if job.returncode:
        sys.exit(f"{name}, seed {seed}:\n{job.stderr}")
    (out / "log.txt").write_text(job.stderr)
    return out / "checkpoint.h5"


def _row(name: str, work_s: float, checkpoints: list[Path]) -> str:
    from orefleet.io.hdf5.checkpoint import read_checkpoint

    runs = list(map(read_checkpoint, checkpoints))
    masses_kg, states = [run.published.mass_kg for run in runs], [run.search_state for run in runs]
    planned_kg = sum(state.history.planned_kg for state in states if state)
    flown_kg = sum(state.history.flown_kg for state in states if state)
    cells = (
        f"`{name}`",
        f"{work_s:g}",
        ", ".join(str(run.published.ships) for run in runs),
        " / ".join(f"{each:,.0f}" for each in masses_kg),
        f"{statistics.mean(masses_kg):,.0f} ± {statistics.stdev(masses_kg) / len(runs) ** 0.5:,.0f}",
        f"{1 - min(masses_kg) / max(masses_kg):.1%}" if any(masses_kg) else "",
        f"{flown_kg / planned_kg:.3f}" if planned_kg else "none flown",
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(MISSIONS)}; all by default")
    parser.add_argument("--inputs", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--seeds", type=int, default=3, choices=range(2, 1000), metavar="N", help="1 to N")
    parser.add_argument("--ranks", type=int, default=1, help="of each run")
    parser.add_argument("--work", type=float, help="seconds, in place of each mission's own")
    parser.add_argument("--set", default="", metavar="CHANGES", help="to the fleet search's `Parameters`")
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the runs")
    parser.add_argument("--job", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    default_to_one_thread()
    if job := arguments.job:
        return _run(MISSIONS[job[0]], int(job[1]), Path(job[2]), arguments)
    if unknown := set(arguments.names) - set(MISSIONS):
        parser.error(f"no mission is called {unknown.pop()}; they are {', '.join(MISSIONS)}")
    names = []
    for name in arguments.names or MISSIONS:
        files = filter(None, (MISSIONS[name].catalogue, MISSIONS[name].config))
        if absent := [each for each in files if not (arguments.inputs / each).exists()]:
            print(f"{name}: left out, since there is no {arguments.inputs / absent[0]}", file=sys.stderr)
        else:
            names.append(name)
    if not names:
        sys.exit("nothing was measured")
    headings = "Mission", "Work, s", "Ships", "Ore by seed, kg", "Mean, kg", "Spread", "Flown over planned"
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|", flush=True)
    seeds, at_once = range(1, arguments.seeds + 1), max((os.cpu_count() or 1) // arguments.ranks, 1)
    with tempfile.TemporaryDirectory() as temporary, ThreadPoolExecutor(at_once) as pool:
        folder = arguments.out or Path(temporary)
        jobs = {
            name: [pool.submit(_launch, name, seed, folder, arguments) for seed in seeds] for name in names
        }
        for name, runs in jobs.items():
            work_s = arguments.work or MISSIONS[name].work_s
            print(_row(name, work_s, [run.result() for run in runs]), flush=True)


if __name__ == "__main__":
    main()
