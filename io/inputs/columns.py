"""What a kind of table holds, and which heading means which column."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import NamedTuple

from .text import MEGABYTE, quoted

NAMES_MARK = "::"  # between a file's path and the names that the user gives its columns

_SYMBOLS = str.maketrans({"°": "deg", "º": "deg", "%": "percent", "Ω": "node", "ω": "argperi"})
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]?")
_FRAME = r"(?:j2000|ecliptic|tdb|tt|utc?)*"  # may follow a unit, and changes nothing
_MAX_QUOTED, _MAX_SUGGESTED, _LONGEST_HEADING = 8, 100, 200


class Kind(Enum):
    NUMBER = auto()
    LABEL = auto()  # a number or words: an asteroid, or an epoch
    TEXT = auto()
    LIST = auto()


class HeaderError(Exception):
    """Its text is the cause. The reader adds the file and the line."""


class Match(NamedTuple):
    rank: tuple[int, ...]  # of two headings for one column, the lower is taken
    unit: str | None  # empty if the heading states none, and None if it states an unknown one


@dataclass(frozen=True, eq=False)
class Column:
    """Patterns are regular expressions for a heading's `letters`. An earlier pattern beats a later one."""

    name: str
    patterns: tuple[str, ...]
    # A pattern for each unit. The first is the default, and "" is for brackets that change nothing.
    units: Mapping[str, str] = field(default_factory=dict)
    kind: Kind = Kind.NUMBER
    required: bool = True
    replaces: tuple[str, ...] = ()  # required columns that a file with this one may lack

    def match(self, heading: str) -> Match | None:
        """The unit may end the heading or stand in brackets: `i_rad`, `i (rad)`."""
        name, note, whole = _spellings(heading)
        for tier, pattern in enumerate(self._headings):
            if parts := pattern.fullmatch(name):
                noted = self.unit_in(note)
                if noted is None and any(each.fullmatch(note) for each in self._headings):
                    noted = ""  # as in "Inclination (i)"
                unit = self.unit_in(parts["unit"] or "")
                unit = None if noted is None or (unit and noted and unit != noted) else unit or noted
            elif parts := pattern.fullmatch(whole):  # as in "Anomaly (mean)"
                unit = self.unit_in(parts["unit"] or "")
            else:
                continue
            is_converted = unit not in ("", next(iter(self.units), ""))
            return Match((tier, is_converted, not unit, not heading.startswith(self.name)), unit)
        return None

    def unit_in(self, spelling: str) -> str | None:
        if not self.units or re.fullmatch(_FRAME, spelling):
            return ""
        spelt = (
            unit for unit, each in self.units.items() if re.fullmatch(f"(in)?({each}){_FRAME}", spelling)
        )
        return next(spelt, None)

    @cached_property
    def _headings(self) -> list[re.Pattern[str]]:
        units = "|".join(each for unit, each in self.units.items() if unit) or "(?!)"
        frame = _FRAME if self.units else ""
        return [re.compile(f"(?:{each})(?:(?:in)?(?P<unit>{units}))?{frame}") for each in self.patterns]


@dataclass(frozen=True, eq=False)
class Form:
    """A kind of table."""

    columns: tuple[Column, ...]
    positional: int  # with no header, a file has the first columns, up to this many
    max_bytes: int = 128 * MEGABYTE
    max_lines: int = 3_000_000
    has_text_rows: bool = False  # so any line under the header is a row, and there may be none
    takes_marked_rows: bool = False  # a whole row that starts with a name such as #A is no comment
    holds_orbits: bool = False  # so it may be in a published layout, or in another frame
    example: tuple[str, ...] = ()  # of names for its columns, if not the positional ones
    vocabulary: str = "(?!)"  # words that betray a header, even if its headings are unknown
    rename: Callable[[Sequence[str]], Sequence[str]] = list  # for headings whose sense rests on the others

    @cached_property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.required]

    @cached_property
    def _start(self) -> re.Pattern[str]:
        """Spares the words of a long preamble a trial against every column."""
        return re.compile("|".join(pattern for column in self.columns for pattern in column.patterns))

    def named(self, headings: Sequence[str]) -> list[Column]:
        headings = [each for each in self.rename(headings) if 0 < len(each) < _LONGEST_HEADING]
        headings = [each for each in headings if any(map(self._start.match, _spellings(each)[::2]))]
        return [column for column in self.columns if any(map(column.match, headings))]

    def missing(self, named: Sequence[Column]) -> list[str]:
        present = {name for column in named for name in (column.name, *column.replaces)}
        return [name for name in self.required if name not in present]

    def place(self, headings: Sequence[str]) -> tuple[dict[str, int], dict[str, str]]:
        """Where each column is, and the unit that its heading states."""
        named, renamed = self.named(headings), self.rename(headings)
        if missing := self.missing(named):
            unknown = [each for each, new in zip(headings, renamed, strict=True) if not self.named([new])]
            listed = ", ".join([quoted(each) for each in unknown if each][:_MAX_QUOTED])
            cause = f"the header has no column {', '.join(missing)}"
            if listed:
                cause += f", and these headings are not understood: {listed}; {self.how_to_name(headings)}"
            raise HeaderError(cause)
        places, units = dict[str, int](), {}
        for column in named:
            if column.kind is not Kind.TEXT and column.replaces and places.keys() >= {*column.replaces}:
                continue
            found = {place: match for place, each in enumerate(renamed) if (match := column.match(each))}
            best, *others = sorted(found, key=lambda place: found[place].rank)
            is_spare = column.kind is Kind.TEXT and not column.required
            if others and found[others[0]].rank == found[best].rank and not is_spare:
                both = f"{quoted(headings[best])} and {quoted(headings[others[0]])}"
                raise HeaderError(f"{both} both mean the column {column.name}; rename one")
            if (unit := found[best].unit) is None:
                known = " or ".join(filter(None, column.units))
                raise HeaderError(f"the unit of {quoted(headings[best])} is not {known}")
            places[column.name], units[column.name] = best, unit
        return places, units

    def how_to_name(self, headings: Sequence[str] = (), width: int = 0) -> str:
        """The example keeps the places of the headings that are understood, so that it is safe to copy."""
        names = ["".join(each.name for each in self.named([new])[:1]) or "?" for new in self.rename(headings)]
        advice = "name the columns in the file's order, in its header or as in"
        if not 0 < len(names) <= _MAX_SUGGESTED or set(names) == {"?"}:
            names = list(self.example or (column.name for column in self.columns[: self.positional]))
            names += ["-"] * (min(width or len(headings), _MAX_SUGGESTED) - len(names))
        elif missing := self.missing(self.named(headings)):
            advice = f"name the columns, with {', '.join(missing)} in place of a ? in"
        return f"{advice} FILE{NAMES_MARK}{','.join(names)}"


@lru_cache(1024)
def _spellings(heading: str) -> tuple[str, str, str]:
    """The letters outside its brackets, those inside, and all of them."""
    return letters(_BRACKETS.sub("", heading)), letters("".join(_BRACKETS.findall(heading))), letters(heading)


def letters(heading: str) -> str:
    """What is compared of a heading: its letters and digits, in lower case. Ω and ω stay apart."""
    if not heading.isascii():
        heading = unicodedata.normalize("NFKC", heading.translate(_SYMBOLS))
    return re.sub(r"[\W_]", "", heading.translate(_SYMBOLS).lower())
