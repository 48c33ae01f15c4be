"""What keeps a descent from stalling on the bounds of the unit cube."""

import numpy as np

from optimize.arrays import Floats, Mask
from optimize.judging.intervals import t_interval
from optimize.running.scalar import Scalar

SHORTER = 0.25 ** np.arange(1, 5)  # of the difference step
FEWEST_SEEDS = 10


def blocked(points: Floats, gradients: Floats) -> Mask:
    """Where a variable is on a bound, and descent would take it out of the cube."""
    return (points <= 0) & (gradients > 0) | (points >= 1) & (gradients < 0)


def step_from_corner(scalar: Scalar, corner: Floats, step: float, replications: int) -> float:
    """The difference step to go on with, at a corner where every variable is blocked.

    The corner may be best, or the step may span an optimum beside it. Shorter differences would
    only give noise in the first case, so the step shrinks only to a length that clearly gains.
    """
    lengths = step * SHORTER
    inside = corner + np.outer(lengths, np.where(corner > 0, -1, 1))
    costs = scalar.common(np.vstack([corner, inside]), max(replications, FEWEST_SEEDS))
    for length, theirs in zip(lengths, costs[1:], strict=True):
        if np.isfinite([costs[0], theirs]).all() and (t_interval(costs[0] - theirs).low or 0) > 0:
            return float(length)
    return step
