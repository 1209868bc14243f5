"""The folder of a run: claiming it, and the copy of a synthetic belt that it holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...io.atomic import naming_faults, remove_temporaries
from ...io.inputs.catalogue import describe_catalogue as describe_file
from ...io.inputs.catalogue import write_catalogue
from ...io.lock import hold_lock
from ...io.names import (
    CHECKPOINT_NAME,
    ITINERARY_NAME,
    LOCK_NAME,
    RESULT_NAME,
    STORE_NAME,
    SYNTHETIC_CATALOGUE_NAME,
)
from ...mission.errors import InputError
from ...mission.problem.catalogue import Catalogue
from .request import RunRequest


def describe_catalogue(catalogue: Catalogue, path: Path | None, folder: Path) -> str:
    if catalogue.synthetic:
        copy = folder / SYNTHETIC_CATALOGUE_NAME
        return f"no --catalogue: using a synthetic belt of {len(catalogue):,} asteroids, saved as {copy}"
    return describe_file(catalogue, path)


@contextmanager
def claim_folder(request: RunRequest, catalogue: Catalogue) -> Iterator[None]:
    """Makes sure that the run can write there, alone, and would overwrite nothing but its own."""
    folder = request.out
    with naming_faults(folder, "cannot be the output folder"):
        if not (folder / LOCK_NAME).exists():  # a folder that is refused must stay as it was
            _check_unused(request, catalogue)
        folder.mkdir(parents=True, exist_ok=True)
    with hold_lock(folder / LOCK_NAME, folder):
        _check_unused(request, catalogue)
        for name in (RESULT_NAME, ITINERARY_NAME, STORE_NAME, CHECKPOINT_NAME, SYNTHETIC_CATALOGUE_NAME):
            remove_temporaries(folder / name)
        yield


def save_synthetic_catalogue(folder: Path, catalogue: Catalogue) -> None:
    if catalogue.synthetic and not (folder / SYNTHETIC_CATALOGUE_NAME).exists():
        write_catalogue(folder / SYNTHETIC_CATALOGUE_NAME, catalogue)


def _check_unused(request: RunRequest, catalogue: Catalogue) -> None:
    folder, name_of = request.out, request.name_of
    elsewhere = f"choose another {name_of('out')}"
    if (folder / CHECKPOINT_NAME).exists():
        if request.resume:
            return
        raise InputError(f"{folder}: already holds a run; add {name_of('resume')}, or {elsewhere}")
    for name in (RESULT_NAME, ITINERARY_NAME, STORE_NAME):
        if (folder / name).exists():
            raise InputError(f"{folder}: already holds a run ({name}), with no checkpoint; {elsewhere}")
    if catalogue.synthetic and (folder / SYNTHETIC_CATALOGUE_NAME).exists():
        cause = f"the synthetic belt would overwrite it; give it as {name_of('catalogue')}, or {elsewhere}"
        raise InputError(f"{folder / SYNTHETIC_CATALOGUE_NAME}: {cause}")
