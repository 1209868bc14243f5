"""The job of `orefleet train`: all ranks solve hops, and then the leader fits the network."""

import argparse
import hashlib
import importlib.util
import shlex
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from ....io.atomic import naming_faults, refuse_existing
from ....io.hdf5.network_file import read_sample, write_network, write_sample
from ....io.hdf5.parts import PartFolder
from ....io.inputs import fetch
from ....io.sources import load_catalogue, load_rules, unused_rules_notes
from ....kernels.arrays import Floats
from ....mission.errors import InputError
from ....mission.hops.network_score import unseen_scores
from ....mission.hops.sample import MASSES_PER_TRANSFER, Sample, joined_sample, solved_sample
from ....mission.problem.catalogue import Catalogue
from ....mission.problem.rules import Rules
from ...clock import Clock
from ...console import print_notes
from ...mpi.communicator import Communicator
from ...progress import Progress

_LIMITS = {"hops": (1000, 50_000_000), "epochs": (1, 100_000), "seed": (0, 2**63 - 1)}
_CHUNK_TRANSFERS = 1000
_TRIAL_TRANSFERS = 8
_SAVING_INTERVAL_S = 2.0  # of the fit


@dataclass(frozen=True, eq=False)
class _Job:
    out: Path
    catalogue: Catalogue
    rules: Rules
    transfers: int
    epochs: int
    seed: int

    @property
    def hops_path(self) -> Path:
        """Hops under other rules get a name of their own, so that they are never taken for one another."""
        digest = hashlib.sha256(repr(self.rules).encode()).hexdigest()[:8]
        return self.out.with_suffix(".hops.h5" if self.rules == Rules() else f".{digest}.hops.h5")

    @property
    def parts(self) -> PartFolder:
        return PartFolder(
            self.out.with_name(f"{self.out.name}.parts"),
            catalogue_sha256=self.catalogue.fingerprint,
            rules=asdict(self.rules),
            transfers=self.transfers,
            seed=self.seed,
        )

    def read_hops(self) -> Sample:
        return read_sample(self.hops_path, self.transfers, self.catalogue, self.seed)


def train(arguments: argparse.Namespace, comm: Communicator, clock: Clock) -> dict[str, float]:
    """Returns the figures for the user. They depend on the seed, but not on the ranks or on interruptions."""
    progress = Progress(arguments.progress if comm.leads else "silent", clock, 0.0)
    job = comm.from_leader(lambda: _checked_job(arguments))
    if job.catalogue.synthetic:
        progress.say("no --catalogue, so using the synthetic belt")
    if comm.from_leader(job.hops_path.exists):
        progress.say(f"using the hops in {job.hops_path}")
    else:
        _solve_hops(job, comm, progress)
    return comm.from_leader(lambda: _fit(job, _command(arguments, job.catalogue), progress))


def _checked_job(arguments: argparse.Namespace) -> _Job:
    for name, (least, most) in _LIMITS.items():
        if not least <= getattr(arguments, name) <= most:
            raise InputError(f"--{name}: must be from {least:,} to {most:,}")
    refuse_existing(arguments.out)
    with naming_faults(arguments.out):
        tempfile.TemporaryFile(dir=arguments.out.parent).close()
    if importlib.util.find_spec("torch") is None:
        raise InputError("training needs torch, which is not installed: pip install torch")
    rules, catalogue = load_rules(arguments.rules), load_catalogue(arguments.catalogue, None)
    print_notes(*unused_rules_notes(arguments.catalogue, rules))
    transfers = -(-arguments.hops // MASSES_PER_TRANSFER)
    try:  # also compiles the kernels, for all ranks
        solved_sample(_TRIAL_TRANSFERS, catalogue, rules, np.random.default_rng(arguments.seed))
    except InputError as error:
        raise InputError(f"{arguments.catalogue or arguments.rules}: {error}") from error
    return _Job(arguments.out, catalogue, rules, transfers, arguments.epochs, arguments.seed)


def _solve_hops(job: _Job, comm: Communicator, progress: Progress) -> None:
    """Into their file. Each chunk has a random stream of its own."""
    count, parts = job.transfers, job.parts
    names = {first: f"hops-{first}" for first in range(0, count, _CHUNK_TRANSFERS)}

    def solve(first: int) -> None:
        progress.update(first / count, f"{first * MASSES_PER_TRANSFER:,} solved")
        rng = np.random.default_rng(np.random.SeedSequence(job.seed, spawn_key=(first,)))
        sample = solved_sample(min(_CHUNK_TRANSFERS, count - first), job.catalogue, job.rules, rng)
        parts.save(names[first], sample.columns)

    def join() -> None:
        if not all(chunks := [parts.load(name) for name in names.values()]):
            raise OSError(f"{job.out}: a part cannot be read; all ranks must share its folder")
        write_sample(job.hops_path, joined_sample(chunks, job.catalogue), job.catalogue, job.seed)

    progress.begin("hops")
    comm.share_out(
        comm.from_leader(lambda: [first for first in names if not parts.load(names[first])]), solve
    )
    comm.from_leader(join)
    progress.end(f"{count * MASSES_PER_TRANSFER:,} solved")


def _fit(job: _Job, command: str, progress: Progress) -> dict[str, float]:
    from ....mission.hops.network_training import train_network

    sample, parts, name, saved_s = job.read_hops(), job.parts, f"fit-{job.epochs}", 0.0

    def report(share_done: float, loss: float, state: list[Floats]) -> None:
        nonlocal saved_s
        progress.update(share_done, f"loss {loss:.2e}")
        if time.monotonic() > saved_s + _SAVING_INTERVAL_S:
            parts.save(name, state)
            saved_s = time.monotonic()

    if saved := parts.load(name):
        progress.say(f"resuming after {saved[0]} epochs")
    progress.begin("train")
    network = train_network(sample, job.rules, job.epochs, job.seed, report, saved)
    progress.end(f"{job.epochs:,} epochs")
    scores = unseen_scores(network, job.rules)
    write_network(job.out, network, command)
    parts.remove()
    return {"hops": sample.masses_kg.size, **scores}


def _command(arguments: argparse.Namespace, catalogue: Catalogue) -> str:
    """What makes this network again, with the defaults spelt out and the folders left off."""
    words = ["orefleet", "train", "--out", arguments.out.name]
    for name in _LIMITS:
        words += [f"--{name}", str(getattr(arguments, name))]
    if not catalogue.synthetic:
        words += ["--catalogue", (arguments.catalogue or fetch.CATALOGUE.path).name]
    return shlex.join(words + (["--rules", arguments.rules.name] if arguments.rules else []))
