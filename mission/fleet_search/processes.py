"""What a search asks of the processes that it works with, and of the clock. It knows nothing of MPI."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


class Processes(Protocol):
    """Every method is collective."""

    rank: int
    size: int

    def broadcast(self, value: Value) -> Value: ...

    def gather(self, value: Value) -> list[Value]: ...

    def allgather(self, value: Value) -> list[Value]: ...

    def allreduce(self, value: Value, merge: Callable[[Value, Value], Value]) -> Value: ...

    def best(self, value: Value, merit: float) -> Value: ...

    def share_out(
        self, items: Sequence[Item], work: Callable[[Item], Value], go_on: Callable[[], bool]
    ) -> dict[int, Value]:
        """This process's results, by the index of their item. It takes no more once `go_on` fails."""


class Meter(Protocol):
    """Measures what a search has spent, in time or in work."""

    def elapsed_s(self) -> float: ...

    def slowdown(self) -> float:
        """By how much this process's recent work took longer than its nominal time. At least 1."""

    def charge(self, nominal_s: float) -> None:
        """Reports work that usually takes this long."""


class WorkMeter:
    """Moves only when it is charged."""

    def __init__(self, elapsed_s: float = 0.0) -> None:
        self._elapsed_s = elapsed_s

    def elapsed_s(self) -> float:
        return self._elapsed_s

    def slowdown(self) -> float:
        return 1.0

    def charge(self, nominal_s: float) -> None:
        self._elapsed_s += nominal_s


class Alone:
    """One process."""

    rank, size = 0, 1

    def broadcast(self, value: Value) -> Value:
        return value

    def gather(self, value: Value) -> list[Value]:
        return [value]

    allgather = gather

    def allreduce(self, value: Value, merge: Callable[[Value, Value], Value]) -> Value:
        return value

    def best(self, value: Value, merit: float) -> Value:
        return value

    def share_out(
        self, items: Sequence[Item], work: Callable[[Item], Value], go_on: Callable[[], bool]
    ) -> dict[int, Value]:
        return dict(enumerate(map(work, takewhile(lambda _: go_on(), items))))


ALONE = Alone()


@dataclass(frozen=True)
class Relaxers:
    """The processes that solve the relaxation: one or two hold its halves, and more help to build."""

    holders: Processes | None = ALONE  # None on a process that only builds
    builders: Processes = ALONE  # of one half; their first is its holder
    sides: tuple[int, ...] = (0, 1)  # that this process works on


@dataclass(frozen=True)
class Team:
    """All the processes of a search, and the groups of them that this one belongs to."""

    everyone: Processes = ALONE
    relaxers: Relaxers | None = field(default_factory=Relaxers)  # None on a process that is not among them
    islands: Sequence[Processes] = ()  # that it may cool in, from the largest to the smallest
