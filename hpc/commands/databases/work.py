"""The job of `orefleet databases`: ranks take chunks of asteroids, and the leader joins what they save."""

import argparse
import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....io.atomic import naming_faults, refuse_existing
from ....io.hdf5.database_file import Header, job_header, read_database_file, write_database_file
from ....io.hdf5.database_parts import Parts
from ....io.inputs.config import read_config
from ....io.lock import hold_lock
from ....io.sources import load_catalogue, unused_rules_notes
from ....kernels.arrays import Ints
from ....mission.databases.build import DatabaseTables, build_tables, count_causes, join_tables
from ....mission.databases.flyby_legs import warm_up_flybys
from ....mission.databases.goals import SIMS_FLANAGAN
from ....mission.databases.nlp import check_solver
from ....mission.databases.screen import DatabaseSettings, build_databases
from ....mission.databases.sims_flanagan import load_pykep
from ....mission.errors import InputError
from ....mission.problem.catalogue import Catalogue
from ....mission.problem.rules import Rules
from ...clock import Clock
from ...console import print_notes
from ...mpi.communicator import Communicator
from ...progress import Progress

# Seconds of work each, which is all that a rank loses when it is killed.
_CHUNK_ASTEROIDS, _SIMS_FLANAGAN_CHUNK_ASTEROIDS = 64, 1


@dataclass(frozen=True)
class Summary:
    asteroids: int
    counts: dict[str, int]
    failures: dict[str, int]

    def as_json(self) -> dict[str, object]:
        return {"asteroids": self.asteroids, **self.counts, "failures": self.failures}

    def __str__(self) -> str:
        counts = self.counts
        causes = ", ".join(f"{count:,} {cause}" for cause, count in self.failures.items() if count)
        return (
            f"{self.asteroids:,} asteroids: "
            f"{counts['departures']:,} departures to {counts['departure_asteroids']:,}, "
            f"{counts['returns']:,} returns from {counts['return_asteroids']:,}\n"
            f"fly-bys: {counts['mars_flybys']:,} by Mars, {counts['venus_flybys']:,} by Venus\n"
            f"failures: {causes or 'none'}"
        )


@dataclass(frozen=True, eq=False)
class _Job:
    out: Path
    rows: Ints
    catalogue: Catalogue
    rules: Rules
    settings: DatabaseSettings

    @property
    def parts(self) -> Parts:
        return Parts(self.out.with_name(f"{self.out.name}.parts"))

    @property
    def lock_path(self) -> Path:
        return self.parts.folder / "lock"

    def header(self) -> Header:
        return job_header(self.rows, self.catalogue, self.rules, self.settings)

    def chunks(self) -> list[range]:
        """They do not depend on the number of ranks."""
        slow = self.settings.problems.transcription == SIMS_FLANAGAN
        size, count = _SIMS_FLANAGAN_CHUNK_ASTEROIDS if slow else _CHUNK_ASTEROIDS, len(self.rows)
        return [range(first, min(first + size, count)) for first in range(0, count, size)]


def run_job(arguments: argparse.Namespace, comm: Communicator, clock: Clock) -> Summary | None:
    """Only the leader gets the summary."""
    job = comm.from_leader(lambda: _read_inputs(arguments))
    progress = Progress(arguments.progress if comm.leads else "silent", clock, time_limit_s=0.0)
    with ExitStack() as locks:
        pending = comm.from_leader(lambda: _lock_and_list_pending(job, arguments.resume, locks))
        if pending is None:
            summary = comm.from_leader(lambda: _finished(job))
            progress.say(f"{job.out} is already complete")
        else:
            source = (
                arguments.catalogue or f"the {'synthetic' if job.catalogue.synthetic else 'fetched'} belt"
            )
            progress.say(f"ranks: {comm.size}, {len(job.rows):,} asteroids from {source}")
            _solve(job, pending, comm, progress)
            summary = comm.from_leader(lambda: _join(job))
            progress.say(f"took {clock.elapsed_s():.1f} s")
    return summary if comm.leads else None


def _read_inputs(arguments: argparse.Namespace) -> _Job:
    config = read_config(arguments.config)
    check_solver(config.databases.problems)
    catalogue = load_catalogue(arguments.catalogue, None)
    print_notes(*unused_rules_notes(arguments.catalogue, config.rules, "give its [rules] in a config"))
    rows = _listed_rows(catalogue, arguments.asteroids) if arguments.asteroids else np.arange(len(catalogue))
    if arguments.sample and arguments.sample < len(rows):
        rows = np.sort(np.random.default_rng(config.run.seed).choice(rows, arguments.sample, replace=False))
    return _Job(arguments.out, rows, catalogue, config.rules, config.databases)


def _listed_rows(catalogue: Catalogue, id_ranges: list[tuple[int, int]]) -> Ints:
    chosen = np.zeros(len(catalogue), bool)
    for first_id, last_id in id_ranges:
        first, last = np.searchsorted(catalogue.ids, [first_id, last_id + 1])
        if first == last:
            which = first_id if first_id == last_id else f"from {first_id} to {last_id}"
            raise InputError(f"--asteroids: the catalogue has no asteroid {which}")
        chosen[first:last] = True
    return np.flatnonzero(chosen)


def _lock_and_list_pending(job: _Job, resume: bool, locks: ExitStack) -> list[range] | None:
    """The chunks that are still to do, or None if the file is there."""
    with naming_faults(job.out):
        if not os.path.lexists(job.out):
            job.parts.folder.mkdir(parents=True, exist_ok=True)
            locks.enter_context(hold_lock(job.lock_path, job.out))
        if resume and job.out.exists():  # also if another job finished just before we took the lock
            return None
        refuse_existing(job.out)
        if job.parts.is_begun() and not resume:
            raise InputError(f"{job.parts.folder}: holds an unfinished job; add --resume, or remove it")
        job.parts.begin_or_resume(job.header())
    return [chunk for chunk in job.chunks() if job.parts.load(chunk) is None]


def _solve(job: _Job, pending: list[range], comm: Communicator, progress: Progress) -> None:
    total = len(job.rows)
    if done := total - sum(map(len, pending)):
        progress.say(f"resuming: {done:,} asteroids are done")
    progress.begin("compile")
    comm.from_leader(lambda: _compile(job))
    if job.settings.problems.transcription == SIMS_FLANAGAN:
        load_pykep()  # on every rank, so that they all end in the same way
    progress.end("kernels ready")

    def work(chunk: range) -> None:
        progress.update(chunk.start / total, f"{chunk.start:,} of {total:,} asteroids")
        rows = job.rows[chunk.start : chunk.stop]
        job.parts.save(chunk, build_tables(rows, job.catalogue, job.rules, job.settings))

    progress.begin("databases")
    comm.share_out(pending, work)
    progress.end(f"{total:,} asteroids")


def _compile(job: _Job) -> None:
    """On one rank, so that the others find the kernels in the cache."""
    build_databases(job.rows[:1], job.catalogue, job.rules, DatabaseSettings())
    if job.settings.flybys.planets:
        warm_up_flybys(job.rules)


def _join(job: _Job) -> Summary:
    tables = join_tables([_saved(job, chunk) for chunk in job.chunks()])
    draft = job.parts.folder / "joined.h5"  # so that a kill leaves nothing beside the output
    write_database_file(draft, job.header(), job.rows, tables, job.catalogue)
    draft.replace(job.out)
    job.parts.remove(job.lock_path)
    return _summary(job, tables)


def _saved(job: _Job, chunk: range) -> DatabaseTables:
    if tables := job.parts.load(chunk):
        return tables
    raise OSError(f"{job.parts.folder}: a part cannot be read; all ranks must share this folder")


def _finished(job: _Job) -> Summary:
    _, tables = read_database_file(job.out, job.catalogue, job.rules, job.header())
    job.parts.remove(job.lock_path)
    return _summary(job, tables)


def _summary(job: _Job, tables: DatabaseTables) -> Summary:
    return Summary(len(job.rows), tables.counts(), count_causes(tables.failures))
