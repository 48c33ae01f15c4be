"""Samples that were clearly better than what a search went on to recommend.

A model can mislead, and a local method can wander off. Such samples are validated too.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.judging.validation import Outcome, Validation
from optimize.problem import Problem
from optimize.problem.dominance import non_dominated, spread_out
from optimize.running.samples import Averages

MOST = 6


def overlooked(problem: Problem, samples: Averages, validation: Validation) -> Floats:
    """A few untried samples that beat a plan of the front by more than luck could explain.

    If the front is empty, any that were within the limits.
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
    for outcome in validation.front:
        own, deviations = _costs(problem, outcome, validation.replications)
        at_worst = costs + luck * deviations
        better |= (at_worst <= own).all(axis=1) & (at_worst < own - 1e-9 * np.abs(own)).any(axis=1)
    plans, means, costs = plans[better], means[better], costs[better]
    if not len(plans):
        return samples.plans[:0]
    if len(problem.objectives) == 1:  # not only the very best, which may share one flaw
        ranks = np.unique(np.geomspace(1, len(plans), MOST).round().astype(int)) - 1
        return np.asarray(plans[np.argsort(costs[:, 0], kind="stable")[ranks]])
    rows = non_dominated(problem, plans, means)
    ranges = np.ptp(costs[rows], axis=0)
    return np.asarray(plans[rows[spread_out(costs[rows] / np.where(ranges, ranges, 1), MOST)]])


def _costs(problem: Problem, outcome: Outcome, replications: int) -> tuple[Floats, Floats]:
    """A plan's signed objectives, and roughly how far one replication strays from each."""
    estimates = [outcome.estimates[goal.name] for goal in problem.objectives]
    means, _, highs = np.array(estimates, dtype=float).T
    return means * problem.signs, (highs - means) / 2 * np.sqrt(replications)
