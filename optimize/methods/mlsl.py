"""Multi-level single linkage (Rinnooy Kan and Timmer, 1987), as in Wild's lectures.

Sample in rounds, and start a pattern search from each point that has no better one nearby.
"""

from collections.abc import Iterator
from math import exp, lgamma, log, pi

import numpy as np
from scipy.spatial.distance import cdist

from optimize.arrays import Floats, Mask
from optimize.descent.compass import compass
from optimize.descent.sample_path import SamplePath
from optimize.methods.parts.options import require_whole
from optimize.methods.pattern_search import first_sample, polish
from optimize.running.evaluator import Evaluator
from optimize.running.result import Result
from optimize.running.scalar import Scalar

APPETITE = 8.0
EXPLORING_SHARE = 0.6  # of the budget; the rest refines the best point on more seeds
POLISHING_SEEDS = 3  # times those of the exploration
FIRST_RADIUS, LAST_RADIUS = 0.125, 0.03  # of a local run
POINTS_A_VARIABLE = 5


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    points: int | None = None,
    replications: int | None = None,
) -> Result:
    """`points` is the number sampled in each round, and `replications` the sample for each."""
    if points is not None:
        require_whole(2, points=points)
    scalar = Scalar(evaluator, "mlsl")
    sample = first_sample(scalar, replications, APPETITE)
    notes = {"replications": sample, "local_runs": 0}

    def incumbents() -> Iterator[Floats]:
        path = SamplePath(scalar, sample)
        with scalar.allowance(int(EXPLORING_SHARE * scalar.remaining)):
            for start in _starts(path, points or POINTS_A_VARIABLE * scalar.size, rng):
                notes["local_runs"] += 1
                compass(path, start, FIRST_RADIUS, LAST_RADIUS)
        yield (best := scalar.start if path.best is None else path.best)
        yield from polish(SamplePath(scalar, POLISHING_SEEDS * sample), best, 2 * LAST_RADIUS)

    return scalar.follow(incumbents(), notes)


def critical_distance(count: int, size: int) -> float:
    """For `count` points in the unit cube. It shrinks so slowly that few runs ever start."""
    return exp((log(5 * log(count) / count) + lgamma(1 + size / 2)) / size - log(pi) / 2)


def unlinked(points: Floats, costs: Floats, among: Mask) -> Mask:
    """Those of `among` that have no better point within the critical distance."""
    distance, result = critical_distance(*points.shape), among.copy()
    for row in np.flatnonzero(among):
        result[row] = not (cdist(points[[row]], points[costs < costs[row]]) <= distance).any()
    return result


def _starts(path: SamplePath, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Each round's new starts, the best first. Today's plan is one of the first round's points."""
    size = path.scalar.size
    points = path.scalar.start[None]
    costs = path(points)
    waiting = np.isfinite(costs)
    while True:
        more = rng.random((count, size))
        points, costs = np.vstack([points, more]), np.append(costs, path(more))
        waiting = np.append(waiting, np.isfinite(costs[-count:]))
        chosen = unlinked(points, costs, waiting)
        waiting &= ~chosen
        yield from points[chosen][np.argsort(costs[chosen])]
        count = max(count, len(points) // 4)  # or checking the links would outlast the simulations
