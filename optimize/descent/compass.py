"""Pattern search along the axes of the unit cube. It compares values, and needs no gradient."""

import numpy as np

from optimize.arrays import Floats
from optimize.gradients.estimators import Function


def compass(function: Function, point: Floats, radius: float, smallest: float) -> Floats:
    """Poll both ways along every axis in one batch, and halve the radius if no poll gains.

    Where several axes gain, the step along all of them at once is tried as well.
    """
    size, value = len(point), function(point[None])[0]
    axes = np.stack([np.eye(size), -np.eye(size)])
    while radius >= smallest:
        polls = np.clip(point + radius * axes, 0, 1)
        values = function(polls[None])[0]
        sides, gains = values.argmin(axis=0), values.min(axis=0) < value
        if not gains.any():
            radius /= 2
            continue
        together = np.where(gains, polls[sides, range(size), range(size)], point)
        point, value = polls.reshape(-1, size)[values.argmin()], values.min()
        if gains.sum() > 1 and (joint := function(together[None])[0]) < value:
            point, value = together, joint
    return point
