"""The job of `orefleet porkchop`: checks the question, solves the grid, and writes and words the answer."""

import argparse
import math

import numpy as np
from tqdm import tqdm

from ....io.porkchop import PICTURE_SUFFIXES, check_writable, write_picture, write_table
from ....kernels.arrays import Floats
from ....mission.errors import InputError
from ....mission.hops.batch import Hops, hop_between
from ....mission.hops.porkchop import Porkchop, Range, longest_flight_days, sensible_ranges, solve_grid
from ....mission.problem.bodies import EARTH, PLANETS
from ....mission.problem.catalogue import Catalogue
from ....mission.problem.dates import iso_dates
from ....mission.problem.rules import Rules
from ...leg_question import flag_mjd, leg_bodies, ship_rules

_MAX_CELLS = 1_000_000
_BAR_DELAY_S = 2.0


def draw_porkchop(arguments: argparse.Namespace) -> tuple[dict[str, object], str]:
    """The answer as JSON's keys, and as text."""
    _check_files_and_grid(arguments)
    rules, departures = ship_rules(arguments), _departures(arguments)
    catalogue, bodies = leg_bodies(arguments)
    hop = hop_between(bodies, (rules.start_mjd, rules.end_mjd), catalogue, rules)
    days, paths = _days(arguments, hop), [path for path in (arguments.out, arguments.data) if path]
    for path in paths:
        check_writable(path)
    ranges = sensible_ranges(hop, arguments.mass, rules, departures, days)
    depart_mjd, flight_days = map(_axis, ranges, arguments.grid)
    with tqdm(
        total=len(depart_mjd), unit=" departures", disable=None, leave=False, delay=_BAR_DELAY_S
    ) as bar:
        grid = solve_grid(hop, arguments.mass, rules, depart_mjd, flight_days, bar.update)

    if arguments.data:
        write_table(arguments.data, grid)
    best_text = _describe_best(grid)
    write_picture(arguments.out, grid, _title(bodies, catalogue, arguments.mass, rules), best_text)
    lines = _describe_grid(grid), best_text, f"wrote {' and '.join(map(str, paths))}"
    return {**_answer(grid), "files": list(map(str, paths))}, "\n".join(filter(None, lines))


def _check_files_and_grid(arguments: argparse.Namespace) -> None:
    if arguments.out.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(f"--out: {arguments.out} must end in one of {', '.join(PICTURE_SUFFIXES)}")
    if arguments.data and arguments.data.suffix.lower() != ".csv":
        raise InputError(f"--data: {arguments.data} must end in .csv")
    if min(arguments.grid) < 2 or math.prod(arguments.grid) > _MAX_CELLS:
        raise InputError(f"--grid: each count must be 2 or more, and their product at most {_MAX_CELLS:,}")


def _departures(arguments: argparse.Namespace) -> Range | None:
    if arguments.depart is None:
        return None
    first_mjd, last_mjd = (flag_mjd("--depart", text) for text in arguments.depart)
    if last_mjd <= first_mjd:
        raise InputError(f"--depart: the last, MJD {last_mjd}, is not after the first, {first_mjd}")
    return first_mjd, last_mjd


def _days(arguments: argparse.Namespace, hop: Hops) -> Range | None:
    if arguments.days is None:
        return None
    (least, most), limit = arguments.days, math.floor(longest_flight_days(hop))
    if not 0 < least < most <= limit:
        raise InputError(f"--days: {least:g} and {most:g} must rise, from above 0 to at most {limit:,}")
    return least, most


def _axis(ends: Range, count: int) -> Floats:
    """Even steps, rounded so that the inner values can be typed into `orefleet hop` as they are printed."""
    values, step = np.linspace(*ends, count, retstep=True)
    values[1:-1] = values[1:-1].round(max(math.ceil(math.log10(4 / step)), 0))
    return values


def _title(bodies: tuple[int, int], catalogue: Catalogue, mass_kg: float, rules: Rules) -> str:
    names = (
        PLANETS[body].name if body < 0 else catalogue.name_of(body) or f"asteroid {body}" for body in bodies
    )
    free = f", {rules.max_excess_speed_kms:g} km/s free at the Earth" if EARTH in bodies else ""
    return f"{' to '.join(names)}\n{mass_kg:,g} kg, {rules.thrust_n:g} N, Isp {rules.isp_s:,g} s{free}"


def _describe_grid(grid: Porkchop) -> str:
    first, last = iso_dates(grid.depart_mjd[[0, -1]])
    count = f"{np.isfinite(grid.final_masses_kg).sum():,} of {grid.statuses.size:,} legs are feasible"
    return f"{count}, leaving {first} to {last}, in {grid.flight_days[0]:g} to {grid.flight_days[-1]:g} days"


def _describe_best(grid: Porkchop) -> str:
    if grid.best is None:
        return ""
    mjd, days = grid.depart_mjd[grid.best[0]], grid.flight_days[grid.best[1]]
    figures = f"{grid.final_masses_kg[grid.best]:,.1f} kg, {grid.delta_vs_kms[grid.best]:.2f} km/s"
    return f"best: {figures}, leaving {iso_dates(np.array([mjd]))[0]} (MJD {mjd:.10g}), in {days:g} days"


def _answer(grid: Porkchop) -> dict[str, object]:
    best = grid.best and {
        "depart_mjd": grid.depart_mjd[grid.best[0]],
        "flight_days": grid.flight_days[grid.best[1]],
        "final_mass_kg": grid.final_masses_kg[grid.best],
        "delta_v_kms": grid.delta_vs_kms[grid.best],
    }
    masses_kg = [
        [None if math.isnan(each) else each for each in row] for row in grid.final_masses_kg.tolist()
    ]
    axes = {"depart_mjd": grid.depart_mjd.tolist(), "flight_days": grid.flight_days.tolist()}
    return {"best": best, **axes, "final_mass_kg": masses_kg}
