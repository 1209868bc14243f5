"""report.html, and its figures as files. See docs/report.md."""

import math
import time
from pathlib import Path

from ...mission.errors import InputError
from ..atomic import naming_faults, replacing
from ..results import Results
from .drawing import Drawings, draw_all
from .page import GENERATOR_TAG, render_page
from .tables import ship_rows

REPORT_NAME, FIGURES_NAME = "report.html", "report-figures"

_HEAD_BYTES = 1000


def write_report(results: Results, folder: Path, with_files: bool, time_limit_s: float = math.inf) -> Path:
    """Returns the page's path. Once the time is up no more figures are started, and the page says so."""
    page, deadline_s = folder / REPORT_NAME, time.monotonic() + time_limit_s
    with naming_faults(folder, "the report cannot be written there"):
        _refuse_to_overwrite(page)
        (folder / FIGURES_NAME if with_files else folder).mkdir(parents=True, exist_ok=True)
        rows = ship_rows(results)
        drawings = draw_all(results, rows, lambda: time.monotonic() < deadline_s)
        with replacing(page) as temporary:
            # The name of a file need not be valid Unicode.
            temporary.write_text(render_page(results, rows, drawings), encoding="utf-8", errors="replace")
        if with_files:
            _save_files(drawings, folder / FIGURES_NAME)
    return page


def _save_files(drawings: Drawings, folder: Path) -> None:
    from .figure_files import save_figures  # matplotlib is slow to load, and a run saves no files

    charts = [chart for section in drawings.sections.values() for chart, _ in section]
    save_figures(
        folder, charts, {ship: [plot for plot, _ in drawn] for ship, drawn in drawings.ships.items()}
    )


def _refuse_to_overwrite(page: Path) -> None:
    if page.exists():
        with page.open("rb") as file:
            if GENERATOR_TAG.encode() not in file.read(_HEAD_BYTES):
                raise InputError(f"{page}: already exists, and is no report of ours; choose another --out")
