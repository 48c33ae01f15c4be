"""Rates by hour of the week, with as much of a pattern as the counts support."""

import numpy as np
from scipy.stats import chi2

from optimize.arrays import Floats

SURELY_CLOSED = 7.0  # arrivals expected in an hour of the week that had none
SIGNIFICANT = 0.001


def smoothed(counts: Floats, exposure: Floats) -> Floats:
    """Rates by hour of the week, which leave a smooth day only as far as the counts insist."""
    counts, exposure = counts.reshape(7, 24), exposure.reshape(7, 24)
    hourly, hours = counts.sum(axis=0), exposure.sum(axis=0)
    level = np.full(24, counts.sum() / exposure.sum())
    around = [np.roll(values, 1) + np.roll(values, -1) for values in (hourly, hours)]
    prior = _shrunk(around[0], around[1], level)
    day = _shrunk(hourly, hours, np.where((prior == 0) & (hourly > 0), level, prior))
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
