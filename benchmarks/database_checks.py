"""Checks a file of `orefleet databases` against the paper, the other transcription, and the verifier.

    python benchmarks/database_checks.py counts FILE --catalogue CATALOGUE
    mpiexec -n 2 python benchmarks/database_checks.py transcriptions FILE --catalogue CATALOGUE
    python benchmarks/database_checks.py flights FILE --catalogue CATALOGUE

The file must have been made with the default problems.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from orefleet.hpc.inputs import load_catalogue
from orefleet.hpc.shutdown import exit_before_pykep_can_abort
from orefleet.hpc.team import world
from orefleet.io.database_file import read_database_file
from orefleet.kernels.ephemeris import orbit_state
from orefleet.kernels.status import OK
from orefleet.mission.bodies import EARTH, LAUNCH, MARS, VENUS
from orefleet.mission.catalogue import Catalogue
from orefleet.mission.check_dynamics import MASS, check_stretch, stretches
from orefleet.mission.check_events import check_event, excess_speed_kms
from orefleet.mission.database_build import DatabaseTables, count_causes, paper_goals, starts_for
from orefleet.mission.databases import EarthLegs, Legs
from orefleet.mission.earth_goals import BEST_RETURN, SIMS_FLANAGAN, Goal, edge_and_sense
from orefleet.mission.earth_legs import DatabaseSettings
from orefleet.mission.earth_problems import solve_problems
from orefleet.mission.fly import thrust_arcs
from orefleet.mission.flyby import LegPair
from orefleet.mission.legs import (
    FLIGHT_ACCURACY,
    PLANNING_ACCURACY,
    LegBatch,
    in_file_units,
    segments_for,
    thrust_history_n,
)
from orefleet.mission.rules import Rules
from orefleet.mission.sims_flanagan import load_pykep
from orefleet.mission.trajectory import Event, Trajectory

RULES, SETTINGS = Rules(), DatabaseSettings()
#: Section 3 of arXiv 2410.20839.
PAPER = {
    "departures": 91135,
    "departure_asteroids": 18504,
    "mars_flybys": 665,
    "venus_flybys": 0,
    "returns": 190976,
    "return_asteroids": 59993,
}
AGREEMENT_KG, AGREEMENT_DAYS = 5.0, 5.0
ROUNDING_DAYS = 1e-6


def answers(tables: DatabaseTables) -> Legs:
    legs = np.concatenate([tables.departures, tables.returns])
    return legs[legs["problem"] > 0]


def days_of(legs: Legs) -> np.ndarray:
    """At the asteroid, inwards from the mission's edge."""
    mjd = legs["asteroid_mjd"]
    days = np.where(legs["problem"] == BEST_RETURN, RULES.end_mjd - mjd, mjd - RULES.start_mjd)
    return days - ROUNDING_DAYS


def gains_over_direct_kg(tables: DatabaseTables, legs: Legs) -> np.ndarray:
    """Of departures by a planet, over the direct screen at the same epoch; infinite if that has no leg."""
    direct = EarthLegs(tables.departures[tables.departures["problem"] == 0], outbound=True)
    gains_kg = np.zeros(len(legs))
    for index in np.flatnonzero((legs["flyby_body"] != 0) & (legs["problem"] != BEST_RETURN)):
        leg = legs[index : index + 1]
        direct_kg = direct.mass_ratios(leg["row"], leg["asteroid_mjd"]).item() * RULES.launch_mass_kg
        gains_kg[index] = leg["final_mass_kg"].item() - direct_kg if direct_kg else np.inf
    return gains_kg


def print_counts(tables: DatabaseTables, scale: float) -> None:
    """Also for subsets of the answers, which show where the totals differ from the paper's."""
    print(f"{'':22}{'file':>10}{'whole belt':>12}{'paper':>10}")
    for name, count in tables.counts().items():
        print(f"{name:22}{count:10,}{count * scale:12,.0f}{PAPER[name]:10,}")
    print(f"failures: {count_causes(tables.failures)}\n")
    print(f"{'for the whole belt':52}entries asteroids      Mars     Venus")
    legs = answers(tables)
    days, masses_kg, out = days_of(legs), legs["final_mass_kg"], legs["problem"] != BEST_RETURN
    problems = SETTINGS.problems
    subsets = {f"P{problem}": legs["problem"] == problem for problem in (1, 2, 3)}
    for day in problems.deadlines_days:
        reached = np.isin(legs["row"], legs["row"][out & (days <= day)])
        subsets[f"departures by day {day:g}"] = out & (days <= day)
        subsets[f"all departures to asteroids reached by day {day:g}"] = out & reached
    gains_kg = gains_over_direct_kg(tables, legs)
    for gain_kg in (25.0, 100.0):
        subsets[f"departures that beat the direct screen by {gain_kg:g} kg"] = out & (gains_kg > gain_kg)
    best_kg = np.zeros(legs["row"].max(initial=0) + 1)
    np.maximum.at(best_kg, legs["row"][~out], masses_kg[~out])
    for loss_kg in (50.0, 100.0, 150.0):
        name = f"returns within {loss_kg:g} kg of their asteroid's best"
        subsets[name] = ~out & (masses_kg >= best_kg[legs["row"]] - loss_kg)
    for name, kept in subsets.items():
        flybys = (np.count_nonzero(legs["flyby_body"][kept] == planet) for planet in (MARS, VENUS))
        counts = kept.sum(), len(np.unique(legs["row"][kept])), *flybys
        print(f"{name:49}", *(f"{count * scale:9,.0f}" for count in counts))


def goal_of(entry: np.void) -> Goal:
    """The tightest of its problem that it meets."""
    goals = paper_goals(entry["problem"] != BEST_RETURN, RULES, SETTINGS)
    day = float(days_of(entry))
    own = [goal for goal in goals if goal.problem == entry["problem"]]
    return [goal for goal in own if goal.is_met_by(day, entry["final_mass_kg"])][-1]


def differences(entry: np.void, catalogue: Catalogue) -> tuple[float, float, float]:
    """Ours less Sims-Flanagan's, in kg, days and cost; NaN if that finds nothing.

    It starts where ours did, from the screen, and does not see our answer.
    """
    goal, rows = goal_of(entry), np.array([entry["row"]])
    starts = starts_for(rows, paper_goals(goal.outbound, RULES, SETTINGS), catalogue, RULES)
    settings = replace(SETTINGS.problems, transcription=SIMS_FLANAGAN)
    legs, _ = solve_problems(rows, [goal], starts, catalogue, RULES, settings)
    if not len(legs):
        return np.nan, np.nan, np.nan
    ours, theirs = ((float(days_of(leg)), leg["final_mass_kg"]) for leg in (entry, legs[0]))
    return ours[1] - theirs[1], ours[0] - theirs[0], goal.cost(*ours) - goal.cost(*theirs)


def compare_transcriptions(entries: Legs, catalogue: Catalogue) -> None:
    load_pykep()
    with world() as team:
        start_s = time.process_time()
        own = team.share_out(list(entries), lambda entry: differences(entry, catalogue))
        found = {index: each for part in team.gather(own) for index, each in part.items()}
        cpu_s = sum(team.gather(time.process_time() - start_s))
    if not team.leads:
        return
    kg, days, cost = np.array([found[index] for index in range(len(entries))]).T
    agree = (np.abs(kg) <= AGREEMENT_KG) & (np.abs(days) <= AGREEMENT_DAYS)
    for index in np.flatnonzero(~agree):
        goal, better = goal_of(entries[index]), "Sims-Flanagan" if cost[index] > 0 else "ours"
        place = f"asteroid {catalogue.ids[entries['row'][index]]}, P{goal.problem} at {goal.limit:g}"
        print(f"{place}: ours {kg[index]:+.1f} kg, {days[index]:+.1f} days; better: {better}")
    print(f"{agree.sum()} of {len(entries)} agree within {AGREEMENT_KG:g} kg and {AGREEMENT_DAYS:g} days")
    print(f"of the rest, ours is worse in {np.count_nonzero(~agree & (cost > 0))}")
    print(f"Sims-Flanagan found nothing for {np.isnan(kg).sum()}, and took {cpu_s / len(entries):.2f} s each")
    print(f"median difference: {np.nanmedian(np.abs(kg)):.2f} kg")


def flight(entry: np.void, catalogue: Catalogue) -> Trajectory | None:
    """The entry's thrust history, solved from cold on the segments that a ship would fly."""
    outbound, planet = entry["problem"] != BEST_RETURN, int(entry["flyby_body"])
    _, sense = edge_and_sense(outbound, RULES)
    asteroid = int(catalogue.ids[entry["row"]])
    events = [(LAUNCH if outbound else EARTH, entry["earth_mjd"]), (asteroid, entry["asteroid_mjd"])]
    events[1:1] = [(planet, entry["flyby_mjd"])] if planet else []
    bodies, epochs_mjd = (np.array(column) for column in zip(*events[::sense], strict=True))
    batch = LegBatch(len(bodies) - 1, RULES)
    tasks, works = batch.tasks, batch.workspaces
    works["segments"] = [segments_for(days) for days in np.diff(epochs_mjd)]
    orbits = np.array([catalogue.orbit_of(body) for body in bodies])
    tasks["origin_orbit"], tasks["target_orbit"] = orbits[:-1], orbits[1:]
    tasks["depart_mjd"], tasks["arrive_mjd"] = epochs_mjd[:-1], epochs_mjd[1:]
    tasks["added_mass_kg"] = entry["start_mass_kg"]
    tasks["departure_excess_speed" if outbound else "arrival_excess_speed"] = batch.craft.arrival_excess_speed
    pair = LegPair(works, planet, catalogue.orbit_of(asteroid), outbound, RULES) if planet else None
    for accuracy in (PLANNING_ACCURACY, FLIGHT_ACCURACY):
        if pair:
            pair.solve_tasks(tasks, 0, accuracy)
        else:
            batch.solve(np.arange(1), accuracy)
    return list(_pieces(batch, bodies, epochs_mjd, orbits)) if (tasks["status"] == OK).all() else None


def _pieces(batch: LegBatch, bodies: np.ndarray, epochs_mjd: np.ndarray, orbits: np.ndarray) -> Iterator:
    works, masses_kg = batch.workspaces, [batch.tasks["start_mass_kg"][0], *batch.tasks["final_mass_kg"]]
    for event, (body, mjd) in enumerate(zip(bodies.tolist(), epochs_mjd, strict=True)):
        states = np.array([orbit_state(orbits[event], mjd)] * 2)
        if body < 0:
            states[:, 3:] = works[event - 1]["nodes"][3:, works[event - 1]["segments"]]
        if body <= 0 and event < len(works):
            states[1, 3:] = works[event]["nodes"][3:, 0]
        yield Event(body, *(np.array([mjd, *in_file_units(state), masses_kg[event]]) for state in states))
        if event < len(works):
            yield from thrust_arcs(mjd, epochs_mjd[event + 1], thrust_history_n(works[event]))


def faults(trajectory: Trajectory, catalogue: Catalogue) -> list[str]:
    events = [item for item in trajectory if isinstance(item, Event)]
    findings = [finding for event in events for finding in check_event(event, catalogue, RULES)]
    findings += [each for part in stretches(events[0], trajectory[1:]) for each in check_stretch(part, RULES)]
    last = events[-1]
    too_fast = last.body == EARTH and excess_speed_kms(last.before, EARTH) > RULES.max_excess_speed_kms
    return [detail for _, _, detail in findings] + ["too fast to unload"] * too_fast


def fly_entries(entries: Legs, catalogue: Catalogue) -> None:
    gains_kg = []
    for entry in entries:
        trajectory = flight(entry, catalogue)
        if found := faults(trajectory, catalogue) if trajectory else ["no solution from a cold start"]:
            print(f"asteroid {catalogue.ids[entry['row']]}, P{entry['problem']}: {found[0]}")
        else:
            gains_kg.append(trajectory[-1].before[MASS] - entry["final_mass_kg"])
    flybys = np.count_nonzero(entries["flyby_body"])
    print(f"{len(gains_kg)} of {len(entries)} entries ({flybys} with a fly-by) fly within the rules")
    if gains_kg:
        print(f"flown less listed final mass: {min(gains_kg):+.2f} to {max(gains_kg):+.2f} kg")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("check", choices=("counts", "transcriptions", "flights"))
    parser.add_argument("file", type=Path)
    parser.add_argument("--catalogue", type=Path)
    parser.add_argument("--entries", type=int, default=200, help="how many to draw")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--flybys", action="store_true", help="fly only entries that have one")
    arguments = parser.parse_args()
    catalogue = load_catalogue(arguments.catalogue, None)
    rows, tables = read_database_file(arguments.file, catalogue, RULES)
    entries = answers(tables)
    entries = entries[np.random.default_rng(arguments.seed).permutation(len(entries))]
    direct = entries["flyby_body"] == 0
    if arguments.check == "counts":
        print_counts(tables, len(catalogue) / len(rows))
    elif arguments.check == "flights":
        fly_entries((entries[~direct] if arguments.flybys else entries)[: arguments.entries], catalogue)
    else:
        compare_transcriptions(entries[direct][: arguments.entries], catalogue)
    exit_before_pykep_can_abort(0)


if __name__ == "__main__":
    main()
