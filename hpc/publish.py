"""Select, fly, verify, and replace Result.txt if the fleet is better. Any stage may call this."""

from ..io.itinerary import write_itinerary
from ..io.names import ITINERARY_NAME, RESULT_NAME
from ..io.solution import write_solution
from ..mission.hangar import FlightPlan, checked_flight
from ..mission.selection import Fleet, select_fleet
from ..mission.verify import Verdict, judge_fleet
from .context import Run

_SELECTION_SHARE = 0.25  # of the time that is left for the publication
_WRITING_SHARE = 0.25  # of the publication's time, kept back from the flights
_NEGLIGIBLE_SCORE = 0.1
_ROUTINE_SELECTION_SHARE = 0.003  # of the time limit
_ROUTINE_COST_SHARE = 0.04  # of the run, spent on publications after the first
_LEAST_INTERVAL_SHARE = 0.1  # of the time so far


def publish_if_due(run: Run) -> None:
    """Publishes as soon as there is a fleet, and then as often as is cheap. Collective."""
    is_due = (
        run.clock.elapsed_s() >= run.next_publication_s and run.stage_left_s() > run.slowest_publication_s
    )
    if run.team.broadcast(is_due):
        publish_if_better(run)


def publish_if_better(run: Run) -> None:
    """Collective."""
    if run.team.broadcast(run.selected.score > run.published.score + _NEGLIGIBLE_SCORE):
        publish(run, _ROUTINE_SELECTION_SHARE * run.config.run.time_limit_s)


def publish(run: Run, selection_s: float) -> None:
    """Collective. Each ILP takes at most `selection_s`, and the whole ends with the run at the latest.

    The pool learns which ensembles fail and what the others really bring. `run.selected`, `run.published` and
    `run.verdict` are brought up to date on all ranks.
    """
    start_s = run.clock.elapsed_s()
    flights_end_s = run.end_s - _WRITING_SHARE * max(run.end_s - start_s, 0.0)
    while _select_and_fly(run, selection_s, flights_end_s):
        selection_s /= 2
    run.published, run.verdict = run.team.from_leader(lambda: _write_if_better(run, selection_s))
    run.pool.add(run.published.ensembles)  # a variant that then failed may have displaced one
    now_s = run.clock.elapsed_s()
    took_s, now_s = run.team.broadcast((now_s - start_s, now_s))
    run.slowest_publication_s = max(run.slowest_publication_s, took_s)
    run.next_publication_s = now_s + max(took_s / _ROUTINE_COST_SHARE, _LEAST_INTERVAL_SHARE * now_s)


def _select_and_fly(run: Run, selection_s: float, end_s: float) -> bool:
    """Returns whether the flights fell short of the selection, with time left to select again."""
    hoped, plans = run.team.from_leader(lambda: _select(run, selection_s, end_s))
    flights = run.team.share_out(
        plans,
        lambda plan: checked_flight(plan, run.catalogue, run.rules),
        lambda: run.clock.elapsed_s() < end_s,
    )
    for part in run.team.gather(flights):
        for index, trajectory in part.items():
            run.hangar.add(plans[index], trajectory)
    revisions = run.team.from_leader(lambda: run.hangar.judge(hoped.ensembles))
    run.pool.revise(revisions)
    run.selected = Fleet(tuple(run.pool.as_revised(hoped.ensembles)))
    if failed := sum(flown is None for flown in revisions.values()):
        run.progress.say(f"dropped {failed} of {len(revisions)} ensembles that could not be flown")
    held = run.selected.keeps_fleet_rule(run.rules) and run.selected.score > hoped.score - _NEGLIGIBLE_SCORE
    return run.team.broadcast(not held and run.clock.elapsed_s() < end_s)


def _select(run: Run, selection_s: float, end_s: float) -> tuple[Fleet, list[FlightPlan]]:
    limit_s = min(selection_s, _SELECTION_SHARE * (end_s - run.clock.elapsed_s()))
    start = run.selected if run.selected.score > run.published.score else run.published
    selection = select_fleet([*run.pool, *run.hangar.flown()], run.rules, limit_s, start.ensembles)
    run.store.note_selection(selection)
    return selection.fleet, run.hangar.unflown(selection.fleet.ensembles)


def _write_if_better(run: Run, selection_s: float) -> tuple[Fleet, Verdict | None]:
    fleet = run.selected
    if run.hangar.unflown(fleet.ensembles) or not fleet.keeps_fleet_rule(run.rules):
        limit_s = min(selection_s, _SELECTION_SHARE * (run.end_s - run.clock.elapsed_s()))
        fleet = select_fleet(run.hangar.flown(), run.rules, limit_s, run.published.ensembles).fleet
    if fleet.score > run.published.score:
        run.published, run.verdict = fleet, _write_verified(run, fleet)
        run.store.note_publication(run.clock.elapsed_s(), fleet)
        run.progress.say(f"{RESULT_NAME}: {fleet.mass_kg:,.1f} kg verified, from {fleet.ships} ships")
        run.save()
    run.hangar.tidy([*run.selected.ensembles, *run.published.ensembles])
    return run.published, run.verdict


def _write_verified(run: Run, fleet: Fleet) -> Verdict:
    """Each flight has been checked, and the file keeps every digit. What is left is the fleet as a whole."""
    trajectories = run.hangar.trajectories(fleet.ensembles)
    verdict = judge_fleet(trajectories, [], run.catalogue, run.rules)
    if not verdict.valid:
        raise RuntimeError(f"a fleet of verified ensembles breaks a rule: {verdict.faults[0]}")
    write_solution(run.folder / RESULT_NAME, trajectories)
    write_itinerary(run.folder / ITINERARY_NAME, (ship for each in fleet.ensembles for ship in each.ships))
    return verdict
