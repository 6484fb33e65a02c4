"""A column of times, in seconds or in any common spelling of dates."""

import math
import re
from array import array
from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from ...monitor.errors import InputError
from ..parsing.source import Note
from ..parsing.values import shown
from .timeline import LATEST, DateOrder

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
SECONDS_IN = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "min": 60.0, "h": 3600.0, "days": 86_400.0}
_SPELLINGS = {
    "ns": "ns|nsecs?|nanos|nanosec(ond)?s?",
    "us": "[uµμ](s|secs?)|micros|microsec(ond)?s?",
    "ms": "ms|msecs?|millis|millisec(ond)?s?",
    "min": "min(ute)?s?",
    "h": "h|hrs?|hours?",
    "days": "days",
}
_EPOCH_UNITS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"))
_DAY = 86_400
_SPREADSHEET_EPOCH = 25_569
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)([0-2]\d[0-5]\d[0-5]\d)")
_NUMBER = re.compile(r"(?!\d\d?\.\d\d?\.|\d{4}\.\d\d?\.)[-+−]?[\d\s.,'’]+([eE][-+]?\d+)?")
_DURATION = re.compile(r"(?:(\d{1,5}):(?=\d+:\d+:))?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_TIME_OF_DAY = re.compile(
    r"(?:t|\b|_)(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([-+])(\d\d):?(\d\d)?)?"
)
_DOTTED_TIME = re.compile(r"(?<=\d)[-_ t](\d\d)\.(\d\d)\.(\d\d)$")
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|\bat\b|(?<=\d)(?:st|nd|rd|th)\b")


def unit_in(heading: str) -> str:
    """The key of `SECONDS_IN` that ends a heading such as `timeMs` or `t (minutes)`, if any."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    last = words[-1] if words else ""
    return next((unit for unit, names in _SPELLINGS.items() if re.fullmatch(names, last)), "")


class Times:
    """Takes cells one at a time. Whether day or month comes first is settled by all of them."""

    def __init__(
        self, number: Callable[[str], float], order: DateOrder | None = None, unit: str = ""
    ) -> None:
        self._number = number
        self._order: DateOrder | None = order
        self._unit = unit
        self._dated: bool | None = None
        self._cell: str | None = None
        self._readings = (0.0, 0.0)
        self._day_first = array("d")
        self._month_first: array[float] | None = None
        self._two_ways: str | None = None

    def add(self, cell: str) -> None:
        if cell != self._cell:
            self._cell, self._readings = cell, self._read(cell)
        self._day_first.append(self._readings[0])
        if self._month_first is not None:
            self._month_first.append(self._readings[1])

    def seconds(self, note: Note) -> NDArray[np.float64]:
        if self._two_ways and self._order is None:
            raise InputError(
                f"{shown(self._two_ways)} may have the day or the month first, and no date in the "
                "file settles it; give --date-order day-first or --date-order month-first"
            )
        month_first = self._month_first if self._order == "month-first" else None
        times = np.frombuffer(month_first or self._day_first)
        if not len(times):
            raise InputError("it has no rows with data")
        times = _past_midnight(times, note) if self._dated else self._scaled(times, note)
        if np.abs(times).max() > LATEST:
            raise InputError(f"{times[np.abs(times).argmax()]:g} is too large for a time")
        return times

    def _scaled(self, times: NDArray[np.float64], note: Note) -> NDArray[np.float64]:
        unit, first, last = self._unit, times.min(), times.max()
        if unit == "date" and 30_000 < first <= last < min(60_000, first + 400) and first % 1:
            note("Times were read as a spreadsheet's day numbers.")
            return np.round((times - _SPREADSHEET_EPOCH) * _DAY, 3)
        if unit not in SECONDS_IN:
            unit = next((name for least, name in _EPOCH_UNITS if first > least), "")
        if not unit:
            return times
        note(f"Times were read in {unit}.")
        return times * SECONDS_IN[unit]

    def _read(self, cell: str) -> tuple[float, float]:
        """The time if days come first, and if months do."""
        if self._dated is None:
            self._dated = not _NUMBER.fullmatch(cell) or _COMPACT.fullmatch(cell) is not None
        if not self._dated:
            seconds = self._number(cell)
            return seconds, seconds
        day_first, month_first = _readings(cell, self._order)
        if day_first == month_first:
            return day_first, month_first
        if math.isnan(day_first) and math.isnan(month_first):
            raise InputError(f"expected a time such as 2024-01-31 13:45:00, found {shown(cell)}")
        if self._month_first is None:
            self._month_first, self._two_ways = array("d", self._day_first), cell
        if math.isnan(day_first) or math.isnan(month_first):
            order = "month-first" if math.isnan(day_first) else "day-first"
            if self._order not in (None, order):
                raise InputError(f"{shown(cell)} is not {self._order}, as the other dates are")
            self._order = order
        return day_first, month_first


def _past_midnight(times: NDArray[np.float64], note: Note) -> NDArray[np.float64]:
    """Times of day with no date: those just after midnight follow those just before it."""
    if times.min() < 0 or not _DAY - 3600 < np.ptp(times) <= times.max() < _DAY:
        return times
    moments = np.unique(times)
    gaps = np.diff(moments)
    if gaps.max() <= _DAY / 2:
        return times
    note("The times have no date, and were read as running past midnight.")
    return np.where(times <= moments[gaps.argmax()], times + _DAY, times)


def _readings(cell: str, order: DateOrder | None) -> tuple[float, float]:
    if len(cell) > 80 or (cell.isdigit() and not _COMPACT.fullmatch(cell)):
        return math.nan, math.nan
    try:
        moment = datetime.fromisoformat(_COMPACT.sub(r"\1T\2", cell) if cell.isdigit() else cell)
        seconds = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        return seconds, seconds
    except ValueError:
        pass
    if duration := _DURATION.fullmatch(cell):
        days, hours, minutes, seconds = map(_amount, duration.groups())
        seconds += days * _DAY + hours * 3600 + minutes * 60
        return seconds, seconds
    date, seconds = _DOTTED_TIME.sub(r" \1:\2:\3", cell.lower()), 0.0
    if time := _TIME_OF_DAY.search(date):
        date, seconds = f"{date[: time.start()]} {date[time.end() :]}", _seconds_of_day(time)
    day_first, month_first = _midnights(date, order) if date.strip() or not time else (0.0, 0.0)
    return day_first + seconds, month_first + seconds


def _amount(digits: str | None) -> float:
    return float(digits.replace(",", ".")) if digits else 0.0


def _seconds_of_day(time: re.Match[str]) -> float:
    hours, minutes, seconds, zone_hours, zone_minutes = map(_amount, time.group(1, 2, 3, 6, 7))
    if hours > (12 if time[4] else 24):
        return math.nan
    if time[4]:
        hours = hours % 12 + (12 if time[4] == "p" else 0)
    zone = (zone_hours * 3600 + zone_minutes * 60) * (-1 if time[5] == "-" else 1)
    return hours * 3600 + minutes * 60 + seconds - zone


def _midnights(date: str, order: DateOrder | None) -> tuple[float, float]:
    parts = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub("", date))
    numbers = [part for part in parts if part.isdecimal()]
    months = [_MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in _MONTHS]
    if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1:
        return math.nan, math.nan
    if len(numbers[0]) == 4:
        start = _midnight(numbers[0], months[0] if months else int(numbers[1]), int(numbers[-1]))
        return start, start
    if months:
        start = _midnight(numbers[1], months[0], int(numbers[0]))
        return start, start
    first, second, year = int(numbers[0]), int(numbers[1]), numbers[2]
    # Those who write dates with dots put the day first.
    if "." in date and order != "month-first":
        start = _midnight(year, second, first)
        return start, start
    return _midnight(year, second, first), _midnight(year, first, second)


def _midnight(year: str, month: int, day: int) -> float:
    century = 0 if len(year) > 2 else 2000 if int(year) < 69 else 1900
    try:
        return datetime(century + int(year), month, day, tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        return math.nan
