"""Dates written as bare digits. No one cell shows their layout, but a column of them does."""

import re
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
from numpy.dtypes import StringDType

from edsim.tables.dates import ORDERS, midnights
from edsim.tables.grid import Strings
from edsim.tables.timestamps import NO_TIME, parse_timestamps
from edsim.time_units import DAY_SECONDS

_SAMPLE = 200
_MOST = 0.9
_DIGITS = re.compile(r"\d{5,19}(?:[.,]\d+|[ T_].+)?")
_UNIX_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_UNIX = datetime(1970, 1, 1, tzinfo=UTC)
_SAS = datetime(1960, 1, 1)  # for a count that, from 1970, would end in the future
_YEAR_SECONDS = 365 * DAY_SECONDS
_UNIX_SPAN = (DAY_SECONDS, 15 * _YEAR_SECONDS)  # identifiers lie closer together, or farther apart

# A spreadsheet drops a leading zero, so the first part may have one digit.
_LAYOUTS = [
    re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)"),
    *(
        re.compile(rf"(\d?\d)(\d\d)({year}){clock}(?:\.0)?")
        for year in (r"(?:19|20)\d\d", r"\d\d")
        for clock in (r"(?:[ T_](.+))?", r"(\d{4})", r"(\d{6})")
    ),
]


def spelled_out(texts: list[str] | Strings) -> tuple[list[str], str] | None:
    """The texts with marks between their parts, and what they were. None if that is no help.

    240315 becomes 24/03/15, and the order of its parts is then found as for any other date.
    """
    figures = [text for text in texts[:: max(1, len(texts) // _SAMPLE)] if re.search("[1-9]", text)]
    sample = [text for text in figures if _DIGITS.fullmatch(text)]
    if len(sample) <= len(figures) / 2 or _are_dates(sample):
        return None
    spell: Callable[[str], str]
    for layout in _LAYOUTS:
        spell = partial(_with_marks, layout)
        if _are_dates([spell(text) for text in sample if layout.fullmatch(text)], len(sample)):
            return list(map(spell, texts)), "dates without marks between their parts"
    if len(set(sample)) <= len(sample) / 2 and not all(text.endswith("00") for text in sample):
        return None  # long codes repeat, and times do so only if they are rounded
    low, high = np.quantile([_number(text) for text in sample], [1 - _MOST, _MOST])
    for ticks in (1, 1e3, 1e6, 1e9):  # in a second
        is_in_range = _UNIX_SECONDS[0] < low / ticks and high / ticks < _UNIX_SECONDS[1]
        if is_in_range and _UNIX_SPAN[0] < (high - low) / ticks < _UNIX_SPAN[1]:
            if high / ticks < time.time() + _YEAR_SECONDS:
                return [_from_ticks(text, ticks, _UNIX) for text in texts], "Unix time, in UTC"
            return [_from_ticks(text, ticks, _SAS) for text in texts], "time since 1960, as in SAS"
    return None


def _are_dates(texts: list[str], among: int = 0) -> bool:
    stamps = parse_timestamps(np.array(texts, StringDType()))
    valid = max((midnights(stamps, order) != NO_TIME).sum() for order in ORDERS)
    return bool(valid >= _MOST * (among or len(texts)))


def _with_marks(layout: re.Pattern[str], text: str) -> str:
    if not (match := layout.fullmatch(text)):
        return text
    return f"{match[1]:0>2}/{match[2]}/{match[3]} {match[4] or ''}".strip()


def _number(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(r"\d{1,19}([.,]\d+)?", text) else np.nan


def _from_ticks(text: str, ticks: float, zero: datetime) -> str:
    seconds = _number(text) / ticks
    if not _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
        return text
    return (zero + timedelta(seconds=round(seconds))).isoformat()
