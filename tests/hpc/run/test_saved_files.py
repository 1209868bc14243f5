"""A resumed run keeps the best result in its folder, and names what is wrong with the other files there."""

import json
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import contents
from seeds import SEED
from small_belt import small_belt
from toy_run import toy_fleet

from orefleet import Belt, design_fleet, open_run
from orefleet.hpc.cli import main
from orefleet.hpc.run import driver
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.io.solution.result import read_solution, write_solution
from orefleet.io.store import read_ensembles
from orefleet.mission.errors import InputError

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*the time ran out")]

BELT = small_belt(24)
CONFIG = {"search.anneal.moves": 5000, "search.refine.max_rounds": 2, "run.methods": ["anneal"]}


def design(out, belt=BELT, **options):
    return design_fleet(belt and Belt(belt), out, **{"progress": "lines", "config": CONFIG, **options})


def resume(out, belt=None, **options):
    return design(out, belt, resume=True, **options)


@pytest.fixture(scope="module")
def runs(compiled, tmp_path_factory):
    """`short` is how `long` stood before it was extended."""
    folder = tmp_path_factory.mktemp("runs")
    (folder / "bonus.txt").write_text("0.5\n" * len(BELT))
    design(folder / "short", work_limit=3.2, seed=SEED, bonus=folder / "bonus.txt")
    shutil.copytree(folder / "short", folder / "long")
    assert (
        resume(folder / "long", work_limit=7).verdict.score > open_run(folder / "short").ships["score"].sum()
    )
    return folder


@pytest.fixture
def out(runs, tmp_path):
    return shutil.copytree(runs / "short", tmp_path / "out")


@pytest.mark.parametrize("names", [["Result.txt"], ["run.h5"], ["Result.txt", "run.h5", "itinerary.csv"]])
def test_a_fleet_that_is_better_than_the_checkpoint_s_is_kept(runs, out, names):
    for name in names:
        shutil.copy(runs / "long" / name, out)
    for _ in range(2):
        results, better = resume(out), open_run(runs / "long")
        assert (out / "Result.txt").read_bytes() == (runs / "long/Result.txt").read_bytes()
        assert sum(each.score for each in results.record.fleet) == pytest.approx(better.verdict.score)
        pooled = {each.asteroids for each in read_ensembles(out / "run.h5")}
        assert {each.asteroids for each in results.record.fleet} <= pooled
    assert (out / "itinerary.csv").read_text().count(",-3,") == better.verdict.ships


def test_a_better_file_keeps_its_own_bytes_even_if_it_arrives_in_mid_run(runs, out, monkeypatch):
    theirs = b"Team 7\n" + (runs / "long/Result.txt").read_bytes() + b"\n"

    def publish(*arguments, publish_the_best=driver.publish_the_best):
        (out / "Result.txt").write_bytes(theirs)
        return publish_the_best(*arguments)

    monkeypatch.setattr(driver, "publish_the_best", publish)
    results = resume(out, work_limit=3.3)
    assert (out / "Result.txt").read_bytes() == theirs
    assert len(results.record.fleet) == results.verdict.ships


def test_a_worse_or_a_missing_file_gives_way_to_the_checkpoint_s_fleet(runs, tmp_path):
    out = shutil.copytree(runs / "long", tmp_path / "out")
    for spoil in (lambda path: write_solution(path, read_solution(path)[:1]), Path.unlink):
        spoil(out / "Result.txt")
        resume(out)
        assert (out / "Result.txt").read_bytes() == (runs / "long/Result.txt").read_bytes()


def test_a_file_that_is_not_valid_for_the_run_is_set_aside(runs, tmp_path, capfd):
    out = shutil.copytree(runs / "long", tmp_path / "out")
    write_solution(tmp_path / "other.txt", toy_fleet()[0])
    for number, text in enumerate([(tmp_path / "other.txt").read_text(), "1 0 64400 cut"], 1):
        (out / "Result.txt").write_text(text)
        assert resume(out).errors == []
        assert (out / f"Result-rejected-{number}.txt").read_text() == text
        assert f"it is kept as Result-rejected-{number}.txt" in capfd.readouterr().err


def test_a_better_file_with_asteroids_that_the_run_leaves_out_is_left_alone(runs, tmp_path):
    visited = open_run(runs / "long").visits["body"].max()
    design(tmp_path, work_limit=1, blacklist=[visited])
    shutil.copy(runs / "long/Result.txt", tmp_path)
    with pytest.raises(InputError, match=f"visits asteroid {visited}, which the run leaves out"):
        resume(tmp_path, work_limit=6)
    assert (tmp_path / "Result.txt").read_bytes() == (runs / "long/Result.txt").read_bytes()


def test_the_catalogue_and_the_bonus_table_each_default_to_the_run_s_own(runs, out, tmp_path):
    write_catalogue(tmp_path / "belt.txt", BELT)
    for belt, bonus in ((tmp_path / "belt.txt", None), (Belt(BELT), None), (None, runs / "bonus.txt")):
        results = design_fleet(belt, out, bonus=bonus, resume=True, progress="silent")
        assert set(results.catalogue.bonus) == {0.5}


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (None, "is missing"),
        ({"belt": small_belt(23)}, "is from another run than checkpoint.h5, with another catalogue"),
        ({"belt": BELT}, "is from another run than checkpoint.h5, with another bonus table"),
        ({"config": {"rules.thrust_n": 0.7}}, "is from another run than checkpoint.h5, with other rules"),
        ({"seed": 99}, "is from another run than checkpoint.h5, with another seed"),
    ],
)
def test_a_missing_run_file_or_another_run_s_is_named(out, tmp_path, other, cause):
    own = replace(BELT, bonus=np.full(len(BELT), 0.5))
    (out / "run.h5").unlink()
    if other:
        design(tmp_path / "other", **{"belt": own, "seed": SEED, "work_limit": 1, **other})
        shutil.copy(tmp_path / "other/run.h5", out)
    before = contents(out)
    for belt in (None, own):
        with pytest.raises(InputError, match=f"run.h5: {cause}"):
            resume(out, belt)
    assert contents(out) == before


def test_a_run_file_with_other_databases_is_no_loss(runs, tmp_path, capfd):
    out = shutil.copytree(runs / "long", tmp_path / "out")
    design(tmp_path / "early", work_limit=1, seed=SEED, bonus=runs / "bonus.txt")
    shutil.copy(tmp_path / "early/run.h5", out)
    results = resume(out, work_limit=10)
    assert "run.h5: has other databases than checkpoint.h5 counts on" in capfd.readouterr().err
    assert len(results.record.departures["asteroid"]) > 0
    assert results.verdict.score >= open_run(runs / "long").verdict.score


@pytest.mark.parametrize(
    ("name", "item"), [("checkpoint.h5", "published/visits/body"), ("run.h5", "databases/returns/earth_mjd")]
)
def test_a_changed_array_gets_one_line_and_nothing_is_written(runs, tmp_path, capsys, name, item):
    out = shutil.copytree(runs / "long", tmp_path / "out")
    with h5py.File(out / name, "r+") as file:
        file[item][1] += 1
    before = contents(out)
    assert main(["run", "--out", str(out), "--resume"]) == 2
    assert (
        capsys.readouterr().err == f"orefleet: {out / name}: is damaged: {item} does not match its checksum\n"
    )
    assert contents(out) == before


def test_the_folder_of_a_selection_needs_nothing_else(runs, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(words):
        assert main([*words.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    design("other", config=CONFIG | {"rules.thrust_n": 0.9}, work_limit=6, bonus=runs / "bonus.txt")
    chosen = call("select other --out merged")
    shutil.rmtree("other")
    for words in ("verify", "export --out oem --step-days 99", "fly --out again.txt", "select"):
        result = call(f"{words} merged")
        assert (result["mass_kg"], 2 * result["score"]) == pytest.approx([chosen["mass_kg"]] * 2), words
    assert call("bonus merged --out bonus.txt")["mass_kg"] == pytest.approx(chosen["mass_kg"])
    monkeypatch.setattr("orefleet.io.report.figure_files.save_figures", lambda *_: None)
    assert call("report merged")["valid"]
    results = open_run("merged")
    assert (results.rules.thrust_n, set(results.ships["method"])) == (0.9, {"anneal"})


def test_a_fleet_rule_that_rules_out_the_ships_asked_for_is_named_with_a_way_out(compiled, tmp_path, capfd):
    rules = {"rules.max_ships": 3, "rules.fleet_exponent_per_kg": 0}
    assert design(tmp_path / "capped", config=CONFIG | rules, work_limit=7).verdict.ships == 2
    (line,) = [each for each in capfd.readouterr().err.splitlines() if "fleet rule" in each]
    assert "WARNING" in line
    assert line.endswith("more than 2 ships; to lift it up to rules.max_ships, set rules.fleet_factor = 3")
    lifted = design(tmp_path / "lifted", config=CONFIG | rules | {"rules.fleet_factor": 3}, work_limit=7)
    assert lifted.verdict.ships == 3
    assert "fleet rule" not in capfd.readouterr().err


def test_databases_whose_parts_are_gone_are_built_again(compiled, tmp_path, monkeypatch, capfd):
    def stop(stage, _):
        signal.raise_signal(signal.SIGINT)
        stage._steps.end_step()

    with monkeypatch.context() as patch:
        patch.setattr("orefleet.hpc.run.databases.DatabaseStage._solve", stop)
        with pytest.raises(KeyboardInterrupt):
            design(tmp_path, work_limit=6)
    shutil.rmtree(tmp_path / "checkpoint.parts")
    assert resume(tmp_path).verdict.valid
    assert "checkpoint.parts: a part is missing or damaged, so" in capfd.readouterr().err
