"""Which of a few plans is best, from what the network predicts and what common seeds show."""

import numpy as np

from optimize.arrays import Floats
from optimize.guided.landscape import Landscape
from optimize.guided.noise import believable, usual_size
from optimize.judging.failures import MOST_FAILED, failed_shares

BORROWED = 2  # runs' worth of the usual noise in each plan's own
LEVEL_DOUBT = 5  # the network's level rests on far more seeds than a contest's
PENALTY = 3.0
BINDING = 2.0  # a limit matters within so many of its units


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
        self._cost_unit = _spread(self.problem.costs(plans, means))[0]
        self._limit_units = _spread(means[:, self.problem.limited])
        self._low, self._high = np.reshape([(x.low, x.high) for x in limits], (-1, 2)).T

    def __call__(self, plans: Floats, means: Floats | None = None) -> Floats:
        """Less is better. The `means` are by default the predicted ones."""
        means = self.landscape.means(plans) if means is None else means
        beyond = np.maximum(self._beyond(means), 0).sum(axis=1)
        merits = self.problem.costs(plans, means)[:, 0] / self._cost_unit + PENALTY * beyond
        return np.where(np.isnan(merits), np.inf, merits)

    def sensitivities(self, means: Floats) -> Floats:
        """How much each output matters at these means. A limit far from binding does not."""
        weights = np.abs(self.problem.combined(means[None])[1][0]).sum(axis=0) / self._cost_unit
        binding = self._beyond(means[None])[0] > -BINDING
        weights[self.problem.limited] = binding / self._limit_units
        return np.asarray(weights)

    def _beyond(self, means: Floats) -> Floats:
        limited = means[:, self.problem.limited]
        return np.asarray(np.maximum(self._low - limited, limited - self._high) / self._limit_units)


def _spread(columns: Floats) -> Floats:
    spreads = usual_size(columns - np.median(columns, axis=0))
    sizes = np.abs(columns).max(axis=0)
    return np.asarray(np.maximum(spreads, 1e-9 * np.where(sizes > 0, sizes, 1.0)))
