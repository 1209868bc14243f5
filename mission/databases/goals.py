"""The optimal control problems P1, P2 and P3 of the paper's section 3, and what becomes of each.

Seen backwards in time a return is a departure, so a *day* here counts inwards: from the mission's start for a
departure, and from its end for a return.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.leg.workspace import MAX_SEGMENTS
from ..problem.rules import Rules

EARLIEST_ARRIVAL, HEAVIEST_ARRIVAL, BEST_RETURN = 1, 2, 3
EPOCHS, SIMS_FLANAGAN = "epochs", "sims-flanagan"
SLSQP, IPOPT, SNOPT = "slsqp", "ipopt", "snopt"

#: What a day at the asteroid is worth in P2 and P3. Waiting there is free, so many epochs give the same mass,
#: and this picks the one that dominates the others.
TIE_BREAK_KG_PER_DAY = 0.02

_MAX_GOALS = 100  # of one problem


class Cause(IntEnum):
    """Why a problem has no proven answer. Files keep these numbers."""

    NO_START = 1  # the screen found no leg close to its limit, so no solver was called
    NO_LEG = 2  # the exact leg has no solution at the start
    INFEASIBLE = 3  # the solver found no point that meets every constraint
    EVALUATION_LIMIT = 4  # it was cut short; its best legal point is kept
    SOLVER_ERROR = 5  # it raised an exception; likewise


FAILURE_FIELDS = np.dtype(
    [
        ("row", np.int64),
        ("problem", np.int8),
        ("limit", np.float64),  # as in `Goal`
        ("flyby_body", np.int8),
        ("cause", np.int8),
    ]
)
Failures = NDArray[np.void]


@dataclass(frozen=True)
class ProblemSettings:
    mass_floors_kg: tuple[float, ...] = (2300.0, 2500.0, 2600.0)  # P1
    deadlines_days: tuple[float, ...] = (570.0, 600.0, 650.0, 750.0)  # P2
    return_windows_days: tuple[float, ...] = (500.0, 550.0, 650.0, 700.0, 750.0, 800.0)  # P3
    return_mass_kg: float = 1200.0
    transcription: str = EPOCHS
    sims_flanagan_segments: int = 30
    solver: str = SLSQP
    snopt_library: str = ""
    snopt_minor_version: int = 7

    def __post_init__(self) -> None:
        if self.transcription not in (EPOCHS, SIMS_FLANAGAN):
            raise ValueError(f"choose {EPOCHS} or {SIMS_FLANAGAN}")
        if self.solver not in (SLSQP, IPOPT, SNOPT):
            raise ValueError(f"choose {SLSQP}, {IPOPT} or {SNOPT}")
        if self.solver == SNOPT and not self.snopt_library:
            raise ValueError("SNOPT is commercial: set snopt_library to the path of your own libsnopt7_c")
        if not 2 <= self.sims_flanagan_segments <= MAX_SEGMENTS:
            raise ValueError(f"must be from 2 to {MAX_SEGMENTS}")
        if max(map(len, (self.mass_floors_kg, self.deadlines_days, self.return_windows_days))) > _MAX_GOALS:
            raise ValueError(f"must have at most {_MAX_GOALS} values")


class Goal(NamedTuple):
    """One problem with one of its limits. It is posed for each asteroid."""

    problem: int
    limit: float  # P1's mass floor in kg, or the last day of P2 or P3
    start_mass_kg: float
    last_day: float  # at the asteroid
    min_mass_kg: float  # at the end of the leg
    to_the_edge: bool = True  # whether P1 goes on to use up the solver's margins on thrust and mass

    @property
    def outbound(self) -> bool:
        return self.problem != BEST_RETURN

    def is_met_by(self, asteroid_day: float, final_mass_kg: float) -> bool:
        return asteroid_day <= self.last_day and final_mass_kg >= self.min_mass_kg

    def cost(self, asteroid_day: float, final_mass_kg: float) -> float:
        """What is minimised: days in P1, and a share of the start mass otherwise."""
        if self.problem == EARLIEST_ARRIVAL:
            return asteroid_day
        return (TIE_BREAK_KG_PER_DAY * asteroid_day - final_mass_kg) / self.start_mass_kg


class Answer(NamedTuple):
    """What a solve gives. With no legal point it has no days, and always a cause."""

    days: tuple[float, ...] = ()  # the Earth's first and the asteroid's last
    final_mass_kg: float = 0.0
    cause: Cause | None = None


def departure_goals(settings: ProblemSettings, rules: Rules, latest_arrival_days: float) -> list[Goal]:
    """Each problem's loosest limit comes first: an answer that meets a tighter one answers that too."""
    mass_kg = rules.launch_mass_kg
    floors_kg, deadlines = sorted(set(settings.mass_floors_kg)), sorted(set(settings.deadlines_days))
    return [
        *(Goal(EARLIEST_ARRIVAL, kg, mass_kg, latest_arrival_days, kg) for kg in floors_kg),
        *(Goal(HEAVIEST_ARRIVAL, day, mass_kg, day, rules.dry_mass_kg) for day in reversed(deadlines)),
    ]


def return_goals(settings: ProblemSettings, rules: Rules, start_mass_kg: float) -> list[Goal]:
    """The widest window first."""
    windows = sorted(set(settings.return_windows_days), reverse=True)
    return [Goal(BEST_RETURN, day, start_mass_kg, day, rules.dry_mass_kg) for day in windows]


def edge_and_sense(outbound: bool, rules: Rules) -> tuple[float, int]:
    """The epoch of a day is edge + sense × day."""
    return (rules.start_mjd, 1) if outbound else (rules.end_mjd, -1)
