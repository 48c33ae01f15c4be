"""Descent on the autodiff gradient of a network that was trained on the whole budget."""

from dataclasses import replace
from itertools import islice

import numpy as np

from optimize.arrays import Floats
from optimize.descent.on_simulator import projection
from optimize.descent.position import Oracle, Rule, descend, rescaled
from optimize.methods.parts.learning import FEWEST_PLANS, learn
from optimize.methods.parts.response_surface import ResponseSurface
from optimize.problem import Problem
from optimize.problem.sampling import growing_hypercube
from optimize.running.result import SearchResult
from optimize.running.samples import Averages
from optimize.running.scalar import PENALTY, Scalar
from surrogate import Settings

MEMBERS = 3
SETTINGS = Settings(hidden=(48,), l2=1e-3, max_epochs=100, patience=25)
NEAR_SHARE = 0.1  # of the rows, which get at least half the weight of the best
STARTS, ITERATIONS = 8, 100


def descend_surrogate(
    scalar: Scalar, rule: Rule, replications: int, radius: float, rng: np.random.Generator
) -> SearchResult:
    """Sample a Latin hypercube, train, and descend from the best few plans side by side."""
    problem, evaluator = scalar.problem, scalar.evaluator
    plans = growing_hypercube(problem, max(scalar.remaining // replications, 1), rng)
    means = evaluator.means(plans, min(replications, scalar.remaining))
    if np.isfinite(means).all(axis=1).sum() < FEWEST_PLANS:
        return scalar.result(None)
    samples = evaluator.history()
    model = learn(
        problem,
        samples,
        features=problem.features,
        sample_weights=_sample_weights(problem, samples.by_block().finite()),
        settings=SETTINGS,
        members=MEMBERS,
        seed=int(rng.integers(2**31)),
        progress=evaluator.progress,
    )
    surface = ResponseSurface(problem, model, np.ones(1))
    worked = plans[np.isfinite(means).all(axis=1)]
    oracle = predicted(scalar, surface, float(np.median(np.abs(surface.assess(worked)[0]))))
    points = scalar.points(worked)
    starts = points[np.argsort(oracle.value(points))[:STARTS]]
    positions = islice(descend(rule, *rescaled(oracle, starts, radius)), ITERATIONS)
    met = np.vstack([position.points for position in positions])
    result = scalar.result(met[oracle.value(met).argmin()], {"replications": replications})
    return replace(result, surrogate=model)


def predicted(scalar: Scalar, landscape: ResponseSurface, typical_cost: float) -> Oracle:
    """A model's cost on the unit cube, with the simulator's penalty for exceeding a limit."""
    problem, penalty = scalar.problem, PENALTY * (typical_cost or 1.0)

    def value(points: Floats) -> Floats:
        costs, violations = landscape.assess(scalar.plans(points.reshape(-1, scalar.size)))
        return np.reshape(costs[:, 0] + penalty * violations, points.shape[:-1])

    def gradient(points: Floats) -> Floats:
        plans = scalar.plans(points)
        _, cost_gradients, means, mean_gradients = landscape.values_and_gradients(plans)
        gradients = cost_gradients[:, 0]
        # The violation is piecewise linear in the outputs, so differences give its derivatives.
        for output, nudge in enumerate(np.diag(1e-7 * (1 + np.abs(means).max(axis=0)))):
            rise = (problem.violation(means + nudge) - problem.violation(means)) / nudge[output]
            gradients = gradients + penalty * rise[:, None] * mean_gradients[:, output]
        return np.asarray(gradients * problem.space.width)[:, scalar.free]

    return Oracle(value, gradient, projection(scalar))


def _sample_weights(problem: Problem, rows: Averages) -> Floats:
    """Weights that fall with a row's distance above the best cost.

    Most of a hypercube is far from good, and plain least squares would fit only its worst plans.
    """
    costs = problem.costs(rows.plans, rows.means)[:, 0]
    allowed = costs[problem.violation(rows.means) == 0]
    gaps = np.maximum(costs - (allowed if len(allowed) else costs).min(), 0)
    scale = np.quantile(gaps[gaps > 0], NEAR_SHARE) if gaps.any() else 1.0
    return np.asarray(1 / (1 + (gaps / scale) ** 4))
