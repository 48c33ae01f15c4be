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
from edsim.systems.measures.tally import Reading, Tally
from optimize.arrays import Floats
from optimize.judging.intervals import CONFIDENCE

SMALL = 4  # times a measure's `fewest`: the mean size below which its group is pooled
KEPT = 3 * SMALL  # and the size below which a replication keeps a percentile's values for that
UPPER = (1 + CONFIDENCE) / 2


def pooled(tally: Tally, readings: Sequence[Reading]) -> Floats:
    """One plan's (replications, measures), with pseudo-values for the small groups."""
    totals = np.array([reading.totals for reading in readings])
    values, sizes = tally.values(totals), tally.sizes(totals)
    is_small = (sizes.mean(axis=0) < SMALL * tally.fewest) & (tally.fewest > 1)
    for number in np.flatnonzero(is_small & ((sizes > 0).sum(axis=0) > 1)).tolist():
        measure, size = tally.measures[number], sizes[:, number]
        if not isinstance(measure, Percentile):
            figure, errors = _ratio(np.nan_to_num(values[:, number]) * size, size)
        elif all(number in reading.members for reading in readings):
            members = [reading.members[number] for reading in readings]
            figure, errors = _percentile(members, measure.percent / 100)
        else:
            continue
        values[:, number] = figure + errors * _widening(int(np.count_nonzero(size)), len(size))
    return values


def joined(tally: Tally, readings: Sequence[Reading], number: int) -> float:
    """One measure, as if the readings were of one long replication."""
    measure = tally.measures[number]
    if isinstance(measure, Percentile):
        members = np.concatenate([reading.members[number] for reading in readings])
        return float(np.percentile(members, measure.percent)) if len(members) else np.nan
    totals = np.mean([reading.totals for reading in readings], axis=0)
    return float(tally.values(totals[None])[0, number])


def _ratio(sums: Floats, sizes: Floats) -> tuple[float, Floats]:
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
    """Only the replications that had somebody in the group count as degrees of freedom."""
    own, usual = (stdtrit(n - 1, UPPER) * np.sqrt(n / (n - 1)) for n in (informative, replications))
    return float(own / usual)
