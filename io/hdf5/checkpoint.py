"""checkpoint.h5: what a run needs to go on, on any number of ranks. See docs/restarts.md."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ...kernels.arrays import Ints
from ...mission.fleet_search.state import SearchState
from ...mission.problem.catalogue import Catalogue
from ...mission.problem.ships import Ensemble
from ...mission.selection.fleet import Fleet
from ...mission.selection.pool import Pool, Revisions
from ..inputs.config import Config, format_config, parse_config
from .ensemble_tables import stored_ensembles, write_ensembles
from .opener import Format, in_memory, reading, writing
from .run_file import Publication
from .search_state import read_search_state, write_search_state

CHECKPOINT = Format("a checkpoint", version=3, marks={"kind": "checkpoint"})

_IDENTITY = {"catalogue_sha256": "catalogue or list of asteroids", "bonus_sha256": "bonus table"}
# The names in the file, which never change. Each is also a field of a part of the run that keeps it.
_COUNTERS = (
    "finished_stages",
    "stage",
    "stage_start_s",
    "stage_budget_s",
    "steps",
    "slowest_publication_s",
    "next_publication_s",
    "database_parts",
    "screened_chunks",
    "solved_chunks",
    "solving_end_s",
    "database_legs",  # from version 3 on
)


class Shortlist(NamedTuple):
    """The asteroids that a run's lists, or its limit on their number, have left of a catalogue."""

    ids: Ints
    is_ranked: bool  # whether they come in the order of their promise


def shortlisted(whole: Catalogue, shortlist: Shortlist | None) -> Catalogue:
    return whole.part(np.isin(whole.ids, shortlist.ids)) if shortlist else whole


@dataclass
class Checkpoint:
    config: Config
    pool: Pool
    elapsed_s: float = 0.0
    counters: Mapping[str, Any] = field(default_factory=dict)  # how far the run and its stages have come
    selected: Fleet = field(default_factory=Fleet)
    published: Fleet = field(default_factory=Fleet)
    stage_times_s: dict[str, float] = field(default_factory=dict)
    history: list[Publication] = field(default_factory=list)
    search_state: SearchState | None = None
    run_id: str = ""  # as in run.h5; from version 3 on
    # As they were read. The writer has its own.
    shortlist: Shortlist | None = None
    identity: Mapping[str, str] = field(default_factory=dict)

    def difference_from(self, catalogue: Catalogue) -> str | None:
        """What this catalogue does not share with the one that the run searches."""
        own = _identity(catalogue)
        return next((what for name, what in _IDENTITY.items() if self.identity[name] != own[name]), None)


class CheckpointWriter:
    def __init__(self, path: Path, catalogue: Catalogue, shortlist: Shortlist | None = None) -> None:
        self._path, self._identity, self._shortlist = path, _identity(catalogue), shortlist
        self._pool_image, self._pool_changes = b"", -1

    def write(self, checkpoint: Checkpoint) -> None:
        if checkpoint.pool.changes != self._pool_changes:  # the pool is slow to encode, and seldom changes
            self._pool_image, self._pool_changes = _pool_image(checkpoint.pool), checkpoint.pool.changes
        with writing(self._path, CHECKPOINT, self._pool_image) as file:
            file.attrs.update(
                self._identity, config=format_config(checkpoint.config), run_id=checkpoint.run_id
            )
            file.attrs.update({name: checkpoint.counters.get(name, 0) for name in _COUNTERS})
            file.attrs["elapsed_s"] = checkpoint.elapsed_s
            file.create_group("stage_times_s", track_order=True).attrs.update(checkpoint.stage_times_s)
            file["history"] = np.array(checkpoint.history, float).reshape(-1, 4)
            for name, fleet in (("selected", checkpoint.selected), ("published", checkpoint.published)):
                write_ensembles(file.create_group(name), list(fleet.ensembles))
            if self._shortlist:
                file["listed_asteroids"] = self._shortlist.ids
                file["listed_asteroids"].attrs["is_ranked"] = self._shortlist.is_ranked
            if checkpoint.search_state:
                write_search_state(file.create_group("cooperate"), checkpoint.search_state)


def read_checkpoint(path: Path) -> Checkpoint:
    with reading(path, CHECKPOINT) as file:
        config, listed = parse_config(file.attrs["config"], path), file.get("listed_asteroids")
        return Checkpoint(
            config,
            Pool(config.pool, stored_ensembles(file["pool"]), _revisions(file)),
            float(file.attrs["elapsed_s"]),
            counters={name: np.asarray(file.attrs[name]).item() for name in _COUNTERS if name in file.attrs},
            selected=Fleet(tuple(stored_ensembles(file["selected"]))),
            published=Fleet(tuple(stored_ensembles(file["published"]))),
            stage_times_s={name: float(time_s) for name, time_s in file["stage_times_s"].attrs.items()},
            history=[
                (time_s, int(ships), kg, score) for time_s, ships, kg, score in file["history"][:].tolist()
            ],
            search_state=read_search_state(file["cooperate"], config.rules) if "cooperate" in file else None,
            run_id=file.attrs.get("run_id", ""),
            shortlist=listed and Shortlist(listed[:], bool(listed.attrs.get("is_ranked"))),
            identity={name: file.attrs[name] for name in _IDENTITY},
        )


def new_run_id(catalogue: Catalogue, config: Config) -> str:
    """Runs that began on one problem with one seed can stand in for each other."""
    origin = _identity(catalogue), config.rules, config.run.seed
    return hashlib.sha256(repr(origin).encode()).hexdigest()[:16]


def _identity(catalogue: Catalogue) -> dict[str, str]:
    bonus_sha256 = hashlib.sha256(catalogue.bonus.astype("<f8").tobytes()).hexdigest()
    return {"catalogue_sha256": catalogue.fingerprint, "bonus_sha256": bonus_sha256}


def _pool_image(pool: Pool) -> bytes:
    image, revisions = BytesIO(), pool.revisions
    with in_memory(image) as file:
        write_ensembles(file.create_group("pool"), list(pool))
        write_ensembles(file.create_group("flown"), [each for each in revisions.values() if each])
        banned = [Ensemble(ships, 0.0, 0.0, "") for ships, each in revisions.items() if each is None]
        write_ensembles(file.create_group("banned"), banned)
    return image.getvalue()


def _revisions(file: h5py.File) -> Revisions:
    flown = {each.ships: each for each in stored_ensembles(file["flown"])}
    return {**flown, **dict.fromkeys(each.ships for each in stored_ensembles(file["banned"]))}
