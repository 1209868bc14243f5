"""The cooperating search's state, as a group of a checkpoint. Arrays are not compressed, for speed."""

import sys
from typing import Any

import h5py
import numpy as np

from ...kernels.fleet_search.assignment import Assignment
from ...kernels.fleet_search.route import ROUTE_END, STOP
from ...mission.fleet_search.bound import Bound
from ...mission.fleet_search.calibration import Evidence
from ...mission.fleet_search.cooling import Cooling
from ...mission.fleet_search.parameters import Parameters
from ...mission.fleet_search.relaxation import Relaxed
from ...mission.fleet_search.route_model import ReferenceShip
from ...mission.fleet_search.routing import Routing
from ...mission.fleet_search.schedule import History
from ...mission.fleet_search.scored_fleet import ScoredFleet
from ...mission.fleet_search.state import SearchState
from ...mission.problem.rules import Rules

# The names in the file, which never change. Each is also the field's: to rename one, map it here.
_RELAXED = ("rows", "unknowns", "ships", "levels")
_REFERENCE = (
    "mass_kg",
    "later_visits",
    "later_burn",
    "price",
    "cargo_kg",
    "deploy_day",
    "launch_kg",
    "visit_price_kg",
    "burn_scales",
)
_FLIGHTS = ("flights", "planned_kg", "flown_kg", "surprise", "surprise_square")  # not in version 2
_SCHEDULE = ("total_s", "cooling_s", "reheats", "flight_s", "gave_up", *_FLIGHTS)
_EVIDENCE = ("ships", "error_kg", "square_kg2", "burns")
_COOLING = (
    "ships",
    "first_progress",
    "progress",
    "end_s",
    "depth",
    "island_size",
    "penalty_kg",
    "is_bounded",
)
_SCORED = ("ships", "mass_kg", "value_kg")
_BOUND = ("ships", "mean_kg", "gap_kg")
_ROUTING = ("ranking", "active_count")
_ASSIGNMENT = ("routes", "ends", "visitors", "multipliers_kg", "traffic", "deploy_day")
# Each is a group of columns. Version 2 has a dataset of records, whose fields are read in the same way.
_TABLES = {
    "routes": (
        STOP,
        "asteroid tick day hop_ticks impulsive full visits value_kg burn cost_kg mass_kg load_kg",
    ),
    "ends": (ROUTE_END, "visits asteroid day mass_kg cargo_kg"),
}


def write_search_state(group: h5py.Group, state: SearchState) -> None:
    parts: dict[str, tuple[Any, tuple[str, ...]]] = {
        "relaxed": (state.relaxed, _RELAXED),
        "usual": (state.relaxed.reference, _REFERENCE),
        "schedule": (state.history, _SCHEDULE),
        "evidence": (state.evidence, _EVIDENCE),
        "cooling": (state.cooling, _COOLING),
        "best": (state.history.best, _SCORED),
        "finished": (state.finished, _SCORED),
        "bound": (state.bound, _BOUND),
    }
    group.attrs["last_spare_kg"] = state.last_spare_kg
    for name, (source, names) in parts.items():
        if source is not None:
            _write(part := group.create_group(name), source, names)
        if isinstance(source, Cooling | ScoredFleet):
            _write(part, source.routing, _ROUTING)
            _write(part, source.routing.assignment, _ASSIGNMENT)


def read_search_state(group: h5py.Group, rules: Rules) -> SearchState:
    if "relaxed" not in group:
        return _from_version_1(group, rules)

    def with_routing(name: str, kind: Any, names: tuple[str, ...]) -> Any:
        if name not in group:
            return None
        routing = Routing(Assignment(**_read(group[name], _ASSIGNMENT)), **_read(group[name], _ROUTING))
        return kind(routing, **_read(group[name], names))

    return SearchState(
        Relaxed(
            reference=ReferenceShip(**_read(group["usual"], _REFERENCE)), **_read(group["relaxed"], _RELAXED)
        ),
        History(with_routing("best", ScoredFleet, _SCORED), **_read(group["schedule"], _SCHEDULE)),
        Evidence(**_read(group["evidence"], _EVIDENCE)),
        with_routing("cooling", Cooling, _COOLING),
        with_routing("finished", ScoredFleet, _SCORED),
        Bound(**_read(group["bound"], _BOUND)) if "bound" in group else None,
        float(group.attrs["last_spare_kg"]),
    )


def _from_version_1(group: h5py.Group, rules: Rules) -> SearchState:
    """Keeps its choice of asteroids. Its routes lie on other graphs; those flown are in the pool."""
    return SearchState(Relaxed.untouched(group["rows"][:], rules, Parameters()))


def _write(group: h5py.Group, source: object, names: tuple[str, ...]) -> None:
    for name in names:
        value = getattr(source, name)
        if name in _TABLES:
            group.create_group(name).update({column: value[column] for column in _TABLES[name][1].split()})
        else:
            (group if isinstance(value, np.ndarray) else group.attrs)[name] = value


def _read(group: h5py.Group, names: tuple[str, ...]) -> dict[str, Any]:
    scalars = dict.fromkeys(_FLIGHTS, 0) | {
        name: np.asarray(each).item() for name, each in group.attrs.items()
    }
    if "pace" in scalars:  # a cooling of version 2, which goes on with the largest islands
        scalars.update(depth=scalars["pace"], island_size=sys.maxsize)
    return {name: _array(group, name) if name in group else scalars[name] for name in names}


def _array(group: h5py.Group, name: str) -> Any:
    if name not in _TABLES:
        return group[name][...]
    fields, columns = _TABLES[name]
    table = np.zeros(group[name]["asteroid"].shape, fields)
    for column in columns.split():
        table[column] = group[name][column][...]
    return table
