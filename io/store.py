"""run.h5: a run's settings, history, databases, pool and fleet, as flat tables. See docs/hdf5.md."""

import time
from collections.abc import Iterable
from importlib.metadata import version
from io import BytesIO
from itertools import chain, islice
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..mission.catalogue import Catalogue
from ..mission.databases import Databases, join_databases
from ..mission.errors import InputError
from ..mission.selection import Fleet, Selection
from ..mission.ships import Ensemble, Ship
from .atomic import replacing
from .config import Config, format_config
from .database_file import write_legs
from .hdf5_table import integers, texts, write_table

FORMAT_VERSION = 1


class Store:
    """Collects what a run reports, and writes it whole: a reader never sees half a file, or holds us up."""

    def __init__(self, path: Path, config: Config, catalogue: Catalogue, ranks: int) -> None:
        self.stage_times_s: dict[str, float] = {}
        self._path, self._catalogue = path, catalogue
        self._attributes = {
            "format_version": FORMAT_VERSION,
            "program_version": version("orefleet"),
            "config": format_config(config),
            "catalogue_sha256": catalogue.fingerprint,
            "catalogue_asteroids": len(catalogue),
            "catalogue_synthetic": int(catalogue.synthetic),
            "seed": config.run.seed,
            "ranks": ranks,
            "selection_optimal": 0,
            "selection_gap": np.inf,
        }
        self._history: list[tuple[float, Fleet]] = []
        self._written_s = self._writing_took_s = 0.0
        self.set_databases(join_databases([]))

    def set_databases(self, databases: Databases) -> None:
        """They are large and fixed, so they are compressed once, into the image that writes start from."""
        image = BytesIO()
        with h5py.File(image, "w") as file:
            write_legs(file, databases, self._catalogue)
        self._image = image.getvalue()

    def note_selection(self, selection: Selection) -> None:
        self._attributes.update(selection_optimal=int(selection.optimal), selection_gap=selection.gap)

    def note_publication(self, elapsed_s: float, fleet: Fleet) -> None:
        self._history.append((elapsed_s, fleet))

    def is_cheap_to_write(self, share: float) -> bool:
        """Whether one more write keeps writing within this share of the time."""
        return self._writing_took_s <= share * (time.monotonic() - self._written_s)

    def write(self, pool: Iterable[Ensemble], fleet: Fleet) -> None:
        start_s = time.monotonic()
        image = BytesIO(self._image)
        with h5py.File(image, "r+") as file:
            file.attrs.update(self._attributes)
            self._write_timings(file)
            _write_ensembles(file.create_group("pool"), list(pool))
            _write_ensembles(file.create_group("fleet"), list(fleet.ensembles))
        with replacing(self._path) as temporary:
            temporary.write_bytes(image.getbuffer())
        self._written_s = time.monotonic()
        self._writing_took_s = self._written_s - start_s

    def _write_timings(self, file: h5py.File) -> None:
        times_s = self.stage_times_s
        write_table(file.create_group("stages"), name=texts(times_s), duration_s=list(times_s.values()))
        write_table(
            file.create_group("history"),
            elapsed_s=[elapsed_s for elapsed_s, _ in self._history],
            ships=integers(fleet.ships for _, fleet in self._history),
            mass_kg=[fleet.mass_kg for _, fleet in self._history],
            score=[fleet.score for _, fleet in self._history],
        )


def read_ensembles(path: Path | str, group: str = "pool") -> list[Ensemble]:
    """The ensembles of a run's "pool", or of its "fleet"."""
    try:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format_version") != FORMAT_VERSION:
                raise InputError(f"{path}: not a run in format version {FORMAT_VERSION}")
            return _read_ensembles(file[group])
    except (OSError, KeyError) as error:
        raise InputError(f"{path}: cannot be read as a run: it is missing, damaged or not HDF5") from error


def _read_ensembles(group: h5py.Group) -> list[Ensemble]:
    def column(name: str) -> Any:
        return group[name][:].tolist()

    bodies, epochs_mjd = iter(column("visits/body")), iter(column("visits/epoch_mjd"))
    ships = (Ship(tuple(islice(bodies, n)), tuple(islice(epochs_mjd, n))) for n in column("ships/visits"))
    rows = zip(
        *(column(f"ensembles/{name}") for name in ("ships", "mass_kg", "score", "method")), strict=True
    )
    return [Ensemble(tuple(islice(ships, n)), kg, score, method.decode()) for n, kg, score, method in rows]


def _write_ensembles(group: h5py.Group, ensembles: list[Ensemble]) -> None:
    ships = [ship for ensemble in ensembles for ship in ensemble.ships]
    ship_counts = integers(len(ensemble.ships) for ensemble in ensembles)
    visit_counts = integers(len(ship.bodies) for ship in ships)
    write_table(
        group.create_group("ensembles"),
        ships=ship_counts,
        mass_kg=[ensemble.mass_kg for ensemble in ensembles],
        score=[ensemble.score for ensemble in ensembles],
        method=texts(ensemble.method for ensemble in ensembles),
    )
    write_table(
        group.create_group("ships"),
        ensemble=np.arange(len(ensembles)).repeat(ship_counts),
        visits=visit_counts,
    )
    write_table(
        group.create_group("visits"),
        ship=np.arange(len(ships)).repeat(visit_counts),
        body=integers(chain.from_iterable(ship.bodies for ship in ships)),
        epoch_mjd=np.fromiter(chain.from_iterable(ship.epochs_mjd for ship in ships), np.float64),
    )
