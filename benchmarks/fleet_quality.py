"""The quiet measure of the fleet search: a ship's mean ore after exact refinement, at a fixed fleet size.

    python benchmarks/fleet_quality.py --catalogue FILE --ships 57 --work 20 --seeds 6 "" cooling.noise_kg=3

Each argument is a variant: changes to `Parameters`. To compare versions, run it in each checkout.
A whole run's ore leaps by a ship at a time, which hides gains that this shows. Under mpiexec the ranks
cool together as in a run, and each has that much work.
"""

import argparse
import statistics
import time
from pathlib import Path

from orefleet.hpc.mpi.communicator import Communicator, world
from orefleet.hpc.run.islands import search_team
from orefleet.io.inputs.config import Config, read_config
from orefleet.io.sources import load_catalogue
from orefleet.mission.databases.screen import build_databases
from orefleet.mission.fleet_search.candidates import Candidates
from orefleet.mission.fleet_search.islands import useful_island_size
from orefleet.mission.fleet_search.parameters import Parameters
from orefleet.mission.fleet_search.ranking import promising_order
from orefleet.mission.fleet_search.schedule import Plan
from orefleet.mission.fleet_search.solver import FleetSolver
from orefleet.mission.fleet_search.state import SearchState
from orefleet.mission.problem.catalogue import Catalogue


def screened(catalogue: Catalogue, asteroids: int, config: Config) -> Candidates:
    rows = promising_order(catalogue, config.rules, config.databases)[:asteroids]
    return Candidates(
        rows, catalogue, config.rules, build_databases(rows, catalogue, config.rules, config.databases)
    )


def _measure(
    candidates: Candidates, parameters: Parameters, arguments: argparse.Namespace, comm: Communicator
) -> tuple[list[float], list[float]]:
    means_kg, times_s = [], []
    with search_team(comm, comm.size, useful_island_size(candidates.rules, parameters)) as team:
        relaxed = FleetSolver(candidates, parameters, team).relax()  # all seeds share it
        plan = Plan(arguments.ships or relaxed.ships, 0.0, arguments.work)
        for seed in range(arguments.seeds):
            solver = FleetSolver(candidates, parameters, team, state=SearchState(relaxed))
            start_s = time.process_time()
            scored = solver.cool(plan, seed)
            times_s.append(time.process_time() - start_s)
            means_kg.append(solver.repaired(scored).mass_kg / plan.ships)
    return means_kg, times_s


def main(comm: Communicator) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("variants", nargs="*", default=[""])
    parser.add_argument("--catalogue", type=Path, help="default: the synthetic belt")
    parser.add_argument("--config", type=Path, help="for other rules")
    parser.add_argument("--asteroids", type=int, default=20_000, help="that the relaxation starts with")
    parser.add_argument("--ships", type=int, help="default: as many as the relaxation expects")
    parser.add_argument("--work", type=float, default=20.0, help="nominal seconds of a cooling")
    parser.add_argument("--seeds", type=int, default=4, choices=range(2, 1000), metavar="N")
    arguments = parser.parse_args()
    config = read_config(arguments.config)
    candidates = comm.from_leader(
        lambda: screened(load_catalogue(arguments.catalogue, None), arguments.asteroids, config)
    )
    for variant in arguments.variants:
        means_kg, times_s = _measure(candidates, Parameters().changed(variant), arguments, comm)
        mean = (
            f"{statistics.mean(means_kg):7.1f} ± {statistics.stdev(means_kg) / len(means_kg) ** 0.5:.1f} kg"
        )
        if comm.leads:
            print(f"{mean}, in {statistics.mean(times_s):.1f} CPU s  {variant or 'unchanged'}", flush=True)


if __name__ == "__main__":
    with world() as everyone:
        main(everyone)
