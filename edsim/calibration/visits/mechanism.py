"""What tells a queue, which more staff would shorten, from a fixed delay with the same mean."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from edsim.calibration.visits.log import Log, Visits
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask

ALONE = "wait with nobody ahead"
RUSH = "extra wait per recent arrival"
DAILY = "SD of the daily mean wait"
RECENT_HOURS = 2.0
WEEKLY_FROM = 3  # weeks; with fewer, what is usual is taken by hour of the day
THIN_DAY = 0.25  # of a usual day's visits: probably only part of one

FALSE_ALARMS = 0.01  # the share of logs with no queue that pass
TESTED_WEEKLY_FROM = (
    8  # weeks; with fewer, days that share a weekday's usual value are not independent
)
FEWEST_DAYS = 3


class Figures(NamedTuple):
    values: Floats
    counts: Floats  # of visits behind each


def flat(figures: dict[str, Figures]) -> Floats:
    return np.concatenate([each.values for each in figures.values()])


class Mechanism:
    """The figures for one set of arrivals, whatever their waits turn out to be.

    What is usual at an hour is found in spans of as many weeks as `log` has. So a long simulation
    shares the small bias that a short log has.
    """

    def __init__(self, visits: Visits, log: Log) -> None:
        weeks = len(np.unique(log.visits.week))
        span = np.unique(visits.week, return_inverse=True)[1] // weeks
        self.hour = span * WEEK_HOURS + visits.hour_of_week % (
            WEEK_HOURS if weeks >= WEEKLY_FROM else 24
        )
        self.recent = arrivals_between(visits.hour, RECENT_HOURS, 0)
        self.day = np.unique(visits.hour // 24, return_inverse=True)[1]
        sizes = np.bincount(self.day)
        self.is_whole_day = sizes >= THIN_DAY * np.median(sizes)

    def figures(self, visits: Visits, among: Mask | bool = True) -> dict[str, Figures]:
        timed, wait = (visits.timed & among).astype(float), np.nan_to_num(visits.wait)
        arrival = 60 * visits.hour
        # With a second to spare, as hours are not exact in binary.
        is_empty = np.maximum.accumulate(arrival + wait)[:-1] <= arrival[1:] + 1 / 60
        alone, rush = np.append(False, is_empty) * timed, demeaned(self.recent, self.hour, timed)
        sizes = np.bincount(self.day, timed)
        days = (sizes > 0) & self.is_whole_day
        daily = np.bincount(self.day, wait * timed)[days] / sizes[days]
        found = {
            ALONE: (alone @ wait / max(alone.sum(), 1), alone.sum()),
            RUSH: (rush @ wait / np.maximum(rush @ rush, 1e-9), timed.sum()),
            DAILY: (daily.std(ddof=1), timed.sum()) if len(daily) > 2 else (0, 0),
        }
        return {name: Figures(*np.array(pair, float)[:, None]) for name, pair in found.items()}


def arrivals_between(hours: Floats, earliest: float, latest: float) -> Floats:
    """For each of those rising times, how many lie between so many hours before it."""
    return 1.0 * (hours.searchsorted(hours - latest) - hours.searchsorted(hours - earliest))


def demeaned(values: Floats, group: Ints, counted: Floats | None = None) -> Floats:
    """Each value less the mean of its group. `counted` is 1 or 0, and the latter get 0."""
    counted = np.ones(len(values)) if counted is None else counted
    usual = np.bincount(group, values * counted) / np.maximum(np.bincount(group, counted), 1)
    return np.asarray((values - usual[group]) * counted)


def responds_to_load(visits: Visits) -> bool:
    """Whether waits rise with recent arrivals. If not, a log cannot tell what staffing does.

    The test needs no model. It sets the square root of each wait against the unit's arrivals in
    the two hours before, both less their usual value at that hour. Waits within a day go together,
    so each day is one observation in a one-sided t test. A short log of a real queue can fail it.
    """
    recent = np.zeros(len(visits.hour))
    for unit in np.unique(visits.unit):
        own = visits.unit == unit
        recent[own] = arrivals_between(visits.hour[own], RECENT_HOURS, 0)
    known = np.isfinite(visits.wait)
    visits, recent = visits.where(known), recent[known]
    hour = visits.hour_of_week
    hour = hour if len(np.unique(visits.week)) >= TESTED_WEEKLY_FROM else hour % 24
    roots = np.sqrt(np.maximum(visits.wait, 0))  # so that a few very long waits do not decide
    wait = _demeaned_in_unit(
        _demeaned_in_unit(roots, visits.patient_class, visits.unit), hour, visits.unit
    )
    day = np.unique(visits.hour // 24, return_inverse=True)[1]
    by_day = np.bincount(day, wait.round(9) * _demeaned_in_unit(recent, hour, visits.unit))
    if len(by_day) < FEWEST_DAYS or not by_day.std():
        return False
    t_value = by_day.mean() / by_day.std(ddof=1) * np.sqrt(len(by_day))
    return bool(t_value > stdtrit(len(by_day) - 1, 1 - FALSE_ALARMS))


def _demeaned_in_unit(values: Floats, kind: Ints, unit: Ints) -> Floats:
    """Each value less the mean of its kind in its unit."""
    return demeaned(values, kind * (unit.max(initial=0) + 2) + unit + 1)
