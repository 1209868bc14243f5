"""The parts of a run on one rank, for tests of a single stage."""

from contextlib import contextmanager

from orefleet.hpc.clock import Clock
from orefleet.hpc.mpi.communicator import world
from orefleet.hpc.mpi.signals import StopRequests
from orefleet.hpc.progress import Progress
from orefleet.hpc.run.cooperate import FleetStage
from orefleet.hpc.run.databases import DatabaseProgress
from orefleet.hpc.run.fleets import Fleets
from orefleet.hpc.run.restart import Saver
from orefleet.hpc.run.result_file import ResultFile
from orefleet.hpc.run.schedule import Schedule
from orefleet.hpc.run.steps import Steps
from orefleet.io.hdf5.checkpoint import CheckpointWriter
from orefleet.io.hdf5.run_file import Store
from orefleet.mission.fleet_search.parameters import Parameters
from orefleet.mission.flight.cache import FlightCache
from orefleet.mission.problem.problem import Problem
from orefleet.mission.selection.pool import Pool


@contextmanager
def bare_run(belt, config, folder):
    """Gives (steps, fleets)."""
    clock, problem = Clock(0.0), Problem(belt, config.rules)
    fleets = Fleets(
        Pool(config.pool), flight_cache=FlightCache(*problem), result_file=ResultFile(folder, problem)
    )
    files = CheckpointWriter(folder / "checkpoint.h5", belt), Store(folder / "run.h5", config, belt, 1)
    stages = DatabaseProgress(), FleetStage(config, Parameters())
    saver = Saver(config, *files, StopRequests(0), fleets, *stages)
    with world() as comm:
        progress = Progress("silent", clock, 600)
        yield Steps(problem, comm, clock, progress, config.run, Schedule(), saver.save), fleets
