"""Wild results made fit to learn from, with the ordinary ones left as they are.

An overloaded queue gives a hundred times the best value, and a model's penalty a billion times.
Least squares would fit those alone.
"""

from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.problem import Problem

GOOD_SHARE = 0.2  # of the results are better than the centre
NEAR_SHARE, FAR_SHARE = 0.3, 0.9  # quantiles of the distance from the centre
WIDTHS = (3.0, 8.0)  # the scale over the near distance, with wild tails and with ordinary ones
ORDINARY = 15.0  # the far distance over the near one, as for an exponential distribution
WIDEST_GAP = 1.0


class Tamed(NamedTuple):
    """The network learns asinh((values - centres) / scales): linear nearby, logarithmic beyond."""

    values: Floats
    centres: Floats
    scales: Floats


def tame(problem: Problem, means: Floats, emphasis: Floats, tails: Floats | float = 0.0) -> Tamed:
    """The order of the results is kept. One that stands far apart, or is infinite, is moved in.

    Results within `tails` of the centre are a good plan's bad luck, and so are part of its mean.
    """
    each = zip(means.T, _good_shares(problem), np.broadcast_to(tails, means.shape[1]), strict=True)
    columns = [_tame(column, emphasis, share, tail) for column, share, tail in each]
    values, centres, scales = map(np.array, zip(*columns, strict=True))
    return Tamed(np.ascontiguousarray(values.T), centres, scales)


def _good_shares(problem: Problem) -> list[float]:
    """For each output, the quantile that is its centre: towards the end that is wanted."""
    less = []
    for objective in problem.objectives:
        wanted = 0 if objective.combine == "squares" else -1 if objective.maximize else 1
        less += [wanted] * len(objective.outputs)
    less += [int(limit.high < np.inf) - int(limit.low > -np.inf) for limit in problem.limits]
    return [0.5 - sign * (0.5 - GOOD_SHARE) for sign in less]


def _tame(
    values: Floats, emphasis: Floats, share: float, tail: float
) -> tuple[Floats, float, float]:
    finite = np.isfinite(values)
    centre = _quantile(values[finite], share, emphasis[finite])
    distances = np.abs(values - centre)
    apart = finite & (distances > 1e-12 * abs(centre))  # so that counts and yes-or-no stay linear
    scale = abs(centre) or 1.0
    if apart.any():  # compressing noise biases its mean, so do it no more than is needed
        near, far = (
            _quantile(distances[apart], q, emphasis[apart]) for q in (NEAR_SHARE, FAR_SHARE)
        )
        scale = near * float(np.clip(WIDTHS[1] * ORDINARY * near / far, *WIDTHS))
    scale = max(scale, tail)
    stretched = np.arcsinh((values - centre) / scale)
    levels, places = np.unique(np.append(stretched, 0.0), return_inverse=True)
    closed = np.append(0.0, np.cumsum(np.minimum(np.diff(levels), WIDEST_GAP)))[places]
    return centre + scale * np.sinh(closed[:-1] - closed[-1]), centre, scale


def _quantile(values: Floats, share: float, weights: Floats) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
