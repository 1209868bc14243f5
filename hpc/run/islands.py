"""The groups of one node's ranks that work closely together in the cooperating search."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...kernels.sides import COLLECT, DEPLOY
from ...mission.fleet_search.processes import Relaxers, Team
from ..mpi.communicator import Communicator
from ..mpi.shared_memory import node_group


@contextmanager
def search_team(comm: Communicator, relaxing_ranks: int, island_ranks: int) -> Iterator[Team]:
    """The first ranks of the first node solve the relaxation. Each rank has a large island and one of two."""
    with (
        comm.split(relaxing_ranks) as group,
        group.split(2) as holders,
        node_group(group, group.rank % 2) as builders,
        comm.split(min(relaxing_ranks, island_ranks)) as largest,
        comm.split(min(relaxing_ranks, island_ranks, 2)) as pair,
    ):
        sides = (DEPLOY, COLLECT) if group.size == 1 else (group.rank % 2,)
        relaxers = Relaxers(None if holders.group_index else holders, builders, sides)
        yield Team(comm, None if group.group_index else relaxers, (largest, pair))
