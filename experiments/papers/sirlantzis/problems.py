"""Problems of section 2.4, by their numbers there. Up to 18, they are Moré, Garbow and Hillstrom's.

Each takes points (..., size), which may be complex: that is how its gradient is found.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats
from optimize.gradients.estimators import Function

PENALTY = 1e-5


@dataclass(frozen=True)
class Case:
    function: Function
    start: Floats
    minimiser: Floats | None = None

    def gradient(self, points: Floats) -> Floats:
        """By complex steps, which subtract nothing and so are exact to rounding."""
        nudges = 1e-30j * np.eye(points.shape[-1])
        return np.asarray(self.function(points[..., None, :] + nudges).imag * 1e30)


def case(function: Function, start: ArrayLike, minimiser: ArrayLike | None = None) -> Case:
    point = np.asarray(start, dtype=float)
    return Case(function, point, None if minimiser is None else np.asarray(minimiser, dtype=float))


def squares(residuals: Callable[[Floats], list[Floats]]) -> Function:
    """The sum of squares of groups of residuals, each (..., count)."""
    return lambda x: np.sum([(group**2).sum(axis=-1) for group in residuals(x)], axis=0)


def columns(x: Floats) -> Floats:
    """To unpack into variables, each (..., 1)."""
    return np.moveaxis(x[..., None], -2, 0)


def total(x: Floats) -> Floats:
    return np.asarray(x.sum(axis=-1, keepdims=True))


def ranks(x: Floats) -> Floats:
    return np.arange(1.0, x.shape[-1] + 1)


@squares
def helical_valley(x: Floats) -> list[Floats]:
    a, b, c = columns(x)
    angle = np.arctan(b / a) / (2 * np.pi) + 0.5 * (a.real < 0)
    return [10 * (c - 10 * angle), 10 * (np.sqrt(a**2 + b**2) - 1), c]


@squares
def biggs(x: Floats) -> list[Floats]:
    a, b, c, d, e, f = columns(x)
    t = np.arange(1, 14) / 10
    data = np.exp(-t) - 5 * np.exp(-10 * t) + 3 * np.exp(-4 * t)
    return [c * np.exp(-t * a) - d * np.exp(-t * b) + f * np.exp(-t * e) - data]


@squares
def bell_curve(x: Floats) -> list[Floats]:
    height, narrowness, centre = columns(x)
    side = [0.0009, 0.0044, 0.0175, 0.0540, 0.1295, 0.2420, 0.3521]
    t, data = (8 - np.arange(1, 16)) / 2, np.array([*side, 0.3989, *side[::-1]])
    return [height * np.exp(-narrowness * (t - centre) ** 2 / 2) - data]


@squares
def box(x: Floats) -> list[Floats]:
    a, b, c = columns(x)
    t = np.arange(1, 11) / 10
    return [np.exp(-t * a) - np.exp(-t * b) - c * (np.exp(-t) - np.exp(-10 * t))]


@squares
def variably_dimensioned(x: Floats) -> list[Floats]:
    weighted = total(ranks(x) * (x - 1))
    return [x - 1, weighted, weighted**2]


@squares
def first_penalty(x: Floats) -> list[Floats]:
    return [PENALTY**0.5 * (x - 1), total(x**2) - 0.25]


@squares
def second_penalty(x: Floats) -> list[Floats]:
    """The thesis misprints the third group."""
    grown = np.exp(x / 10)
    gaps = grown - np.exp(ranks(x) / 10)
    return [
        x[..., :1] - 0.2,
        PENALTY**0.5 * (gaps[..., 1:] + gaps[..., :-1]),
        PENALTY**0.5 * (grown[..., 1:] - np.exp(-0.1)),
        total(ranks(x)[::-1] * x**2) - 1,
    ]


@squares
def badly_scaled(x: Floats) -> list[Floats]:
    a, b = columns(x)
    return [a - 1e6, b - 2e-6, a * b - 2]


@squares
def brown_dennis(x: Floats) -> list[Floats]:
    a, b, c, d = columns(x)
    t = np.arange(1, 21) / 5
    return [(a + t * b - np.exp(t)) ** 2 + (c + d * np.sin(t) - np.cos(t)) ** 2]


@squares
def trigonometric(x: Floats) -> list[Floats]:
    return [x.shape[-1] - total(np.cos(x)) + ranks(x) * (1 - np.cos(x)) - np.sin(x)]


@squares
def beale(x: Floats) -> list[Floats]:
    a, b = columns(x)
    return [np.array([1.5, 2.25, 2.625]) - a * (1 - b ** np.arange(1, 4))]


@squares
def chebyquad(x: Floats) -> list[Floats]:
    before, polynomial, residuals = np.ones_like(x), 2 * x - 1, []
    for degree in range(1, x.shape[-1] + 1):
        integral = 0 if degree % 2 else -1 / (degree**2 - 1)
        residuals.append(total(polynomial) / x.shape[-1] - integral)
        before, polynomial = polynomial, 2 * (2 * x - 1) * polynomial - before
    return residuals


def tridiagonal(x: Floats) -> Floats:
    return np.asarray(x**2 @ ranks(x) + (x[..., 1:] * x[..., :-1]).sum(axis=-1))


# The thesis gives no size for 19 and 20. With 100 variables, its counts for both reproduce.
CASES = {
    1: case(helical_valley, [-1, 0, 0], [1, 0, 0]),
    2: case(biggs, [1, 2, 1, 1, 1, 1]),
    3: case(bell_curve, [0.4, 1, 0]),
    5: case(box, [0, 10, 20]),
    6: case(variably_dimensioned, 1 - np.arange(1, 7) / 6),
    8: case(first_penalty, np.arange(1, 9)),
    9: case(second_penalty, [0.5] * 3),
    10: case(badly_scaled, [1, 1]),
    11: case(brown_dennis, [25, 5, -5, -1]),
    13: case(trigonometric, [1 / 20] * 20),
    16: case(beale, [1, 1], [3, 0.5]),
    18: case(chebyquad, np.arange(1, 9) / 9),
    19: case(lambda x: (np.exp(x) - x).sum(axis=-1), np.arange(1, 101) / 100),
    20: case(lambda x: (np.exp(x) - x) @ ranks(x) / 10, [1] * 100),
    21: case(lambda x: (x**4 + x**2)[..., 0], [10], [0]),
    22: case(tridiagonal, [1] * 50),
    23: case(lambda x: 100 + x[..., 0] ** 2, [100], [0]),
}
