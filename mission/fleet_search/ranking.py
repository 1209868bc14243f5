"""A first ranking of a catalogue, from its orbits alone: easy to reach, well phased, among like orbits."""

import numpy as np
from scipy.spatial import cKDTree

from ...kernels.arrays import Floats, Ints
from ...kernels.orbits.ephemeris import orbit_states
from ...kernels.units import TIME_PER_DAY
from ..databases.screen import DatabaseSettings, access_delta_vs, hohmann_days, screening_order
from ..problem.bodies import EARTH, PLANETS
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from .processes import ALONE, Processes

_NEIGHBOURS, _MIN_STRIDE, _MAX_SAMPLED = 11, 3, 40_000  # so the distance is that of 33 neighbours or more
_MAX_RANKED = 200_000  # the rest follow by their access alone
_ECCENTRICITY_WEIGHT = 0.65  # the delta-v of a unit change of its vector, in orbital speeds
# A ship pays for its access twice and for a distance about twenty times, but it picks its hops.
_DISTANCE_WEIGHT = 3.0
# The delta-v that is worth as much as waiting for the Earth to gain a radian, and that makes up a missed one.
_WAITING_PER_RAD, _CATCHING_UP_PER_RAD = 0.008, 0.026
_HURRYING_RAD = 0.2  # ships arrive sooner than a Hohmann transfer does


def promising_order(
    catalogue: Catalogue, rules: Rules, settings: DatabaseSettings, processes: Processes = ALONE
) -> Ints:
    """The rows of `screening_order`, those first that a fleet of many hops is likeliest to use."""
    order = processes.broadcast(screening_order(catalogue, rules, settings))  # processors may round apart
    rows, rest = np.split(order, [_MAX_RANKED])
    stride = max(_MIN_STRIDE, len(rows) // _MAX_SAMPLED)
    if len(rows) <= stride * _NEIGHBOURS:
        return rows
    points, own = _points(catalogue.elements[rows]), np.arange(processes.rank, len(rows), processes.size)
    distances = cKDTree(points[::stride], balanced_tree=False).query(points[own], _NEIGHBOURS + 1, eps=0.5)[0]
    is_sampled = own % stride == 0  # and so its own nearest neighbour
    distance = np.where(is_sampled, distances[:, 1:].mean(axis=1), distances[:, :-1].mean(axis=1))
    distance *= (_MIN_STRIDE / stride) ** (1 / points.shape[1])
    elements, cost = catalogue.elements[rows[own]], np.zeros(len(rows), np.float32)
    cheaper, dearer = np.sort(access_delta_vs(elements, rules), axis=0)
    cost[own] = (cheaper + 3 * dearer) / 4 + _DISTANCE_WEIGHT * distance + _phasing_delta_v(elements, rules)
    cost = processes.allreduce(cost, np.add)
    return np.append(rows[np.argsort(cost, kind="stable")], rest)


def _phasing_delta_v(elements: Floats, rules: Rules) -> Floats:
    """For how far Hohmann transfers that leave at the mission's start, and are home at its end, miss."""
    edges_mjd, senses = np.array([rules.start_mjd, rules.end_mjd]), np.array([[1], [-1]])
    earth = orbit_states(PLANETS[EARTH].orbit[None], edges_mjd)[:, 0]
    epoch_mjd, axis = elements[:, :2].T
    visits_mjd = edges_mjd[:, None] + senses * hohmann_days(axis)
    longitudes = np.radians(elements[:, 4:].sum(axis=1)) + axis**-1.5 * TIME_PER_DAY * (
        visits_mjd - epoch_mjd
    )
    leads = senses * (longitudes - np.pi - np.arctan2(earth[:, 1:2], earth[:, :1]))
    waits_rad = (np.sign(axis - 1) * leads - _HURRYING_RAD) % (2 * np.pi)
    return np.minimum(_WAITING_PER_RAD * waits_rad, _CATCHING_UP_PER_RAD * (2 * np.pi - waits_rad)).sum(
        axis=0
    )


def _points(elements: Floats) -> Floats:
    """The distance between two of them is about the delta-v between the orbits, whatever their phase."""
    speed, eccentricity = elements[:, 1] ** -0.5, _ECCENTRICITY_WEIGHT * elements[:, 2]
    inclination, node, argument = np.radians(elements[:, 3:6]).T
    shape, tilt = eccentricity * np.exp(1j * (node + argument)), inclination * np.exp(1j * node)
    return speed[:, None] * np.column_stack(
        [np.ones_like(speed), shape.real, shape.imag, tilt.real, tilt.imag]
    )
