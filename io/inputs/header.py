"""Tells a table's titles, header and units from its rows. A line that may be a header is never skipped."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ...mission.errors import InputError
from .columns import Column, Form, HeaderError, Kind, letters
from .rows import DELIMITERS, RowLayout, filled_cells, sniff_separator, unquoted
from .text import has_content, is_number, is_value, line_error, quoted, words_of

_SAMPLED_ROWS = 100
_MAX_HEADINGS, _MAX_READINGS = 500, 4
_LEAD = re.compile(r"[#%!/ ]*(?:(?:columns|fields|format) ?[:=] *)?", re.IGNORECASE)
_REMARK = re.compile(r"(?<=[^,;|\t]) # .*")
_SPACED_HEADING = re.compile(r'(?:"[^"]*"|[^\s(\[]+)(?:\s*[(\[][^)\]]*[)\]])?')
_WIDE_GAP = re.compile(r"(?:\s\s|\t)\s*(?![\s(\[])")
_FOREIGN_UNIT = re.compile(r"gon|grad|gradians?|mrad|mas|hours?|[gm]m|mkm|(?:1e|10)\d+k?m|ld|pc|lbs?")
_RULER = re.compile(r" *[-=]+(?: +[-=]+)+ *")
_PROSE = re.compile(
    r"\b(?:the|of|and|for|from|with|by|on|in|to|is|are|my|our|this)\b|\b\d+\b|: ", re.IGNORECASE
)


class Header(NamedTuple):
    """One way to read a line as a header."""

    number: int
    separator: str | None
    headings: list[str]
    named: list[Column]


def find_layout(
    path: Path | str, top: Sequence[str], form: Form, given: Sequence[str] = ()
) -> RowLayout | None:
    """From a file's first lines. Names that the user gives take the place of its header.

    None if it has no rows.
    """
    start, headers = _first_row(top, form)
    if start is None and not (form.has_text_rows and any(not form.missing(each.named) for each in headers)):
        return None
    start = len(top) if start is None else start
    rows = [line for line in top[start:] if has_content(line)][:_SAMPLED_ROWS] or list(top[start:][:1])
    sample = [unquoted(line, len(form.required) > 1 and bool(headers)) for line in rows] or [
        top[headers[-1].number - 1]
    ]
    header = None if given else _best_header(path, top, headers, sample, form)
    separator = _separator(header, top, sample, form, len(given) or form.positional)
    width = len(filled_cells(sample[0], separator))
    notes = [
        (number, line) for number, line in enumerate(top[:start], 1) if not header or number != header.number
    ]
    layout = RowLayout(start, separator, width, {}, {}, notes=notes)
    try:
        if given:
            layout.width = max(len(given), *(len(filled_cells(line, separator)) for line in sample))
            layout.width = len(given) if separator is None and len(given) >= form.positional else layout.width
            layout.headings, (layout.places, layout.units) = given, form.place(given)
        elif header:
            layout.width, layout.header = len(header.headings), top[header.number - 1]
            layout.headings, (layout.places, layout.units) = header.headings, form.place(header.headings)
        else:
            _place_by_position(path, layout, form)
    except HeaderError as error:
        where = f"{path}, line {header.number}" if header else path
        raise InputError(f"{where}: {error}") from None
    columns = [column for column in form.columns if column.name in layout.places]
    layout.kinds = {layout.places[column.name]: column.kind for column in columns}
    needed = [layout.places[each.name] for each in columns if each.required or each.replaces]
    is_ragged = separator and (not header or header.separator == separator)
    layout.min_width = max(needed) + 1 if is_ragged else layout.width
    if form.has_text_rows:  # a pool's last cells may be missing
        layout.min_width = min(layout.min_width, max(needed) + (Kind.LIST not in layout.kinds.values()))
    if layout.headings:
        _read_units(path, layout, columns, header.number if header else 0)
    if separator is None and rows:
        layout.fixed = _ruled_columns(notes, layout.width, rows[0])
    while layout.start and layout.is_marked_row(top[layout.start - 1]):
        layout.start -= 1
    return layout


def readings(line: str) -> Iterator[tuple[str | None, list[str]]]:
    """The headings that it would have under each separator."""
    line = _REMARK.sub("", line[len(_LEAD.match(line)[0]) :])  # type: ignore[index]
    for separator in DELIMITERS:
        if separator in line:
            yield separator, filled_cells(line, separator)
    if len(words := line.strip()) and _WIDE_GAP.search(words):
        yield None, _WIDE_GAP.split(words)
    yield None, [each.strip('"') for each in _SPACED_HEADING.findall(line.partition(" #")[0])]


def _first_row(top: Sequence[str], form: Form) -> tuple[int | None, list[Header]]:
    """Its index, and the lines above it that name any column."""
    headers: list[Header] = []
    whole: list[Header] = []
    for index, line in enumerate(top):
        if has_content(line) and _is_row(line, whole, form):
            # A count or a date may stand above a header.
            is_short = not whole and len(words_of(line)) < len(form.required)
            if not (is_short and any(_is_whole_header(later, form) for later in top[index + 1 : index + 6])):
                return index, headers
        elif _is_marked_row(line, whole, form):
            return index, headers
        for header in _headers(index + 1, line, form):
            headers.append(header)
            if not form.missing(header.named):
                whole.append(header)
    return None, headers


def _headers(number: int, line: str, form: Form) -> Iterator[Header]:
    for separator, headings in readings(line):
        if len(headings) <= _MAX_HEADINGS and (named := form.named(headings)):
            yield Header(number, separator, headings, named)


def _is_whole_header(line: str, form: Form) -> bool:
    return any(not form.missing(header.named) for header in _headers(0, line, form))


def _is_marked_row(line: str, whole_headers: Sequence[Header], form: Form) -> bool:
    if has_content(line) or not form.has_text_rows or not any(map(is_number, words_of(line))):
        return False
    shapes = [(header.separator, header.headings) for header in whole_headers[-_MAX_READINGS:]]
    for separator, headings in shapes or [(each, form.required) for each in DELIMITERS]:
        kinds = {place: named[0].kind for place, each in enumerate(headings) if (named := form.named([each]))}
        if RowLayout(0, separator, len(headings), {}, kinds).is_marked_row(line):
            return True
    return False


def _is_row(line: str, whole_headers: Sequence[Header], form: Form) -> bool:
    """Half of its words are numbers, so that a typing slip does not make it a title, or it fits a header."""
    words = words_of(unquoted(line, bool(whole_headers)) if "#" in line else line)
    numbers = sum(map(is_value, words))
    if whole_headers and numbers < 3 and _is_row_of_units(words, form):
        return False
    if whole_headers and form.has_text_rows:
        return not _is_whole_header(line, form) or len(form.required) == 1
    if not numbers:
        return False
    is_title = numbers < len(words) < len(form.required)  # such as "60000 asteroids"
    starts_as_text = not (words[0][-1].isdigit() or is_value(words[0]))
    if not is_title and 2 * numbers >= len(words) + starts_as_text:
        return True
    for header in whole_headers[-_MAX_READINGS:]:
        count, width = len(filled_cells(line, header.separator)), len(header.headings)
        if count in range(2 if header.separator else width, width + 1):
            return True
    places = [place for place, each in enumerate(form.columns[: form.positional]) if each.kind is Kind.NUMBER]
    return len(places) > 1 and any(
        len(cells := filled_cells(line, each)) > places[-1]
        and all(is_number(cells[place]) for place in places)
        for each in DELIMITERS
    )


def _is_row_of_units(words: Sequence[str], form: Form) -> bool:
    spellings = [spelling for word in words[:_MAX_HEADINGS] if (spelling := letters(word))]
    units = sum(any(column.unit_in(spelling) for column in form.columns) for spelling in spellings)
    return 2 * units > len(spellings)


def _best_header(
    path: Path | str, top: Sequence[str], headers: Sequence[Header], sample: Sequence[str], form: Form
) -> Header | None:
    """The line that names the most columns, unless it reads as a sentence."""
    width = len(filled_cells(sample[0], sniff_separator(sample)))

    def is_delimited(header: Header) -> bool:
        return bool(header.separator and header.separator in sample[0])

    def is_header(header: Header) -> bool:
        count, length = len(header.named), len(header.headings)
        if is_delimited(header) or (not form.missing(header.named) and (count > 2 or form.has_text_rows)):
            return count >= min(2, len(form.required))
        if count < 3 and form.missing(header.named) and _PROSE.search(top[header.number - 1]):
            return False
        return 2 * count >= length and (count > 1 or (length == width and len(form.required) == 1))

    def merit(header: Header) -> tuple[int, ...]:
        is_live, fits = has_content(top[header.number - 1]), len(header.headings) == width
        return (
            not form.missing(header.named),
            len(header.named),
            is_live,
            header.number,
            fits,
            is_delimited(header),
        )

    best = max(filter(is_header, headers), key=merit, default=None)
    if best is None or is_delimited(best) or form.has_text_rows:
        return best
    # "Bonus table" gives the same place as a title and as a header; "Official bonus" does not.
    if len(best.named) == 1 < len(best.headings) and not form.columns[0].match(best.headings[0]):
        cause = f"{quoted(top[best.number - 1].strip())} may be a title or a header; remove it, or"
        raise line_error(path, best.number, f"{cause} {form.how_to_name()}")
    return best


def _separator(
    header: Header | None, top: Sequence[str], sample: Sequence[str], form: Form, width: int
) -> str | None:
    if header and header.separator and header.separator in sample[0]:
        tabs = top[header.number - 1].count("\t")
        if header.separator != "\t" or (
            all(header.headings[1:]) and all(s.count("\t") == tabs for s in sample)
        ):
            return header.separator
    words = sample[0].split()
    is_spaced = header and not header.separator and len(words) == len(header.headings) > 1
    if is_spaced and not any(word[-1] in ",;|" and is_number(word[:-1]) for word in words):
        return None
    if form.has_text_rows:  # spaces are part of names and lists
        if header and header.separator:
            return header.separator if "" not in header.headings[1:] else None
        if not header:
            fitting = (each for each in DELIMITERS if len(filled_cells(sample[0], each)) == width > 1)
            return next(fitting, None) or sniff_separator(sample)
        if len(header.headings) > 1 and not any(each in sample[0].partition("[")[0] for each in ";|,"):
            return None
    return sniff_separator(sample)


def _place_by_position(path: Path | str, layout: RowLayout, form: Form) -> None:
    for number, line in reversed(layout.notes):
        if _may_be_header(line, layout, form):
            headings = max((each for _, each in readings(line)), key=lambda each: len(each) == layout.width)
            shown = ", ".join(map(quoted, headings[:8]))
            cause = f"these may be headings, and are not understood: {shown}; remove a title, or"
            raise line_error(path, number, f"{cause} {form.how_to_name(width=layout.width)}")
    columns = form.columns[: form.positional]
    if not len(form.required) <= layout.width <= len(columns):
        names = " ".join(column.name if column.required else f"[{column.name}]" for column in columns)
        cause = f"expected the columns {names}, found {layout.width} values"
        if layout.width > len(columns):
            cause += f"; {form.how_to_name(width=layout.width)}"
        raise line_error(path, layout.start + 1, cause)
    layout.places = {column.name: place for place, column in enumerate(columns[: layout.width])}


def _may_be_header(line: str, layout: RowLayout, form: Form) -> bool:
    """It has the rows' shape, or speaks of their columns."""
    if layout.width == 1 or not re.search(r"[^\W\d]", line):
        return False
    is_comment = not has_content(line)
    if is_comment and sum(map(is_number, words_of(line))) >= layout.width - 2 > 0:  # a row, commented out
        return False
    if len(set(re.findall(form.vocabulary, line.lower()))) > 2:
        return True
    for separator, headings in readings(line):
        count = len(headings)
        if separator and separator == layout.separator:
            if count == layout.width or count > max(layout.width / 2, 3):
                return layout.width > 2 or not _PROSE.search(line)
        elif not _PROSE.search(line) and not (is_comment and layout.width < 4):
            is_spaced = layout.separator is None or layout.width > 4
            if is_spaced and (count == layout.width or (count > layout.width > 4 and not is_comment)):
                return True
    return False


def _read_units(path: Path | str, layout: RowLayout, columns: Sequence[Column], header_line: int) -> None:
    """From a row of units under the header, or from the headings that the user's names replace."""
    for number, line in layout.notes:
        cells = cells_above_columns(line, layout) if number > header_line else []
        for column in columns:
            cell, stated = "".join(cells[layout.places[column.name] :][:1]), layout.units[column.name]
            spellings = [
                each for part in (cell, *re.split(r"[_/(\[]| in ", cell)[1:]) if (each := letters(part))
            ]
            unit = next(filter(None, map(column.unit_in, spellings)), "")
            if unit and stated not in ("", unit):
                raise line_error(path, number, f"gives {column.name} in {unit}, but its heading has {stated}")
            if column.units and not (unit or stated) and any(map(_FOREIGN_UNIT.fullmatch, spellings)):
                raise line_error(path, number, f"{quoted(cell)} is not a known unit of {column.name}")
            layout.units[column.name] = stated or unit


def cells_above_columns(line: str, layout: RowLayout) -> list[str]:
    """Empty if they cannot be matched to the columns, since white space cannot show an empty cell."""
    bare = line.lstrip("#%! ")
    if layout.separator and layout.separator in line:
        return filled_cells(bare, layout.separator)
    splits = [*(cells for _, cells in readings(line)), bare.split()]
    return next((cells for cells in splits if len(cells) == layout.width), [])


def _ruled_columns(notes: Sequence[tuple[int, str]], width: int, first_row: str) -> re.Pattern[str] | None:
    """A run of dashes under each heading, as in JPL's element tables, shows where names with spaces end."""
    for _, line in notes:
        runs = list(re.finditer(r"[-=]+", line)) if _RULER.fullmatch(line) else []
        if len(runs) == width:
            ends = [-1, *(run.end() for run in runs[:-1])]
            cells = (f"(.{{{end - before - 1}}}) " for before, end in pairwise(ends))
            pattern = re.compile("".join(cells) + "([^#]*)")
            return pattern if pattern.match(first_row) else None
    return None
