"""POUNDERS: a derivative-free trust region for sums of squares, with a model for each residual.

After S. M. Wild, "Derivative-free and Simulation-based Optimization" (slides, 2014).
All residuals are interpolated on the same points, so one linear system gives all their models,
and these give the sum's gradient and its full Newton Hessian. Replications are common to all
points, which makes the function deterministic.

An objective that is no sum of squares, or that has limits or constraints, gets a single model of
its penalised cost, as in POUNDER.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.running.evaluator import Evaluator
from optimize.running.result import Result
from optimize.running.scalar import Scalar
from optimize.trust_region.least_change import Models, curving_points, spanning_points
from optimize.trust_region.subproblem import bounded_step, model_change

LARGEST_RADIUS = 0.5
GOOD, POOR = 0.6, 0.05  # shares of the promised decrease
SHORT_STEP = 0.1  # of the radius


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    radius: float = 0.1,
    final_radius: float = 1e-6,
) -> Result:
    """The first and the last trust region's radius are shares of each variable's range."""
    radii = (final_radius, radius)
    if not all(type(r) in (int, float) for r in radii) or not 0 < final_radius <= radius <= 0.5:
        raise ProblemError(
            f"The options radius and final_radius are {radius!r} and {final_radius!r}. "
            "Give numbers with 0 < final_radius <= radius <= 0.5."
        )
    scalar = Scalar(evaluator, "pounders")
    problem, objective = scalar.problem, scalar.problem.objectives[0]
    squares = bool(objective.parts) and objective.combine == "squares" and not objective.maximize
    if squares and not (problem.limits or problem.space.constraints):
        history = _History(lambda points: scalar.outputs(points).mean(axis=1), squares=True)
    else:
        history = _History(lambda points: scalar.means(points)[:, None], squares=False)
    notes: dict[str, Any] = {"models": len(objective.parts) if history.squares else 1}
    return scalar.follow(_incumbents(history, scalar.start, rng, radius, final_radius), notes)


@dataclass
class _History:
    """The points that worked, with their residuals. The best is the trust region's centre."""

    simulate: Callable[[Floats], Floats]
    squares: bool

    def __post_init__(self) -> None:
        self.points: list[Floats] = []
        self.residuals: list[Floats] = []
        self.best, self.least = 0, np.inf

    def visit(self, point: Floats) -> float:
        point = np.clip(point, 0, 1)
        residuals = self.simulate(point[None])[0]
        cost = float(residuals @ residuals if self.squares else residuals[0])
        if not np.isfinite(cost):
            return np.inf
        if cost < self.least:
            self.best, self.least = len(self.points), cost
        self.points.append(point)
        self.residuals.append(residuals)
        return cost

    @property
    def centre(self) -> Floats:
        return self.points[self.best]

    def quadratic(self, models: Models) -> tuple[Floats, Floats]:
        """The cost's gradient and Hessian at the centre."""
        if not self.squares:
            return models.gradients[0], models.hessians[0]
        residuals, slopes = self.residuals[self.best], models.gradients
        curvature = np.tensordot(residuals, models.hessians, 1)
        return 2 * residuals @ slopes, 2 * (slopes.T @ slopes + curvature)


def _incumbents(
    history: _History, start: Floats, rng: np.random.Generator, radius: float, final_radius: float
) -> Iterator[Floats]:
    history.visit(start)
    while not history.points:
        history.visit(rng.random(len(start)))
    models = Models.flat(len(history.residuals[0]), len(start))
    while radius >= final_radius:
        yield history.centre
        offsets = (np.array(history.points) - history.centre) / radius
        basis = spanning_points(offsets)
        if len(basis.unexplored):
            centre = history.centre
            for direction in basis.unexplored:
                if not _explore(history, centre, radius * direction):
                    radius /= 2
                    break
                yield history.centre
            continue
        chosen = curving_points(offsets, basis.points)
        changes = np.array([history.residuals[n] for n in chosen]) - history.residuals[history.best]
        models = models.through(offsets[chosen], changes, radius)
        gradient, hessian = history.quadratic(models)
        centre, before = history.centre, history.least
        step = bounded_step(gradient, hessian, radius, -centre, 1 - centre)
        promised, length = -float(model_change(gradient, hessian, step)), np.linalg.norm(step)
        worth_trying = promised > 0 and (length > SHORT_STEP * radius or not len(basis.stale))
        ratio = (before - history.visit(centre + step)) / promised if worth_trying else 0.0
        if ratio >= GOOD and length > 0.75 * radius:
            radius = min(2 * radius, LARGEST_RADIUS)
        elif ratio < POOR:
            # Only a model that is known to be good near the centre may shrink the region.
            mended = len(basis.stale) and _explore(history, centre, radius * basis.stale[0])
            radius = radius if mended else radius / 2
        elif length < SHORT_STEP * radius:
            radius /= 2
    yield history.centre


def _explore(history: _History, centre: Floats, step: Floats) -> bool:
    """Add a point along a line, on the side that the bounds cut less, or else on the other."""
    sides = [np.clip(centre + sign * step, 0, 1) for sign in (1, -1)]
    reach = [abs((side - centre) @ step) / (step @ step) for side in sides]
    ranked = [sides[n] for n in np.argsort(-np.round(reach, 9), kind="stable") if reach[n] > 0.1]
    return any(np.isfinite(history.visit(side)) for side in ranked)
