"""Bayesian ranking and selection: sample most where a wrong choice is likeliest.

After Deng's thesis (Wisconsin 2007), sections 5.2 and 5.3. As its (5.12) is printed, a tie is never
settled. The sign of its indifference is reversed here, as the text and Table 17 require.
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
    """Stop when `confidence` sure that no rival is better by more than `indifference`."""

    indifference: float
    confidence: float
    first: int  # samples from each source
    most: int


class Selection(NamedTuple):
    best: int
    confidence: float  # Bonferroni's bound on the posterior probability of a correct selection
    counts: Ints  # of samples, by source


def allocate(
    sample: Sampler, weights: Floats, known: Floats, groups: Mask, rule: StoppingRule
) -> Selection:
    """Select the rival of least cost, where each costs `known + weights @ means`.

    The means are those of independent sources, which are sampled in `groups`. Each turn doubles the
    samples of the group that most lowers the risk of a wrong selection, for each sample added. The
    thesis counts that gain for the whole batch, which favours the largest.
    """
    samples = [sample(source, range(rule.first)) for source in range(weights.shape[1])]
    means, variances = np.array([(own.mean(), own.var(ddof=1)) for own in samples]).T
    while True:
        counts, costs = np.array([len(own) for own in samples]), known + weights @ means
        best = int(costs.argmin())
        gaps = np.delete(costs - costs[best], best)
        shares = np.delete(weights - weights[best], best, axis=0) ** 2 * variances
        risk = _risks(gaps, shares @ (1 / counts), rule).sum()
        larger = np.where(groups, np.minimum(2 * counts, rule.most), counts)
        gains = risk - _risks(gaps, (1 / larger) @ shares.T, rule).sum(axis=1)
        batches = (larger - counts).sum(axis=1)
        useful = ((larger > counts) & shares.any(axis=0)).any(axis=1)
        if 1 - risk >= rule.confidence or not useful.any():
            return Selection(best, max(1 - float(risk), 0), counts)
        wanted = larger[useful][(gains[useful] / batches[useful]).argmax()]
        for source in np.flatnonzero(wanted > counts).tolist():
            more = sample(source, range(counts[source], wanted[source]))
            samples[source] = own = np.append(samples[source], more)
            means[source], variances[source] = own.mean(), own.var(ddof=1)


def allocate_paired(sample: Sampler, rivals: int, rule: StoppingRule) -> Selection:
    """Select the rival of least mean on common random numbers, by paired differences.

    Each rival is a source. It is eliminated once its share of the risk of a wrong selection is
    small enough, and the samples of the others double.
    """
    counts, risks, staying = np.zeros(rivals, np.int64), np.zeros(rivals), np.arange(rivals)
    samples, count = np.empty((rivals, 0)), rule.first
    while True:
        more = [sample(rival, range(samples.shape[1], count)) for rival in staying.tolist()]
        samples, counts[staying] = np.hstack([samples, more]), count
        leader = samples.mean(axis=1).argmin()
        gaps = samples - samples[leader]
        risks[staying] = _risks(gaps.mean(axis=1), gaps.var(axis=1, ddof=1) / count, rule)
        stays = risks[staying] > (1 - rule.confidence) / rivals
        if 1 - risks.sum() >= rule.confidence or count == rule.most:
            return Selection(int(staying[leader]), max(1 - float(risks.sum()), 0), counts)
        stays[leader] = True
        samples, staying, count = samples[stays], staying[stays], min(2 * count, rule.most)


def _risks(gaps: Floats, variances: Floats, rule: StoppingRule) -> Floats:
    """The posterior probability that a rival, this far behind, is better by the indifference."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(variances > 0, ndtr(-(gaps + rule.indifference) / np.sqrt(variances)), 0.0)
