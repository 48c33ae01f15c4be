"""The quadratic through (n + 1)(n + 2) / 2 points, as a sum of Lagrange functions."""

from functools import cache

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.trust_region.subproblem import bounded_steps


def coefficient_count(size: int) -> int:
    return (size + 1) * (size + 2) // 2


def monomials(steps: Floats) -> Floats:
    """For each step: 1, its coordinates, and what multiplies each entry of a Hessian's triangle."""
    first, second = _triangle(steps.shape[1])
    products = steps[:, first] * steps[:, second] * np.where(first == second, 0.5, 1.0)
    return np.hstack([np.ones((len(steps), 1)), steps, products])


def first_points(centre: Floats, radius: float) -> Floats:
    """Powell's design around a centre, without it, folded into the unit cube. `radius` <= 1/2."""
    near = np.where(centre + radius <= 1, radius, -radius)
    choices = np.array([-near, 2 * near, near / 2])
    inside = (centre + choices >= 0) & (centre + choices <= 1)
    other = np.choose(inside.argmax(axis=0), choices)
    first, second = np.triu_indices(len(centre), 1)
    axes = np.diag(near)
    return np.asarray(centre + np.vstack([axes, np.diag(other), axes[first] + axes[second]]))


class Interpolation:
    """The Lagrange functions of some points of the unit cube, in steps from `centre`."""

    def __init__(self, points: Floats, centre: Floats) -> None:
        self.points, self.centre = points, centre
        self.distances = np.linalg.norm(points - centre, axis=1)
        reach, size = self.distances.max(), len(centre)
        degrees = np.repeat([0, 1, 2], [1, size, len(points) - size - 1])
        inverse = np.linalg.inv(monomials((points - centre) / reach))
        self.lagrange: Floats = inverse / reach ** degrees[:, None]  # (coefficients, points)

    def quadratics(self, values: Floats) -> tuple[Floats, Floats]:
        """The gradients and Hessians of the models through each row of (models, points)."""
        size = len(self.centre)
        coefficients = (values - values[:, :1]) @ self.lagrange[1:].T
        first, second = _triangle(size)
        hessians = np.empty((len(values), size, size))
        hessians[:, first, second] = hessians[:, second, first] = coefficients[:, size:]
        return coefficients[:, :size], hessians

    def steps(self, values: Floats, radius: float) -> Floats:
        """The step to the least of each of those models, within the radius and the cube."""
        return bounded_steps(*self.quadratics(values), radius, -self.centre, 1 - self.centre)

    def weights(self, steps: Floats) -> Floats:
        """Each Lagrange function after each step: (steps, points). A model is values @ these."""
        return monomials(steps) @ self.lagrange

    def spreading_step(self, place: int, radius: float) -> Floats:
        """Where the point at `place` would determine the model best: its function is largest."""
        own = np.eye(1, len(self.points), place)
        steps = self.steps(np.vstack([own, -own]), radius)
        return np.asarray(steps[np.abs(self.weights(steps)[:, place]).argmax()])


@cache
def _triangle(size: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(size)
    return first, second
