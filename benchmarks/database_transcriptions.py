"""Solves entries again by Sims-Flanagan, and tests whether a ship can fly each answer that is better."""

import time
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from database_entries import RULES, SETTINGS, Flight, days_of

from orefleet.hpc.mpi.communicator import world
from orefleet.kernels.orbits.kepler import propagate
from orefleet.mission.databases.build import paper_goals, starts_for
from orefleet.mission.databases.goals import BEST_RETURN, EARLIEST_ARRIVAL, Goal, edge_and_sense
from orefleet.mission.databases.problems import start_days
from orefleet.mission.databases.sims_flanagan import load_pykep, pose_sims_flanagan
from orefleet.mission.databases.tables import Legs
from orefleet.mission.flight.legs import FLIGHT_ACCURACY, PLANNING_ACCURACY
from orefleet.mission.problem.catalogue import Catalogue

AGREEMENT_KG, AGREEMENT_DAYS = 5.0, 5.0
TIE_KG = 1.0  # in the objective of P2 or P3
EXACT_SEGMENTS_PER_IMPULSE = 4
FIRST_SMOOTHINGS = (0.1, 0.03)  # the impulses give the exact leg no multiplier to start from

AGREE = "agree"
OURS_BETTER = "ours is the better"
NO_ANSWER = "Sims-Flanagan finds nothing"
TIE = "a flat optimum: the objectives tie"
TOO_CLOSE = "its answer is too close to the Sun"
TOO_WEAK = "its answer needs more thrust than there is"
TOO_LIGHT = "its answer, flown, misses the mass floor"
NO_GAIN = "its answer, flown, agrees with ours or is no better"
UNDECIDED = "undecided: the exact leg does not solve at its answer"
OURS_WORSE = "its answer flies, and ours is worse"


class Comparison(NamedTuple):
    verdict: str
    detail: str = ""
    kg: float = np.nan  # ours less Sims-Flanagan's
    days: float = np.nan


def goal_of(entry: np.void) -> Goal:
    """The tightest of its problem that it meets."""
    goals = paper_goals(entry["problem"] != BEST_RETURN, RULES, SETTINGS)
    own = [goal for goal in goals if goal.problem == entry["problem"]]
    return [goal for goal in own if goal.is_met_by(*outcome(entry))][-1]


def outcome(entry: np.void) -> tuple[float, float]:
    return float(days_of(entry)), float(entry["final_mass_kg"])


def by_sims_flanagan(entry: np.void, goal: Goal, catalogue: Catalogue) -> tuple[np.void, Any] | None:
    """Its entry and pykep's leg. It starts where ours did, from the screen, and does not see our answer."""
    row, found = int(entry["row"]), []
    screened = starts_for(np.array([row]), paper_goals(goal.outbound, RULES, SETTINGS), catalogue, RULES)
    for days in start_days(screened, row, goal, RULES):
        problem = pose_sims_flanagan(row, days, goal, catalogue, RULES, SETTINGS.problems)
        if problem and (answer := problem.answer(SETTINGS.problems)).days:
            found.append((goal.cost(answer.days[-1], answer.final_mass_kg), answer, problem))
    if not found:
        return None
    _, answer, problem = min(found, key=lambda each: each[0])
    (edge_mjd, sense), theirs = edge_and_sense(goal.outbound, RULES), entry.copy()
    theirs["earth_mjd"], theirs["asteroid_mjd"] = edge_mjd + sense * np.array(answer.days)
    theirs["final_mass_kg"] = answer.final_mass_kg
    return theirs, problem.best_leg()


def path_of(leg: Any) -> tuple[np.ndarray, np.ndarray]:
    """pykep's leg as states at the edges of the exact leg's segments, and its impulses shared among those."""
    throttles = np.reshape(leg.throttles, (-1, 3))
    span, cut, halves = leg.tof / len(throttles), leg.nseg_fwd, []
    for sense, state, mass_kg, own in (
        (1, np.ravel(leg.rvs), leg.ms, throttles[:cut]),
        (-1, np.ravel(leg.rvf), leg.mf, throttles[cut:][::-1]),
    ):
        states, impulses = [state], []
        for throttle in own:
            impulse = leg.max_thrust * span / mass_kg * throttle
            mass_kg *= np.exp(-sense * np.linalg.norm(impulse) / leg.veff)
            for part in range(EXACT_SEGMENTS_PER_IMPULSE):
                kick = np.append(np.zeros(3), sense * impulse) * (part == EXACT_SEGMENTS_PER_IMPULSE // 2)
                start = tuple((states[-1] + kick).tolist())
                states.append(np.array(propagate(start, sense * span / EXACT_SEGMENTS_PER_IMPULSE)[1]))
                impulses.append(impulse / EXACT_SEGMENTS_PER_IMPULSE)
        halves.append((states[::sense], impulses[::sense]))
    (first_states, first_impulses), (last_states, last_impulses) = halves
    return np.array(first_states + last_states[1:]), np.array(first_impulses + last_impulses)


def flown_along(entry: np.void, states: np.ndarray, impulses: np.ndarray, catalogue: Catalogue) -> Flight:
    """The exact leg at the entry's epochs, ready to start from this path."""
    flight = Flight(entry, catalogue)
    task, work, segments = flight.batch.tasks[0], flight.batch.workspaces[0], len(impulses)
    work["segments"], work["warm"] = segments, True
    work["depart_mjd"], work["arrive_mjd"] = task["depart_mjd"], task["arrive_mjd"]
    work["nodes"][:, : segments + 1], work["controls"][:, :segments] = states.T, impulses.T
    work["prices"] = work["throttle_limits"] = 1.0
    for smoothing in FIRST_SMOOTHINGS:
        work["smoothing"] = smoothing
        flight.batch.solve(np.arange(1), PLANNING_ACCURACY._replace(smoothing=smoothing))
    work["smoothing"] = FLIGHT_ACCURACY.smoothing
    return flight


def in_flight(ours: np.void, theirs: np.void, leg: Any, catalogue: Catalogue) -> tuple[str, str]:
    """The verdict on a better answer, and its evidence."""
    states, impulses = path_of(leg)
    closest_au = np.linalg.norm(states[:, :3], axis=1).min()
    if closest_au < RULES.min_sun_distance_au:
        return TOO_CLOSE, f"{closest_au:.3f} AU"
    flight = flown_along(theirs, states, impulses, catalogue)
    if not flight.solve():
        return UNDECIDED, f"{closest_au:.2f} AU"
    if (thrust_ratio := flight.batch.tasks["thrust_ratio"][0]) > 1:
        return TOO_WEAK, f"by {thrust_ratio - 1:.2%}"
    if faults := flight.faults():
        return UNDECIDED, faults[0]
    goal, flown = goal_of(ours), (outcome(theirs)[0], flight.final_mass_kg)
    days, kg = np.subtract(outcome(ours), flown)
    loss = goal.cost(*outcome(ours)) - goal.cost(*flown)
    detail = f"flown, ours is {kg:+.1f} kg; thrust ratio {thrust_ratio:.4f}, {closest_au:.2f} AU"
    if not goal.is_met_by(*flown):
        return TOO_LIGHT, f"by {goal.min_mass_kg - flight.final_mass_kg:.1f} kg"
    if loss <= 0 or agree(kg, days):
        return NO_GAIN, detail
    tied = goal.problem != EARLIEST_ARRIVAL and loss * goal.start_mass_kg < TIE_KG
    return TIE if tied else OURS_WORSE, detail


def agree(kg: float, days: float) -> bool:
    return abs(kg) <= AGREEMENT_KG and abs(days) <= AGREEMENT_DAYS


def compare(ours: np.void, catalogue: Catalogue) -> Comparison:
    goal = goal_of(ours)
    if not (found := by_sims_flanagan(ours, goal, catalogue)):
        return Comparison(NO_ANSWER)
    theirs, leg = found
    days, kg = np.subtract(outcome(ours), outcome(theirs))
    loss = goal.cost(*outcome(ours)) - goal.cost(*outcome(theirs))
    if agree(kg, days) or loss <= 0:
        return Comparison(AGREE if agree(kg, days) else OURS_BETTER, "", kg, days)
    return Comparison(*in_flight(ours, theirs, leg, catalogue), kg, days)


def compare_transcriptions(entries: Legs, catalogue: Catalogue) -> None:
    load_pykep()
    with world() as comm:
        start_s = time.process_time()
        own = comm.share_out(list(entries), lambda entry: compare(entry, catalogue))
        found = {index: each for part in comm.gather(own) for index, each in part.items()}
        cpu_s = sum(comm.gather(time.process_time() - start_s))
    if not comm.leads:
        return
    for index, (verdict, detail, kg, days) in sorted(found.items()):
        if verdict != AGREE:
            goal, asteroid = goal_of(entries[index]), catalogue.ids[entries["row"][index]]
            place = f"asteroid {asteroid}, P{goal.problem} at {goal.limit:g}"
            print(f"{place}: ours {kg:+.1f} kg, {days:+.1f} days; {verdict} {detail and f'({detail})'}")
    print(f"\nof {len(entries)}, within {AGREEMENT_KG:g} kg and {AGREEMENT_DAYS:g} days or not:")
    for verdict, count in Counter(each.verdict for each in found.values()).most_common():
        print(f"{count:6} {verdict}")
    print(f"median difference: {np.nanmedian([abs(each.kg) for each in found.values()]):.2f} kg")
    print(f"CPU for each: {cpu_s / len(entries):.2f} s")
