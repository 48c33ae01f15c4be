"""A problem as a surrogate predicts it, and descent on its autodiff gradient."""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any, Protocol

import numpy as np
from scipy.linalg import qr
from scipy.optimize import minimize

from optimize.arrays import Floats
from optimize.problem import Problem
from optimize.problem.dominance import no_worse_than
from optimize.problem.repair import repair
from surrogate.threads import single_threaded


class DifferentiableModel(Protocol):
    """What descent needs of a surrogate, in float64."""

    def predict_members(self, x: Floats) -> Floats: ...

    def value_and_gradient(self, x: Floats) -> tuple[Floats, Floats]: ...


class ResponseSurface:
    """Costs are signed so that less is better, and divided by `scales` so that they compare."""

    def __init__(self, problem: Problem, model: DifferentiableModel, scales: Floats) -> None:
        self.problem, self.model, self.scales = problem, model, scales

    @classmethod
    def over(cls, problem: Problem, model: DifferentiableModel, plans: Floats) -> "ResponseSurface":
        """Scaled by each cost's predicted range over these plans."""
        ranges = np.ptp(problem.costs(plans, model.predict_members(plans).mean(axis=0)), axis=0)
        return cls(problem, model, np.where(ranges > 0, ranges, 1.0))

    def means(self, plans: Floats) -> Floats:
        return np.asarray(self.model.predict_members(plans).mean(axis=0))

    def beside_today(self, plans: Floats, means: Floats, count: int) -> list[int]:
        """For each objective, the `count` best rows that are no worse than today on any other.

        They answer the first questions that people ask: the most for today's cost, and today's
        result for the least.
        """
        problem = self.problem
        if problem.baseline is None:
            return []
        today = problem.baseline[None]
        within = np.flatnonzero(problem.violation(means) == 0)
        costs = problem.costs(plans[within], means[within])
        rows = no_worse_than(costs, problem.costs(today, self.means(today))[0], count)
        return [int(within[row]) for row in rows]

    def assess(self, plans: Floats) -> tuple[Floats, Floats]:
        """Each plan's scaled costs, and how far it is beyond the limits."""
        means = self.means(plans)
        return self.problem.costs(plans, means) / self.scales, self.problem.violation(means)

    def best(self, plans: Floats, weights: Floats) -> Floats:
        costs, excess = self.assess(plans)
        return np.asarray(plans[np.lexsort((costs @ weights, excess))[0]])

    def slopes(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Scaled costs and their gradients, then the outputs and theirs, for a batch."""
        problem = self.problem
        means, mean_slopes = self.model.value_and_gradient(points)
        slopes = np.empty((len(points), len(problem.objectives), len(problem.space)))
        slopes[:, problem.simulated] = problem.combined(means)[1] @ mean_slopes
        slopes[:, problem.closed_form] = problem.formula_gradients(points)
        costs = problem.costs(points, means) / self.scales
        return costs, slopes * (problem.signs / self.scales)[:, None], means, mean_slopes

    def descend(
        self, starts: Floats, weights: Floats, *, capped: bool = False, iterations: int = 100
    ) -> Floats:
        """Minimise the weighted costs by SLSQP from each start, and repair what it reaches.

        If `capped`, the costs that have no weight may not rise above their values at the start.
        SLSQP's own verdict is ignored: it can report success at an infeasible point.
        """
        with single_threaded():
            ends = [self._slsqp(start, weights, capped, iterations) for start in starts]
        return repair(self.problem.space, np.array(ends))

    def _slsqp(self, start: Floats, weights: Floats, capped: bool, iterations: int) -> Floats:
        """It works in the unit cube, where one tolerance suits every variable."""
        space = self.problem.space

        @lru_cache(1)  # the objective and the limits ask about the same point
        def at(cube: bytes) -> list[Floats]:
            point = space.low + np.frombuffer(cube) * space.width
            return [part[0] for part in self.slopes(point[None])]

        def objective(cube: Floats) -> tuple[float, Floats]:
            costs, slopes, _, _ = at(cube.tobytes())
            return float(weights @ costs), weights @ slopes * space.width

        first = (np.clip(start, space.low, space.high) - space.low) / space.width
        rows, bounds = self._limit_rows
        held = capped & (weights == 0)
        caps = at(first.tobytes())[0][held]

        def slack(cube: Floats) -> Floats:
            costs, _, means, _ = at(cube.tobytes())
            return np.concatenate([rows @ means - bounds, caps - costs[held]])

        def slack_slopes(cube: Floats) -> Floats:
            _, slopes, _, mean_slopes = at(cube.tobytes())
            return np.vstack([rows @ mean_slopes, -slopes[held]]) * space.width

        limits = {"type": "ineq", "fun": slack, "jac": slack_slopes}
        solution = minimize(
            objective,
            first,
            jac=True,
            method="SLSQP",
            bounds=[(0, side) for side in (space.high - space.low) / space.width],
            constraints=[*self._linear_constraints, *([limits] if len(rows) + len(caps) else [])],
            options={"maxiter": iterations, "ftol": 1e-6},
        )
        return space.low + solution.x * space.width if np.isfinite(solution.x).all() else start

    @cached_property
    def _limit_rows(self) -> tuple[Floats, Floats]:
        """The limits as `rows @ outputs >= bounds`."""
        problem = self.problem
        picks = np.eye(len(problem.outputs))[problem.limited]
        bounds = [limit.low for limit in problem.limits] + [-limit.high for limit in problem.limits]
        return _finite_rows(np.vstack([picks, -picks]), np.array(bounds))

    @cached_property
    def _linear_constraints(self) -> list[dict[str, Any]]:
        space = self.problem.space
        matrix, at_low = space.matrix * space.width, space.matrix @ space.low
        floors, ceilings = space.relaxed_floors - at_low, space.ceilings - at_low
        equal = floors == ceilings
        ranges = _finite_rows(
            np.vstack([matrix[~equal], -matrix[~equal]]),
            np.concatenate([floors[~equal], -ceilings[~equal]]),
        )
        kinds = {"ineq": ranges, "eq": _independent_rows(matrix[equal], floors[equal])}
        return [_linear(kind, rows, bounds) for kind, (rows, bounds) in kinds.items() if len(rows)]


def tightened(problem: Problem, margins: Floats, shifts: Floats | float = 0.0) -> Problem:
    """The problem with each limit moved inwards by its output's margin.

    It is for a model whose outputs are too low by the `shifts`.
    """
    limits, moves = [], np.column_stack(np.broadcast_arrays(margins, shifts))[problem.limited]
    for limit, (margin, shift) in zip(problem.limits, moves.tolist(), strict=True):
        step = min(margin, (limit.high - limit.low) / 3)
        limits.append(replace(limit, low=limit.low - shift + step, high=limit.high - shift - step))
    return replace(problem, limits=limits)


def _linear(kind: str, rows: Floats, bounds: Floats) -> dict[str, Any]:
    return {"type": kind, "fun": lambda cube: rows @ cube - bounds, "jac": lambda _: rows}


def _finite_rows(rows: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    return rows[np.isfinite(bounds)], bounds[np.isfinite(bounds)]


def _independent_rows(rows: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """SLSQP stops at once if one equality follows from the others."""
    if not len(rows):
        return rows, bounds
    keep = qr(rows.T, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(rows)]
    return rows[keep], bounds[keep]
