"""POUNDERS: a derivative-free trust region for fits, with a model for each residual.

After S. M. Wild, "Derivative-free and Simulation-based Optimization" (slides, 2014).
Replications are common to all points, which makes the function deterministic.

An objective with a known term gets a model of the rest. Any other that is no sum of residuals, and
any with limits, gets a single model of its penalised cost, as in POUNDER.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linprog

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar
from optimize.trust_region.lagrangian import Lagrangian
from optimize.trust_region.structured import Region, Structure, StructuredTrustRegion, newton_step
from optimize.trust_region.subproblem import TINY

LINEARISATIONS = 3
SHARES = 0.5 ** np.arange(6)  # of a linear programme's step


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    radius: float = 0.1,
    final_radius: float = 1e-6,
) -> SearchResult:
    """The first and the last trust region's radius are shares of each variable's range."""
    radii = (final_radius, radius)
    if not all(type(r) in (int, float) for r in radii) or not 0 < final_radius <= radius <= 0.5:
        raise ProblemError(
            f"The options radius and final_radius are {radius!r} and {final_radius!r}. "
            "Give numbers with 0 < final_radius <= radius <= 0.5."
        )
    scalar = Scalar(evaluator, "pounders")
    problem, objective = scalar.problem, scalar.problem.objectives[0]
    structure, models = Structure(scalar), 1
    if objective.known is not None and not problem.limits:
        structure = Lagrangian(scalar, problem.replications)
    fit = objective.parts and objective.combine in FITS and not objective.maximize
    if fit and not (problem.limits or problem.space.constraints):
        structure, models = FITS[objective.combine](scalar), len(objective.parts)

    def incumbents() -> Iterator[Floats]:
        start = scalar.working_start(rng)
        yield from StructuredTrustRegion(structure, start, rng).narrowing(radius, final_radius)

    return scalar.follow(incumbents(), {"models": models})


class _Residuals(Structure):
    """A fit, whose modelled outputs are the residuals."""

    def simulate(self, point: Floats) -> Floats:
        return np.asarray(self.scalar.outputs(point)[0].mean(axis=0))


class Squares(_Residuals):
    """POUNDERS: the residuals' models give the sum's gradient and its full Newton Hessian."""

    def costs(self, points: Floats, outputs: Floats) -> Floats:
        return np.asarray((outputs**2).sum(axis=1))

    def step(self, region: Region) -> tuple[Floats, float]:
        residuals, (jacobian, hessians) = region.outputs, region.models
        hessian = 2 * (jacobian.T @ jacobian + np.tensordot(residuals, hessians, 1))
        return newton_step(region, 2 * residuals @ jacobian, hessian)


class Absolutes(_Residuals):
    """Wild's "poundera-nsm": the residuals are smooth, and the kinks are left to the subproblem.

    The slides give no solver for it. Ours is a few linear programmes, each on the models' tangents
    where the last one ended.
    """

    def costs(self, points: Floats, outputs: Floats) -> Floats:
        return np.asarray(np.abs(outputs).sum(axis=1))

    def step(self, region: Region) -> tuple[Floats, float]:
        def predicted(step: Floats) -> float:
            return float(np.abs(region.predict(step)[0]).sum())

        low, high = region.box
        step = none = np.zeros_like(low)
        for _ in range(LINEARISATIONS):
            move = _least_absolute(*region.predict(step), low - step, high - step)
            best = min(step + np.outer(SHARES, move), key=predicted)
            if not predicted(best) < predicted(step):
                break
            step = best
        return step, predicted(none) - predicted(step)


def _least_absolute(residuals: Floats, jacobian: Floats, low: Floats, high: Floats) -> Floats:
    """The move within bounds with the least sum of `abs(residuals + jacobian @ move)`."""
    (count, size), unit = jacobian.shape, float((high - low).max())
    scale = np.abs(jacobian).max() * unit + TINY  # the solver's tolerances are absolute
    answer = linprog(
        np.r_[np.zeros(size), np.ones(2 * count)],
        A_eq=np.hstack([jacobian * unit / scale, -np.eye(count), np.eye(count)]),
        b_eq=-residuals / scale,
        bounds=[*zip(low / unit, high / unit, strict=True), *[(0, None)] * (2 * count)],
    )
    return np.asarray(unit * answer.x[:size]) if answer.success else np.zeros(size)


FITS = {"squares": Squares, "absolute": Absolutes}
