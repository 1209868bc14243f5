"""Ranks of one node that keep a single copy of a large table between them."""

import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import numpy as np
from mpi4py import MPI
from numpy.typing import DTypeLike, NDArray

from .team import Team

_SHARED_MEMORY = Path("/dev/shm")
_ROOM_FOR_A_RANK_BYTES = 2**28


class Housemates(Team):
    def __init__(self, communicator: MPI.Intracomm) -> None:
        super().__init__(communicator)
        self._windows: list[MPI.Win] = []

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        """An array that all see. What one writes, the others may read after they have met."""
        size_bytes = math.prod(shape) * np.dtype(dtype).itemsize
        if self.size == 1 or size_bytes == 0:
            return np.empty(shape, dtype)  # private memory gets huge pages
        self.meet()
        window = MPI.Win.Allocate_shared(size_bytes if self.leads else 0, comm=self.communicator)
        self._windows.append(window)
        memory: Any = window.Shared_query(0)[0]
        return np.frombuffer(memory, dtype, math.prod(shape)).reshape(shape)

    def release(self) -> None:
        """Frees all the arrays, which nobody may touch afterwards."""
        self.meet()
        while self._windows:
            self._windows.pop().Free()


@contextmanager
def housemates(team: Team, household: int = 0) -> Iterator[Housemates]:
    """The team's ranks that are on this one's node and name the same household.

    Where there is little shared memory, as in many containers, each lives alone: to run out is a crash.
    """
    team.meet()
    node = team.communicator.Split_type(MPI.COMM_TYPE_SHARED)
    free_bytes = shutil.disk_usage(_SHARED_MEMORY).free if _SHARED_MEMORY.is_dir() else math.inf
    has_room = node.bcast(free_bytes >= _ROOM_FOR_A_RANK_BYTES * max(node.size, 8))
    mates = Housemates(cast(MPI.Intracomm, node.Split(household if has_room else node.rank)))
    node.Free()
    yield mates
    mates.release()
    team.waited_s += mates.waited_s
    mates.communicator.Free()


def shared_copy(team: Team, mates: Housemates, array: NDArray[Any] | None) -> NDArray[Any]:
    """The leader's array, on every rank, to be read only. It crosses the network once for each node."""
    shape, dtype = team.broadcast(None if array is None else (array.shape, array.dtype)) or ((0,), float)
    copy = mates.empty(shape, dtype)
    if team.leads:
        copy[...] = array
    heads = team.communicator.Split(0 if mates.leads else MPI.UNDEFINED)
    if mates.leads:
        heads.Bcast(copy.reshape(-1).view(np.uint8))
        heads.Free()
    team.meet()
    return copy
