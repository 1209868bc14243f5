"""The rules of the flight between two events: the engine, the equations of motion and the Sun."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.orbits.integrator import integrate_flight
from ...kernels.status import OK
from ...kernels.units import ACCELERATION_UNIT_MS2, AU_KM, G0_M_S2, SPEED_UNIT_KMS, TIME_PER_DAY
from ..problem.rules import Rules
from ..problem.trajectory import MASS, MJD, POSITION, VELOCITY, Event, ThrustArc, Trajectory
from .faults import (
    EPOCH_TOLERANCE_DAYS,
    MASS_TOLERANCE_KG,
    POSITION_TOLERANCE_KM,
    THRUST_TOLERANCE_N,
    VELOCITY_TOLERANCE_KMS,
    Finding,
    Rule,
)

STATE_UNITS = np.array([AU_KM] * 3 + [SPEED_UNIT_KMS] * 3 + [1.0])  # of the integrator's state
_TOLERANCES = {
    "position": (POSITION, POSITION_TOLERANCE_KM, "km"),
    "velocity": (VELOCITY, VELOCITY_TOLERANCE_KMS, "km/s"),
    "mass": (slice(MASS, MASS + 1), MASS_TOLERANCE_KG, "kg"),
}


def mismatches(one: Floats, other: Floats, *quantities: str) -> Iterator[str]:
    """Words for each of "position", "velocity" and "mass" in which two event lines differ by too much."""
    for quantity in quantities:
        columns, tolerance, unit = _TOLERANCES[quantity]
        gap = np.linalg.norm(one[columns] - other[columns])
        if not gap <= tolerance:
            yield f"{gap:.6g} {unit} in {quantity} (tolerance {tolerance:g})"


@dataclass(frozen=True, eq=False)
class Stretch:
    """The flight from one event to the next. Burns after a ship's last event make one with no end."""

    start: Event
    arcs: list[ThrustArc]
    end: Event | None

    @cached_property
    def epochs_mjd(self) -> Floats:
        """Of the thrust samples of all arcs, end to end."""
        return np.concatenate([np.empty(0), *(arc.epochs_mjd for arc in self.arcs)])

    @cached_property
    def thrust_n(self) -> Floats:
        return np.concatenate([np.empty((0, 3)), *(arc.thrust_n for arc in self.arcs)])

    @cached_property
    def arc_ends(self) -> Ints:
        return np.cumsum([len(arc.epochs_mjd) for arc in self.arcs], dtype=np.int64)

    def line_of(self, sample: int) -> int:
        index = int(np.searchsorted(self.arc_ends, sample, side="right"))
        arc = self.arcs[index]
        return arc.line and arc.line + 1 + len(arc.epochs_mjd) - int(self.arc_ends[index] - sample)


def stretches(launch: Event, rest: Trajectory) -> Iterator[Stretch]:
    start = launch
    arcs: list[ThrustArc] = []
    for item in rest:
        if isinstance(item, ThrustArc):
            arcs.append(item)
        else:
            yield Stretch(start, arcs, item)
            start, arcs = item, []
    if arcs:
        yield Stretch(start, arcs, None)


def check_stretch(stretch: Stretch, rules: Rules) -> Iterator[Finding]:
    """Each rule is reported at its first breach only. A stretch with faulty epochs is not flown."""
    yield from _check_thrust_limit(stretch, rules)
    if finding := next(_check_epochs(stretch, rules), None):
        yield finding
    else:
        yield from _check_motion(stretch, rules)


def _check_thrust_limit(stretch: Stretch, rules: Rules) -> Iterator[Finding]:
    sizes_n = np.linalg.norm(stretch.thrust_n, axis=1)
    for sample in np.flatnonzero(~(sizes_n <= rules.thrust_n + THRUST_TOLERANCE_N))[:1].tolist():
        detail = f"{sizes_n[sample]:.10g} N is more than {rules.thrust_n:g} N"
        yield stretch.line_of(sample), Rule.THRUST_LIMIT, detail


def _check_epochs(stretch: Stretch, rules: Rules) -> Iterator[Finding]:
    epochs_mjd = stretch.epochs_mjd
    for sample in np.flatnonzero(~((epochs_mjd >= rules.start_mjd) & (epochs_mjd <= rules.end_mjd))).tolist():
        yield stretch.line_of(sample), Rule.WINDOW, outside_window(epochs_mjd[sample], rules)

    ending = [stretch.end.before[MJD]] if stretch.end else []
    steps_days = np.diff(np.concatenate([[stretch.start.after[MJD]], epochs_mjd, ending]))
    for sample in np.flatnonzero(steps_days < -EPOCH_TOLERANCE_DAYS).tolist():
        line = stretch.end.line if stretch.end and sample == len(epochs_mjd) else stretch.line_of(sample)
        yield line, Rule.TIME_ORDER, f"the epoch goes back by {-steps_days[sample]:.6g} days"

    steps_days = steps_days[: len(epochs_mjd)]  # each leads up to its sample
    too_long, too_short = steps_days > 1 + EPOCH_TOLERANCE_DAYS, steps_days < 1 - EPOCH_TOLERANCE_DAYS
    too_short[stretch.arc_ends - 1] = False
    faulty = too_long | too_short
    faulty[:1] = faulty[stretch.arc_ends[:-1]] = False  # a coast leads up to an arc's first sample
    for sample in np.flatnonzero(faulty).tolist():
        detail = f"a step of {steps_days[sample]:.10g} days; each is one day, and an arc's last may be less"
        yield stretch.line_of(sample), Rule.THRUST_STEP, detail


def outside_window(mjd: float, rules: Rules) -> str:
    return f"MJD {mjd} is outside {rules.start_mjd:g} to {rules.end_mjd:g}"


def thrust_and_exhaust_speed(rules: Rules) -> tuple[float, float]:
    """In canonical units, and not from `Engine`, whose mistakes the verifier must not share."""
    return rules.thrust_n / ACCELERATION_UNIT_MS2, rules.isp_s * G0_M_S2 / (1000.0 * SPEED_UNIT_KMS)


def _check_motion(stretch: Stretch, rules: Rules) -> Iterator[Finding]:
    start, end = stretch.start.after, stretch.end
    end_mjd = end.before[MJD] if end else stretch.epochs_mjd[-1]
    line = end.line if end else stretch.arcs[-1].line
    times = (stretch.epochs_mjd - start[MJD]) * TIME_PER_DAY
    samples = np.column_stack([times, stretch.thrust_n / ACCELERATION_UNIT_MS2])
    state, duration = start[1:] / STATE_UNITS, (end_mjd - start[MJD]) * TIME_PER_DAY
    status, closest_au = integrate_flight(
        state, duration, np.ascontiguousarray(samples), stretch.arc_ends, *thrust_and_exhaust_speed(rules)
    )
    flight = f"the flight from MJD {start[MJD]:.3f}"
    if closest_au < rules.min_sun_distance_au:
        detail = f"{flight} comes to {closest_au:.6g} AU; the least is {rules.min_sun_distance_au:g} AU"
        yield line, Rule.SUN_DISTANCE, detail
    if status != OK:
        yield line, Rule.DYNAMICS, f"{flight} cannot be integrated: it has no mass left, or hits the Sun"
    elif end:
        flown = np.append(end_mjd, state * STATE_UNITS)
        if gaps := list(mismatches(flown, end.before, "position", "velocity", "mass")):
            yield line, Rule.DYNAMICS, f"{flight} misses this line by {', '.join(gaps)}"
