"""Tunes the fleet search's constants with Optuna (`pip install optuna torch`), on several belts and budgets.

    python benchmarks/tune_fleet_search.py cooling.noise_kg routes.beam_width --catalogue FILE --trials 100

Each trial is one cooling of `fleet_quality.py`, on the next belt and budget in turn. Confirm what it finds
with that command, on other seeds: the best trial of many is a lucky one.
"""

import argparse
import statistics
from operator import attrgetter
from pathlib import Path

import optuna
from fleet_quality import screened

from orefleet.io.inputs.config import Config
from orefleet.io.sources import load_catalogue
from orefleet.mission.fleet_search.candidates import Candidates
from orefleet.mission.fleet_search.parameters import Parameters
from orefleet.mission.fleet_search.relaxation import Relaxed
from orefleet.mission.fleet_search.schedule import Plan
from orefleet.mission.fleet_search.solver import FleetSolver
from orefleet.mission.fleet_search.state import SearchState
from orefleet.mission.problem.synthetic import synthetic_belt

Case = tuple[Candidates, Relaxed, float]  # the last is a cooling's work in seconds


def tune(cases: list[Case], names: list[str], factor: float, trials: int) -> optuna.Study:
    """The objective is the gain in a ship's ore over the earlier trials of the same case."""
    means_kg: list[list[float]] = [[] for _ in cases]

    def gain_kg(trial: optuna.Trial) -> float:
        changes = []
        for name in names:
            old = attrgetter(name)(Parameters())
            new = old * trial.suggest_float(name, 1 / factor, factor, log=True)
            changes.append(f"{name}={round(new) if isinstance(old, int) else new}")
        case = trial.number % len(cases)
        (candidates, relaxed, work_s), earlier_kg = cases[case], means_kg[case]
        solver = FleetSolver(candidates, Parameters().changed(" ".join(changes)), state=SearchState(relaxed))
        earlier_kg.append(solver.cool(Plan(relaxed.ships, 0.0, work_s), trial.number).mass_kg)
        return earlier_kg[-1] - statistics.median(earlier_kg[:8])

    sampler = optuna.samplers.GPSampler(seed=0, n_startup_trials=len(names) + 3)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    study.optimize(gain_kg, n_trials=trials)
    return study


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="+", help="of `Parameters`, in its groups `routes` and `cooling`")
    parser.add_argument("--factor", type=float, default=1.6, help="by which each may rise or fall")
    parser.add_argument("--catalogue", type=Path, nargs="*", default=[], help="beside a synthetic belt")
    parser.add_argument("--asteroids", type=int, default=20_000, help="that the relaxation starts with")
    parser.add_argument("--work", type=float, nargs="+", default=[6.0, 15.0], help="nominal seconds")
    parser.add_argument("--trials", type=int, default=100)
    arguments = parser.parse_args()
    catalogues = [synthetic_belt(60_000, 3), *(load_catalogue(path, None) for path in arguments.catalogue)]
    belts = [screened(each, arguments.asteroids, Config()) for each in catalogues]
    relaxed = [(each, FleetSolver(each).relax()) for each in belts]
    cases = [(*belt, work_s) for belt in relaxed for work_s in arguments.work]
    study = tune(cases, arguments.names, arguments.factor, arguments.trials)
    best = sorted(study.trials, key=lambda trial: -trial.value)[: max(arguments.trials // 6, 1)]
    print("the centre of the best sixth:")
    for name in arguments.names:
        factor = statistics.geometric_mean(trial.params[name] for trial in best)
        print(f"{name}={factor * attrgetter(name)(Parameters()):.3g}")


if __name__ == "__main__":
    main()
