"""A flown ship's state between its events, by the verifier's integrator."""

import math

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Floats
from ...kernels.orbits.integrator import integrate_flight
from ...kernels.units import ACCELERATION_UNIT_MS2, AU_KM, SPEED_UNIT_KMS, SUN_MU_KM3_S2, TIME_PER_DAY
from ..errors import InputError
from ..problem.rules import Rules
from ..problem.trajectory import MJD, POSITION, Event, Trajectory, events_of
from .dynamics import STATE_UNITS, Stretch, stretches, thrust_and_exhaust_speed
from .faults import EPOCH_TOLERANCE_DAYS

Track = NDArray[np.void]

MIN_STEP_DAYS = 0.01

TRACK_FIELDS = np.dtype(
    [
        ("leg", np.int64),
        ("epoch_mjd", np.float64),
        ("position_km", np.float64, 3),
        ("velocity_kms", np.float64, 3),
        ("mass_kg", np.float64),
        ("thrust_n", np.float64, 3),
    ]
)


def check_step(step_days: float) -> None:
    if not MIN_STEP_DAYS <= step_days < math.inf:
        raise InputError(f"a step of {step_days:g} days is not allowed; the least is {MIN_STEP_DAYS:g}")


def sample_track(trajectory: Trajectory, rules: Rules, step_days: float) -> Track:
    """Each leg from end to end, in equal steps of at most this. The flight must have passed the verifier."""
    launch = trajectory[0]
    assert isinstance(launch, Event)
    legs = enumerate(stretches(launch, trajectory[1:]), 1)
    parts = [_sample_leg(number, stretch, rules, step_days) for number, stretch in legs]
    return np.concatenate([np.empty(0, TRACK_FIELDS), *parts])


def event_positions_au(trajectory: Trajectory) -> Floats:
    return np.array([event.before[POSITION] for event in events_of(trajectory)]) / AU_KM


def osculating_elements(track: Track) -> tuple[Floats, Floats, Floats]:
    """The semi-major axis in AU, which is NaN on an open orbit, e, and the inclination in degrees."""
    position, velocity = track["position_km"], track["velocity_kms"]
    distance = np.linalg.norm(position, axis=1, keepdims=True)
    momentum = np.cross(position, velocity)
    apse = np.cross(velocity, momentum) / SUN_MU_KM3_S2 - position / distance
    inverse_axis = 2 / distance[:, 0] - (velocity**2).sum(axis=1) / SUN_MU_KM3_S2
    axis_au = 1 / (AU_KM * np.where(inverse_axis > 0, inverse_axis, np.nan))
    inclination = np.arctan2(np.hypot(momentum[:, 0], momentum[:, 1]), momentum[:, 2])
    return axis_au, np.linalg.norm(apse, axis=1), np.degrees(inclination)


def _sample_leg(number: int, stretch: Stretch, rules: Rules, step_days: float) -> Track:
    start_mjd = stretch.start.before[MJD]
    end_mjd = stretch.end.before[MJD] if stretch.end else stretch.epochs_mjd[-1]
    if end_mjd - start_mjd <= EPOCH_TOLERANCE_DAYS:
        return np.empty(0, TRACK_FIELDS)
    epochs_mjd = np.linspace(start_mjd, end_mjd, math.ceil((end_mjd - start_mjd) / step_days) + 1)
    states = _states(stretch, epochs_mjd, rules)
    track = np.empty(len(epochs_mjd), TRACK_FIELDS)
    track["leg"], track["epoch_mjd"] = number, epochs_mjd
    track["position_km"], track["velocity_kms"] = states[:, :3] * AU_KM, states[:, 3:6] * SPEED_UNIT_KMS
    track["mass_kg"], track["thrust_n"] = states[:, 6], _thrust_n(stretch, epochs_mjd)
    return track


def _states(stretch: Stretch, epochs_mjd: Floats, rules: Rules) -> Floats:
    """In the integrator's units, with the mass last."""
    state = stretch.start.after[1:] / STATE_UNITS
    states = np.tile(state, (len(epochs_mjd), 1))
    samples = np.empty((len(stretch.epochs_mjd), 4))
    samples[:, 1:] = stretch.thrust_n / ACCELERATION_UNIT_MS2
    times, engine = (stretch.epochs_mjd - epochs_mjd[0]) * TIME_PER_DAY, thrust_and_exhaust_speed(rules)
    step = (epochs_mjd[-1] - epochs_mjd[0]) * TIME_PER_DAY / (len(epochs_mjd) - 1)
    for index in range(1, len(epochs_mjd)):
        samples[:, 0] = times - (index - 1) * step
        integrate_flight(state, step, samples, stretch.arc_ends, *engine)
        states[index] = state
    return states


def _thrust_n(stretch: Stretch, epochs_mjd: Floats) -> Floats:
    """Linear between the lines of an arc. Where one arc ends and another starts, that of the later."""
    if not stretch.arcs:
        return np.zeros((len(epochs_mjd), 3))
    lines_passed = np.searchsorted(stretch.epochs_mjd, epochs_mjd, side="right")
    lines_passed[-1] = np.searchsorted(stretch.epochs_mjd, epochs_mjd[-1])  # the leg may end under thrust
    burning = (lines_passed > 0) & ~np.isin(lines_passed, stretch.arc_ends)
    thrust_n = [np.interp(epochs_mjd, stretch.epochs_mjd, component) for component in stretch.thrust_n.T]
    return np.where(burning[:, None], np.column_stack(thrust_n), 0.0)
