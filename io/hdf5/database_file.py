"""The departure and return databases in HDF5: in a file of their own, or in a run's."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Flags, Ints
from ...mission.databases.build import DatabaseTables
from ...mission.databases.goals import FAILURE_FIELDS
from ...mission.databases.screen import DatabaseSettings
from ...mission.databases.tables import LEG_FIELDS, Databases, EarthLegs, Legs
from ...mission.errors import InputError
from ...mission.problem.bodies import MARS, VENUS
from ...mission.problem.catalogue import Catalogue
from ...mission.problem.rules import Rules
from .opener import ContentError, Format, reading, writing
from .table import write_table

DATABASES = Format("databases", version=1, marks={"content": "orefleet databases"})

# A column in the file, which never changes, and the field that it holds. IDs stand in for catalogue rows.
_ASTEROID_COLUMN = {"asteroid": "row"}
_LEG_COLUMNS = {
    **_ASTEROID_COLUMN,
    "earth_mjd": "earth_mjd",
    "asteroid_mjd": "asteroid_mjd",
    "start_mass_kg": "start_mass_kg",
    "final_mass_kg": "final_mass_kg",
    "flyby_body": "flyby_body",
    "flyby_mjd": "flyby_mjd",
    "problem": "problem",
}
_FAILURE_COLUMNS = {
    **_ASTEROID_COLUMN,
    "problem": "problem",
    "limit": "limit",
    "flyby_body": "flyby_body",
    "cause": "cause",
}
_COVERED_FIELDS = np.dtype([("row", np.int64)])
_COLUMNS = {LEG_FIELDS: _LEG_COLUMNS, FAILURE_FIELDS: _FAILURE_COLUMNS, _COVERED_FIELDS: _ASTEROID_COLUMN}

_MAX_ROWS_PER_ASTEROID = 2000  # of a table; no config comes near it
_RULES_OF_A_LEG = (
    "start_mjd",
    "end_mjd",
    "thrust_n",
    "isp_s",
    "launch_mass_kg",
    "dry_mass_kg",
    "max_excess_speed_kms",
    "min_sun_distance_au",
)

Header = Mapping[str, object]

# What must match for a file to be of any use, in the order of checking; and then for a job to go on with it.
_FOR_USE = {
    "format_version": f"is not in format version {DATABASES.version}",
    "catalogue_sha256": "was made from another catalogue",
    "catalogue_asteroids": "was made from another catalogue",
    "rules": "was made under other mission rules",
}
_FOR_RESUMING = {
    "settings": "was begun with other [databases] settings",
    "asteroids_sha256": "was begun for other asteroids",
}


def job_header(rows: Ints, catalogue: Catalogue, rules: Rules, settings: DatabaseSettings) -> Header:
    """What the tables of these rows follow from."""
    chosen = Catalogue(catalogue.ids[rows], catalogue.elements[rows], catalogue.bonus[rows])
    return {
        **_mission_header(catalogue, rules),
        "catalogue_synthetic": int(catalogue.synthetic),
        "settings": json.dumps(asdict(settings)),
        "asteroids_sha256": chosen.fingerprint,
    }


def check_header(path: Path, found: Header, wanted: Header) -> None:
    for key, cause in (_FOR_USE | _FOR_RESUMING).items():
        if key in wanted and str(found.get(key)) != str(wanted[key]):
            raise InputError(f"{path}: {cause}")


def write_legs(file: h5py.File, databases: Databases, catalogue: Catalogue) -> None:
    """Into a run's file."""
    _write_rows(file.create_group("databases/departures"), databases.departures.legs, catalogue)
    _write_rows(file.create_group("databases/returns"), databases.returns.legs, catalogue)


def read_legs(file: h5py.File, catalogue: Catalogue) -> Databases:
    """From a run's file. The catalogue must hold all its asteroids."""

    def read(name: str) -> Legs:
        legs = _read_columns(file[f"databases/{name}"], LEG_FIELDS, _MAX_ROWS_PER_ASTEROID * len(catalogue))
        legs["row"] = np.searchsorted(catalogue.ids, legs["row"])
        return legs

    return Databases(EarthLegs(read("departures"), outbound=True), EarthLegs(read("returns"), outbound=False))


def write_database_file(
    path: Path, header: Header, rows: Ints, tables: DatabaseTables, catalogue: Catalogue
) -> None:
    with writing(path, DATABASES) as file:
        file.attrs.update(header)
        write_table(file.create_group("asteroids"), asteroid=catalogue.ids[rows])
        _write_rows(file.create_group("databases/departures"), tables.departures, catalogue)
        _write_rows(file.create_group("databases/returns"), tables.returns, catalogue)
        _write_rows(file.create_group("failures"), tables.failures, catalogue)


def read_database_file(
    path: Path, catalogue: Catalogue, rules: Rules, header: Header | None = None
) -> tuple[Ints, DatabaseTables]:
    """The catalogue rows that the file covers, and its tables. With a header, it must be of that very job."""
    with reading(path, DATABASES) as file:
        check_header(path, file.attrs, header or _mission_header(catalogue, rules))
        return _read_tables(file, catalogue, rules, drop_unlisted=False)


def read_part_of_database_file(path: Path, part: Catalogue, rules: Rules) -> tuple[Ints, DatabaseTables]:
    """Only these asteroids, of a file that `read_database_file` has accepted for their whole catalogue."""
    with reading(path, DATABASES) as file:
        if len(part) >= file.attrs.get("catalogue_asteroids", 0):
            check_header(path, file.attrs, _mission_header(part, rules))
        return _read_tables(file, part, rules, drop_unlisted=True)


def _read_tables(
    file: h5py.File, catalogue: Catalogue, rules: Rules, drop_unlisted: bool
) -> tuple[Ints, DatabaseTables]:
    max_rows = _MAX_ROWS_PER_ASTEROID * int(file.attrs["catalogue_asteroids"])

    def read(name: str, fields: np.dtype[Any]) -> NDArray[np.void]:
        table = _read_columns(file[name], fields, max_rows)
        if fields is LEG_FIELDS:
            _check_legs(file[name], table, name.endswith("departures"), rules)
        rows = np.minimum(np.searchsorted(catalogue.ids, table["row"]), len(catalogue) - 1)
        known = catalogue.ids[rows] == table["row"]
        if not drop_unlisted:
            _require(file[name], known, "its asteroid is not in the catalogue")
        table["row"] = rows
        return table if known.all() else table[known]

    out, home = (read(f"databases/{name}", LEG_FIELDS) for name in ("departures", "returns"))
    covered = read("asteroids", _COVERED_FIELDS)
    return covered["row"], DatabaseTables(out, home, read("failures", FAILURE_FIELDS))


def _mission_header(catalogue: Catalogue, rules: Rules) -> Header:
    return {
        **DATABASES.attributes,
        "catalogue_sha256": catalogue.fingerprint,
        "catalogue_asteroids": len(catalogue),
        "rules": json.dumps({name: float(getattr(rules, name)) for name in _RULES_OF_A_LEG}),
    }


class _BadTableError(ContentError):
    def __init__(self, group: h5py.Group, cause: str) -> None:
        super().__init__(f"table {group.name.lstrip('/')}: {cause}")


def _write_rows(group: h5py.Group, table: NDArray[np.void], catalogue: Catalogue) -> None:
    columns = {stored: table[name] for stored, name in _COLUMNS[table.dtype].items()}
    write_table(group, **columns | {"asteroid": catalogue.ids[table["row"]]})


def _read_columns(group: h5py.Group, fields: np.dtype[Any], max_rows: int) -> NDArray[np.void]:
    """With IDs in place of catalogue rows."""
    count = len(group["asteroid"])
    if count > max_rows:
        raise _BadTableError(group, f"has more than {_MAX_ROWS_PER_ASTEROID:,} rows for each asteroid")
    table = np.empty(count, fields)
    for stored, name in _COLUMNS[fields].items():
        column = group[stored]
        if not isinstance(column, h5py.Dataset) or column.shape != (count,):
            raise _BadTableError(group, "its columns differ in length")
        table[name] = column[:]
    return table


def _check_legs(group: h5py.Group, legs: Legs, outbound: bool, rules: Rules) -> None:
    start_kg, final_kg = legs["start_mass_kg"], legs["final_mass_kg"]
    possible = (final_kg > 0) & (final_kg <= start_kg) & np.isfinite(start_kg)
    _require(group, possible, "its masses are impossible")
    first_mjd, last_mjd = (legs["earth_mjd"], legs["asteroid_mjd"])[:: 1 if outbound else -1]
    within = (rules.start_mjd <= first_mjd) & (first_mjd < last_mjd) & (last_mjd <= rules.end_mjd)
    _require(group, within, "its epochs are out of order, or outside the mission")
    planets, flyby_mjd = legs["flyby_body"], legs["flyby_mjd"]
    on_the_way = np.isin(planets, (MARS, VENUS)) & (first_mjd < flyby_mjd) & (flyby_mjd < last_mjd)
    _require(group, on_the_way | ((planets == 0) & (flyby_mjd == 0)), "its fly-by is impossible")


def _require(group: h5py.Group, sound: Flags, cause: str) -> None:
    if not sound.all():
        raise _BadTableError(group, f"row {np.argmin(sound)}: {cause}")
