"""The belt on which the annealer and the search are tested."""

import functools

import numpy as np

from orefleet.mission.catalogue import Catalogue
from orefleet.mission.earth_legs import DatabaseSettings, build_databases
from orefleet.mission.rules import Rules
from orefleet.mission.synthetic import synthetic_belt


@functools.cache
def dense_belt():
    """(catalogue, databases): the calmest orbits of the synthetic belt, with Earth legs for half of them."""
    belt = synthetic_belt()
    axis_au, eccentricity, inclination_deg = belt.elements[:, 1:4].T
    calm = (abs(axis_au - 2.7) < 0.12) & (eccentricity < 0.13) & (inclination_deg < 5)
    catalogue = Catalogue(belt.ids[calm], belt.elements[calm], belt.bonus[calm], synthetic=True)
    return catalogue, build_databases(np.arange(len(catalogue) // 2), catalogue, Rules(), DatabaseSettings())
