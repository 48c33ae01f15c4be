"""Which of a few plans is best, from what the network predicts and what common seeds show."""

from math import inf

import numpy as np

from optimize.arrays import Floats
from optimize.judging.failures import MOST_FAILED, failed_shares
from optimize.methods.adaptive.landscape import Landscape
from optimize.methods.adaptive.noise import believable, usual_size
from optimize.problem import Problem, Purpose
from optimize.running.evaluator import Evaluator

BORROWED = 2  # runs' worth of the usual noise in each plan's own
LEVEL_DOUBT = 5  # the network's level rests on far more seeds than a contest's
PENALTY = 3.0
BINDING = 2.0  # a limit matters within so many of its units
REACHING_SHARE = 0.05  # or if more of the plans than this are beyond it


class Heats:
    """Runs plans on common seeds for a last choice between them, with new seeds every time."""

    def __init__(self, evaluator: Evaluator, batches: float = inf) -> None:
        self.evaluator, self._batches, self._next = evaluator, batches, 0

    @property
    def remaining(self) -> int:
        """The replications that are left, if a batch is."""
        return self.evaluator.remaining if self._batches else 0

    def run(self, plans: Floats, seeds: int) -> Floats:
        self._batches -= 1
        numbers, self._next = range(self._next, self._next + seeds), self._next + seeds
        return self.evaluator.evaluate(plans, numbers, Purpose.SELECTION)


@np.errstate(invalid="ignore")
def savings(problem: Problem, values: Floats, others: Floats) -> Floats:
    """By how much one plan's runs beat another's on the same seeds, in the one objective."""
    costs = problem.by_replication(np.stack([values, others]))[..., 0] * problem.signs[0]
    return np.asarray(costs[1] - costs[0])


def lead(saved: Floats, usual: float = 0.0) -> float:
    """The mean of these `savings`, in standard errors. They deviate by at least the `usual`."""
    if not np.isfinite(saved).all():  # one plan failed, and that is for `corrected` to judge
        return np.inf
    deviation = max(saved.std(ddof=1) if len(saved) > 1 else 0.0, usual, 1e-300)
    return float(saved.sum() / deviation / max(len(saved), 1) ** 0.5)


def corrected(predicted: Floats, values: Floats, noise: Floats, deviation: Floats) -> Floats:
    """Predictions (plans, outputs), moved to the results where these differ by more than noise.

    `noise` is one run's deviation between plans, and `deviation` in all. A plan with an infinite
    result, or too many failures, gets NaN.
    """
    ranked = ~np.isinf(values).any(axis=(1, 2)) & (failed_shares(values) <= MOST_FAILED)
    means = np.full(predicted.shape, np.nan)
    if not ranked.any():
        return means
    surprises = values[ranked] - predicted[ranked, None]
    surprises = np.where(np.isnan(surprises), np.nanmean(surprises, 1, keepdims=True), surprises)
    luck = np.median(surprises, axis=0)
    own, runs = surprises - luck, len(luck)
    variances = (runs * own.var(axis=1) + BORROWED * noise**2) / (runs - 1 + BORROWED) / runs
    level = believable(luck.mean(axis=0), LEVEL_DOUBT * deviation**2 / runs)
    means[ranked] = predicted[ranked] + level + believable(own.mean(axis=1), variances)
    return means


class Merit:
    """One cost plus a penalty beyond the limits, each in units of its spread over some plans."""

    def __init__(self, landscape: Landscape, plans: Floats) -> None:
        self.landscape, self.problem = landscape, landscape.problem
        means, limits = landscape.means(plans), self.problem.limits
        costs = self.problem.costs(plans, means)
        self._cost_unit = _spread(costs)[0]
        self._usual_merit = np.median(costs) / self._cost_unit
        self._low, self._high = np.reshape([(x.low, x.high) for x in limits], (-1, 2)).T
        # Among plans far beyond a limit, the spread says nothing of what is near it.
        sizes = np.minimum(np.abs(self._low), np.abs(self._high))
        spreads = _spread(means[:, self.problem.limited])
        self._limit_units = np.where(sizes > 1e-3 * spreads, np.minimum(spreads, sizes), spreads)
        self._reached = (self._beyond(means) > 0).mean(axis=0) > REACHING_SHARE

    def __call__(self, plans: Floats, means: Floats | None = None) -> Floats:
        """Less is better. The `means` are by default the predicted ones."""
        means = self.landscape.means(plans) if means is None else means
        beyond = np.maximum(self._beyond(means), 0).sum(axis=1)
        merits = self.problem.costs(plans, means)[:, 0] / self._cost_unit
        if self.problem.limits:  # no saving, however large, makes up for being far beyond one
            merits = np.arcsinh(merits - self._usual_merit) + PENALTY * beyond
        return np.where(np.isnan(merits), np.inf, merits)

    def sensitivities(self, means: Floats) -> Floats:
        """How much each output matters at these means. A limit far from binding does not."""
        weights = np.abs(self.problem.combined(means[None])[1][0]).sum(axis=0) / self._cost_unit
        binding = (self._beyond(means[None])[0] > -BINDING) | self._reached
        weights[self.problem.limited] = binding / self._limit_units
        return np.asarray(weights)

    def _beyond(self, means: Floats) -> Floats:
        limited = means[:, self.problem.limited]
        return np.asarray(np.maximum(self._low - limited, limited - self._high) / self._limit_units)


def _spread(columns: Floats) -> Floats:
    spreads = usual_size(columns - np.median(columns, axis=0))
    sizes = np.abs(columns).max(axis=0)
    return np.asarray(np.maximum(spreads, 1e-9 * np.where(sizes > 0, sizes, 1.0)))
