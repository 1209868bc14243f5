"""How a negotiation goes from free exploration among many asteroids to a legal fleet among few."""

import math
from dataclasses import dataclass

# For a cooling at the usual pace. A slower one freezes at a lower fine, and gains from a lower temperature.
USUAL_PACE = 600.0  # sweeps for each unit of progress
_FIRST_FINE_KG, _LAST_FINE_KG, _FINE_CURVE = 2.5, 20.0, 1.5
_FIRST_STEP_KG, _LAST_STEP_KG = 0.7, 0.5
_FIRST_HEAT_KG, _LAST_HEAT_KG = 2.5, 1.5
_FINE_POWER, _STEP_POWER, _HEAT_POWER = -0.33, -0.45, -0.2  # of the pace over the usual one
_SLOWEST = 25.0  # times the usual pace: the climate changes no further
_CLOSING_START, _CLOSING_FINE_KG = 0.9, 100.0


@dataclass(frozen=True)
class Climate:
    fine_kg: float  # for each visit too many or too few
    step_kg: float  # of a toll, in a sweep
    heat_kg: float  # the spread of the noise on each asteroid's prize


def climate_at(progress: float, pace: float = USUAL_PACE) -> Climate:
    """Progress runs from 0 to 1. The fine leaps at the very end, to drive out the last faults."""
    patience = min(max(pace / USUAL_PACE, 1.0), _SLOWEST)
    share = min(progress / _CLOSING_START, 1.0)
    closing = max(progress - _CLOSING_START, 0.0) / (1 - _CLOSING_START)
    fine_kg = _between(_FIRST_FINE_KG, _LAST_FINE_KG * patience**_FINE_POWER, share**_FINE_CURVE)
    return Climate(
        fine_kg=_between(fine_kg, _CLOSING_FINE_KG, closing),
        step_kg=_between(_FIRST_STEP_KG, _LAST_STEP_KG, share) * patience**_STEP_POWER,
        heat_kg=_between(_FIRST_HEAT_KG, _LAST_HEAT_KG, share) * patience**_HEAT_POWER,
    )


@dataclass(frozen=True)
class Phase:
    """A stretch of progress with one focus."""

    first: float
    last: float
    asteroids_per_ship: float | None  # in focus; None is the whole field
    resizings: int = 0  # how often the fleet's size may be reconsidered


EXPLORED = 0.31  # by this progress the asteroids that matter are known
_FUNNEL = (
    Phase(0.0, 0.19, None, resizings=4),
    Phase(0.19, EXPLORED, 60.0, resizings=3),
    Phase(EXPLORED, 0.42, 27.0, resizings=3),
    Phase(0.42, 0.54, 18.0, resizings=2),
    Phase(0.54, 0.67, 14.5, resizings=2),
    Phase(0.67, 0.8, 12.5, resizings=2),
    Phase(0.8, 1.0, 11.5),
)


def phases_between(first: float, last: float) -> list[Phase]:
    """Those that begin in this range of progress."""
    return [phase for phase in _FUNNEL if first <= phase.first < last]


def _between(first: float, last: float, share: float) -> float:
    return first * math.pow(last / first, share)
