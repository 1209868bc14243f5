"""Tunes the fleet search's constants with Optuna (`pip install optuna torch`), on several belts and budgets.

    python benchmarks/tune_fleet_search.py --catalogue FILE --work 6 15 --trials 100

Each trial is one cooling of `fleet_quality.py`, on the next belt and budget in turn. Confirm what it finds
with that command, on other seeds: the best trial of many is a lucky one.
"""

import argparse
import itertools
import statistics
from dataclasses import replace
from pathlib import Path

import optuna
from fleet_quality import Belt, cooled, relaxed_belt, screened

from orefleet.io.sources import load_catalogue
from orefleet.mission.fleet_search.settings import Tuning
from orefleet.mission.problem.synthetic import synthetic_belt

#: Each constant is varied by up to this factor, either way.
FACTORS = {
    "price_share": 1.3,
    "guide_share": 1.25,
    "mass_elasticity": 2.0,
    "stiffness": 2.2,
    "asteroids_per_visit": 1.25,
    "noise_kg": 1.5,
    "unpaired_share": 1.8,
    "unpaired_power": 1.6,
    "step_kg": 2.2,
    "sweeps": 2.5,
    "slack_kg": 1.4,
    "timing_kg": 2.0,
    "beam_width": 1.7,
    "margin_kg": 2.0,
    "penalty_share": 1.5,
    "ahead_share": 1.6,
    "cost_share": 1.3,
    "beam_noise_kg": 3.0,
    "reach_rad": 1.8,
    "urgency": 3.0,
}


def tune(cases: list[tuple[Belt, float]], trials: int, seed: int = 0) -> optuna.Study:
    """The objective is the gain in a ship's ore over the earlier trials of the same case."""
    start, means_kg = Tuning(), [[] for _ in cases]

    def gain_kg(trial: optuna.Trial) -> float:
        changes = {}
        for name, factor in FACTORS.items():
            old = getattr(start, name)
            new = trial.suggest_float(name, old / factor, old * factor, log=True)
            changes[name] = round(new) if isinstance(old, int) else new
        (belt, work_s), earlier_kg = cases[trial.number % len(cases)], means_kg[trial.number % len(cases)]
        earlier_kg.append(
            cooled(belt, belt.relaxed.ships, work_s, replace(start, **changes), trial.number).mass_kg
        )
        trial.set_user_attr("mean_kg", earlier_kg[-1])
        return earlier_kg[-1] - statistics.median(earlier_kg[:8])

    sampler = optuna.samplers.GPSampler(seed=seed, n_startup_trials=len(FACTORS) + 3)
    study = optuna.create_study(direction="maximize", sampler=sampler)
    study.optimize(gain_kg, n_trials=trials)
    return study


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--catalogue", type=Path, nargs="*", default=[], help="beside a synthetic belt")
    parser.add_argument("--asteroids", type=int, default=20_000, help="that the relaxation starts with")
    parser.add_argument("--work", type=float, nargs="+", default=[6.0, 15.0], help="nominal seconds")
    parser.add_argument("--trials", type=int, default=100)
    arguments = parser.parse_args()
    catalogues = [synthetic_belt(60_000, 3), *(load_catalogue(path, None) for path in arguments.catalogue)]
    belts = [relaxed_belt(screened(each, arguments.asteroids), Tuning()) for each in catalogues]
    study = tune(list(itertools.product(belts, arguments.work)), arguments.trials)
    best = sorted(study.trials, key=lambda trial: -trial.value)[: max(arguments.trials // 6, 1)]
    centre = {name: statistics.geometric_mean(trial.params[name] for trial in best) for name in FACTORS}
    print("the centre of the best sixth:", ",".join(f"{name}={value:.3g}" for name, value in centre.items()))


if __name__ == "__main__":
    main()
