"""Figures of the belt, and of the asteroids that a fleet takes from it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.orbits.ephemeris import orbit_rows, orbit_states
from ...mission.problem.catalogue import Catalogue
from ...mission.problem.rules import Rules
from .plot import GREYS, VERMILION, Cells, Chart, Marks, Plot, Scale
from .tables import ShipRow

_CELL_AU = 0.1  # the paper's
_MAX_CELLS = 60  # from the Sun to the edge
_SHOWN_SHARE = 0.998  # of the asteroids: a few far ones must not set the scale
_MAX_ASTEROIDS = 100_000  # a sample of more would look the same
_ELEMENT_CELLS = 90
_AXIS, _ECCENTRICITY, _INCLINATION = 1, 2, 3  # columns of the elements
_SECOND_ELEMENTS = (
    ("asteroids-ae", _ECCENTRICITY, "Eccentricity", "eccentricities", ""),
    ("asteroids-ai", _INCLINATION, "Inclination, degrees", "inclinations", "°"),
)


def density_charts(catalogue: Catalogue, rules: Rules) -> Iterator[Chart]:
    sample, epochs_mjd = _sample(catalogue), np.linspace(rules.start_mjd, rules.end_mjd, 3)
    x, y, z = orbit_states(orbit_rows(sample), epochs_mjd).reshape(-1, 6).T[:3]
    weight, radii = len(catalogue) / len(x), np.hypot(x, y)
    when = "averaged over the start, middle and end of the mission"

    rings = _cell_edges_au(radii)
    sides = _mirrored(rings)
    densities = weight * np.histogram2d(x, y, (sides, sides))[0] / rings[1] ** 2
    plot = cell_plot(("x, AU", "y, AU", "Asteroids per AU²"), sides, sides, densities, aspect=1)
    yield Chart("density-xy", f"Asteroid density from above, {when}.", plot)

    heights = _mirrored(_cell_edges_au(np.abs(z)))
    volumes = np.pi * np.outer(np.diff(rings**2), np.diff(heights))
    densities = weight * np.histogram2d(radii, z, (rings, heights))[0] / volumes
    labels = "Radius in the ecliptic, AU", "z, AU", "Asteroids per AU³"
    plot = cell_plot(labels, rings, heights, densities, aspect=1)
    yield Chart("density-rz", f"Asteroid density from the side, {when}.", plot)


def element_charts(ships: Sequence[ShipRow], catalogue: Catalogue) -> Iterator[Chart]:
    places = {visit.body: visit.place for row in ships for visit in row.visits if visit.body > 0}
    if not places:
        return
    belt, chosen = _sample(catalogue), catalogue.elements[np.searchsorted(catalogue.ids, list(places))]
    tips = [
        f"{place}: a {a:.3f} AU, e {e:.3f}, i {i:.2f}°"
        for place, (a, e, i) in zip(
            places.values(), chosen[:, _AXIS : _INCLINATION + 1].tolist(), strict=True
        )
    ]
    axes_au = chosen[:, _AXIS]
    x = _element_scale("Semi-major axis, AU", belt[:, _AXIS], axes_au)
    for name, column, label, plural, unit in _SECOND_ELEMENTS:
        values = chosen[:, column]
        y = _element_scale(label, belt[:, column], values)
        x_edges, y_edges = (np.linspace(scale.low, scale.high, _ELEMENT_CELLS + 1) for scale in (x, y))
        counts = np.histogram2d(belt[:, _AXIS], belt[:, column], (x_edges, y_edges))[0]
        shares = np.where(counts > 0, np.sqrt(counts / max(1, counts.max())), np.nan)
        marks = Marks(axes_au, values, VERMILION, size_px=3.5, label=f"{len(places):,} visited", tips=tips)
        caption = (
            f"Over the catalogue in grey. Semi-major axes run from {axes_au.min():.2f} to {axes_au.max():.2f}"
            f" AU, and {plural} from {values.min():.2f}{unit} to {values.max():.2f}{unit}."
        )
        yield Chart(
            name, caption, Plot(x, y, [Cells.shaded(x_edges, y_edges, shares, GREYS), marks], aspect=1)
        )


def cell_plot(
    labels: tuple[str, str, str],
    x_edges: Floats,
    y_edges: Floats,
    values: Floats,
    aspect: float = Plot.aspect,
) -> Plot:
    """The labels are of x, y and the values. Cells of 0 stay clear."""
    values = np.where(values > 0, values, np.nan)
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    colours = Scale.between(labels[2], low if high > 1.001 * low else 0.0, high, 5)
    x = Scale.between(labels[0], x_edges[0], x_edges[-1], 5, commas=False)
    y = Scale.between(labels[1], y_edges[0], y_edges[-1])
    return Plot(x, y, [Cells.shaded(x_edges, y_edges, colours.share(values))], colours, aspect)


def _sample(catalogue: Catalogue) -> Floats:
    return catalogue.elements[:: 1 + (len(catalogue) - 1) // _MAX_ASTEROIDS]


def _element_scale(label: str, belt: Floats, chosen: Floats) -> Scale:
    """Holds all that are chosen, and the bulk of the belt."""
    return Scale.around(label, np.concatenate([np.quantile(belt, [0.01, 0.99]), chosen]), 7)


def _cell_edges_au(distances_au: Floats) -> Floats:
    """From 0 outwards."""
    reach_au = float(np.quantile(distances_au, _SHOWN_SHARE))
    cell_au = max(_CELL_AU, reach_au / _MAX_CELLS)
    return cell_au * np.arange(reach_au // cell_au + 3)


def _mirrored(edges: Floats) -> Floats:
    return np.concatenate([-edges[:0:-1], edges])
