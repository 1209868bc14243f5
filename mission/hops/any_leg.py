"""Exact legs of any length, plane and engine, and the flight along one of them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.arrays import Floats
from ...kernels.leg.search import LEG, search_legs
from ...kernels.leg.workspace import MAX_SEGMENTS
from ...kernels.orbits.ephemeris import orbit_state
from ...kernels.orbits.integrator import integrate_flight
from ...kernels.status import OK
from ...kernels.units import ACCELERATION_UNIT_MS2, AU_KM, SPEED_UNIT_KMS, TIME_PER_DAY
from ..verify.track import TRACK_FIELDS, Track
from .batch import Hops
from .planes import in_axes, is_steep, mean_plane_axes

MIN_SEGMENTS = 16

_THRUST_SHARE = 1 - 1e-5  # so that no rounding takes a flight past the engine's limit
_CALL_LEGS = 128  # Ctrl-C is heard only between calls


def posed_legs(
    hops: Hops, masses_kg: Floats, thrust: ArrayLike, exhaust_speed: ArrayLike, segments: int = MIN_SEGMENTS
) -> Any:
    """An array of `LEG`, unsolved. The engine is in canonical units, and may differ from leg to leg."""
    legs = np.zeros(hops.size, LEG)
    legs["origin_orbit"], legs["target_orbit"] = hops.orbits[hops.origins], hops.orbits[hops.targets]
    legs["depart_mjd"], legs["arrive_mjd"], legs["mass_kg"] = hops.depart_mjd, hops.arrive_mjd, masses_kg
    legs["thrust"], legs["exhaust_speed"] = np.multiply(thrust, _THRUST_SHARE), exhaust_speed
    legs["departure_excess_speed"], legs["arrival_excess_speed"] = hops.excess_speeds
    legs["segments"] = segments
    return legs


def solve(legs: Any) -> Any:
    """In place, and returns them. Their orbits may have been turned."""
    _level(legs)
    for first in range(0, len(legs), _CALL_LEGS):
        search_legs(legs[first : first + _CALL_LEGS], np.empty((0, 3)))
    return legs


def _level(legs: Any) -> Floats:
    """Returns the axes of those that it has turned."""
    steep = is_steep(legs["origin_orbit"]) | is_steep(legs["target_orbit"])
    axes = mean_plane_axes(legs["origin_orbit"][steep], legs["target_orbit"][steep])
    for end in ("origin_orbit", "target_orbit"):
        legs[end][steep] = in_axes(legs[end][steep], axes)
    return axes


def flown_track(legs: Any, step_days: float) -> Track | None:
    """Of an array of one unsolved leg, or None if it cannot be flown. Each segment starts on a sample."""
    leg, controls = legs[0], np.zeros((MAX_SEGMENTS + 1, 3))
    state = np.array([*orbit_state(leg["origin_orbit"].copy(), leg["depart_mjd"]), leg["mass_kg"]])
    axes = _level(legs)
    search_legs(legs, controls)
    if leg["status"] != OK:
        return None
    controls = controls @ axes[0] if len(axes) else controls
    segments, days = leg["segments"], leg["arrive_mjd"] - leg["depart_mjd"]
    state[3:6] += controls[segments]
    thrusts = controls[:segments].repeat(math.ceil(days / segments / step_days), axis=0)
    states = _states(state, thrusts, days * TIME_PER_DAY / len(thrusts), leg["exhaust_speed"])
    track = np.ones(len(states), TRACK_FIELDS)
    track["epoch_mjd"] = np.linspace(leg["depart_mjd"], leg["arrive_mjd"], len(states))
    track["position_km"], track["velocity_kms"] = states[:, :3] * AU_KM, states[:, 3:6] * SPEED_UNIT_KMS
    track["mass_kg"], track["thrust_n"] = (
        states[:, 6],
        np.vstack([thrusts, thrusts[-1]]) * ACCELERATION_UNIT_MS2,
    )
    return track


def _states(state: Floats, thrusts: Floats, step: float, exhaust_speed: float) -> Floats:
    """By the verifier's integrator, from the first state alone."""
    states, arc, arc_ends = np.tile(state, (len(thrusts) + 1, 1)), np.zeros((2, 4)), np.array([2])
    arc[1, 0] = step
    for index, thrust in enumerate(thrusts, 1):
        arc[:, 1:] = thrust
        integrate_flight(state, step, arc, arc_ends, math.inf, exhaust_speed)
        states[index] = state
    return states
