"""Cuts the lines of a table into cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from .columns import Kind
from .text import (
    COMMENT_MARKS,
    MAX_PREAMBLE_LINES,
    count_values,
    has_content,
    is_number,
    line_error,
    uncommented,
)

DELIMITERS = ";|\t,"

_QUOTED = re.compile(r'"[^"]*"')
_NO_COMMENT = re.compile(r'"[^"]*"|(?<=[^\W\d])#')
_STARTS_A_VALUE = re.compile(r"[-+.,]?[\d.,]*\d[.,]?(?:[eEdD][-+]?\d+)?$|\d{4}-\d\d-")
_QUOTED_OR_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_MARKED_NAME = re.compile(r'[\s,;|"]*(?:[#%!]|//)++(?!\s)')

NumberedLines = Iterator[tuple[int, str]]


@dataclass(eq=False)
class RowLayout:
    """How one file sets out its table."""

    start: int  # how many lines lie above the first row
    separator: str | None  # None for any run of white space
    width: int
    places: dict[str, int]  # by column name; an optional column may be absent
    kinds: dict[int, Kind]  # by place
    units: dict[str, str] = field(default_factory=dict)  # those that the file states
    headings: Sequence[str] = ()
    header: str = ""  # its line, which joined files repeat
    min_width: int = 0  # a row may leave out the cells past this
    fixed: re.Pattern[str] | None = None  # for columns of fixed width; it has a group for each
    fixed_name: str = ""  # of a published format, whose every row must fit
    notes: Sequence[tuple[int, str]] = ()  # the other lines above the first row
    comments: list[tuple[int, str]] = field(default_factory=list)  # below it, until the reader clears them
    stating: dict[str, int] = field(default_factory=dict)  # columns that may give a row's frame, by heading
    short_lines: tuple[int, ...] = ()  # the last two rows so far that left cells out

    def rows(self, path: Path | str, lines: NumberedLines) -> Iterator[tuple[int, Sequence[str]]]:
        """Each has `width` cells. One that looks commented out, but may not be, has a negative number."""
        separator, width, fixed = self.separator, self.width, self.fixed
        for number, line in lines:
            if line == self.header:
                continue
            if not (line[:1].isalnum() or has_content(line)):
                if self.is_marked_row(line):
                    is_doubtful = line.lstrip().startswith(COMMENT_MARKS)  # and not quoted
                    yield -number if is_doubtful else number, self._padded(self.cells(line))
                elif line and len(self.comments) < MAX_PREAMBLE_LINES:
                    self.comments.append((number, line))
                continue
            if fixed and (parts := fixed.match(line)):
                yield number, parts.groups("")
                continue
            if self.fixed_name:
                raise line_error(path, number, f"is cut off, or not in the columns of {self.fixed_name}")
            try:
                cells = self.cells(line, lines)
            except csv.Error:
                raise line_error(path, number, "a quotation mark is never closed") from None
            if len(cells) != width:
                if not self.min_width <= len(cells) <= width:
                    cause = f"expected {width} values, found {len(cells)}"
                    if len(cells) > width:
                        cause += f"; quote a cell that holds {separator or ' '!r}"
                    elif not any(has_content(later) for _, later in lines):
                        cause += "; the file looks cut off"
                    raise line_error(path, number, cause)
                cells, self.short_lines = self._padded(cells), (*self.short_lines[-1:], number)
            yield number, cells

    def cells(self, line: str, following: NumberedLines | None = None) -> list[str]:
        """A quoted cell may run on into the following lines."""
        if self.separator is None:
            return self._words(line)
        cells = split(line, self.separator)
        if following and line.count('"') % 2 and split(f"{line}\n", self.separator)[-1].endswith("\n"):
            text = (f"{each}\n" for each in chain([line], (later for _, later in following)))
            cells = next(csv.reader(text, delimiter=self.separator, skipinitialspace=True, strict=True))
        if "#" in line:
            cells = self._uncommented(cells)
        while len(cells) > self.width and not cells[-1].strip():
            cells.pop()
        return cells

    def is_marked_row(self, line: str) -> bool:
        """Whether a line that starts like a comment is a whole row, with the mark as part of a name."""
        if self.fixed or not _MARKED_NAME.match(line):
            return False
        cells = self.cells(line)
        first = next((place for place, cell in enumerate(cells) if cell.strip()), 0)
        numbers = [place for place, kind in self.kinds.items() if kind is Kind.NUMBER] or self.kinds
        if (
            self.kinds.get(first, Kind.TEXT) is not Kind.TEXT
            or not self.min_width <= len(cells) <= self.width
        ):
            return False
        return all(is_number(self._padded(cells)[place]) for place in numbers)

    def _padded(self, cells: list[str]) -> list[str]:
        return cells + [""] * (self.width - len(cells))

    def _uncommented(self, cells: list[str]) -> list[str]:
        """In a cell of text, a # starts a comment only where the row can do without the rest."""
        for place, cell in enumerate(cells):
            if "#" not in cell:
                continue
            kind = self.kinds.get(place, Kind.TEXT)
            is_text = kind is Kind.TEXT or (kind is Kind.LABEL and place + 1 < self.min_width)
            if not is_text or (place + 1 >= self.min_width and len(cells) > self.width):
                kept = uncommented(cell)
            else:
                kept = cell.partition(" # ")[0] if place + 1 == len(cells) else cell
            if kept != cell:
                return [*cells[:place], kept]
        return cells

    def _words(self, line: str) -> list[str]:
        if "#" in line:
            name = re.match(r"\s*[#%!/]\S*", line)  # a mark that starts a row is part of its name
            start = name.end() if name else 0
            line = line[:start] + without_comment(line[start:])
        words = line.split()
        if '"' in line:
            words = ["".join(parts).replace('""', '"') for parts in _QUOTED_OR_WORD.findall(line)]
            if len(words) < self.width:  # a spreadsheet quotes a whole line that it holds in one cell
                words = line.replace('"', "").split()
        if len(words) <= self.width or not self.headings:
            return words
        # A name, a designation or a time of day goes on up to the next number or date.
        last = self.width - 1
        for place in range(last):
            if (
                self.kinds.get(place, Kind.NUMBER) is not Kind.NUMBER
                and self.kinds.get(place + 1) is not Kind.TEXT
            ):
                while len(words) > self.width and not _STARTS_A_VALUE.match(words[place + 1]):
                    words[place : place + 2] = [" ".join(words[place : place + 2])]
        kind = self.kinds.get(last, Kind.TEXT)
        if kind is Kind.LIST or (kind is not Kind.NUMBER and not all(map(is_number, words[last:][:2]))):
            words[last:] = [" ".join(words[last:])]
        return words


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def filled_cells(line: str, separator: str | None) -> list[str]:
    """Without the empty ones at the end."""
    if separator is None:
        return line.replace('"', "").split()
    cells = [cell.strip() for cell in split(line, separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def without_comment(line: str) -> str:
    """A # between quotation marks, or right after a letter, starts none."""
    if "#" not in line:
        return line
    return line[: len(uncommented(_NO_COMMENT.sub(lambda part: "x" * len(part[0]), line)))]


def unquoted(line: str, may_have_names: bool) -> str:
    """With a stand-in for each quoted cell, and no comment. A # before most of the numbers is in a name."""
    bare = _QUOTED.sub("0", line)
    bare = line.replace('"', "") if bare.strip() == "0" else bare
    kept = uncommented(bare)
    is_in_a_name = kept != bare and 2 * count_values(kept) < count_values(bare)
    return bare.replace("#", "") if is_in_a_name and (may_have_names or not has_content(line)) else kept


def sniff_separator(sample: Sequence[str]) -> str | None:
    """From `unquoted` rows alone. None stands for any run of white space."""
    first = sample[0]
    for separator in ";|":
        if separator in first and first.count(separator) >= max(first.count("\t"), first.count(",") / 3):
            return separator
    if "," in first:
        words = first.split()
        decimal_commas = len(words) > 1 and all(is_number(word) and word.strip(",") == word for word in words)
        if ("\t" not in first and not decimal_commas) or ",\t" in first:
            return ","
    # Tabs that only align columns come in runs, or mixed with spaces between numbers.
    cells = [cell.split() for line in sample for cell in line.rstrip().split("\t")]
    aligning = any(not cell or (len(cell) > 1 and all(map(is_number, cell))) for cell in cells)
    return "\t" if "\t" in first and not aligning else None
