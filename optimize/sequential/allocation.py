"""Sample until the least of some expected costs is known, and mostly where the doubt is.

Deng's thesis (Wisconsin 2007), sections 5.2 and 5.3. As (5.12) is printed, a tie is never settled.
The sign of its indifference is turned here, as the text and Table 17 require.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from optimize.arrays import Floats, Ints, Mask

Sampler = Callable[[int, range], Floats]
"""From a source and the numbers of some samples, to those samples."""


@dataclass(frozen=True)
class StoppingRule:
    """To be `confidence` sure that no rival is better by more than `indifference`."""

    indifference: float
    confidence: float
    first: int  # samples from each source
    most: int


class Selection(NamedTuple):
    best: int
    confidence: float  # Bonferroni's bound on the posterior probability of a correct selection
    counts: Ints  # of samples, by source


def allocate(
    sample: Sampler, weights: Floats, known: Floats, groups: Mask, goal: StoppingRule
) -> Selection:
    """Each rival costs `known + weights @ means`, for the means of some independent sources.

    Each turn doubles the samples of the group of sources that removes most doubt. The thesis counts
    that for the batch, which favours the largest; here it is for each sample.
    """
    samples = [sample(source, range(goal.first)) for source in range(weights.shape[1])]
    means, variances = np.array([(own.mean(), own.var(ddof=1)) for own in samples]).T
    while True:
        counts, costs = np.array([len(own) for own in samples]), known + weights @ means
        best = int(costs.argmin())
        gaps = np.delete(costs - costs[best], best)
        shares = np.delete(weights - weights[best], best, axis=0) ** 2 * variances
        doubt = _doubts(gaps, shares @ (1 / counts), goal).sum()
        larger = np.where(groups, np.minimum(2 * counts, goal.most), counts)
        gains = doubt - _doubts(gaps, (1 / larger) @ shares.T, goal).sum(axis=1)
        batches = (larger - counts).sum(axis=1)
        useful = ((larger > counts) & shares.any(axis=0)).any(axis=1)
        if 1 - doubt >= goal.confidence or not useful.any():
            return Selection(best, max(1 - float(doubt), 0), counts)
        wanted = larger[useful][(gains[useful] / batches[useful]).argmax()]
        for source in np.flatnonzero(wanted > counts).tolist():
            more = sample(source, range(counts[source], wanted[source]))
            samples[source] = own = np.append(samples[source], more)
            means[source], variances[source] = own.mean(), own.var(ddof=1)


def allocate_paired(sample: Sampler, rivals: int, goal: StoppingRule) -> Selection:
    """The same for common random numbers, where each rival is a source and gaps are paired.

    A rival leaves once its part of the doubt is small enough. The others' samples double.
    """
    counts, doubts, staying = np.zeros(rivals, np.int64), np.zeros(rivals), np.arange(rivals)
    samples, count = np.empty((rivals, 0)), goal.first
    while True:
        more = [sample(rival, range(samples.shape[1], count)) for rival in staying.tolist()]
        samples, counts[staying] = np.hstack([samples, more]), count
        leader = samples.mean(axis=1).argmin()
        gaps = samples - samples[leader]
        doubts[staying] = _doubts(gaps.mean(axis=1), gaps.var(axis=1, ddof=1) / count, goal)
        stays = doubts[staying] > (1 - goal.confidence) / rivals
        if 1 - doubts.sum() >= goal.confidence or count == goal.most:
            return Selection(int(staying[leader]), max(1 - float(doubts.sum()), 0), counts)
        stays[leader] = True
        samples, staying, count = samples[stays], staying[stays], min(2 * count, goal.most)


def _doubts(gaps: Floats, variances: Floats, goal: StoppingRule) -> Floats:
    """The posterior probability that a rival, this far behind, is in truth the better by enough."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(variances > 0, ndtr(-(gaps + goal.indifference) / np.sqrt(variances)), 0.0)
