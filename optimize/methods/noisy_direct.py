"""DIRECT, with as many replications as it takes to be sure which boxes to divide.

Deng's thesis (Wisconsin 2007), section 2.2, after Jones, Perttunen and Stuckman (1993). The thesis
returns the least sample mean. Here the search ends with ranking and selection on new seeds.
"""

from functools import partial

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.judging.selection import ReplicatedPoints, explore_and_select
from optimize.methods.parts.options import require_whole_or_none
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar

FIRST_SAMPLE = 3
GROWTH = 1.3  # of a disputed box's replications
TRIALS = 100  # draws from the posterior
OVERLAP = 0.9  # the share of the chosen boxes on which those draws must agree
REACH = 2.5  # standard errors
LEAST_GAIN = 1e-4  # of the best cost: Jones's epsilon
CAPPED_POINTS = 15  # times the dimension squared: the budget must pay for so many at the cap


def search(
    evaluator: Evaluator, rng: np.random.Generator, *, most_replications: int | None = None
) -> SearchResult:
    """`most_replications` is a point's cap."""
    require_whole_or_none(FIRST_SAMPLE, most_replications=most_replications)
    scalar = Scalar(evaluator, "noisy-direct")
    exploring = partial(explore, scalar, rng, most=most_replications)
    return scalar.follow(explore_and_select(scalar, exploring))


def explore(
    scalar: Scalar, rng: np.random.Generator, allowance: int, most: int | None = None
) -> ReplicatedPoints:
    """Procedure 4, until the allowance is spent. Returns the centres of the boxes."""
    sampled = ReplicatedPoints(scalar, common=True)
    most = most or max(allowance // (CAPPED_POINTS * scalar.size**2), FIRST_SAMPLE)
    with scalar.allowance(allowance):
        sampled.add(np.full((1, scalar.size), 0.5), FIRST_SAMPLE)
        cuts = np.zeros((1, scalar.size), np.int64)  # how often each side has been trisected
        while True:
            for box in _stable_choice(sampled, cuts, most, rng):
                cuts = _divide(sampled, cuts, box)
    return sampled


def potentially_optimal(costs: Floats, sizes: Floats) -> Ints:
    """For each row of costs and each size, the box on the lower hull (2.2, 2.3), or else -1."""
    levels, level_of = np.unique(sizes.round(14), return_inverse=True)
    groups = [np.flatnonzero(level_of == level) for level in range(len(levels))]
    boxes = np.column_stack([group[costs[:, group].argmin(axis=1)] for group in groups])
    least = np.take_along_axis(costs, boxes, axis=1)
    apart = levels[None, :] - levels[:, None]
    slopes = (least[:, None, :] - least[:, :, None]) / np.where(apart == 0, 1, apart)
    steepest = np.where(apart > 0, slopes, np.inf).min(axis=2)
    flattest = np.where(apart < 0, slopes, 0).max(axis=2)
    best = least.min(axis=1, keepdims=True)
    gains = least - steepest * np.maximum(levels, 1e-14) <= best - LEAST_GAIN * np.abs(best)
    return np.where((flattest <= steepest) & (steepest > 0) & gains, boxes, -1)


def _stable_choice(
    sampled: ReplicatedPoints, cuts: Ints, most: int, rng: np.random.Generator
) -> Ints:
    """Procedure 5: replicate the disputed boxes until draws from the posterior agree."""
    sizes, depths = np.linalg.norm(3.0**-cuts, axis=1) / 2, cuts.sum(axis=1)
    while True:
        works = np.isfinite(sampled.means)
        means = np.where(works, sampled.means, sampled.means[works].max() if works.any() else 0)
        deviations = np.sqrt(sampled.errors(np.arange(len(means))))
        rows = _contenders(means, deviations, depths)
        draws = rng.normal(means[rows], deviations[rows], (TRIALS, len(rows)))
        found = potentially_optimal(np.vstack([means[rows], draws]), sizes[rows])
        boxes = np.where(found >= 0, rows[found], -1)
        chosen, trials = boxes[0], boxes[1:]
        differs = trials != chosen
        disputed = np.setdiff1d(np.append(trials[differs], chosen[differs.any(axis=0)]), -1)
        disputed = disputed[(sampled.counts[disputed] < most) & (sampled.variances[disputed] > 0)]
        if 1 - differs[:, chosen >= 0].mean() >= OVERLAP or not len(disputed):
            return np.asarray(chosen[chosen >= 0])
        counts = np.ceil(GROWTH * sampled.counts[disputed]).astype(np.int64)
        sampled.raise_to(disputed, np.minimum(counts, most))


def _contenders(means: Floats, deviations: Floats, depths: Ints) -> Ints:
    """The boxes that a draw could make the best of their size. Leaving out the rest saves time."""
    ceilings = np.full(depths.max() + 1, np.inf)
    np.minimum.at(ceilings, depths, means + REACH * deviations)
    return np.flatnonzero(means - REACH * deviations <= ceilings[depths])


def _divide(sampled: ReplicatedPoints, cuts: Ints, box: int) -> Ints:
    """Trisect the longest sides, the most promising first, so that it keeps the largest boxes."""
    sides = np.flatnonzero(cuts[box] == cuts[box].min())
    offsets = np.eye(cuts.shape[1])[sides] * 3.0 ** -(cuts[box].min() + 1)
    centres = sampled.points[box] + np.vstack([offsets, -offsets])
    pairs = sampled.add(centres, FIRST_SAMPLE).reshape(2, -1).T
    cuts = np.vstack([cuts, np.zeros(centres.shape, np.int64)])
    for turn in np.argsort(sampled.means[pairs].min(axis=1), kind="stable"):
        cuts[box, sides[turn]] += 1
        cuts[pairs[turn]] = cuts[box]
    return cuts
