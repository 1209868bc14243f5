"""Runs that are stopped, killed, resumed and extended, on real ranks."""

import functools
import json
import os
import random
import re
import shutil
import signal
import sys
import time
from pathlib import Path

import h5py
import pytest
from commands import (
    HANG_S,
    OREFLEET,
    TWO_RANKS,
    call,
    contents,
    descendants,
    kill,
    ranks,
    started,
    verified,
    wait_until,
)
from small_belt import small_belt

from orefleet.io.hdf5.checkpoint import read_checkpoint
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.io.store import read_ensembles

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="ranks are found through /proc"),
]

BELT = ("--catalogue", "belt.txt")
RUN = (*OREFLEET, "run", "quick.toml", *BELT, "--work-limit", "12s", "--json", "--out", "out")
QUICK = """
run.exchange_interval_s = 0.5
search.anneal.moves = 10000
search.refine.max_rounds = 2
"""


def prepare(folder):
    write_catalogue(folder / "belt.txt", small_belt(120))
    (folder / "quick.toml").write_text(QUICK)
    return folder


@pytest.fixture
def folder(compiled, tmp_path):
    return prepare(tmp_path)


@pytest.fixture(scope="module")
def undisturbed(compiled, tmp_path_factory):
    folder = prepare(tmp_path_factory.mktemp("undisturbed"))
    run = call(*TWO_RANKS, *RUN, cwd=folder)
    assert run.returncode == 0, run.stderr
    return folder / "out"


def steps(folder):
    path = folder / "out/checkpoint.h5"
    return read_checkpoint(path).counters["steps"] if path.exists() else 0


def has_reached(folder, stage, step, job):
    path, order = folder / "out/checkpoint.h5", ("", "databases", "search", "cooperate")
    counters = read_checkpoint(path).counters if path.exists() else None
    return job.poll() is not None or (
        counters and counters["steps"] >= step and counters["stage"] in order[order.index(stage) :]
    )


def test_kills_in_every_stage_leave_whole_files_and_the_same_fleet(folder, undisturbed):
    rng, mass_kg = random.Random(0), 0.0
    for stage, more in (("databases", 1), ("search", 3), ("cooperate", 3), ("cooperate", 8)):
        step = steps(folder) + more
        with started(*TWO_RANKS, *RUN, "--resume", cwd=folder) as job:
            wait_until(functools.partial(has_reached, folder, stage, step, job))
            time.sleep(rng.uniform(0, 0.2))
            kill(job)
        read_ensembles(folder / "out/run.h5")
        if (folder / "out/Result.txt").exists():
            mass_kg, before_kg = verified("out/Result.txt", *BELT, cwd=folder)["mass_kg"], mass_kg
            assert mass_kg >= before_kg
    assert steps(folder) < read_checkpoint(undisturbed / "checkpoint.h5").counters["steps"]
    assert call(*TWO_RANKS, *RUN, "--resume", cwd=folder).returncode == 0
    assert (folder / "out/Result.txt").read_bytes() == (undisturbed / "Result.txt").read_bytes()
    assert read_ensembles(folder / "out/run.h5") == read_ensembles(undisturbed / "run.h5")
    assert not list((folder / "out").glob(".*.tmp"))


def test_each_signal_saves_and_stops_and_other_ranks_take_over(folder):
    for number, count in ((signal.SIGUSR1, 2), (signal.SIGTERM, 3), (signal.SIGINT, 1)):
        goal = steps(folder) + 5
        with started(*ranks(count), *RUN, "--resume", cwd=folder) as job:
            wait_until(lambda: steps(folder) >= goal)  # noqa: B023
            job.send_signal(number)
            errors = job.communicate(timeout=HANG_S)[1]
        assert job.returncode == 3, errors
        assert errors.count(f"stopped by {number.name}") == 1
    run = call(*TWO_RANKS, *OREFLEET, "run", "--out", "out", "--resume", "--json", cwd=folder)
    assert json.loads(run.stdout) == verified("out/Result.txt", *BELT, cwd=folder)


def test_a_signal_stops_the_databases_job_which_then_resumes(folder):
    (folder / "direct.toml").write_text("databases.flybys.planets = []\n")
    command = *TWO_RANKS, *OREFLEET, "databases", "direct.toml", *BELT, "--out", "all.h5", "--resume"
    with started(*command, cwd=folder) as job:
        wait_until(lambda: any(folder.glob("all.h5.parts/part-*")))
        job.send_signal(signal.SIGTERM)
        errors = job.communicate(timeout=HANG_S)[1]
    assert errors.count("stopped by SIGTERM") == 1
    resumed = call(*command, cwd=folder)
    assert "resuming: " in resumed.stderr
    assert resumed.stdout.startswith("120 asteroids: ")


def test_a_finished_run_stays_as_it_is_until_it_is_extended(folder, undisturbed):
    shutil.copytree(undisturbed, folder / "out")
    before = json.loads(call(*RUN, "--resume", cwd=folder).stdout)
    assert (folder / "out/Result.txt").read_bytes() == (undisturbed / "Result.txt").read_bytes()
    after = json.loads(call(*RUN, "--resume", "--work-limit", "15s", cwd=folder).stdout)
    assert after["score"] >= before["score"]
    assert after == verified("out/Result.txt", *BELT, cwd=folder)
    assert read_checkpoint(folder / "out/checkpoint.h5").elapsed_s > 11


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "out: already holds a run; add --resume"),
        ("--resume --catalogue other.txt", "out/checkpoint.h5: this run began with another catalogue"),
        (
            "--resume --catalogue belt.txt --bonus bonus.txt",
            "out/checkpoint.h5: this run began with another bonus",
        ),
        ("--resume engine.toml", "engine.toml: the run in out began under other [rules]"),
    ],
)
def test_a_run_is_not_resumed_as_another(folder, undisturbed, arguments, message):
    shutil.copytree(undisturbed, folder / "out")
    write_catalogue(folder / "other.txt", small_belt(119))
    (folder / "bonus.txt").write_text("0.5\n" * 120)
    (folder / "engine.toml").write_text("rules.thrust_n = 0.7\n")
    before = contents(folder)
    run = call(*OREFLEET, "run", "--out", "out", *arguments.split(), cwd=folder)
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert run.stderr.startswith(f"orefleet: {message}")
    assert contents(folder) == before


def test_a_second_job_is_refused_a_reader_is_not_and_a_death_ends_all_ranks(folder):
    with started(*TWO_RANKS, *RUN, "--work-limit", "1h", cwd=folder) as job:
        wait_until((folder / "out/run.h5").exists)
        second = call(*RUN, "--resume", cwd=folder)
        assert (second.returncode, second.stderr) == (2, "orefleet: out: another job is writing there\n")
        with h5py.File(folder / "out/run.h5") as file:
            goal = steps(folder) + 2
            wait_until(lambda: steps(folder) >= goal)
            assert file.attrs["ranks"] == 2
        rank_id = descendants(job.pid)[-1]
        assert not re.search(r"/dev/shm/mpich\w+$", Path(f"/proc/{rank_id}/maps").read_text(), re.MULTILINE)
        os.kill(rank_id, signal.SIGKILL)
        assert job.wait(HANG_S) != 0


def test_a_full_disk_leaves_the_last_files_whole(folder, undisturbed):
    """A limit on the size of files fails a write part-way, as a full disk does."""
    shutil.copytree(undisturbed, folder / "out")
    before = contents(folder / "out")
    script = (
        "import resource, sys; from mpi4py import MPI; from orefleet.hpc.cli import main; "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000)); sys.exit(main())"
    )
    run = call(sys.executable, "-c", script, *RUN[1:], "--resume", "--work-limit", "40s", cwd=folder)
    assert run.returncode == 1
    assert run.stderr.splitlines()[-1].endswith("File too large: 'out/checkpoint.h5'")
    assert contents(folder / "out") == before


def test_there_may_be_more_ranks_than_work(compiled, tmp_path):
    write_catalogue(tmp_path / "belt.txt", small_belt(4))
    run = call(
        *ranks(5), *OREFLEET, "run", *BELT, "--work-limit", "8s", "--out", "out", "--json", cwd=tmp_path
    )
    assert json.loads(run.stdout) == verified("out/Result.txt", *BELT, cwd=tmp_path), run.stderr


def test_a_stronger_engine_is_flown_stored_and_verified_under_its_own_rules(folder):
    (folder / "quick.toml").write_text(f"{QUICK}[rules]\nthrust_n = 0.9\nmining_rate_kg_per_year = 12\n")
    result = json.loads(call(*RUN, "--work-limit", "10s", cwd=folder).stdout)
    for rules in ("quick.toml", "out/run.h5"):
        assert verified("out/Result.txt", *BELT, "--rules", rules, cwd=folder) == result
    official = call(*OREFLEET, "verify", "out/Result.txt", *BELT, cwd=folder)
    assert official.returncode == 1
    assert "thrust-limit" in official.stdout
