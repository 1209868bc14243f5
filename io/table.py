"""Tables of numbers as people save them: any usual separator, with or without a title and a header."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..kernels.arrays import Flags, Floats
from ..mission.errors import InputError
from .text import MEGABYTE, is_number, line_error, parse_numbers, quoted, read_lines

MAX_TABLE_BYTES = 128 * MEGABYTE
MAX_TABLE_LINES = 1_100_000

_MAX_PREAMBLE_LINES = 1000
_SAMPLED_ROWS = 100
_COMMENT_MARKS = ("#", "%", "!", "//")
_FILLER = ' \t\xa0,;"-=|'  # a line of nothing else is an empty spreadsheet row or a ruler
_ANY_SEPARATOR = re.compile(r'[\s;,"]+')
_HEADING = re.compile(r"([^(\[]*)(?:[(\[](.*)[)\]])?")
_SPACED_HEADING = re.compile(r'(?:"[^"]*"|[^\s(\[]+)(?:\s*[(\[][^)\]]*[)\]])?')


@dataclass(frozen=True)
class Column:
    """A heading matches whatever its case, spaces and punctuation. Aliases and units are in lower case."""

    name: str
    aliases: tuple[str, ...] = ()
    units: tuple[str, ...] = ()  # spellings of the one unit that it may be in; empty for any
    required: bool = True

    def is_called(self, name: str) -> bool:
        names = (self.name.lower(), *self.aliases)
        return any(name == known + unit for known in names for unit in ("", *self.units))


@dataclass(frozen=True, eq=False)
class Table:
    path: Path | str
    lines: list[int]  # where each row is in the file
    cells: dict[str, list[str]]  # by column name; an optional column may be absent
    has_header: bool

    def numbers(self, name: str) -> Floats:
        values = parse_numbers(self.cells[name])
        self.require(name, np.isfinite(values), "is not a finite number")
        return values

    def require(self, name: str, holds: Flags, complaint: str) -> None:
        """Raises an error for the first row in which a condition on this column fails."""
        if not holds.all():
            row = int(np.argmin(holds))
            cause = f"{name} = {quoted(self.cells[name][row].strip())} {complaint}"
            raise line_error(self.path, self.lines[row], cause)


def read_table(path: Path | str, columns: Sequence[Column]) -> Table:
    """With no header, the file's columns are taken to be these, in this order."""
    text = read_lines(path, MAX_TABLE_BYTES, MAX_TABLE_LINES)
    start = _first_data_index(path, text)
    lines = [number for number, line in enumerate(text[start:], start + 1) if _has_content(line)]
    body = [text[number - 1].partition("#")[0] for number in lines]
    separator = _separator(body[:_SAMPLED_ROWS])
    rows = [_split(line, separator) for line in body]
    header = _find_header(path, text[:start], separator, columns)
    places, width = header or _default_places(path, lines[0], len(rows[0]), columns)
    for number, row in zip(lines, rows, strict=True):
        if not max(places.values()) < len(row) <= width or (separator is None and len(row) < width):
            cut_off = "; the file looks cut off" if number == lines[-1] and len(row) < width else ""
            raise line_error(path, number, f"expected {width} values, found {len(row)}{cut_off}")
    if lines[-1] == len(text) and _ends_mid_number(rows):
        cause = f"the file looks cut off at {quoted(rows[-1][-1])}; if it is whole, end it with a line break"
        raise line_error(path, lines[-1], cause)
    cells = {name: [row[place] for row in rows] for name, place in places.items()}
    table = Table(path, lines, cells, has_header=header is not None)
    _refuse_mixed_decimal_marks(table)
    return table


def _has_content(line: str) -> bool:
    content = line.lstrip(_FILLER)
    return bool(content) and not content.startswith(_COMMENT_MARKS)


def _first_data_index(path: Path | str, text: list[str]) -> int:
    """Data starts where half of a line's words are numbers, so a typing slip does not make a row a title."""
    for index, line in enumerate(text[:_MAX_PREAMBLE_LINES]):
        words = [word for word in _ANY_SEPARATOR.split(line.partition("#")[0]) if word]
        numbers = sum(map(is_number, words))
        if _has_content(line) and words and 2 * numbers >= len(words) + (not words[0][-1].isdigit()):
            return index
    where = f" in its first {_MAX_PREAMBLE_LINES} lines" if len(text) > _MAX_PREAMBLE_LINES else ""
    raise InputError(f"{path}: no rows of numbers{where}")


def _separator(sample: list[str]) -> str | None:
    """None stands for any run of white space."""
    for separator in ";|":
        if separator in sample[0]:
            return separator
    if "," in sample[0]:
        words = sample[0].split()
        decimal_commas = len(words) > 1 and all(is_number(word) and word.strip(",") == word for word in words)
        if "\t" not in sample[0] and not decimal_commas:
            return ","
        if ",\t" in sample[0]:
            return ","
    # Tabs that only align columns come in runs, or mixed with spaces between numbers.
    cells = [cell.split() for line in sample for cell in line.rstrip().split("\t")]
    aligning = any(not cell or (len(cell) > 1 and all(map(is_number, cell))) for cell in cells)
    return "\t" if "\t" in sample[0] and not aligning else None


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.replace('"', "").split()
    line = line.rstrip(separator + " \t")
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _headings(line: str, separator: str | None) -> list[tuple[str, str]]:
    """(name, unit) for each heading, as lower-case letters and digits."""
    line = line.lstrip("".join(_COMMENT_MARKS) + " ").partition(" #")[0]
    spaced = separator is None or separator not in line
    cells = _SPACED_HEADING.findall(line) if spaced else _split(line, separator)
    parts = [match.groups("") for cell in cells if (match := _HEADING.match(cell.lower()))]
    return [(re.sub(r"[\W_]", "", name), re.sub(r"[\W_]", "", unit)) for name, unit in parts]


def _find_header(
    path: Path | str, preamble: list[str], separator: str | None, columns: Sequence[Column]
) -> tuple[dict[str, int], int] | None:
    """Each column's place, and the width, from the line above the data that names the most columns."""

    def named(line: str) -> int:
        names = [name for name, _ in _headings(line, separator)]
        count = sum(any(map(column.is_called, names)) for column in columns)
        is_prose = 2 * count < len(names) and count < len(columns) and not line.count(separator or "\0")
        return 0 if is_prose else count

    count, number = max(((named(line), number) for number, line in enumerate(preamble, 1)), default=(0, 0))
    if count < min(2, sum(column.required for column in columns)):
        return None
    headings = _headings(preamble[number - 1], separator)
    places = {}
    for column in columns:
        found = [place for place, (name, _) in enumerate(headings) if column.is_called(name)]
        if len(found) > 1 or (column.required and not found):
            raise line_error(path, number, f"the header needs one column {column.name}, and has {len(found)}")
        if found:
            places[column.name], unit = found[0], headings[found[0]][1]
            if unit and column.units and unit not in column.units:
                cause = f"column {column.name} is in {quoted(unit)}, and must be in {column.units[0]}"
                raise line_error(path, number, cause)
    return places, len(headings)


def _default_places(
    path: Path | str, line: int, width: int, columns: Sequence[Column]
) -> tuple[dict[str, int], int]:
    if not sum(column.required for column in columns) <= width <= len(columns):
        names = " ".join(column.name if column.required else f"[{column.name}]" for column in columns)
        raise line_error(path, line, f"expected the columns {names}, found {width} values")
    return {column.name: place for place, column in enumerate(columns[:width])}, width


def _ends_mid_number(rows: list[list[str]]) -> bool:
    """Whether the last number stops short of a fixed format that all those above it share."""
    *above, last = [len(row[-1].replace(",", ".").partition(".")[2].strip()) for row in rows[-_SAMPLED_ROWS:]]
    return len(above) > 1 and len(set(above)) == 1 and last < above[0]


def _refuse_mixed_decimal_marks(table: Table) -> None:
    """With both about, one of them groups thousands, and nothing says which."""
    joined = {name: "".join(cells) for name, cells in table.cells.items()}
    if any("." in text for text in joined.values()):
        for name in (name for name, text in joined.items() if "," in text):
            no_comma = np.array(["," not in cell for cell in table.cells[name]])
            table.require(name, no_comma, "has a comma, but the file has points too; use one decimal mark")
