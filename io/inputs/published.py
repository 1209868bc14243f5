"""The layouts in which orbits are published with no header that names their columns."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .columns import Form
from .rows import RowLayout
from .text import line_error, quoted


class _Published(NamedTuple):
    name: str
    columns: str  # of the catalogue, for the groups of `row`
    row: re.Pattern[str]
    sign: re.Pattern[str]  # of a line that shows a file to be of this kind
    # If that line is a row: the start of any row, since a damaged first one must not pass for a title.
    row_start: re.Pattern[str] | None = None


def _fixed_columns(*fields: tuple[int, int]) -> str:
    """By each field's first and last column, from 1. Blanks flank them, so that a shifted line cannot fit."""
    pattern, end = "", 0
    for first, last in fields:
        gap = first - end - 1
        pattern += " " * gap if gap < 3 else f" .{{{gap - 2}}} "
        pattern, end = f"{pattern}(.{{{last - first + 1}}})", last
    return pattern


# The Minor Planet Center's "Export Format for Minor-Planet Orbits". A line may end before or with its name.
_MPCORB = _Published(
    "the Minor Planet Center's MPCORB format",
    "packed epoch M argperi LAN i e a full_name",
    re.compile(
        _fixed_columns((1, 7), (21, 25), (27, 35), (38, 46), (49, 57), (60, 68), (71, 79), (93, 103))
        + r"(?: .{62}(.{0,28})| |$)"
    ),
    re.compile(r"\s*[\w~]{4}.{0,20} [I-L]\d\d[1-9A-C][1-9A-V] +\d+\.\d+ +\d+\.\d+ +\d+\.\d+ "),
    re.compile(r"(?:\w\d{4}  |~\w{4}  |[I-L]\d\d\w{4}|\w\wS\d{4}|_\w{6}) [ \d.-]{11}"),
)
# Lowell's Fortran format of 2018, in which a large inclination or axis touches the field before it.
_ASTORB = _Published(
    "Lowell's astorb.dat",
    "ID name epoch M argperi LAN i e a",
    re.compile(
        _fixed_columns(
            (1, 6),
            (8, 25),
            (107, 114),
            (116, 125),
            (127, 136),
            (138, 147),
            (148, 157),
            (159, 168),
            (169, 181),
        )
        + " "
    ),
    re.compile(r".{20,110} \d{8}(?: *\d{1,3}\.\d{6}){4} +\d\.\d{8} *\d{1,4}\.\d{8} \d{8} "),
    re.compile(r"[ \d]{5}\d \S| {7}[\dA]\d{3} "),
)
# OrbFit's orbital element file, as ESA's NEOCC and AstDyS publish it. Its comment may not list all columns.
_OEF = _Published(
    "a one-line OEF file",
    "name epoch a e i LAN argperi M",
    re.compile(r"\s*('[^']*'|\S+)" + r"\s+(\S+)" * 7),
    re.compile(r"\s*END_OF_HEADER\s*$"),
)
# JPL's ELEMENTS.COMET, whose headings Num and Name share a column.
_COMETS = _Published(
    "JPL's ELEMENTS.COMET",
    "full_name q e i argperi LAN tp",
    re.compile(r"(.{43}) +-?\d+" + r" +(\S+)" * 6 + " "),
    re.compile(r"\s*Num\s+Name\s{30,}Epoch\s+q\s+e\s+i\s+w\s+Node\s+Tp\s"),
)
_UNITS: Mapping[str, str] = {"a": "au", "q": "au", **dict.fromkeys(("i", "LAN", "argperi", "M"), "deg")}
_OTHER_OEF = re.compile(r"\s*(?:rectype\s*=\s*'(?!1L)|elem\s*=\s*'(?!KEP))\w*'")


def published_layout(path: Path | str, top: Sequence[str], form: Form) -> RowLayout | None:
    """None for any other file."""
    for number, line in enumerate(top, 1):
        if other := _OTHER_OEF.match(line):
            cause = "an OEF file must have one line of Keplerian elements for each orbit"
            raise line_error(path, number, f"{quoted(other[0].strip())}: {cause}, as '1L' and 'KEP' say")
    for kind in (_MPCORB, _ASTORB, _OEF, _COMETS):
        if (start := _first_row(kind, top, form)) is not None:
            places = {name: place for place, name in enumerate(kind.columns.split())}
            kinds = {places[each.name]: each.kind for each in form.columns if each.name in places}
            layout = RowLayout(start, None, len(places), places, kinds, dict(_UNITS))
            layout.fixed, layout.fixed_name, layout.notes = kind.row, kind.name, [*enumerate(top[:start], 1)]
            return layout
    return None


def _first_row(kind: _Published, top: Sequence[str], form: Form) -> int | None:
    sign = next((index for index, line in enumerate(top) if kind.sign.match(line)), None)
    if sign is None or kind.row_start is None:
        return None if sign is None else sign + 1
    if not kind.row.match(top[sign]) and any(form.named(line.split())[4:] for line in top[:sign][-2:]):
        return None  # a table with a header of its own
    return next((index for index in range(sign) if kind.row_start.match(top[index])), sign)
