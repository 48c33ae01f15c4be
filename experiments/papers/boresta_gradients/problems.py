"""The ten functions of Table 4.9, by their numbers in Schittkowski's collection (1987).

All have a least value of 0. Each function and gradient takes points (..., size).
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import hilbert

from optimize.arrays import Floats
from optimize.gradients import estimators
from optimize.gradients.estimators import Estimator, Function


class Case(NamedTuple):
    function: Function
    gradient: Callable[[Floats], Floats]
    start: Floats


def quadratic(matrix: Floats, centre: ArrayLike, start: ArrayLike) -> Case:
    least = np.asarray(centre, dtype=float)

    def function(x: Floats) -> Floats:
        away = x - least
        return np.asarray(np.einsum("...i,...i", away @ matrix, away))

    return Case(function, lambda x: 2 * (x - least) @ matrix, np.asarray(start, dtype=float))


def squared_quadratic(size: int) -> Case:
    weights = np.arange(1.0, size + 1)
    return Case(
        lambda x: (x**2 @ weights) ** 2,
        lambda x: 4 * (x**2 @ weights)[..., None] * weights * x,
        np.ones(size),
    )


def beale(start: ArrayLike) -> Case:
    def residuals(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
        return 1.5 - a * (1 - b), 2.25 - a * (1 - b * b), 2.625 - a * (1 - b * b * b)

    def function(x: Floats) -> Floats:
        first, second, third = residuals(x[..., 0], x[..., 1])
        return first**2 + second**2 + third**2

    def gradient(x: Floats) -> Floats:
        a, b = x[..., 0], x[..., 1]
        first, second, third = residuals(a, b)
        along_a = first * (b - 1) + second * (b * b - 1) + third * (b * b * b - 1)
        return 2 * np.stack([along_a, a * (first + 2 * b * second + 3 * b * b * third)], axis=-1)

    return Case(function, gradient, np.asarray(start, dtype=float))


def rosenbrock() -> Case:
    def function(x: Floats) -> Floats:
        return np.asarray(100 * (x[..., 1] - x[..., 0] ** 2) ** 2 + (1 - x[..., 0]) ** 2)

    def gradient(x: Floats) -> Floats:
        a, wall = x[..., 0], 200 * (x[..., 1] - x[..., 0] ** 2)
        return np.stack([2 * (a - 1 - a * wall), wall], axis=-1)

    return Case(function, gradient, np.array([-1.2, 1]))


def powell() -> Case:
    """Two squares and two fourth powers, each of a linear form."""
    forms = np.array([[1.0, 10, 0, 0], [0, 0, 1, -1], [0, 1, -2, 0], [1, 0, 0, -1]])
    second, fourth = np.array([1.0, 5, 0, 0]), np.array([0.0, 0, 1, 10])

    def function(x: Floats) -> Floats:
        squares = (x @ forms.T) ** 2
        return np.asarray(squares @ second + squares**2 @ fourth)

    def gradient(x: Floats) -> Floats:
        sums = x @ forms.T
        return np.asarray((sums * (2 * second + 4 * fourth * sums**2)) @ forms)

    return Case(function, gradient, np.array([3.0, -1, 0, 1]))


CASES = {
    201: quadratic(np.diag([4.0, 1]), [5, 6], [8, 9]),
    203: beale([2, 0.2]),
    205: beale([0, 0]),
    208: rosenbrock(),
    256: powell(),
    271: quadratic(np.diag(10.0 * np.arange(15, 9, -1)), 1, np.zeros(6)),
    275: quadratic(hilbert(4), 0, -4 / np.arange(1, 5)),
    276: quadratic(hilbert(6), 0, -4 / np.arange(1, 7)),
    290: squared_quadratic(2),
    291: squared_quadratic(10),
}


def scheme(name: str, size: int, effort: int) -> Estimator:
    """By the thesis's name, with about `effort` evaluations a variable where there is a choice."""
    pairs = effort // 2
    schemes: dict[str, Callable[[int], Estimator]] = {
        "FFD": estimators.forward,
        "CFD": estimators.central,
        "mCFD": partial(estimators.repeated_central, repeats=pairs),
        "GSG": partial(estimators.gaussian, directions=effort * size),
        "cGSG": partial(estimators.gaussian, directions=pairs * size, two_sided=True),
        # The span is not stated. Table 4.4 has 4 times CFD's error with one term, so it was 2.
        "NMXFD": partial(estimators.nmxfd, terms=pairs, span=2.0),
    }
    return schemes[name](size)


def noisy(function: Function, deviation: Floats | float, rng: np.random.Generator) -> Function:
    """Each run may have its own deviation."""

    def observe(points: Floats) -> Floats:
        exact = function(points)
        return np.asarray(exact + (rng.standard_normal(exact.shape).T * deviation).T)

    return observe
