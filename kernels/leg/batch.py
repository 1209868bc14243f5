"""Many exact legs in one call: unrelated ones, or those of one ship in their order."""

from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..jit import kernel
from ..orbits.ephemeris import ORBIT_COLUMNS
from ..status import OK
from .solver import optimal_leg
from .workspace import WORKSPACE, Accuracy, Craft, blank_record, copy_solution

#: One leg to solve, and its result. The results are those of `workspace.Leg`.
TASK = np.dtype(
    [
        ("origin_orbit", float, ORBIT_COLUMNS),
        ("target_orbit", float, ORBIT_COLUMNS),
        ("depart_mjd", float),
        ("arrive_mjd", float),
        ("departure_excess_speed", float),
        ("arrival_excess_speed", float),
        ("added_mass_kg", float),
        ("follows", np.int64),  # whether the mass is added to what the task before it ends with
        ("status", np.int64),
        ("start_mass_kg", float),
        ("final_mass_kg", float),
        ("delta_v_gradients", float, 3),
        ("thrust_ratio", float),
        ("thrust_ratio_gradients", float, 3),
        ("peak_primer", float),
    ],
    align=True,
)


@kernel
def solve_tasks(
    tasks: Any, workspaces: Any, chosen: Ints, thrust: float, exhaust_speed: float, accuracy: Accuracy
) -> None:
    """Solves the chosen tasks, each with the SOLUTION of the same index; a failed warm start is retried cold.

    A solution of no segments is a wait. A leg that fails passes its start mass on to the next.
    """
    work = blank_record(WORKSPACE)  # one for all, which stays in the processor's cache
    for index in chosen:
        task, solution = tasks[index], workspaces[index]
        mass_kg = task.added_mass_kg + (tasks[index - 1].final_mass_kg if task.follows else 0.0)
        task.start_mass_kg = task.final_mass_kg = mass_kg
        if solution.segments == 0:
            continue
        craft = Craft(thrust, exhaust_speed, task.departure_excess_speed, task.arrival_excess_speed)
        origin, target = task.origin_orbit[:], task.target_orbit[:]
        copy_solution(solution, work)
        for _ in range(1 + work.warm):
            leg = optimal_leg(
                work, origin, target, task.depart_mjd, task.arrive_mjd, mass_kg, craft, accuracy
            )
            task.status, task.thrust_ratio, task.peak_primer = leg.status, leg.thrust_ratio, leg.peak_primer
            for variable in range(3):
                task.delta_v_gradients[variable] = leg.delta_v_gradients[variable]
                task.thrust_ratio_gradients[variable] = leg.thrust_ratio_gradients[variable]
            if leg.status == OK:
                task.final_mass_kg = leg.final_mass_kg
                break
        copy_solution(work, solution)


@kernel
def chain_gradients(tasks: Any, added_mass_gradients: Floats, exhaust_speed: float) -> Floats:
    """For one ship's solved tasks, the gradients over its epochs: of each thrust ratio, then the final mass.

    Leg k runs from epoch k to epoch k + 1, and ends with m exp(−Δv / exhaust speed).
    """
    legs = len(tasks)
    gradients = np.zeros((legs + 1, legs + 1))
    mass_gradients = gradients[legs]
    for k in range(legs):
        task = tasks[k]
        loss = task.final_mass_kg / exhaust_speed
        kept = task.final_mass_kg / task.start_mass_kg - loss * task.delta_v_gradients[2]
        for epoch in range(legs + 1):
            mass_gradients[epoch] += added_mass_gradients[k, epoch]
            gradients[k, epoch] = task.thrust_ratio_gradients[2] * mass_gradients[epoch]
            mass_gradients[epoch] *= kept
        for end in range(2):
            gradients[k, k + end] += task.thrust_ratio_gradients[end]
            mass_gradients[k + end] -= loss * task.delta_v_gradients[end]
    return gradients
