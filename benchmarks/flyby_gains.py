"""What fly-bys gain over direct legs, on a random sample of a catalogue.

    python benchmarks/flyby_gains.py --catalogue CATALOGUE

Both kinds of leg are solved as the searches use them, with their return mass. A leg's cost in ore is the
annealer's estimate: its propellant and its days, for a typical ship.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from orefleet.io.sources import load_catalogue
from orefleet.kernels.sides import COLLECT, DEPLOY
from orefleet.mission.databases.build import solve_for_searches
from orefleet.mission.databases.flyby_legs import FlybySettings, flyby_legs, warm_up_flybys
from orefleet.mission.databases.goals import departure_goals, edge_and_sense, return_goals
from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.databases.tables import EarthLegs, Legs, earth_leg_merits_kg, mass_ratios_of
from orefleet.mission.flight.flyby import FLYBY_PLANETS
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules

RULES, SETTINGS = Rules(), DatabaseSettings()


def days_of(legs: Legs, outbound: bool) -> np.ndarray:
    edge_mjd, sense = edge_and_sense(outbound, RULES)
    return sense * (legs["asteroid_mjd"] - edge_mjd)


def min_costs_kg(legs: Legs, outbound: bool, asteroids: int) -> np.ndarray:
    """By catalogue row."""
    half, costs_kg = DEPLOY if outbound else COLLECT, np.full(asteroids, np.inf)
    merits_kg = earth_leg_merits_kg(mass_ratios_of(legs), days_of(legs, outbound), half, RULES)
    np.minimum.at(costs_kg, legs["row"], -merits_kg)
    return costs_kg


def show(name: str, values: np.ndarray, digits: int = 0) -> None:
    finite = values[np.isfinite(values)]
    quantiles = np.percentile(finite, [0, 10, 50, 90, 100]) if len(finite) else ()
    print(f"  {name:44}{len(finite):6}", *(f"{each:8.{digits}f}" for each in quantiles))


def compare(legs: Legs, direct: EarthLegs, catalogue: Catalogue) -> None:
    outbound = direct.outbound
    ratios = np.array([direct.mass_ratios(leg["row"][None], leg["asteroid_mjd"][None])[0, 0] for leg in legs])
    wins = mass_ratios_of(legs) > np.maximum(ratios, SETTINGS.least_mass_ratio)
    legs, ratios = legs[wins], ratios[wins]
    rows = np.unique(legs["row"])
    show("day at the asteroid", days_of(legs, outbound))
    show(
        "kg over a direct leg on that day",
        (legs["final_mass_kg"] - ratios * legs["start_mass_kg"])[ratios > 0],
    )
    show("asteroids: a, AU", catalogue.elements[rows, 1], 2)
    show("asteroids: i, degrees", catalogue.elements[rows, 3], 1)
    by_flyby, by_direct = (min_costs_kg(each, outbound, len(catalogue)) for each in (legs, direct.legs))
    cheaper = rows[by_flyby[rows] < by_direct[rows]]
    show("ore gained, where the best leg flies by", by_direct[cheaper] - by_flyby[cheaper])
    show("cost in ore of those legs", by_flyby[cheaper])
    show("cost in ore of every asteroid's best direct", by_direct)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--catalogue", type=Path)
    parser.add_argument("--asteroids", type=int, default=2000, help="how many to draw")
    parser.add_argument("--screen-factor", type=float, default=SETTINGS.flybys.screen_factor)
    arguments = parser.parse_args()
    catalogue, problems = load_catalogue(arguments.catalogue, None), SETTINGS.problems
    rows = np.sort(np.random.default_rng(0).permutation(len(catalogue))[: arguments.asteroids])
    screened = build_databases(rows, catalogue, RULES, SETTINGS)
    no_flybys = replace(SETTINGS, flybys=FlybySettings(planets=()))
    warm_up_flybys(RULES)
    print(f"{'':46} count    least      10%   median      90%     most")
    for table, goals in (
        (screened.departures, departure_goals(problems, RULES, SETTINGS.latest_arrival_days)),
        (screened.returns, return_goals(problems, RULES, SETTINGS.return_mass_kg)),
    ):
        direct = table.improved_by(solve_for_searches(rows, table, catalogue, RULES, no_flybys)[0])
        for planet in FLYBY_PLANETS:
            settings, start_s = FlybySettings((planet,), arguments.screen_factor), time.process_time()
            legs, _ = flyby_legs(
                rows, table.outbound, direct.legs, catalogue, RULES, settings, goals, problems
            )
            cpu_ms = 1000 * (time.process_time() - start_s) / len(rows)
            print(f"{'out' if table.outbound else 'home'} by {planet}: {cpu_ms:.2f} ms of CPU an asteroid")
            compare(legs, direct, catalogue)


if __name__ == "__main__":
    main()
