"""A problem's costs and constraint violations as a surrogate predicts them."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from optimize.arrays import Floats
from optimize.problem import Problem
from optimize.problem.dominance import no_worse_than


class DifferentiableModel(Protocol):
    """What descent needs of a surrogate, in float64."""

    def predict_members(self, x: Floats) -> Floats: ...

    def value_and_gradient(self, x: Floats) -> tuple[Floats, Floats]: ...


class ResponseSurface:
    """A `problem` with a `model` in place of its simulator.

    Costs are signed so that less is better, and divided by `scales` so that they can be compared.
    """

    def __init__(self, problem: Problem, model: DifferentiableModel, scales: Floats) -> None:
        self.problem, self.model, self.scales = problem, model, scales

    @classmethod
    def over(cls, problem: Problem, model: DifferentiableModel, plans: Floats) -> "ResponseSurface":
        """Scaled by each cost's predicted range over these plans."""
        ranges = np.ptp(problem.costs(plans, model.predict_members(plans).mean(axis=0)), axis=0)
        return cls(problem, model, np.where(ranges > 0, ranges, 1.0))

    def means(self, plans: Floats) -> Floats:
        """The predicted outputs: (plans, outputs)."""
        return np.asarray(self.model.predict_members(plans).mean(axis=0))

    def no_worse_than_today(self, plans: Floats, means: Floats, count: int) -> list[int]:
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
        """Each plan's scaled costs, and its constraint violation."""
        means = self.means(plans)
        return self.problem.costs(plans, means) / self.scales, self.problem.violation(means)

    def best(self, plans: Floats, weights: Floats) -> Floats:
        """The plan with the least violation, and among such the least weighted cost."""
        costs, violations = self.assess(plans)
        return np.asarray(plans[np.lexsort((costs @ weights, violations))[0]])

    def values_and_gradients(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Scaled costs and their gradients, then the outputs and theirs, for a batch."""
        problem = self.problem
        means, mean_gradients = self.model.value_and_gradient(points)
        gradients = np.empty((len(points), len(problem.objectives), len(problem.space)))
        gradients[:, problem.simulated] = problem.combined(means)[1] @ mean_gradients
        gradients[:, problem.closed_form] = problem.formula_gradients(points)
        costs = problem.costs(points, means) / self.scales
        return costs, gradients * (problem.signs / self.scales)[:, None], means, mean_gradients


def tightened(problem: Problem, margins: Floats, shifts: Floats | float = 0.0) -> Problem:
    """The problem with each limit moved inwards by its output's entry in `margins`.

    For a model whose outputs are too low by the `shifts`, the limits are also lowered by those.
    """
    limits, moves = [], np.column_stack(np.broadcast_arrays(margins, shifts))[problem.limited]
    for limit, (margin, shift) in zip(problem.limits, moves.tolist(), strict=True):
        step = min(margin, (limit.high - limit.low) / 3)
        limits.append(replace(limit, low=limit.low - shift + step, high=limit.high - shift - step))
    return replace(problem, limits=limits)
