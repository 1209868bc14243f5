"""The allreduce that merges what the ranks have found."""

from collections.abc import Iterable
from dataclasses import replace

from ...mission.problem.ships import Ensemble
from ...mission.selection.pool import Pool, best_ensembles
from ..mpi.communicator import Communicator

_MAX_ENSEMBLES = 2000  # in one message, however many ranks there are


def exchange(comm: Communicator, pool: Pool, found: Iterable[Ensemble]) -> list[Ensemble]:
    """Adds the best of all ranks' new ensembles to every rank's pool, and returns them. Collective."""
    bounds = replace(pool.settings, max_ensembles=min(_MAX_ENSEMBLES, pool.settings.max_ensembles))
    merged = comm.allreduce(best_ensembles(found, bounds), lambda a, b: best_ensembles([*a, *b], bounds))
    pool.add(merged)
    return pool.as_revised(merged)
