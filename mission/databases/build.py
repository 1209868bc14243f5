"""Builds the databases of some asteroids: the screen, P1, P2 and P3, and the fly-bys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...kernels.arrays import Ints
from ...kernels.sides import COLLECT, DEPLOY
from ..problem.bodies import MARS, VENUS
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from .flyby_legs import flyby_legs
from .goals import (
    EPOCHS,
    FAILURE_FIELDS,
    Cause,
    Failures,
    Goal,
    departure_goals,
    edge_and_sense,
    return_goals,
)
from .problems import solve_problems
from .screen import DatabaseSettings, Scope, build_databases, screen, with_probes
from .tables import (
    LEG_FIELDS,
    Databases,
    EarthLegs,
    Legs,
    earth_leg_merits_kg,
    in_order,
    mass_ratios_of,
    non_dominated,
)

_START_GRID_DAYS, _START_MISSED_WINDOW_DAYS = 20.0, 270.0
_PROBE_GRID_DAYS = 50.0
_FLOOR_SHARE = 0.99  # the screen goes on a little below a mass floor, so that its legs straddle it


@dataclass(frozen=True, eq=False)
class DatabaseTables:
    """All that is known of some asteroids, in order of row and epoch.

    The answers to P1, P2 and P3 do not dominate one another, but may dominate legs of the screen.
    """

    departures: Legs
    returns: Legs
    failures: Failures

    def counts(self) -> dict[str, int]:
        """Of the answers to P1, P2 and P3, as the paper counts them."""
        out, home = (legs[legs["problem"] > 0] for legs in (self.departures, self.returns))
        planets = np.concatenate([out["flyby_body"], home["flyby_body"]])
        return {
            "departures": len(out),
            "departure_asteroids": len(np.unique(out["row"])),
            "mars_flybys": int(np.count_nonzero(planets == MARS)),
            "venus_flybys": int(np.count_nonzero(planets == VENUS)),
            "returns": len(home),
            "return_asteroids": len(np.unique(home["row"])),
        }

    def for_searches(self, least_mass_ratio: float) -> Databases:
        """Leaves out P3 if it starts from another mass than the screen: a lighter ship is more agile."""

        def usable(legs: Legs, outbound: bool) -> EarthLegs:
            screened_kg = legs["start_mass_kg"][legs["problem"] == 0].max(initial=0.0)
            kept = (legs["start_mass_kg"] == screened_kg) & (mass_ratios_of(legs) >= least_mass_ratio)
            return EarthLegs(non_dominated(legs[kept], outbound), outbound)

        return Databases(usable(self.departures, outbound=True), usable(self.returns, outbound=False))


def join_tables(parts: Sequence[DatabaseTables]) -> DatabaseTables:
    """End to end."""
    return DatabaseTables(
        np.concatenate([np.empty(0, LEG_FIELDS), *(part.departures for part in parts)]),
        np.concatenate([np.empty(0, LEG_FIELDS), *(part.returns for part in parts)]),
        np.concatenate([np.empty(0, FAILURE_FIELDS), *(part.failures for part in parts)]),
    )


def count_causes(failures: Failures) -> dict[str, int]:
    return {cause.name.lower(): int(np.count_nonzero(failures["cause"] == cause)) for cause in Cause}


def paper_goals(outbound: bool, rules: Rules, settings: DatabaseSettings) -> list[Goal]:
    if outbound:
        return departure_goals(settings.problems, rules, settings.latest_arrival_days)
    return return_goals(settings.problems, rules, settings.problems.return_mass_kg)


def starts_for(rows: Ints, goals: Sequence[Goal], catalogue: Catalogue, rules: Rules) -> EarthLegs:
    """A screen as wide as these goals of one direction, for sorted rows."""
    mass_kg, last_day = goals[0].start_mass_kg, max(goal.last_day for goal in goals)
    min_ratio = _FLOOR_SHARE * min(goal.min_mass_kg for goal in goals) / mass_kg
    scope = Scope(
        goals[0].outbound, mass_kg, last_day, min_ratio, _START_GRID_DAYS, _START_MISSED_WINDOW_DAYS
    )
    limits = [goal.last_day for goal in goals]
    days = np.union1d(limits, np.arange(last_day, min(limits), -_PROBE_GRID_DAYS))
    return with_probes(screen(rows, scope, catalogue, rules), rows, days, scope, catalogue, rules)


def build_tables(
    rows: Ints, catalogue: Catalogue, rules: Rules, settings: DatabaseSettings
) -> DatabaseTables:
    """The full databases of these sorted rows."""
    screened = build_databases(rows, catalogue, rules, settings)
    tables, failures = [], [np.empty(0, FAILURE_FIELDS)]
    for table in (screened.departures, screened.returns):
        legs = [table.legs]
        if goals := paper_goals(table.outbound, rules, settings):
            starts = starts_for(rows, goals, catalogue, rules)
            answers, failed = _solve(rows, goals, starts, catalogue, rules, settings)
            failures.append(failed)
            legs.append(answers)
            if not table.outbound:
                legs.append(_heavy_flybys(answers, table, catalogue, rules, settings))
        tables.append(in_order(np.concatenate(legs)))
    all_failures = np.concatenate(failures)
    return DatabaseTables(tables[0], tables[1], all_failures[np.argsort(all_failures["row"], kind="stable")])


def promising_rows(screened: EarthLegs, rules: Rules) -> Ints:
    """The asteroids that have a leg, those first whose best leg costs a ship the least ore."""
    legs, half = screened.legs, DEPLOY if screened.outbound else COLLECT
    edge_mjd, sense = edge_and_sense(screened.outbound, rules)
    merits_kg = earth_leg_merits_kg(
        mass_ratios_of(legs), sense * (legs["asteroid_mjd"] - edge_mjd), half, rules
    )
    rows, firsts = np.unique(legs["row"], return_index=True)
    return rows[np.argsort(-np.maximum.reduceat(merits_kg, firsts), kind="stable")]


def solve_for_searches(
    rows: Ints, screened: EarthLegs, catalogue: Catalogue, rules: Rules, settings: DatabaseSettings
) -> tuple[Legs, Failures]:
    """P1 and P2, or P3, as a run can afford and use them: over epochs, from the searches' screen and mass."""
    settings = replace(settings, problems=replace(settings.problems, transcription=EPOCHS))
    goals = paper_goals(True, rules, settings) if screened.outbound else _heavy_goals(rules, settings)
    goals = [goal._replace(to_the_edge=False) for goal in goals]  # refinement would give that back
    legs, failures = _solve(np.sort(rows), goals, screened, catalogue, rules, settings)
    return legs[mass_ratios_of(legs) >= settings.least_mass_ratio], failures


def _solve(
    rows: Ints,
    goals: Sequence[Goal],
    starts: EarthLegs,
    catalogue: Catalogue,
    rules: Rules,
    settings: DatabaseSettings,
) -> tuple[Legs, Failures]:
    """The non-dominated answers, direct or by a planet."""
    outbound = starts.outbound
    legs, failures = solve_problems(rows, goals, starts, catalogue, rules, settings.problems)
    if goals and settings.flybys.planets:
        by_planets, more_failures = flyby_legs(
            rows, outbound, in_order(legs), catalogue, rules, settings.flybys, goals, settings.problems
        )
        legs, failures = np.concatenate([legs, by_planets]), np.concatenate([failures, more_failures])
    return non_dominated(legs, outbound), failures


def _heavy_goals(rules: Rules, settings: DatabaseSettings) -> list[Goal]:
    """P3 from the mass of the searches' returns."""
    return return_goals(settings.problems, rules, settings.return_mass_kg)


def _heavy_flybys(
    answers: Legs, screened: EarthLegs, catalogue: Catalogue, rules: Rules, settings: DatabaseSettings
) -> Legs:
    """Where a fly-by answers P3, one from the searches' mass joins the screen."""
    rows = np.unique(answers["row"][answers["flyby_body"] != 0])
    if not len(rows) or settings.return_mass_kg == settings.problems.return_mass_kg:
        return answers[:0]
    direct, goals = screened.legs[np.isin(screened.legs["row"], rows)], _heavy_goals(rules, settings)
    legs, _ = flyby_legs(rows, False, direct, catalogue, rules, settings.flybys, goals, settings.problems)
    legs["problem"] = 0
    return legs
