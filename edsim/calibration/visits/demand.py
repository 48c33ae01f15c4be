"""Arrival rates and the mix of classes, by hour of the week."""

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from edsim.calibration.calendar import Calendar
from edsim.calibration.rates import SIGNIFICANT, smoothed
from edsim.calibration.visits.log import Log
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats

RECENT_WEEKS = 13
MOST_DAILY_SD = 0.5


class Demand(NamedTuple):
    per_hour: Floats  # by hour of the week
    shares: Floats  # (hour of the week, class)
    daily_sd: float  # of a factor on each day's rates


def measure_demand(log: Log) -> Demand:
    visits, size = log.visits, len(log.classes)
    cells = visits.hour_of_week * size + visits.patient_class
    counts = np.bincount(cells, minlength=WEEK_HOURS * size).reshape(WEEK_HOURS, size).astype(float)
    totals = counts.sum(axis=1)
    shares = np.array([smoothed(column, totals) for column in counts.T]).T + 1e-12
    rates = smoothed(totals, log.calendar.covered.sum(axis=0).astype(float))
    excess = (daily_dispersion(log.calendar, rates) or 1) - 1
    daily_sd = min(float(np.sqrt(excess / (24 * rates.mean()))), MOST_DAILY_SD)
    return Demand(rates, shares / shares.sum(axis=1, keepdims=True), round(daily_sd, 3))


def daily_dispersion(calendar: Calendar, per_hour: Floats) -> float | None:
    """The variance of whole days' arrivals over that of a Poisson process, if clearly more."""
    expected = (calendar.covered * per_hour).reshape(-1, 24).sum(axis=1)
    whole = calendar.covered.reshape(-1, 24).all(axis=1) & (expected > 0)
    if (freedom := int(whole.sum()) - 7) < 7:
        return None
    counts = calendar.counts.reshape(-1, 24).sum(axis=1)
    misfit = float(((counts - expected)[whole] ** 2 / expected[whole]).sum())
    return misfit / freedom if chi2.sf(misfit, freedom) < SIGNIFICANT else None


def recent_scale(calendar: Calendar, per_hour: Floats) -> float | None:
    """The last quarter's arrivals over the whole log's rates, if they clearly differ."""
    if calendar.runs > 1 or len(calendar.counts) < 2 * RECENT_WEEKS:
        return None
    expected = (calendar.covered[-RECENT_WEEKS:] * per_hour).sum()
    scale = float(calendar.counts[-RECENT_WEEKS:].sum() / expected)
    return scale if abs(scale - 1) > max(0.05, 3 / np.sqrt(expected)) else None
