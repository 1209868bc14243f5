"""The groups of one node's ranks that work closely together in the cooperating search."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...kernels.sides import COLLECT, DEPLOY
from ...mission.fleet_search.processes import Island
from ..mpi.communicator import Communicator
from ..mpi.shared_memory import node_group


@contextmanager
def first_island(comm: Communicator, max_ranks: int) -> Iterator[Island | None]:
    """That solves the relaxation. None on the ranks of other islands."""
    with (
        comm.split(max_ranks) as island,
        island.split(2) as pair,
        node_group(island, island.rank % 2) as builders,
    ):
        sides = (DEPLOY, COLLECT) if island.size == 1 else (island.rank % 2,)
        yield None if island.group_index else Island(None if pair.group_index else pair, builders, sides)


@contextmanager
def cooling_islands(comm: Communicator, max_ranks: int) -> Iterator[tuple[Communicator, Communicator]]:
    """This rank's largest island, and its one of two ranks."""
    with comm.split(max_ranks) as largest, comm.split(min(max_ranks, 2)) as pair:
        yield largest, pair
