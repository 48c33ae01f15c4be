"""WISOPT: a global search, then local searches from the best places that it found.

Deng's thesis (Wisconsin 2007), sections 1.3 and 2.3 and appendix A. The thesis always makes ten
local searches. Here there are as many as the budget can finish, and ranking and selection then
chooses between their results.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.judging.selection import successive_halving
from optimize.methods import classifier_search, noisy_direct
from optimize.methods.noisy_uobyqa import NoisyUobyqa
from optimize.methods.parts.options import require_choice
from optimize.methods.vnsp_uobyqa import VnspUobyqa
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar
from optimize.trust_region.interpolation import coefficient_count, monomials
from optimize.trust_region.uobyqa import Uobyqa, require_few_variables

EXPLORERS = {"noisy-direct": noisy_direct.explore, "classifier-search": classifier_search.explore}
REFINERS: dict[str, Callable[[Scalar, np.random.Generator], Uobyqa]] = {
    "vnsp-uobyqa": partial(VnspUobyqa, first_risk=0.1),  # as in the thesis's section 4.2
    "noisy-uobyqa": NoisyUobyqa,
}
MOST_FOR_DIRECT = 6  # variables
GLOBAL_SHARE = 0.2
SELECTION_SHARE = 0.05
MOST_STARTS = 10
REPLICATIONS_PER_COEFFICIENT = 70  # that a local search should have
RADII = (0.05, 0.1)  # a narrower start models noise, and a wider one forgets the first phase
RUNNERS_UP = 2  # of the first phase, as noise can lead a local search uphill

WINDOWS = np.geomspace(0.02, 1.0, 12)  # radii to try, between the phases
MOST_LEFT_OUT = 40
RIDGE = 1e-8


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    explore: str | None = None,
    refine: str = "vnsp-uobyqa",
) -> SearchResult:
    """`explore` names the global method, and `refine` the local one.

    The global method is by default DIRECT for a few variables, and the classifiers for more.
    """
    scalar = Scalar(evaluator, "wisopt")
    require_few_variables(scalar)
    if explore is None:
        explore = "noisy-direct" if scalar.size <= MOST_FOR_DIRECT else "classifier-search"
    require_choice(EXPLORERS, explore=explore)
    require_choice(REFINERS, refine=refine)
    notes: dict[str, Any] = {}
    return scalar.follow(_phases(scalar, rng, explore, refine, notes), notes)


def _phases(
    scalar: Scalar, rng: np.random.Generator, explore: str, refine: str, notes: dict[str, Any]
) -> Iterator[Floats]:
    sampled = EXPLORERS[explore](scalar, rng, int(GLOBAL_SHARE * scalar.remaining))
    ranking = sampled.ranking()
    points = scalar.distinct(sampled.points[ranking]) if len(ranking) else scalar.start[None]
    window = best_window(sampled.points[ranking], sampled.means[ranking])
    radius = float(np.clip(window, *RADII))
    affordable = scalar.remaining // (REPLICATIONS_PER_COEFFICIENT * coefficient_count(scalar.size))
    ends = separated(points, max(window, radius), min(max(affordable, 1), MOST_STARTS))
    notes.update(window=window, starts=len(ends))

    reserve = int(SELECTION_SHARE * scalar.remaining)
    for number, start in enumerate(ends.copy()):
        with scalar.allowance((scalar.remaining - reserve) // (len(ends) - number)):
            for point in REFINERS[refine](scalar, rng).incumbents(start, radius):
                ends[number] = point
    if (winner := successive_halving(scalar, np.vstack([ends, points[:RUNNERS_UP]]))) is not None:
        yield winner


def best_window(points: Floats, costs: Floats) -> float:
    """The radius within which a quadratic best predicts a point that is left out (2.9).

    The points come best first, and only the leaders are predicted: the search goes on near them.
    """
    left_out = range(min(MOST_LEFT_OUT, len(points)))
    errors = [
        sum(_loo_error(points, costs, row, window) ** 2 for row in left_out) for window in WINDOWS
    ]
    return float(WINDOWS[::-1][np.argmin(errors[::-1])])


def separated(points: Floats, distance: float, most: int) -> Floats:
    """Procedure 6: in their order, the points farther than `distance` from all that were taken."""
    taken = points[:0]
    while len(points) and len(taken) < most:
        taken = np.vstack([taken, points[0]])
        points = points[np.linalg.norm(points - points[0], axis=1) > distance]
    return taken


def _loo_error(points: Floats, costs: Floats, row: int, window: float) -> float:
    """The leave-one-out error at a point, of a quadratic fitted within a window around it."""
    steps = (points - points[row]) / window
    near = np.linalg.norm(steps, axis=1) < 1
    near[row] = False
    terms = monomials(steps[near])
    if len(terms) <= points.shape[1]:
        return float(costs.mean() - costs[row])
    # DIRECT's centres share coordinates, so they rarely determine every coefficient.
    level, gram = costs[near].mean(), terms.T @ terms + RIDGE * np.eye(terms.shape[1])
    return float(level + np.linalg.solve(gram, terms.T @ (costs[near] - level))[0] - costs[row])
