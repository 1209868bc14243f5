"""Turns a ship into the thrust history of the solution format."""

from collections.abc import Mapping

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.leg.workspace import Accuracy, Workspace
from ...kernels.orbits.ephemeris import orbit_state
from ...kernels.status import OK
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..problem.ships import Ship
from ..problem.trajectory import Event, ThrustArc, Trajectory
from .launch_mass import lightened
from .leg_chain import LegChain
from .legs import FLIGHT_ACCURACY, PLANNING_ACCURACY, in_file_units, thrust_history_n

_TICKS_PER_DAY = 2**26  # in binary fractions of a day, a step of one day is exact
_ORE_MARGIN_KG = 1e-6  # the verifiers allow no rounding
_MIN_ORE_KG = 0.01  # a visit that took nothing would not read as a collection
_NEGLIGIBLE_THROTTLE = 2e-3
_SPARE_RANGE_KG = (1e-4, 1e-2)  # what a ship that forgoes ore ends with
_FIRST_SAVING = 0.6  # a guess of the propellant saved by a kg of ore left behind
_FLIGHTS = 12
_LIGHT_SPARE_KG = 0.1


def fly_ship(
    ship: Ship, deployed_mjd: Mapping[int, float], catalogue: Catalogue, rules: Rules
) -> Trajectory | None:
    """A ship short of propellant leaves behind as much of its earliest ore as it must.

    None if it is no simple round trip, if it breaks the window or the mining time, if a leg cannot be flown,
    or if the propellant would not last even with no ore. One that is too heavy for a leg launches lighter.
    """
    if not ship.is_round_trip:
        return None
    if trajectory := _fly(ship, deployed_mjd, catalogue, rules):
        return trajectory
    lighter = lightened(ship, deployed_mjd, catalogue, rules, _LIGHT_SPARE_KG)
    return _fly(ship, deployed_mjd, catalogue, lighter) if lighter else None


def _fly(
    ship: Ship, deployed_mjd: Mapping[int, float], catalogue: Catalogue, rules: Rules
) -> Trajectory | None:
    chain = LegChain(ship, deployed_mjd, catalogue, rules)
    epochs_mjd = on_ticks(np.array(ship.epochs_mjd, float))
    too_soon = chain.mining_days(epochs_mjd)[chain.collects] < rules.min_mining_days
    if too_soon.any() or epochs_mjd[0] < rules.start_mjd or epochs_mjd[-1] > rules.end_mjd:
        return None
    chain.restart(epochs_mjd)
    ore_kg = _affordable_ore_kg(chain, epochs_mjd)
    return None if ore_kg is None else _trajectory(chain, epochs_mjd, ore_kg, catalogue)


def on_ticks(epochs_mjd: Floats) -> Floats:
    return np.round(epochs_mjd * _TICKS_PER_DAY) / _TICKS_PER_DAY


def _affordable_ore_kg(chain: LegChain, epochs_mjd: Floats) -> Floats | None:
    """The ore of each event, by the secant method on the amount forgone. Leaves that flight solved."""
    full_kg = chain.ore_kg(epochs_mjd) - _ORE_MARGIN_KG * chain.collects
    optional_kg = np.maximum(full_kg - _MIN_ORE_KG, 0)
    earlier_kg = np.cumsum(optional_kg) - optional_kg
    min_kg, max_kg = _SPARE_RANGE_KG
    forgone_kg, step_kg, last_spare_kg, saving = 0.0, 0.0, 0.0, _FIRST_SAVING
    for flight in range(_FLIGHTS):
        ore_kg: Floats = full_kg - np.clip(forgone_kg - earlier_kg, 0, optional_kg)
        chain.load(epochs_mjd, ore_kg)
        if not all(fly_stage(chain, stage) for stage in chain.stages()):
            return None
        spare_kg = chain.spare_kg(ore_kg)
        if spare_kg >= min_kg and (spare_kg <= max_kg or forgone_kg == 0 or flight >= _FLIGHTS // 2):
            return ore_kg
        if step_kg and (spare_kg - last_spare_kg) / step_kg > 0:
            saving = (spare_kg - last_spare_kg) / step_kg
        wanted_kg = forgone_kg + (max_kg / 2 - spare_kg) / saving
        step_kg = float(np.clip(wanted_kg, 0, optional_kg.sum())) - forgone_kg
        if step_kg == 0:
            break
        forgone_kg, last_spare_kg = forgone_kg + step_kg, spare_kg
    return None


def fly_stage(chain: LegChain, stage: Ints) -> bool:
    """Solves the legs as refinement did, then finely, with the segments that barely thrust made to coast."""
    legs, limit_n = chain.legs, chain.rules.thrust_n
    works = [legs.workspaces[leg] for leg in stage]
    for negligible in (_NEGLIGIBLE_THROTTLE, 0.0):
        legs.workspaces["warm"][stage] = False
        _solve_stage(chain, stage, PLANNING_ACCURACY)
        if chain.waits[stage[0]]:
            return True
        for work in works:
            coasts = np.flatnonzero(_thrust_sizes_n(work) < negligible * limit_n)
            work["throttle_limits"][coasts] = work["controls"][:, coasts] = 0.0
        _solve_stage(chain, stage, FLIGHT_ACCURACY)
        if legs.tasks["status"][stage[0]] == OK and all(_thrust_sizes_n(w).max() <= limit_n for w in works):
            return True
    return False


def _solve_stage(chain: LegChain, stage: Ints, accuracy: Accuracy) -> None:
    chain.solve_legs(stage, accuracy)
    if stage[0] == len(chain.waits) - 1:  # a direct return, as in the databases
        chain.legs.sharpen(stage[0], accuracy)


def _thrust_sizes_n(work: Workspace) -> Floats:
    return np.linalg.norm(thrust_history_n(work), axis=1)


def _trajectory(chain: LegChain, epochs_mjd: Floats, ore_kg: Floats, catalogue: Catalogue) -> Trajectory:
    tasks, works, bodies = chain.legs.tasks, chain.legs.workspaces, chain.bodies
    before_kg = [tasks["start_mass_kg"][0], *tasks["final_mass_kg"]]
    after_kg = [*tasks["start_mass_kg"], before_kg[-1] - ore_kg.sum()]
    trajectory: Trajectory = []
    for event, (body, mjd) in enumerate(zip(bodies, epochs_mjd, strict=True)):
        before = np.array(orbit_state(catalogue.orbit_of(body), mjd))
        after = before.copy()
        if event > 0 > body:
            before[3:] = after[3:] = works[event - 1]["nodes"][3:, works[event - 1]["segments"]]
        if body <= 0 and event < len(tasks):
            after[3:] = works[event]["nodes"][3:, 0]
        lines = [
            np.array([mjd, *in_file_units(state), mass_kg])
            for state, mass_kg in ((before, before_kg[event]), (after, after_kg[event]))
        ]
        trajectory.append(Event(body, lines[0], lines[1]))
        if event < len(tasks):
            trajectory += thrust_arcs(mjd, epochs_mjd[event + 1], thrust_history_n(works[event]))
    return trajectory


def thrust_arcs(depart_mjd: float, arrive_mjd: float, thrust_n: Floats) -> list[ThrustArc]:
    """One for each segment that thrusts: a jump inside an arc would make the verifier's cubics ring."""
    edges_mjd = on_ticks(np.linspace(depart_mjd, arrive_mjd, len(thrust_n) + 1))
    arcs = []
    for segment in np.flatnonzero(thrust_n.any(axis=1)):
        begin_mjd, end_mjd = edges_mjd[segment : segment + 2]
        days_mjd = np.append(np.arange(begin_mjd, end_mjd), end_mjd)
        arcs.append(ThrustArc(days_mjd, np.tile(thrust_n[segment], (len(days_mjd), 1))))
    return arcs
