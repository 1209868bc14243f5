"""The Python of the tutorial and of the README runs, on belts that every clone has."""

import re
import shlex
from unittest.mock import create_autospec

import pytest
from paths import ROOT
from small_belt import small_belt
from toy_run import write_toy_run
from tutorial import CONSOLE, PAGE, PYTHON, python_output

import orefleet
from orefleet.hpc.cli import build_parser
from orefleet.io.inputs.catalogue import write_catalogue


def without_figures(text):
    return re.sub(r"[\d.,]+ km/s|beyond the engine|[\d.,]+", "N", text)


@pytest.mark.slow
def test_the_tutorials_python_prints_what_the_page_shows_but_for_the_figures(compiled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_catalogue(tmp_path / "belt.txt", small_belt(150))
    page, names = PAGE.read_text("utf-8"), {}
    blocks = list(PYTHON.finditer(page))
    assert len(blocks) == page.count("```python")
    for block in blocks:
        code = block[1].replace("read_catalogue()", "read_catalogue('belt.txt')").replace('"30s"', '"5s"')
        assert without_figures(python_output(code, names)) == without_figures(block[2])
    assert names["run"].errors == []


def test_the_tutorials_commands_parse():
    commands = re.findall(r"^\$ .*?orefleet (.*)", "".join(CONSOLE.findall(PAGE.read_text("utf-8"))), re.M)
    assert {build_parser().parse_args(shlex.split(each)).command for each in commands} >= {"run", "verify"}


def test_the_readmes_python_solves_its_leg(reference_file, tmp_path, monkeypatch):
    """With a toy fleet in place of ten minutes' work."""
    monkeypatch.chdir(reference_file("data/GTOC12_Asteroids_Data.txt").parent)
    toy = orefleet.open_run(write_toy_run(tmp_path / "run"))
    monkeypatch.setattr(orefleet, "design_fleet", create_autospec(orefleet.design_fleet, return_value=toy))
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1]
    assert re.match(r"2 ships bring 25\.0\d* kg\n2180\.", python_output(code, {}))
