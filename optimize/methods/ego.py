"""Efficient global optimization: sample where a Gaussian process promises most.

Biolatti's thesis, sections 3.1 and 3.2, after Jones, Schonlau and Welch (1998). The thesis does
not say which variant its worst-case method samples next. Here it is all of them, at the one point
and on common random numbers: a replication returns every part, so none would be cheaper alone.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from math import ceil

import numpy as np
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from optimize.arrays import Floats
from optimize.errors import ProblemError, suggestion
from optimize.methods.parts.acquisitions import ACQUISITIONS, predicted_gain
from optimize.methods.parts.envelope import Envelope
from optimize.running.evaluator import Evaluator
from optimize.running.result import Result
from optimize.running.scalar import Scalar

MOST_POINTS = 200  # a process takes time as their cube; a larger budget buys replications
FEWEST_POINTS = 10  # for each variable and one more, even if that splits evaluations
DESIGN = (3, 2)  # the first points: a constant, and so many for each variable

Costs = Callable[[Floats, range], Floats]
"""From points and replications to (points, parts)."""


def search(
    evaluator: Evaluator, rng: np.random.Generator, *, acquisition: str = "expected-improvement"
) -> Result:
    """One process for the objective."""
    scalar = Scalar(evaluator, "ego")
    return _run(scalar, partial(_whole, scalar), acquisition, rng)


def worst_case(
    evaluator: Evaluator, rng: np.random.Generator, *, acquisition: str = "expected-improvement"
) -> Result:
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


def _run(scalar: Scalar, costs: Costs, acquisition: str, rng: np.random.Generator) -> Result:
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
    envelope = Envelope(design, costs(design, range(count)))
    spent = Counter({point.tobytes(): count for point in design})
    while (steps := scalar.remaining // count) and len(envelope.points) < MOST_POINTS:
        # Only a simulated plan is recommended, so the last step tries the model's own optimum.
        rule = ACQUISITIONS[acquisition] if steps > 1 else predicted_gain
        point = envelope.propose(rule, scalar.distinct, rng)[None]
        first = spent[point.tobytes()]  # a point that comes again gets new replications
        envelope.add(point, costs(point, range(first, first + count)))
        spent[point.tobytes()] += count
    yield envelope.ranking()[0][0]


def first_points(scalar: Scalar, rng: np.random.Generator) -> Floats:
    """Today's plan, and a Latin hypercube."""
    cube = qmc.LatinHypercube(scalar.size, rng=rng).random(DESIGN[0] + DESIGN[1] * scalar.size)
    return scalar.distinct(np.vstack([scalar.start, cube[1:]]))


def _replications_each(scalar: Scalar) -> int:
    budget, fewest = scalar.remaining, FEWEST_POINTS * (scalar.size + 1)
    return max(ceil(budget / MOST_POINTS), min(scalar.problem.replications, budget // fewest))
