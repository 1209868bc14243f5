"""The ranks of a job, and the ways in which they work together. Every method is collective."""

import math
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile
from typing import Any, NoReturn, TypeVar, cast

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from ...mission.errors import InputError
from .launcher import launched_size_and_rank, unlink_mpich_memory
from .layout import Layout
from .log import alert, alert_of_warning
from .messages import Messages
from .tickets import draw_tickets, shared_counter

Item = TypeVar("Item")
Value = TypeVar("Value")

_MAX_RANKS_FOR_ALL_PAIRS = 16  # one round of messages, in which no rank waits for a third to wake
_TIME_TO_REPORT_S = 10.0  # for the rank that failed first
_TIME_TO_FORWARD_S = 0.2  # an abort drops the output that the launcher has not yet passed on
_HEAD_START_S = 1.0  # of a failed rank over those with twice as many nodes before them


class SharedInputError(InputError):
    """Raised on all ranks at once, so that they can leave in good order."""


class Communicator:
    def __init__(self, communicator: MPI.Intracomm, layout: Layout | None = None) -> None:
        """With no layout, the ranks are on one node."""
        self.mpi = communicator
        self.rank, self.size = communicator.rank, communicator.size
        self.leads = self.rank == 0
        self.layout = layout or Layout.from_places([0] * self.size)
        self.group_index, self.group_count = 0, 1  # among the parts of a `split`
        self.is_repeatable = False  # whether work is shared out by turns, not to whoever is idle
        self.messages, self._born_s = Messages(communicator, self.layout), time.monotonic()
        self._parent, self._children = self.layout.relatives(self.rank)

    @property
    def node_count(self) -> int:
        return len(self.layout.nodes)

    @property
    def bytes_between_nodes(self) -> int:
        """What this rank has sent to other nodes, without MPI's headers and its barriers' empty messages."""
        return self.messages.bytes_between_nodes

    @property
    def waited_s(self) -> float:
        return self.messages.waited_s

    @property
    def waiting_share(self) -> float:
        """Of this rank's wall time in the communicator."""
        return self.waited_s / (time.monotonic() - self._born_s)

    def barrier(self) -> None:
        """A rank that waits here soon sleeps."""
        self.messages.wait(self.mpi.Ibarrier().Test)

    def broadcast(self, value: Value) -> Value:
        """A copy of the leader's value. No rank sends it to more than log2(nodes) other nodes."""
        self.barrier()
        return cast(Value, self._pass_down(value))

    def from_leader(self, compute: Callable[[], Value]) -> Value:
        """Computes on the leader alone. All ranks get the result, or the InputError."""
        value, problem = None, None
        if self.leads:
            try:
                value = compute()
            except InputError as error:
                problem = str(error)
        value, problem = self.broadcast((value, problem))
        if problem is not None:
            raise SharedInputError(problem)
        return cast(Value, value)

    def gather(self, value: Value) -> list[Value]:
        """All values on the leader, and none elsewhere. Each goes straight there."""
        self.barrier()
        data = MPI.pickle.dumps(value)
        if not self.leads:
            self.messages.send(data, [0])
            return []
        return [MPI.pickle.loads(data), *map(self._receive, range(1, self.size))]

    def allgather(self, value: Value) -> list[Value]:
        """Copies of all values, by rank. Its bytes grow with the ranks, so it is for an island."""
        if self.node_count > 1 or self.size > _MAX_RANKS_FOR_ALL_PAIRS:
            return cast(list[Value], self._pass_down(self.gather(value)))
        return list(map(MPI.pickle.loads, self.messages.swap(MPI.pickle.dumps(value))))

    def allreduce(self, value: Value, merge: Callable[[Value, Value], Value]) -> Value:
        """Merges copies inside each node, and then along a tree of the nodes, in the order of `layout.nodes`.

        No message is larger than what `merge` returns, and a given layout always brings the same result.
        """
        if self._children:
            value = MPI.pickle.loads(MPI.pickle.dumps(value))
        for child in self._children:
            value = merge(value, self._receive(child))
        if self._parent is not None:
            self.messages.send(MPI.pickle.dumps(value), [self._parent])
        return cast(Value, self._pass_down(value))

    def sum(self, array: NDArray[Any]) -> NDArray[Any]:
        """The same to the last bit on every rank."""
        return self.allreduce(array, np.add)

    def best(self, value: Value, merit: float) -> Value:
        """A copy of the value with the highest merit, of the lowest rank in a tie. No other value travels."""
        _, negated_rank = self.allreduce((-math.inf if math.isnan(merit) else merit, -self.rank), max)
        return self.from_rank(-negated_rank, value)

    def from_rank(self, rank: int, value: Value) -> Value:
        """A copy of that rank's value, by way of the leader."""
        if rank != 0 and self.rank == rank:
            self.messages.send(MPI.pickle.dumps(value), [0])
        elif rank != 0 and self.leads:
            value = self._receive(rank)
        return cast(Value, self._pass_down(value))

    @contextmanager
    def split(self, max_ranks: int) -> Iterator["Communicator"]:
        """This rank's one of `layout.groups`, none of which spans nodes. The leader leads group 0."""
        groups = self.layout.groups(max_ranks)
        index = next(index for index, group in enumerate(groups) if self.rank in group)
        self.barrier()
        with self.messages.among(groups[index]) as mpi:
            part = Communicator(mpi, Layout.from_places([0] * mpi.size, self.layout.has_windows))
            part.group_index, part.group_count, part.is_repeatable = index, len(groups), self.is_repeatable
            yield part
        self.messages.waited_s += part.waited_s

    def share_out(
        self, items: Sequence[Item], work: Callable[[Item], Value], go_on: Callable[[], bool] = lambda: True
    ) -> dict[int, Value]:
        """Hands the items out in order, each to the next rank that is idle and for which `go_on` holds.

        Returns this rank's results by the index of their item.
        """
        if self.is_repeatable:
            turns = takewhile(lambda _: go_on(), range(self.rank, len(items), self.size))
            return {index: work(items[index]) for index in turns}
        self.barrier()
        results = {index: work(items[index]) for index in draw_tickets(self.messages, len(items), go_on)}
        self.barrier()
        return results

    def _receive(self, rank: int) -> Any:
        return MPI.pickle.loads(self.messages.receive(rank))

    def _pass_down(self, value: object) -> Any:
        data = MPI.pickle.dumps(value) if self._parent is None else self.messages.receive(self._parent)
        self.messages.send(data, reversed(self._children))  # the largest subtree first
        return MPI.pickle.loads(data)


@contextmanager
def world() -> Iterator[Communicator]:
    """All the job's ranks. An exception on one ends them all, which would otherwise wait for ever."""
    (launched, _), mpi = launched_size_and_rank(), MPI.COMM_WORLD
    if launched > mpi.size:
        raise InputError(
            f"the launcher started {launched} processes, but MPI joined {mpi.size}: use the mpiexec of the "
            f"MPI that mpi4py loads ({MPI.get_vendor()[0]}), or srun with the right --mpi, pmix or pmi2"
        )
    comm, refusal = Communicator(mpi, _find_layout(mpi)), None
    warnings.showwarning = alert_of_warning  # type: ignore[assignment]
    with shared_counter(comm.messages) as count_failure:
        unlink_mpich_memory()  # all ranks have met, so all have opened it
        try:
            yield comm
        except SharedInputError as error:
            refusal = error
        except BaseException as error:
            _abort(comm, error, is_first_on_its_node=count_failure() == 0)
    if refusal:
        raise refusal


def _find_layout(mpi: MPI.Intracomm) -> Layout:
    if mpi.size == 1:
        return Layout.from_places([0])
    node = cast(MPI.Intracomm, mpi.Split_type(MPI.COMM_TYPE_SHARED))
    try:
        MPI.Win.Allocate_shared(1, comm=node).Free()
        has_windows = True
    except MPI.Exception:
        has_windows = False
    places, windows = zip(*mpi.allgather((node.bcast(mpi.rank), has_windows)), strict=True)
    node.Free()
    return Layout.from_places(places, all(windows))


def _abort(comm: Communicator, error: BaseException, is_first_on_its_node: bool) -> NoReturn:
    """Many ranks may fail for one cause. The first on the earliest node gives it, and silences the others."""
    place = comm.layout.node_index[comm.rank] if comm.layout.has_windows else comm.rank
    if is_first_on_its_node:
        time.sleep(_HEAD_START_S * place.bit_length())
        alert("ERROR", _cause(error))
    else:
        time.sleep(_HEAD_START_S * place.bit_length() + _TIME_TO_REPORT_S)
    if comm.size > 1:
        time.sleep(_TIME_TO_FORWARD_S)
        comm.mpi.Abort(1)
    raise SystemExit(1) from error


def _cause(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    return str(error) if isinstance(error, OSError) else f"failed\n{traceback.format_exc().rstrip()}"
