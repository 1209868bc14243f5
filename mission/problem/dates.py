"""Between modified Julian dates and the other ways to write an epoch. Time scales are not told apart."""

import re
from datetime import UTC, date, datetime, time, timedelta
from numbers import Real
from typing import Any, cast

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.units import DAY_S, YEAR_DAYS
from ..errors import InputError

JD_OF_MJD_ZERO = 2400000.5

_MJD_ZERO = np.datetime64("1858-11-17", "us")
MJD_OF_1900, MJD_OF_2000 = 15020.0, 51544.0
MAX_OTHER_COUNT_DAYS = 40_000  # days from 2000, and GMAT's from 1941, lie below; no mission's MJD does
_LAST_MJD = 2973483.0  # the end of the year 9999
# What a bare number is taken for. The ranges lie far apart, so that no slip turns one into another.
_MJD_RANGE = (MJD_OF_1900, 234166)  # to 2500
_JD_RANGE = (1.6e6, 2.7e6)
_YYYYMMDD_RANGE = (10000101, 25000101)
_YEAR_RANGE = (1800, 2500)

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name: number for number, month in enumerate(_MONTH_NAMES.split(), 1) for name in (month, month[:3])
}
_NOT_AN_EPOCH = "is not an MJD, a Julian date or a date such as 2035-01-01"
_LABELLED = re.compile(r"(mjd|jd)? ?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)")
_TIME = r"(?:(?P<fraction>\.\d*)|[t ](?P<time>\d[\d:.]* ?(?:z|[-+][\d:]+)?))? ?(?:utc?|tt|tdb)?"
_CALENDARS = [
    re.compile(day + _TIME)
    for day in (
        r"(?:a\.d\. )?(?P<year>\d{4})[-/. ](?P<month>\d\d?|[a-z]+)\.?[-/. ](?P<day>\d\d?)",
        r"(?P<day>\d\d?)[- ](?P<month>[a-z]+)\.?[- ](?P<year>\d{4})",
        r"(?P<month>[a-z]+)\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]


class EpochError(InputError):
    def __init__(self, value: object, cause: str, place: int = 0) -> None:
        super().__init__(value, cause, place)
        self.value, self.cause, self.place = value, cause, place  # the place is in the flattened input

    def __str__(self) -> str:
        return f"{str(self.value)[:40]!r} {self.cause}"


def to_mjd(value: Any) -> Any:
    """A float for one epoch, and an array of the same shape for many.

    Each is an MJD, a Julian date, a date as text, a `date`, a `datetime` or a `numpy.datetime64`.
    """
    try:
        values = np.asarray(value, object if isinstance(value, list | tuple) else None)
    except ValueError:
        raise EpochError(value, "is not an array of epochs") from None
    flat = values.ravel()
    if values.dtype.kind == "M":
        mjd = _from_datetime64(flat)
    elif values.dtype.kind in "iuf":
        mjd = _from_numbers(flat.astype(np.float64))
    else:
        mjd, known = np.empty(len(flat)), dict[str, float]()  # a catalogue has few distinct epochs
        for place, each in enumerate(flat):
            try:
                if isinstance(each, str) and each not in known:
                    known[each] = _from_text(each)
                mjd[place] = known[each] if isinstance(each, str) else _from_object(each)
            except EpochError as error:
                raise EpochError(each, error.cause, place) from None
    return mjd.reshape(values.shape) if values.ndim else float(mjd[0])


def looks_like_a_year(numbers: Floats) -> Any:
    return _within(numbers, _YEAR_RANGE)


def _within(numbers: Any, limits: tuple[float, float]) -> Any:
    return (numbers >= limits[0]) & (numbers <= limits[1])


def _from_datetime64(moments: Any) -> Floats:
    days = moments.astype("datetime64[D]")  # finer units overflow within centuries
    mjd = (days - _MJD_ZERO.astype("datetime64[D]")) / np.timedelta64(1, "D")
    for place in np.flatnonzero(np.isnan(mjd))[:1]:
        raise EpochError(moments[place], "is not a date", int(place))
    return np.asarray(mjd + (moments - days) / np.timedelta64(1, "D"), np.float64)


def _from_numbers(numbers: Floats) -> Floats:
    mjd = np.where(_within(numbers, _JD_RANGE), numbers - JD_OF_MJD_ZERO, numbers)
    for place in np.flatnonzero(~(_within(numbers, _MJD_RANGE) | _within(numbers, _JD_RANGE))).tolist():
        try:
            mjd[place] = _from_number(float(numbers[place]))
        except EpochError as error:
            raise EpochError(f"{numbers[place]:.15g}", error.cause, place) from None
    return mjd


def _from_number(number: float) -> float:
    if _within(number, _MJD_RANGE):
        return number
    if _within(number, _JD_RANGE):
        return number - JD_OF_MJD_ZERO
    if _within(number, _YYYYMMDD_RANGE):
        digits = int(number)
        return _from_calendar(digits // 10000, digits // 100 % 100, digits % 100) + (number - digits)
    if _within(number, _YEAR_RANGE):
        raise EpochError(number, f"looks like a year; write an MJD, or a date such as {int(number)}-01-01")
    if 0 <= number < _MJD_RANGE[0]:
        raise EpochError(number, "is before 1900 as an MJD; if it counts days from 2000, add 51544")
    raise EpochError(number, _NOT_AN_EPOCH)


def _from_object(value: object) -> float:
    if isinstance(value, np.datetime64):
        return float(_from_datetime64(np.array([value]))[0])
    if isinstance(value, datetime) and value == value:  # pandas' missing time is a datetime
        moment = value.astimezone(UTC) if value.tzinfo else value
        return (moment.replace(tzinfo=None) - datetime(1858, 11, 17)) / timedelta(days=1)
    if isinstance(value, date) and not isinstance(value, datetime):
        return _from_calendar(value.year, value.month, value.day)
    if isinstance(value, Real) and not isinstance(value, bool | np.timedelta64):
        return _from_number(float(value) if abs(cast(float, value)) < 1e300 else np.inf)
    raise EpochError(value, _NOT_AN_EPOCH)


def _from_text(text: str) -> float:
    text = " ".join(text.lower().split())
    if labelled := _LABELLED.fullmatch(text):
        label, number = labelled[1], float(labelled[2])
        if label and not _within(number, _JD_RANGE if label == "jd" else (0, _MJD_RANGE[1])):
            raise EpochError(text, f"is not {'a Julian date' if label == 'jd' else 'an MJD'}")
        return _from_number(number)
    parts = next(filter(None, (form.fullmatch(text) for form in _CALENDARS)), None)
    if parts is None:
        if re.match(r"\d\d?[-/.]\d\d?[-/.]\d", text):
            raise EpochError(text, "may have the day or the month first; write it as in 2035-01-31")
        raise EpochError(text, _NOT_AN_EPOCH)
    month = int(parts["month"]) if parts["month"].isdecimal() else _MONTHS.get(parts["month"], 0)
    day_mjd = _from_calendar(int(parts["year"]), month, int(parts["day"]))
    if not parts["time"]:
        return day_mjd + float(f"0{parts['fraction'] or ''}")
    try:
        clock = time.fromisoformat(re.sub(r"^(?=\d:)", "0", parts["time"]).upper().replace(" ", ""))
    except ValueError:
        raise EpochError(text, "has no such time of day") from None
    seconds = 3600 * clock.hour + 60 * clock.minute + clock.second + clock.microsecond / 1e6
    return day_mjd + (seconds - (clock.utcoffset() or timedelta()).total_seconds()) / DAY_S


def _from_calendar(year: int, month: int, day: int) -> float:
    try:
        return float((date(year, month, day) - date(1858, 11, 17)).days)
    except ValueError:
        raise EpochError(f"{year}-{month}-{day}", "is not a day of the calendar") from None


def iso_dates(epochs_mjd: Floats, unit: str = "D") -> list[str]:
    """Cut off after a unit of NumPy's, such as "D", "s" or "us". An absurd epoch gives an empty text."""
    sane = (epochs_mjd >= 0) & (epochs_mjd <= _LAST_MJD)
    days, fraction = np.divmod(np.where(sane, epochs_mjd, 0.0), 1.0)
    microseconds = np.rint(fraction * DAY_S * 1e6).astype("timedelta64[us]")
    moments = _MJD_ZERO + days.astype("timedelta64[D]") + microseconds
    return np.where(sane, moments.astype(f"datetime64[{unit}]").astype(str), "").tolist()


def decimal_years(epochs_mjd: Floats) -> Floats:
    """For an axis: within a day of the calendar in this century."""
    return 2000 + (epochs_mjd - MJD_OF_2000) / YEAR_DAYS
