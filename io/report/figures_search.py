"""Figures of what a run had to work with, and of how it went: the databases, the pool and the history."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import cycle

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...mission.problem.bodies import MARS, PLANETS, VENUS
from ...mission.problem.catalogue import Catalogue
from ..hdf5.run_record import Columns, RunRecord
from .figures_belt import cell_plot
from .plot import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION, Chart, Level, Line, Marks, Plot, Scale

_EPOCH_BINS, _AXIS_BINS = 35, 90  # a bin narrower than the step of the screen would show stripes
_MAX_MARKERS = 1000
_POOL_BINS = 40
_TALLEST_LINEAR_BAR = 30  # beside a taller one, a method that found one ensemble would not show
_MIN_LOGGED_COUNT = 0.7


def database_charts(record: RunRecord, catalogue: Catalogue) -> Iterator[Chart]:
    for name, legs in (("departures", record.departures), ("returns", record.returns)):
        parts = {"": ("from the quick screen", legs["problem"] == 0)}
        parts["-optimised"] = ("that solve the paper's problems", legs["problem"] > 0)
        for suffix, (kind, chosen) in parts.items():
            if chosen.any():
                part = {column: values[chosen] for column, values in legs.items()}
                counts = f"{chosen.sum():,} {name} {kind}, for {len(np.unique(part['asteroid'])):,} asteroids"
                plot = _legs(part, catalogue, name == "departures")
                yield Chart(name + suffix, f"{counts}. Each cell shows its best leg.", plot)


def search_charts(record: RunRecord, published_kg: Mapping[str, float]) -> Iterator[Chart]:
    if len(record.history["mass_kg"]):
        caption = "Verified ore against core-time. Each dot is a new Result.txt."
        yield Chart("history", caption, _history(record, published_kg))
    if count := len(record.pool["ships"]):
        caption = f"The pool's {count:,} ensembles, by the search that found them."
        yield Chart("pool", f"{caption} A mass is an estimate until it is flown.", _pool(record.pool))


def _bins(values: Floats, count: int) -> tuple[Floats, Ints]:
    """The edges, and each value's bin."""
    width = (np.ptp(values) or 1.0) / (count - 1)
    edges = values.min() + width * (np.arange(count + 1) - 0.5)
    return edges, np.rint((values - values.min()) / width).astype(np.int64)


def _legs(legs: Columns, catalogue: Catalogue, outbound: bool) -> Plot:
    axes_au = catalogue.elements[np.searchsorted(catalogue.ids, legs["asteroid"]), 1]
    (x_edges, columns), (y_edges, rows) = _bins(legs["asteroid_mjd"], _EPOCH_BINS), _bins(axes_au, _AXIS_BINS)
    best = np.zeros(_EPOCH_BINS * _AXIS_BINS)
    merits = legs["final_mass_kg"] if outbound else legs["final_mass_kg"] / legs["start_mass_kg"]
    np.maximum.at(best, columns * _AXIS_BINS + rows, merits.astype(float))
    event, merit = (
        ("Arrival at", "Mass on arrival, kg") if outbound else ("Departure from", "Final over start mass")
    )
    labels = f"{event} the asteroid, MJD", "Semi-major axis, AU", merit
    plot = cell_plot(labels, x_edges, y_edges, best.reshape(_EPOCH_BINS, _AXIS_BINS))
    marks = []
    for planet, looks in (
        (MARS, Marks([], [], VERMILION, "square", 3)),
        (VENUS, Marks([], [], INK, "ring", 4)),
    ):
        if len(flybys := np.flatnonzero(legs["flyby_body"] == planet)):
            label = f"{len(flybys):,} by {PLANETS[planet].name}"
            some = flybys[:: 1 + len(flybys) // _MAX_MARKERS]
            marks.append(replace(looks, x=legs["asteroid_mjd"][some], y=axes_au[some], label=label))
    return replace(plot, layers=[*plot.layers, *marks])


def _pool(pool: Columns) -> Plot:
    means_kg = pool["mass_kg"] / pool["ships"]
    totals, edges_kg = np.histogram(means_kg, _POOL_BINS)
    y, is_logged = Scale.between("Ensembles", 0, 1.05 * totals.max(), whole=True), False
    if totals.max() > _TALLEST_LINEAR_BAR:
        marked = (count for power in range(9) for count in (10**power, 3 * 10**power) if count < totals.max())
        ticks = {math.log(count): f"{count:,}" for count in marked}
        y = Scale("Ensembles", math.log(_MIN_LOGGED_COUNT), math.log(1.5 * totals.max()), ticks)
        is_logged = True
    lines = []
    looks = zip(cycle((BLUE, ORANGE, GREEN, INK, PURPLE, SKY)), cycle(((), (3, 1.5), (1, 1.5), (4, 1, 1, 1))))
    for method, (colour, dashes) in zip(np.unique(pool["method"]), looks, strict=False):
        counts = np.pad(np.histogram(means_kg[pool["method"] == method], edges_kg)[0].repeat(2), 1)
        heights = np.log(np.maximum(counts, _MIN_LOGGED_COUNT)) if is_logged else counts
        label = method.decode(errors="replace") or "unknown"
        lines.append(Line(edges_kg.repeat(2), heights, colour, 2.0, dashes, label))
    return Plot(Scale.around("Ore for each ship, kg", edges_kg), y, lines)


def _history(record: RunRecord, published_kg: Mapping[str, float]) -> Plot:
    times_s, masses_kg = record.history["elapsed_s"], record.history["mass_kg"]
    end_s = max(times_s[-1], sum(record.stage_times_s.values()), 1.0)
    core_minutes = np.append(times_s, end_s) * record.ranks / 60
    tips = [
        f"{mass_kg:,.1f} kg after {time_s:,.0f} s" for mass_kg, time_s in zip(masses_kg, times_s, strict=True)
    ]
    steps = Line(core_minutes.repeat(2)[1:-1], masses_kg.repeat(2), width_px=2.0)
    levels = [Level(mass_kg, name) for name, mass_kg in published_kg.items()]
    return Plot(
        Scale.between("Core-time, core-minutes", 0, 1.03 * core_minutes[-1]),
        Scale.between("Verified ore, kg", 0, 1.08 * max(1.0, masses_kg.max(), *published_kg.values())),
        [*levels, steps, Marks(core_minutes[:-1], masses_kg, BLUE, size_px=5, tips=tips)],
    )
