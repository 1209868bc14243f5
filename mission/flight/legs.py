"""One exact leg between two bodies."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Flags, Floats, Ints
from ...kernels.leg.batch import TASK, solve_tasks
from ...kernels.leg.dual import ELASTIC_PRIMER
from ...kernels.leg.solver import optimal_leg
from ...kernels.leg.workspace import MAX_SEGMENTS, SOLUTION, WORKSPACE, Accuracy, Craft, Leg, Workspace
from ...kernels.status import OK
from ...kernels.units import ACCELERATION_UNIT_MS2, AU_KM, SPEED_UNIT_KMS
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules

#: Good to about a kilometre over a leg.
FLIGHT_ACCURACY = Accuracy(step_rad=0.01, tolerance=1e-10, smoothing=0.01)
#: The same optimum to within grams, several times sooner.
PLANNING_ACCURACY = FLIGHT_ACCURACY._replace(step_rad=0.08, tolerance=1e-7)

_LIMIT_SHARE = 1 - 1e-5  # of the thrust and the excess speed: the verifiers allow no rounding
_MAX_THRUST_RATIO, _MAX_PRIMER = 0.999, 0.9 * ELASTIC_PRIMER
_SHARPENINGS, _FIRST_SHARPENING, _MIN_SHARPENING_GAIN_KG = 8, 9.0, 0.01
_FILE_UNITS: Floats = np.repeat([AU_KM, SPEED_UNIT_KMS], 3)
_SEGMENT_DAYS = 12.0
_MIN_SEGMENTS = 32
_SEGMENT_BLOCK = 8  # fills the widest vector registers


@dataclass(frozen=True, eq=False)
class SolvedLeg:
    """Gradients are those of the delta-v in km/s: for a day's later departure, likewise arrival, and a kg."""

    feasible: bool
    thrust_ratio: float  # above 1, the thrust needed over the thrust available
    final_mass_kg: float
    delta_v_gradients: tuple[float, ...]
    epochs_mjd: Floats  # the edges of the segments
    thrust_n: Floats  # [segment, component]
    first_state: Floats  # km and km/s, with the excess velocity
    last_state: Floats


def craft_for(rules: Rules, from_planet: bool, to_planet: bool) -> Craft:
    excess_speed = _LIMIT_SHARE * rules.max_excess_speed
    return Craft(
        _LIMIT_SHARE * rules.engine.thrust,
        rules.engine.exhaust_speed,
        excess_speed * from_planet,
        excess_speed * to_planet,
    )


def segments_for(days: float) -> int:
    blocks = math.ceil(days / (_SEGMENT_DAYS * _SEGMENT_BLOCK))
    return min(max(blocks * _SEGMENT_BLOCK, _MIN_SEGMENTS), MAX_SEGMENTS)


def workspaces(count: int) -> NDArray[np.void]:
    """Cold ones; each still needs its number of segments."""
    return np.zeros(count, SOLUTION)


def is_flyable(thrust_ratio: Floats | float, peak_primer: Floats | float) -> Flags:
    """Whether a leg has room under the thrust limit. One that failed has an infinite thrust ratio."""
    return np.logical_and(thrust_ratio < _MAX_THRUST_RATIO, peak_primer < _MAX_PRIMER)


def in_file_units(state: Floats) -> Floats:
    return state * _FILE_UNITS


def thrust_history_n(work: Workspace) -> Floats:
    """[segment, component]."""
    forces: Floats = work["forces"][:, : work["segments"]]
    return forces.T * ACCELERATION_UNIT_MS2


def _solved_leg(work: Workspace, leg: Leg, rules: Rules) -> SolvedLeg:
    """A copy of the workspace's solution, in the units of the solution format."""
    segments = work["segments"]
    thrust_n = thrust_history_n(work)
    return SolvedLeg(
        feasible=bool(np.linalg.norm(thrust_n, axis=1).max() <= rules.thrust_n),
        thrust_ratio=leg.thrust_ratio,
        final_mass_kg=leg.final_mass_kg,
        delta_v_gradients=tuple(each * SPEED_UNIT_KMS for each in leg.delta_v_gradients),
        epochs_mjd=np.linspace(work["depart_mjd"], work["arrive_mjd"], segments + 1),
        thrust_n=thrust_n,
        first_state=in_file_units(work["nodes"][:, 0]),
        last_state=in_file_units(work["nodes"][:, segments]),
    )


def solve_leg(
    origin_body: int,
    target_body: int,
    depart_mjd: float,
    arrive_mjd: float,
    mass_kg: float,
    catalogue: Catalogue,
    rules: Rules,
    segments: int = MAX_SEGMENTS,
) -> SolvedLeg | None:
    """The leg of least propellant, from a cold start. At a planet, the rules' excess speed is free.

    A leg somewhat beyond the engine comes back as not feasible, with its thrust ratio. None if it is far
    beyond, or if the duration or the mass is not positive.
    """
    work = np.zeros(1, WORKSPACE)[0]
    work["segments"] = segments
    leg = optimal_leg(
        work,
        catalogue.orbit_of(origin_body),
        catalogue.orbit_of(target_body),
        float(depart_mjd),
        float(arrive_mjd),
        float(mass_kg),
        craft_for(rules, origin_body <= 0, target_body <= 0),
        FLIGHT_ACCURACY,
    )
    return _solved_leg(work, leg, rules) if leg.status == OK else None


class LegBatch:
    """Legs that keep their warm starts from one solve to the next. Fill in `tasks`, then `solve`."""

    def __init__(self, count: int, rules: Rules) -> None:
        self.tasks = np.zeros(count, TASK)
        self.workspaces = workspaces(count)
        self.craft = craft_for(rules, from_planet=True, to_planet=True)

    def solve(self, chosen: Ints, accuracy: Accuracy) -> None:
        solve_tasks(
            self.tasks, self.workspaces, chosen, self.craft.thrust, self.craft.exhaust_speed, accuracy
        )

    def sharpen(self, index: int, accuracy: Accuracy) -> None:
        """Takes back the smoothing that a leg was given for being slow to settle, as far as that gains mass.

        A dive at the Sun is slow from afar but settles once it is close, and the smoothing costs it dearly.
        """
        task, work, factor = self.tasks[index], self.workspaces[index], _FIRST_SHARPENING
        for _ in range(_SHARPENINGS):
            if work["smoothing"] <= accuracy.smoothing or task["status"] != OK:
                return
            last_task, last_work = task.copy(), work.copy()
            work["smoothing"] = max(work["smoothing"] / factor, accuracy.smoothing)
            self.solve(np.array([index]), accuracy)
            gain_kg = task["final_mass_kg"] - last_task["final_mass_kg"]
            if task["status"] != OK or gain_kg < _MIN_SHARPENING_GAIN_KG:
                self.tasks[index], self.workspaces[index] = last_task, last_work
                factor = math.sqrt(factor)

    def flyable(self) -> Flags:
        return is_flyable(self.tasks["thrust_ratio"], self.tasks["peak_primer"])
