"""Fly and verify the selected fleet, and take it as the result if it is better. Any stage may call this.

`Steps.end_step` then writes it.
"""

from collections.abc import Callable, Iterable

import numpy as np

from ...mission.errors import InputError
from ...mission.fleet_search.parameters import CostModel
from ...mission.flight.cache import checked_flight
from ...mission.flight.fly import on_ticks
from ...mission.problem.ships import Ensemble, Ship
from ...mission.selection.candidate import FLOWN, linked_flights, ship_of
from ...mission.selection.fleet import Fleet, greedy_fleet, select_fleet
from ...mission.verify.faults import Verdict
from ...mission.verify.judge import judge_fleet
from .fleets import Fleets
from .steps import Steps

_SELECTION_SHARE = 0.25  # of the time that is left for the publication
_WRITING_SHARE = 0.25  # of the publication's time, kept back from the flights
_NEGLIGIBLE_SCORE = 0.1
_ROUTINE_COST_SHARE = 0.04  # of the run, spent on publications after the first
_MIN_INTERVAL_SHARE = 0.1  # of the time so far


def publish_if_due(steps: Steps, fleets: Fleets) -> None:
    """Publishes as soon as there is a fleet, and then as often as is cheap. Collective."""
    schedule = steps.schedule
    is_due = steps.clock.elapsed_s() >= schedule.next_publication_s
    if steps.comm.broadcast(is_due and steps.stage_left_s() > schedule.slowest_publication_s):
        publish_if_better(steps, fleets)


def publish_if_better(steps: Steps, fleets: Fleets) -> None:
    """Collective. It solves no ILP, for which the other ranks would have to wait."""
    if fleets.selected.score > fleets.published.score + _NEGLIGIBLE_SCORE:
        _publish(
            steps,
            fleets,
            lambda start, _: greedy_fleet(
                [*fleets.pool, *fleets.flight_cache.flown()], steps.problem.rules, start.ensembles
            ),
        )


def publish_the_best(steps: Steps, fleets: Fleets) -> str:
    """Collective. The ILP over the whole pool has the last word."""

    def select(start: Fleet, left_s: float) -> Fleet:
        seconds = _SELECTION_SHARE * max(left_s, 0.0)
        candidates = [*fleets.pool, *fleets.flight_cache.flown()]
        selection = select_fleet(
            candidates, steps.problem.rules, seconds, start.ensembles, steps.ilp_nodes(seconds)
        )
        fleets.selection = selection
        steps.clock.charge(seconds)
        return selection.fleet

    _publish(steps, fleets, select)
    return f"{fleets.published.mass_kg:,.1f} kg verified, from {fleets.published.ships} ships"


def republish(steps: Steps, fleets: Fleets) -> None:
    """Collective. Takes the better of Result.txt and the checkpoint's fleet, which it may have to fly.

    Another processor or release may fail to fly a marginal ship of that. The file then stands.
    """
    saved, fleets.published = fleets.published, Fleet()
    steps.comm.from_leader(lambda: _take_from_disk(steps, fleets, saved))
    _fly(steps, fleets, saved, lambda: True)

    def take_saved() -> tuple[Fleet, Verdict | None]:
        _take(steps, fleets, _as_flown(fleets, saved.ensembles))
        return fleets.published, fleets.verdict

    fleets.published, fleets.verdict = steps.comm.from_leader(take_saved)
    if fleets.published != saved:
        fleets.pool.add(fleets.published.ensembles)
        steps.save(steps, True)


def _publish(steps: Steps, fleets: Fleets, select: Callable[[Fleet, float], Fleet]) -> None:
    """Ends with the run at the latest. The pool learns which ensembles fail, and what the others bring."""
    start_s, schedule = steps.clock.elapsed_s(), steps.schedule
    flights_end_s = steps.end_s - _WRITING_SHARE * max(steps.end_s - start_s, 0.0)
    while _select_and_fly(steps, fleets, select, flights_end_s):
        pass
    fleets.published, fleets.verdict = steps.comm.from_leader(lambda: _take_if_better(steps, fleets))
    fleets.pool.add(fleets.published.ensembles)  # a variant that then failed may have displaced one
    now_s = steps.clock.elapsed_s()
    took_s, now_s = steps.comm.broadcast(
        (now_s - start_s + CostModel.writing_ship_s * fleets.published.ships, now_s)
    )
    schedule.slowest_publication_s = max(schedule.slowest_publication_s, took_s)
    schedule.next_publication_s = now_s + max(took_s / _ROUTINE_COST_SHARE, _MIN_INTERVAL_SHARE * now_s)


def _select_and_fly(
    steps: Steps, fleets: Fleets, select: Callable[[Fleet, float], Fleet], end_s: float
) -> bool:
    """Returns whether the flights fell short of the selection, with time left to select again."""
    start = fleets.selected if fleets.selected.score > fleets.published.score else fleets.published
    hoped = steps.comm.from_leader(lambda: select(start, end_s - steps.clock.elapsed_s()))
    _fly(steps, fleets, hoped, lambda: steps.clock.elapsed_s() < end_s)
    steps.clock.charge(CostModel.publishing_ship_s * hoped.ships / steps.comm.size)
    revisions = steps.comm.from_leader(lambda: fleets.flight_cache.judge(hoped.ensembles))
    fleets.pool.revise(revisions)
    fleets.selected = Fleet(tuple(fleets.pool.as_revised(hoped.ensembles)))
    if failed := sum(flown is None for flown in revisions.values()):
        steps.progress.say(
            f"dropped {failed} of {len(revisions)} ensembles that could not be flown", "WARNING"
        )
    held = (
        fleets.selected.keeps_fleet_rule(steps.problem.rules)
        and fleets.selected.score > hoped.score - _NEGLIGIBLE_SCORE
    )
    return steps.comm.broadcast(not held and steps.clock.elapsed_s() < end_s)


def _fly(steps: Steps, fleets: Fleets, fleet: Fleet, go_on: Callable[[], bool]) -> None:
    """Into the leader's flight cache."""
    plans = steps.comm.from_leader(lambda: fleets.flight_cache.unflown(fleet.ensembles))
    flights = steps.comm.share_out(plans, lambda plan: checked_flight(plan, *steps.problem), go_on)
    for part in steps.comm.gather(flights):
        for index, trajectory in part.items():
            fleets.flight_cache.add(plans[index], trajectory)


def _take_if_better(steps: Steps, fleets: Fleets) -> tuple[Fleet, Verdict | None]:
    _take_from_disk(steps, fleets, fleets.published)
    fleet = fleets.selected
    if fleets.flight_cache.unflown(fleet.ensembles) or not fleet.keeps_fleet_rule(steps.problem.rules):
        fleet = greedy_fleet(fleets.flight_cache.flown(), steps.problem.rules, fleets.published.ensembles)
    if not fleets.flight_cache.unflown(fleet.ensembles):
        _take(steps, fleets, fleet)
    fleets.flight_cache.tidy([*fleets.selected.ensembles, *fleets.published.ensembles])
    return fleets.published, fleets.verdict


def _take_from_disk(steps: Steps, fleets: Fleets, expected: Fleet) -> None:
    """If Result.txt is new to this job. It need not hold the expected fleet."""
    flights = fleets.result_file.new_flights(lambda text: steps.progress.say(text, "WARNING"))
    if not flights or fleets.result_file.is_beaten_by(max(fleets.published.score, 0.0)):
        return
    ships, ensembles = list(map(ship_of, flights)), expected.ensembles
    if ships != [
        Ship(ship.bodies, tuple(on_ticks(np.array(ship.epochs_mjd))))
        for each in ensembles
        for ship in each.ships
    ]:
        visited = {body for ship in ships for body in ship.asteroids}
        if left_out := visited.difference(steps.problem.catalogue.ids.tolist()):
            if fleets.result_file.is_beaten_by(expected.score):
                return
            cause = f"beats the run's fleet, but visits asteroid {min(left_out)}, which the run leaves out"
            raise InputError(f"{fleets.result_file.path}: {cause}; move it elsewhere")
        groups = linked_flights(flights)
        ensembles = tuple(Ensemble(tuple(ships[place] for place in each), 0.0, 0.0, FLOWN) for each in groups)
        flights = [flights[place] for group in groups for place in group]
    fleets.flight_cache.take(ensembles, flights)
    _take(steps, fleets, _as_flown(fleets, ensembles))


def _as_flown(fleets: Fleets, ensembles: Iterable[Ensemble]) -> Fleet:
    return Fleet(tuple(filter(None, fleets.flight_cache.judge(ensembles).values())))


def _take(steps: Steps, fleets: Fleets, fleet: Fleet) -> None:
    """If it is legal and better. Each flight has been checked, so what is left is the fleet as a whole."""
    if fleet.score <= fleets.published.score or not fleet.keeps_fleet_rule(steps.problem.rules):
        return
    verdict = judge_fleet(fleets.flight_cache.trajectories(fleet.ensembles), [], *steps.problem)
    if not verdict.valid:
        raise RuntimeError(f"a fleet of verified ensembles breaks a rule: {verdict.faults[0]}")
    fleets.published, fleets.verdict, fleets.result_is_stale = fleet, verdict, True
    if fleet.score > max((score for *_, score in fleets.history), default=0.0):
        fleets.history.append((steps.clock.elapsed_s(), fleet.ships, fleet.mass_kg, fleet.score))
