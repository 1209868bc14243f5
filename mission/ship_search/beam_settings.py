"""The settings of the beam search."""

import math
from dataclasses import dataclass

import numpy as np

#: The durations that a deploying hop tries. All but the fixed ones count from its MINTA2.
TIME_GRIDS_DAYS = {
    "minta2": np.array([0.5, 10.0, 25.0, 45.0, 75.0, 120.0]),
    "monthly": 0.5 + np.linspace(0.0, 365.25, 13),
    "fixed": np.array([50.0, 100.0, 150.0, 200.0, 69 * math.pi, 250.0]),
}
LOOK_AHEADS = ("indicator", "lambert", "network", "none")
MAX_WIDTH = 100_000  # memory grows in step with it

_CHOICES = {
    "time_grid": tuple(TIME_GRIDS_DAYS),
    "look_ahead": LOOK_AHEADS,
    "look_ahead_epochs": ("mirrored", "yearly"),
}


@dataclass(frozen=True)
class BeamSettings:
    width: int = 40  # partial ships kept after each deployment
    targets: int = 10  # asteroids tried from each of them
    time_grid: str = "minta2"
    look_ahead: str = "indicator"  # what rates the way back
    look_ahead_epochs: str = "mirrored"  # or the paper's, 3 to 9 years on
    region_asteroids: int = 500

    def __post_init__(self) -> None:
        if not 1 <= self.width <= MAX_WIDTH:
            raise ValueError(f"the beam's width must be from 1 to {MAX_WIDTH:,}")
        if self.targets < 1 or self.region_asteroids < 1:
            raise ValueError("the beam's targets and region_asteroids must be at least 1")
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in choices:
                raise ValueError(f"the beam's {key} must be one of {', '.join(choices)}")
