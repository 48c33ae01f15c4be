"""Means with 95% confidence intervals, from independent replications."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from optimize.arrays import Floats

CONFIDENCE = 0.95


class Interval(NamedTuple):
    """The ends are None with one replication; the mean too with none, or an infinite one."""

    mean: float | None
    low: float | None
    high: float | None


def interval(values: Floats) -> Interval:
    """Student's t interval. A NaN is a replication with nothing to measure, and is left out."""
    return intervals(values[:, None])[0]


@np.errstate(divide="ignore", invalid="ignore")
def intervals(table: Floats) -> list[Interval]:
    """The `interval` of each column."""
    rows = np.ascontiguousarray(table.T, dtype=float)
    known = ~np.isnan(rows)
    counts = known.sum(axis=1)
    means = np.where(known, rows, 0).sum(axis=1) / counts
    squares = np.where(known, rows - means[:, None], 0) ** 2
    errors = np.sqrt(squares.sum(axis=1) / (counts - 1)) / np.sqrt(counts)
    halves = stdtrit(counts - 1, (1 + CONFIDENCE) / 2) * errors
    halves[halves <= 1e-9 * np.abs(means)] = 0  # rounding, not noise
    ends = np.column_stack([means, means - halves, means + halves])
    return [Interval(*row) for row in np.ma.masked_invalid(ends).tolist()]
