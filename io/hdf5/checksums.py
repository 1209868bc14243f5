"""Checksums of what an HDF5 file holds. HDF5 itself checks only its headers, which hold numeric attributes.

What has none passes: older files, and what a user has added.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import h5py
import numpy as np

_OF_ARRAY, _OF_TEXTS = "crc32", "text_crc32"
_HEAP_ITEM = struct.Struct("<H6xQ")


def add_checksums(file: h5py.File) -> None:
    """To each dataset that has none yet, and for the root's texts."""
    for dataset in _datasets(file):
        if _OF_ARRAY not in dataset.attrs:
            dataset.attrs[_OF_ARRAY] = _array_crc(dataset)
    sums = (
        f"{name}={zlib.crc32(text.encode())}" for name, text in file.attrs.items() if isinstance(text, str)
    )
    file.attrs[_OF_TEXTS] = np.bytes_(" ".join(sums))  # of fixed length, so that it lies in a header


def damaged_item(file: h5py.File, raw: BinaryIO) -> str | None:
    """The name of the first one that does not match its checksum. `raw` is the same file."""
    if _OF_TEXTS in file.attrs and not _are_heaps_whole(raw):
        return "its text"
    for name, crc in (each.split("=") for each in file.attrs.get(_OF_TEXTS, b"").decode().split()):
        if name in file.attrs and zlib.crc32(file.attrs[name].encode()) != int(crc):
            return name
    for dataset in _datasets(file):
        if _OF_ARRAY in dataset.attrs and dataset.attrs[_OF_ARRAY] != _array_crc(dataset):
            return dataset.name[1:]
    return None


def _are_heaps_whole(raw: BinaryIO) -> bool:
    """HDF5 keeps texts in global heaps, and may never return from one whose sizes do not add up.

    The layout is that of its File Format Specification, section III.E.
    """
    raw.seek(0)
    content = raw.read()
    for heap in re.finditer(b"GCOL\x01\0\0\0(.{8})", content, re.DOTALL):
        place, end = heap.end(), heap.start() + int.from_bytes(heap[1], "little")
        while place + _HEAP_ITEM.size <= min(end, len(content)):
            index, size = _HEAP_ITEM.unpack_from(content, place)
            if not (index or size):
                return False
            place += _HEAP_ITEM.size + -(-size // 8) * 8 if index else size  # item 0 is the free space
        if not place <= end <= len(content):
            return False
    return True


def _datasets(group: h5py.Group) -> Iterator[h5py.Dataset]:
    for name in group:
        item = group[name]
        yield from _datasets(item) if isinstance(item, h5py.Group) else [item]


def _array_crc(dataset: h5py.Dataset) -> np.uint32:
    return np.uint32(zlib.crc32(np.asarray(dataset[()]).tobytes()))
