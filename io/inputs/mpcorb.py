"""The line of MPCORB.DAT and NEA.txt: the Minor Planet Center's "Export Format for Minor-Planet Orbits"."""

import re
from collections.abc import Sequence

from .columns import Form
from .rows import RowLayout

NAME = "the Minor Planet Center's MPCORB format"

# Each field's first and last column, counted from 1 as in that description.
_FIELDS = {
    "packed": (1, 7),
    "epoch": (21, 25),
    "M": (27, 35),
    "argperi": (38, 46),
    "LAN": (49, 57),
    "i": (60, 68),
    "e": (71, 79),
    "a": (93, 103),
}
_READABLE_DESIGNATION = (167, 194)
_LOOKS_LIKE_A_ROW = re.compile(r"\s*[\w~]{4}.{0,20} [I-L]\d\d[1-9A-C][1-9A-V] +\d+\.\d+ +\d+\.\d+ +\d+\.\d+ ")


_STARTS_AS_A_ROW = re.compile(r"(?:\w\d{4}  |~\w{4}  |[I-L]\d\d\w{4}|\w\wS\d{4}|_\w{6}) [ \d.-]{11}")


def _line_pattern() -> re.Pattern[str]:
    """A blank must flank each field, so that a shifted line cannot fit. A line may end with its name."""
    pattern, end = "", 0
    for first, last in _FIELDS.values():
        gap = first - end - 1
        pattern += " " * gap if gap < 3 else f" .{{{gap - 2}}} "
        pattern, end = f"{pattern}(.{{{last - first + 1}}})", last
    first, last = _READABLE_DESIGNATION
    return re.compile(f"{pattern}(?: .{{{first - end - 2}}}(.{{0,{last - first + 1}}})| |$)")


_LINE = _line_pattern()


def mpcorb_layout(top: Sequence[str], form: Form) -> RowLayout | None:
    """None for any other file. The preamble is optional."""
    start = next((index for index, line in enumerate(top) if _LOOKS_LIKE_A_ROW.match(line)), None)
    columns = {column.name: column for column in form.columns}
    if start is None or not columns.keys() >= _FIELDS.keys():
        return None
    if not _LINE.match(top[start]) and any(form.named(line.split())[4:] for line in top[:start][-2:]):
        return None  # a table with a header of its own, and packed epochs
    # A damaged first row must not pass for part of the preamble.
    start = next((index for index in range(start) if _STARTS_AS_A_ROW.match(top[index])), start)
    places = {name: place for place, name in enumerate([*_FIELDS, "full_name"])}
    kinds = {place: columns[name].kind for name, place in places.items()}
    units = {"a": "au", **dict.fromkeys(("i", "LAN", "argperi", "M"), "deg")}
    return RowLayout(start, None, len(places), places, kinds, units, fixed=_LINE, fixed_name=NAME)
