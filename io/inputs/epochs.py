"""A table's column of epochs."""

import re

import numpy as np

from ...kernels.arrays import Floats
from ...mission.problem.dates import (
    JD_OF_MJD_ZERO,
    MAX_OTHER_COUNT_DAYS,
    MJD_OF_1900,
    MJD_OF_2000,
    EpochError,
    looks_like_a_year,
    to_mjd,
)
from ...mission.problem.designations import unpack_date
from .table import Table
from .text import is_blank, parse_numbers, quoted

EPOCH_UNITS = {
    "mjd": "mjd|modifiedjulian(?:date|day)",
    "jd": "jd|julian(?:date|day)",
    "mjd2000": "mjd2000|mjd2k",
    "date": "cal|calendar|date|iso|yyyymmdd",
    "": "d|days?|y|yr|years?",  # the values must say what they are
}

_MIN_JD = _MAX_MJD = 1e6
_OTHER_COUNT = re.compile(
    r"mjd.?(?:2000|2k|1950)|j2000.days|days?.(?:since|from|after|past)\b|modjulian|\btjd|\bjd ?-",
    re.IGNORECASE,
)
_REDUCED_JD = re.compile(r"\brjd|reduced.j|\bjd ?- ?2,?400,?000(?![.,]5)", re.IGNORECASE)  # half a day off
_SERIAL_DATES = (36526, 54789)  # 2000 to 2050, which as MJDs are 1958 to 2008


def epochs_mjd(table: Table, name: str) -> Floats:
    """NaN where a cell is blank. With no unit in the heading, each row's form decides."""
    cells, unit = table.cells[name], table.layout.units.get(name, "")
    distinct = list(dict.fromkeys(cells))  # a catalogue has few
    numbers, mjd = parse_numbers(distinct), np.full(len(distinct), np.nan)
    if unit == "mjd2000":
        mjd = np.where(np.abs(numbers) < MJD_OF_2000 - 1e4, numbers + MJD_OF_2000, np.nan)
    elif unit == "mjd":
        # An old orbit may have any MJD, but a whole file from 1858 to 1900 counts its days from elsewhere.
        is_meant = (numbers <= 0) | (numbers >= MJD_OF_1900).any()
        mjd = np.where(is_meant & (np.abs(numbers) < _MAX_MJD) & ~looks_like_a_year(numbers), numbers, np.nan)
    heading = "".join(table.layout.headings[table.layout.places[name] :][:1])
    if unit != "mjd2000":
        _refuse_other_counts(table, name, heading, numbers)
    may_be_serial = unit == "date" or (not unit and "date" in heading.lower())
    for place in np.flatnonzero(np.isnan(mjd)).tolist():
        cell, number = distinct[place], float(numbers[place])
        try:
            if (unit == "jd" and number < _MIN_JD) or (unit == "mjd2000" and number == number):
                raise EpochError(cell, f"is not in {unit.upper()}, as its heading says")
            if may_be_serial and _SERIAL_DATES[0] <= number <= _SERIAL_DATES[1]:
                raise EpochError(
                    cell, "may be a spreadsheet's day count; write dates, or head the column mjd"
                )
            if not is_blank(cell):
                mjd[place] = _epoch_mjd(cell.strip(), number)
        except EpochError as error:
            raise table.error(cells.index(cell), name, error.cause) from None
    by_cell = dict(zip(distinct, mjd.tolist(), strict=True))
    return np.fromiter(map(by_cell.__getitem__, cells), np.float64, len(cells))


def _refuse_other_counts(table: Table, name: str, heading: str, numbers: Floats) -> None:
    """If the file speaks of one, and these numbers would be taken for MJDs."""
    texts = [text for place, text in table.statements() if place != "its header"]
    if not table.layout.units.get(name):
        texts.append(re.sub("(?i)j2000", "J2000 days", heading))
    for pattern, max_days in ((_OTHER_COUNT, MAX_OTHER_COUNT_DAYS), (_REDUCED_JD, _MAX_MJD)):
        if (numbers < max_days).any() and (text := next(filter(pattern.search, texts), "")):
            cause = f"is no MJD, going by {quoted(text.strip())}; head the column MJD2000 if it counts days"
            holds = ~(parse_numbers(table.cells[name]) < max_days)
            table.require(name, holds, f"{cause} from 2000-01-01 00:00, or else convert it and remove that")


def _epoch_mjd(cell: str, number: float) -> float:
    if 2e6 < number < 2.7e6:  # spares a column of distinct Julian dates the general way
        return number - JD_OF_MJD_ZERO
    return to_mjd(number if number == number else unpack_date(cell) or cell)
