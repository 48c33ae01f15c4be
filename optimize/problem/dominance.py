"""Pareto dominance and trade-offs between objectives, all as costs: less is better."""

from collections.abc import Sequence
from itertools import combinations
from math import comb

import moocore
import numpy as np

from optimize.arrays import Floats, Ints
from optimize.problem.definition import Problem


def non_dominated(problem: Problem, plans: Floats, means: Floats) -> Ints:
    """The rows of the Pareto front among the plans within the limits, cheapest first."""
    rows = np.flatnonzero(problem.violation(means) == 0)
    if not len(rows):
        return rows
    costs = problem.costs(plans[rows], means[rows])
    best = moocore.is_nondominated(costs) if costs.shape[1] > 1 else [costs.argmin()]
    rows, costs = rows[best], costs[best]
    return rows[np.lexsort(costs[:, problem.closed_form + problem.simulated].T[::-1])]


def pareto_ranks(costs: Floats, violations: Floats) -> Ints:
    """Each row's Pareto rank, from 0. Rows beyond the limits follow, by constraint violation."""
    ranks = np.unique(violations, return_inverse=True)[1]
    least = ranks == 0  # the rows with the least violation, which is usually none
    if least.any():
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
    return plans[rows if len(rows) else np.argsort(problem.violation(means))[:1]]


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


def no_worse_than(costs: Floats, today: Floats, count: int) -> list[int]:
    """For each cost, the `count` rows that do best on it with no other cost above `today`'s."""
    is_worse = (costs > today) & ~np.isclose(costs, today)
    rows: list[int] = []
    for column in range(costs.shape[1]):
        allowed = np.flatnonzero(~np.delete(is_worse, column, axis=1).any(axis=1))
        rows += allowed[np.argsort(costs[allowed, column], kind="stable")[:count]].tolist()
    return rows


def spread_out(costs: Floats, count: int, kept: Sequence[int] = ()) -> Ints:
    """At most `count` rows that span the `costs`, by farthest-point sampling, in their order.

    It starts from each cost's best row and those that must be `kept`. It then keeps adding the row
    that is farthest from all chosen so far.
    """
    if len(costs) <= count:
        return np.arange(len(costs))
    chosen = list(dict.fromkeys([*costs.argmin(axis=0).tolist(), *kept]))
    distances = np.linalg.norm(costs[:, None] - costs[chosen], axis=2).min(axis=1)
    while len(chosen) < count and distances.any():
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(costs - costs[chosen[-1]], axis=1))
    return np.sort(chosen)
