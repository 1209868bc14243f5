"""The paper's comparison of look-aheads, with none as a control, in equal time on one core.

Each rival runs beam searches through the same sequence of regions and prices. The best ship of each search is
refined on exact legs, off the clock, and its ore goes into the histogram. A search with no ship counts as 0.
"""

import argparse
import functools
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from search_figures import PROMISING_KG

from orefleet.io.hdf5.database_file import read_legs
from orefleet.io.hdf5.run_file import reading_store
from orefleet.io.inputs.config import read_config
from orefleet.io.sources import load_catalogue
from orefleet.kernels.arrays import Floats, Ints
from orefleet.mission.databases.tables import Databases
from orefleet.mission.flight.refine import refine_ship
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ship, deploy_epochs_mjd, full_ensemble
from orefleet.mission.ship_search.beam import beam_search
from orefleet.mission.ship_search.beam_settings import LOOK_AHEADS
from orefleet.mission.ship_search.regions import Regions
from orefleet.mission.ship_search.search import SearchSettings

RULES = Rules()
BIN_KG = 15.0  # as in the paper


def best_ships(
    region: Callable[[int], Ints],
    catalogue: Catalogue,
    databases: Databases,
    settings: SearchSettings,
    seconds: float,
) -> list[Ship | None]:
    """Only this thread is timed, since the idle threads of BLAS spin."""

    def search(number: int) -> tuple[float, Ship | None]:
        rows, rng, start_s = region(number), np.random.default_rng(number), time.thread_time()
        ships = beam_search(rows, catalogue, RULES, databases, settings.beam, rng, settings.hop_model)
        return time.thread_time() - start_s, next(iter(ships), None)

    search(0)  # loads the kernels
    found: list[Ship | None] = []
    while seconds > 0:
        took_s, ship = search(len(found))
        seconds -= took_s
        found.append(ship)
    return found


def refined_kg(ship: Ship | None, catalogue: Catalogue, settings: SearchSettings) -> float:
    refined = ship and refine_ship(ship, deploy_epochs_mjd([ship]), catalogue, RULES, settings.refine)
    if not refined or refined.spare_kg < 0:
        return 0.0
    return full_ensemble([refined.ship], "beam", catalogue, RULES).mass_kg


def draw(masses_kg: dict[str, Floats], path: Path) -> None:
    bins = np.concatenate(list(masses_kg.values())) // BIN_KG
    edges_kg = BIN_KG * np.arange(bins.min(), bins.max() + 2)
    figure = Figure(layout="constrained")
    panels = figure.subplots(len(masses_kg), sharex=True, sharey=True, squeeze=False)[:, 0]
    for panel, (name, values) in zip(panels, masses_kg.items(), strict=True):
        panel.stairs(np.histogram(values, edges_kg)[0], edges_kg, fill=True)
        panel.text(0.02, 0.75, name, transform=panel.transAxes)
    panels[-1].set_xlabel("Ore of the best ship, kg")
    figure.supylabel(f"Searches in each {BIN_KG:.0f} kg", size="medium")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run.h5, for its catalogue and its databases")
    parser.add_argument("--config", type=Path, help="for the other [search] settings")
    parser.add_argument("--seconds", type=float, default=60.0, help="of CPU, for each rival")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--look-aheads", nargs="+", choices=LOOK_AHEADS, default=LOOK_AHEADS)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "out" / "look_aheads.svg")
    arguments = parser.parse_args()
    catalogue, settings = load_catalogue(arguments.run, None), read_config(arguments.config).search
    with reading_store(arguments.run) as file:
        databases = read_legs(file, catalogue)
    regions, free = Regions(catalogue, RULES, databases), np.ones(len(catalogue), bool)

    @functools.cache
    def region(number: int) -> Ints:
        rng = np.random.default_rng([arguments.seed, number])
        return regions.choose(settings.beam.region_asteroids, free, rng)

    masses_kg = {}
    print(f"| Look-ahead | Searches | Mean ± its error, kg | Best, kg | Above {PROMISING_KG:.0f} kg |")
    print("|---" * 5 + "|")
    for name in arguments.look_aheads:
        rival = replace(settings, beam=replace(settings.beam, look_ahead=name))
        ships = best_ships(region, catalogue, databases, rival, arguments.seconds)
        found = masses_kg[name] = np.array([refined_kg(ship, catalogue, rival) for ship in ships])
        mean = f"{found.mean():.0f} ± {found.std() / np.sqrt(len(found)):.0f}"
        print(
            f"| {name} | {len(found)} | {mean} | {found.max():.0f} | {np.sum(found > PROMISING_KG)} |",
            flush=True,
        )
    draw(masses_kg, arguments.out)
    print(f"The histogram is in {arguments.out}")


if __name__ == "__main__":
    main()
