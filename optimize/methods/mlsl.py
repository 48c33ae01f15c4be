"""Multi-level single linkage (Rinnooy Kan and Timmer, 1987), as in Wild's lectures.

Sample in rounds, and start a pattern search from each point that has no better one nearby.
With MIPE ("maximum information from previous evaluations"), the points of earlier searches count
too. From the same samples it starts some of the same searches, and no others.
"""

from collections.abc import Iterator
from math import exp, lgamma, log, pi

import numpy as np
from scipy.spatial.distance import cdist

from optimize.arrays import Floats, Mask
from optimize.descent.compass import compass
from optimize.descent.sample_path import SamplePath
from optimize.gradients.estimators import Function
from optimize.methods.parts.options import (
    first_sample,
    require_flag,
    require_whole_or_none,
)
from optimize.methods.pattern_search import polish
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar

EVALUATIONS_FACTOR = 8.0  # see `first_sample`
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
    mipe: bool = False,
) -> SearchResult:
    """`points` is the number sampled in each round, and `replications` the sample for each."""
    require_flag(mipe=mipe)
    require_whole_or_none(2, points=points)
    scalar = Scalar(evaluator, "mlsl")
    sample = first_sample(scalar, replications, EVALUATIONS_FACTOR)
    notes = {"replications": sample, "rounds": 0, "local_runs": 0}

    def incumbents() -> Iterator[Floats]:
        path = SamplePath(scalar, sample)
        with scalar.allowance(int(EXPLORING_SHARE * scalar.remaining)):
            count = points or POINTS_A_VARIABLE * scalar.size
            for started in local_runs(path, scalar.start, count, rng, mipe=mipe):
                notes["rounds" if started is None else "local_runs"] += 1
        best = scalar.start if path.best is None else path.best
        yield best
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


def local_runs(
    function: Function, first: Floats, count: int, rng: np.random.Generator, *, mipe: bool
) -> Iterator[Floats | None]:
    """Sample and search without end. Yields each run's start, and None after each round.

    A round's best starts go first, and `first` is one of the first round's points.
    """
    size, points = len(first), first[None]
    costs = function(points)
    waiting, trail, trail_costs = np.isfinite(costs), points[:0], costs[:0]

    def traced(batch: Floats) -> Floats:
        nonlocal trail, trail_costs
        values = function(batch)
        trail = np.vstack([trail, batch.reshape(-1, size)])
        trail_costs = np.append(trail_costs, values)
        return values

    while True:
        more = rng.random((count, size))
        points, costs = np.vstack([points, more]), np.append(costs, function(more))
        waiting = np.append(waiting, np.isfinite(costs[-count:]))
        chosen, distance = unlinked(points, costs, waiting), critical_distance(*points.shape)
        for row in sorted(np.flatnonzero(chosen), key=costs.__getitem__):
            if not (cdist(points[[row]], trail[trail_costs < costs[row]]) <= distance).any():
                waiting[row] = False
                yield points[row]
                compass(traced if mipe else function, points[row], FIRST_RADIUS, LAST_RADIUS)
        yield None
        count = max(count, len(points) // 4)  # or checking the links would outlast the simulations
