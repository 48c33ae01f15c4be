"""Damage that no single time shows, but a column of them does."""

import numpy as np
import pandas as pd

from edsim.tables.clocks import Microseconds
from edsim.tables.grid import Mask
from edsim.tables.moments import NONE
from edsim.time_units import DAY_US, HOUR_US

FEWEST = 20  # values, before a column's shape says anything
CLEARLY = 3  # times as scattered
NO_HALF_DAY = (
    "every time is from 1:00 to 12:59, so this is a 12-hour clock that has lost its AM and PM. "
    "Export it again with them, or with a 24-hour clock."
)
HALF_SWAPPED = (
    "dates on days 1 to 12 have day and month swapped, and later days do not. A spreadsheet does "
    "that to a CSV file from another country. Give the original file, without saving it again."
)


def lacks_half_day(clocks: Microseconds) -> bool:
    """A morning's records have no early hours, and a night's have the hour after midnight."""
    hours = np.bincount(clocks[(clocks != NONE) & (clocks < DAY_US)] // HOUR_US, minlength=24)
    stray = hours[0] + hours[13:].sum()
    is_round = hours[1:4].any() and hours[10:13].any()
    return bool(hours.sum() >= FEWEST and stray <= hours.sum() / 200 and is_round)


def is_half_swapped(midnights: Microseconds, is_year_first: Mask) -> bool:
    """Whether just the dates that could be swapped are spelled apart, or fit in better swapped.

    Both arguments are by row. A workbook's true dates are spelled with the year first.
    """
    known = midnights != NONE
    codes, days = pd.factorize(midnights[known] // DAY_US)
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    year, month, day = (part.to_numpy(np.int64) for part in (dates.year, dates.month, dates.day))
    early = (day <= 12)[codes]
    if min(early.sum(), (~early).sum()) < max(FEWEST / 2, len(codes) / 10):
        return False
    if (is_year_first[known] == early).all():
        return True
    months = ((year - 1970) * 12 + day - 1).astype("datetime64[M]")
    swapped = np.where(day <= 12, months.astype("datetime64[D]").astype(np.int64) + month - 1, days)
    breaks, fewer_breaks = ((np.diff(np.sort(d)) > 1).sum() + 1 for d in (days, swapped))
    travel, less_travel = (np.abs(np.diff(d[codes])).sum() for d in (days, swapped))
    return bool(breaks > CLEARLY * (fewer_breaks + 1) or travel > CLEARLY * less_travel)
