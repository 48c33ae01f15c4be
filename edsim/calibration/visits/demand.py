"""Arrival rates and the mix of classes, by hour of the week."""

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from edsim.calibration.calendar import Calendar
from edsim.calibration.visits.log import Log
from edsim.scenario.week import WEEK
from optimize.arrays import Floats

SURELY_CLOSED = 7.0  # arrivals expected in an hour of the week that had none
SIGNIFICANT = 0.001
RECENT_WEEKS = 13


class Demand(NamedTuple):
    per_hour: Floats  # by hour of the week
    shares: Floats  # (hour of the week, class)


def measure_demand(log: Log) -> Demand:
    visits, size = log.visits, len(log.classes)
    cells = visits.hour_of_week * size + visits.patient_class
    counts = np.bincount(cells, minlength=WEEK * size).reshape(WEEK, size).astype(float)
    totals = counts.sum(axis=1)
    shares = np.array([_smoothed(column, totals) for column in counts.T]).T + 1e-12
    rates = _smoothed(totals, log.calendar.covered.sum(axis=0).astype(float))
    return Demand(rates, shares / shares.sum(axis=1, keepdims=True))


def _smoothed(counts: Floats, exposure: Floats) -> Floats:
    """Rates by hour of the week, which leave a smooth day only as far as the counts insist."""
    counts, exposure = counts.reshape(7, 24), exposure.reshape(7, 24)
    hourly, hours = counts.sum(axis=0), exposure.sum(axis=0)
    level = np.full(24, counts.sum() / exposure.sum())
    around = [np.roll(values, 1) + np.roll(values, -1) for values in (hourly, hours)]
    day = _shrunk(hourly, hours, _shrunk(around[0], around[1], level))
    rates = np.outer(_shrunk(counts.sum(axis=1), exposure @ day, np.ones(7)), day)
    rates = _shrunk(counts, exposure, rates)
    return np.asarray(rates.ravel() * counts.sum() / max((rates * exposure).sum(), 1e-12))


def _shrunk(counts: Floats, exposure: Floats, prior: Floats) -> Floats:
    """Empirical Bayes: each rate is its prior times a gamma factor, whose variance is estimated."""
    expected = prior * exposure
    known = expected > 0
    misfit = ((counts - expected)[known] ** 2 / expected[known]).sum()
    if not known.any() or chi2.sf(misfit, known.sum()) > SIGNIFICANT:
        return prior
    variance = (misfit - known.sum()) / expected.sum()
    rates = prior * (1 + variance * counts) / (1 + variance * expected)
    return np.where((counts == 0) & (expected > SURELY_CLOSED), 0.0, rates)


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
