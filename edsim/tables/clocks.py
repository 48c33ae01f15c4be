"""Times of day, and placing clock times in a time zone."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsim.tables.grid import EncodedColumn
from edsim.tables.numbers import read_numbers
from edsim.tables.timestamps import NO_DATE, NO_OFFSET, NO_TIME, SHORT_YEAR, Timestamps
from edsim.time_units import DAY_US, HOUR_US, MINUTE_US, SECOND_US

Microseconds = NDArray[np.int64]

_FEWEST = 20  # times, before a column's shape says anything
NO_HALF_DAY = (
    "every time is from 1:00 to 12:59, so this is a 12-hour clock that has lost its AM and PM. "
    "Export it again with them, or with a 24-hour clock."
)


def times_of_day(cells: EncodedColumn, stamps: Timestamps) -> tuple[Microseconds, str]:
    """Each value's time since midnight, and how plain numbers were taken, if there were any."""
    clocks: Microseconds = stamps["clock"].copy()
    bare_date = (stamps["form"] != NO_DATE) & (clocks == NO_TIME)
    dotted = bare_date & (stamps["form"] == SHORT_YEAR) & stamps["dotted"]  # 08.30.00
    if (clocks != NO_TIME).any():
        clocks[bare_date] = 0  # spreadsheets drop the time at midnight
    clocks[dotted] = stamps["date"][dotted] @ np.array([HOUR_US, MINUTE_US, SECOND_US])
    if np.strings.isdigit(cells.values[cells.values != ""]).all():
        clocks[np.strings.str_len(cells.values) == 5] = NO_TIME  # 53000 is not a count of days here
    rest = np.flatnonzero((clocks == NO_TIME) & (cells.values != ""))
    others = EncodedColumn(rest, cells.values[rest], cells.native[rest])
    numbers = read_numbers(others).preferring(".")
    plain = numbers >= 0
    if not plain.any():
        return clocks, ""
    clocks[rest[plain]], how = _from_numbers(numbers[plain], others.values[plain].tolist())
    return clocks, how


def _from_numbers(numbers: NDArray[np.float64], texts: list[str]) -> tuple[Microseconds, str]:
    whole = bool((numbers % 1 == 0).all())
    usual = np.quantile(numbers, 0.95, method="higher")  # a stray 9999 must not decide
    if whole and (usual > 24 or all(len(text) == 4 for text in texts)):
        how, (hours, minutes) = "HHMM", np.divmod(numbers, 100)
        if usual > 2400 and any(len(text) == 6 for text in texts):
            how, (hours, rest) = "HHMMSS", np.divmod(numbers, 10_000)
            minutes = np.where(rest % 100 < 60, rest // 100 + rest % 100 / 60, 60)
    elif not whole and usual <= 1:
        how, hours, minutes = "fractions of a day", 24 * numbers, 0 * numbers
    elif not whole and np.rint(numbers % 1 * 100).max() < 60 and _are_hours_and_minutes(texts):
        how, hours, minutes = "HH.MM", numbers // 1, np.rint(numbers % 1 * 100)
    else:
        how, hours, minutes = "hours", numbers, 0 * numbers
    seconds = np.rint(hours * 3600 + minutes * 60)
    valid = (minutes < 60) & (seconds <= DAY_US // SECOND_US)
    return np.where(valid, np.where(valid, seconds, 0).astype(np.int64) * SECOND_US, NO_TIME), how


def _are_hours_and_minutes(texts: list[str]) -> bool:
    """A spreadsheet drops the zero of 8.30, but so many values with none past .59 are no chance."""
    return len(set(texts)) > 40 or all(re.fullmatch(r"\d\d?[.,]\d\d", text) for text in texts)


def lacks_half_day(clocks: Microseconds) -> bool:
    """A morning's records have no early hours, and a night's have the hour after midnight."""
    hours = np.bincount(clocks[(clocks != NO_TIME) & (clocks < DAY_US)] // HOUR_US, minlength=24)
    stray = hours[0] + hours[13:].sum()
    is_round = hours[1:4].any() and hours[10:13].any()
    return bool(hours.sum() >= _FEWEST and stray <= hours.sum() / 200 and is_round)


def in_zone(
    local: Microseconds, offsets: NDArray[np.int16], zone: str, not_before: Microseconds | None
) -> tuple[pd.DatetimeIndex, int]:
    """The instants that these clock times mean, and how many fell in a clock change.

    A time with a written offset keeps its instant. One in the hour that the clocks repeat is the
    first of the two, unless that is before `not_before`. One in the hour that they skip is taken
    from a clock not yet put forward.
    """
    naive = pd.DatetimeIndex(local.view("datetime64[us]"))
    readings = [
        naive.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT")
        for summer in (True, False)
    ]
    early, late = np.sort([microseconds(reading) for reading in readings], axis=0)
    written = (offsets != NO_OFFSET) & (local != NO_TIME)
    skipped = (early == NO_TIME) & (local != NO_TIME)
    instants = early if not_before is None else np.where(early < not_before, late, early)
    changing = int((~written & (skipped | (early != late))).sum())
    if skipped.any():
        before = (naive[skipped] - pd.Timedelta(hours=3)).tz_localize(zone, nonexistent="NaT")
        instants[skipped] = np.where(before.isna(), NO_TIME, microseconds(before) + 3 * HOUR_US)
    instants[written] = local[written] - offsets[written].astype(np.int64) * MINUTE_US
    utc = pd.DatetimeIndex(instants.view("datetime64[us]")).tz_localize("UTC")
    return utc.tz_convert(zone), changing


def microseconds(times: "pd.DatetimeIndex | pd.Series[pd.Timestamp]") -> Microseconds:
    """Since 1970 in UTC, and NO_TIME for a missing time."""
    return times.to_numpy(dtype="datetime64[us]").view(np.int64)
