"""What a failed replication counts for when plans are ranked.

A failure is NaN. An infinite result is no failure but a result, and rules its plan out.
"""

from math import inf

import numpy as np

from optimize.arrays import Floats
from optimize.problem import Problem

MOST_FAILED = 0.25


def failed_shares(values: Floats) -> Floats:
    """Each plan's share of failures, from (plans, replications, outputs)."""
    return np.asarray(np.isnan(values).any(axis=2).mean(axis=1))


def surviving_means(values: Floats) -> Floats:
    """Means over the replications that ran. They are NaN for a plan that fails too often."""
    ran = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        means = np.where(ran, values, 0.0).sum(axis=1) / ran.sum(axis=1)
    return np.where(failed_shares(values)[:, None] > MOST_FAILED, np.nan, means)


def at_their_worst(problem: Problem, values: Floats) -> Floats:
    """The values, with each occasional failure imputed as the worst of any plan on that seed.

    Simulators tend to fail on their hardest days, so the mean of a plan's other days would flatter
    it beside plans that met them all. An imputed value is never better than the plan's own mean.
    """
    failed = np.isnan(values) & (failed_shares(values) <= MOST_FAILED)[:, None, None]
    if not failed.any():
        return values
    finite, own = np.isfinite(values), surviving_means(values)[:, None]
    least = np.minimum(np.where(finite, values, inf).min(axis=0), own)
    most = np.maximum(np.where(finite, values, -inf).max(axis=0), own)
    with np.errstate(invalid="ignore"):
        worst = np.where(_badness(problem, most) >= _badness(problem, least), most, least)
    return np.where(failed & finite.any(axis=0), worst, values)


def _badness(problem: Problem, values: Floats) -> Floats:
    """For each output, a number that rises as the output gets worse."""
    scores, start = [], 0
    for goal in problem.objectives:
        own = values[..., start : start + len(goal.outputs)]
        sizes = np.abs(own) if goal.parts and goal.combine == "squares" else own
        scores.append(-sizes if goal.maximize else sizes)
        start += len(goal.outputs)
    lows, highs = problem.limit_bounds
    limited = values[..., problem.limited]
    return np.concatenate([*scores, np.maximum(lows - limited, limited - highs)], axis=-1)
