"""The picture and the table of `orefleet porkchop`. See docs/porkchop.md."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..kernels.arrays import Floats
from ..kernels.status import NO_SOLUTION, NOT_CONVERGED, OK
from ..mission.errors import InputError
from ..mission.hops.porkchop import Porkchop
from ..mission.problem.dates import iso_dates
from .atomic import replacing

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")
FORMAT_VERSION = 1

_MAKER = "orefleet porkchop"  # each file says so, and only such a file is replaced
_SIZE_INCHES, _DOTS_PER_INCH = (8.0, 5.4), 150
_MJD_OF_1970 = 40587.0  # from which matplotlib counts days
_LEVELS, _MIN_COLOURED_SHARE = 12, 0.15  # the worst legs share one colour, so that the good ones differ
_INFEASIBLE_GREY, _MARK_RED = "#e6e6e6", "#d55e00"
_STATUS_WORDS = {OK: "ok", NO_SOLUTION: "no_solution", NOT_CONVERGED: "not_converged"}
_SEARCHED_BYTES = 4_000_000  # from the start of a file, and from its end


def check_writable(path: Path) -> None:
    """Before the work is done."""
    with _writing(path):
        if path.exists():
            with path.open("rb") as file:
                content = file.read(_SEARCHED_BYTES)
                file.seek(max(path.stat().st_size - _SEARCHED_BYTES, 0))
                if _MAKER.encode() not in content + file.read(_SEARCHED_BYTES):
                    raise InputError(f"{path}: already exists, and is not a porkchop's; choose another name")
        path.parent.mkdir(parents=True, exist_ok=True)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error


def write_table(path: Path, grid: Porkchop) -> None:
    lines = [
        f"# {_MAKER}, format version {FORMAT_VERSION}",
        "depart_mjd,depart_date,flight_days,status,final_mass_kg,delta_v_kms",
    ]
    dates = iso_dates(grid.depart_mjd, "s")
    for (row, column), status in np.ndenumerate(grid.statuses):
        figures = f"{grid.final_masses_kg[row, column]:.7g},{grid.delta_vs_kms[row, column]:.6f}"
        place = f"{grid.depart_mjd[row]},{dates[row]},{grid.flight_days[column]}"
        lines.append(
            f"{place},{_STATUS_WORDS.get(int(status), 'bad_input')},{figures if status == OK else ','}"
        )
    with _writing(path), replacing(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def write_picture(path: Path, grid: Porkchop, title: str, best_label: str) -> None:
    kind = path.suffix.lower()[1:]
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"pdf.fonttype": 42, "text.parse_math": False})  # a $ in a name stays a $
        matplotlib.rcParams["date.converter"] = "concise"
        figure = Figure(_SIZE_INCHES, _DOTS_PER_INCH, layout="constrained")
        axes = figure.add_subplot(title=title, facecolor=_INFEASIBLE_GREY)
        _draw_frame(axes, grid)
        _draw_masses(figure, axes, grid, best_label)
        with _writing(path), replacing(path) as temporary:
            metadata = {"Software" if kind == "png" else "Creator": _MAKER}
            figure.savefig(temporary, format=kind, metadata=metadata)


def _draw_frame(axes: Axes, grid: Porkchop) -> None:
    axes.xaxis_date()
    axes.set(xlabel="Departure", xlim=grid.depart_mjd[[0, -1]] - _MJD_OF_1970)
    axes.set(ylabel="Flight time, days", ylim=grid.flight_days[[0, -1]])
    shifts = (lambda days: np.add(days, _MJD_OF_1970)), (lambda mjd: np.subtract(mjd, _MJD_OF_1970))
    top = axes.secondary_xaxis("top", functions=shifts)
    top.xaxis.set_major_formatter("MJD {x:.10g}")
    top.xaxis.set_major_locator(MaxNLocator(5))
    top.tick_params(labelsize="small")


def _draw_masses(figure: Figure, axes: Axes, grid: Porkchop, best_label: str) -> None:
    days_since_1970, masses_kg = grid.depart_mjd - _MJD_OF_1970, grid.final_masses_kg
    handles = [Patch(facecolor=_INFEASIBLE_GREY, edgecolor="grey", label="no feasible leg")]
    if grid.best is None:
        axes.text(0.5, 0.5, "No leg in these ranges is feasible", ha="center", transform=axes.transAxes)
        return
    levels = _levels_kg(masses_kg)
    colours: Any = {"cmap": "viridis", "norm": BoundaryNorm(levels, 256, extend="min")}
    filled = axes.contourf(days_since_1970, grid.flight_days, masses_kg.T, levels, extend="min", **colours)
    # Contours need three feasible neighbours, and would leave a narrow window out.
    axes.pcolormesh(days_since_1970, grid.flight_days, masses_kg.T, zorder=0, rasterized=True, **colours)
    figure.colorbar(filled, ax=axes, label="Final mass, kg", pad=0.02)
    best = days_since_1970[grid.best[0]], grid.flight_days[grid.best[1]]
    marks = axes.plot(
        *best, "*", color=_MARK_RED, mec="white", ms=15, clip_on=False, zorder=5, label=best_label
    )
    rows, columns = np.nonzero(grid.statuses == NOT_CONVERGED)
    if len(rows):
        marks += axes.plot(
            days_since_1970[rows], grid.flight_days[columns], "kx", ms=3, label="not converged"
        )
    figure.legend(
        handles=[*marks, *handles], loc="outside lower center", ncols=3, frameon=False, fontsize="small"
    )


def _levels_kg(masses_kg: Floats) -> Floats:
    min_kg, max_kg = np.nanquantile(masses_kg, [_MIN_COLOURED_SHARE, 1.0])
    return np.asarray(MaxNLocator(_LEVELS).tick_values(min(min_kg, 0.9999 * max_kg), max_kg))
