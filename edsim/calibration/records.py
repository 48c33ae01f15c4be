"""Visits or calls as dated values, so that one piece of code sums either by day and by period."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edsim.calibration.calendar import Calendar, day_numbers
from optimize.arrays import Floats, Ints, Mask

FEWEST = 10  # records behind any figure, so that none is about one patient


class Measure(NamedTuple):
    name: str  # as in a calibration's checks
    key: str  # as in a scenario's objectives, where there is such a measure
    unit: str
    label: str  # for a planner
    minutes: float | None = None  # the standard of a share
    is_by_group: bool = False  # whether a fit is held to it in each class or priority


ARRIVALS = Measure("arrivals", "arrivals", "a day", "Arrivals a day")
MIX = Measure("share of arrivals", "mix", "share", "Share of arrivals")


class Daily(NamedTuple):
    """A figure is the ratio of two totals. Each has an entry for every day of a calendar."""

    sums: Floats
    counts: Floats

    def figure(self, days: Mask | slice = slice(None)) -> float:
        count = self.counts[days].sum()
        return float(self.sums[days].sum() / count) if count else np.nan

    @property
    def series(self) -> Floats:
        """For the days with records: values whose mean is the figure, and whose spread is its own.

        This is the linearisation of a ratio. A quiet day counts for less than a busy one.
        """
        sums, counts = self.sums[self.counts > 0], self.counts[self.counts > 0]
        return np.asarray(self.figure() + (sums - self.figure() * counts) / counts.mean())


@dataclass(frozen=True)
class Records:
    """An entry for each visit or call. A value is NaN where it does not count."""

    calendar: Calendar
    hour: Floats  # in the calendar
    values: Mapping[Measure, Floats]
    group: Ints  # its class or priority, or -1

    @property
    def measures(self) -> list[Measure]:
        """Those that enough records have."""
        known = [m for m, values in self.values.items() if np.isfinite(values).sum() >= FEWEST]
        return [ARRIVALS, *known]

    @cached_property
    def day_numbers(self) -> Ints:
        return day_numbers(self.calendar.weeks)

    def daily(self, measure: Measure, group: int | None = None) -> Daily:
        covered = self.calendar.covered.reshape(-1, 24)
        day = self.hour.astype(np.int64) // 24
        if measure == ARRIVALS:  # part of a day counts by the arrivals that are usual in it
            usual = self.calendar.counts.reshape(-1, 24).sum(axis=0) / covered.sum(axis=0).clip(1)
            counts = np.bincount(day, minlength=len(covered)).astype(float)
            return Daily(counts, covered @ usual / usual.sum())
        if measure == MIX:
            values, known = 1.0 * (self.group == group), self.group >= 0
        else:
            values = self.values[measure]
            known = np.isfinite(values) & (True if group is None else self.group == group)
        sums = np.bincount(day[known], values[known], len(covered)).astype(float)
        return Daily(sums, np.bincount(day[known], minlength=len(covered)).astype(float))
