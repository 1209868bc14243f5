"""What the folder of a resumed run holds: its checkpoint, and the run.h5 that must belong to it."""

from dataclasses import replace
from pathlib import Path

from ...io.hdf5.checkpoint import Checkpoint, read_checkpoint, shortlisted
from ...io.hdf5.run_file import read_ensembles
from ...io.hdf5.run_record import RunRecord, read_record
from ...io.names import CHECKPOINT_NAME, PARTS_NAME, STORE_NAME
from ...mission.errors import InputError
from ...mission.selection.fleet import Fleet
from .databases import saved_parts


def read_saved(folder: Path) -> tuple[Checkpoint, RunRecord | None]:
    """There is no record if the first job was killed before it wrote run.h5."""
    saved, store = read_checkpoint(folder / CHECKPOINT_NAME), folder / STORE_NAME
    advice = "put this run's own back, or start again in another folder"
    if not store.exists():
        if has_databases(saved):
            raise InputError(f"{store}: is missing, and it holds the run's catalogue and databases; {advice}")
        return saved, None
    record = read_record(store)
    if record.catalogue and (what := saved.difference_from(shortlisted(record.catalogue, saved.shortlist))):
        difference = f"another {what}"
    elif record.rules != saved.config.rules:
        difference = "other rules"
    elif saved.run_id and record.run_id and saved.run_id != record.run_id:
        difference = "another seed or list of asteroids"
    else:
        return _with_any_later_fleet(saved, record, store), record
    raise InputError(f"{store}: is from another run than {CHECKPOINT_NAME}, with {difference}; {advice}")


def why_databases_are_lost(folder: Path, saved: Checkpoint, record: RunRecord | None) -> str:
    """Empty if those that the checkpoint counts on are there."""
    if not has_databases(saved):
        is_whole = len(saved_parts(folder, count := saved.counters["database_parts"])) == count
        return "" if is_whole else f"{folder / PARTS_NAME}: a part is missing or damaged"
    legs = len(record.departures["asteroid"]) + len(record.returns["asteroid"]) if record else 0
    is_same = saved.counters.get("database_legs", 0) in (0, legs)
    return "" if is_same else f"{folder / STORE_NAME}: has other databases than {CHECKPOINT_NAME} counts on"


def has_databases(saved: Checkpoint) -> bool:
    return "databases" in saved.counters.get("finished_stages", "").split()


def _with_any_later_fleet(saved: Checkpoint, record: RunRecord, store: Path) -> Checkpoint:
    """The checkpoint may be an older one, from a backup."""
    if (fleet := Fleet(tuple(record.fleet))).score <= saved.published.score:
        return saved
    saved.pool.add(read_ensembles(store))
    return replace(saved, published=fleet)
