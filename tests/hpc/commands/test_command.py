"""The command as a user runs it, alone and under mpiexec."""

import argparse
import json
import os
import pty
import re
import subprocess
import sys
import tomllib

import h5py
import pytest
from commands import HANG_S, OREFLEET, TWO_RANKS, call, contents
from paths import ROOT
from small_belt import small_belt

from orefleet.hpc.cli import build_parser
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.io.inputs.config import Config, format_config
from orefleet.io.store import read_ensembles
from orefleet.mission.problem.synthetic import synthetic_belt

RUN_FILES = ("run.h5", "checkpoint.h5", ".lock", "report.html")


@pytest.mark.slow
def test_two_ranks_go_from_a_catalogue_to_a_verified_fleet(compiled, tmp_path):
    write_catalogue(tmp_path / "belt.txt", small_belt(300))
    common = ["--catalogue", "belt.txt", "--json"]
    run = call(*TWO_RANKS, *OREFLEET, "run", "--out", "out", "--time-limit", "30s", *common, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    check = call(*OREFLEET, "verify", "out/Result.txt", *common, cwd=tmp_path)
    verdict = json.loads(check.stdout)
    assert (check.returncode, verdict["valid"], verdict["errors"]) == (0, True, [])
    assert verdict["ships"] >= 2
    assert json.loads(run.stdout) == verdict

    again = call(*OREFLEET, "fly", "out/itinerary.csv", "--out", "again.txt", *common, cwd=tmp_path)
    assert json.loads(again.stdout) == verdict
    assert (tmp_path / "again.txt").read_bytes() == (tmp_path / "out/Result.txt").read_bytes()

    assert {path.name for path in (tmp_path / "out").iterdir()} == {"Result.txt", "itinerary.csv", *RUN_FILES}
    fleet = read_ensembles(tmp_path / "out/run.h5", "fleet")
    pool = read_ensembles(tmp_path / "out/run.h5")  # whether one is selected depends on the machine's load
    assert any(ensemble.method == "cooperate" and len(ensemble.ships) > 1 for ensemble in pool)
    assert sum(ensemble.mass_kg for ensemble in fleet) == pytest.approx(verdict["mass_kg"])
    with h5py.File(tmp_path / "out/run.h5") as file:
        scores = file["history/score"][:].tolist()
        assert (file.attrs["ranks"], file.attrs["catalogue_synthetic"]) == (2, 0)
    assert scores == sorted(set(scores))
    assert all(re.match(r"\d{4}-\d\d-\d\d \d\d:", line) for line in run.stderr.splitlines())

    elsewhere = call(*OREFLEET, "verify", "out/Result.txt", cwd=tmp_path)
    assert elsewhere.returncode == 1
    assert re.match(r"ship 1, line \d+: ", elsewhere.stdout)


@pytest.mark.slow
def test_a_run_keeps_to_its_lists_and_stores_the_whole_catalogue(compiled, tmp_path):
    write_catalogue(tmp_path / "belt.txt", belt := small_belt(100))
    (tmp_path / "allow.txt").write_text(" ".join(map(str, range(41, 101))))
    (tmp_path / "avoid.txt").write_text("\n".join(map(str, range(1, 101, 2))))
    flags = "--catalogue belt.txt --allow allow.txt --blacklist avoid.txt --methods anneal --work-limit 8s"
    for words in (flags, "--resume --work-limit 10s"):  # the checkpoint remembers the lists
        run = call(*OREFLEET, "run", "--out", "out", *words.split(), cwd=tmp_path)
        assert run.returncode == 0, run.stderr
    with h5py.File(tmp_path / "out/run.h5") as file:
        assert file.attrs["catalogue_sha256"] == belt.fingerprint
        named = {*file["databases/returns/asteroid"][:], *file["pool/visits/body"][:]}
    assert {0, -3} < named <= {0, -3, *range(42, 101, 2)}


@pytest.mark.slow
def test_a_run_with_no_time_fails_clearly_and_declares_its_synthetic_belt(compiled, tmp_path):
    run = call(*OREFLEET, "run", "--out", "out", "--time-limit", "1s", cwd=tmp_path)
    assert (run.returncode, run.stdout) == (1, "")
    assert "ERROR   rank 0 orefleet: no legal fleet" in run.stderr.splitlines()[-1]
    assert "synthetic belt" in run.stderr
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"GTOC12_Asteroids_Data.txt", *RUN_FILES}
    with h5py.File(tmp_path / "out/run.h5") as file:
        assert file.attrs["catalogue_synthetic"] == 1


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the launcher's terminal is found through /proc")
def test_bars_reach_a_terminal_through_mpiexec(compiled, tmp_path):
    write_catalogue(tmp_path / "belt.txt", synthetic_belt(5))
    screen, terminal = pty.openpty()
    command = [*TWO_RANKS, *OREFLEET, "run", "--out", "out", "--catalogue", "belt.txt", "--time-limit", "1s"]
    subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, stderr=terminal, timeout=HANG_S)
    shown = os.read(screen, 10000).decode(errors="replace")
    os.close(screen)
    os.close(terminal)
    assert re.search(r"\rcompile +100%\|", shown)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out new --catalogue absent.txt", "absent.txt: cannot be read"),
        ("--out new --catalogue broken.txt", "broken.txt, line 3: "),
        ("--out new --bonus belt.txt", "belt.txt: a bonus table needs the --catalogue"),
        ("--out new typo.toml", "typo.toml, line 2: run.sed: unknown key"),
        ("--out new --methods beam,magic", "--methods: 'magic' is not a method"),
        ("--out new --colour", "unrecognized arguments: --colour"),
        ("--out old --catalogue belt.txt", "old: already holds a run"),
        ("--out data", "data/GTOC12_Asteroids_Data.txt: the synthetic belt would overwrite it"),
        ("--out belt.txt/new --catalogue belt.txt", "belt.txt/new: cannot be the output folder"),
    ],
)
def test_bad_input_gets_one_line_once_and_changes_nothing(tmp_path, arguments, message):
    write_catalogue(tmp_path / "belt.txt", synthetic_belt(5))
    (tmp_path / "broken.txt").write_text((tmp_path / "belt.txt").read_text().replace("\n2 ", "\n2 x"))
    (tmp_path / "typo.toml").write_text("[run]\nsed = 1\n")
    for path in (tmp_path / "old/Result.txt", tmp_path / "data/GTOC12_Asteroids_Data.txt"):
        path.parent.mkdir()
        path.write_text("precious")
    before = contents(tmp_path)
    run = call(*TWO_RANKS, *OREFLEET, "run", *arguments.split(), cwd=tmp_path)
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1), run.stderr
    assert run.stderr.startswith(f"orefleet: {message}")
    assert contents(tmp_path) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "environment",
    [
        {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0"},
        {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"},
    ],
)
def test_a_launcher_of_another_mpi_is_refused(tmp_path, environment):
    run = call(*OREFLEET, "run", "--out", "out", cwd=tmp_path, **environment)
    assert run.returncode == 2
    assert run.stderr.startswith("orefleet: the launcher started 2 processes, but MPI joined 1")
    assert not contents(tmp_path)


@pytest.mark.slow
def test_an_mpi_that_cannot_be_loaded_gets_one_line(tmp_path):
    run = call(*OREFLEET, "run", "--out", "out", cwd=tmp_path, MPI4PY_LIBMPI=str(tmp_path / "absent.so"))
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert "`mpich` extra" in run.stderr
    assert not contents(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("divisor", ["1 - comm.rank", "0"])
def test_an_exception_on_one_rank_or_on_all_ends_them_and_is_printed_once(tmp_path, divisor):
    script = "from orefleet.hpc.mpi.communicator import world\n"
    script += f"with world() as comm:\n 1 / ({divisor})\n comm.barrier()"
    run = call(*TWO_RANKS, sys.executable, "-c", script, cwd=tmp_path)
    assert run.returncode != 0
    assert (run.stderr.count(": failed"), run.stderr.count("ZeroDivisionError")) == (1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_import_nothing_heavy(tmp_path, flag):
    run = call(*OREFLEET, flag, cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    assert run.returncode == 0
    assert "orefleet" in run.stdout
    assert "argparse" in run.stderr
    assert not re.search("numpy|numba|mpi4py", run.stderr)


def test_the_docs_give_every_flag_and_every_key_with_its_default():
    docs = {path.stem: path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md")}
    commands = next(each for each in build_parser()._actions if isinstance(each, argparse._SubParsersAction))
    flags = {flag for parser in commands.choices.values() for flag in parser._option_string_actions}
    assert set(re.findall(r"^\| `(--[\w-]+)", "".join(docs.values()), re.MULTILINE)) == flags - {
        "-h",
        "--help",
    }
    block = re.search(r"```toml\n(.*?)```", docs["config"], re.DOTALL)[1]
    assert repr(tomllib.loads(block)) == repr(tomllib.loads(format_config(Config())))  # order and types too
