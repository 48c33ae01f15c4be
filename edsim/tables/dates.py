"""From the three numbers of a date to a day, and in which order a table writes them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from edsim.tables.grid import Mask
from edsim.tables.moments import (
    NO_DATE,
    NONE,
    SHORT_YEAR,
    YEAR_FIRST,
    YEAR_LAST,
    Moments,
    full_year,
)
from edsim.time_units import DAY_US

ORDERS = ("dmy", "mdy", "ymd")
_YEARS = (1800, 2250)  # outside are the 0001 and 9999 with which databases say "never"
_MISTYPED_SHARE = 0.01


def midnights(moments: Moments, order: str) -> NDArray[np.int64]:
    """The start of each date in microseconds since 1970, or NONE if there is no such day."""
    form = moments["form"]
    first, middle, last = moments["date"].astype(np.int32).T
    year_first = (form == YEAR_FIRST) | (order == "ymd")
    year = np.where(year_first, first, last)
    year = np.where(form == SHORT_YEAR, full_year(year), year)
    month = np.where(year_first | (order == "dmy"), middle, first)
    day = np.where(year_first, last, first if order == "dmy" else middle)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (form != NO_DATE) & (month >= 1) & (month <= 12) & (year >= _YEARS[0])
    valid &= (year <= _YEARS[1]) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days.astype(np.int64) * DAY_US, NONE)


def needs_order(moments: Moments) -> Mask:
    mask: Mask = (moments["form"] == YEAR_LAST) | (moments["form"] == SHORT_YEAR)
    return mask


def possible_orders(moments: Moments) -> list[str]:
    """The orders under which the dates exist, but for a few typing errors. Empty if they clash."""
    moments = moments[needs_order(moments)]
    readings = {order: midnights(moments, order) for order in ORDERS}
    counts = {order: int((days != NONE).sum()) for order, days in readings.items()}
    readable = np.any([days != NONE for days in readings.values()], axis=0).sum()
    most = max(counts.values())
    if readable - most > max(1, _MISTYPED_SHARE * readable):
        return []
    orders = [order for order in ORDERS if counts[order] == most]
    return _settle_short_years(orders, readings) if most else orders


def _settle_short_years(orders: list[str], readings: dict[str, NDArray[np.int64]]) -> list[str]:
    """15/03/24 could be in 2015. Days taken for years scatter a table over decades, though."""
    if "ymd" not in orders or len(orders) == 1:
        return orders
    spans = {order: np.ptp(readings[order][readings[order] != NONE]) for order in orders}
    others = [order for order in orders if order != "ymd"]
    shortest = min(spans[order] for order in others)
    if spans["ymd"] > 2 * shortest or spans["ymd"] == shortest == 0:
        return others
    return ["ymd"] if shortest > max(10 * spans["ymd"], 10 * 365 * DAY_US) else orders


def contradicted(moments: Moments, order: str) -> Mask:
    """The dates that show the order to be wrong, if there are more than typing errors explain."""
    mask = needs_order(moments) & (midnights(moments, order) == NONE)
    others = [midnights(moments, other) != NONE for other in possible_orders(moments)]
    mask &= np.any(others, axis=0)
    if mask.sum() <= _MISTYPED_SHARE * needs_order(moments).sum():
        return np.zeros(len(moments), bool)
    return np.asarray(mask)


def disputed(moments: Moments, orders: Iterable[str]) -> Mask:
    """The dates that are one day or another, depending on the order."""
    first, *others = (midnights(moments, order) for order in orders)
    mask = np.zeros(len(moments), bool)
    for other in others:
        mask |= first != other
    return mask
