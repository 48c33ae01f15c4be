"""How long to run: the replications that a precision needs, and the warm-up that settles.

Welch's moving average is from P. D. Welch, "The statistical analysis of simulation results"
(1983), and MSER from K. P. White, "An effective truncation heuristic for bias reduction in
simulation output" (Simulation 69, 1997).
"""

from bisect import bisect_left
from collections.abc import Callable
from math import sqrt

import numpy as np
from scipy.special import stdtrit

from optimize.arrays import Floats
from optimize.judging.intervals import CONFIDENCE

FEWEST = 5  # fewer replications say too little about their own spread
MOST = 10**9
POWER = 0.9
BEYOND_DOUBT = 0.999  # for a verdict that rests on one test alone


def half_width(deviation: float, count: int, confidence: float = CONFIDENCE) -> float:
    """Of Student's t interval, from `count` replications with this standard deviation."""
    return float(stdtrit(count - 1, (1 + confidence) / 2)) * deviation / sqrt(count)


def replications_for(deviation: float, margin: float) -> int | None:
    """The fewest whose interval is expected to reach at most `margin` to either side."""
    return _fewest(lambda count: half_width(deviation, count) <= margin)


def replications_to_detect(deviation: float, difference: float) -> int | None:
    """The fewest whose interval leaves out zero with probability `POWER`, for this true mean."""

    def is_enough(count: int) -> bool:
        margin_for_power = half_width(deviation, count, 2 * POWER - 1)
        return half_width(deviation, count) + margin_for_power < abs(difference)

    return _fewest(is_enough)


def _fewest(is_enough: Callable[[int], bool]) -> int | None:
    """The least number of replications that is enough, by bisection; None if none is."""
    counts = range(FEWEST, MOST)
    place = bisect_left(counts, True, key=is_enough)
    return counts[place] if place < len(counts) else None


def welch(means: Floats, window: int) -> Floats:
    """The moving average over `window` points to either side, and fewer near the start.

    The last `window` points have none.
    """
    middles = np.arange(len(means) - window)
    reach = np.minimum(middles, window)
    sums = np.concatenate([[0.0], means.cumsum()])
    return np.asarray((sums[middles + reach + 1] - sums[middles - reach]) / (2 * reach + 1))


def mser(means: Floats) -> int:
    """How many first points to drop, so that the mean of the rest has the least standard error.

    At most half are dropped: a few last points can agree by chance.
    """
    errors = [means[cut:].var() / (len(means) - cut) for cut in range(len(means) // 2 + 1)]
    return int(np.argmin(errors))


def from_long_run(series: Floats, period: int = 1) -> Floats:
    """Each point of (replications, time), less its usual value at that phase of the cycle.

    A replication's usual values are the means over its own later half, so that the rows stay
    independent. That half must be a whole number of periods.
    """
    count, length = series.shape
    usual = series[:, length // 2 :].reshape(count, -1, period).mean(axis=1)
    return np.asarray(series - np.tile(usual, length // period))


def is_drifting(series: Floats) -> bool:
    """Whether the last quarter of (replications, time) clearly differs from the one before."""
    *_, third, last = np.array_split(series, 4, axis=1)
    return is_clear(last.mean(axis=1) - third.mean(axis=1), BEYOND_DOUBT)


def is_clear(values: Floats, confidence: float = CONFIDENCE) -> bool:
    """Whether the interval of these replications' mean leaves out zero."""
    return bool(abs(values.mean()) > half_width(float(values.std(ddof=1)), len(values), confidence))
