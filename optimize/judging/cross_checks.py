"""Two checks of a validation against the samples that the search met on its way.

A confidence interval knows nothing of what its runs missed, and one penalty in thirty runs can
outweigh a gain. `unseen_extremes` finds such results among the samples.

A model can mislead, and a local method can wander off. `overlooked` finds samples that were clearly
better than what the search recommended, so that they are validated too.
"""

from collections.abc import Sequence
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.judging.validation import Outcome, Validation
from optimize.problem import Problem
from optimize.problem.dominance import non_dominated, spread_out
from optimize.running.samples import Averages, Samples

DEVIATIONS = 3  # standard deviations from its plan's mean, within which a run is ordinary
NEARLY_EQUAL = 0.05  # of a result's size: the ordinary range where there is no noise
EXPECTED = 5  # extremes in a longer validation, which then meets none under 1% of the time

MOST_OVERLOOKED = 6


class RareExtreme(NamedTuple):
    """An extreme result of one output, which validation was too short to meet."""

    output: str
    share: float  # of the search's runs of plans like the recommended ones
    value: float  # the farthest
    replications: int  # enough to show whether a plan has them


def unseen_extremes(
    problem: Problem, samples: Samples, validation: Validation
) -> list[RareExtreme]:
    """The outputs whose extremes would move a recommended plan's mean out of its interval.

    Only samples like the recommended plans count, meaning that at least half of their runs lie in
    the ordinary range of those plans. A plan that is always bad says nothing against them.
    """
    if not validation.front or not len(samples.values):
        return []
    estimates = [[each.estimates[name] for name in problem.outputs] for each in validation.front]
    means, lows, highs = np.moveaxis(np.array(estimates, dtype=float), 2, 0)
    margins = np.minimum(highs - means, means - lows)  # the side that no long tail has stretched
    # The ordinary range of one run. A margin is about two standard errors.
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
        # Spread over all these runs, do the extremes outweigh the interval's margin?
        if gaps[far].sum() > len(gaps) * margins[:, n].max():
            share, farthest = float(far.mean()), float(values[np.nanargmax(gaps)])
            # One bad seed may have met many plans.
            rarity = min(share, len(set(seeds[far])) / len(set(seeds)))
            found.append(RareExtreme(name, share, farthest, ceil(EXPECTED / rarity)))
    return [each for each in found if each.replications > validation.replications]


def overlooked(
    problem: Problem, samples: Averages, validation: Validation, *, answered: bool
) -> Floats:
    """A few samples that were not validated, and beat a plan of the front by more than noise.

    `answered` says that the search recommended a plan that may be within the limits. A sample must
    then also be within them by more than noise. If the front is empty, any sample that was within
    the limits will do.
    """
    if not len(samples.plans):
        return samples.plans
    plans, means, counts, _ = samples
    tried = {each.plan.tobytes() for each in validation.front + validation.others}
    usable = problem.space.feasible(plans) & (problem.violation(means) == 0)
    usable &= np.array([plan.tobytes() not in tried for plan in plans])
    plans, means, counts = plans[usable], means[usable], counts[usable]
    costs, better = problem.costs(plans, means), np.full(len(plans), not validation.front)
    # The least of n normal draws lies about sqrt(2 log n) standard deviations below their mean.
    selection_bias = np.sqrt(2 * np.log(len(samples.plans) + 1) / counts)[:, None]
    names = [goal.name for goal in problem.objectives]
    for outcome in validation.front:
        own = problem.signs * np.array([outcome.estimates[name].mean for name in names], float)
        at_worst = costs + selection_bias * _deviations(outcome, names, validation.replications)
        beats = (at_worst <= own).all(axis=1) & (at_worst < own - 1e-9 * np.abs(own)).any(axis=1)
        if answered:
            reach = selection_bias * _deviations(outcome, problem.outputs, validation.replications)
            beats &= problem.violation(means - reach) + problem.violation(means + reach) == 0
        better |= beats
    plans, means, costs = plans[better], means[better], costs[better]
    if not len(plans):
        return samples.plans[:0]
    if len(problem.objectives) == 1:  # not only the very best, which may share one flaw
        ranks = np.unique(np.geomspace(1, len(plans), MOST_OVERLOOKED).round().astype(int)) - 1
        return np.asarray(plans[np.argsort(costs[:, 0], kind="stable")[ranks]])
    rows = non_dominated(problem, plans, means)
    ranges = np.ptp(costs[rows], axis=0)
    scaled = costs[rows] / np.where(ranges > 0, ranges, 1)
    return np.asarray(plans[rows[spread_out(scaled, MOST_OVERLOOKED)]])


def _deviations(outcome: Outcome, names: Sequence[str], replications: int) -> Floats:
    """Roughly the standard deviation of one replication of this plan, for each of these names."""
    _, lows, highs = np.array([outcome.estimates[name] for name in names], dtype=float).T
    return np.asarray((highs - lows) / 4 * np.sqrt(replications))
