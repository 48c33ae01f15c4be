"""How much each sample counts in training: the nearer to the front, the more.

A queue that overloads gives values a hundred times the best, and plain least squares would fit
those alone. Here a row's error counts relative to the row's distance from the front.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.problem import Problem
from optimize.problem.dominance import pareto_ranks
from optimize.running.samples import Averages, Samples

WILD = 10  # interquartile ranges from the median
SURPRISE = 4  # a result far worse than predicted must still be learnt: it counts as so much nearer


def against_outliers(problem: Problem, samples: Samples) -> Floats:
    """Equal weights, unless some results are so wild that least squares would fit nothing else."""
    rows = samples.by_block().finite()
    observed = rows.without_seed_effects()
    lower, median, upper = np.quantile(observed, [0.25, 0.5, 0.75], axis=0)
    wild = (np.abs(observed - median) > WILD * (upper - lower)) & (upper > lower)
    return near_front(problem, rows, observed, len(observed)) if wild.any() else np.ones(len(wild))


def near_front(problem: Problem, rows: Averages, predicted: Floats, latest: int) -> Floats:
    """A weight for each row: 1 at the front, and a half as far off as the latest rows typically."""
    if not problem.simulated:
        return np.ones(len(rows.plans))
    main = problem.simulated[0]
    expected = problem.costs(rows.plans, predicted)
    seen = problem.costs(rows.plans, rows.without_seed_effects(predicted))[:, main]
    front = _front_level(expected, main, problem.violation(predicted))
    gaps = np.maximum(expected[:, main] - front, (seen - front) / SURPRISE)
    noise = np.median(np.abs(seen - expected[:, main])[-latest:])
    scale = max(np.median(gaps[-latest:]), 2 * noise) or gaps.mean() or 1.0
    return np.asarray(1 / (1 + (gaps / scale) ** 2))


def _front_level(costs: Floats, main: int, excess: Floats) -> Floats:
    """For each row, the least `main` cost on the front at no more than the row's other costs."""
    best = costs[pareto_ranks(costs, excess) == 0]
    others = np.arange(costs.shape[1]) != main
    within = (best[:, others] <= costs[:, None, others]).all(axis=2)
    # A row that is cheaper than all of the front is beyond a limit, and is set beside its end.
    levels = np.where(within, best[:, main], best[:, main].max()).min(axis=1)
    return np.asarray(np.minimum(levels, costs[:, main]))
