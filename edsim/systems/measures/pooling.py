"""Figures for small groups, from the members of all replications together.

The mean of each replication's figure flatters a small group: the 90th percentile of two waits is
little more than their mean, and a replication with nobody in the group has no figure at all.

The pooled figure is handed on as a pseudo-value for each replication, by Taylor linearisation.
Their mean is the pooled figure and their spread gives its standard error, so that intervals and
paired changes need to know nothing of pooling.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

from edsim.systems.measures.definitions import Percentile
from edsim.systems.measures.tally import RunSummary, Tally
from optimize.arrays import Floats
from optimize.judging.intervals import CONFIDENCE

# Both are multiples of a measure's `fewest`.
SMALL = 4  # a group is pooled if its mean size is below this
KEPT = 3 * SMALL  # a replication keeps the values of a smaller group, to pool its percentiles
UPPER = (1 + CONFIDENCE) / 2


def pooled(tally: Tally, summaries: Sequence[RunSummary]) -> Floats:
    """One plan's (replications, measures), with pseudo-values for the small groups."""
    totals = np.array([summary.totals for summary in summaries])
    values, sizes = tally.values(totals), tally.sizes(totals)
    is_small = (sizes.mean(axis=0) < SMALL * tally.fewest) & (tally.fewest > 1)
    for number in np.flatnonzero(is_small & ((sizes > 0).sum(axis=0) > 1)).tolist():
        measure, size = tally.measures[number], sizes[:, number]
        if not isinstance(measure, Percentile):
            figure, errors = _ratio(np.nan_to_num(values[:, number]) * size, size)
        elif all(number in summary.members for summary in summaries):
            members = [summary.members[number] for summary in summaries]
            figure, errors = _percentile(members, measure.percent / 100)
        else:
            continue
        values[:, number] = figure + errors * _widening(int(np.count_nonzero(size)), len(size))
    return values


def joined(tally: Tally, summaries: Sequence[RunSummary], number: int) -> float:
    """One measure, as if the summaries were of one long replication."""
    measure = tally.measures[number]
    if isinstance(measure, Percentile):
        members = np.concatenate([summary.members[number] for summary in summaries])
        return float(np.percentile(members, measure.percent)) if len(members) else np.nan
    totals = np.mean([summary.totals for summary in summaries], axis=0)
    return float(tally.values(totals[None])[0, number])


def _ratio(sums: Floats, sizes: Floats) -> tuple[float, Floats]:
    """The ratio estimator, and each replication's linearised error."""
    figure = sums.sum() / sizes.sum()
    return figure, (sums - figure * sizes) / sizes.mean()


def _percentile(members: list[Floats], share: float) -> tuple[float, Floats]:
    """By Woodruff's method: the error of the share below it, times the slope of the quantiles."""
    everyone, sizes = np.concatenate(members), np.array([len(each) for each in members])
    reach = ndtri(UPPER) * np.sqrt(share * (1 - share) / len(everyone))
    shares = np.clip([share - reach, share, share + reach], 0, 1)
    low, figure, high = np.quantile(everyone, shares)
    below = np.array([np.count_nonzero(each <= figure) for each in members], float)
    return figure, -_ratio(below, sizes)[1] * (high - low) / (shares[2] - shares[0])


def _widening(informative: int, replications: int) -> float:
    """The factor that widens an interval if only some replications had anybody in the group."""
    own, usual = (stdtrit(n - 1, UPPER) * np.sqrt(n / (n - 1)) for n in (informative, replications))
    return float(own / usual)
