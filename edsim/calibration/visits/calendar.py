"""Which hours a log covers. A gap in the records is not a run of quiet hours."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np

from edsim.scenario.week import WEEK
from optimize.arrays import Floats, Ints, Mask

FIRST_MONDAY = date(1970, 1, 5)
STRAY_SHARE = 0.05  # of a usual week's visits
SURPRISE = 6.0  # a complete log shows a gap by chance about once in e to this power
RUN = 100_000  # weeks; more than any dates span, so that replications never meet


@dataclass(frozen=True)
class Calendar:
    """The weeks that hold records, end to end. Each replication of a simulated log has its own."""

    covered: Mask  # (week, hour of the week)
    counts: Ints  # arrivals, likewise
    first: date
    last: date
    gap_hours: int
    runs: int

    @property
    def days(self) -> float:
        return float(self.covered.sum() / 24)

    def has_weekday(self, day: int) -> bool:
        return bool(self.covered[:, 24 * day : 24 * (day + 1)].any())

    def in_weeks(self, weeks: Mask) -> Self:
        return replace(
            self, covered=self.covered & weeks[:, None], counts=self.counts * weeks[:, None]
        )


def lay_out_weeks(clock: Floats, runs: Ints, listed: Ints | None) -> tuple[Calendar, Floats]:
    """The calendar, and each arrival's hour in it: NaN for a date far from all the others.

    `clock` is in minutes and `listed`, the hours known to be covered, in hours from `FIRST_MONDAY`.
    """
    hours = np.floor(clock / 60).astype(np.int64) + runs * RUN * WEEK
    weeks = _usual_weeks(hours // WEEK)
    usual = np.isin(hours // WEEK, weeks)
    places = np.searchsorted(weeks, hours // WEEK) * WEEK + hours % WEEK
    counts = np.bincount(places[usual], minlength=len(weeks) * WEEK).reshape(-1, WEEK)

    grid = weeks[:, None] * WEEK + np.arange(WEEK)
    days = np.unique(hours[usual] // 24)
    breaks = np.flatnonzero(np.diff(days) > 7 * RUN / 2)
    firsts, lasts = days[np.append(0, breaks + 1)], days[np.append(breaks, -1)]
    spanned = np.searchsorted(firsts, grid // 24, "right") > np.searchsorted(lasts, grid // 24)
    if listed is not None and len(firsts) == 1:
        spanned &= np.isin(grid, listed)
    covered = spanned
    for _ in range(3):  # gaps lower the rates by which they are found
        covered = spanned & ~_gaps(counts, spanned, covered)
    first, last = (
        FIRST_MONDAY + timedelta(float(f(clock[usual]) // 1440)) for f in (np.min, np.max)
    )
    gap_hours = int(24 * (lasts - firsts + 1).sum() - covered.sum())
    calendar = Calendar(covered, counts, first, last, gap_hours, len(firsts))
    return calendar, np.where(usual, places + clock % 60 / 60, np.nan)


def _usual_weeks(week: Ints) -> Ints:
    weeks, counts = np.unique(week, return_counts=True)
    full = weeks[counts >= STRAY_SHARE * np.median(np.repeat(counts, counts))]
    return np.asarray(weeks[np.isin(weeks, [full - 1, full, full + 1])])


def _gaps(counts: Ints, spanned: Mask, covered: Mask) -> Mask:
    """Runs of empty hours in which so many were expected that chance cannot explain them."""
    rates = (counts * covered).sum(axis=0) / np.maximum(covered.sum(axis=0), 1)
    daily = counts.reshape(-1, 24).sum(axis=0) / np.maximum(covered.reshape(-1, 24).sum(axis=0), 1)
    rates = np.where(covered.sum(axis=0) >= 3, rates, np.tile(daily, 7))
    empty = (counts == 0) & spanned
    run = np.cumsum(~empty.ravel()).reshape(counts.shape)
    expected = np.bincount(run.ravel(), (rates * empty).ravel())
    return np.asarray(empty & (expected[run] > SURPRISE + np.log(counts.sum())))
