"""The output transform: linear among good results, and logarithmic far from them.

An overloaded queue gives a hundred times the best value, and a model's penalty a billion times.
Least squares would fit those alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats
from optimize.problem import Problem

GOOD_SHARE = 0.2  # of the results are better than the centre
NEAR_SHARE, FAR_SHARE = 0.3, 0.9  # quantiles of the distance from the centre
WIDTHS = (3.0, 8.0)  # the scale over the near distance, with heavy tails and with ordinary ones
ORDINARY = 15.0  # the far distance over the near one, as for an exponential distribution


class AsinhTransform(NamedTuple):
    """The network learns asinh((results - centres) / scales)."""

    centres: Floats
    scales: Floats

    @classmethod
    def of(
        cls, problem: Problem, means: Floats, weights: Floats, least: Floats | float = 0.0
    ) -> "AsinhTransform":
        """The transform for these weighted `means`, centred among each output's good results.

        No scale is below the `least`.
        """
        centres, scales = [], []
        for values, sign in zip(means.T, _signs(problem), strict=True):
            finite = np.isfinite(values)
            centre = _quantile(values[finite], 0.5 - sign * (0.5 - GOOD_SHARE), weights[finite])
            distances = np.abs(values - centre)
            apart = finite & (distances > 1e-12 * abs(centre))  # counts and yes-or-no stay linear
            scale = abs(centre) or 1.0
            if apart.any():  # compressing noise biases its mean, so do it no more than is needed
                near, far = _quantile(distances[apart], [NEAR_SHARE, FAR_SHARE], weights[apart])
                scale = near * np.clip(WIDTHS[1] * ORDINARY * near / far, *WIDTHS)
            centres.append(centre)
            scales.append(scale)
        return cls(np.array(centres), np.maximum(np.array(scales), least))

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


def _signs(problem: Problem) -> list[int]:
    """For each output, 1 if less is better, -1 if more is, and 0 if the middle is best."""
    signs = []
    for objective, sign in zip(problem.objectives, problem.signs, strict=True):
        signs += [0 if objective.combine == "squares" else int(sign)] * len(objective.outputs)
    for limit in problem.limits:
        signs.append(int(limit.high < np.inf) - int(limit.low > -np.inf))
    return signs


def _quantile(values: Floats, shares: ArrayLike, weights: Floats) -> Floats:
    return np.asarray(
        np.quantile(values, np.asarray(shares), weights=weights, method="inverted_cdf")
    )
