"""The four figures of the paper's section on hops. `hop_models.py` measures what they show."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orefleet.kernels.arrays import Floats

_MIM_ERROR_BINS_KG = np.linspace(-302.5, 302.5, 122)
_ERROR_LIMITS_KG = np.geomspace(1e-3, 300.0, 200)


@contextmanager
def _chart(path: Path, x_label: str, y_label: str) -> Iterator[Axes]:
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(alpha=0.3)
    yield axes
    axes.legend()
    figure.savefig(path, dpi=130)


def draw_mim_curves(days: Floats, curves_kg: dict[str, Floats], path: Path) -> None:
    with _chart(path, "Time of flight, days", "Maximum initial mass, kg") as axes:
        for title, masses_kg in curves_kg.items():
            axes.plot(days, masses_kg, label=title)


def draw_mim_errors(errors_kg: dict[str, Floats], path: Path) -> None:
    with _chart(path, "MIM − estimate, kg", "Transfers in each 5 kg") as axes:
        for title, errors in errors_kg.items():
            axes.hist(errors[np.isfinite(errors)], _MIM_ERROR_BINS_KG, histtype="step", log=True, label=title)


def draw_final_mass_errors(errors_kg: dict[str, Floats], path: Path) -> None:
    """A hop that a model refuses is within no error."""
    with _chart(path, "Error of the final mass, kg", "Hops within that error, %") as axes:
        for title, errors in errors_kg.items():
            counts = np.searchsorted(np.sort(np.abs(errors)), _ERROR_LIMITS_KG)
            axes.semilogx(_ERROR_LIMITS_KG, 100 * counts / len(errors), label=title)


def draw_ship_errors(errors_kg: dict[str, list[Floats]], path: Path) -> None:
    with _chart(path, "Hops flown", "Estimated − exact mass, kg") as axes:
        axes.set_yscale("symlog", linthresh=10)
        for colour, (title, tracks) in enumerate(errors_kg.items()):
            for number, track in enumerate(tracks):
                axes.plot(track, color=f"C{colour}", linewidth=0.8, label=None if number else title)
