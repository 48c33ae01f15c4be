"""Spread points evenly over a set that linear constraints cut from a box, by hit-and-run.

A point moves to a random place on a chord through it, again and again, and so forgets where it
began (R. L. Smith, Operations Research 32, 1984). Chords along the axes cannot move under an
equality, so ours also trade one variable against others, as the simplex method's edges do.
"""

import numpy as np
from scipy.linalg import qr, solve_triangular

from optimize.arrays import Floats
from optimize.problem.space import Space

SWEEPS = 24
NEGLIGIBLE = 1e-9


def mix(space: Space, points: Floats, margin: Floats, rng: np.random.Generator) -> Floats:
    """From points of the relaxed feasible set to points that are about uniform on it.

    Each variable's range is `margin` wider at both ends. One that is in no constraint stays.
    """
    matrix = space.matrix
    # Each constraint's sum counts as one more variable, so that only bounds are left to heed.
    ties = np.hstack([matrix, -np.eye(len(matrix))])
    state = np.vstack([points.T, matrix @ points.T])
    low = np.concatenate([space.low - margin, space.relaxed_floors])
    high = np.concatenate([space.high + margin, space.ceilings])
    widths = np.concatenate([space.width, np.abs(matrix) @ space.width])
    free = np.flatnonzero(ties.any(axis=0) & (low < high) & (widths > 0))
    for sweep in range(SWEEPS if len(free) and len(points) else 0):
        # On every other sweep the sums give way, which leaves moves along the axes.
        preference = np.where((free >= len(space)) & (sweep % 2 == 1), 1e3, 1.0)
        scales = widths[free] * preference * rng.lognormal(size=len(free))
        for direction in rng.permutation(_edges(ties[:, free] * scales)):
            moving = np.flatnonzero(np.abs(direction) > NEGLIGIBLE)
            rows, step = free[moving], (direction * scales)[moving, None]
            down = np.minimum(low[rows, None] - state[rows], 0) / step
            up = np.maximum(high[rows, None] - state[rows], 0) / step
            first, last = np.minimum(down, up).max(axis=0), np.maximum(down, up).min(axis=0)
            state[rows] += step * (first + (last - first) * rng.random(len(points)))
    return np.ascontiguousarray(state[: len(space)].T)


def _edges(ties: Floats) -> Floats:
    """A basis of the moves with `ties @ move == 0`, a row for each.

    Each moves one variable, and those with the largest columns make up for it.
    """
    sizes = np.abs(ties).max(axis=1, keepdims=True)
    upper, order = qr(ties / np.where(sizes > 0, sizes, 1), mode="r", pivoting=True)
    rank = int((np.abs(upper.diagonal()) > NEGLIGIBLE).sum())
    making_up = -solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
    return np.hstack([making_up.T, np.eye(ties.shape[1] - rank)])[:, np.argsort(order)]
