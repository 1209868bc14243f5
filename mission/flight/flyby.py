"""The two exact legs between the Earth and an asteroid by way of Mars or Venus."""

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Floats
from ...kernels.leg.flyby import Pair, optimal_pair
from ...kernels.leg.flyby_dual import PASSAGE
from ...kernels.leg.guess import start_cold
from ...kernels.leg.solver import optimal_leg
from ...kernels.leg.workspace import WORKSPACE, Accuracy, copy_solution
from ...kernels.status import BAD_INPUT, OK
from ...kernels.units import SPEED_UNIT_KMS
from ..problem.bodies import EARTH, MARS, PLANETS, VENUS
from ..problem.rules import Rules
from .legs import craft_for

FLYBY_PLANETS = {"mars": MARS, "venus": VENUS}

_PERIAPSIS_MARGIN = 1 + 1e-5  # the verifiers allow no rounding
_GUESS_ACCURACY = Accuracy(step_rad=0.25, tolerance=1e-3, smoothing=0.2)
_ANY_EXCESS_SPEED = 25.0 / SPEED_UNIT_KMS


def tightness(planet: int) -> float:
    """The least periapsis over the planet's μ, so that 1 / sin(θ/2) = 1 + tightness × canonical speed²."""
    body = PLANETS[planet]
    return _PERIAPSIS_MARGIN * body.min_periapsis_km * SPEED_UNIT_KMS**2 / body.mu_km3_s2


class LegPair:
    """Keeps its solution in the two workspaces that it is lent, which need their numbers of segments.

    Clearing their `warm` makes the next solve depend on its arguments alone.
    """

    def __init__(
        self, workspaces: NDArray[np.void], planet: int, asteroid_orbit: Floats, outbound: bool, rules: Rules
    ) -> None:
        self._solutions, self._works = tuple(workspaces), tuple(np.zeros(2, WORKSPACE))
        self._outbound = outbound
        self._near, self._far = (0, 1) if outbound else (1, 0)  # the Earth's leg, and the asteroid's
        orbits = [PLANETS[EARTH].orbit, PLANETS[planet].orbit, asteroid_orbit]
        self._orbits = np.array(orbits if outbound else orbits[::-1])
        self._craft = craft_for(rules, from_planet=outbound, to_planet=not outbound)
        self._passage = np.zeros(1, PASSAGE)[0]
        self._passage["tightness"] = tightness(planet)

    def solve(self, epochs_mjd: Floats, mass_kg: float, accuracy: Accuracy) -> Pair:
        """The epochs are in order of time. A warm start that fails is retried cold."""
        if not (epochs_mjd[0] < epochs_mjd[1] < epochs_mjd[2] and mass_kg > 0):
            return _failed(BAD_INPUT)
        for solution, work in zip(self._solutions, self._works, strict=True):
            copy_solution(solution, work)
        first, second = self._works
        for warm in (True, False) if first["warm"] and second["warm"] else (False,):
            status = OK if warm else self._guess(epochs_mjd, mass_kg)
            pair = _failed(status)
            if status == OK:
                pair = optimal_pair(
                    self._passage, first, second, self._orbits, epochs_mjd, mass_kg, self._craft, accuracy
                )
            if pair.status == OK:
                break
        for solution, work in zip(self._solutions, self._works, strict=True):
            copy_solution(work, solution)
        return pair

    def solve_tasks(self, tasks: NDArray[np.void], first: int, accuracy: Accuracy) -> None:
        """Solves two successive `leg_batch.TASK`s of a ship.

        The legs have only joint gradients. These are shared out so that `chain_gradients` gives those of the
        mass after both, and two rows that add up to those of the thrust ratio.
        """
        one, two = both = tasks[first : first + 2]
        mass_kg = float(one["added_mass_kg"] + (tasks["final_mass_kg"][first - 1] if one["follows"] else 0.0))
        pair = self.solve(np.append(both["depart_mjd"], two["arrive_mjd"]), mass_kg, accuracy)
        both["status"], both["start_mass_kg"], both["final_mass_kg"] = pair.status, mass_kg, mass_kg
        if pair.status == OK:
            one["final_mass_kg"] = two["start_mass_kg"] = pair.flyby_mass_kg
            two["final_mass_kg"] = pair.final_mass_kg
        for name in ("thrust_ratio", "peak_primer"):
            both[name][self._near], both[name][self._far] = 0.0, getattr(pair, name)
        for name in ("delta_v_gradients", "thrust_ratio_gradients"):
            by_start, by_flyby, by_end, by_mass = getattr(pair, name)
            both[name] = (by_start, 0.0, by_mass), (by_flyby, by_end, 0.0)

    def join_thrust_ratio_gradients(self, rows: Floats) -> None:
        """Moves the two tasks' rows from `chain_gradients` to the one that holds the thrust ratio."""
        rows[self._far] += rows[self._near]
        rows[self._near] = 0.0

    def _guess(self, epochs_mjd: Floats, mass_kg: float) -> int:
        """The cheapest way between the two planets at any excess speed, no turn, and the usual cold leg."""
        near, far = self._works[self._near], self._works[self._far]
        near_ends, far_ends = (
            (self._orbits[leg], self._orbits[leg + 1], epochs_mjd[leg], epochs_mjd[leg + 1])
            for leg in (self._near, self._far)
        )
        craft = self._craft._replace(
            departure_excess_speed=self._craft.departure_excess_speed or _ANY_EXCESS_SPEED,
            arrival_excess_speed=self._craft.arrival_excess_speed or _ANY_EXCESS_SPEED,
        )
        near["warm"] = False
        leg = optimal_leg(near, *near_ends, mass_kg, craft, _GUESS_ACCURACY)
        near["warm"] = far["warm"] = False
        near["multiplier"] = 0.0
        start_cold(far, *far_ends, self._craft)
        launch, capture = near["controls"].T[near["segments"] :][:2]
        self._passage["variables"] = np.column_stack([-capture if self._outbound else launch, np.zeros(3)])
        return leg.status


def _failed(status: int) -> Pair:
    nothing = (0.0, 0.0, 0.0, 0.0)
    return Pair(status, 0.0, 0.0, nothing, np.inf, nothing, np.inf)
