"""`orefleet hop` and `orefleet train`."""

import json
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import started, wait_until
from paths import ROOT

from orefleet.hpc.cli import main
from orefleet.io.hdf5.network_file import read_network, write_network
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.mission.flight.legs import solve_leg
from orefleet.mission.hops.network import SHIPPED_PATH
from orefleet.mission.problem.bodies import EARTH
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules

BIN = Path(sys.executable).parent
# Two neighbours; the first lies opposite the Earth's starting point when a Hohmann transfer gets there.
PAIR = Catalogue(
    np.array([1, 2]),
    np.array([[64328.0, 2.7, 0.05, 3.0, 40.0, 100.0, 45.0], [64328.0, 2.72, 0.07, 4.0, 55.0, 70.0, 63.0]]),
    np.ones(2),
)
HOP = "1 2 --depart 65000 --arrive 65220 --mass 2000"


@pytest.fixture
def orefleet(tmp_path, monkeypatch, capsys):
    """Runs a command on the pair, in an empty folder; gives (exit code, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)
    write_catalogue(Path("pair.txt"), PAIR)
    return lambda words: (main([*words.split(), "--catalogue", "pair.txt"]), *capsys.readouterr())


def test_the_models_agree_on_a_feasible_hop(orefleet):
    code, out, err = orefleet(f"hop {HOP} --json")
    answer = json.loads(out)
    assert (code, err, answer["feasible"], answer["excess_mass_kg"], answer["nn_in_range"]) == (
        0,
        "",
        True,
        0,
        True,
    )
    flown_kg = solve_leg(1, 2, 65000.0, 65220.0, 2000.0, PAIR, Rules()).final_mass_kg
    for key, error_kg in (("final_mass_kg", 0.3), ("final_mass_nn_kg", 2), ("final_mass_analytic_kg", 10)):
        assert answer[key] == pytest.approx(flown_kg, abs=error_kg), key
    for exact, others in (("mim_kg", "mima_kg mima2_kg"), ("mint_days", "minta_days minta2_days")):
        assert [answer[key] for key in others.split()] == pytest.approx([answer[exact]] * 2, rel=0.15)
    assert 2000 * np.exp(-answer["lambert_dv_ms"] / (4000 * 9.80665)) == pytest.approx(
        answer["final_mass_lambert_kg"]
    )
    assert all(f"`{key}`" in (ROOT / "docs/hops.md").read_text("utf-8") for key in answer)


def test_a_fat_ship_is_told_how_much_to_lose(orefleet):
    short = "hop 1 2 --depart 65000 --arrive 65110"
    code, out, _ = orefleet(f"{short} --mass 2500 --json")
    answer = json.loads(out)
    assert (code, answer["feasible"], answer["final_mass_kg"]) == (0, False, None)
    assert answer["mint_days"] > 110
    assert f"{answer['excess_mass_kg']:.1f} kg too heavy" in orefleet(f"{short} --mass 2500")[1]
    for spare_kg, verdict in ((3, "feasible"), (-3, "not feasible")):
        assert orefleet(f"{short} --mass {2500 - answer['excess_mass_kg'] - spare_kg}")[1].startswith(verdict)


def test_a_launch_has_its_free_excess_speed(orefleet):
    answer = json.loads(orefleet("hop Earth 1 --depart 64340 --arrive 64920 --mass 3000 --json")[1])
    leg = (EARTH, 1, 64340.0, 64920.0)
    assert answer["final_mass_kg"] == pytest.approx(
        solve_leg(*leg, 3000.0, PAIR, Rules()).final_mass_kg, abs=1
    )
    assert (answer["nn_in_range"], answer["mim_nn_kg"]) == (False, answer["mim_kg"])
    assert solve_leg(*leg, 0.99 * answer["mim_kg"], PAIR, Rules()).feasible
    assert not solve_leg(*leg, 1.01 * answer["mim_kg"], PAIR, Rules()).feasible
    assert answer["mint_days"] < 580


def test_dates_and_names_give_the_same_hop(orefleet):
    rows = (
        f"{k},{name},{','.join(map(str, row))}"
        for k, name, row in zip((1, 2), ("Ida", "Juno"), PAIR.elements, strict=True)
    )
    expected = orefleet(f"hop {HOP} --json")
    Path("pair.txt").write_text("\n".join(["id,name,epoch,a,e,i,node,peri,M", *rows]))
    assert orefleet("hop ida Juno --depart 2036-11-03 --arrive 2465220.5 --mass 2000 --json") == expected


def test_another_engine_is_that_of_other_rules(orefleet):
    Path("engine.toml").write_text("rules.thrust_n = 0.003\nrules.isp_s = 1500")
    small_ship = f"hop {HOP} --mass 12 --json"
    answer = json.loads(orefleet(f"{small_ship} --thrust 0.003 --isp 1500")[1])
    assert answer == json.loads(orefleet(f"{small_ship} --rules engine.toml")[1])
    flown = solve_leg(1, 2, 65000.0, 65220.0, 12.0, PAIR, Rules(thrust_n=0.003, isp_s=1500.0))
    assert (
        answer["final_mass_kg"] == answer["final_mass_nn_kg"] == pytest.approx(flown.final_mass_kg, rel=1e-3)
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (HOP.replace("1 2", "1 3"), "TO: '3' is not an ID of the catalogue, nor earth"),
        (HOP.replace("1 2", "pluto 2"), "FROM: 'pluto' is not an ID"),
        (HOP.replace("1 2", "2 2"), "FROM and TO are the same body"),
        (f"{HOP} --arrive 65000", "--arrive: 65000.0 is not after the departure"),
        (f"{HOP} --depart 2030-01-01", "--depart: 62502.0 is outside the mission's window"),
        (f"{HOP} --depart 2036", "--depart: '2036' looks like a year"),
        (f"{HOP} --thrust 0", "--thrust: 0.0 is not from"),
        (f"{HOP} --isp nan", "--isp: nan is not from"),
        (f"{HOP} --arrive nan", "--arrive: 'nan' is not an MJD"),
        (f"{HOP} --mass -5", "--mass: -5.0 is not from 100 to"),
        (f"{HOP} --mass inf", "--mass: inf is not from"),
        (f"{HOP} --mass heavy", "argument --mass: invalid float value"),
        (f"{HOP} --network pair.txt", "pair.txt: cannot be read as a hop network"),
        (f"{HOP} --network newer.h5", "newer.h5: format version 2 needs a newer orefleet"),
        (f"{HOP} --network broken.h5", "broken.h5: last_layer must hold finite numbers"),
    ],
)
def test_a_bad_hop_gets_one_line(orefleet, words, message):
    for name in ("newer.h5", "broken.h5"):
        write_network(Path(name), read_network(SHIPPED_PATH), "")
    with h5py.File("newer.h5", "r+") as newer, h5py.File("broken.h5", "r+") as broken:
        newer.attrs["format_version"], broken["last_layer"][0, 0] = 2, np.nan
        del broken["last_layer"].attrs["crc32"]  # as in a file of an earlier release
    code, out, err = orefleet(f"hop {words}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"orefleet: {message}")


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=240)


@pytest.mark.slow
def test_training_learns_the_same_on_two_ranks_and_on_one_that_is_stopped(tmp_path):
    pytest.importorskip("torch")
    train = [BIN / "orefleet", "train", "--hops", "6000", "--epochs", "300", "--json", "--out"]
    two = run(BIN / "mpiexec", "-n", "2", *train, "two.h5", cwd=tmp_path)
    assert two.returncode == 0, two.stderr
    assert json.loads(two.stdout)["final_mass_within_10_kg"] > 0.95
    for piece in ("hops", "fit"):
        with started(*train, "one.h5", cwd=tmp_path) as job:
            wait_until(lambda: any(tmp_path.glob(f"one.h5.parts/part-{piece}-*")))  # noqa: B023
            job.terminate()
            assert job.wait() == 3
    one = run(*train, "one.h5", cwd=tmp_path)
    assert re.search("using the hops in one.hops.h5.*resuming after", one.stderr, re.DOTALL)
    assert (one.stdout, list(tmp_path.glob("*.parts"))) == (two.stdout, [])
    assert np.array_equal(*(read_network(tmp_path / name).first_layer for name in ("one.h5", "two.h5")))
    with h5py.File(tmp_path / "two.h5") as network, h5py.File(tmp_path / "two.hops.h5") as hops:
        assert network.attrs["command"] == "orefleet train --out two.h5 --hops 6000 --epochs 300 --seed 0"
        assert hops["final_mass_kg"].shape == (6000,)

    (tmp_path / "one.h5").unlink()
    other = run(*train, "one.h5", "--seed", "1", cwd=tmp_path)
    assert (other.returncode, "one.hops.h5: made with another" in other.stderr) == (2, True)
    (tmp_path / "engine.toml").write_text("rules.isp_s = 5000")
    engine = run(*train, "one.h5", "--epochs", "1", "--rules", "engine.toml", cwd=tmp_path)
    assert (read_network(tmp_path / "one.h5").isp_s, "using the hops" in engine.stderr) == (5000, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--out new.h5", "training needs torch"),
        ("--out old.h5", "old.h5: already exists"),
        ("--out new.h5 --hops 0", "--hops: must be from 1,000"),
    ],
)
def test_training_that_cannot_start_gets_one_line_and_writes_nothing(tmp_path, words, message):
    (tmp_path / "old.h5").write_text("precious")
    without_torch = (
        "import sys; sys.modules['torch'] = None; from orefleet.hpc.cli import main; sys.exit(main())"
    )
    result = run(sys.executable, "-c", without_torch, "train", *words.split(), cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
    assert result.stderr.startswith(f"orefleet: {message}")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.h5", "precious")]
