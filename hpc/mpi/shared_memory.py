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

from .communicator import Communicator

_SHARED_MEMORY = Path("/dev/shm")
_ROOM_FOR_A_RANK_BYTES = 2**28
_SEGMENT_BYTES = 2**19  # a node passes one on while it is sent the next


class NodeGroup(Communicator):
    def __init__(self, communicator: MPI.Intracomm) -> None:
        super().__init__(communicator)
        self._windows: list[MPI.Win] = []

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        """An array that all see. What one writes, the others may read after a barrier."""
        size_bytes = math.prod(shape) * np.dtype(dtype).itemsize
        if self.size == 1 or size_bytes == 0:
            return np.empty(shape, dtype)  # private memory gets huge pages
        self.barrier()
        window = MPI.Win.Allocate_shared(size_bytes if self.leads else 0, comm=self.mpi)
        self._windows.append(window)
        memory: Any = window.Shared_query(0)[0]
        return np.frombuffer(memory, dtype, math.prod(shape)).reshape(shape)

    def release(self) -> None:
        """Frees all the arrays, which nobody may touch afterwards."""
        self.barrier()
        while self._windows:
            self._windows.pop().Free()


@contextmanager
def node_group(comm: Communicator, colour: int = 0) -> Iterator[NodeGroup]:
    """The ranks that are on this one's node and name the same colour.

    Where there is little shared memory, as in many containers, each keeps its own: to run out is a crash.
    """
    comm.barrier()
    with comm.messages.among(comm.layout.node_of(comm.rank)) as same_node:
        free_bytes = shutil.disk_usage(_SHARED_MEMORY).free if _SHARED_MEMORY.is_dir() else math.inf
        has_room = same_node.bcast(free_bytes >= _ROOM_FOR_A_RANK_BYTES * max(same_node.size, 8))
        shares = has_room and comm.layout.has_windows
        node = NodeGroup(cast(MPI.Intracomm, same_node.Split(colour if shares else same_node.rank)))
    node.is_repeatable = comm.is_repeatable
    yield node
    node.release()
    comm.messages.waited_s += node.waited_s
    node.mpi.Free()


def shared_copy(comm: Communicator, node: NodeGroup, array: NDArray[Any] | None) -> NDArray[Any]:
    """The leader's array, on every rank, to be read only.

    It streams along a chain of the nodes, so no rank sends it more than once, however many there are.
    """
    shape, dtype = comm.broadcast(None if array is None else (array.shape, array.dtype)) or ((0,), float)
    copy = node.empty(shape, dtype)
    if comm.leads:
        copy[...] = array
    heads = comm.allreduce({comm.rank} if node.leads else set(), set.union)
    if node.leads and copy.size:
        chain = [rank for ranks in comm.layout.nodes for rank in ranks if rank in heads]
        place, data = chain.index(comm.rank), copy.reshape(-1).view(np.uint8)
        for first in range(0, len(data), _SEGMENT_BYTES):
            segment = data[first : first + _SEGMENT_BYTES]
            if place:
                comm.messages.receive(chain[place - 1], into=segment)
            comm.messages.send(segment, chain[place + 1 : place + 2])
    comm.barrier()
    return copy
