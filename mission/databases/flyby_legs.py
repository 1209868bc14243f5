"""The entries of the departure and return databases that fly by Mars or Venus.

The prescreen says for which goals an asteroid's fly-by might beat its direct legs. Each of those is then an
NLP over three epochs, around the exact pair of legs. Days count inwards, as in `earth_goals`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Floats, Ints
from ...kernels.leg.flyby_estimate import TICK_DAYS
from ..flight.flyby import FLYBY_PLANETS
from ..problem.bodies import MARS, PLANETS
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from .flyby_estimate import screen
from .flyby_nlp import FlybyModel, solve_flyby
from .goals import (
    EARLIEST_ARRIVAL,
    FAILURE_FIELDS,
    HEAVIEST_ARRIVAL,
    Answer,
    Cause,
    Goal,
    ProblemSettings,
    edge_and_sense,
)
from .tables import LEG_FIELDS

_LEISURE_DAYS = 100.0  # an NLP starts this much later than the prescreen arrives, where the legs are easy


@dataclass(frozen=True)
class FlybySettings:
    planets: tuple[str, ...] = tuple(FLYBY_PLANETS)
    screen_factor: float = 1.1  # the prescreen passes a delta-v of up to this times the one to beat

    def __post_init__(self) -> None:
        if not set(self.planets) <= set(FLYBY_PLANETS):
            raise ValueError(f"choose among {' and '.join(FLYBY_PLANETS)}")


def flyby_legs(
    rows: Ints,
    outbound: bool,
    direct: NDArray[np.void],
    catalogue: Catalogue,
    rules: Rules,
    settings: FlybySettings,
    goals: Sequence[Goal],
    problems: ProblemSettings,
) -> tuple[NDArray[np.void], NDArray[np.void]]:
    """The legs as `LEG_FIELDS`, some of which `direct` may dominate, and the NLPs' `FAILURE_FIELDS`.

    The rows are sorted. The goals share one start mass, and each problem's loosest comes first.
    """
    edge_mjd, sense = edge_and_sense(outbound, rules)
    # P1 comes last, since it starts best from the answers of P2.
    goals = sorted(goals, key=lambda goal: goal.problem == EARLIEST_ARRIVAL)
    mass_kg, last_day = goals[0].start_mass_kg, max(goal.last_day for goal in goals)
    bars = [_bar(rows, direct, goal, rules) for goal in goals]
    legs, failures = [], []
    for planet in sorted({FLYBY_PLANETS[name] for name in settings.planets}):
        options = screen(catalogue.orbits[rows], planet, outbound, mass_kg, last_day, rules)
        starts = np.stack([_starts(options, days, settings.screen_factor * most) for days, most in bars], 1)
        for index in np.flatnonzero(np.isfinite(starts).any(axis=(1, 2))):
            row = rows[index]
            model = FlybyModel(planet, catalogue.orbits[row], outbound, mass_kg, rules)
            for goal, answer in _answers(model, goals, starts[index], problems):
                if answer.cause is not None:
                    failures.append((row, goal.problem, goal.limit, planet, answer.cause))
                if answer.days:
                    earth, flyby, asteroid = (edge_mjd + sense * day for day in answer.days)
                    legs.append(
                        (row, earth, asteroid, mass_kg, answer.final_mass_kg, planet, flyby, goal.problem)
                    )
    return np.array(legs, LEG_FIELDS), np.array(failures, FAILURE_FIELDS)


def warm_up_flybys(rules: Rules) -> None:
    """Compiles every kernel that `flyby_legs` calls."""
    orbit = PLANETS[MARS].orbit
    screen(orbit[None], MARS, True, rules.launch_mass_kg, 400.0, rules)
    model = FlybyModel(MARS, orbit, True, rules.launch_mass_kg, rules)
    model.restart(days := [170.0, 370.0, 900.0])
    model(days)


def _bar(rows: Ints, direct: NDArray[np.void], goal: Goal, rules: Rules) -> tuple[Floats, Floats]:
    """For each row, by what day and with what delta-v a fly-by must arrive to beat the direct legs."""
    edge_mjd, sense = edge_and_sense(goal.outbound, rules)
    days, masses_kg = sense * (direct["asteroid_mjd"] - edge_mjd), direct["final_mass_kg"]
    # An entry on a deadline may read back a rounding late.
    meets = (days.round(6) <= goal.last_day) & (masses_kg >= goal.min_mass_kg)
    index = np.searchsorted(rows, direct["row"][meets])
    last_days, min_masses_kg = np.full(len(rows), goal.last_day), np.full(len(rows), goal.min_mass_kg)
    if goal.problem == EARLIEST_ARRIVAL:
        np.minimum.at(last_days, index, days[meets])
    else:
        np.maximum.at(min_masses_kg, index, masses_kg[meets])
    return last_days, rules.engine.exhaust_speed * np.log(goal.start_mass_kg / min_masses_kg)


def _starts(options: NDArray[np.void], last_days: Floats, max_delta_v: Floats) -> Floats:
    """For each row, the days at the Earth, the planet and the asteroid; NaN if the prescreen drops it."""
    best = options[np.arange(len(options)), (last_days / TICK_DAYS).astype(int)]
    arrival_days = TICK_DAYS * np.argmax(options["delta_v"] <= best["delta_v"][:, None], axis=1)
    asteroid_days = np.minimum(arrival_days + _LEISURE_DAYS, last_days)
    starts = np.column_stack([best["earth_day"], best["flyby_day"], asteroid_days])
    return np.where((best["delta_v"] <= max_delta_v)[:, None], starts, np.nan)


def _answers(
    model: FlybyModel, goals: Sequence[Goal], starts: Floats, problems: ProblemSettings
) -> Iterator[tuple[Goal, Answer]]:
    """Of the NLPs that are worth solving."""
    found: list[Answer] = []
    last: dict[int, Answer] = {}  # of each problem
    for goal, start in zip(goals, starts.tolist(), strict=True):
        looser = last.get(goal.problem)
        settled = looser and (not looser.days or goal.is_met_by(looser.days[-1], looser.final_mass_kg))
        if settled or np.isnan(start[0]):
            continue
        if goal.problem == EARLIEST_ARRIVAL:
            # P1 starts from a leg that meets its floor: one that is known, or else the heaviest.
            if not _meeting(found, goal):
                heaviest = goal._replace(problem=HEAVIEST_ARRIVAL, min_mass_kg=0.0)
                found.append(solve_flyby(model, start, heaviest, problems))
            start = min(_meeting(found, goal), key=lambda days: days[-1], default=())
        answer = solve_flyby(model, start, goal, problems) if start else Answer(cause=Cause.INFEASIBLE)
        last[goal.problem] = answer
        found.append(answer)
        yield goal, answer


def _meeting(answers: Sequence[Answer], goal: Goal) -> list[tuple[float, ...]]:
    return [each.days for each in answers if each.days and goal.is_met_by(each.days[-1], each.final_mass_kg)]
