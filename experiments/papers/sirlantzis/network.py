"""Table 6.6's regression: a 1-8-1 network with tanh, trained by each version of Table 6.1."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from experiments.markdown import table
from optimize.arrays import Floats
from optimize.descent.position import Oracle, Position, Rule, descend
from optimize.descent.proposers import barzilai_borwein, diminishing, quickprop
from optimize.descent.rules import supervised, trusting

HIDDEN, POINTS, RUNS, EPOCHS = 8, 100, 10, 10_000
NOISE = 0.1  # the thesis says 0.01, but its errors show that to be the variance


def _sabb(first: float, power: float, preference: float = 1.0) -> Rule:
    return supervised(diminishing(first, power), barzilai_borwein(), preference)


VERSIONS: dict[str, tuple[Rule, float]] = {  # with the published mean test error
    "Backpropagation 1: 0.001": (trusting(diminishing(0.001, 0)), 0.18128),
    "Backpropagation 2: 0.1": (trusting(diminishing(0.1, 0)), 0.01094),
    "Quickprop 1: 0.001": (trusting(quickprop(0.001, 1.75)), 0.00953),
    "Quickprop 2: 0.1": (trusting(quickprop(0.1, 1.75)), 0.00994),
    "SSC-SABB 2: 0.1/k": (_sabb(0.1, 1), 0.00895),
    "SSC-SABB 3: 10/k": (_sabb(10, 1), 0.47620),
    "SSC-SABB 5: 0.1": (_sabb(0.1, 0), 0.00891),
    "SSC-SABB 6: 0.1/k, T = 5": (_sabb(0.1, 1, 5), 0.01239),
}


def curve(x: Floats) -> Floats:
    return np.asarray(0.3 + 0.4 * x + 0.5 * np.sin(2.7 * x))


@dataclass(frozen=True)
class Sample:
    """Each run has points of its own: (runs, points). Weights are (runs, ..., 3 * HIDDEN + 1)."""

    x: Floats
    y: Floats

    @classmethod
    def drawn(cls, runs: int, rng: np.random.Generator) -> "Sample":
        x = rng.standard_normal((runs, POINTS))
        return cls(x, curve(x) + rng.normal(0, NOISE, x.shape))

    def error(self, weights: Floats) -> Floats:
        return np.reshape((self._forward(weights)[1] ** 2).mean(axis=-1), weights.shape[:-1])

    def gradient(self, weights: Floats) -> Floats:
        hidden, misses = (each[:, 0] for each in self._forward(weights))
        pulls = 2 * misses[:, None] / POINTS
        back = pulls * (1 - hidden**2) * weights[:, 2 * HIDDEN : -1, None]
        terms = (back * self.x[:, None], back, pulls * hidden, pulls)
        return np.hstack([term.sum(axis=-1) for term in terms])

    def _forward(self, weights: Floats) -> tuple[Floats, Floats]:
        columns = weights.reshape(len(weights), -1, weights.shape[-1], 1)
        slopes, shifts, outer, bias = np.split(columns, HIDDEN * np.arange(1, 4), axis=2)
        hidden = np.tanh(slopes * self.x[:, None, None] + shifts)
        return hidden, (outer * hidden).sum(axis=2) + bias[:, :, 0] - self.y[:, None]


def errors_after(rule: Rule, epochs: int, runs: int = RUNS) -> tuple[Floats, Floats, Floats]:
    """Each run's mean squared error in training and in the test, and the true curve's there."""
    rng = np.random.default_rng(0)
    training, test = Sample.drawn(runs, rng), Sample.drawn(runs, rng)
    oracle = Oracle(training.error, training.gradient)
    start = Position.at(oracle, rng.uniform(-0.01, 0.01, (runs, 3 * HIDDEN + 1)))
    with np.errstate(all="ignore"):
        end = next(islice(descend(rule, oracle, start), epochs, None)).points
        return training.error(end), test.error(end), ((curve(test.x) - test.y) ** 2).mean(axis=1)


def network_table(epochs: int) -> str:
    rows = []
    for name, (rule, published) in VERSIONS.items():
        training, test, floor = errors_after(rule, epochs)
        figures = (np.median(training), np.median(test), test.min(), test.mean(), published)
        rows.append([name, *(f"{figure:.3g}" for figure in figures)])
    rows.append(["The true curve", "", f"{np.median(floor):.3g}", f"{floor.min():.3g}", "", ""])
    headers = ["Version", "Training, median", "Test, median", "Best", "Mean", "Published mean"]
    return table(headers, rows)
