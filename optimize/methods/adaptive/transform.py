"""The output transform: linear among good results, and logarithmic far from them.

An overloaded queue gives a hundred times the best value, and a model's penalty a billion times.
Least squares would fit those alone.
"""

from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.problem import Problem
from optimize.methods.adaptive.sampling import X

GOOD_SHARE = 0.2  # of the results are better than the centre
NEAR_SHARE = 0.3  # are nearer to the centre than the distance that sets the scale
WIDTH = 5.0  # the scale over that distance


class Transform(NamedTuple):
    """The network learns asinh((results - centres) / scales)."""

    centres: Floats
    scales: Floats

    @classmethod
    def of(cls, problem: Problem, means: Floats, weights: Floats) -> "Transform":
        """Centred towards the end of each output that is wanted, among the rows that count."""
        less = []
        for objective in problem.objectives:
            wanted = 0 if objective.combine == "squares" else -1 if objective.maximize else 1
            less += [wanted] * len(objective.outputs)
        less += [int(limit.high < np.inf) - int(limit.low > -np.inf) for limit in problem.limits]
        centres, scales = [], []
        for values, sign in zip(means.T, less, strict=True):
            finite = np.isfinite(values)
            centre = _quantile(values[finite], 0.5 - sign * (0.5 - GOOD_SHARE), weights[finite])
            distances = np.abs(values - centre)
            apart = finite & (distances > 1e-12 * abs(centre))  # counts and yes-or-no stay linear
            near = _quantile(distances[apart], NEAR_SHARE, weights[apart]) if apart.any() else 0
            centres.append(centre)
            width = WIDTH
            if apart.any() and not X("width"):
                width = np.clip(120 * near / _quantile(distances[apart], 0.9, weights[apart]), 3, 8)
            scales.append(width * near * (1e3 if X("asinh") else 1) or abs(centre) or 1.0)
        return cls(np.array(centres), np.array(scales))

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh((values - self.centres) / self.scales))

    def winsorized(self, means: Floats) -> Floats:
        """The results in their order, with no gap wider than 1 on the transformed scale.

        So a penalty or an infinite result counts as a little worse than the worst of the others.
        """
        columns = []
        for column in self(means).T:
            levels, places = np.unique(np.append(column, 0.0), return_inverse=True)
            closed = np.append(0.0, np.cumsum(np.minimum(np.diff(levels), 1.0)))[places]
            columns.append(closed[:-1] - closed[-1])
        return np.asarray(self.centres + self.scales * np.sinh(np.column_stack(columns)))


def _quantile(values: Floats, share: float, weights: Floats) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
