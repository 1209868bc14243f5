"""Opens every HDF5 file of ours. None is locked: each is written whole and renamed into place.

Python does the reading and writing, and HDF5 only the encoding. So a fault of the system keeps its errno,
and file systems that refuse `flock`, as some Lustre and NFS mounts do, work like any other.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import h5py

from ...mission.errors import InputError
from ..atomic import replacing
from .checksums import add_checksums, damaged_item

_MALFORMED = (OSError, AttributeError, KeyError, OverflowError, RuntimeError, TypeError, ValueError)


@dataclass(frozen=True)
class Format:
    name: str  # for messages: "a checkpoint"
    version: int
    marks: Mapping[str, str] = field(default_factory=dict)  # attributes that tell it from our other formats

    @property
    def attributes(self) -> dict[str, object]:
        return {**self.marks, "format_version": self.version, "program_version": version("orefleet")}


class ContentError(Exception):
    """What is wrong inside an open file. `reading` adds the path."""


@contextmanager
def reading(path: Path | str, form: Format) -> Iterator[h5py.File]:
    """The open file. What is missing from it, or malformed, becomes an `InputError`."""
    try:
        with open(path, "rb") as raw, h5py.File(raw, "r") as file:
            _check_contents(file, raw, form)
            yield file
    except ContentError as error:
        raise InputError(f"{path}: {error}") from None
    except _MALFORMED as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from error
        raise InputError(f"{path}: cannot be read as {form.name}: it is damaged, or not HDF5") from error


@contextmanager
def writing(path: Path, form: Format, start: bytes = b"") -> Iterator[h5py.File]:
    """A file that replaces `path` if the block succeeds. It begins as a copy of the image `start`."""
    image = BytesIO(start)
    with in_memory(image) as file:
        file.attrs.update(form.attributes)
        yield file
    with replacing(path) as temporary:
        temporary.write_bytes(image.getbuffer())


@contextmanager
def in_memory(image: BytesIO) -> Iterator[h5py.File]:
    """Adds to this image: what is slow to encode and seldom changes need be encoded only once."""
    # From version 1.8 on, HDF5's headers have checksums.
    with h5py.File(image, "r+" if image.getbuffer().nbytes else "w", libver="v108") as file:
        yield file
        add_checksums(file)


def _check_contents(file: h5py.File, raw: BinaryIO, form: Format) -> None:
    found = file.attrs.get("format_version", 0)
    if found <= form.version and (item := damaged_item(file, raw)):  # a newer file may have other checksums
        raise ContentError(f"is damaged: {item} does not match its checksum")
    if found < 1 or any(file.attrs.get(name) != mark for name, mark in form.marks.items()):
        raise ContentError(f"does not hold {form.name}")
    if found > form.version:
        raise ContentError(f"format version {found} needs a newer orefleet")
