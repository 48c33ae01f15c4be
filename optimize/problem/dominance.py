"""Dominance and trade-offs between objectives, all of which are costs: less is better."""

from itertools import combinations
from math import comb

import moocore
import numpy as np

from optimize.arrays import Floats, Ints
from optimize.problem.definition import Problem


def non_dominated(problem: Problem, plans: Floats, means: Floats) -> Ints:
    """The rows that are within the limits and that no other such row beats, cheapest first."""
    rows = np.flatnonzero(problem.excess(means) == 0)
    if not len(rows):
        return rows
    costs = problem.costs(plans[rows], means[rows])
    best = moocore.is_nondominated(costs) if costs.shape[1] > 1 else [costs.argmin()]
    rows, costs = rows[best], costs[best]
    return rows[np.lexsort(costs[:, problem.closed_form + problem.simulated].T[::-1])]


def pareto_ranks(costs: Floats, violations: Floats) -> Ints:
    """Each row's Pareto rank, from 0. Rows beyond the limits follow, by constraint violation."""
    ranks = np.unique(violations, return_inverse=True)[1]
    if (least := ranks == 0).any():
        own = moocore.pareto_rank(costs[least]) if costs.shape[1] > 1 else costs[least, 0]
        own = np.unique(own, return_inverse=True)[1]
        ranks[~least] += own.max()
        ranks[least] = own
    return ranks


def best_plans(problem: Problem, plans: Floats, means: Floats) -> Floats:
    """The feasible non-dominated plans; if none is within the limits, the one that is closest."""
    keep = problem.space.feasible(plans) & np.isfinite(means).all(axis=1)
    plans, means = plans[keep], means[keep]
    rows = non_dominated(problem, plans, means)
    return plans[rows if len(rows) else np.argsort(problem.excess(means))[:1]]


def simplex_weights(objectives: int, count: int) -> Floats:
    """The finest even grid of weights that add up to 1 with at most `count` rows.

    It always holds the corners. The first row weighs the first objective alone.
    """
    if objectives == 1:
        return np.ones((1, 1))
    parts = 1
    while comb(parts + objectives, objectives - 1) <= count:
        parts += 1
    slots = parts + objectives - 1
    bars = np.array([(-1, *cut, slots) for cut in combinations(range(slots), objectives - 1)])
    return np.asarray((np.diff(bars) - 1)[::-1] / parts)


def spread_out(costs: Floats, count: int) -> Ints:
    """At most `count` rows, in their order: each cost's best, then always the farthest left."""
    if len(costs) <= count:
        return np.arange(len(costs))
    chosen = list(dict.fromkeys(costs.argmin(axis=0).tolist()))
    distances = np.linalg.norm(costs[:, None] - costs[chosen], axis=2).min(axis=1)
    while len(chosen) < count and distances.any():
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(costs - costs[chosen[-1]], axis=1))
    return np.sort(chosen)
