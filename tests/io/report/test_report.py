"""report.html, as a file and in a browser."""

import json
import math
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from paths import ROOT
from playwright.sync_api import sync_playwright
from scipy.integrate import quad
from toy_run import BURN_DAYS, burn_n, toy_fleet, write_toy_run

from orefleet.hpc.cli import main
from orefleet.hpc.clock import Clock
from orefleet.hpc.run.report import report
from orefleet.io.hdf5.run_file import Store
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.io.inputs.config import Config
from orefleet.io.report import drawing as report_drawing
from orefleet.io.report.figures_fleet import sharing_charts
from orefleet.io.report.page import render_page
from orefleet.io.report.published import published_fleets
from orefleet.io.report.tables import ship_rows
from orefleet.io.report.write import write_report
from orefleet.io.results import open_run
from orefleet.io.solution.result import write_solution
from orefleet.mission.problem.problem import Problem
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.synthetic import synthetic_belt
from orefleet.mission.selection.fleet import Fleet

DOCS = ROOT / "docs"
MARKUP = "<img src=x onerror=alert(1)>\"'&amp; $_^$"
QUIET_BROWSER = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def figures_in(page):
    return set(re.findall(r'<figure id="(.*?)"', page.read_text(encoding="utf-8")))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_toy_run(tmp_path_factory.mktemp("work") / MARKUP, method=MARKUP, settings=MARKUP)
    assert main(["report", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium and not os.environ.get("CI"):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)


@pytest.mark.slow
def test_each_figure_is_on_the_page_in_the_docs_and_in_two_files(folder):
    shown = figures_in(folder / "report.html")
    documented = re.findall(r"^\| (`[a-z][^|]*) \|", (DOCS / "report.md").read_text("utf-8"), re.MULTILINE)
    assert set(re.findall(r"`([a-z-]+)`", " ".join(documented))) == shown | {"returns-optimised"}
    files = {path.name: path.read_bytes()[:4] for path in (folder / "report-figures").iterdir()}
    pngs, pdfs = [*shown, "ship-001", "ship-002"], [*shown, "ships"]
    assert files == {f"{name}.png": b"\x89PNG" for name in pngs} | {f"{name}.pdf": b"%PDF" for name in pdfs}


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_loads_cleanly_fits_the_screen_and_keeps_markup_as_text(browser, folder, width):
    page, url = browser.new_page(viewport={"width": width, "height": 800}), (folder / "report.html").as_uri()
    troubles, requests = [], []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: troubles.append(what))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(url)
    assert troubles == []
    assert len([each for each in requests if not each.startswith("data:")]) == 1
    assert page.inner_text("h1") == MARKUP
    assert page.title() == f"{MARKUP}: orefleet report"
    assert page.text_content("#ships").count(MARKUP) == 4
    assert page.text_content("#pool").count(MARKUP) == 1
    assert page.locator("img").count() == 0
    for opening in ("#flights .frame >> nth=0", "#mass"):
        box = page.locator(opening).bounding_box()
        assert box["height"] > 0
        assert box["y"] + box["height"] < 800
    links = page.locator("#contents a").evaluate_all("links => links.map(link => link.hash)")
    assert links == page.locator("h2").evaluate_all("heads => heads.map(head => '#' + head.id)")
    assert (page.inner_text("#mass"), page.inner_text("#margin")) == ("25.0 kg", "25.0 kg")
    assert not page.is_visible("#ship-2")
    page.click("#ships >> a[href='#ship-2']")
    page.wait_for_selector("#ship-2")
    assert "2035-03-14\t64400.00\tlaunch\tEarth" in page.inner_text("#ship-2")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.slow
def test_the_timeline_puts_each_visit_at_its_date_in_its_ship_s_row(browser, folder):
    page = browser.new_page()
    page.goto((folder / "report.html").as_uri())

    def middle(selector, text):
        box = page.locator(f"#timeline {selector}", has_text=re.compile(text)).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    (x_2040, _), (x_2045, _) = middle("text", "^2040$"), middle("text", "^2045$")
    for ship, text, days in ((1, "deploy, 1$", 100), (1, "collect, 1$", 600), (2, "collect, 2$", 620)):
        x, y = middle("circle", f"^Ship {ship}, .*{text}")
        year = 2035 + (31 + 28 + 13 + days) / 365.25  # the launch is on 14 March
        assert 2040 + 5 * (x - x_2040) / (x_2045 - x_2040) == pytest.approx(year, abs=0.02)
        assert y == pytest.approx(middle("text", f"^{ship}$")[1], abs=1)


def test_the_tables_give_the_dates_delta_v_and_propellant_of_the_flight(folder):
    coaster, burner = ship_rows(open_run(folder))
    exhaust_ms = 4000 * 9.80665
    burnt_kg = quad(lambda day: np.linalg.norm(burn_n(day)), 0, BURN_DAYS)[0] * 86400 / exhaust_ms
    assert (coaster.launch_date, coaster.return_date) == ("2035-03-14", "2037-03-13")  # not its last fly-by
    assert (coaster.delta_v_kms, coaster.propellant_kg) == pytest.approx((0, 0), abs=1e-6)
    assert burner.propellant_kg == pytest.approx(burnt_kg, abs=1e-4)
    delta_v_kms = exhaust_ms / 1000 * math.log(1000 / (1000 - burnt_kg))
    assert burner.delta_v_kms == pytest.approx(delta_v_kms, abs=1e-5)
    assert [visit.delta_v_kms for visit in burner.visits[1:]] == pytest.approx([0, 0, delta_v_kms], abs=1e-5)
    assert f"<td>{delta_v_kms:.2f}</td><td>{burnt_kg:.1f}</td>" in (folder / "report.html").read_text("utf-8")


def test_cooperation_credits_the_collector_and_the_ship_that_left_the_miner(folder):
    chart = next(sharing_charts(ship_rows(open_run(folder))))
    own, others, yields = chart.plot.layers
    assert chart.caption.startswith("1 of 2 loads")
    assert own.top == pytest.approx([12, 0])
    assert others.top - others.bottom == pytest.approx([0, 13])
    assert yields.y == pytest.approx([25, 0])


@pytest.mark.slow
def test_asteroids_have_their_names_as_text(browser, folder, tmp_path):
    results = open_run(folder)
    names = np.array(["Šteins".encode(), MARKUP.encode(), b""])
    named = replace(results, catalogue=replace(results.catalogue, names=names))
    page = browser.new_page()
    page.goto(write_report(named, tmp_path, with_files=False).as_uri())
    places = page.locator("#ship-2 td:nth-child(4)").all_text_contents()
    assert places == ["Earth", f"2 ({MARKUP})", "Earth", "3"]
    assert "1 (Šteins): a 1.587 AU" in page.text_content("#asteroids-ae")
    assert f"collect, 2 ({MARKUP})" in page.text_content("#timeline")
    assert page.locator("img").count() == 0


@pytest.mark.parametrize(("mean_kg", "shown"), [(None, False), (math.inf, False), (14.26, True)])
def test_the_bound_is_shown_if_the_run_has_one(folder, tmp_path, mean_kg, shown):
    copy = shutil.copytree(folder, tmp_path / "run", ignore=shutil.ignore_patterns("report*"))
    if mean_kg:
        with h5py.File(copy / "run.h5", "r+") as file:
            file.attrs.update(bound_ships=2, bound_mean_kg=mean_kg, bound_gap_kg=1.76)
    text = write_report(open_run(copy), copy, with_files=False, time_limit_s=0).read_text(encoding="utf-8")
    words = ['id="bound"', "14.3 kg", "No fleet of 2 ships", "1.8 kg a ship below", "not the true problem"]
    assert [each in text for each in words] == [shown] * len(words)


def test_a_run_of_format_version_1_is_drawn(tmp_path):
    page = write_report(open_run(ROOT / "tests" / "data" / "run-v1"), tmp_path, with_files=False)
    assert figures_in(page) >= {"pool", "density-xy"}


def test_a_run_with_no_fleet_yet_shows_its_belt(tmp_path, capsys):
    Store(tmp_path / "run.h5", Config(), synthetic_belt(50), 1).write([], Fleet())
    assert main(["report", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["ships"] == 0
    assert figures_in(tmp_path / "report.html") == {"density-xy", "density-rz"}
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "no verified fleet yet" in text
    assert "synthetic belt" in text


@pytest.mark.slow
def test_an_invalid_solution_is_called_so_and_only_its_sound_ships_are_drawn(tmp_path):
    (first, second), catalogue = toy_fleet()
    second[1].before[:] = 1e300
    write_solution(tmp_path / "theirs.txt", [first[:1], second])
    write_catalogue(tmp_path / "belt.txt", catalogue)
    assert main(["report", str(tmp_path / "theirs.txt"), "--catalogue", str(tmp_path / "belt.txt")]) == 1
    text = (tmp_path / "theirs-report" / "report.html").read_text(encoding="utf-8")
    assert "Claimed ore" in text
    assert "Verified" not in text
    assert "<li>ship 2, line " in text
    assert re.findall(r'id="ship-(\d+)"', text) == ["1"]


def test_a_page_of_the_user_s_own_is_kept(folder, tmp_path, capsys):
    (tmp_path / "report.html").write_text("precious")
    assert main(["report", str(folder), "--out", str(tmp_path)]) == 2
    assert "already exists" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_records_stand_beside_the_real_problem_only(folder, real_catalogue, tmp_path):
    toy = open_run(folder)
    real = replace(toy, catalogue=real_catalogue)
    assert not published_fleets(toy)
    assert not published_fleets(replace(real, rules=Rules(isp_s=5000.0)))
    text = write_report(real, tmp_path, with_files=False, time_limit_s=0).read_text(encoding="utf-8")
    assert len(published_fleets(real)) == 3
    for fleet in published_fleets(real):
        assert f"{fleet.mass_kg:,.0f}" in text
        row = f"| {fleet.ships} | {fleet.asteroids} | {fleet.mass_kg:,.0f}"
        assert row in (DOCS / "problem.md").read_text(encoding="utf-8")


@pytest.fixture
def ending(tmp_path):
    """What the last stage uses of a run."""
    results = open_run(write_toy_run(tmp_path / "run"))
    return SimpleNamespace(
        comm=SimpleNamespace(leads=True),
        flight_cache=SimpleNamespace(trajectories=lambda _: results.flights),
        published=Fleet(tuple(results.record.fleet)),
        folder=results.path,
        problem=Problem(results.catalogue, results.rules),
        verdict=results.verdict,
        clock=Clock(0.0),
        end_s=0.0,
        settings=SimpleNamespace(limit_s=0.0),
    )


def test_a_run_out_of_time_writes_its_numbers_and_says_what_is_missing(ending, folder):
    page = Path(report(ending, ending, ending.folder))
    assert not figures_in(page)
    assert "no time to draw" in page.read_text(encoding="utf-8")
    assert "25.0 kg" in page.read_text(encoding="utf-8")
    ending.end_s = 1e6
    assert figures_in(Path(report(ending, ending, ending.folder))) == figures_in(folder / "report.html")
    assert "no time to draw" not in page.read_text(encoding="utf-8")
    assert {path.name for path in ending.folder.iterdir()} == {"Result.txt", "run.h5", "report.html"}


def test_wherever_the_time_runs_out_the_page_is_whole_and_says_so(folder):
    results = open_run(folder)
    rows = ship_rows(results)
    for steps in range(0, 100, 3):
        drawings = report_drawing.draw_all(results, rows, iter([True] * steps + [False]).__next__)
        text = render_page(results, rows, drawings)
        if "no time to draw" not in text:
            break
    assert steps > 10
    assert list(drawings.ships) == [1, 2]


def test_a_failure_to_draw_does_not_fail_the_run(ending, monkeypatch):
    monkeypatch.setattr(report_drawing, "plot_html", lambda *_: 1 / 0)
    before, ending.end_s = {path: path.read_bytes() for path in ending.folder.iterdir()}, 1e6
    assert report(ending, ending, ending.folder).startswith("not written (ZeroDivisionError")
    assert {path: path.read_bytes() for path in ending.folder.iterdir()} == before
