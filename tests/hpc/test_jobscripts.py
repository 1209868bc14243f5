"""The job scripts, through the real sbatch of a private cluster of two nodes."""

import re
import shutil
import tempfile
import time

import h5py
import pytest
from commands import BIN, call, verified, wait_until
from paths import ROOT
from pretend_nodes import OPEN_MPI, require, two_nodes
from small_belt import small_belt

from orefleet.io.hdf5.network_file import read_network
from orefleet.io.inputs.catalogue import write_catalogue

pytestmark = pytest.mark.slow

HERE = ROOT / "tests"
BELT = ("--catalogue", "belt.txt")


@pytest.fixture(scope="module")
def cluster():
    require("slurmctld", "slurmd", "sbatch", "munged")
    with (
        tempfile.TemporaryDirectory() as home,  # short, for the sockets' paths
        two_nodes(HERE / "slurm_cluster.sh", home) as (on_node_a, _),
    ):
        yield lambda folder: [*on_node_a(folder), f"SLURM_CONF={home}/slurm.conf"]


@pytest.fixture
def slurm(cluster, tmp_path):
    shutil.copytree(HERE.parent / "jobscripts", tmp_path / "jobscripts")
    for script in tmp_path.glob("jobscripts/*.sbatch"):  # as a user would, for so small a cluster
        script.write_text(script.read_text().replace("--ntasks=8", "--ntasks=2 --nodes=2"))
    write_catalogue(tmp_path / "belt.txt", small_belt(40))

    def run(*command, **environment):
        done = call(*cluster(tmp_path), *command, cwd=tmp_path, **{"VENV": str(BIN.parent), **environment})
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


def logs(folder):
    return "".join(path.read_text() for path in folder.glob("slurm-*.out"))


def finish(slurm, folder):
    wait_until(lambda: not slurm("squeue", "--noheader"))
    jobs = slurm("squeue", "--noheader", "--states=all", "--format=%Z %T").splitlines()
    assert {job for job in jobs if job.startswith(f"{folder} ")} == {f"{folder} COMPLETED"}, logs(folder)
    return logs(folder)


def reach(slurm, folder, pattern):
    wait_until(lambda: any(folder.glob(pattern)) or not slurm("squeue", "--noheader"))
    assert any(folder.glob(pattern)), logs(folder)


def warn_of_the_wall_limit(slurm, job):
    """As --signal does. The requeued job is then spared SLURM's two minutes of waiting."""
    slurm("scancel", "--batch", "--signal=USR1", job)
    wait_until(lambda: re.search(r"=PENDING.*Restarts=1", slurm("scontrol", "show", "job", job), re.S))
    number = job.partition("_")[0]  # the last task of an array has the array's
    wait_until(lambda: number not in slurm("sh", "-c", 'ls "${SLURM_CONF%/*}"/spool-*'))  # its old sockets
    time.sleep(1.1)  # a node refuses a job in the second in which it ended it
    slurm("scontrol", "update", f"JobId={job}", "StartTime=now")


def test_a_run_is_requeued_at_the_wall_limit_and_resumes(compiled, slurm, tmp_path):
    job = slurm("sbatch", "--parsable", "jobscripts/run.sbatch", *BELT, OUT="out", WORK_LIMIT="10s")
    reach(slurm, tmp_path, "out/Result.txt")
    warn_of_the_wall_limit(slurm, job)
    log = finish(slurm, tmp_path)
    assert re.search(r"ranks: 2.*stopped by SIGUSR1.*resuming after", log, re.S)
    assert verified("out/Result.txt", *BELT, cwd=tmp_path)["ships"]


def test_a_run_waits_for_its_databases_under_open_mpi_and_pmix(compiled, slurm, tmp_path):
    require("mpirun.openmpi")
    if "pmix_v" not in slurm("sh", "-c", "srun --mpi=list 2>&1"):
        pytest.skip("needs SLURM's PMIx plugin, and libpmix-dev for it")
    (tmp_path / "direct.toml").write_text("databases.flybys.planets = []\n")
    slurm("jobscripts/databases_then_run.sh", "direct.toml", *BELT, OUT="out", WORK_LIMIT="10s", **OPEN_MPI)
    assert re.search("ranks: 2.*40 of 40 asteroids from databases.h5", finish(slurm, tmp_path), re.S)
    assert verified("out/Result.txt", *BELT, cwd=tmp_path)["ships"]


def test_one_selection_follows_an_array_of_seeds(compiled, slurm, tmp_path):
    slurm("jobscripts/seeds_then_select.sh", *BELT, OUT="out", WORK_LIMIT="10s", SEEDS="3-4")
    finish(slurm, tmp_path)
    selected, *seeds = (
        verified(f"out/{name}/Result.txt", *BELT, cwd=tmp_path)["mass_kg"]
        for name in ("selected", "seed-3", "seed-4")
    )
    assert selected >= max(seeds) - 0.01
    with h5py.File(tmp_path / "out/seed-4/run.h5") as file:
        assert (file.attrs["seed"], file.attrs["ranks"]) == (4, 2)


def test_a_network_is_trained(slurm, tmp_path):
    pytest.importorskip("torch")
    slurm("sbatch", "jobscripts/train.sbatch", "--hops", "1000", "--epochs", "3")
    assert "1,000 solved" in finish(slurm, tmp_path)
    assert read_network(tmp_path / "network.h5").first_layer.any()


def test_the_last_task_of_an_array_requeues_only_itself(slurm, tmp_path):
    """A stand-in for orefleet notes its starts, and works until it is told to stop."""
    program = tmp_path / "stand-in/bin/orefleet"
    program.parent.mkdir(parents=True)
    program.write_text(
        "#!/bin/bash\ntrap 'exit 3' USR1\necho $@ >start-$SLURM_ARRAY_TASK_ID-${SLURM_RESTART_COUNT:-0}\n"
        "until [ -e enough ]; do sleep 0.1; done\n"
    )
    program.chmod(0o755)
    submit = ("sbatch", "--parsable", "--array=3-4", "--ntasks=1", "jobscripts/seeds.sbatch")
    array = slurm(*submit, VENV="stand-in", MPI_PLUGIN="none", OUT="out", TIME_LIMIT="2h")
    for task in (3, 4):
        reach(slurm, tmp_path, f"start-{task}-0")
    assert slurm("squeue", "--noheader", "--format=%A", f"--jobs={array}_4") == array
    warn_of_the_wall_limit(slurm, f"{array}_4")
    reach(slurm, tmp_path, "start-4-1")
    assert "Restarts=0" in slurm("scontrol", "show", "job", f"{array}_3")
    (tmp_path / "enough").touch()
    finish(slurm, tmp_path)
    assert (tmp_path / "start-4-1").read_text() == "run --out out/seed-4 --seed 4 --resume --time-limit=2h\n"


def test_a_command_typed_into_an_interactive_step_runs_alone(slurm, tmp_path):
    """It gets as far as its missing catalogue, unless srun starts it twice without joining the two."""
    require("script")
    run = f"{BIN}/orefleet run --out out --catalogue absent.txt"
    typed = f"{run} 2>alone; unset PMI_FD PMI_SIZE; srun --overlap --mpi=none {run} 2>twice; exit 0"
    (tmp_path / "bashrc").write_text(f"test -t 0 && PROMPT_COMMAND='{typed}'\n")
    slurm("script", "--quiet", "--command", "srun -n 2 --mpi=pmi2 --pty bash --rcfile bashrc", "/dev/null")
    assert (tmp_path / "alone").read_text().startswith("orefleet: absent.txt")
    assert "the launcher started 2 processes, but MPI joined 1" in (tmp_path / "twice").read_text()
