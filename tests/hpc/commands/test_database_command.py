"""`orefleet databases` as a user runs it, and its file."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from paths import ROOT
from test_command import HANG_S, OREFLEET, TWO_RANKS, call, contents

from orefleet.hpc.cli import main
from orefleet.io.hdf5.database_file import read_database_file, read_part_of_database_file
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.mission.errors import InputError
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.synthetic import synthetic_belt

pytestmark = pytest.mark.slow

BELT = replace(synthetic_belt(200), ids=np.arange(200) * 2 + 11)
CONFIG = """
[databases.problems]
mass_floors_kg = [2500]
deadlines_days = [700]
return_windows_days = [800]
[databases.flybys]
planets = []
"""
JOB = ["databases", "few.toml", "--catalogue", "belt.txt", "--json"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With a whole job's file in it, made by one rank."""
    folder = tmp_path_factory.mktemp("databases")
    write_catalogue(folder / "belt.txt", BELT)
    write_catalogue(folder / "other.txt", synthetic_belt(5))
    (folder / "few.toml").write_text(CONFIG)
    (folder / "snopt.toml").write_text("[databases.problems]\nsolver = 'snopt'\n")
    job = call(*OREFLEET, *JOB, "--out", "whole.h5", cwd=folder)
    assert job.returncode == 0, job.stderr
    (folder / "whole.json").write_text(job.stdout)
    return folder


def datasets(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        return {name: file[name][:].tolist() for name in names if isinstance(file[name], h5py.Dataset)}


def test_the_summary_counts_what_the_file_holds(folder):
    summary, tables = json.loads((folder / "whole.json").read_text()), datasets(folder / "whole.h5")
    for name in ("departure", "return"):
        rows = zip(tables[f"databases/{name}s/asteroid"], tables[f"databases/{name}s/problem"], strict=True)
        answered = [asteroid for asteroid, problem in rows if problem]
        assert (summary[f"{name}s"], summary[f"{name}_asteroids"]) == (len(answered), len(set(answered)))
    assert tables["asteroids/asteroid"] == BELT.ids.tolist()
    assert summary["return_asteroids"] >= 0.99 * len(BELT)
    assert sum(summary["failures"].values()) == len(tables["failures/cause"]) > 0
    assert not (folder / "whole.h5.parts").exists()


def test_a_killed_job_resumes_on_more_ranks_to_the_same_file(folder, monkeypatch, capsys):
    parts, deadline_s = folder / "killed.h5.parts", time.monotonic() + HANG_S
    with subprocess.Popen([*OREFLEET, *JOB, "--out", "killed.h5"], cwd=folder) as job:
        while len(list(parts.glob("part-*"))) < 2 and job.poll() is None and time.monotonic() < deadline_s:
            time.sleep(0.002)
        os.kill(job.pid, signal.SIGKILL)
    saved = sorted(parts.glob("part-*"))
    saved[0].write_bytes(saved[0].read_bytes()[:-200])

    monkeypatch.chdir(folder)
    for extra, message in (([], "add --resume"), (["--resume", "--sample", "9"], "for other asteroids")):
        assert main([*JOB, "--out", "killed.h5", *extra]) == 2
        assert message in capsys.readouterr().err

    resumed = call(*TWO_RANKS, *OREFLEET, *JOB, "--out", "killed.h5", "--resume", cwd=folder)
    assert resumed.returncode == 0, resumed.stderr
    assert f"resuming: {64 * (len(saved) - 1)} asteroids are done" in resumed.stderr
    assert resumed.stdout == (folder / "whole.json").read_text()
    assert datasets(folder / "killed.h5") == datasets(folder / "whole.h5")
    assert not parts.exists()


def test_resuming_a_finished_job_changes_nothing(folder):
    before = contents(folder)
    job = call(*OREFLEET, *JOB, "--out", "whole.h5", "--resume", cwd=folder)
    assert (job.returncode, job.stdout) == (0, (folder / "whole.json").read_text())
    assert contents(folder) == before


def test_sims_flanagan_runs_on_a_subset_and_exits_cleanly(folder):
    (folder / "full.toml").write_text(CONFIG.replace("[800]", "[800]\ntranscription = 'sims-flanagan'"))
    arguments = ["full.toml", "--catalogue", "belt.txt", "--asteroids", "1-11,15", "--out", "full.h5"]
    job = call(*TWO_RANKS, *OREFLEET, "databases", *arguments, cwd=folder)
    assert job.returncode == 0, job.stderr
    assert "2 returns from 2" in job.stdout
    assert datasets(folder / "full.h5")["asteroids/asteroid"] == [11, 15]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out whole.h5", "whole.h5: already exists"),
        ("--out whole.h5 --resume", "whole.h5: was begun with other [databases] settings"),
        ("--out whole.h5 --resume --catalogue other.txt", "whole.h5: was made from another catalogue"),
        ("--out belt.txt --resume", "belt.txt: cannot be read as databases"),
        ("--out belt.txt/new.h5", "belt.txt/new.h5: cannot be written"),
        ("--out new.h5 --asteroids 11,12", "--asteroids: the catalogue has no asteroid 12"),
        ("--out new.h5 --asteroids 9-3", "argument --asteroids: must be IDs"),
        ("--out new.h5 --sample 0", "argument --sample: must be"),
        ("snopt.toml --out new.h5", "snopt.toml, line 2: databases.problems.solver: SNOPT is commercial"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(folder, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(folder)
    before = contents(folder)
    assert main(["databases", "--catalogue", "belt.txt", *arguments.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"orefleet: {message}")
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("format_version", 2, "version 2 needs a newer orefleet"),
        ("content", "a run", "does not hold databases"),
        ("databases/returns/asteroid", 12, "databases/returns: row 3: its asteroid is not in the catalogue"),
        ("databases/returns/final_mass_kg", np.nan, "row 3: its masses"),
        ("databases/departures/earth_mjd", 60000, "row 3: its epochs"),
        ("databases/departures/flyby_body", -3, "row 3: its fly-by"),
    ],
)
def test_an_unsound_file_is_refused(folder, tmp_path, place, value, message):
    with h5py.File(path := Path(shutil.copy(folder / "whole.h5", tmp_path)), "r+") as file:
        if place in file:
            file[place][3] = value
        else:
            file.attrs[place] = value
        for item in (file, *file["databases/departures"].values(), *file["databases/returns"].values()):
            item.attrs.pop("text_crc32" if item == file else "crc32")  # as in a file of an earlier release
    with pytest.raises(InputError, match=message):
        read_database_file(path, BELT, Rules())


def test_a_file_for_other_rules_or_a_cut_one_is_refused(folder, tmp_path):
    with pytest.raises(InputError, match="other mission rules"):
        read_database_file(folder / "whole.h5", BELT, Rules(thrust_n=0.5))
    (tmp_path / "cut.h5").write_bytes((folder / "whole.h5").read_bytes()[:-1000])
    with pytest.raises(InputError, match="damaged"):
        read_database_file(tmp_path / "cut.h5", BELT, Rules())


def test_a_run_on_part_of_the_catalogue_gets_its_own_legs(folder):
    part = Catalogue(BELT.ids[5:9], BELT.elements[5:9], BELT.bonus[5:9])
    rows, tables = read_part_of_database_file(folder / "whole.h5", part, Rules())
    whole = read_database_file(folder / "whole.h5", BELT, Rules())[1].returns
    tables.returns["row"] += 5
    assert rows.tolist() == [0, 1, 2, 3]
    assert np.array_equal(tables.returns, whole[(whole["row"] >= 5) & (whole["row"] < 9)])


def test_the_docs_give_every_attribute_and_column(folder):
    page = (ROOT / "docs" / "databases.md").read_text(encoding="utf-8")
    with h5py.File(folder / "whole.h5") as file:
        names = {*file.attrs, *file["failures"], *file["asteroids"]}
    assert names <= set(re.findall(r"`(\w+)`", page))
