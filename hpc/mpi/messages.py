"""Messages from one rank to another. MPI's own waits spin, and take the core from a rank that shares it."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

from .layout import Layout, Ranks

_WAKEFUL_S = 0.003
# A nap is a share of the wait so far, so a long wait costs little processor time and ends little later.
_MIN_NAP_S, _NAP_SHARE, _MAX_NAP_S = 0.0005, 0.01, 0.005
_SLOW_LINK_BYTES_PER_S = 1e8  # a large message moves only while both ends are awake


class Messages:
    def __init__(self, communicator: MPI.Intracomm, layout: Layout) -> None:
        self.mpi, self.layout = communicator, layout
        self.waited_s, self.bytes_between_nodes = 0.0, 0

    def wait(self, is_over: Callable[[], object], size_bytes: int = 0) -> None:
        start_s, wakeful_s = time.monotonic(), _WAKEFUL_S + size_bytes / _SLOW_LINK_BYTES_PER_S
        while not is_over():
            if (waited_s := time.monotonic() - start_s) < wakeful_s:
                os.sched_yield()
            else:
                time.sleep(min(max(_NAP_SHARE * waited_s, _MIN_NAP_S), _MAX_NAP_S))
        self.waited_s += time.monotonic() - start_s

    def send(self, buffer: Any, ranks: Iterable[int], tag: int = 0) -> None:
        requests = [self._start_sending(buffer, rank, tag) for rank in ranks]
        self.wait(lambda: MPI.Request.Testall(requests), memoryview(buffer).nbytes * len(requests))

    def swap(self, data: bytes) -> list[Any]:
        """Every rank's bytes, which each sends straight to all the others."""
        own, ranks = self.mpi.rank, range(self.mpi.size)
        requests = [self._start_sending(data, rank, 0) for rank in ranks if rank != own]
        parts = [data if rank == own else self.receive(rank) for rank in ranks]
        self.wait(lambda: MPI.Request.Testall(requests), len(data))
        return parts

    def receive(self, rank: int, tag: int = 0, into: Any = None) -> Any:
        """The bytes, in a new buffer unless one is given."""
        status = MPI.Status()
        self.wait(lambda: self.mpi.Iprobe(rank, tag, status))
        buffer = bytearray(status.Get_count()) if into is None else into
        self.wait(self.mpi.Irecv([buffer, MPI.BYTE], rank, tag).Test, status.Get_count())
        return buffer

    @contextmanager
    def among(self, ranks: Ranks) -> Iterator[MPI.Intracomm]:
        """A communicator that only these ranks ask for. After an exception it stays: freeing would wait."""
        everyone = self.mpi.Get_group()
        group = everyone.Incl(ranks)
        communicator = self.mpi.Create_group(group)
        group.Free()
        everyone.Free()
        yield communicator
        communicator.Free()

    def _start_sending(self, buffer: Any, rank: int, tag: int) -> MPI.Request:
        if self.layout.node_index[rank] != self.layout.node_index[self.mpi.rank]:
            self.bytes_between_nodes += memoryview(buffer).nbytes
        return self.mpi.Isend([buffer, MPI.BYTE], rank, tag)
