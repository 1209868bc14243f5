"""The screen: a grid of coarse exact legs, which the searches interpolate and the NLPs start from.

Seen backwards in time a return is a departure, so epochs here are days inwards from the mission's start or
from its end. Each launch window of each asteroid is a *track*. It starts with a leisurely leg and shortens
it step by step, warm, down to the edge of feasibility; the gradient of the cost steers the Earth epoch.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Flags, Floats, Ints
from ...kernels.leg.workspace import Accuracy
from ...kernels.orbits.ephemeris import SEMI_MAJOR_AXIS, orbit_states
from ...kernels.status import OK
from ...kernels.units import TIME_PER_DAY
from ..flight.legs import LegBatch
from ..problem.bodies import EARTH, PLANETS
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..problem.scales import slowness, usual_cargo_kg, window_days
from .flyby_legs import FlybySettings
from .goals import ProblemSettings, edge_and_sense
from .tables import LEG_FIELDS, Databases, EarthLegs, Legs, mass_ratios_of, non_dominated

_ACCURACY = Accuracy(step_rad=0.25, tolerance=3e-5, smoothing=0.02)
_SEGMENTS = 22  # with the two excess velocities, a whole number of vectors
_ROWS_AT_ONCE = 128  # bounds the memory of the workspaces
_PLANE_CHANGE_SHARES = np.linspace(0.0, 1.0, 9)

_WINDOW_SCAN_DAYS = 30.0
_MISSED_WINDOW_DAYS = 120.0  # a window this far outside the mission is still tried, from the mission's edge
_LONGEST_HOHMANNS, _SHORTEST_HOHMANNS = 1.6, 0.7  # the range of a track's first duration
_MIN_HOHMANN_DAYS = 300.0  # close to the Earth's orbit, the burn sets the duration
_PROBE_HOHMANNS = np.array([0.7, 0.85, 1.0, 1.2, 1.5, np.inf])  # the durations of probes
_WELL_PHASED_MASS_RATIO = 0.85  # a track this good needs no probe
_TUNING_GAIN_RATIO, _PROBE_ROUNDS = 0.02, 4  # a probe this close to the tracks is followed a little way

_CURVATURE_PER_DAY2 = 1.5e-5  # typical, of the canonical delta-v over the Earth epoch
_CURVATURE_RANGE = (0.2 * _CURVATURE_PER_DAY2, 30 * _CURVATURE_PER_DAY2)
_LONGEST_EARTH_STEP_DAYS = 25.0
_WORTHWHILE_DELTA_V = 6e-4  # about a kg
_FIRST_TUNINGS, _LATER_TUNINGS = 6, 4
_EDGE_THRUST_RATIO, _EDGE_DAYS, _EDGE_RETREATS = 0.985, 2.0, 2
_EDGE_APPROACH = 0.5  # of the days left to the edge: the mass falls ever faster towards it
_MAX_ROUNDS = 200

_ENGINES_SHARE, _MIN_EXPONENT = 0.9, 0.7
_DAYS_POWER, _MAX_WINDOW_SHARE = 0.7, 0.4  # an Earth leg is part coast, part burn
_MIN_RETURN_SHARE = 1.2  # of the dry mass


@dataclass(frozen=True)
class DatabaseSettings:
    grid_days: float = 20.0  # between entries, at the asteroid
    latest_arrival_days: float = 900.0  # after the mission's start
    earliest_return_days: float = 850.0  # before its end
    return_mass_kg: float = 1480.0  # on leaving the last asteroid
    least_mass_ratio: float = 0.73  # final over start mass; worse legs are dropped
    problems: ProblemSettings = field(default_factory=ProblemSettings)
    flybys: FlybySettings = field(default_factory=FlybySettings)

    @classmethod
    def for_rules(cls, rules: Rules) -> "DatabaseSettings":
        """The defaults, which suit GTOC12's ship and window, scaled to these."""
        usual, ours, window = cls(), Rules(), window_days(rules)
        # What the launch does not give, the engine must: with no excess speed, nearly twice as much.
        effort = 1 + _ENGINES_SHARE * max(1 - rules.max_excess_speed_kms / ours.max_excess_speed_kms, 0)
        stretch = min(
            max(slowness(rules) ** 2 * effort, 1) ** _DAYS_POWER,
            _MAX_WINDOW_SHARE * window / usual.latest_arrival_days,
        )
        exponent = effort * ours.isp_s / rules.isp_s
        laden = (rules.dry_mass_kg + usual_cargo_kg(rules)) / (ours.dry_mass_kg + usual_cargo_kg(ours))

        def returning_kg(mass_kg: float) -> float:
            return round(max(mass_kg * laden, _MIN_RETURN_SHARE * rules.dry_mass_kg), 1)

        def days(usual_days: tuple[float, ...]) -> tuple[float, ...]:
            return tuple(round(each * stretch, 1) for each in usual_days)

        problems = usual.problems
        return replace(
            usual,
            latest_arrival_days=round(usual.latest_arrival_days * stretch, 1),
            earliest_return_days=round(usual.earliest_return_days * stretch, 1),
            return_mass_kg=returning_kg(usual.return_mass_kg),
            least_mass_ratio=round(usual.least_mass_ratio ** max(exponent, _MIN_EXPONENT), 3),
            problems=replace(
                problems,
                mass_floors_kg=tuple(
                    round(rules.launch_mass_kg * (each / ours.launch_mass_kg) ** exponent, 1)
                    for each in problems.mass_floors_kg
                ),
                deadlines_days=days(problems.deadlines_days),
                return_windows_days=days(problems.return_windows_days),
                return_mass_kg=returning_kg(problems.return_mass_kg),
            ),
        )


class Scope(NamedTuple):
    """Which legs a screen looks for."""

    outbound: bool
    start_mass_kg: float
    last_day: float  # at the asteroid
    least_mass_ratio: float
    grid_days: float
    missed_window_days: float = _MISSED_WINDOW_DAYS


def access_delta_vs(elements: Floats, rules: Rules) -> Floats:
    """Two impulses from a circle of 1 AU to each apsis, as [apsis, asteroid].

    It is optimistic: the launch's excess speed is free, the nodes lie on the line of apsides, and the plane
    change is shared at best.
    """
    axis, eccentricity, inclination = elements[:, 1], elements[:, 2], np.radians(elements[:, 3])
    radius = axis * np.array([1 - eccentricity, 1 + eccentricity])
    leaving = np.sqrt(2 * radius / (1 + radius))
    arriving, wanted = leaving / radius, np.sqrt(2 / radius - 1 / axis)
    delta_v = np.full_like(radius, np.inf)
    for share in _PLANE_CHANGE_SHARES:
        launch = _impulse(np.ones_like(leaving), leaving, share * inclination) - rules.max_excess_speed
        capture = _impulse(arriving, wanted, (1 - share) * inclination)
        delta_v = np.minimum(delta_v, np.maximum(launch, 0) + capture)
    return delta_v


def screening_order(catalogue: Catalogue, rules: Rules, settings: DatabaseSettings) -> Ints:
    """The rows that might be reached at all, the easiest first.

    The cheaper apsis says if an asteroid is within reach. The dearer one ranks it, since a ship cannot wait
    for a lucky phase.
    """
    delta_v = access_delta_vs(catalogue.elements, rules)
    within_reach: Flags = (
        np.exp(-delta_v.min(axis=0) / rules.engine.exhaust_speed) >= settings.least_mass_ratio
    )
    order: Ints = np.argsort(delta_v.max(axis=0), kind="stable")
    return order[within_reach[order]]


def build_databases(rows: Ints, catalogue: Catalogue, rules: Rules, settings: DatabaseSettings) -> Databases:
    """The screen that the searches use, for these catalogue rows."""
    limits = settings.least_mass_ratio, settings.grid_days
    out = Scope(True, rules.launch_mass_kg, settings.latest_arrival_days, *limits)
    home = Scope(False, settings.return_mass_kg, settings.earliest_return_days, *limits)
    return Databases(screen(rows, out, catalogue, rules), screen(rows, home, catalogue, rules))


def screen(rows: Ints, scope: Scope, catalogue: Catalogue, rules: Rules) -> EarthLegs:
    """The non-dominated legs between the Earth and these catalogue rows."""
    rows, found = np.asarray(rows, dtype=np.int64), [np.empty(0, LEG_FIELDS)]
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[first : first + _ROWS_AT_ONCE]
        index, *days = _windows(catalogue.orbits[some], scope, rules)
        found.append(_Tracks(some[index], days, scope, catalogue, rules).run())
    return EarthLegs(non_dominated(np.concatenate(found), scope.outbound), scope.outbound)


def with_probes(
    tracked: EarthLegs, rows: Ints, asteroid_days: Floats, scope: Scope, catalogue: Catalogue, rules: Rules
) -> EarthLegs:
    """Adds cold legs of a few durations at these days, whatever the phase: tracks miss some dear legs."""
    edge_mjd, sense = edge_and_sense(scope.outbound, rules)
    asteroid_days = np.sort(asteroid_days)[::-1]
    known = tracked.mass_ratios(rows, edge_mjd + sense * asteroid_days)
    typical_days = np.maximum(hohmann_days(catalogue.orbits[rows, SEMI_MAJOR_AXIS]), _MIN_HOHMANN_DAYS)
    found, hopeful = [np.empty(0, LEG_FIELDS)], np.ones(len(rows), bool)
    for day, ratios in zip(asteroid_days, known.T, strict=True):
        earth_days = np.maximum(day - np.outer(typical_days, _PROBE_HOHMANNS), 0.0)
        doubtful = hopeful & (ratios < _WELL_PHASED_MASS_RATIO)
        tried = doubtful[:, None] & (np.diff(earth_days, prepend=np.inf) != 0)
        days = [earth_days[tried], np.full(np.count_nonzero(tried), day)]
        legs = _Tracks(rows[np.nonzero(tried)[0]], days, scope, catalogue, rules).run(rounds=1)
        hopeful = (ratios > 0) | np.isin(rows, legs["row"])  # no leg by this day, so none by an earlier one
        best = non_dominated(legs, scope.outbound)
        best = best[mass_ratios_of(best) > ratios[np.searchsorted(rows, best["row"])] - _TUNING_GAIN_RATIO]
        days = [sense * (best["earth_mjd"] - edge_mjd), np.full(len(best), day)]
        found.append(_Tracks(best["row"], days, scope, catalogue, rules).run(rounds=_PROBE_ROUNDS))
    return tracked.improved_by(np.concatenate(found))


def _impulse(speed: Floats, other_speed: Floats, angle: Floats) -> Floats:
    impulse: Floats = np.hypot(speed - other_speed * np.cos(angle), other_speed * np.sin(angle))
    return impulse


def hohmann_days(axes_au: Floats) -> Floats:
    """From the Earth's orbit to circles of these radii."""
    return np.pi * ((1 + axes_au) / 2) ** 1.5 / TIME_PER_DAY


def _windows(orbits: Floats, scope: Scope, rules: Rules) -> tuple[Ints, Floats, Floats]:
    """(index of the orbit, Earth day, asteroid day) to start each track with.

    A window is where a Hohmann transfer finds the asteroid half a turn from where it left the Earth.
    """
    (edge_mjd, sense), last_day = edge_and_sense(scope.outbound, rules), scope.last_day
    transfer_days = hohmann_days(orbits[:, SEMI_MAJOR_AXIS])
    days = np.arange(-scope.missed_window_days, last_day, _WINDOW_SCAN_DAYS)
    earth = orbit_states(PLANETS[EARTH].orbit[None], edge_mjd + sense * days)[:, 0]
    there = np.array(
        [
            orbit_states(orbit[None], edge_mjd + sense * (days + delay))[:, 0]
            for orbit, delay in zip(orbits, transfer_days, strict=True)
        ]
    )
    miss = np.angle(-(there[..., 0] + 1j * there[..., 1]) / (earth[:, 0] + 1j * earth[:, 1]))
    index, before = np.nonzero((miss[:, :-1] * miss[:, 1:] <= 0) & (np.abs(np.diff(miss)) < np.pi))
    share = miss[index, before] / (miss[index, before] - miss[index, before + 1])
    earth_day = days[before] + _WINDOW_SCAN_DAYS * share

    # An orbit that keeps pace with the Earth may have no window: try it from the mission's edge.
    windowless = np.setdiff1d(np.arange(len(orbits)), index)
    index = np.concatenate([index, windowless])
    earth_day = np.concatenate([np.maximum(earth_day, 0), np.zeros(len(windowless))])
    typical_days = np.maximum(transfer_days[index], _MIN_HOHMANN_DAYS)
    asteroid_day = np.minimum(earth_day + _LONGEST_HOHMANNS * typical_days, last_day)
    fits = asteroid_day - earth_day >= _SHORTEST_HOHMANNS * typical_days
    return index[fits], earth_day[fits], asteroid_day[fits]


class _Tracks:
    """All the tracks of some asteroids in one direction, advanced together."""

    def __init__(
        self, rows: Ints, first_days: list[Floats], scope: Scope, catalogue: Catalogue, rules: Rules
    ) -> None:
        self.scope, self.outbound = scope, scope.outbound
        self.edge_mjd, self.sense = edge_and_sense(scope.outbound, rules)
        self.earth_day, self.asteroid_day = first_days
        self.rows, count = rows, len(rows)
        self.batch = LegBatch(count, rules)
        self.batch.workspaces["segments"] = _SEGMENTS
        tasks, orbits = self.batch.tasks, (PLANETS[EARTH].orbit, catalogue.orbits[self.rows])
        tasks["origin_orbit"], tasks["target_orbit"] = orbits[:: self.sense]
        tasks["added_mass_kg"] = scope.start_mass_kg
        free_end = "departure_excess_speed" if scope.outbound else "arrival_excess_speed"
        tasks[free_end] = self.batch.craft.departure_excess_speed

        self.alive = np.ones(count, dtype=bool)
        self.tunings_left = np.full(count, _FIRST_TUNINGS)
        self.retreats = np.zeros(count, dtype=int)
        self.curvature = np.full(count, _CURVATURE_PER_DAY2)
        # The last solve's gradient and the step taken from it; NaN if the asteroid's epoch has moved since.
        self.last_gradient, self.last_step = np.zeros(count), np.full(count, np.nan)

    def run(self, rounds: int = _MAX_ROUNDS) -> Legs:
        found = [np.empty(0, LEG_FIELDS)]
        tasks = self.batch.tasks
        for _ in range(rounds):
            if not self.alive.any():
                break
            epochs_mjd = self.edge_mjd + self.sense * np.array([self.earth_day, self.asteroid_day])
            tasks["depart_mjd"], tasks["arrive_mjd"] = epochs_mjd[:: self.sense]
            self.batch.solve(np.flatnonzero(self.alive), _ACCURACY)
            self.alive &= tasks["status"] == OK
            cheap = tasks["final_mass_kg"] >= self.scope.least_mass_ratio * tasks["start_mass_kg"]
            flyable = self.batch.flyable()
            found.append(self._entries(self.alive & cheap & flyable, epochs_mjd))
            tuned = self._tune_earth_epochs()
            self.alive &= cheap | ~tuned
            self._shorten(tuned & self.alive, flyable)
        return np.concatenate(found)

    def _entries(self, good: Flags, epochs_mjd: Floats) -> Legs:
        entries = np.zeros(np.count_nonzero(good), LEG_FIELDS)
        entries["row"] = self.rows[good]
        entries["earth_mjd"], entries["asteroid_mjd"] = epochs_mjd[:, good]
        for mass in ("start_mass_kg", "final_mass_kg"):
            entries[mass] = self.batch.tasks[mass][good]
        return entries

    def _tune_earth_epochs(self) -> Flags:
        """One secant step on the gradient; returns the tracks that have nothing more to gain."""
        tasks, end = self.batch.tasks, 0 if self.outbound else 1
        # An impossible leg seeks the least thrust ratio instead, scaled to a delta-v.
        burn = self.batch.craft.exhaust_speed * np.log(tasks["start_mass_kg"] / tasks["final_mass_kg"])
        gradient = self.sense * np.where(
            tasks["thrust_ratio"] > 1,
            burn * tasks["thrust_ratio_gradients"][:, end],
            tasks["delta_v_gradients"][:, end],
        )
        measured = np.clip((gradient - self.last_gradient) / self.last_step, *_CURVATURE_RANGE)
        self.curvature = np.where(np.isnan(measured), self.curvature, measured)
        step = np.clip(-gradient / self.curvature, -_LONGEST_EARTH_STEP_DAYS, _LONGEST_EARTH_STEP_DAYS)
        step = np.maximum(step, -self.earth_day)
        tuned: Flags = (-gradient * step / 2 < _WORTHWHILE_DELTA_V) | (self.tunings_left == 0)
        self.earth_day += step
        self.last_gradient, self.last_step = gradient, np.where(tuned, np.nan, step)
        self.tunings_left = np.where(tuned, _LATER_TUNINGS, self.tunings_left - 1)
        return tuned

    def _shorten(self, ready: Flags, flyable: Flags) -> None:
        """A step of the grid, or Newton's towards the edge of feasibility if that is shorter or behind."""
        tasks, grid_days = self.batch.tasks, self.scope.grid_days
        thrust_ratio_per_day = -self.sense * tasks["thrust_ratio_gradients"][:, 1 if self.outbound else 0]
        room = _EDGE_THRUST_RATIO - tasks["thrust_ratio"]
        with np.errstate(divide="ignore", invalid="ignore"):
            step = room / np.maximum(thrust_ratio_per_day, 0)
        step = np.clip(np.minimum(step, np.maximum(_EDGE_APPROACH * step, _EDGE_DAYS)), -grid_days, grid_days)
        step = np.where(flyable, step, np.minimum(step, -_EDGE_DAYS))
        self.retreats += ready & ~flyable
        at_edge = flyable & (step < _EDGE_DAYS)
        lost = (self.retreats > _EDGE_RETREATS) | (self.asteroid_day - step > self.scope.last_day)
        self.alive &= ~(ready & (at_edge | lost))
        self.asteroid_day -= np.where(ready, step, 0)
