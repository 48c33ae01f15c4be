"""From the three numbers of a date to a day, and in which order a column writes them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edsim.tables.grid import Mask
from edsim.tables.timestamps import (
    NO_DATE,
    NO_TIME,
    SHORT_YEAR,
    YEAR_FIRST,
    YEAR_LAST,
    Timestamps,
    full_year,
)
from edsim.time_units import DAY_US

ORDERS = ("dmy", "mdy", "ymd")
_YEARS = (1800, 2250)  # outside are the 0001 and 9999 with which databases say "never"
_MISTYPED_SHARE = 0.01
_CLEARLY = 3  # times as scattered
HALF_SWAPPED = (
    "dates on days 1 to 12 have day and month swapped, and later days do not. A spreadsheet does "
    "that to a CSV file from another country. Give the original file, without saving it again."
)


def midnights(stamps: Timestamps, order: str) -> NDArray[np.int64]:
    """The start of each date in microseconds since 1970, or NO_TIME if there is no such day."""
    form = stamps["form"]
    first, middle, last = stamps["date"].astype(np.int32).T
    year_first = (form == YEAR_FIRST) | (order == "ymd")
    year = np.where(year_first, first, last)
    year = np.where(form == SHORT_YEAR, full_year(year), year)
    month = np.where(year_first | (order == "dmy"), middle, first)
    day = np.where(year_first, last, first if order == "dmy" else middle)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (form != NO_DATE) & (month >= 1) & (month <= 12) & (year >= _YEARS[0])
    valid &= (year <= _YEARS[1]) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days.astype(np.int64) * DAY_US, NO_TIME)


def needs_order(stamps: Timestamps) -> Mask:
    mask: Mask = (stamps["form"] == YEAR_LAST) | (stamps["form"] == SHORT_YEAR)
    return mask


def possible_orders(stamps: Timestamps) -> list[str]:
    """The orders under which the dates exist, but for a few typing errors. Empty if they clash."""
    stamps = stamps[needs_order(stamps)]
    readings = {order: midnights(stamps, order) for order in ORDERS}
    counts = {order: int((days != NO_TIME).sum()) for order, days in readings.items()}
    readable = np.any([days != NO_TIME for days in readings.values()], axis=0).sum()
    most = max(counts.values())
    if readable - most > max(1, _MISTYPED_SHARE * readable):
        return []
    orders = [order for order in ORDERS if counts[order] == most]
    return _settle_short_years(orders, readings) if most else orders


def _settle_short_years(orders: list[str], readings: dict[str, NDArray[np.int64]]) -> list[str]:
    """15/03/24 could be in 2015. Days taken for years scatter a table over decades, though."""
    if "ymd" not in orders or len(orders) == 1:
        return orders
    spans = {order: np.ptp(readings[order][readings[order] != NO_TIME]) for order in orders}
    others = [order for order in orders if order != "ymd"]
    shortest = min(spans[order] for order in others)
    if spans["ymd"] > 2 * shortest or spans["ymd"] == shortest == 0:
        return others
    return ["ymd"] if shortest > max(10 * spans["ymd"], 10 * 365 * DAY_US) else orders


def contradicted(stamps: Timestamps, order: str) -> Mask:
    """The dates that show the order to be wrong, if there are more than typing errors explain."""
    mask = needs_order(stamps) & (midnights(stamps, order) == NO_TIME)
    others = [midnights(stamps, other) != NO_TIME for other in possible_orders(stamps)]
    mask &= np.any(others, axis=0)
    if mask.sum() <= _MISTYPED_SHARE * needs_order(stamps).sum():
        return np.zeros(len(stamps), bool)
    return np.asarray(mask)


def disputed(stamps: Timestamps, orders: Iterable[str]) -> Mask:
    """The dates that are one day or another, depending on the order."""
    first, *others = (midnights(stamps, order) for order in orders)
    mask = np.zeros(len(stamps), bool)
    for other in others:
        mask |= first != other
    return mask


def is_half_swapped(starts: NDArray[np.int64], is_year_first: Mask) -> bool:
    """Whether just the dates that could be swapped are spelled apart, or fit in better swapped.

    Both arguments are by row. A workbook's true dates are spelled with the year first.
    """
    known = starts != NO_TIME
    codes, days = pd.factorize(starts[known] // DAY_US)
    dates = pd.DatetimeIndex(days.astype("datetime64[D]"))
    year, month, day = (part.to_numpy(np.int64) for part in (dates.year, dates.month, dates.day))
    early = (day <= 12)[codes]
    if min(early.sum(), (~early).sum()) < max(10, len(codes) / 10):
        return False
    if (is_year_first[known] == early).all():
        return True
    months = ((year - 1970) * 12 + day - 1).astype("datetime64[M]")
    swapped = np.where(day <= 12, months.astype("datetime64[D]").astype(np.int64) + month - 1, days)
    breaks, fewer_breaks = ((np.diff(np.sort(d)) > 1).sum() + 1 for d in (days, swapped))
    travel, less_travel = (np.abs(np.diff(d[codes])).sum() for d in (days, swapped))
    return bool(breaks > _CLEARLY * (fewer_breaks + 1) or travel > _CLEARLY * less_travel)
