"""The simulator on fixed seeds, as a deterministic function on the unit cube."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from optimize.arrays import Floats
from optimize.errors import OverBudgetError
from optimize.running.scalar import Scalar


class SamplePath:
    """A `Function` that remembers its best point."""

    def __init__(self, scalar: Scalar, replications: int) -> None:
        self.scalar, self.replications = scalar, replications
        self.best: Floats | None = None
        self.least = np.inf

    def __call__(self, points: Floats) -> Floats:
        batch = points.reshape(-1, self.scalar.size)
        costs = self.scalar.means(batch, self.replications)
        if costs.min() < self.least:
            self.best, self.least = batch[costs.argmin()].copy(), costs.min()
        return costs.reshape(points.shape[:-1])


def refine(
    path: SamplePath,
    start: Floats,
    radius: float,
    search: Callable[[SamplePath, Floats, float], object],
) -> SamplePath:
    """Search until the budget ends, and return the last path that has a best point.

    Each search starts from the best point of the one before. One that ends near its start has
    fitted its seeds, so the next has twice the seeds and half the radius.
    """
    latest = path
    with suppress(OverBudgetError):
        while True:
            latest(start[None])
            search(latest, start, radius)
            path, end = latest, start if latest.best is None else latest.best
            if np.linalg.norm(end - start) < radius / 2:
                latest, radius = SamplePath(path.scalar, 2 * path.replications), radius / 2
            start = end
    return path if latest.best is None else latest


def working_start(scalar: Scalar, replications: int, rng: np.random.Generator) -> Floats:
    """The repaired point of a plan at which the simulator does not fail: today's, if it can be."""
    point = scalar.working_start(rng, replications)
    return scalar.points(scalar.plans(point)).ravel()


def sample_size(budget: int, evaluations: float) -> int:
    """The replications for each plan that leave about this many evaluations."""
    return max(int(budget / evaluations), 1)
