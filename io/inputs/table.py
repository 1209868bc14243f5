"""The one reader of tables, as people save them and as orbits are published."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from ...kernels.arrays import Flags, Floats
from ...mission.errors import InputError
from .columns import NAMES_MARK, Form, HeaderError, Kind
from .frames import refuse_other_frames, stating_columns
from .header import cells_above_columns, find_layout
from .json_rows import is_json, json_batches
from .published import published_layout
from .rows import RowLayout
from .text import (
    MAX_PREAMBLE_LINES,
    is_blank,
    is_number,
    line_error,
    lines_of,
    parse_numbers,
    quoted,
    read_blocks,
    top_lines,
)

_BATCH_ROWS = 2000  # few enough for their cells to stay in the processor's cache
_SAMPLED_ROWS, _CHANCE_ROWS = 100, 50


class NoRowsError(InputError):
    pass


@dataclass(frozen=True, eq=False)
class Table:
    """A file's rows, or some of them."""

    path: Path | str
    layout: RowLayout
    lines: list[int]  # where each row is in the file
    cells: dict[str, list[str]]  # by column name; an optional column may be absent
    first_rows: Sequence[Sequence[str]]  # with the columns that are not read
    marked_lines: list[int] = field(default_factory=list)  # of whole rows that were taken for comments
    line_word: str = "line"
    stated: dict[str, list[str]] = field(default_factory=dict)  # the cells of `RowLayout.stating`

    def numbers(self, name: str, may_be_blank: bool = False) -> Floats:
        """NaN where a cell is blank."""
        values = parse_numbers(self.cells[name])
        is_read = np.isfinite(values)
        if may_be_blank:
            is_read[~is_read] = [is_blank(self.cells[name][row]) for row in np.flatnonzero(~is_read)]
        self.require(name, is_read, "is not a finite number")
        return values

    def statements(self) -> Iterator[tuple[str, str]]:
        """What the file says beside its numbers, and where."""
        layout = self.layout
        for number, line in (*layout.notes, *layout.comments):
            yield f"line {number}", line
        for place in layout.places.values() if layout.headings else ():
            yield "its header", layout.headings[place]
        for heading, cells in self.stated.items():
            for cell, number in dict(zip(cells[::-1], self.lines[::-1], strict=False)).items():
                yield f"{self.line_word} {number}", f"{heading}: {cell.strip()}"

    def require(self, name: str, holds: Flags, complaint: str) -> None:
        """Raises an error for the first row in which a condition on this column fails."""
        if not holds.all():
            raise self.error(int(np.argmin(holds)), name, complaint)

    def error(self, row: int, name: str, complaint: str) -> InputError:
        cause = f"{name} = {quoted(self.cells[name][row].strip())} {complaint}"
        return InputError(f"{self.path}, {self.line_word} {self.lines[row]}: {cause}")


def path_and_names(source: Path | str) -> tuple[Path | str, list[str]]:
    """Parts `belt.csv::ID,epoch,a`, in which the user names the file's columns."""
    path, mark, names = str(source).partition(NAMES_MARK)
    if not mark or os.path.exists(source):
        return source, []
    return path, [name.strip() for name in names.split(",")]


def read_table(source: Path | str, form: Form) -> Table:
    return joined(read_batches(source, form))


def read_batches(source: Path | str, form: Form) -> Iterator[Table]:
    """At least one, though it may have no rows."""
    path, given = path_and_names(source)
    blocks = read_blocks(path, form.max_bytes, form.max_lines)
    if is_json(blocks[0].decode()):
        tables = _json_tables(path, blocks, form, given)
    else:
        tables = parse_batches(path, lines_of(path, blocks), form, given, blocks[-1].endswith(b"\n"))
    for table in tables:
        if form.holds_orbits:
            refuse_other_frames(path, table.statements())
        yield table
        if form.holds_orbits:
            table.layout.comments.clear()


def _json_tables(path: Path | str, blocks: deque[bytes], form: Form, given: Sequence[str]) -> Iterator[Table]:
    count = 0
    for notes, headings, rows in json_batches(path, blocks, _BATCH_ROWS, form.max_lines):
        names = [*given, *[""] * len(headings)][: len(headings)] if given else headings
        try:
            places, units = form.place(names)
        except HeaderError as error:
            if form.holds_orbits:
                refuse_other_frames(path, (("its fields", each) for each in headings))
            raise InputError(f"{path}: {error}") from None
        layout = RowLayout(0, None, len(headings), places, {}, units, headings, notes=notes)
        layout.stating = stating_columns(headings)
        yield _table(path, layout, list(enumerate(rows, count + 1)), "row")
        count += len(rows)


def _layout(path: Path | str, top: Sequence[str], form: Form, given: Sequence[str]) -> RowLayout | None:
    if not form.holds_orbits:
        return find_layout(path, top, form, given)
    try:
        layout = published_layout(path, top, form) or find_layout(path, top, form, given)
    except InputError:  # headings such as a_bary are not understood for a better reason
        refuse_other_frames(path, ((f"line {number}", line) for number, line in enumerate(top, 1)))
        raise
    if layout is None:
        return None
    layout.stating, notes = stating_columns(layout.headings), []
    for number, line in layout.notes:
        headings = cells_above_columns(line, layout)
        if given and len(form.named(headings)) > 2:  # the file's own header counts for the columns in use
            layout.stating |= stating_columns(headings[: layout.width])
            line = " ".join(each for place, each in enumerate(headings) if place in layout.places.values())
        notes.append((number, line))
    layout.notes = notes
    return layout


def parse_batches(
    path: Path | str, lines: Iterator[str], form: Form, given: Sequence[str] = (), is_ended: bool = True
) -> Iterator[Table]:
    head = list(islice(lines, MAX_PREAMBLE_LINES))
    top = top_lines(head)
    layout = _layout(path, top, form, given)
    if layout is None:
        is_whole = len(top) == len(head) < MAX_PREAMBLE_LINES
        raise NoRowsError(
            f"{path}: no rows of numbers" + ("" if is_whole else f" in its first {len(top):,} lines")
        )
    rows = layout.rows(path, islice(enumerate(chain(head, lines), 1), layout.start, None))
    if form.takes_marked_rows:
        rows = ((abs(number), cells) for number, cells in rows)
    batch = list(islice(rows, _BATCH_ROWS))
    while True:
        following = list(islice(rows, _BATCH_ROWS))
        if len(following) < _SAMPLED_ROWS:  # some checks need a fair number of rows
            batch, following = batch + following, []
        table = _table(path, layout, batch, "line")
        if not (following or is_ended or form.has_text_rows):
            _refuse_cut_number(path, layout, batch[-_SAMPLED_ROWS:])
        _refuse_mixed_decimal_marks(table)
        yield table
        if not (batch := following):
            return


def joined(batches: Iterable[Table]) -> Table:
    table, *others = batches
    for other in others:
        table.lines.extend(other.lines)
        table.marked_lines.extend(other.marked_lines)
        for name, cells in table.cells.items():
            cells += other.cells.get(name) or [""] * len(other.lines)
    return table


def _table(
    path: Path | str, layout: RowLayout, batch: Sequence[tuple[int, Sequence[str]]], word: str
) -> Table:
    rows = [row for number, row in batch if number > 0]
    cells, stated = (
        {name: list(map(itemgetter(place), rows)) for name, place in places.items()}
        for places in (layout.places, layout.stating)
    )
    lines, marked = [n for n, _ in batch if n > 0], [-n for n, _ in batch if n < 0]
    return Table(path, layout, lines, cells, rows[:_SAMPLED_ROWS], marked, word, stated)


def _refuse_cut_number(
    path: Path | str, layout: RowLayout, batch: Sequence[tuple[int, Sequence[str]]]
) -> None:
    """With no final line break, the last row must not stop short of a format that those above it share."""
    place = max(layout.kinds)
    if len(batch) > 1 and layout.short_lines == (batch[-1][0],) and not "".join(batch[-1][1][place + 1 :]):
        raise line_error(
            path, batch[-1][0], "the file looks cut off; if it is whole, end it with a line break"
        )
    if len(batch) < 3 or layout.kinds[place] is Kind.TEXT or "".join(batch[-1][1][place + 1 :]).strip():
        return
    *above, last = [row[place].replace(",", ".").partition(".")[2].strip() for _, row in batch]
    # A few numbers may be of one length by chance, unless one is padded to it or has an exponent.
    is_padded = len(above) > _CHANCE_ROWS or any(each.endswith("0") or not each.isdigit() for each in above)
    if is_padded and len(set(map(len, above))) == 1 and len(last) < len(above[0]):
        cell = quoted(batch[-1][1][place].strip())
        cause = f"the file looks cut off at {cell}; if it is whole, end it with a line break"
        raise line_error(path, abs(batch[-1][0]), cause)


def _refuse_mixed_decimal_marks(table: Table) -> None:
    """With both about, one of them groups thousands, and nothing says which."""
    layout = table.layout
    names = [
        name for name, place in layout.places.items() if layout.kinds[place] in (Kind.NUMBER, Kind.LABEL)
    ]
    with_commas = [name for name in names if "," in "".join(table.cells[name])]
    if with_commas and any("." in cell and is_number(cell) for name in names for cell in table.cells[name]):
        for name in with_commas:
            is_plain = np.array(["," not in cell or not is_number(cell) for cell in table.cells[name]])
            table.require(name, is_plain, "has a comma, but the file has points too; use one decimal mark")
