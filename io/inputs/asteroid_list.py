"""Lists of asteroids that a run must avoid, or keep to."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np

from ...kernels.arrays import Flags, Ints
from ...mission.databases.tables import Databases, EarthLegs
from ...mission.errors import InputError
from ...mission.problem.catalogue import Catalogue
from .asteroid_ids import ASTEROID, listed_ids, spaced_ids
from .columns import Form
from .header import readings
from .rows import filled_cells, without_comment
from .table import joined, parse_batches, path_and_names
from .text import (
    MAX_PREAMBLE_LINES,
    MEGABYTE,
    has_content,
    is_number,
    line_error,
    quoted,
    read_lines,
    top_lines,
    uncommented,
)

_FORM = Form((ASTEROID,), positional=1, max_bytes=64 * MEGABYTE, has_text_rows=True)
_WIDEST_TABLE = 6  # longer rows of whole numbers are lists, such as the asteroids of each ship
_WORD = re.compile(r"""[^\s,;|"'\[\]]+""")
_CELL = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'(?!\w)|([^,;|\t"\[\]]+))""")
_COMMENT = re.compile(r"(%|//|(?<!\S)!).*")
_TITLE = re.compile(r"list|asteroids|\bids\b|names|targets|avoid|ban+ed|allow|exclu|mined", re.IGNORECASE)
_STARTS_A_NUMBER = re.compile(r"[-+.\N{MINUS SIGN}]?\d")
_CELL_BREAK = re.compile(r'[;|\t"]|, ')
_GROUPED_THOUSANDS = re.compile(r"\d{1,3}[,. \xa0\u202f']\d{3}")


#: A file, or the IDs and names themselves.
AsteroidList = Path | tuple[str, ...]


def listed_catalogue(
    catalogue: Catalogue, blacklist: AsteroidList | None, allow: AsteroidList | None
) -> Catalogue:
    """The asteroids that are in the allowed list, if there is one, and not in the blacklist."""
    kept: Flags = np.ones(len(catalogue), bool)
    for name, source, cause in (
        ("allow", allow, "lists no asteroid, so none is allowed"),
        ("blacklist", blacklist, "leaves no asteroid to mine"),
    ):
        if source is None:
            continue
        is_file = isinstance(source, Path)
        ids = (
            read_asteroid_list(source, catalogue)
            if isinstance(source, Path)
            else _listed(name, source, catalogue)
        )
        kept &= np.isin(catalogue.ids, ids, invert=name == "blacklist")
        if not kept.any():
            raise InputError(f"{source if is_file else name}: {cause}")
    return catalogue if kept.all() else catalogue.part(kept)


def rows_in(databases: Databases, old: Catalogue, new: Catalogue) -> Databases:
    """The same legs under the rows of a catalogue with more asteroids, or fewer."""

    def moved(table: EarthLegs) -> EarthLegs:
        legs = table.legs[np.isin(old.ids, new.ids)[table.legs["row"]]]
        legs["row"] = np.searchsorted(new.ids, old.ids)[legs["row"]]
        return EarthLegs(legs, table.outbound)

    return databases if old is new else Databases(moved(databases.departures), moved(databases.returns))


def read_asteroid_list(source: Path, catalogue: Catalogue) -> Ints:
    """The distinct IDs: of every number or name below any title, or of a table's column of asteroids."""
    path, given = path_and_names(source)
    return _listed(path, read_lines(path, _FORM.max_bytes, _FORM.max_lines), catalogue, given)


def _listed(path: Path | str, text: Sequence[str], catalogue: Catalogue, given: Sequence[str] = ()) -> Ints:
    start = None if given else _header_index(path, top_lines(text), catalogue)
    if start is None and not given:
        return np.unique(np.array(_free_list(path, text, catalogue), np.int64))
    lines = [*[""] * (start or 0), *text[start:]]
    table = joined(parse_batches(path, iter(lines), _FORM, given))
    for number in table.marked_lines[:1]:
        raise line_error(
            path, number, "may be a row or a comment; quote the name, or put a space after the mark"
        )
    ids = listed_ids(table, "ID", catalogue)
    table.require("ID", np.isin(ids, catalogue.ids), "is not an ID of the catalogue")
    return np.unique(ids)


def _header_index(path: Path | str, top: Sequence[str], catalogue: Catalogue) -> int | None:
    """Of a line that heads several columns. The others must not be taken for IDs."""
    filled = [index for index, line in enumerate(top) if has_content(line)]
    for index, line in enumerate(top):
        rows = [top[below] for below in filled[bisect_right(filled, index) :][:2]]
        if index in filled and _starts_with_an_entry(line, catalogue):
            return None
        if not rows and index not in filled:
            continue
        rows = rows or [line]  # a header alone
        for separator, headings in readings(line):
            named = [match.rank[0] for heading in headings if (match := ASTEROID.match(heading))]
            if not named or sum(map(bool, headings)) + (separator is not None and not headings[0]) < 2:
                continue
            if separator:
                if separator in rows[0]:
                    return index
                continue
            width = len(filled_cells(uncommented(rows[0]), None))
            if min(named) < 2 and (width == len(headings) or len(named) > 1) and not _TITLE.search(line):
                return index
            if width == len(headings) and index in filled and _starts_with_an_entry(rows[0], catalogue):
                if len(rows) > 1 and not _TITLE.search(line):
                    return index
                raise line_error(
                    path, index + 1, "may be a title or a header; remove it, or use commas in both"
                )
    return None


def _starts_with_an_entry(line: str, catalogue: Catalogue) -> bool:
    if not (word := _WORD.search(line)):
        return False
    if _STARTS_A_NUMBER.match(word[0]):
        return True
    return catalogue.names is not None and not _is_heading(line) and next(_entries(line, catalogue))[1] > 0


def _is_heading(line: str) -> bool:
    return bool(ASTEROID.match(line.strip()))


def _entries(line: str, catalogue: Catalogue) -> Iterator[tuple[str, int]]:
    """Each with its ID, or with 0. At least one."""
    cells = [cell for cell in map("".join, _CELL.findall(line)) if cell.strip()]
    return chain.from_iterable(spaced_ids(cell, catalogue) for cell in cells) if cells else iter([(line, 0)])


def _free_list(path: Path | str, text: Sequence[str], catalogue: Catalogue) -> list[int]:
    filled = ((number, _COMMENT.sub("", without_comment(line))) for number, line in enumerate(text, 1))
    lines = {number: line for number, line in filled if has_content(line) and _WORD.search(line)}
    top = islice(lines, MAX_PREAMBLE_LINES)
    above = list(takewhile(lambda number: not _starts_with_an_entry(lines[number], catalogue), top))
    _refuse_lost_entries(path, {number: lines.pop(number) for number in above}, lines, catalogue)
    rows = {number: _ids_in(path, number, line, catalogue) for number, line in lines.items()}
    _refuse_even_columns(path, rows, lines)
    return [asteroid for row in rows.values() for asteroid in row]


def _ids_in(path: Path | str, number: int, line: str, catalogue: Catalogue) -> list[int]:
    if line.isdecimal() and len(line) < 20 and int(line) in catalogue.row_of:  # most lines of a long list
        return [int(line)]
    for cell in filter(_GROUPED_THOUSANDS.fullmatch, map(str.strip, _CELL_BREAK.split(line))):
        cause = "may be one ID or two; write one on each line, with no thousands mark"
        raise line_error(path, number, f"{quoted(cell)} {cause}")
    entries = list(_entries(line, catalogue))
    for label in (label for label, asteroid in entries if not asteroid):
        raise line_error(path, number, f"{quoted(label)} {catalogue.why_unknown(label)}")
    return [asteroid for _, asteroid in entries]


def _refuse_lost_entries(
    path: Path | str, titles: dict[int, str], rows: dict[int, str], catalogue: Catalogue
) -> None:
    """An ID must not be lost in a title, nor a misspelt name be taken for one."""
    first_row = next(iter(rows.values()), "")
    for number, line in titles.items():
        words = _WORD.findall(line)
        numbers = sum(any(map(str.isdigit, word)) for word in words)
        has_id = numbers > 1 or (numbers and (len(words) == 1 or not rows))
        is_title = _is_heading(line) or _TITLE.search(line)
        may_be_name = not is_title and (not rows or (catalogue.names is not None and len(words) < 4))
        if not is_title and catalogue.names is not None and re.search(r"[^\W\d]", first_row):
            may_be_name = True
        for separator, headings in readings(line):
            if separator and 1 < len(headings) == len(filled_cells(first_row, separator)) and not has_id:
                listed = ", ".join(map(quoted, headings[:8]))
                cause = f"the header has no column ID, and these headings are not understood: {listed}"
                raise line_error(path, number, f"{cause}; {_FORM.how_to_name()}")
        if has_id or may_be_name:
            kind = "an ID" if catalogue.names is None else "an ID or a name"
            raise line_error(path, number, f"{quoted(words[0])} is not {kind}; start a comment with #")


def _refuse_even_columns(path: Path | str, rows: dict[int, list[int]], lines: dict[int, str]) -> None:
    """Rows of one width may be a table with no header. A wrapped list shows by its order or its end."""
    if len(rows) < 2:
        return
    widths = [
        len(row) if len(set(row)) > 1 or lines[number].strip()[-1].isdigit() else 1
        for number, row in rows.items()
    ]
    width, count = Counter(widths).most_common(1)[0]
    if not 2 <= width <= _WIDEST_TABLE or count < max(2, 0.6 * len(rows)):
        return
    (number, first), *_, (_, last) = lines.items()
    is_code = first.lstrip().startswith("[") and not first.rstrip().endswith("]")
    ids = [asteroid for row in rows.values() for asteroid in row]
    is_wrapped = ids == sorted(set(ids)) or (widths[-1] < width and count == len(rows) - 1)
    has_names_only = not any(map(is_number, _WORD.findall(first + " " + last)))
    if not (is_code or has_names_only or (width > 2 and is_wrapped)):
        cause = f"{width} even columns may be a table; put one ID on each line, or {_FORM.how_to_name()}"
        raise line_error(path, number, cause)
