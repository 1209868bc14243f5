"""Reads and checks all that the user gives, before anything is written."""

import tempfile
from pathlib import Path

from ..io.catalogue import read_catalogue, write_catalogue
from ..io.names import ITINERARY_NAME, RESULT_NAME, STORE_NAME, SYNTHETIC_CATALOGUE_NAME
from ..mission.catalogue import Catalogue
from ..mission.errors import InputError
from ..mission.synthetic import synthetic_belt


def load_catalogue(path: Path | None, bonus_path: Path | None) -> Catalogue:
    if path:
        return read_catalogue(path, bonus_path)
    if bonus_path:
        raise InputError(f"{bonus_path}: a bonus table needs the --catalogue that it belongs to")
    return synthetic_belt()


def prepare_folder(folder: Path, catalogue: Catalogue) -> None:
    """Makes sure that the run can write there, and would overwrite nothing."""
    try:
        for name in (RESULT_NAME, ITINERARY_NAME, STORE_NAME):
            if (folder / name).exists():
                raise InputError(f"{folder}: already holds a run ({name}); choose another --out")
        if catalogue.synthetic and (folder / SYNTHETIC_CATALOGUE_NAME).exists():
            cause = "the synthetic belt would overwrite it; give it as --catalogue, or choose another --out"
            raise InputError(f"{folder / SYNTHETIC_CATALOGUE_NAME}: {cause}")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be the output folder: {error.strerror}") from error
    if catalogue.synthetic:
        write_catalogue(folder / SYNTHETIC_CATALOGUE_NAME, catalogue)
