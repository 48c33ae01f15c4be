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
    values = values[~np.isnan(values)]
    if np.isinf(values).any():
        return Interval(None, None, None)
    if len(values) < 2:
        return Interval(float(values[0]) if len(values) else None, None, None)
    mean = float(values.mean())
    error = values.std(ddof=1) / np.sqrt(len(values))
    half_width = float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * error)
    if half_width <= 1e-9 * abs(mean):  # rounding, not noise
        half_width = 0.0
    return Interval(mean, mean - half_width, mean + half_width)
