"""The job of `orefleet train`: all ranks solve hops, and then the leader fits the network."""

import argparse
import hashlib
import importlib.util
import shlex
import tempfile
from pathlib import Path

import numpy as np

from ..io import fetch
from ..io.network_file import read_sample, write_network, write_sample
from ..io.sources import load_catalogue, load_rules
from ..kernels.arrays import Floats, Ints
from ..mission.catalogue import Catalogue
from ..mission.errors import InputError
from ..mission.hop_sample import MASSES_PER_TRANSFER, Sample, joined_sample, solved_sample
from ..mission.network_score import unseen_scores
from ..mission.rules import Rules
from .clock import Clock
from .progress import Progress
from .team import Team

_LIMITS = {"hops": (1000, 50_000_000), "epochs": (1, 100_000), "seed": (0, 2**63 - 1)}
_CHUNK_TRANSFERS = 1000
_TRIAL_TRANSFERS = 8


def train(arguments: argparse.Namespace, team: Team, clock: Clock) -> dict[str, float]:
    """Returns the figures for the user. They depend on the seed, but not on the number of ranks."""
    progress = Progress(arguments.progress if team.leads else "silent", clock, 0.0)
    rules = team.from_leader(lambda: load_rules(arguments.rules))
    catalogue, kept = team.from_leader(lambda: _checked_inputs(arguments, rules))
    if catalogue.synthetic:
        progress.say("no --catalogue, so using the synthetic belt")
    if kept:
        progress.say(f"using the hops in {_hops_path(arguments, rules)}")
    parts = [] if kept else _solve_hops(arguments, catalogue, rules, team, progress)

    def finish() -> dict[str, float]:
        if kept:
            return _fit(arguments, _read_hops(arguments, catalogue, rules), catalogue, rules, progress)
        sample = joined_sample(parts, catalogue)
        write_sample(_hops_path(arguments, rules), sample, catalogue, arguments.seed)
        return _fit(arguments, sample, catalogue, rules, progress)

    return team.from_leader(finish)


def _hops_path(arguments: argparse.Namespace, rules: Rules) -> Path:
    """Hops under other rules get a name of their own, so that they are never taken for one another."""
    mark = "" if rules == Rules() else f".{hashlib.sha256(repr(rules).encode()).hexdigest()[:8]}"
    return arguments.out.with_suffix(f"{mark}.hops.h5")


def _transfers(arguments: argparse.Namespace) -> int:
    return -(-arguments.hops // MASSES_PER_TRANSFER)


def _read_hops(arguments: argparse.Namespace, catalogue: Catalogue, rules: Rules) -> Sample:
    return read_sample(_hops_path(arguments, rules), _transfers(arguments), catalogue, arguments.seed)


def _checked_inputs(arguments: argparse.Namespace, rules: Rules) -> tuple[Catalogue, bool]:
    """(the catalogue, whether its hops are on disk already)."""
    for name, (least, most) in _LIMITS.items():
        if not least <= getattr(arguments, name) <= most:
            raise InputError(f"--{name}: must be from {least:,} to {most:,}")
    try:
        if arguments.out.exists():
            raise InputError(f"{arguments.out}: already exists; choose another --out")
        tempfile.TemporaryFile(dir=arguments.out.parent).close()
    except OSError as error:
        raise InputError(f"{arguments.out}: cannot be written: {error.strerror}") from error
    if importlib.util.find_spec("torch") is None:
        raise InputError("training needs torch, which is not installed: pip install torch")
    catalogue = load_catalogue(arguments.catalogue, None)
    if _hops_path(arguments, rules).exists():
        _read_hops(arguments, catalogue, rules)
        return catalogue, True
    try:  # also compiles the kernels, for all ranks
        solved_sample(_TRIAL_TRANSFERS, catalogue, rules, np.random.default_rng(arguments.seed))
    except InputError as error:
        raise InputError(f"{arguments.catalogue or arguments.rules}: {error}") from error
    return catalogue, False


def _solve_hops(
    arguments: argparse.Namespace, catalogue: Catalogue, rules: Rules, team: Team, progress: Progress
) -> list[list[Floats | Ints]]:
    """The columns of every chunk, on the leader. Each chunk has a random stream of its own."""
    count = _transfers(arguments)

    def solve(first: int) -> list[Floats | Ints]:
        progress.update(first / count, f"{first * MASSES_PER_TRANSFER:,} solved")
        rng = np.random.default_rng(np.random.SeedSequence(arguments.seed, spawn_key=(first,)))
        return solved_sample(min(_CHUNK_TRANSFERS, count - first), catalogue, rules, rng).columns

    progress.begin("hops")
    shares = team.gather(team.share_out(range(0, count, _CHUNK_TRANSFERS), solve))
    progress.end(f"{count * MASSES_PER_TRANSFER:,} solved")
    chunks = {index: columns for share in shares for index, columns in share.items()}
    return [chunks[index] for index in sorted(chunks)]


def _fit(
    arguments: argparse.Namespace, sample: Sample, catalogue: Catalogue, rules: Rules, progress: Progress
) -> dict[str, float]:
    from ..mission.network_training import train_network

    def report(share_done: float, loss: float) -> None:
        progress.update(share_done, f"loss {loss:.2e}")

    progress.begin("train")
    network = train_network(sample, rules, arguments.epochs, arguments.seed, report)
    write_network(arguments.out, network, _command(arguments, catalogue))
    progress.end(f"{arguments.epochs:,} epochs")
    return {"hops": sample.masses_kg.size, **unseen_scores(network, rules)}


def _command(arguments: argparse.Namespace, catalogue: Catalogue) -> str:
    """What makes this network again, with the defaults spelt out and the folders left off."""
    words = ["orefleet", "train", "--out", arguments.out.name]
    for name in _LIMITS:
        words += [f"--{name}", str(getattr(arguments, name))]
    if not catalogue.synthetic:
        words += ["--catalogue", (arguments.catalogue or fetch.CATALOGUE.path).name]
    return shlex.join(words + (["--rules", arguments.rules.name] if arguments.rules else []))
