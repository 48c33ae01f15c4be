"""Samples that were clearly better than what a search went on to recommend.

A model can mislead, and a local method can wander off. Such samples are validated too.
"""

from collections.abc import Sequence

import numpy as np

from optimize.arrays import Floats
from optimize.judging.validation import Outcome, Validation
from optimize.problem import Problem
from optimize.problem.dominance import non_dominated, spread_out
from optimize.running.samples import Averages

MOST = 6


def overlooked(
    problem: Problem, samples: Averages, validation: Validation, *, answered: bool
) -> Floats:
    """A few untried samples that beat a plan of the front by more than luck could explain.

    If the search has `answered` with a plan that may be within the limits, a sample must also be
    within them by that much. If the front is empty, any that were within the limits will do.
    """
    if not len(samples.plans):
        return samples.plans
    plans, means, counts, _ = samples
    tried = {each.plan.tobytes() for each in validation.front + validation.others}
    usable = problem.space.feasible(plans) & (problem.excess(means) == 0)
    usable &= np.array([plan.tobytes() not in tried for plan in plans])
    plans, means, counts = plans[usable], means[usable], counts[usable]
    costs, better = problem.costs(plans, means), np.full(len(plans), not validation.front)
    # The luckiest of n normal draws lies about this many deviations out.
    luck = np.sqrt(2 * np.log(len(samples.plans) + 1) / counts)[:, None]
    names = [goal.name for goal in problem.objectives]
    for outcome in validation.front:
        own = problem.signs * np.array([outcome.estimates[name].mean for name in names], float)
        at_worst = costs + luck * _deviations(outcome, names, validation.replications)
        beats = (at_worst <= own).all(axis=1) & (at_worst < own - 1e-9 * np.abs(own)).any(axis=1)
        if answered:
            reach = luck * _deviations(outcome, problem.outputs, validation.replications)
            beats &= problem.excess(means - reach) + problem.excess(means + reach) == 0
        better |= beats
    plans, means, costs = plans[better], means[better], costs[better]
    if not len(plans):
        return samples.plans[:0]
    if len(problem.objectives) == 1:  # not only the very best, which may share one flaw
        ranks = np.unique(np.geomspace(1, len(plans), MOST).round().astype(int)) - 1
        return np.asarray(plans[np.argsort(costs[:, 0], kind="stable")[ranks]])
    rows = non_dominated(problem, plans, means)
    ranges = np.ptp(costs[rows], axis=0)
    return np.asarray(plans[rows[spread_out(costs[rows] / np.where(ranges, ranges, 1), MOST)]])


def _deviations(outcome: Outcome, names: Sequence[str], replications: int) -> Floats:
    """Roughly how far one replication of this plan strays from each of these means."""
    _, lows, highs = np.array([outcome.estimates[name] for name in names], dtype=float).T
    return np.asarray((highs - lows) / 4 * np.sqrt(replications))
