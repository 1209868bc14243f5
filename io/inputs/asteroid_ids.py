"""The asteroids that a table's rows stand for, by number, designation or name."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Ints
from ...mission.errors import InputError
from ...mission.problem.catalogue import Catalogue
from ...mission.problem.designations import (
    MAX_ID,
    NAMED_IDS,
    designation_id,
    number_and_name,
    packed_ids,
    unnumbered_id,
    unpack_designation,
    unpack_number,
)
from .columns import Column, Form, Kind
from .table import Table
from .text import is_blank, is_number, parse_numbers, quoted

ID_PATTERNS = (
    "id",
    "asteroidid|astid",
    "number",
    "asteroid",
    "(?:asteroid|ast|object|obj|body|target|minorplanet|mpc?)?(?:id|no|nr|num|number)",
    "object|body|target",
)
_DESIGNATION = "pdes|(?:primary|principal|prov|provisional)?(?:des|desn|desig|designation)"
_NAME = "(?:asteroid|object|body|target)?name"
#: For a table that refers to the asteroids of a catalogue.
ASTEROID = Column("ID", (*ID_PATTERNS, _DESIGNATION, "fullname", _NAME), kind=Kind.LABEL)
#: What a catalogue may have beside its IDs, or in their place.
NAME_COLUMNS = tuple(
    Column(name, (pattern,), kind=Kind.TEXT, required=False, replaces=("ID",))
    for name, pattern in (
        ("packed", "packed(?:des|desig|designation)?"),
        ("full_name", "fullname|readabledes(?:ignation)?"),
        ("designation", _DESIGNATION),
        ("name", _NAME),
        ("spkid", "spkid|spk|naifid"),
    )
)

_MAX_NAME_BYTES = 100  # every row takes the room of the longest
_MAX_NAME_WORDS, _DISTINCT_SHARE = 6, 0.75
_NOT_AN_ID = f"is not a whole number from 1 to {MAX_ID}"
_SBDB_KEY = re.compile(r"[a-e][0-9A-Za-z_~]{7}")  # its `id`, such as a0000433 or bK10A00J
_PYTHON_BYTES = re.compile(r"""^b(['"])(.*)\1$""")  # as pandas saves the text of an HDF5 file
_IN_APOSTROPHES = re.compile(r"^\s*'(.*)'\s*$")  # as Fortran writes text
_GROUPED = re.compile(r"\s*\d{1,3}[.,]000\s*")
_NUMBERED_SPK_IDS = (range(2_000_000, 3_000_000), range(20_000_000, 50_000_000))


def ids_and_names(table: Table) -> tuple[Ints, NDArray[np.bytes_]]:
    """Of a catalogue's rows. A numbered asteroid's ID is its number; any other's follows from its name."""
    cells, count = table.cells, len(table.lines)
    for name in cells.keys() & {"ID", *(column.name for column in NAME_COLUMNS)}:
        if "'" in "".join(cells[name]):
            cells[name] = [_IN_APOSTROPHES.sub(r"\1", cell) for cell in cells[name]]
    if table.layout.fixed_name and "packed" in cells:
        return _from_mpcorb(table)
    numbers = _whole_numbers(table) if "ID" in cells else np.zeros(count, np.int64)
    if numbers.all() and not any(column.name in cells for column in NAME_COLUMNS):
        return numbers, np.zeros(count, "S1")
    blank = [""] * count
    labels = zip(
        _id_labels(table, numbers), *(cells.get(each.name, blank) for each in NAME_COLUMNS), strict=True
    )
    pairs = [_identify(number, *each) for number, each in zip(numbers.tolist(), labels, strict=True)]
    first = next(name for name in ("ID", *(column.name for column in NAME_COLUMNS)) if name in cells)
    table.require(first, np.array([0 < each <= MAX_ID for each, _ in pairs], bool), _NOT_AN_ID)
    return np.array([each for each, _ in pairs], np.int64), _stored([name for _, name in pairs])


def listed_ids(table: Table, name: str, catalogue: Catalogue, may_be_unknown: bool = False) -> Ints:
    """Of a column that refers to a catalogue. A name that is not in it is an error, or gives 0."""
    ids = _whole_numbers(table, name)
    for row in np.flatnonzero(ids == 0).tolist():
        label = table.cells[name][row]
        ids[row] = catalogue.find(label)
        if not ids[row] and not (may_be_unknown and catalogue.names is not None):
            raise table.error(row, name, catalogue.why_unknown(label))
    return ids


def may_be_ids(cells: Sequence[str]) -> bool:
    """Whether they are mostly distinct, and whole numbers or names."""
    values = parse_numbers(cells)
    is_label = ((values == np.rint(values)) & (values > 0)) | np.isnan(values)
    return len(set(cells)) > max(1, _DISTINCT_SHARE * len(cells)) and bool(is_label.all())


def refuse_unread_ids(table: Table, form: Form) -> None:
    """For a table with no column of IDs that we know. A column that only counts the rows is no loss."""
    for place, heading in enumerate(table.layout.headings):
        cells = [row[place] for row in table.first_rows]
        values, rows = parse_numbers(cells), np.arange(len(cells))
        if "ID" in form.required:  # a catalogue, which has names already
            is_harmless = np.isnan(values).any() or (not heading and np.array_equal(values, rows + 1))
        else:
            is_harmless = np.array_equal(values, rows + 1)
        if (
            place not in table.layout.places.values()
            and may_be_ids(cells)
            and not is_harmless
            and heading != "-"
        ):
            cause = f"the heading {quoted(heading)} is not understood, and its column may be the IDs"
            headings = ["ID" if index == place else each for index, each in enumerate(table.layout.headings)]
            raise InputError(f"{table.path}: {cause}; {form.how_to_name(headings)}")


def spaced_ids(text: str, catalogue: Catalogue) -> Iterator[tuple[str, int]]:
    """Each entry of "433 2010 AJ Don Quixote" with its ID, or with 0. The longest name that fits is taken."""
    words, start = text.split(), 0
    while start < len(words):
        ends = (
            range(min(start + _MAX_NAME_WORDS, len(words)), start + 1, -1)
            if catalogue.names is not None
            else ()
        )
        labels = (" ".join(words[start:end]) for end in ends if not "".join(words[start:end]).isdecimal())
        label = next(filter(catalogue.find, labels), words[start])
        start += label.count(" ") + 1
        is_spelt_number = not label.isdecimal() and is_number(label) and label[-1].isdecimal()
        yield label, catalogue.find(float(parse_numbers([label])[0]) if is_spelt_number else label)


def _whole_numbers(table: Table, name: str = "ID") -> Ints:
    """0 where a cell is not a number."""
    cells = table.cells[name]
    values = parse_numbers(cells)
    is_text = np.isnan(values)
    table.require(
        name, is_text | ((values == np.rint(values)) & (values >= 1) & (values <= MAX_ID)), _NOT_AN_ID
    )
    text = " ".join(cells)
    if (".000" in text or ",000" in text) and any(cell.strip().isdecimal() for cell in cells):
        is_plain = np.array([not _GROUPED.fullmatch(cell) for cell in cells])
        table.require(name, is_plain, "may have a thousands mark; write it without")
    return np.where(is_text, 0, values).astype(np.int64)


def _id_labels(table: Table, numbers: Ints) -> list[str]:
    """The text in the column of IDs. Among numbers, any but a designation is taken for a typing slip."""
    if "ID" not in table.cells or numbers.all():
        return [""] * len(numbers)
    cells = ["" if is_blank(cell) else cell.strip() for cell in table.cells["ID"]]
    if all(map(_SBDB_KEY.fullmatch, cells)) and (
        cells[0][1:].isdecimal() or unpack_designation(cells[0][1:])
    ):
        keys = (str(int(key[1:])) if key[1:].isdecimal() else unpack_designation(key[1:]) for key in cells)
        return [key if key and cell[0] in "ab" else "" for key, cell in zip(keys, cells, strict=True)]
    if all(unpack_number(cell) or unpack_designation(cell) for cell in cells):
        return [str(unpack_number(cell) or cell) for cell in cells]
    for row in np.flatnonzero(numbers == 0).tolist() if numbers.any() or not table.layout.headings else ():
        number, name = number_and_name(unpack_designation(cells[row]) or cells[row])
        if cells[row] and (is_number(name) or (number is None and not designation_id(name))):
            raise table.error(row, "ID", f"{_NOT_AN_ID}, nor a designation")
    return ["" if number else cell for number, cell in zip(numbers.tolist(), cells, strict=True)]


def _identify(
    given: int, label: str, packed: str, full_name: str, designation: str, name: str, spk_id: str
) -> tuple[int, str]:
    """The ID, or 0, and the name as in "Eros (A898 PA)"."""
    number = given or None
    parts: list[str] = []
    for text in (
        label,
        packed and str(unpack_number(packed.strip()) or packed),
        designation,
        full_name,
        name,
    ):
        if not text or is_blank(text := _PYTHON_BYTES.sub(r"\2", text.strip())):
            continue
        found, words = number_and_name(unpack_designation(text) or text)
        if found is not None and number not in (None, found):  # the catalogue has IDs of its own
            words = " ".join(text.split())
        number = found if number is None else number
        if words and not any(words in part for part in parts):
            parts = [words, *(part for part in parts if part not in words)]
    if number is None:
        number = next(filter(None, map(designation_id, parts)), None) or _from_spk_id(spk_id, bool(parts))
    if number is None and parts:
        number = unnumbered_id(parts[-1])
    has_second = len(parts) > 1 and not parts[0].endswith(")")
    return number or 0, f"{parts[0]} ({parts[1]})" if has_second else "".join(parts[:1])


def _from_spk_id(cell: str, named: bool) -> int | None:
    """NAIF's code of a numbered asteroid is its number plus 2,000,000, or plus 20,000,000."""
    if not (cell := cell.strip().removesuffix(".0")).isdecimal() or len(cell) > 10:
        return None
    code = int(cell)
    return next((code - codes.start for codes in _NUMBERED_SPK_IDS if code in codes), None if named else code)


def _from_mpcorb(table: Table) -> tuple[Ints, NDArray[np.bytes_]]:
    ids = packed_ids(table.cells["packed"])
    names = [readable.rpartition(")")[2].strip() for readable in table.cells["full_name"]]
    for row in np.flatnonzero(
        (ids == 0) | ((ids >= NAMED_IDS.stop) & np.equal(np.array(names, str), ""))
    ).tolist():
        packed = table.cells["packed"][row].strip()
        number, name = number_and_name(
            unpack_designation(packed) or table.cells["full_name"][row].strip() or packed
        )
        asteroid = number or (unnumbered_id(name) if name else 0)
        if not 0 < asteroid <= MAX_ID:
            raise table.error(row, "packed", "is not a packed number or designation")
        ids[row], names[row] = asteroid, name
    return ids, _stored(names)


def _stored(names: Sequence[str]) -> NDArray[np.bytes_]:
    """Control characters would act on a terminal."""
    clean = (name if name.isprintable() else "".join(filter(str.isprintable, name)) for name in names)
    encoded = np.array([name.encode() for name in clean], np.bytes_)
    return encoded.astype(f"S{min(encoded.itemsize, _MAX_NAME_BYTES)}")
