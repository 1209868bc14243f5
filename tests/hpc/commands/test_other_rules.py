"""The commands under other rules than GTOC12's."""

import json
import math
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import pytest
from test_hop_commands import PAIR
from test_merge import BELT, SHIP_KG, ship

from orefleet.hpc.cli import main
from orefleet.io.hdf5.run_file import Store
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.io.inputs.config import Config
from orefleet.io.results import open_run
from orefleet.mission.hops.network import SHIPPED_PATH
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import full_ensemble
from orefleet.mission.selection.fleet import Fleet

RULES = Rules(thrust_n=0.9, isp_s=5000.0, mining_rate_kg_per_year=15.0)


def save_rules(path, rules):
    Path(path).write_text("[rules]\n" + "".join(f"{key} = {value}\n" for key, value in asdict(rules).items()))


def save_run(folder, rules, *ships):
    Path(folder).mkdir()
    pool = [full_ensemble([each], "test", BELT, rules) for each in ships]
    Store(Path(folder, "run.h5"), Config(rules=rules), BELT, 1, rules).write(pool, Fleet())


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Gives the JSON object, or the one line of a refusal."""
    monkeypatch.chdir(tmp_path)
    write_catalogue("belt.txt", BELT)
    save_rules("rules.toml", RULES)
    save_run("run", RULES, ship(1, 4, 4, 1), ship(2, 5, 5, 2))

    def run(words):
        status = main([*words.split(), "--json"])
        out, err = capsys.readouterr()
        assert status != 2 or (out, err.count("\n")) == ("", 1)
        return err if status == 2 else json.loads(out)

    return run


def test_a_fleet_is_selected_under_its_run_s_rules_and_is_valid_under_them_alone(call):
    mass_kg = pytest.approx(2 * 1.5 * SHIP_KG)
    assert call("select run --out out")["mass_kg"] == mass_kg
    assert call("verify out")["mass_kg"] == mass_kg
    Path("out/run.h5").unlink()
    lone = "out/Result.txt --catalogue belt.txt"
    assert not call(f"verify {lone}")["valid"]
    assert not call(f"export {lone} --out none")["valid"]
    for command in ("select", "bonus --out none.txt"):
        assert "or other --rules?" in call(f"{command} {lone}")
    for words in (
        "verify --rules run",
        "verify --rules run/run.h5",
        "select --rules rules.toml",
        "bonus --out bonus.txt --rules rules.toml",
        "export --out export --step-days 500 --rules rules.toml",
    ):
        result = call(f"{words} {lone}")
        assert (result["mass_kg"], result.get("errors", [])) == (mass_kg, []), words
    assert open_run("out/Result.txt", "belt.txt", rules="rules.toml").rules == RULES
    shutil.copy("out/Result.txt", "run")
    assert call("bonus run --catalogue belt.txt --out again.txt")["mass_kg"] == mass_kg


def test_rules_are_never_mixed(call):
    save_run("plain", Rules(), ship(3, 6, 6, 3))
    assert "plain/run.h5: was made with thrust_n = 0.6, but run/run.h5 has 0.9" in call("select run plain")
    for command in ("select", "report", "export --out none", "bonus --out none.txt"):
        assert "thrust_n = 0.6, but rules.toml has 0.9" in call(f"{command} plain --rules rules.toml")


def test_a_run_s_ships_can_be_selected_under_another_fleet_rule(call):
    save_rules("one.toml", replace(RULES, max_ships=1))
    assert call("select run --rules one.toml")["ships"] == 1


def test_a_file_that_holds_no_rules_is_not_taken_for_gtoc12_s(call):
    shutil.copy(SHIPPED_PATH, "network.h5")
    Path("cut.h5").write_bytes(Path("run/run.h5").read_bytes()[:2000])
    assert "network.h5: an HDF5 file, but not a run's" in call("select run --rules network.h5")
    assert "cut.h5: cannot be read as a run" in call("select run --rules cut.h5")
    assert "belt.txt, line 1: " in call("select run --rules belt.txt")


def test_the_network_serves_another_thrust_but_not_another_specific_impulse(call):
    write_catalogue("pair.txt", PAIR)
    hop = "hop 1 2 --depart 65000 --arrive 65220 --mass 2000 --catalogue pair.txt"
    save_rules("strong.toml", Rules(thrust_n=0.9))
    usual, strong, frugal = (call(hop + flag) for flag in ("", " --rules strong.toml", " --rules run"))
    assert strong["mim_kg"] == pytest.approx(1.5 * usual["mim_kg"], rel=1e-3)
    assert strong["nn_in_range"]
    assert strong["final_mass_nn_kg"] == pytest.approx(strong["final_mass_kg"], abs=2)
    assert not frugal["nn_in_range"]
    assert frugal["final_mass_nn_kg"] == pytest.approx(
        frugal["final_mass_kg"], abs=0.5
    )  # the exact leg stands in
    assert 5000 * math.log(2000 / frugal["final_mass_kg"]) == pytest.approx(
        4000 * math.log(2000 / strong["final_mass_kg"]), rel=0.01
    )


@pytest.mark.parametrize(
    "words",
    [
        "hop 1 2 --depart 65000 --arrive 65400 --mass 900",
        "porkchop 1 2 --mass 900 --grid 2 2 --depart 65000 65100 --days 600 700 --out grid.png",
        "verify out/Result.txt",
        "export out/Result.txt --out none --step-days 500",
    ],
)
def test_a_run_that_serves_as_a_catalogue_does_not_lose_its_rules_in_silence(call, capsys, words):
    call("select run --out out")
    Path("out/run.h5").unlink()
    main(f"{words} --catalogue run".split())
    assert "GTOC12's, with thrust_n = 0.6 and not its 0.9; add --rules run" in capsys.readouterr().err
    assert main(f"{words} --catalogue run --rules run".replace("grid.png", "again.png").split()) == 0
    assert "GTOC12's" not in capsys.readouterr().err
