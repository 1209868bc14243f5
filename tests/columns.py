"""The batch kernels as functions that return their outputs, and seeded problems for them."""

import numpy as np

from orefleet.kernels.hops import mima
from orefleet.kernels.orbits import ephemeris, lambert
from orefleet.mission.problem.rules import Rules

ENGINE = THRUST, EXHAUST_SPEED = Rules().engine.thrust, Rules().engine.exhaust_speed


def _run(kernel, inputs, count, *rows):
    outputs = np.full(count, -1), *(np.zeros((*each, count)) for each in rows)
    kernel(*(np.ascontiguousarray(each) if np.ndim(each) else each for each in inputs), *outputs)
    return outputs


def states(orbits, rows, epochs_mjd):
    found = np.zeros((6, len(rows)))
    ephemeris.fill_states(orbits, np.array(rows), np.full(len(rows), epochs_mjd, float), found)
    return found


def arcs(origins, targets, durations, revolutions=0, right_branch=False):
    inputs = origins, targets, durations, revolutions, right_branch
    return _run(lambert.fill_arcs, inputs, len(durations), [3], [3])


def hops_between(orbits, origins, targets, days):
    """From MJD 0."""
    inputs = orbits, origins, targets, np.zeros(len(days)), days
    return _run(mima.fill_hops_between, inputs, len(days), [mima.HOP_ROWS], [])


def mimas(hops, engine=ENGINE):
    return _run(mima.fill_mima, (hops, *engine), hops.shape[1], [], [])


def mima2s(hops, engine=ENGINE):
    return _run(mima.fill_mima2, (hops, *engine), hops.shape[1], [], [])


def coasts(hops, masses_kg, engine=ENGINE):
    count = hops.shape[1]
    return _run(mima.fill_coast_delta_vs, (hops, np.full(count, masses_kg), *engine), count, [])


def minta2s(orbits, origins, targets, masses_kg, longest_days):
    """From MJD 0."""
    count = len(origins)
    inputs = orbits, origins, targets, np.zeros(count), np.full(count, masses_kg), *ENGINE, longest_days
    return _run(mima.fill_minta2, inputs, count, [])


def neighbours(count, longest_days=300.0):
    """(orbits, origin rows, target rows, days) for hops from MJD 0 between asteroids about 0.1 AU apart."""
    rng = np.random.default_rng(count)
    centres = rng.uniform([0, 2.3, 0.06, 3, 0, 0, 0], [0, 3.1, 0.2, 10, 360, 360, 360], (count, 7))
    elements = centres + rng.normal(size=(2, count, 7)) * [0, 0.03, 0.012, 0.7, 0.7, 0.7, 0.7]
    orbits = ephemeris.orbit_rows(elements.reshape(-1, 7))
    return orbits, np.arange(count), count + np.arange(count), rng.uniform(80.0, longest_days, count)
