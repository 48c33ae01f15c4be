"""An ensemble that is retrained as samples come in, and is most accurate near the front.

A queue that overloads gives values a hundred times the best, and plain least squares would fit
those alone. Here a row's error counts relative to the row's distance from the front.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from optimize.arrays import Floats
from optimize.guided.learning import learn
from optimize.guided.predicted_front import layers
from optimize.problem import Problem
from optimize.running.samples import Averages, Samples
from surrogate import Settings, Surrogate
from surrogate.network import feature_table

SETTINGS = Settings(hidden=(48,), l2=1e-3, max_epochs=45, patience=45)
TEST_SHARE = 0.1
MOST_PRECISION = 100  # of the prior on the weights; up to it, the number of the network's inputs
WILD = 10  # interquartile ranges from the median
PENALTIES = (1e-5, 1e-2)
SURPRISE = (
    4  # a result far worse than predicted must still be learnt: it counts as this much nearer
)


class Learner:
    """Each fit goes on from the one before. Call `first` once, then `update`."""

    model: Surrogate

    def __init__(self, problem: Problem, members: int, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self._learn = partial(
            learn, problem, features=problem.features, members=members, test_share=TEST_SHARE
        )

    def first(self, samples: Samples) -> None:
        rows = samples.by_block().finite()
        observed = rows.without_luck()
        emphasis = nearness(self.problem, rows, observed, len(observed))
        inputs = feature_table(self.problem.features, rows.plans[:1]).shape[1]
        self._precision = min(inputs, MOST_PRECISION)
        # Adam moves every weight by about its rate, so a unit with few inputs needs a higher one.
        self._settings = replace(SETTINGS, learning_rate=min(0.1 / self._precision**0.5, 0.03))
        centre = np.average(observed, axis=0, weights=emphasis)
        self._variance = np.average((observed - centre) ** 2, axis=0, weights=emphasis)
        self.model = self._learn(
            samples, emphasis=emphasis, settings=self._settings, seed=self._seed()
        )

    def update(self, samples: Samples, latest: int, trials: int = 0) -> None:
        """The `latest` rows say what is near. With `trials`, tune and start afresh instead."""
        rows = samples.by_block().finite()
        predicted = self.model.predict_members(rows.plans).mean(axis=0)
        emphasis = nearness(self.problem, rows, predicted, latest)
        residuals = rows.without_luck(predicted) - predicted
        self.model = self._learn(
            samples,
            emphasis=emphasis,
            trials=trials,
            start=None if trials else self.model,
            settings=replace(self._settings, l2=self._penalty(residuals, emphasis * rows.counts)),
            seed=self._seed(),
        )

    def _penalty(self, residuals: Floats, weights: Floats) -> float:
        """L2 as a fixed normal prior on the weights: it grows with noise, and falls with data."""
        noise = np.average(residuals**2, axis=0, weights=weights)
        share = np.mean(noise / np.where(self._variance > 0, self._variance, 1.0))
        effective_rows = weights.sum() ** 2 / (weights**2).sum()
        return float(np.clip(self._precision * share / effective_rows, *PENALTIES))

    def _seed(self) -> int:
        return int(self.rng.integers(2**31))


def against_outliers(problem: Problem, samples: Samples) -> Floats:
    """Equal weights, unless some results are so wild that least squares would fit nothing else."""
    rows = samples.by_block().finite()
    observed = rows.without_luck()
    lower, median, upper = np.quantile(observed, [0.25, 0.5, 0.75], axis=0)
    wild = (np.abs(observed - median) > WILD * (upper - lower)) & (upper > lower)
    return nearness(problem, rows, observed, len(observed)) if wild.any() else np.ones(len(wild))


def nearness(problem: Problem, rows: Averages, predicted: Floats, latest: int) -> Floats:
    """A weight for each row: 1 at the front, and a half as far off as the latest rows typically."""
    if not problem.simulated:
        return np.ones(len(rows.plans))
    main = problem.simulated[0]
    expected = problem.costs(rows.plans, predicted)
    seen = problem.costs(rows.plans, rows.without_luck(predicted))[:, main]
    front = _front_level(expected, main, problem.excess(predicted))
    gaps = np.maximum(expected[:, main] - front, (seen - front) / SURPRISE)
    noise = np.median(np.abs(seen - expected[:, main])[-latest:])
    scale = max(np.median(gaps[-latest:]), 2 * noise) or gaps.mean() or 1.0
    return np.asarray(1 / (1 + (gaps / scale) ** 2))


def _front_level(costs: Floats, main: int, excess: Floats) -> Floats:
    """For each row, the least `main` cost on the front at no more than the row's other costs."""
    best = costs[layers(costs, excess, 1) == 0]
    others = np.arange(costs.shape[1]) != main
    within = (best[:, others] <= costs[:, None, others]).all(axis=2)
    return np.asarray(
        np.minimum(np.where(within, best[:, main], np.inf).min(axis=1), costs[:, main])
    )
