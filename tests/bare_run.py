"""A `Run` on one rank, for tests of a single stage."""

from contextlib import contextmanager

from orefleet.hpc.clock import Clock
from orefleet.hpc.context import Run
from orefleet.hpc.housemates import housemates
from orefleet.hpc.progress import Progress
from orefleet.hpc.signals import StopRequests
from orefleet.hpc.team import world
from orefleet.io.checkpoint import CheckpointWriter
from orefleet.io.store import Store
from orefleet.mission.hangar import Hangar
from orefleet.mission.pool import Pool


@contextmanager
def bare_run(belt, config, folder):
    clock = Clock(0.0)
    with world() as team, housemates(team) as mates:
        yield Run(
            *(team, mates, belt, config, folder, clock, Progress("silent", clock, 600), StopRequests(0)),
            Store(folder / "run.h5", config, belt, 1),
            CheckpointWriter(folder / "checkpoint.h5", belt, is_listed=False),
            Hangar(belt, config.rules),
            Pool(config.pool),
        )
