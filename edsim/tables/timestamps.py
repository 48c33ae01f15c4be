"""Parsing a column of dates and times into their parts, a whole shape of text at a time.

With every digit replaced by 0, a million time stamps have a handful of shapes. A pattern is
matched once per shape, and says at which characters NumPy finds each part in all its texts.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsim.tables.grid import Integers, Strings
from edsim.tables.names import normalise
from edsim.tables.numbers import to_number
from edsim.time_units import DAY_US, HOUR_US, MINUTE_US, SECOND_US

Timestamps = NDArray[Any]  # of _RECORD
NO_TIME = np.iinfo(np.int64).min  # what NumPy reads as NaT
NO_OFFSET = np.iinfo(np.int16).min

# How the three numbers of a date are to be taken.
NO_DATE, YEAR_FIRST, YEAR_LAST, SHORT_YEAR = range(4)

_RECORD = np.dtype(
    [
        ("form", np.int8),
        ("dotted", np.bool_),
        ("date", np.int16, 3),
        ("clock", np.int64),  # since midnight, or NO_TIME
        ("offset", np.int16),  # minutes ahead of UTC, or NO_OFFSET
    ]
)
_LONGEST = 64
_BLOCK = 100_000
_SERIAL_DAYS = (10_000, 80_000)  # 1927 to 2119; other numbers are not taken for dates
_SERIAL_ZERO = np.datetime64("1899-12-30")
_DAYS_TO_1904 = 1462
_NAMED_ZONES = {"cet": 60, "cest": 120, "eet": 120, "eest": 180, "wet": 0, "west": 60}

# English, Italian, Spanish, Portuguese, French, German and Dutch.
_MONTH_NAMES = [
    "january gennaio enero janeiro janvier januar januari janner",
    "february febbraio febrero fevereiro fevrier februar februari",
    "march marzo marco mars marz maart mrt mrz",
    "april aprile abril avril",
    "may maggio mayo maio mai mei",
    "june giugno junio junho juin juni",
    "july luglio julio julho juillet juli",
    "august agosto aout augustus",
    "september settembre septiembre setembro septembre",
    "october ottobre octubre outubro octobre oktober",
    "november novembre noviembre novembro",
    "december dicembre diciembre dezembro decembre dezember",
]

_NAME = r"[^\W\d_]{3,10}"
_CLOCK = r"""
    (?P<hour>\d\d?)
    (?: (?:[:.h]|(?<=\d\d)(?=\d\d)) (?P<minute>\d\d)
        (?: [:.]?(?P<second>\d\d) (?:[.,:](?P<fraction>\d{1,9}))? )? )?
    \s*(?: (?P<half>[ap])\.?\s?m?\.? | h | hrs | uhr )?
    \s*(?P<utc>z|utc|gmt)?
    \s*(?: (?P<sign>[+-])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))? )?
    (?:\s+(?P<zone_name>[a-z]{1,3}[st]t|[cew]et))?
"""
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
_DATES = [
    r"(?P<year>\d{4}) [-/.\s]\s? (?P<month>\d\d?) [-/.\s]\s? (?P<day>\d\d?)\.?",
    r"(?P<first>\d\d?) (?P<mark>[-/.\s])\s? (?P<middle>\d\d?) (?P=mark)\s? (?P<last>\d{4}|\d\d)",
    rf"""(?P<day>\d\d?)(?:st|nd|rd|th)? [-/.\s]*(?:of\s|de\s)? (?P<name>{_NAME})
         [-/.,\s]*(?:de\s)? (?P<year>\d{{4}}|\d\d)""",
    rf"(?P<name>{_NAME})[-/.\s]* (?P<day>\d\d?)(?:st|nd|rd|th)? [-/,\s]+ (?P<year>\d{{4}}|\d\d)",
    rf"(?P<year>\d{{4}}) [-/.\s] (?P<name>{_NAME}) [-/.\s] (?P<day>\d\d?)",
]
_COMPACT_DATE = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_FLAGS = re.VERBOSE | re.IGNORECASE
_FORMS = [
    *(
        re.compile(rf"'?{_WEEKDAY}{date} (?: (?:[t:_]|,?\s+(?:at\s|-\s)?) {_CLOCK} )?", _FLAGS)
        for date in _DATES
    ),
    re.compile(rf"{_COMPACT_DATE} (?: (?:[t_\s]|(?=\d{{4}}(?:\d\d)?$)) {_CLOCK} )?", _FLAGS),
    re.compile(rf"'?(?=.*[:a-z]){_CLOCK}", _FLAGS),  # bare digits are a number
]


def match_timestamp(text: str) -> re.Match[str] | None:
    """Where the parts of a date, a time or both stand in the text.

    No form depends on which digit stands where, so a match holds for all texts of that shape.
    """
    for form in _FORMS:
        if (match := form.fullmatch(text)) and (
            "name" not in form.groupindex or month_number(match["name"])
        ):
            return match
    return None


def month_number(name: str) -> int | None:
    """The month that has this name, or a name that begins so."""
    start = normalise(name)
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(known.startswith(start) for known in names.split())
    ]
    return months[0] if len(months) == 1 else None


def parse_timestamps(texts: Strings, from_1904: bool = False) -> Timestamps:
    """The parts of each text. One that is neither a date nor a time has NO_DATE and no clock."""
    stamps = _nothing(len(texts))
    for start in range(0, len(texts), _BLOCK):
        block = texts[start : start + _BLOCK]
        for shape, rows, digits in _by_shape(block):
            if re.fullmatch(r"0{5}([.,]0+)?", shape):
                stamps[start + rows] = _from_serials(block[rows], from_1904)
            elif match := match_timestamp(shape):
                stamps[start + rows] = _from_digits(match, digits)
    return stamps


def _nothing(count: int) -> Timestamps:
    stamps = np.zeros(count, _RECORD)
    stamps["clock"], stamps["offset"] = NO_TIME, NO_OFFSET
    return stamps


def _by_shape(texts: Strings) -> Iterator[tuple[str, Integers, Integers]]:
    """Each shape, the texts that have it, and their characters as digits."""
    width = int(np.clip(np.strings.str_len(texts).max(), 1, _LONGEST))
    characters = texts.astype(f"U{width}").view(np.int32).reshape(len(texts), width)
    digits = characters - ord("0")
    masked = np.where((digits >= 0) & (digits <= 9), np.int32(ord("0")), characters)
    codes, shapes = pd.factorize(masked.view(f"U{width}").ravel().astype(object))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for shape, rows in zip(shapes, groups, strict=True):
        if len(shape) < _LONGEST and "0" in shape:
            yield shape, rows, digits[rows]


def _number(match: re.Match[str], digits: Integers, part: str) -> NDArray[np.int64]:
    """The part's value in each text, and zero if this shape leaves it out."""
    start, end = match.span(part)
    value: NDArray[np.int64] = digits[:, start:end] @ 10 ** np.arange(end - start)[::-1]
    return value


def _from_digits(match: re.Match[str], digits: Integers) -> Timestamps:
    parts = match.groupdict()
    stamps = _nothing(len(digits))
    if "last" in parts:
        stamps["form"] = YEAR_LAST if len(parts["last"]) == 4 else SHORT_YEAR
        stamps["dotted"] = parts["mark"] == "."
        for index, part in enumerate(["first", "middle", "last"]):
            stamps["date"][:, index] = _number(match, digits, part)
    elif "year" in parts:
        month = month_number(parts["name"]) if "name" in parts else _number(match, digits, "month")
        stamps["form"] = YEAR_FIRST
        for index, value in enumerate(
            [_number(match, digits, "year"), month, _number(match, digits, "day")]
        ):
            stamps["date"][:, index] = value
        if len(parts["year"]) == 2:
            stamps["date"][:, 0] = full_year(stamps["date"][:, 0])
    if parts["hour"]:
        stamps["clock"] = _clock(match, digits)
        stamps["offset"] = _offset(match, digits)
        stamps["form"][(stamps["clock"] == NO_TIME) | (stamps["clock"] > DAY_US)] = NO_DATE
    return stamps


def full_year(short: Integers) -> Integers:
    """As POSIX has it: 68 is 2068, and 69 is 1969."""
    return np.where(short < 69, 2000 + short, 1900 + short)


def _clock(match: re.Match[str], digits: Integers) -> NDArray[np.int64]:
    hour, minute, second, fraction = (
        _number(match, digits, part) for part in ("hour", "minute", "second", "fraction")
    )
    valid = (minute < 60) & (second <= 60)
    if half := match["half"]:
        afternoon = half.lower() == "p"
        valid &= hour <= (23 if afternoon else 12)
        hour = hour % 12 + (12 if afternoon else 0)
    microseconds = fraction * SECOND_US // 10 ** len(match["fraction"] or "")
    return np.where(
        valid, hour * HOUR_US + minute * MINUTE_US + second * SECOND_US + microseconds, NO_TIME
    )


def _offset(match: re.Match[str], digits: Integers) -> NDArray[np.int64] | int:
    if match["sign"]:
        minutes = 60 * _number(match, digits, "zone_hour") + _number(match, digits, "zone_minute")
        return -minutes if match["sign"] == "-" else minutes
    if match["utc"]:
        return 0
    # Most other abbreviations mean different zones in different countries: take the clock time.
    return _NAMED_ZONES.get((match["zone_name"] or "").lower(), NO_OFFSET)


def _from_serials(texts: Strings, from_1904: bool) -> Timestamps:
    """A spreadsheet's count of days. Its fraction is rounded to the second."""
    serials = np.array([to_number(text) for text in texts])
    days, seconds = np.divmod(np.rint(serials * 86_400).astype(np.int64), 86_400)
    days += _DAYS_TO_1904 if from_1904 else 0
    dates = pd.DatetimeIndex(_SERIAL_ZERO + days.astype("timedelta64[D]"))
    stamps = _nothing(len(texts))
    stamps["form"] = YEAR_FIRST
    stamps["date"] = np.column_stack([dates.year, dates.month, dates.day])
    stamps["clock"] = seconds * SECOND_US
    stamps[(days < _SERIAL_DAYS[0]) | (days > _SERIAL_DAYS[1])] = _nothing(1)
    return stamps
