"""The quiet measure of the fleet search: a ship's mean ore after exact refinement, at a fixed fleet size.

    python benchmarks/fleet_quality.py --catalogue FILE --ships 57 --work 20 --seeds 6 "" noise_kg=3,sweeps=8

Each argument is a variant: changes to `Tuning`, or `python=PATH` for the orefleet of another environment.
A whole run's ore leaps by a ship at a time, which hides gains that this shows. Under mpiexec the ranks
cool together as in a run, and each has that much work.
"""

import argparse
import json
import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from orefleet.hpc.mpi.communicator import Communicator, world
from orefleet.hpc.run.islands import cooling_islands
from orefleet.io.sources import load_catalogue
from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.fleet_search.candidates import Candidates
from orefleet.mission.fleet_search.population import Population, useful_island_size
from orefleet.mission.fleet_search.processes import ALONE, Island, Processes, WorkMeter
from orefleet.mission.fleet_search.ranking import promising_order
from orefleet.mission.fleet_search.relaxation import Relaxed, relax
from orefleet.mission.fleet_search.repair import repair, work_on
from orefleet.mission.fleet_search.schedule import Plan
from orefleet.mission.fleet_search.scored_fleet import ScoredFleet
from orefleet.mission.fleet_search.settings import Tuning
from orefleet.mission.fleet_search.state import SearchState
from orefleet.mission.flight.refine import RefineSettings
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import full_ensemble

_SLICE_S = 3.2


@dataclass(frozen=True)
class Belt:
    """With its Earth legs and its relaxation, which all seeds share."""

    whole: Candidates
    relaxed: Relaxed


def screened(catalogue: Catalogue, asteroids: int) -> Candidates:
    rules, settings = Rules(), DatabaseSettings()
    rows = promising_order(catalogue, rules, settings)[:asteroids]
    return Candidates(rows, catalogue, rules, build_databases(rows, catalogue, rules, settings))


def relaxed_belt(whole: Candidates, tuning: Tuning) -> Belt:
    relaxed = Relaxed.untouched(whole.rows, whole.rules)
    while not relaxed.finished:
        relaxed = relax(relaxed, whole, tuning, Island(), WorkMeter())
    return Belt(whole, relaxed)


def cooled(
    belt: Belt,
    ships: int,
    work_s: float,
    tuning: Tuning,
    seed: int,
    processes: Processes = ALONE,
    islands: Sequence[Processes] = (),
) -> ScoredFleet:
    """One cooling."""
    meter, state, step = WorkMeter(), SearchState(belt.relaxed), 0
    population = Population(belt.whole, tuning, processes, meter, islands)
    population.start(state, Plan(ships, 0.0, work_s), 0.0)
    while state.finished is None:
        now_s = processes.broadcast(meter.elapsed_s())
        population.advance(state, now_s, _SLICE_S, (seed, processes.rank, step), resizes=False)
        step += 1
    return state.finished


def refined_mean_kg(belt: Belt, scored: ScoredFleet) -> float:
    catalogue, rules = belt.whole.catalogue, belt.whole.rules
    planned = scored.routing.itineraries(replace(belt.whole, rows=belt.relaxed.rows))
    ships = repair(
        planned, lambda jobs: [work_on(job, catalogue, rules, RefineSettings()) for job in jobs], rules
    )
    return full_ensemble(ships, "", catalogue, rules).mass_kg / scored.ships


def tuning_of(variant: str) -> Tuning:
    changes = dict(change.split("=") for change in variant.split(",") if change)
    return replace(Tuning(), **{name: type(getattr(Tuning(), name))(text) for name, text in changes.items()})


def _measure(
    whole: Candidates, variant: str, arguments: argparse.Namespace, comm: Communicator
) -> dict[str, list[float]]:
    tuning, means_kg, times_s = tuning_of(variant), [], []
    belt = comm.from_leader(lambda: relaxed_belt(whole, tuning))
    for seed in range(arguments.seeds):
        start_s = time.process_time()
        with cooling_islands(comm, useful_island_size(whole.rules)) as islands:
            scored = cooled(
                belt, arguments.ships or belt.relaxed.ships, arguments.work, tuning, seed, comm, islands
            )
        times_s.append(time.process_time() - start_s)
        means_kg.append(comm.from_leader(partial(refined_mean_kg, belt, scored)))
    return {"means_kg": means_kg, "times_s": times_s}


def _measure_with(python: str, arguments: argparse.Namespace) -> dict[str, list[float]]:
    names = ("catalogue", "asteroids", "ships", "work", "seeds")
    flags = [f"--{name}={value}" for name in names if (value := getattr(arguments, name))]
    return json.loads(subprocess.check_output([python, __file__, "--json", *flags]))


def main(comm: Communicator) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("variants", nargs="*", default=[""])
    parser.add_argument("--catalogue", type=Path, help="default: the synthetic belt")
    parser.add_argument("--asteroids", type=int, default=20_000, help="that the relaxation starts with")
    parser.add_argument("--ships", type=int, help="default: as many as the relaxation expects")
    parser.add_argument("--work", type=float, default=20.0, help="nominal seconds of a cooling")
    parser.add_argument("--seeds", type=int, default=4, choices=range(2, 1000), metavar="N")
    parser.add_argument("--json", action="store_true", help="print each seed's figures")
    arguments = parser.parse_args()

    @cache
    def whole() -> Candidates:
        return comm.from_leader(
            lambda: screened(load_catalogue(arguments.catalogue, None), arguments.asteroids)
        )

    for variant in arguments.variants:
        if variant.startswith("python="):
            figures = comm.from_leader(partial(_measure_with, variant.removeprefix("python="), arguments))
        else:
            figures = _measure(whole(), variant, arguments, comm)
        means_kg = figures["means_kg"]
        error_kg = statistics.stdev(means_kg) / len(means_kg) ** 0.5
        time_s = statistics.mean(figures["times_s"])
        summary = f"{statistics.mean(means_kg):7.1f} ± {error_kg:.1f} kg, in {time_s:.1f} CPU s"
        if comm.leads:
            print(
                json.dumps(figures) if arguments.json else f"{summary}  {variant or 'unchanged'}", flush=True
            )


if __name__ == "__main__":
    with world() as everyone:
        main(everyone)
