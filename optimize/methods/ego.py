"""Efficient global optimization: sample where a Gaussian process promises most.

Biolatti's thesis, sections 3.1 and 3.2, after Jones, Schonlau and Welch (1998), with the signs
reversed to minimise. The thesis does not say which variant its worst-case method samples next. Here
it is all of them, at one point and on common random numbers: a replication returns every part, so
none would be cheaper alone.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from math import ceil

import numpy as np
from scipy.special import log_ndtr, ndtr
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from optimize.arrays import Floats
from optimize.errors import ProblemError, suggestion
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar
from surrogate.gaussian_process import GaussianProcess

MOST_POINTS = 200  # fitting time grows with their cube, so a larger budget buys replications
FEWEST_POINTS = 10  # for each variable and one more, even if that splits evaluations
DESIGN = (3, 2)  # the first points: a constant, and so many for each variable

Costs = Callable[[Floats, range], Floats]
"""From points and replications to (points, parts)."""

RETUNE_AFTER = 1.3  # times as many samples as the kernel was last fitted to
CANDIDATES = (20, 20)  # in each round: a constant, and so many for each variable
LEADERS = 5
RADII = (0.15, 0.05, 0.015)  # of the rounds of a proposal, on the unit cube

Acquisition = Callable[[Floats, Floats, float], Floats]
"""From posterior means and deviations (points, parts), and the incumbent's cost, to each merit.

The cost is the worst of its parts. With one part, these are the usual acquisition functions.
"""

REACH = 2.0  # standard deviations
MARGIN = 0.25  # of the median deviation; with none, the likeliest gain is a tiny step away


def search(
    evaluator: Evaluator, rng: np.random.Generator, *, acquisition: str = "expected-improvement"
) -> SearchResult:
    """One process for the objective."""
    scalar = Scalar(evaluator, "ego")
    return _run(scalar, partial(_whole, scalar), acquisition, rng)


def worst_case(
    evaluator: Evaluator, rng: np.random.Generator, *, acquisition: str = "expected-improvement"
) -> SearchResult:
    """One process for each part of an objective that is their worst. With no parts, it is EGO."""
    scalar = Scalar(evaluator, "worst-case-ego")
    (objective,) = scalar.problem.objectives
    if objective.parts and objective.combine != "worst":
        raise ProblemError(
            f"The method 'worst-case-ego' minimises the worst of several parts, and "
            f"'{objective.name}' is a sum of parts. Use the method 'pounders' or 'ego'."
        )
    return _run(scalar, partial(_by_part if objective.parts else _whole, scalar), acquisition, rng)


def _whole(scalar: Scalar, points: Floats, replications: range) -> Floats:
    return scalar.means(points, replications)[:, None]


def _by_part(scalar: Scalar, points: Floats, replications: range) -> Floats:
    """Every part bears the penalty for a broken limit, so that the worst is still the cost."""
    problem = scalar.problem
    means = scalar.outputs(points, replications).mean(axis=1)
    parts = problem.signs[0] * means[:, : len(problem.objectives[0].parts)]
    margins = np.nan_to_num(parts.max(axis=1, keepdims=True) - parts)
    return np.asarray(_whole(scalar, points, replications) - margins)


def _run(scalar: Scalar, costs: Costs, acquisition: str, rng: np.random.Generator) -> SearchResult:
    if not isinstance(acquisition, str) or acquisition not in ACQUISITIONS:
        raise ProblemError(
            f"There is no acquisition '{acquisition}'. {suggestion(str(acquisition), ACQUISITIONS)}"
        )
    with threadpool_limits(limits=1, user_api="blas"):
        return scalar.follow(_incumbents(scalar, costs, acquisition, rng))


def _incumbents(
    scalar: Scalar, costs: Costs, acquisition: str, rng: np.random.Generator
) -> Iterator[Floats]:
    count = _replications_each(scalar)
    design = first_points(scalar, rng)[: scalar.remaining // count]
    model = WorstCaseModel(design, costs(design, range(count)))
    spent = Counter({point.tobytes(): count for point in design})
    while (steps := scalar.remaining // count) and len(model.points) < MOST_POINTS:
        # Only a simulated plan is recommended, so the last step tries the model's own optimum.
        rule = ACQUISITIONS[acquisition] if steps > 1 else predicted_gain
        point = model.propose(rule, scalar.distinct, rng)[None]
        first = spent[point.tobytes()]  # a point that comes again gets new replications
        model.add(point, costs(point, range(first, first + count)))
        spent[point.tobytes()] += count
    yield model.ranking()[0][0]


def first_points(scalar: Scalar, rng: np.random.Generator) -> Floats:
    """Today's plan, and a Latin hypercube."""
    cube = qmc.LatinHypercube(scalar.size, rng=rng).random(DESIGN[0] + DESIGN[1] * scalar.size)
    return scalar.distinct(np.vstack([scalar.start, cube[1:]]))


def _replications_each(scalar: Scalar) -> int:
    budget, fewest = scalar.remaining, FEWEST_POINTS * (scalar.size + 1)
    return max(ceil(budget / MOST_POINTS), min(scalar.problem.replications, budget // fewest))


class WorstCaseModel:
    """A cost that is the worst of its parts, with a Gaussian process for each part.

    `costs` is (points, parts). It is infinite where a run failed, and NaN for a part not sampled.
    """

    def __init__(self, points: Floats, costs: Floats) -> None:
        self.points, self.costs = points[:0], costs[:0]
        self._processes: dict[int, GaussianProcess] = {}
        self._tuned_at = np.zeros(costs.shape[1])
        self.add(points, costs)

    def add(self, points: Floats, costs: Floats) -> None:
        self.points, self.costs = np.vstack([self.points, points]), np.vstack([self.costs, costs])
        for part, values in enumerate(output_transform(self.costs).T):
            rows, like = ~np.isnan(values), self._processes.get(part)
            if rows.sum() >= RETUNE_AFTER * self._tuned_at[part]:
                self._tuned_at[part], like = rows.sum(), None
            self._processes[part] = GaussianProcess(self.points[rows], values[rows], like=like)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The transformed costs' means and standard deviations, each (points, parts)."""
        each = np.array([process.predict(points) for process in self._processes.values()])
        return each[:, 0].T, each[:, 1].T

    def ranking(self) -> tuple[Floats, float]:
        """The sampled points by posterior mean, which discounts noise, and the best one's cost."""
        costs = self.predict(self.points)[0].max(axis=1)
        order = np.lexsort((costs, np.isinf(self.costs).any(axis=1)))
        return self.points[order], float(costs[order[0]])

    def propose(
        self,
        acquisition: Acquisition,
        allowed: Callable[[Floats], Floats],
        rng: np.random.Generator,
    ) -> Floats:
        """The most promising point, by random search in shrinking neighbourhoods of the leaders.

        `allowed` maps points to those that may be sampled. The least of several acquisitions has
        kinks just where it peaks, so a gradient would not help.
        """
        ranked, best = self.ranking()
        size = ranked.shape[1]
        shape = (CANDIDATES[0] + CANDIDATES[1] * size, size)
        leaders, kept = ranked[:LEADERS], rng.random(shape)
        for radius in RADII:
            near = rng.normal(rng.choice(leaders, shape[0]), radius)
            candidates = allowed(np.vstack([kept, near.clip(0, 1)]))
            merits = acquisition(*self.predict(candidates), best)
            leaders = kept = candidates[np.argsort(-merits, kind="stable")[:LEADERS]]
        return np.asarray(leaders[0])


def output_transform(costs: Floats) -> Floats:
    """Costs above the median point's grow only logarithmically, and a failure is the greatest.

    An overloaded plan costs a hundred times a good one, and a stationary kernel that had to reach
    it would blur all the good ones. All parts share one increasing map, so the worst stays the
    worst.
    """
    worst = np.nanmax(costs, axis=1)
    works = np.isfinite(worst)
    if not works.any():
        return np.where(np.isnan(costs), np.nan, 0.0)
    bend = np.median(worst[works])
    scale = bend - worst[works].min() or abs(bend) or 1.0
    costs = np.minimum(costs, worst[works].max() + scale)
    return np.asarray(np.minimum(costs, bend) + scale * np.log1p((costs - bend).clip(0) / scale))


def expected_improvement(means: Floats, deviations: Floats, best: float) -> Floats:
    """Equation 3.4 for each part, and the least of them (3.7): all parts must improve."""
    gains = (best - means) / deviations
    density = np.exp(-(gains**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray((deviations * (gains * ndtr(gains) + density)).min(axis=1))


def probability_of_improvement(means: Floats, deviations: Floats, best: float) -> Floats:
    """The logarithm of the chance that every part beats `best` by a margin (3.2 and 3.6)."""
    target = best - MARGIN * np.median(deviations)
    return np.asarray(log_ndtr((target - means) / deviations).sum(axis=1))


def confidence_bound(means: Floats, deviations: Floats, best: float) -> Floats:
    """The gain if every part turns out at the hopeful end of its posterior."""
    return np.asarray(best - (means - REACH * deviations).max(axis=1))


def predicted_gain(means: Floats, deviations: Floats, best: float) -> Floats:
    """No exploration: this leads to the incumbent of equation 3.5."""
    return np.asarray(best - means.max(axis=1))


ACQUISITIONS: dict[str, Acquisition] = {
    "expected-improvement": expected_improvement,
    "probability-of-improvement": probability_of_improvement,
    "confidence-bound": confidence_bound,
}
