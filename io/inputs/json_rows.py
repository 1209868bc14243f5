"""Tables in JSON: the `fields` and `data` of JPL's SBDB Query API, or a list with an object for each row."""

import json
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from ...mission.errors import InputError
from .text import MAX_PREAMBLE_CHARACTERS, line_error, quoted

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*[{\]])')
_HEADINGS = re.compile(r'"(?:fields|columns)"\s*:\s*(?=\[)')
_DATA = re.compile(r'"data"\s*:\s*\[\s*')
_LIST = re.compile(r"\s*\[\s*")
_AFTER_A_ROW = re.compile(r"\s*(?:,\s*|(?=\]))")
_MESSAGE = re.compile(r'"(?:message|error)"\s*:\s*"([^"]*)')
_ONE_OBJECT = re.compile(r'"elements"\s*:\s*\[\s*\{[^{}]*"value"')
_TEXT_VALUE, _MAX_NOTES = re.compile(r'"([^"]{1,100})"\s*:\s*"([^"]{0,1000})'), 100
_WIDE = re.compile(r"[^\x00-\xff]+")  # one such character would make the whole text take four bytes for each
# Numbers stay text, to be read as those of any other table.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def is_json(start: str) -> bool:
    return bool(_START.match(start))


def json_batches(
    path: Path | str, blocks: deque[bytes], size: int, max_rows: int
) -> Iterator[tuple[list[tuple[int, str]], list[str], list[list[str]]]]:
    """Notes, headings and rows. A million rows would not fit in memory at once, so they come in turn."""
    text = ""
    while blocks:
        text += _WIDE.sub(lambda wide: json.dumps(wide[0])[1:-1], blocks.popleft().decode())
    if text.lstrip().startswith("{") and _ONE_OBJECT.search(text, 0, MAX_PREAMBLE_CHARACTERS):
        text = f"[{text}]"
    if max(text.count("["), text.count("{")) > max_rows:  # each row opens with one or the other
        raise InputError(f"{path}: more than the limit of {max_rows:,} rows")
    data = _LIST.match(text) or _DATA.search(text)
    if data is None:
        said = f"; it says {quoted(message[1])}" if (message := _MESSAGE.search(text)) else ""
        raise InputError(f'{path}: JSON with no "data", as the SBDB Query API gives with its "fields"{said}')
    notes = _notes(text, 0, data.end()) + _notes(text, text.rfind("]"), len(text))
    try:
        fields = _DECODER.raw_decode(text, found.end())[0] if (found := _HEADINGS.search(text)) else []
        rows, count = _items(text, data.end()), 0
        while batch := list(islice(rows, size)):
            headings = _cells(fields)
            if all(isinstance(row, dict) for row in batch):
                batch = list(map(_flattened, batch))
                headings = list(dict.fromkeys(key for row in batch for key in row))
                batch = [[row.get(key) for key in headings] for row in batch]
            for number, row in enumerate(batch, count + 1):
                if not isinstance(row, list) or len(row) != len(headings):
                    raise InputError(
                        f'{path}, row {number}: expected a value for each of {len(headings)} "fields"'
                    )
            count += len(batch)
            yield notes, headings, list(map(_cells, batch))
    except json.JSONDecodeError as error:
        raise line_error(
            path, error.lineno, f"the JSON is damaged or cut off at column {error.colno}"
        ) from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply for a table") from None
    if not count:
        raise InputError(f"{path}: no rows")


def _items(text: str, position: int) -> Iterator[Any]:
    while not text.startswith("]", position):
        item, position = _DECODER.raw_decode(text, position)
        if not (gap := _AFTER_A_ROW.match(text, position)):
            raise json.JSONDecodeError("", text, position)
        position = gap.end()
        yield item
    if _DATA.search(text, position) or _START.match(text, position + 1):  # joined answers would lose rows
        raise json.JSONDecodeError("", text, position)


def _notes(text: str, start: int, end: int) -> list[tuple[int, str]]:
    """The keys that have text for a value, with their lines."""
    pairs = islice(_TEXT_VALUE.finditer(text, start, end), _MAX_NOTES)
    return [(text.count("\n", 0, pair.start()) + 1, f"{pair[1]}: {pair[2]}") for pair in pairs]


def _flattened(row: dict[str, Any]) -> dict[str, Any]:
    """The answer of JPL's SBDB API for one object nests its name and its elements."""
    match row:
        case {"object": {"fullname": name}, "orbit": {"epoch": epoch, "elements": [*elements]} as orbit}:
            values = {str(each.get("name")): each.get("value") for each in elements if isinstance(each, dict)}
            return {"full_name": name, "epoch": epoch, "equinox": orbit.get("equinox"), **values}
    return row


def _cells(row: list[Any]) -> list[str]:
    return [cell if type(cell) is str else "" if cell is None else str(cell) for cell in row]
