"""What a run says at its end: what it used, and if it has no fleet, the cause."""

import math
import resource
import sys
import time
from dataclasses import dataclass

import numpy as np

from ...mission.databases.screen import DatabaseSettings, screening_order
from ...mission.databases.tables import Databases
from ...mission.problem.mining import mined_kg
from ...mission.problem.rules import Rules
from ...mission.problem.scales import window_days
from ...mission.selection.fleet import Fleet
from .databases import SCREEN_CHUNK_ASTEROIDS
from .fleets import Fleets
from .steps import Steps

_MIN_SEARCH_S = 3.0  # a search that had less has not shown that there is nothing to find


@dataclass(frozen=True)
class NoFleet:
    cause: str

    def __str__(self) -> str:
        return f"no legal fleet was found: {self.cause}"


def fixed_cap_notes(rules: Rules) -> list[str]:
    """If the fleet rule rules out `max_ships`, however much the ships bring."""
    ships = int(rules.allowed_ships(rules.max_miners * mined_kg(window_days(rules), rules)))
    rule = "rules.fleet_factor times exp(rules.fleet_exponent_per_kg times the mean ore)"
    note = f"the fleet rule, {rule}, can never allow more than {ships} ships; {_how_to_lift(rules)}"
    return [note] if ships < rules.max_ships else []


def _how_to_lift(rules: Rules) -> str:
    return f"to lift it up to rules.max_ships, set rules.fleet_factor = {rules.max_ships}"


def summarise(steps: Steps, fleet: Fleet) -> None:
    comm, say, rules = steps.comm, steps.progress.say, steps.problem.rules
    needed_kg = rules.min_mean_ore_kg(fleet.ships + 1)
    if 0 < fleet.ships < rules.max_ships and fleet.mass_kg / fleet.ships < needed_kg < math.inf:
        cause = f"{fleet.ships + 1} would need a mean of {needed_kg:,.1f} kg"
        say(f"the fleet rule caps the fleet at {fleet.ships} ships, since {cause}; {_how_to_lift(rules)}")
    # Linux counts in kB, and macOS in bytes.
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    cpu_s, waiting = comm.sum(np.array([time.process_time(), comm.waiting_share / comm.size]))
    peak_mb, sent_bytes = comm.allreduce(np.array([peak_mb, comm.bytes_between_nodes]), np.maximum)
    times = ", ".join(f"{name} {time_s:.1f} s" for name, time_s in steps.schedule.stage_times_s.items())
    say(f"took {steps.clock.elapsed_s():.1f} s: {times}")
    sent = f"; most sent by a rank to other nodes: {sent_bytes / 1e6:,.1f} MB" if comm.node_count > 1 else ""
    say(
        f"CPU time: {cpu_s:,.0f} s; peak memory of a rank: {peak_mb:,.0f} MB; "
        f"time spent waiting: {waiting:.0%}{sent}"
    )


def why_no_fleet(
    steps: Steps, fleets: Fleets, databases: Databases, settings: DatabaseSettings, screened_chunks: int
) -> NoFleet:
    """Collective."""
    return NoFleet(
        steps.comm.from_leader(lambda: _cause(steps, fleets, databases, settings, screened_chunks))
    )


def _cause(
    steps: Steps, fleets: Fleets, databases: Databases, settings: DatabaseSettings, screened_chunks: int
) -> str:
    rules, times_s = steps.problem.rules, steps.schedule.stage_times_s
    in_reach = len(screening_order(steps.problem.catalogue, rules, settings))
    ratio = f"{1 - settings.least_mass_ratio:.0%} of the ship's mass (databases.least_mass_ratio)"
    if not in_reach:
        return f"none of the {len(steps.problem.catalogue):,} asteroids can be reached for less than {ratio}"
    if len(fleets.pool) and not fleets.selected.ensembles:
        heaviest_kg = max(each.mass_kg / len(each.ships) for each in fleets.pool)
        if rules.allowed_ships(heaviest_kg) < 1:
            return f"the fleet rule allows no ship with the {heaviest_kg:,.0f} kg that the best one brings"
    out, home = databases.departures.rows(), databases.returns.rows()
    is_screened = screened_chunks * SCREEN_CHUNK_ASTEROIDS >= in_reach or (
        not screened_chunks and len(out) + len(home) > 0
    )
    if is_screened and not len(out):
        days = f"{settings.latest_arrival_days:g} days (databases.latest_arrival_days)"
        return f"the engine reaches no asteroid within {days} for less than {ratio}"
    if is_screened and not len(home):
        days = f"{settings.earliest_return_days:g} days (databases.earliest_return_days)"
        return f"the engine brings a ship home from no asteroid within {days} for less than {ratio}"
    searched_s = sum(times_s.get(stage, 0.0) for stage in ("search", "cooperate", "search-again"))
    if searched_s < _MIN_SEARCH_S or not (len(out) and len(home)):
        starting_s = times_s.get("start", 0.0) + times_s.get("compile", 0.0)
        return (
            f"the time ran out. Of {steps.settings.limit_s:g} s, starting and compiling took "
            f"{starting_s:.0f} s and the searches had {searched_s:.1f} s; resume with a longer limit"
        )
    return (
        f"in {searched_s:.0f} s the searches found no ship that can be flown. Of the {in_reach:,} asteroids "
        f"within reach, {len(out):,} have a way out, {len(home):,} a way home, "
        f"and {len(np.intersect1d(out, home)):,} both"
    )
