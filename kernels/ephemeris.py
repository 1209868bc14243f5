"""Positions and velocities of bodies on fixed Kepler ellipses."""

import math

import numpy as np

from .arrays import Floats, State
from .jit import kernel
from .units import TIME_PER_DAY

# Columns of an orbit row. P points to the perihelion, and Q a quarter of a turn ahead of it.
EPOCH_MJD, SEMI_MAJOR_AXIS, ECCENTRICITY, MEAN_MOTION, MEAN_ANOMALY, P_AXIS, Q_AXIS = 0, 1, 2, 3, 4, 5, 8

_KEPLER_TOLERANCE_RAD = 1e-13
_KEPLER_ITERATIONS = 50


def orbit_rows(elements: Floats) -> Floats:
    """Orbit rows from rows of (epoch MJD, a AU, e, i, node, argument of perihelion, M), angles in degrees."""
    epoch_mjd, axis, eccentricity = elements[:, :3].T
    angles = np.radians(elements[:, 3:]).T
    (cos_i, cos_node, cos_peri), (sin_i, sin_node, sin_peri) = np.cos(angles[:3]), np.sin(angles[:3])
    p_axis = (
        cos_peri * cos_node - sin_peri * sin_node * cos_i,
        cos_peri * sin_node + sin_peri * cos_node * cos_i,
        sin_peri * sin_i,
    )
    q_axis = (
        -sin_peri * cos_node - cos_peri * sin_node * cos_i,
        -sin_peri * sin_node + cos_peri * cos_node * cos_i,
        cos_peri * sin_i,
    )
    return np.column_stack([epoch_mjd, axis, eccentricity, axis**-1.5, angles[3], *p_axis, *q_axis])


@kernel
def orbit_state(orbit: Floats, mjd: float) -> State:
    """The state at an epoch, from Kepler's equation M = E − e sin E.

    Newton's method from Danby's start, E = M + 0.85 e sign(sin M), converges for every e < 1.
    """
    axis, eccentricity, motion = orbit[SEMI_MAJOR_AXIS], orbit[ECCENTRICITY], orbit[MEAN_MOTION]
    mean = orbit[MEAN_ANOMALY] + motion * (mjd - orbit[EPOCH_MJD]) * TIME_PER_DAY
    mean -= 2 * math.pi * np.rint(mean / (2 * math.pi))
    anomaly = mean + math.copysign(0.85 * eccentricity, mean)
    cos = sin = 0.0
    for _ in range(_KEPLER_ITERATIONS):
        cos, sin = math.cos(anomaly), math.sin(anomaly)
        step = (anomaly - eccentricity * sin - mean) / (1 - eccentricity * cos)
        if abs(step) < _KEPLER_TOLERANCE_RAD:
            break
        anomaly -= step
    minor_axis = axis * math.sqrt(1 - eccentricity * eccentricity)
    rate = motion / (1 - eccentricity * cos)
    p, q = axis * (cos - eccentricity), minor_axis * sin
    p_rate, q_rate = -rate * axis * sin, rate * minor_axis * cos
    return (
        p * orbit[P_AXIS] + q * orbit[Q_AXIS],
        p * orbit[P_AXIS + 1] + q * orbit[Q_AXIS + 1],
        p * orbit[P_AXIS + 2] + q * orbit[Q_AXIS + 2],
        p_rate * orbit[P_AXIS] + q_rate * orbit[Q_AXIS],
        p_rate * orbit[P_AXIS + 1] + q_rate * orbit[Q_AXIS + 1],
        p_rate * orbit[P_AXIS + 2] + q_rate * orbit[Q_AXIS + 2],
    )


@kernel
def orbit_states(orbits: Floats, epochs_mjd: Floats) -> Floats:
    """States as [epoch, body, component]."""
    states = np.empty((len(epochs_mjd), len(orbits), 6))
    for epoch in range(len(epochs_mjd)):
        for body in range(len(orbits)):
            state = orbit_state(orbits[body], epochs_mjd[epoch])
            for component in range(6):
                states[epoch, body, component] = state[component]
    return states
