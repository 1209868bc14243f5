"""A flown fleet as tables of its visits, legs and ships. Ships count from 1, as in the solution file."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..problem.bodies import EARTH, LAUNCH
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..problem.ships import Ensemble
from ..problem.trajectory import MASS, MJD, Event, Trajectory, events_of
from ..verify.faults import MASS_TOLERANCE_KG
from ..verify.mining import mining_accounts

Table = NDArray[np.void]

VISIT_FIELDS = np.dtype(
    [
        ("ship", np.int64),
        ("body", np.int64),
        ("epoch_mjd", np.float64),
        ("action", "U7"),
        ("partner", np.int64),  # the ship that makes the other visit to this asteroid, or 0
        ("mass_before_kg", np.float64),
        ("mass_after_kg", np.float64),
    ]
)


def visit_table(trajectories: Sequence[Trajectory]) -> Table:
    rows = [
        (ship, event.body, event.before[MJD], _action(event), 0, event.before[MASS], event.after[MASS])
        for ship, trajectory in enumerate(trajectories, 1)
        for event in events_of(trajectory)
    ]
    visits = np.array(rows, VISIT_FIELDS)
    by_asteroid = defaultdict(list)
    for row in np.argsort(visits["epoch_mjd"], kind="stable"):
        if visits["body"][row] > 0:
            by_asteroid[visits["body"][row]].append(row)
    for first, *later in by_asteroid.values():
        visits["action"][first] = "deploy"
        visits["partner"][later] = visits["ship"][first]
        visits["partner"][first] = visits["ship"][later[0]] if later else 0
    return visits


def leg_table(visits: Table, rules: Rules) -> Table:
    """A leg runs from one visit to the ship's next, waiting included."""
    same_ship = visits["ship"][:-1] == visits["ship"][1:]
    start, end = visits[:-1][same_ship], visits[1:][same_ship]
    with np.errstate(all="ignore"):  # an invalid solution may have any mass
        delta_v_kms = rules.engine.exhaust_speed_kms * np.log(start["mass_after_kg"] / end["mass_before_kg"])
    return _table(
        ship=start["ship"],
        leg=np.arange(1, len(start) + 1) - np.searchsorted(start["ship"], start["ship"]),
        origin=start["body"],
        target=end["body"],
        depart_mjd=start["epoch_mjd"],
        arrive_mjd=end["epoch_mjd"],
        start_mass_kg=start["mass_after_kg"],
        final_mass_kg=end["mass_before_kg"],
        delta_v_kms=delta_v_kms,
    )


def ship_table(
    trajectories: Sequence[Trajectory], ensembles: Iterable[Ensemble], catalogue: Catalogue, rules: Rules
) -> Table:
    """A ship that is in none of the ensembles has no method."""
    with np.errstate(all="ignore"):
        accounts = mining_accounts(trajectories, rules)
    bonus = defaultdict(float, zip(catalogue.ids.tolist(), catalogue.bonus.tolist(), strict=True))
    ores_kg = [account.delivered_kg for account in accounts]
    origins = {ship.bodies: (each.method, each.settings) for each in ensembles for ship in each.ships}
    routes = (tuple(event.body for event in events_of(flight)) for flight in trajectories)
    found_by = [origins.get(route, ("", "")) for route in routes]
    return _table(
        ship=np.arange(1, len(accounts) + 1),
        mass_kg=np.array([sum(ore_kg.values()) for ore_kg in ores_kg], float),
        score=np.array([sum(kg * bonus[body] for body, kg in ore_kg.items()) for ore_kg in ores_kg], float),
        miners=np.array([account.miners for account in accounts], np.int64),
        asteroids=np.array([len(ore_kg) for ore_kg in ores_kg], np.int64),
        method=np.array([method for method, _ in found_by], str),
        settings=np.array([settings for _, settings in found_by], str),
    )


def _action(event: Event) -> str:
    """Only the whole fleet tells which rendezvous deploy."""
    if event.body >= LAUNCH:
        return "launch" if event.body == LAUNCH else "collect"
    unloads = event.body == EARTH and event.before[MASS] > event.after[MASS] + MASS_TOLERANCE_KG
    return "unload" if unloads else "fly-by"


def _table(**columns: NDArray[np.generic]) -> Table:
    table = np.empty(len(columns["ship"]), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        table[name] = column
    return table
