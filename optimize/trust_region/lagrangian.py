"""A cost with a closed-form part, under simulated limits: Wild's examples 2 and 3.

Only what is simulated gets a model. The limits enter by Powell, Hestenes and Rockafellar's
augmented Lagrangian, which has no kink. The slides give no rules for its multipliers, so those
here are ours.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from optimize.arrays import Floats
from optimize.running.scalar import Scalar
from optimize.trust_region.structured import SHORT_STEP, Region, Structure
from optimize.trust_region.subproblem import TINY

FIRST_PENALTY = 10.0  # the penalty's slope equals the cost's a tenth of the ranges beyond a limit
GROWTH, MOST_GROWTH = 2.0, 1e4  # of the penalty weights, at a time and in all
LEAST_MARGIN = 1e-6  # of a limit's size, as the search closes in on it from outside
SLACK = 0.5  # of its margin, which an answer may use up
PRECISION = 1e-8
DIFFERENCE_STEP = 1e-6  # for the gradient of a formula


class Lagrangian(Structure):
    """The augmented Lagrangian of a problem, on so many common `replications`.

    Its outputs are the objective's, less any known part, and then a constraint value for each
    finite bound of a limit. That value is positive if the mean, plus `margin` standard deviations
    of one replication, is beyond the bound.
    """

    def __init__(self, scalar: Scalar, replications: int, margin: float = 0.0) -> None:
        self.scalar, self.replications, self.margin = scalar, replications, margin
        problem = scalar.problem
        self.objective, self.sign = problem.objectives[0], float(problem.signs[0])
        self.formula = self.objective.closed_form_term
        self.own = len(self.objective.outputs)
        simulated = ~np.isin(problem.space.names, self.objective.unsimulated)[scalar.free]
        self.modelled = simulated | ~simulated.any()
        ends = np.reshape([(-limit.low, limit.high) for limit in problem.limits], (-1, 2))
        self.rows, sides = np.nonzero(np.isfinite(ends))
        self.sides, self.bounds = 2.0 * sides - 1, ends[self.rows, sides]
        self.widths = ends.sum(axis=1)[self.rows]
        self.sizes = np.abs(self.bounds)
        self.multipliers = np.zeros(len(self.rows))
        self.weights: Floats = np.ones(len(self.rows))
        self._weighed = False
        self.noisy = False
        self._margins, self._growth = LEAST_MARGIN * self.sizes, np.ones(len(self.rows))
        self._misses = np.full(len(self.rows), np.inf)

    def simulate(self, point: Floats) -> Floats:
        values = self.scalar.outputs(point, self.replications)[0]
        if not np.isfinite(values).all():
            return np.full(self.own + len(self.rows), np.nan)
        self.noisy |= bool((values != values[0]).any())
        means, spreads = values.mean(axis=0), values.std(axis=0, ddof=len(values) > 1)
        if self.formula is not None and self.objective.known is not None:
            means[0] -= self.formula(self.scalar.plans(point))[0]
        constraints = self.sides * means[self.own + self.rows] - self.bounds
        # A bound of zero has no size, so the first constraint value stands in.
        stand_ins = np.where(constraints != 0, np.abs(constraints), 1.0)
        self.sizes = np.where(self.sizes > 0, self.sizes, stand_ins)
        margins = self.margin * spreads[self.own + self.rows] + LEAST_MARGIN * self.sizes
        self._margins = np.minimum(margins, self.widths / 4)
        return np.append(means[: self.own], constraints + self._margins)

    def project(self, points: Floats) -> Floats:
        return self.scalar.points(self.scalar.plans(points))

    def costs(self, points: Floats, outputs: Floats) -> Floats:
        if not self._weighed:  # there is no model yet, so the first point stays the centre
            return np.zeros(len(points))
        multipliers = self._next_multipliers(outputs[:, self.own :])
        penalty = (multipliers**2 / (2 * self.weights)).sum(axis=1)
        return np.asarray(self._objective(points, outputs) + penalty)

    def answer(self, points: Floats, outputs: Floats) -> Floats:
        """The centre may lie outside. This is the best point that keeps most of its margins."""
        constraints = np.maximum(outputs[:, self.own :], 0)
        costs = self._objective(points, outputs) + constraints @ (2 * self.multipliers)
        outside = (np.maximum(constraints - SLACK * self._margins, 0) / self.sizes).sum(axis=1)
        return np.asarray(points[np.lexsort((costs, outside, np.isinf(costs)))[0]])

    def step(self, region: Region) -> tuple[Floats, float]:
        if not self._weighed:
            self.weights, self._weighed = self._first_weights(region), True
        step = self._solve(region)
        if len(self.rows) and self._reweigh(region, step):
            step = self._solve(region)
        return step, self._model(0 * step, region)[0] - self._model(step, region)[0]

    def _reweigh(self, region: Region, step: Floats) -> bool:
        """Update the multipliers by what the models expect after the step, at no cost in samples.

        That is sound only if the step ends inside the region, or the limits lie within its reach.
        The weights grow whenever an update fails to halve the distance to the limits.
        """
        outputs, jacobian = (each[self.own :] for each in region.predict(step[self.modelled]))
        multipliers = self._next_multipliers(outputs)
        misses = np.abs(multipliers - self.multipliers) / self.weights
        reach = region.radius * np.linalg.norm(jacobian, axis=1)
        inside = np.abs(step[self.modelled]).max() < 0.99 * region.radius
        if not (inside or (misses <= reach).all()):
            return False
        self.multipliers = multipliers
        slow = misses > np.maximum(self._misses / 2, SHORT_STEP * reach)
        growth = np.where(slow & (self._growth < MOST_GROWTH), GROWTH, 1.0)
        self.weights, self._growth = growth * self.weights, growth * self._growth
        self._misses = misses
        return True

    def _first_weights(self, region: Region) -> Floats:
        """Penalty weights from the models' gradients, so that they do not depend on units.

        An output with no gradient is weighted by the size of its bound.
        """
        no_step = np.zeros_like(region.centre)
        cost, gradient = self._predicted(no_step, region, region.outputs, region.models.gradients)
        steepness = np.linalg.norm(region.models.gradients[self.own :], axis=1)
        steepness = np.where(steepness > 0, steepness, self.sizes)
        scale = float(np.linalg.norm(gradient)) or abs(cost) or 1.0
        return np.asarray(FIRST_PENALTY * scale / steepness**2)

    def _solve(self, region: Region) -> Floats:
        """SLSQP, in radii and in such units that the first gradient's largest entry is 1."""
        radius, centre, space = region.radius, region.centre, self.scalar.problem.space
        units = np.ones_like(centre)  # what is known holds everywhere
        units[self.modelled] = radius
        here, first_gradient = self._model(0 * centre, region)
        scale = np.abs(first_gradient * units).max() + TINY

        def scaled(step: Floats) -> tuple[float, Floats]:
            cost, gradient = self._model(step * units, region)
            return (cost - here) / scale, gradient * units / scale

        sums = space.matrix @ self._plans(centre[None])[0]
        matrix = (space.matrix * space.width)[:, self.scalar.free] * units
        constraints = [
            LinearConstraint(row, low, high)
            for row, low, high in zip(
                matrix, space.relaxed_floors - sums, space.ceilings - sums, strict=True
            )
            if row.any()
        ]
        bounds = Bounds(np.maximum(-centre / units, -1), np.minimum((1 - centre) / units, 1))
        settings = {"method": "SLSQP", "jac": True, "bounds": bounds, "tol": PRECISION}
        step = minimize(scaled, 0 * centre, constraints=constraints, **settings).x * units
        return np.asarray(self.project(centre + np.nan_to_num(step))[0] - centre)

    def _model(self, step: Floats, region: Region) -> tuple[float, Floats]:
        """The augmented Lagrangian of the models after a step, and its gradient."""
        outputs, jacobian = region.predict(step[self.modelled])
        cost, gradient = self._predicted(step, region, outputs, jacobian)
        multipliers = self._next_multipliers(outputs[self.own :])
        gradient[self.modelled] += multipliers @ jacobian[self.own :]
        return cost + float((multipliers**2 / self.weights).sum()) / 2, gradient

    def _predicted(
        self, step: Floats, region: Region, outputs: Floats, jacobian: Floats
    ) -> tuple[float, Floats]:
        """The objective alone, as a cost. A formula's gradient is by finite differences."""
        cost, gradient = 0.0, np.zeros_like(step)
        if self.formula is not None:
            point, offsets = region.centre + step, DIFFERENCE_STEP * np.eye(len(step))
            around = np.clip(np.vstack([point + offsets, point - offsets, point]), 0, 1)
            values = self.formula(self._plans(around))
            spans = (around[: len(step)] - around[len(step) : -1]).diagonal()
            cost, gradient = values[-1], (values[: len(step)] - values[len(step) : -1]) / spans
        if self.own:
            value, shares = self.objective.combined(outputs[None, : self.own])
            cost += value[0]
            gradient[self.modelled] += shares[0] @ jacobian[: self.own]
        return self.sign * float(cost), self.sign * gradient

    def _objective(self, points: Floats, outputs: Floats) -> Floats:
        """A point that breaks a linear constraint serves the models, but is never the best."""
        plans, values = self._plans(points), np.zeros(len(points))
        if self.formula is not None:
            values += self.formula(plans)
        if self.own:
            values += self.objective.combined(outputs[:, : self.own])[0]
        broken = self.scalar.problem.space.violations(plans).any(axis=1)
        return np.where(broken, np.inf, self.sign * values)

    def _next_multipliers(self, constraints: Floats) -> Floats:
        """The penalty's derivative in each constraint value, which is the next multiplier."""
        return np.asarray(np.maximum(self.multipliers + constraints * self.weights, 0))

    def _plans(self, points: Floats) -> Floats:
        """Without the repair, which would put kinks in a formula."""
        space = self.scalar.problem.space
        plans = np.tile(space.low, (len(points), 1))
        plans[:, self.scalar.free] += points * space.width[self.scalar.free]
        return plans
