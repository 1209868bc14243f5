"""Figures of a fleet as a whole."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Floats
from ...kernels.orbits.ephemeris import orbit_states
from ...kernels.units import AU_KM, YEAR_DAYS
from ...mission.problem.bodies import EARTH, PLANETS
from ...mission.problem.dates import decimal_years
from ...mission.problem.rules import Rules
from ...mission.verify.track import Track, event_positions_au
from ..results import Results
from .plot import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PALE,
    SKY,
    VERMILION,
    Bars,
    Chart,
    Layer,
    Line,
    Marks,
    Plot,
    Scale,
    viridis,
)
from .tables import ShipRow, Visit

_VISIT_LOOKS = (
    (Marks([], [], INK, "dot", label="Deploy"), ("deploy",)),
    (Marks([], [], INK, "ring", label="Collect"), ("collect",)),
    (Marks([], [], VERMILION, "square", label="At a planet"), ("launch", "fly-by", "unload")),
)
_YEAR_COLOURS = 32
_ROW_PX, _MIN_TIMELINE_PX = 10, 60
_BAR_HALF_WIDTH = 0.4  # in ships


def flights_chart(tracks: Mapping[int, Track], rules: Rules) -> Chart:
    years, track = year_scale(rules), np.concatenate(list(tracks.values()))
    x, y = track["position_km"][:, :2].T / AU_KM
    shades = np.clip(years.share(decimal_years(track["epoch_mjd"])) * _YEAR_COLOURS, 0, _YEAR_COLOURS - 1)
    shades = shades.astype(int)
    follows = np.concatenate([np.arange(len(each)) > 0 for each in tracks.values()])
    width_px, lines = max(0.5, 2 / math.sqrt(len(tracks))), []
    for shade, colour in enumerate(viridis((np.arange(_YEAR_COLOURS) + 0.5) / _YEAR_COLOURS)):
        ends = np.flatnonzero(follows & (shades == shade))
        lines.append(Line(steps_to(ends, x), steps_to(ends, y), colour, width_px))
    plot = replace(ecliptic(reach_au(x, y), lines, rules), colours=years)
    flights = "The flight" if len(tracks) == 1 else f"The flights of {len(tracks)} ships"
    return Chart(
        "flights", f"{flights}, projected on the ecliptic. The dashed ring is the Earth's orbit.", plot
    )


def timeline_chart(ships: Sequence[ShipRow], rules: Rules) -> Chart:
    numbers, visits = np.array([row.ship for row in ships]), _visits_of(ships)
    first, last = (decimal_years(np.array([row.visits[end].epoch_mjd for row in ships])) for end in (0, -1))
    tips = [f"Ship {row.ship}: {row.ore_kg:,.1f} kg" for row in ships]
    anchors = [f"ship-{ship}" for ship in numbers]
    rows = Bars(first, last, numbers - 0.22, numbers + 0.22, PALE, "", tips, anchors)
    marks = visit_marks(visits, visit_years(visits), np.array([visit.ship for visit in visits], float))
    scale = Scale.between("Ship", numbers[-1] + 0.8, 0.2, max(4, int(numbers[-1] // 4)), whole=True)
    height_px = max(_MIN_TIMELINE_PX, _ROW_PX * int(numbers[-1]))
    plot = Plot(year_scale(rules), scale, [rows, *marks], height_px=height_px)
    return Chart("timeline", "Each ship from its launch to its last event.", plot)


def events_chart(ships: Sequence[ShipRow], results: Results) -> Chart:
    visits, years = _visits_of(ships), year_scale(results.rules)
    x, y, _ = np.vstack([event_positions_au(results.flights[row.ship - 1]) for row in ships]).T
    colours = viridis(years.share(visit_years(visits)))
    marks = [replace(each, size_px=4.5) for each in visit_marks(visits, x, y, colours)]
    plot = replace(ecliptic(reach_au(x, y), marks, results.rules), colours=years)
    return Chart("events", "Where and when the ships meet asteroids and planets.", plot)


def sharing_charts(ships: Sequence[ShipRow]) -> Iterator[Chart]:
    loads = [visit for visit in _visits_of(ships) if visit.action == "collect"]
    if loads:
        yield _cooperation(ships, loads)
    counts = {
        action.capitalize(): [sum(visit.action == action for visit in row.visits) for row in ships]
        for action in ("deploy", "collect")
    }
    yield Chart(
        "rendezvous", "The rendezvous of each ship.", _stacked(ships, counts, "Rendezvous", (BLUE, ORANGE))
    )


def _cooperation(ships: Sequence[ShipRow], loads: Sequence[Visit]) -> Chart:
    def totals_kg(some: Sequence[Visit], owners: Sequence[int]) -> list[float]:
        sums = np.bincount(np.array(owners, int), [load.change_kg for load in some], ships[-1].ship + 1)
        return [sums[row.ship] for row in ships]

    own = [load for load in loads if load.partner == load.ship]
    shared = [load for load in loads if load.partner != load.ship]
    parts = {"From its own miners": own, "From others'": shared}
    bars_kg = {label: totals_kg(some, [load.ship for load in some]) for label, some in parts.items()}
    yields_kg = totals_kg(loads, [load.partner for load in loads])
    yields = Marks([row.ship for row in ships], yields_kg, INK, size_px=4, label="Its miners' yield")
    plot = _stacked(ships, bars_kg, "Ore collected, kg", (GREEN, SKY), yields)
    caption = (
        f"{len(shared):,} of {len(loads):,} loads are from another ship's miner."
        " A ship whose dot is above its bar leaves more ore for the fleet than it collects."
    )
    return Chart("cooperation", caption, plot)


def _stacked(
    ships: Sequence[ShipRow],
    parts: Mapping[str, Sequence[float]],
    label: str,
    colours: Sequence[str],
    *over: Marks,
) -> Plot:
    numbers, below, bars = np.array([row.ship for row in ships]), np.zeros(len(ships)), []
    for (name, heights), colour in zip(parts.items(), colours, strict=True):
        tips = [f"Ship {ship}: {height:,.0f}" for ship, height in zip(numbers, heights, strict=True)]
        sides = numbers - _BAR_HALF_WIDTH, numbers + _BAR_HALF_WIDTH
        bars.append(Bars(*sides, below, below := below + heights, colour, name, tips))
    highest = max(1.0, below.max(), *(np.max(marks.y) for marks in over))
    x = Scale.between("Ship", 0.4, numbers[-1] + 0.6, whole=True)
    return Plot(x, Scale.between(label, 0, 1.05 * highest, whole=True), [*bars, *over])


def year_scale(rules: Rules, max_steps: int = 6) -> Scale:
    first, last = decimal_years(np.array([rules.start_mjd, rules.end_mjd])).round(2).tolist()
    return Scale.between("Year", first, last, max_steps, whole=True, commas=False)


def reach_au(x: Floats, y: Floats) -> float:
    """Half the side of a square that holds these places and the Earth's orbit."""
    return 1.06 * float(np.abs([x, y]).max(initial=1.05))


def ecliptic(half_side_au: float, layers: Sequence[Layer], rules: Rules) -> Plot:
    """From the north, with the Sun and the Earth's orbit."""
    earth = orbit_states(PLANETS[EARTH].orbit[None], rules.start_mjd + np.linspace(0, YEAR_DAYS, 60))[:, 0]
    backdrop = Line(earth[:, 0], earth[:, 1], INK, 0.9, (4, 3)), Marks([0], [0], ORANGE, size_px=9)
    x, y = (Scale.between(f"{axis}, AU", -half_side_au, half_side_au, 8) for axis in "xy")
    return Plot(x, y, [*backdrop, *layers], aspect=1)


def steps_to(ends: NDArray[np.intp], values: Floats) -> Floats:
    """For a `Line` of only the steps that end at these rising indices, none of which is 0."""
    firsts = np.flatnonzero(np.diff(ends, prepend=-1) > 1)
    lead_ins = np.column_stack([np.full(len(firsts), math.nan), values[ends[firsts] - 1]])
    return np.insert(values[ends], firsts.repeat(2), lead_ins.ravel())


def visit_marks(visits: Sequence[Visit], x: Floats, y: Floats, colours: Sequence[str] = ()) -> list[Marks]:
    layers = []
    for looks, actions in _VISIT_LOOKS:
        chosen = [index for index, visit in enumerate(visits) if visit.action in actions]
        tips = [f"Ship {v.ship}, {v.date}: {v.action}, {v.place}" for v in map(visits.__getitem__, chosen)]
        colour = [colours[index] for index in chosen] if colours and chosen else looks.colour
        layers.append(replace(looks, x=x[chosen], y=y[chosen], colour=colour, tips=tips))
    return layers


def visit_years(visits: Sequence[Visit]) -> Floats:
    return decimal_years(np.array([visit.epoch_mjd for visit in visits]))


def _visits_of(ships: Sequence[ShipRow]) -> list[Visit]:
    return [visit for row in ships for visit in row.visits]
