"""From a global search's samples to where local searches should start, and how widely.

The phase transition of Deng's thesis (Wisconsin 2007), section 2.3.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.trust_region.interpolation import monomials

WINDOWS = np.geomspace(0.02, 1.0, 12)
JUDGES = 40
RIDGE = 1e-8


def best_window(points: Floats, costs: Floats) -> float:
    """The radius within which a quadratic best predicts a point that is left out (2.9).

    The points come best first, and only the leaders are predicted: the search goes on near them.
    """
    judges = range(min(JUDGES, len(points)))
    errors = [sum(_miss(points, costs, row, window) ** 2 for row in judges) for window in WINDOWS]
    return float(WINDOWS[::-1][np.argmin(errors[::-1])])


def separated(points: Floats, distance: float, most: int) -> Floats:
    """Procedure 6: in their order, the points farther than `distance` from all that were taken."""
    taken = points[:0]
    while len(points) and len(taken) < most:
        taken = np.vstack([taken, points[0]])
        points = points[np.linalg.norm(points - points[0], axis=1) > distance]
    return taken


def _miss(points: Floats, costs: Floats, row: int, window: float) -> float:
    steps = (points - points[row]) / window
    near = np.linalg.norm(steps, axis=1) < 1
    near[row] = False
    terms = monomials(steps[near])
    if len(terms) <= points.shape[1]:
        return float(costs.mean() - costs[row])
    # DIRECT's centres share coordinates, so they rarely determine every coefficient.
    level, gram = costs[near].mean(), terms.T @ terms + RIDGE * np.eye(terms.shape[1])
    return float(level + np.linalg.solve(gram, terms.T @ (costs[near] - level))[0] - costs[row])
