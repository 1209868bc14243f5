"""What a run.h5 tells of how its run went, read at one moment."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from ...mission.fleet_search.bound import Bound
from ...mission.problem.catalogue import Catalogue
from ...mission.problem.rules import Rules
from ...mission.problem.ships import Ensemble
from .ensemble_tables import stored_ensembles
from .run_file import reading_store, stored_catalogue, stored_rules

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class RunRecord:
    program_version: str
    config: str
    run_id: str
    seed: int
    ranks: int
    catalogue_sha256: str
    catalogue: Catalogue | None
    rules: Rules
    stage_times_s: dict[str, float]
    fleet: list[Ensemble]
    history: Columns
    pool: Columns
    departures: Columns
    returns: Columns
    bound: Bound | None


def read_record(path: Path) -> RunRecord:
    with reading_store(path) as file:
        names, times_s = file["stages/name"].asstr()[:].tolist(), file["stages/duration_s"][:].tolist()
        return RunRecord(
            program_version=str(file.attrs["program_version"]),
            config=str(file.attrs["config"]),
            run_id=str(file.attrs.get("run_id", "")),
            seed=int(file.attrs["seed"]),
            ranks=int(file.attrs["ranks"]),
            catalogue_sha256=str(file.attrs["catalogue_sha256"]),
            catalogue=stored_catalogue(file),
            rules=stored_rules(file),
            stage_times_s=dict(zip(names, times_s, strict=True)),
            fleet=stored_ensembles(file["fleet"]),
            history=_columns(file["history"], "elapsed_s", "mass_kg"),
            pool=_columns(file["pool/ensembles"], "ships", "mass_kg", "method"),
            departures=_legs(file["databases/departures"]),
            returns=_legs(file["databases/returns"]),
            bound=_bound(file),
        )


def _bound(file: h5py.File) -> Bound | None:
    ships, *kg = (float(file.attrs.get(f"bound_{name}", math.nan)) for name in ("ships", "mean_kg", "gap_kg"))
    return Bound(int(ships), *kg) if math.isfinite(ships + sum(kg)) and ships > 0 else None


def _columns(group: h5py.Group, *names: str) -> Columns:
    return {name: group[name][:] for name in names}


def _legs(group: h5py.Group) -> Columns:
    """A file with no fly-bys and none of the paper's problems may lack their columns."""
    legs = _columns(group, "asteroid", "asteroid_mjd", "start_mass_kg", "final_mass_kg")
    for name in ("flyby_body", "problem"):
        legs[name] = group[name][:] if name in group else 0 * legs["asteroid"]
    return legs
