"""Means with 95% confidence intervals, from independent replications.

Waits are skewed: a few bad runs carry much of their mean, and Student's t interval then misses it
far more often than one time in twenty. So that interval is lengthened on the side of the tail, by
the transformation of P. Hall, "On the removal of skewness by transformation" (JRSS B 54, 1992).
Values that are all 0 or 1 get Clopper and Pearson's binomial interval where that is longer.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from optimize.arrays import Floats, Ints

CONFIDENCE = 0.95
UPPER = (1 + CONFIDENCE) / 2


class Interval(NamedTuple):
    """An estimated `mean`, with the `low` and `high` ends of its 95% confidence interval.

    With one replication the ends are None. With none, or an infinite one, so is the mean.
    """

    mean: float | None
    low: float | None
    high: float | None


def interval(values: Floats) -> Interval:
    """One column's interval, as in `intervals`."""
    return intervals(values[:, None])[0]


@np.errstate(divide="ignore", invalid="ignore")
def intervals(table: Floats, trials: Floats | float = 0) -> list[Interval]:
    """Each column's mean and interval, from a `table` with a row for each replication.

    A NaN is a replication with nothing to measure, and is left out. For a share, `trials` is the
    number of yes-or-no outcomes that it counts in one replication. It is used only if the share is
    always 0 or always 1, so that an event that was never seen is not taken for impossible.
    """
    rows = np.ascontiguousarray(table.T, dtype=float)
    counts, means, deviations, skews = _moments(rows)
    least, most = np.fmin.reduce(rows, 1, initial=inf), np.fmax.reduce(rows, 1, initial=-inf)
    is_share = (least >= 0) & (most <= 1)
    is_binary = ((rows == 0) | (rows == 1) | np.isnan(rows)).all(axis=1)

    # A short sample that missed the long tail shows no skew. But values that keep to one side of
    # zero are expected to be as skewed as a gamma distribution of their spread, or a beta.
    gamma = np.where((least >= 0) | (most <= 0), 2 * deviations / means, 0.0)
    beta = 2 * deviations * (1 - 2 * means) / (means * (1 - means) + deviations**2)
    guesses = [np.zeros_like(skews), skews, np.where(is_share, beta, gamma)]
    skews = np.where(is_binary | (deviations == 0), 0.0, guesses)
    t, errors = stdtrit(counts - 1, UPPER), deviations / np.sqrt(counts)
    lows = means - errors * _quantile(t, skews, counts).max(axis=0)
    highs = means - errors * _quantile(-t, skews, counts).min(axis=0)

    # The binomial interval, for columns of zeros and ones.
    sizes = counts * np.where(deviations == 0, trials, 1) * is_binary
    yes, no = means * sizes, (1 - means) * sizes
    lows = np.where(yes > 0, np.minimum(lows, betaincinv(yes, no + 1, 1 - UPPER)), lows)
    highs = np.where(no > 0, np.maximum(highs, betaincinv(yes + 1, no, UPPER)), highs)
    # Values that keep to one side of 0, or of 1, get an interval that does too.
    floors = np.where(least >= 0, 0, -inf)
    ceilings = np.select([(most <= 0) & (least < 0), is_share], [0, 1], inf)
    return _listed(means, np.maximum(lows, floors), np.minimum(highs, ceilings))


@np.errstate(divide="ignore", invalid="ignore")
def t_interval(values: Floats) -> Interval:
    """Student's t interval alone, as papers give it, and as suits means of many runs."""
    counts, means, deviations, _ = _moments(np.asarray(values, dtype=float)[None])
    halves = stdtrit(counts - 1, UPPER) * deviations / np.sqrt(counts)
    return _listed(means, means - halves, means + halves)[0]


def _moments(rows: Floats) -> tuple[Ints, Floats, Floats, Floats]:
    """Each row's count, mean, standard deviation and skewness, without its NaNs."""
    known = ~np.isnan(rows)
    counts = known.sum(axis=1)
    means = np.where(known, rows, 0).sum(axis=1) / counts
    gaps = np.where(known, rows - means[:, None], 0)
    deviations = np.sqrt((gaps * gaps).sum(axis=1) / (counts - 1))
    gaps /= deviations[:, None]
    skews = (gaps * gaps * gaps).sum(axis=1) * counts / ((counts - 1) * (counts - 2))
    deviations[deviations <= 1e-9 * np.abs(means)] = 0  # rounding, not noise
    return counts, means, deviations, np.where(counts > 2, skews, 0.0)


def _quantile(t: Floats, skews: Floats, counts: Ints) -> Floats:
    """What Student's quantile `t` becomes for the mean of skewed values, by Hall's transformation.

    It is (cbrt(1 + 6a(t - a)) - 1) / 2a, written so that it holds at a = 0.
    """
    a = skews / (6 * np.sqrt(counts))
    root = np.cbrt(1 + 6 * a * (t - a))
    return np.asarray(3 * (t - a) / (root**2 + root + 1))


def _listed(means: Floats, lows: Floats, highs: Floats) -> list[Interval]:
    ends = np.ma.masked_invalid(np.column_stack([means, lows, highs]))
    return [Interval(*row) for row in ends.tolist()]
