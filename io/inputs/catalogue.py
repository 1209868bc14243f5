"""The asteroid catalogue, from any table of heliocentric elements."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Flags, Floats, Ints
from ...kernels.units import AU_KM
from ...mission.errors import InputError
from ...mission.problem.catalogue import Catalogue
from ...mission.problem.designations import NAMED_IDS
from ..atomic import replacing
from .asteroid_ids import ID_PATTERNS, NAME_COLUMNS, ids_and_names, refuse_unread_ids
from .bonus_table import read_bonus
from .columns import Column, Form, Kind, letters
from .epochs import EPOCH_UNITS, epochs_mjd
from .table import Table, read_batches
from .text import MEGABYTE, line_error, quoted

_AXIS_RANGE_AU = (0.01, 1e4)  # far below any axis in km
_ANGLES = ("i", "LAN", "argperi", "M")
_ANGLE_UNITS = {
    "deg": "deg|degs|degrees?",
    "rad": "rad|rads|radians?",
    "arcmin": "arcmin",
    "arcsec": "arcsec",
    "rev": "revs?|turns",
}
_LENGTH_UNITS = {"au": "au|ua|astronomicalunits?", "km": "km|kilomet(?:er|re)s?", "m": "m|met(?:er|re)s?"}
_RATIO_UNITS = {"percent": "percent", "": ".+"}
_PER_STANDARD_UNIT = {"rad": np.pi / 180, "arcmin": 60, "arcsec": 3600, "rev": 1 / 360}
_PER_STANDARD_UNIT |= {"km": AU_KM, "m": 1000 * AU_KM, "percent": 100}
_PERIHELION = "peri(?:h|helion|ap|apsis|apse|c|center|centre)?"
_ASCENDING_NODE = "(?:asc|ascending)?node"
_LONGITUDE = "(?:lon|long|longitude)"


def _omegas_told_apart(headings: Sequence[str]) -> Sequence[str]:
    """Omega is the node beside omega, and W beside w. A lone omega is whichever the other headings lack."""
    spelt = {
        place: parts
        for place, heading in enumerate(headings)
        if (parts := re.fullmatch(r"[$\\ ]*(omega|om|w)(?![a-z])(.*)", heading, re.IGNORECASE | re.DOTALL))
        and _NODE.match(f"node{parts[2]}")
    }
    omegas = [place for place, parts in spelt.items() if parts[1].lower() == "omega"]
    twins = len(spelt) == 2 and len({parts[1].lower() for parts in spelt.values()}) == 1
    others = [each for place, each in enumerate(headings) if place not in (spelt if twins else omegas)]
    lacking = [
        column for column in (_NODE, _ARGUMENT) if (twins or omegas) and not any(map(column.match, others))
    ]
    renamed = list(headings)
    if twins and len(lacking) == 2 and sum(parts[1].islower() for parts in spelt.values()) == 1:
        for place, parts in spelt.items():
            renamed[place] = ("argperi" if parts[1].islower() else "node") + parts[2]
    elif len(omegas) == len(lacking) == 1:
        renamed[omegas[0]] = lacking[0].name + spelt[omegas[0]][2]
    return renamed


_NODE = Column(
    "LAN",
    (
        "lan|raan|node|om|ascendingnode|longitudeofascendingnode",
        f"(?:{_LONGITUDE}|ra|rightascension)?(?:of)?(?:the)?{_ASCENDING_NODE}(?:{_LONGITUDE}|node)?"
        "|(?:big|cap|capital)omega",
    ),
    _ANGLE_UNITS,
)
_ARGUMENT = Column(
    "argperi",
    (
        "argperi|argp|aop|w|peri|argumentofperihelion|argumentofperiapsis",
        f"arg(?:ument)?(?:of)?(?:the)?(?:{_PERIHELION}|per)(?:argperi|w)?|{_PERIHELION}arg(?:ument)?"
        "|(?:small|little)omega|perihelion(?=deg|rad)",  # with no unit, a perihelion may be a distance
    ),
    _ANGLE_UNITS,
)
CATALOGUE = Form(
    (
        Column("ID", ID_PATTERNS, kind=Kind.LABEL),
        Column(
            "epoch",
            (
                "(?:epoch|t0|mjd)(?:d|days?)?|(?=mjd)",
                "epoch(?:yr|year)",
                "(?:ref|reference|osculation|osculating|orbit)epoch|epochofosculation|(?=jd|julian|modified)",
                "(?:ref|reference|epoch)?date",
                "datetime",
            ),
            EPOCH_UNITS,
            Kind.LABEL,
        ),
        Column("a", ("a|sma|semimajoraxis", "semimajor(?:axisa)?|semiaxis"), _LENGTH_UNITS),
        Column("e", ("e|ecc|eccentricity", "ec|eccen|eccentricitye"), _RATIO_UNITS),
        Column("i", ("i|inc|incl|inclination", "in|inclinationi"), _ANGLE_UNITS),
        _NODE,
        _ARGUMENT,
        Column(
            "M", ("m|ma|m0|meananomaly", "(?:meananom(?:aly)?|anomalymean|manom)(?:m|atepoch)?"), _ANGLE_UNITS
        ),
        Column("q", (f"q|qr|{_PERIHELION}dist(?:ance)?",), _LENGTH_UNITS, required=False, replaces=("a",)),
        Column(
            "tp",
            (f"tp|timeof{_PERIHELION}(?:passage)?|{_PERIHELION}(?:time|passage)",),
            EPOCH_UNITS,
            Kind.LABEL,
            required=False,
            replaces=("M", "epoch"),
        ),
        *NAME_COLUMNS,
    ),
    positional=8,
    holds_orbits=True,
    max_bytes=1000 * MEGABYTE,
    vocabulary=r"epoch|axis|eccen|incl|node|peri|anom|omega|raan|argp",
    rename=_omegas_told_apart,
)
_HEADER = "ID epoch(MJD) a(AU) e i(deg) LAN(deg) argperi(deg) M(deg)"
_LEFT_OUT = (
    "",
    "with no elements",
    "with e >= 1",
    f"with a over {_AXIS_RANGE_AU[1]:,.0f} AU",
    "of totals",
    "commented out",
)


def read_catalogue(path: Path | str, bonus_path: Path | str | None = None) -> Catalogue:
    """Rows that no run can use are left out, and counted in `Catalogue.left_out`."""
    parts: list[tuple[NDArray[Any], ...]] = []
    marked_lines: list[int] = []
    for table in read_batches(path, CATALOGUE):
        elements, causes = _elements(table)
        ids, names = ids_and_names(table)
        causes[np.isin(names, (b"Total", b"TOTAL", b"total"))] = _LEFT_OUT.index("of totals")
        if not parts:
            _refuse_unstated_radians(table, elements[causes == 0])
            if "ID" not in table.cells and all(each in NAMED_IDS for each in ids.tolist()):
                refuse_unread_ids(table, CATALOGUE)
        parts.append((ids, names, elements, causes, np.array(table.lines, np.int64)))
        marked_lines += table.marked_lines
    ids, names, elements, causes, lines = map(np.concatenate, zip(*parts, strict=True))
    del parts
    left_out = _left_out(
        np.append(causes, [len(_LEFT_OUT) - 1] * len(marked_lines)), np.append(lines, marked_lines), table
    )
    if causes.all():
        raise InputError(f"{table.path}: no usable rows; {left_out or 'it has none'}")
    kept = np.flatnonzero(causes == 0)
    kept = kept[_order_of_ids(table, ids, names, lines, kept)]
    kept_names = names[kept] if (names != b"").any() else None
    catalogue = Catalogue(ids[kept], elements[kept], np.ones(len(kept)), names=kept_names, left_out=left_out)
    return catalogue if bonus_path is None else replace(catalogue, bonus=read_bonus(bonus_path, catalogue))


def describe_catalogue(catalogue: Catalogue, path: Path | str | None) -> str:
    """For a log: how many asteroids it has, and which rows of its file were left out."""
    count = f"{len(catalogue):,} asteroids" + (f" from {path}" if path else "")
    return f"{count}; {catalogue.left_out}" if catalogue.left_out else count


def write_catalogue(path: Path | str, catalogue: Catalogue) -> None:
    """In the organisers' format, with every digit needed to read the same elements back."""
    rows = zip(catalogue.ids.tolist(), catalogue.elements.tolist(), strict=True)
    lines = [_HEADER, *(f"{asteroid} {' '.join(map(repr, elements))}" for asteroid, elements in rows)]
    with replacing(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def _elements(table: Table) -> tuple[Floats, NDArray[np.int8]]:
    """As in `Catalogue`, and for each row the place in `_LEFT_OUT` of why it cannot be used."""

    def values(name: str) -> Floats:
        return table.numbers(name, may_be_blank=True) / _PER_STANDARD_UNIT.get(
            table.layout.units.get(name, ""), 1
        )

    size = "a" if "a" in table.cells else "q"
    size_au, e, i_deg = values(size), values("e"), values("i")
    is_open = e >= 1
    a_au = size_au if size == "a" else size_au / np.where(is_open, np.nan, 1 - e)
    has_anomaly = "M" in table.cells and "epoch" in table.cells
    epoch = "epoch" if has_anomaly else "tp"
    for row in np.flatnonzero(is_open).tolist():  # it is left out, and a comet may date from antiquity
        table.cells[epoch][row] = ""
    epoch_mjd = epochs_mjd(table, epoch)
    anomaly_deg = values("M") if has_anomaly else np.zeros(len(e))
    elements = np.column_stack([epoch_mjd, a_au, e, i_deg, values("LAN"), values("argperi"), anomaly_deg])
    min_au, max_au = _AXIS_RANGE_AU
    is_far = (a_au > max_au) & (a_au * (1 - e) < max_au / 100)  # a comet, and not a length in km
    causes = np.select([is_open, np.isnan(elements).any(axis=1) | (a_au == 0), is_far], [2, 1, 3]).astype(
        np.int8
    )
    unused: Flags = causes > 0
    if len(e) >= 10 and np.mean(is_open & (size_au > 0)) > 0.5 and size == "a":
        table.require("e", ~is_open, "is not an ellipse's, though a is; nor is it in most other rows")
    table.require("e", unused | (e >= 0), "is negative")
    in_range = (a_au >= min_au) & (a_au <= max_au)
    advice = f"give another unit in its heading, as in {size}(km)"
    table.require(size, unused | in_range, f"is not {min_au} to {max_au:g} AU; {advice}")
    table.require("i", unused | ((i_deg >= 0) & (i_deg <= 180)), "is not 0 to 180 degrees")
    for name, column in zip(_ANGLES[1:], elements.T[4:], strict=True):
        if table.layout.units.get(name) == "rad":
            table.require(name, unused | (np.abs(column) <= 3600), "is over ten turns; is it in degrees?")
    return elements, causes


def _refuse_unstated_radians(table: Table, elements: Floats) -> None:
    """Angles with no unit are in degrees, unless a title or their values say otherwise."""
    units = table.layout.units
    unstated = [name for name in _ANGLES if name in table.cells and not units.get(name)]
    advice = "give each angle's unit in its heading, as in i(rad) or i(deg)"
    for number, line in table.layout.notes if unstated else ():
        if any(letters(word) in ("rad", "radian", "radians") for word in re.findall(r"[^\W_]+", line)):
            raise line_error(table.path, number, f"{quoted(line.strip())} speaks of radians; {advice}")
    if unstated and "rad" in units.values():
        raise InputError(f"{table.path}: some angles are in radians, and {unstated[0]} has no unit; {advice}")
    angles = np.abs(elements[:, 3:])
    if (
        len(unstated) > 2
        and len(angles) > 1
        and angles.max() <= 2 * np.pi + 1e-4
        and angles[:, 0].max() <= np.pi
    ):
        is_spread = (angles[:, 1:].max(axis=0) > 2).sum() > 1
        if is_spread and (angles != angles.round(2)).mean() > 0.5:
            raise InputError(f"{table.path}: no angle is over 2 pi, so they look like radians; {advice}")


def _order_of_ids(table: Table, ids: Ints, names: NDArray[np.bytes_], lines: Ints, kept: Ints) -> Ints:
    """Two names may hash to one ID. The later one in the alphabet then takes the next."""
    while True:
        order = np.argsort(ids[kept], kind="stable")
        twice = np.flatnonzero(np.diff(ids[kept[order]]) == 0)
        if not len(twice):
            return order
        firsts, seconds = kept[order[twice]], kept[order[twice + 1]]
        is_chance = (
            (names[firsts] != names[seconds]) & (ids[firsts] >= NAMED_IDS.start) & ("ID" not in table.cells)
        )
        is_chance &= ids[firsts] < NAMED_IDS.stop
        if not is_chance.all():
            first, second = min(
                zip(firsts[~is_chance], seconds[~is_chance], strict=True), key=lambda pair: pair[1]
            )
            name = f" ({quoted(names[second].decode(errors='replace'))})" if names[second] else ""
            cause = f"ID = '{ids[second]}'{name} is a duplicate of {table.line_word} {lines[first]}"
            raise InputError(f"{table.path}, {table.line_word} {lines[second]}: {cause}")
        ids[np.where(names[firsts] > names[seconds], firsts, seconds)] += 1


def _left_out(causes: NDArray[np.int8], lines: Ints, table: Table) -> str:
    counts = [
        f"{len(found):,} {why} (first in {table.line_word} {int(found[0])})"
        for cause, why in enumerate(_LEFT_OUT)
        if cause and len(found := lines[causes == cause])
    ]
    total = np.count_nonzero(causes)
    return f"left out {total:,} row{'s' if total > 1 else ''}: {', '.join(counts)}" if total else ""
