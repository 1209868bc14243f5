"""run.h5: a run's settings, catalogue, history, databases, pool and fleet. See docs/hdf5.md."""

import json
import time
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from functools import cached_property
from io import BytesIO
from pathlib import Path

import h5py
import numpy as np
import tomli_w

from ...mission.databases.tables import Databases, join_databases
from ...mission.fleet_search.bound import Bound
from ...mission.fleet_search.parameters import Parameters
from ...mission.problem.catalogue import Catalogue
from ...mission.problem.rules import Rules
from ...mission.problem.ships import Ensemble
from ...mission.selection.fleet import Fleet, Selection
from ..inputs.config import Config, format_config
from ..names import STORE_NAME
from .database_file import write_legs
from .ensemble_tables import stored_ensembles, write_ensembles
from .opener import ContentError, Format, in_memory, reading, writing
from .table import texts, write_table

RUN = Format("a run", version=1)

_ELEMENTS = ("epoch_mjd", "a_au", "e", "i_deg", "node_deg", "perihelion_deg", "mean_anomaly_deg")


Publication = tuple[float, int, float, float]  # elapsed s, ships, mass kg and score


@dataclass(frozen=True)
class RunNotes:
    """What a run reports beside its ships."""

    stage_times_s: Mapping[str, float] = field(default_factory=dict)
    history: Sequence[Publication] = ()
    selection: Selection | None = None  # the last one from the whole pool
    bound: Bound | None = None
    parameters: Parameters = field(default_factory=Parameters)

    def attributes(self) -> dict[str, object]:
        selection, bound = self.selection, self.bound
        attributes: dict[str, object] = {
            "selection_optimal": int(selection.optimal) if selection else 0,
            "selection_gap": selection.gap if selection else np.inf,
            "fleet_search_parameters": json.dumps(asdict(self.parameters)),
        }
        if bound:
            attributes.update(bound_ships=bound.ships, bound_mean_kg=bound.mean_kg, bound_gap_kg=bound.gap_kg)
        return attributes


class Store:
    """Writes the file whole: a reader never sees half of it, or holds us up."""

    def __init__(
        self,
        path: Path,
        config: Config,
        catalogue: Catalogue,
        ranks: int,
        rules: Rules | None = None,
        run_id: str = "",
    ) -> None:
        self._path, self._catalogue, self.run_id = path, catalogue, run_id
        self._attributes = {
            "config": format_config(config),
            "rules": tomli_w.dumps(asdict(rules or Rules())),
            "catalogue_sha256": catalogue.fingerprint,
            "catalogue_asteroids": len(catalogue),
            "catalogue_synthetic": int(catalogue.synthetic),
            "seed": config.run.seed,
            "ranks": ranks,
            "run_id": run_id,
        }
        self._written_s = self._writing_took_s = 0.0
        self._image = b""  # made when first needed, since only one rank writes

    def set_databases(self, databases: Databases) -> None:
        """They are large and fixed, so they are compressed once, into the image that writes start from."""
        image = BytesIO(self._catalogue_image)
        with in_memory(image) as file:
            write_legs(file, databases, self._catalogue)
        self._image = image.getvalue()

    def is_cheap_to_write(self, share: float) -> bool:
        """Whether one more write keeps writing within this share of the time."""
        return self._writing_took_s <= share * (time.monotonic() - self._written_s)

    def write(self, pool: Iterable[Ensemble], fleet: Fleet, notes: RunNotes | None = None) -> None:
        notes = notes or RunNotes()
        if not self._image:
            self.set_databases(join_databases([]))
        start_s = time.monotonic()
        with writing(self._path, RUN, self._image) as file:
            file.attrs.update(self._attributes | notes.attributes())
            _write_timings(file, notes)
            write_ensembles(file.create_group("pool"), list(pool))
            write_ensembles(file.create_group("fleet"), list(fleet.ensembles))
        self._written_s = time.monotonic()
        self._writing_took_s = self._written_s - start_s

    @cached_property
    def _catalogue_image(self) -> bytes:
        image, catalogue = BytesIO(), self._catalogue
        elements = dict(zip(_ELEMENTS, catalogue.elements.T, strict=True))
        with in_memory(image) as file:
            group = file.create_group("catalogue")
            write_table(group, asteroid=catalogue.ids, bonus=catalogue.bonus, **elements)
            write_table(
                group, name=np.zeros(len(catalogue), "S1") if catalogue.names is None else catalogue.names
            )
            if catalogue.left_out:
                group.attrs["left_out"] = catalogue.left_out
        return image.getvalue()


def _write_timings(file: h5py.File, notes: RunNotes) -> None:
    times_s = notes.stage_times_s
    write_table(file.create_group("stages"), name=texts(times_s), duration_s=list(times_s.values()))
    elapsed_s, ships, mass_kg, score = np.array(notes.history, float).reshape(-1, 4).T
    group = file.create_group("history")
    write_table(group, elapsed_s=elapsed_s, ships=ships.astype(np.int64), mass_kg=mass_kg, score=score)


@contextmanager
def reading_store(path: Path | str) -> Iterator[h5py.File]:
    with reading(path, RUN) as file:
        if "fleet" not in file:  # our other files have the same format version
            raise ContentError(f"an HDF5 file, but not a run's {STORE_NAME}")
        yield file


def read_ensembles(path: Path | str, group: str = "pool") -> list[Ensemble]:
    """The ensembles of a run's "pool", or of its "fleet"."""
    with reading_store(path) as file:
        return stored_ensembles(file[group])


def stored_catalogue(file: h5py.File) -> Catalogue | None:
    """With its bonus table. None for a file that has only its hash."""
    if "catalogue" not in file:
        return None
    table, synthetic = file["catalogue"], bool(file.attrs["catalogue_synthetic"])
    elements = np.column_stack([table[name][:] for name in _ELEMENTS])
    names, left_out = table["name"][:] if "name" in table else None, str(table.attrs.get("left_out", ""))
    if names is not None and not (names != b"").any():
        names = None
    catalogue = Catalogue(table["asteroid"][:], elements, table["bonus"][:], synthetic, names, left_out)
    if catalogue.fingerprint != file.attrs["catalogue_sha256"]:
        raise ContentError("damaged: its catalogue does not have the hash that it states")
    return catalogue


def stored_rules(file: h5py.File) -> Rules:
    """A file with no rules was written under those of GTOC12."""
    return Rules(**tomllib.loads(file.attrs.get("rules", "")))
