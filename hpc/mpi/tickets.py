"""Numbers that are each drawn once, in order.

No one-sided window spans nodes: some MPIs have none, and others serve one only while its owner is inside MPI.
So the count is in the memory that the leader shares, and the other ranks ask one of its sharers, the clerk.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from mpi4py import MPI

from .messages import Messages

_REQUEST_TAG, _ANSWER_TAG = 1, 2
_MORE, _ENOUGH = b"+", b"-"
# A clerk that works answers only between its items, so each asker waits for about half an item.
_MAX_ASKERS_OF_A_WORKING_CLERK = 2
_PROBES = 3  # the first may only take in what the network has brought


@contextmanager
def shared_counter(messages: Messages) -> Iterator[Callable[[], int]]:
    """Counts from 0, for all that share memory with this rank. They all enter, and have just met.

    After an exception nothing is freed, since that would wait.
    """
    sharers = messages.layout.sharers_of(messages.mpi.rank)
    if len(sharers) == 1:
        yield itertools.count().__next__
        return
    one, ticket = np.ones(1, np.int64), np.zeros(1, np.int64)
    with messages.among(sharers) as mpi:
        window = MPI.Win.Allocate_shared(0 if mpi.rank else one.nbytes, comm=mpi)
        window.Lock_all(MPI.MODE_NOCHECK)
        if mpi.rank == 0:
            window.Put(ticket, 0)
            window.Flush(0)
        messages.wait(mpi.Ibarrier().Test)

        def draw() -> int:
            window.Fetch_and_op(one, ticket, 0)
            window.Flush(0)
            return int(ticket[0])

        yield draw
        window.Unlock_all()
        messages.wait(mpi.Ibarrier().Test)
        window.Free()


def draw_tickets(messages: Messages, count: int, go_on: Callable[[], bool]) -> Iterator[int]:
    """This rank's share of range(count). All ranks have just met, and each must go through to the end."""
    rank, sharers = messages.mpi.rank, messages.layout.sharers_of(0)
    # More askers than tickets would only keep the clerk busy.
    askers = [each for each in range(min(messages.mpi.size, count)) if each not in sharers]
    if rank in askers:
        yield from _ask(messages, sharers[-1], count, go_on)
    elif rank in sharers:
        with shared_counter(messages) as draw:
            clerk = _Clerk(messages, draw, count, askers if rank == sharers[-1] else [])
            while clerk.is_free_to_work() and go_on() and (ticket := draw()) < count:
                yield ticket
            clerk.serve_to_the_end()


def _ask(messages: Messages, clerk: int, count: int, go_on: Callable[[], bool]) -> Iterator[int]:
    while go_on():
        messages.send(_MORE, [clerk], _REQUEST_TAG)
        if (ticket := int(messages.receive(clerk, _ANSWER_TAG))) >= count:
            return
        yield ticket
    messages.send(_ENOUGH, [clerk], _REQUEST_TAG)


class _Clerk:
    def __init__(self, messages: Messages, draw: Callable[[], int], count: int, askers: list[int]) -> None:
        self._messages, self._draw, self._count = messages, draw, count
        self._askers, self._status = set(askers), MPI.Status()
        for asker in askers:  # the first item may be a long one
            self._answer(asker)

    def is_free_to_work(self) -> bool:
        """Answers all who are waiting first."""
        while self._askers and self._is_asked():
            self._answer(self._status.source)
        return len(self._askers) <= _MAX_ASKERS_OF_A_WORKING_CLERK

    def serve_to_the_end(self) -> None:
        while self._askers:
            self._messages.wait(self._is_asked)
            self._answer(self._status.source)

    def _is_asked(self) -> bool:
        mpi = self._messages.mpi
        return any(mpi.Iprobe(MPI.ANY_SOURCE, _REQUEST_TAG, self._status) for _ in range(_PROBES))

    def _answer(self, asker: int) -> None:
        if self._messages.receive(asker, _REQUEST_TAG) == _MORE:
            ticket = self._draw()
            self._messages.send(b"%d" % ticket, [asker], _ANSWER_TAG)
            if ticket < self._count:
                return
        self._askers.remove(asker)
