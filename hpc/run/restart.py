"""Between any two of its steps a run can be saved, stopped, and taken up again.

The checkpoint is written before the results, and a resumed run writes them again from it. So a kill between
the two loses nothing.
"""

import math
import time
from dataclasses import dataclass

from ...io.hdf5.checkpoint import Checkpoint, CheckpointWriter
from ...io.hdf5.run_file import RunNotes, Store
from ...io.inputs.config import Config
from ...io.names import RESULT_NAME
from ..mpi.signals import Stopped, StopRequests
from .cooperate import FleetStage
from .databases import DatabaseProgress
from .fleets import Fleets
from .steps import Steps

_SAVING_SHARE = 0.02  # of the leader's time, for run.h5


@dataclass
class Saver:
    """Writes a run's files. Each part of the run keeps its own state, which this only looks at."""

    config: Config
    checkpoints: CheckpointWriter
    store: Store
    stop_requests: StopRequests
    fleets: Fleets
    database_progress: DatabaseProgress
    fleet_stage: FleetStage
    saved_s: float = -math.inf  # when the last checkpoint was written, on time.monotonic()

    def save(self, steps: Steps, urgent: bool) -> None:
        """Collective. May raise `Stopped`."""
        comm, clock, fleets = steps.comm, steps.clock, self.fleets
        if clock.counts_work:  # forget what a checkpoint does not hold
            clock.set(comm.allreduce(clock.elapsed_s(), max))
            fleets.flight_cache.keep_only(fleets.published.ensembles)
        signal_name = comm.allreduce(self.stop_requests.signal_name, max)
        if comm.leads:
            self._write(steps, urgent or bool(signal_name) or fleets.result_is_stale)
        if signal_name:
            comm.barrier()
            raise Stopped(signal_name)

    def _write(self, steps: Steps, urgent: bool) -> None:
        if not urgent and time.monotonic() - self.saved_s < steps.settings.exchange_interval_s - steps.step_s:
            return
        self.saved_s, fleets = time.monotonic(), self.fleets
        self.checkpoints.write(
            Checkpoint(
                self.config,
                fleets.pool,
                steps.clock.elapsed_s(),
                vars(steps.schedule) | vars(self.database_progress),
                fleets.selected,
                fleets.published,
                steps.schedule.stage_times_s,
                fleets.history,
                self.fleet_stage.state,
                self.store.run_id,
            )
        )
        if fleets.result_is_stale:
            fleet = fleets.published
            fleets.result_file.write(fleet, fleets.flight_cache.trajectories(fleet.ensembles))
            steps.progress.say(f"{RESULT_NAME}: {fleet.mass_kg:,.1f} kg verified, from {fleet.ships} ships")
            fleets.result_is_stale = False
        if urgent or self.store.is_cheap_to_write(_SAVING_SHARE):
            self.write_store(steps)

    def write_store(self, steps: Steps) -> None:
        fleets, state = self.fleets, self.fleet_stage.state
        bound, parameters = state.bound if state else None, self.fleet_stage.parameters
        notes = RunNotes(steps.schedule.stage_times_s, fleets.history, fleets.selection, bound, parameters)
        self.store.write(fleets.pool, fleets.published, notes)
