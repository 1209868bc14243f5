"""Measures the hop models on a catalogue that training never saw, and draws the paper's figures for them."""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import FOLDER, LONGEST_HOP_DAYS, best_seconds
from hop_figures import draw_final_mass_errors, draw_mim_curves, draw_mim_errors, draw_ship_errors

from orefleet.io.hdf5.network_file import read_network
from orefleet.io.inputs.catalogue import read_catalogue
from orefleet.io.solution.itinerary import read_itinerary
from orefleet.kernels.arrays import Floats
from orefleet.mission.errors import InputError
from orefleet.mission.flight.leg_chain import leg_masses
from orefleet.mission.hops.batch import Hops
from orefleet.mission.hops.models import HOP_MODELS, heaviest_masses_kg, hop_masses_kg
from orefleet.mission.hops.network import SHIPPED_PATH, Network
from orefleet.mission.hops.network_score import MIM_RANGE_KG, in_mim_range, share_within
from orefleet.mission.hops.sample import MASSES_PER_TRANSFER, Sample, random_transfers, solved_sample
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ship, deploy_epochs_mjd

RULES = Rules()
MIM_TITLES = {"lambert": "Naive bound", "mima": "MIMA", "analytic": "MIMA2", "network": "Network"}
MASS_TITLES = {"lambert": "Lambert", "analytic": "Analytic", "network": "Network"}

_SHIPS = 20
_JUST_UNDER = 1 - 1e-4
_CURVES, _CURVE_DAYS = 6, np.linspace(20.0, 400.0, 39)
_ROUND_TRANSFERS = 20_000
_TIMED_HOPS, _TIMING_ROUNDS, _TURN_S = 20_000, 60, 0.05


def row(figure: str, measured: str) -> None:
    print(f"| {figure} | {measured} |", flush=True)


def spread(values: Floats, unit: str) -> str:
    return "{:.0f}, {:.0f} and {:.0f} {}".format(*np.percentile(values, [5, 50, 95]), unit)


def mim_sample(count: int, catalogue: Catalogue, rng: np.random.Generator) -> tuple[Hops, Floats]:
    """Transfers whose exact MIM is in the paper's range, and those MIMs."""
    parts, found, tried, failed = [], 0, 0, 0
    while found < count:
        transfers = random_transfers(min(count, _ROUND_TRANSFERS), catalogue, RULES, rng)
        mims_kg = heaviest_masses_kg("exact", transfers, RULES)
        kept = in_mim_range(mims_kg)
        parts.append([*transfers.take(kept)[1:5], mims_kg[kept]])
        found, tried, failed = found + kept.sum(), tried + transfers.size, failed + np.isnan(mims_kg).sum()
    row("Transfers drawn for the MIM; those that the solver failed on", f"{tried:,}; {failed:,}")
    *columns, mims_kg = (np.concatenate(column)[:count] for column in zip(*parts, strict=True))
    return Hops(catalogue.orbits, *columns), mims_kg


def measure_mims(transfers: Hops, mims_kg: Floats, network: Network) -> dict[str, Floats]:
    row("Transfers with a MIM of {:.0f} to {:.0f} kg".format(*MIM_RANGE_KG), f"{transfers.size:,}")
    row("Their 5th, 50th and 95th percentiles", f"{spread(transfers.days, 'days')}; {spread(mims_kg, 'kg')}")
    errors_kg = {}
    for model, title in MIM_TITLES.items():
        errors_kg[title] = errors = mims_kg - heaviest_masses_kg(model, transfers, RULES, network)
        typical = f"median error {np.nanmedian(np.abs(errors)):.1f} kg"
        row(f"{title} within 50 kg of the MIM", f"{share_within(errors, 50.0):.2%}, {typical}")
    return errors_kg


def measure_final_masses(sample: Sample, network: Network) -> dict[str, Floats]:
    hops, masses_kg, finals_kg = sample.hops, sample.masses_kg.ravel(), sample.final_masses_kg.ravel()
    covered = network.covers(hops.arcs()[0], masses_kg, RULES).mean()
    row("Hops for the final mass; those in the network's range", f"{hops.size:,}; {covered:.2%}")
    spreads = spread(hops.days, "days"), spread(masses_kg, "kg"), spread(masses_kg - finals_kg, "kg burnt")
    row("Their 5th, 50th and 95th percentiles", "; ".join(spreads))
    errors_kg = {}
    for model, title in MASS_TITLES.items():
        errors_kg[title] = errors = hop_masses_kg(model, hops, masses_kg, RULES, network) - finals_kg
        shares = share_within(errors, 10.0), share_within(errors, 2.0), np.isnan(errors).mean()
        row(f"{title}: within 10 kg; within 2 kg; refused", "{:.2%}; {:.2%}; {:.2%}".format(*shares))
    return errors_kg


def ship_errors_kg(
    ship: Ship, deployed_mjd: dict[int, float], catalogue: Catalogue, network: Network
) -> dict[str, Floats]:
    """Each model's error after each hop, as it carries its own mass along. The other legs are exact.

    A ship that a model holds too heavy burns the same share of its mass as the heaviest that it allows.
    """
    errors_kg, carried_kg = {title: [0.0] for title in MASS_TITLES.values()}, dict.fromkeys(MASS_TITLES, 0.0)
    for k, leg in enumerate(leg_masses(ship, deployed_mjd, catalogue, RULES)):
        bodies, epochs_mjd = ship.bodies[k : k + 2], np.array(ship.epochs_mjd[k : k + 2])
        if min(bodies) <= 0 or bodies[0] == bodies[1] or np.ptp(epochs_mjd) > LONGEST_HOP_DAYS:
            continue
        rows = np.array([catalogue.row_of[body] for body in bodies])
        hop = Hops(catalogue.orbits, rows[:1], rows[1:], epochs_mjd[:1], epochs_mjd[1:])
        for model, title in MASS_TITLES.items():
            mass_kg = leg.start_mass_kg + carried_kg[model]
            allowed_kg = np.minimum(mass_kg, _JUST_UNDER * heaviest_masses_kg(model, hop, RULES, network))
            ratio = (hop_masses_kg(model, hop, allowed_kg, RULES, network) / allowed_kg).item()
            carried_kg[model] = mass_kg * ratio - leg.final_mass_kg
            errors_kg[title].append(carried_kg[model])
    return {title: np.array(errors) for title, errors in errors_kg.items()}


def measure_ships(path: Path, catalogue: Catalogue, network: Network) -> dict[str, list[Floats]]:
    ships = read_itinerary(path, catalogue, RULES)
    each = [ship_errors_kg(ship, deploy_epochs_mjd(ships), catalogue, network) for ship in ships[:_SHIPS]]
    errors_kg = {title: [errors[title] for errors in each] for title in MASS_TITLES.values()}
    for title, tracks in errors_kg.items():
        worst_kg = [np.abs(track).max() for track in tracks]
        figure = f"{title}: most error built up along {len(tracks)} ships; that of the median ship"
        row(figure, f"{np.max(worst_kg):.1f} kg; {np.median(worst_kg):.1f} kg")
    return errors_kg


def measure_speed(sample: Sample, network: Network) -> None:
    """From orbits and epochs, so each model's time includes its Lambert solve."""
    hops, masses_kg = sample.hops.take(slice(_TIMED_HOPS)), sample.masses_kg.ravel()[:_TIMED_HOPS]
    times_us = dict.fromkeys(HOP_MODELS, np.inf)
    for model in (*MASS_TITLES,) * _TIMING_ROUNDS + ("exact",):  # by turns, so that all meet the same noise
        seconds = best_seconds(partial(hop_masses_kg, model, hops, masses_kg, RULES, network), _TURN_S)
        times_us[model] = min(times_us[model], 1e6 * seconds / hops.size)
    row("Time for a hop", ", ".join(f"{model} {time_us:.2f} µs" for model, time_us in times_us.items()))
    ratio = times_us["analytic"] / times_us["network"]
    row("The network's speed against the analytic model", f"{ratio:.2f} times")


def mim_curves(transfers: Hops, catalogue: Catalogue) -> dict[str, Floats]:
    curves_kg = {}
    for index in range(_CURVES):
        hops = transfers.take(np.full(len(_CURVE_DAYS), index)).lasting(_CURVE_DAYS)
        title = f"{catalogue.ids[hops.origins[0]]} → {catalogue.ids[hops.targets[0]]}"
        curves_kg[title] = heaviest_masses_kg("exact", hops, RULES)
    return curves_kg


def measure(arguments: argparse.Namespace) -> None:
    catalogue, network = read_catalogue(arguments.catalogue), read_network(arguments.network)
    rng, out, start_s = np.random.default_rng(arguments.seed), arguments.out, time.monotonic()
    out.mkdir(parents=True, exist_ok=True)
    row("Figure", "Measured")
    row("---", "---")
    draw_ship_errors(measure_ships(arguments.fleet, catalogue, network), out / "hop_ship_errors.png")
    sample = solved_sample(arguments.hops // MASSES_PER_TRANSFER, catalogue, RULES, rng)
    draw_final_mass_errors(measure_final_masses(sample, network), out / "hop_final_mass_errors.png")
    measure_speed(sample, network)
    transfers, mims_kg = mim_sample(arguments.hops, catalogue, rng)
    draw_mim_errors(measure_mims(transfers, mims_kg, network), out / "hop_mim_errors.png")
    draw_mim_curves(_CURVE_DAYS, mim_curves(transfers, catalogue), out / "hop_mim_curves.png")
    print(f"\nTook {time.monotonic() - start_s:.0f} s. The figures are in {out}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalogue", type=Path, help="the official one, unless --fleet is from another")
    parser.add_argument("--fleet", type=Path, default=FOLDER / "best_fleet.csv", help="an itinerary")
    parser.add_argument("--network", type=Path, default=SHIPPED_PATH, help="from orefleet train")
    parser.add_argument("--hops", type=int, default=400_000, help="in each of the two samples")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=FOLDER / "out", help="the folder for the figures")
    arguments = parser.parse_args()
    if arguments.hops < _CURVES:
        parser.error(f"--hops must be at least {_CURVES}")
    try:
        measure(arguments)
    except InputError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
