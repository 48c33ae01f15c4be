"""Sample weights for training: the nearer a sample is to the Pareto front, the more it counts.

A queue that overloads gives values a hundred times the best, and plain least squares would fit
those alone. Here a row's error counts relative to the row's distance from the front.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.problem import Problem
from optimize.problem.dominance import pareto_ranks
from optimize.running.samples import Averages, Samples

OUTLIER_RANGES = 10  # interquartile ranges from the median
RESULT_DISCOUNT = 4  # a result far worse than predicted still counts, as this many times nearer


def against_outliers(problem: Problem, samples: Samples) -> Floats:
    """Equal weights, unless outliers are so large that least squares would fit no other row."""
    rows = samples.by_block().finite()
    observed = rows.without_seed_effects()
    lower, median, upper = np.quantile(observed, [0.25, 0.5, 0.75], axis=0)
    outliers = (np.abs(observed - median) > OUTLIER_RANGES * (upper - lower)) & (upper > lower)
    if not outliers.any():
        return np.ones(len(observed))
    return near_front(problem, rows, observed, len(observed))


def near_front(problem: Problem, rows: Averages, predicted: Floats, latest: int) -> Floats:
    """A weight for each row, which falls with its `predicted` distance from the front.

    It is 1 on the front, and a half at the median distance of the `latest` so many rows.
    """
    if not problem.simulated:
        return np.ones(len(rows.plans))
    main = problem.simulated[0]
    expected = problem.costs(rows.plans, predicted)
    seen = problem.costs(rows.plans, rows.without_seed_effects(predicted))[:, main]
    front = _front_level(expected, main, problem.violation(predicted))
    gaps = np.maximum(expected[:, main] - front, (seen - front) / RESULT_DISCOUNT)
    noise = np.median(np.abs(seen - expected[:, main])[-latest:])
    scale = max(np.median(gaps[-latest:]), 2 * noise) or gaps.mean() or 1.0
    return np.asarray(1 / (1 + (gaps / scale) ** 2))


def _front_level(costs: Floats, main: int, violations: Floats) -> Floats:
    """For each row, the least `main` cost on the front at no more than the row's other costs."""
    best = costs[pareto_ranks(costs, violations) == 0]
    others = np.arange(costs.shape[1]) != main
    within = (best[:, others] <= costs[:, None, others]).all(axis=2)
    # A row that is cheaper than all of the front is beyond a limit, and is set beside its end.
    levels = np.where(within, best[:, main], best[:, main].max()).min(axis=1)
    return np.asarray(np.minimum(levels, costs[:, main]))
