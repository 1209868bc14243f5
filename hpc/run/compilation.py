"""Compiles each group of kernels on one rank. The others then load it from the cache."""

from collections.abc import Callable

from ...mission.warm_up import WARM_UPS
from ..mpi.communicator import Communicator
from ..progress import Progress


def compile_kernels(comm: Communicator, progress: Progress) -> None:
    def warm_up(job: Callable[[], None]) -> None:
        progress.update(WARM_UPS.index(job) / len(WARM_UPS), "slow only until the kernels are cached")
        job()

    comm.share_out(WARM_UPS, warm_up)
    comm.barrier()
