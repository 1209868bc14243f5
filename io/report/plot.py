"""A plot as data: scales, and layers of lines, marks, bars and cells.

`svg` draws it for the page, and `figure_files` for a paper. matplotlib takes a second to load and a fifth of
one for each plot, which a run with a time limit cannot spare.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...kernels.arrays import Floats

Pixels = NDArray[np.uint8]

# Okabe and Ito's colours, and nine of van der Walt and Smith's viridis: both survive colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1a1a1a", "#666666", "#b8c2c9"
VIRIDIS = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")
GREYS = ("#f0f0f0", "#707070")

_MARGIN_SHARE = 0.06
_MIN_SPAN = 0.1  # in the scale's unit, for a quantity that never changes


@dataclass(frozen=True)
class Scale:
    label: str
    low: float  # at the left or the bottom; it may be the larger
    high: float
    ticks: dict[float, str]

    @classmethod
    def between(
        cls, label: str, low: float, high: float, max_steps: int = 6, whole: bool = False, commas: bool = True
    ) -> "Scale":
        """With ticks at multiples of 1, 2 or 5 times a power of ten."""
        min_step = max(abs(high - low) / max_steps, float(whole))
        power = 10.0 ** math.floor(math.log10(min_step))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= min_step)
        form = f"{',' if commas else ''}.{max(0, -math.floor(math.log10(step)))}f"
        counts = range(math.ceil(min(low, high) / step), math.floor(max(low, high) / step) + 1)
        return cls(label, low, high, {count * step: format(count * step, form) for count in counts})

    @classmethod
    def around(cls, label: str, values: Floats, max_steps: int = 6) -> "Scale":
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        span = max(high - low, _MIN_SPAN)
        return cls.between(label, low - _MARGIN_SHARE * span, low + (1 + _MARGIN_SHARE) * span, max_steps)

    def share(self, values: ArrayLike) -> Floats:
        return (np.asarray(values, float) - self.low) / (self.high - self.low)


@dataclass(frozen=True, eq=False)
class Line:
    """A NaN breaks it."""

    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    width_px: float = 1.4
    dashes: tuple[float, ...] = ()  # in widths of the line
    label: str = ""  # for the legend, in every kind of layer


@dataclass(frozen=True, eq=False)
class Marks:
    x: ArrayLike
    y: ArrayLike
    colour: str | Sequence[str] = INK  # one for all, or one each
    shape: Literal["dot", "ring", "square"] = "dot"
    size_px: float = 6
    label: str = ""
    tips: Sequence[str] = ()  # the page shows each when the pointer is on its mark


@dataclass(frozen=True, eq=False)
class Bars:
    left: Floats
    right: Floats
    bottom: Floats
    top: Floats
    colour: str = BLUE
    label: str = ""
    tips: Sequence[str] = ()
    anchors: Sequence[str] = ()  # the places on the page that they link to


@dataclass(frozen=True, eq=False)
class Cells:
    x_edges: Floats  # evenly spaced
    y_edges: Floats
    pixels: Pixels  # [row from the top, column, RGBA]

    @classmethod
    def shaded(
        cls, x_edges: Floats, y_edges: Floats, shares: Floats, ramp: Sequence[str] = VIRIDIS
    ) -> "Cells":
        """From places along the ramp as [x, y]. A NaN leaves its cell clear."""
        rows = shares.T[::-1]
        opacity = np.where(np.isnan(rows), 0, 255).astype(np.uint8)
        return cls(x_edges, y_edges, np.dstack([_shades(np.nan_to_num(rows), ramp), opacity]))


@dataclass(frozen=True)
class Level:
    """A dotted line across the plot, with its name at the left."""

    y: float
    name: str


Layer = Line | Marks | Bars | Cells | Level


@dataclass(frozen=True)
class Plot:
    x: Scale
    y: Scale
    layers: Sequence[Layer]
    colours: Scale | None = None  # what viridis stands for
    aspect: float = 1.45  # its width over its height
    height_px: int = 0  # if given, the plot has this height at any width

    @property
    def legend(self) -> list[Line | Marks | Bars]:
        return [layer for layer in self.layers if isinstance(layer, Line | Marks | Bars) and layer.label]


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    caption: str
    plot: Plot


def viridis(shares: Floats) -> list[str]:
    return [f"#{bytes(shade).hex()}" for shade in _shades(shares, VIRIDIS)]


def _shades(shares: Floats, ramp: Sequence[str]) -> Pixels:
    """[..., RGB]."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    stops = np.linspace(0, 1, len(ramp))
    return np.stack([np.interp(shares, stops, each) for each in channels], axis=-1).round().astype(np.uint8)
