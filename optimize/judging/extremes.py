"""Rare, extreme results that the search met, and that validation was too short to meet.

An interval knows nothing of what its runs missed. One penalty in thirty runs can outweigh a gain.
"""

from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.judging.validation import Validation
from optimize.problem import Problem
from optimize.running.samples import Samples

DEVIATIONS = 3  # of one run from its plan's mean, within which it is ordinary
NEARLY_EQUAL = 0.05  # of a result's size: the ordinary range where there is no noise
EXPECTED = 5  # runs that should hold so many extremes hold none less than once in a hundred


class Extreme(NamedTuple):
    output: str
    share: float  # of the search's runs of plans like the recommended ones
    value: float  # the farthest
    replications: int  # enough to show whether a plan has them


def unseen_extremes(problem: Problem, samples: Samples, validation: Validation) -> list[Extreme]:
    """For each output whose extremes would move a recommended plan's mean out of its interval.

    A sample is like the recommended plans if at least half of its runs are in their ordinary range.
    So a plan that is always bad says nothing against them.
    """
    if not validation.front or not len(samples.values):
        return []
    estimates = [[each.estimates[name] for name in problem.outputs] for each in validation.front]
    means, lows, highs = np.moveaxis(np.array(estimates, dtype=float), 2, 0)
    margins = np.minimum(highs - means, means - lows)  # the side that no long tail has stretched
    reach = DEVIATIONS * margins / 2 * sqrt(validation.replications)
    reach = np.where(reach > 0, reach, NEARLY_EQUAL * np.abs(means))
    low, high = (means - reach).min(axis=0), (means + reach).max(axis=0)
    beyond: Floats = np.maximum(low - samples.values, samples.values - high)  # NaN if it failed
    ordinary = np.bincount(samples.plan_of, (beyond <= 0).all(axis=1))
    alike = (2 * ordinary >= np.bincount(samples.plan_of))[samples.plan_of]
    seeds, found = samples.replications[alike], []
    for n, name in enumerate(problem.outputs):
        values, gaps = samples.values[alike, n], beyond[alike, n]
        far = gaps > high[n] - low[n]
        if gaps[far].sum() > len(gaps) * margins[:, n].max():
            share, farthest = float(far.mean()), float(values[np.nanargmax(gaps)])
            # One bad seed may have met many plans.
            rarity = min(share, len(set(seeds[far])) / len(set(seeds)))
            found.append(Extreme(name, share, farthest, ceil(EXPECTED / rarity)))
    return [each for each in found if each.replications > validation.replications]
