"""The main job across two nodes, under each MPI's own launcher."""

import json
import os
import re
import signal
from pathlib import Path

import pytest
from commands import BIN, OREFLEET, call, descendants, started, verified, wait_until
from pretend_nodes import OPEN_MPI, require, two_nodes
from small_belt import small_belt

from orefleet.io.hdf5.checkpoint import read_checkpoint
from orefleet.io.inputs.catalogue import write_catalogue

pytestmark = pytest.mark.slow

BELT = ("--catalogue", "belt.txt")
RUN = (*OREFLEET, "run", "quick.toml", *BELT, "--out", "out", "--resume", "--json")
QUICK = "run.exchange_interval_s = 0.5\nsearch.anneal.moves = 10000\nsearch.refine.max_rounds = 2\n"
PROMPT_S = 60  # generous, for a busy machine
STAMP = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d (INFO|WARNING|ERROR) +rank \d+ "


@pytest.fixture(scope="module")
def nodes():
    with two_nodes() as nodes:
        yield nodes


@pytest.fixture(params=["MPICH", "Open MPI"])
def launcher(request, nodes, tmp_path):
    """For so many ranks on each node."""
    on_node_a, shell = nodes

    def words(on_a, on_b):
        hosts, count = f"node-a:{on_a},node-b:{on_b}", ("-n", str(on_a + on_b))
        if request.param == "MPICH":
            mpiexec = [BIN / "mpiexec", "-launcher", "rsh", "-launcher-exec", shell, "-hosts", hosts]
            return [*on_node_a(tmp_path), *mpiexec, *count]
        require("mpirun.openmpi")
        settings = [f"{name}={value}" for name, value in OPEN_MPI.items()]
        mpirun = ["mpirun.openmpi", "--mca", "plm_rsh_agent", shell, "--host", hosts]
        return [*on_node_a(tmp_path), *settings, *mpirun, *count]

    return words


def ranks_on_node_b(job):
    def is_one(process_id):
        process = Path(f"/proc/{process_id}")
        is_far = (process / "ns/uts").readlink() != Path(f"/proc/{job.pid}/ns/uts").readlink()
        return is_far and (process / "comm").read_text() == "orefleet\n"

    return list(filter(is_one, descendants(job.pid)))


def test_a_death_on_the_second_node_ends_the_job_and_loses_no_saved_work(compiled, launcher, tmp_path):
    write_catalogue(tmp_path / "belt.txt", small_belt(200))
    (tmp_path / "quick.toml").write_text(QUICK)
    with started(*launcher(1, 1), *RUN, "--work-limit", "16s", cwd=tmp_path) as job:
        wait_until(lambda: (tmp_path / "out/Result.txt").exists() or job.poll() is not None)
        assert job.poll() is None, job.stderr.read()
        saved = read_checkpoint(tmp_path / "out/checkpoint.h5")
        family = descendants(job.pid)
        os.kill(ranks_on_node_b(job)[0], signal.SIGKILL)
        job.communicate(timeout=PROMPT_S)
    assert job.returncode != 0
    wait_until(lambda: not any(map(is_running, family)))
    left = read_checkpoint(tmp_path / "out/checkpoint.h5")
    assert left.counters["steps"] >= saved.counters["steps"]
    assert left.published.mass_kg >= saved.published.mass_kg > 0

    resumed = call(*launcher(1, 2), *RUN, cwd=tmp_path)
    assert resumed.returncode == 0, resumed.stderr
    assert "resuming after" in resumed.stderr
    assert read_checkpoint(tmp_path / "out/checkpoint.h5").stage_times_s["cooperate"] > 1  # of work
    assert all(re.match(STAMP, line) for line in resumed.stderr.splitlines()), resumed.stderr
    result = verified("out/Result.txt", *BELT, cwd=tmp_path)
    assert json.loads(resumed.stdout) == result
    assert result["mass_kg"] >= left.published.mass_kg - 0.01


def is_running(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_nodes_are_found_and_an_exception_on_the_second_is_logged_once(launcher, tmp_path):
    script = """
from orefleet.hpc.mpi.launcher import default_to_one_thread
default_to_one_thread()
from orefleet.hpc.mpi.communicator import world
with world() as comm:
    assert comm.layout.nodes == ((0, 1), (2, 3))
    assert sorted(comm.allreduce([*comm.share_out(range(50), str)], list.__add__)) == list(range(50))
    1 / (comm.rank < 2)
    comm.barrier()
"""
    run = call(*launcher(2, 2), BIN / "python", "-c", script, cwd=tmp_path)
    assert run.returncode != 0
    assert len(re.findall(r"ERROR +rank [23] ZeroDivisionError", run.stderr)) == 1, run.stderr
