"""`design_fleet`: the job of `orefleet run`, inside a program that goes on afterwards."""

import signal
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .belt import Belt
from .hpc.clock import Clock
from .hpc.console import join_ranks
from .hpc.mpi.launcher import launched_size_and_rank
from .hpc.mpi.signals import Stopped, StopRequests
from .hpc.run.request import RunRequest
from .io.inputs.asteroid_list import AsteroidList
from .io.inputs.config import plain_value
from .io.results import Results, open_run
from .mission.errors import InputError

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
_ARGUMENTS = {"resume": "resume=True", "catalogue": "belt"}  # what a refusal calls these options


def design_fleet(
    belt: Belt | Path | str | None = None,
    out: Path | str | None = None,
    time_limit: str | float | timedelta | None = None,
    *,
    work_limit: str | float | timedelta | None = None,
    seed: int | None = None,
    methods: str | Iterable[str] | None = None,
    config: Path | str | Mapping[str, Any] | None = None,
    bonus: Path | str | None = None,
    databases: Path | str | None = None,
    blacklist: Path | str | Iterable[int | str] | None = None,
    allow: Path | str | Iterable[int | str] | None = None,
    resume: bool = False,
    progress: Literal["auto", "bars", "lines", "silent"] = "auto",
) -> Results:
    """Designs a fleet in the folder `out`, and returns it as `open_run` does. All MPI ranks must call it.

    The arguments are the flags of `orefleet run`, with their defaults: the time limit is the config's or 10m.
    Ctrl-C, SIGTERM or SIGUSR1 stops the run at its next checkpoint, and raises KeyboardInterrupt.
    """
    clock = Clock(0.0)
    if out is None:
        raise InputError("out: give the folder for the results")
    if time_limit is not None and work_limit is not None:
        raise InputError("give time_limit or work_limit, not both")
    if progress not in ("auto", "bars", "lines", "silent"):
        raise InputError(f"progress: must be auto, bars, lines or silent, not {progress!r}")
    request = RunRequest(
        out=_path(out, "out"),
        catalogue=belt.catalogue if isinstance(belt, Belt) else _path(belt, "belt"),
        config=config if isinstance(config, Mapping) else _path(config, "config"),
        time_limit=_duration(time_limit),
        work_limit=_duration(work_limit),
        seed=plain_value(seed),
        methods=methods.split(",") if isinstance(methods, str) else None if methods is None else [*methods],
        bonus=_path(bonus, "bonus"),
        databases=_path(databases, "databases"),
        blacklist=_asteroid_list(blacklist, belt, "blacklist"),
        allow=_asteroid_list(allow, belt, "allow"),
        resume=resume,
        progress=progress,
        name_of=lambda option: _ARGUMENTS.get(option, option),
    )
    outcome = _run(request, clock)
    results = open_run(request.out)
    if results.verdict is None:
        warnings.warn(
            f"{out}: the run found no legal fleet, so its tables are empty: {outcome}", stacklevel=2
        )
    return results


def _run(request: RunRequest, clock: Clock) -> str:
    """Returns the cause if there is no fleet. A fault aborts any other ranks, or they would wait for ever."""
    with warnings.catch_warnings():  # the ranks' way of showing warnings ends with the run
        joining = join_ranks()
        from mpi4py import MPI

        from .hpc.mpi.communicator import Communicator
        from .hpc.run.driver import run_job
        from .hpc.run.outcome import NoFleet

        is_alone = MPI.COMM_WORLD.size == launched_size_and_rank()[0] == 1
        with (
            _stop_requests(is_alone) as requests,
            nullcontext(Communicator(MPI.COMM_WORLD)) if is_alone else joining as comm,
        ):
            try:
                outcome = run_job(request, comm, clock, requests)
            except Stopped as stop:
                signal_name = str(stop)
            else:
                signal_name = comm.allreduce(requests.signal_name, max)  # one that came in the last stage
    if signal_name:
        raise KeyboardInterrupt(f"stopped by {signal_name}; resume=True goes on with {request.out}")
    return outcome.cause if isinstance(outcome, NoFleet) else ""


@contextmanager
def _stop_requests(is_alone: bool) -> Iterator[StopRequests]:
    """Borrows the signals. Unlike the command it never ends the process, so a second Ctrl-C breaks off."""
    requests = StopRequests(grace_s=0.0)

    def note(number: int, _frame: object) -> None:
        if requests.signal_name and number == signal.SIGINT and is_alone:
            raise KeyboardInterrupt
        requests.signal_name = signal.Signals(number).name

    numbers = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    # None stands for a handler that Python did not set, and could not put back.
    earlier = {each: signal.signal(each, note) for each in numbers if signal.getsignal(each) is not None}
    try:
        yield requests
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _path(given: Any, name: str) -> Any:
    try:
        return None if given is None else Path(given)
    except TypeError:
        raise InputError(f"{name}: expected a path, not {type(given).__name__}") from None


def _duration(given: str | float | timedelta | None) -> Any:
    """A number counts seconds."""
    value: Any = given.tolist() if isinstance(given, np.generic | np.ndarray) else given
    value = value.total_seconds() if isinstance(value, timedelta) else value
    return np.format_float_positional(value, trim="-") + "s" if type(value) in (int, float) else value


def _asteroid_list(asteroids: Any, belt: object, name: str) -> AsteroidList | None:
    if isinstance(asteroids, str) or not isinstance(asteroids, Iterable):
        return _path(asteroids, name)
    entries = tuple(str(belt.id_of(each) if isinstance(belt, Belt) else each).strip() for each in asteroids)
    if not entries and name == "allow":
        raise InputError("allow: holds no asteroid")
    return entries or None
