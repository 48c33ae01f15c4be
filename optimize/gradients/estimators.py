"""The gradient estimators of Boresta's thesis (Sapienza 2022, chapters 3 and 4).

Each is a stencil: offsets at which to evaluate, and weights that turn the values into a gradient.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats

Function = Callable[[Floats], Floats]
"""From points (runs, ..., size) to their values (runs, ...). Runs are independent of each other."""

Bounds = tuple[Floats | float, Floats | float]
Directions = Callable[[np.random.Generator, tuple[int, int, int]], Floats]
"""Draws (runs, count, size) directions, such that each one's outer product is I on average."""

_NARROWEST = 0.25  # of the step, at a bound: less would magnify the noise too much


class Stencil(NamedTuple):
    """Both are (runs or 1, evaluations, size), for a step of 1."""

    offsets: Floats
    weights: Floats


@dataclass(frozen=True)
class Estimator:
    """A stencil, which may be drawn at random, and what is known of its cost and its bias."""

    draw: Callable[[np.random.Generator, int], Stencil]  # for a number of runs
    evaluations: int  # in each repeat
    order: int  # the bias grows with this power of the step
    reach: float = 1.0  # the typical length of an offset
    repeats: int = 1  # of every evaluation, which must then have noise of its own

    def __call__(
        self,
        function: Function,
        points: Floats,
        step: Floats | float,
        rng: np.random.Generator,
        bounds: Bounds | None = None,
    ) -> Floats:
        """The gradient at `points` (runs, size), from one call. Each run may have its own step."""
        offsets, weights = self.draw(rng, len(points))
        steps = np.reshape(step, (-1, 1, 1))
        if bounds is None:
            around = points[:, None] + steps * offsets
        else:
            around, steps = _within(bounds, points[:, None], steps, offsets)
        if self.repeats == 1:
            values = function(around)
        else:
            values = function(np.repeat(around[:, None], self.repeats, axis=1)).mean(axis=1)
        return np.asarray(_rises(values)[:, None] @ weights / steps)[:, 0]


def forward(size: int) -> Estimator:
    """Forward differences, (3.2)."""
    axes = np.eye(size)[None]
    return _fixed(_one_sided(axes, axes), order=1)


def central(size: int) -> Estimator:
    """Central differences, (4.15)."""
    axes = np.eye(size)[None]
    return _fixed(_two_sided(axes, axes), order=2)


def repeated_central(size: int, repeats: int = 4) -> Estimator:
    """The average of several central differences at the same points, (4.21)."""
    return replace(central(size), repeats=repeats)


def nmxfd(size: int, terms: int = 4, span: float = 2.0) -> Estimator:
    """Normalised mixed differences, (4.10): central ones at `terms` steps up to `span`."""
    lengths, shares = span * np.arange(1, terms + 1) / terms, mixing_shares(terms, span)
    offsets, weights = (
        np.vstack([length * np.eye(size) for length in each])[None]
        for each in (lengths, shares / lengths)
    )
    return _fixed(_two_sided(offsets, weights), order=2, reach=float(shares @ lengths))


def mixing_shares(terms: int, span: float) -> Floats:
    """(4.9) and (4.11): the trapezoid rule on the derivative of a Gaussian kernel, normalised."""
    lengths = span * np.arange(1, terms + 1) / terms
    shares = lengths**2 * np.exp(-(lengths**2) / 2)
    shares[-1] /= 2
    return np.asarray(shares / shares.sum())


def gaussian(size: int, directions: int | None = None, *, two_sided: bool = False) -> Estimator:
    """Gaussian smoothing, (3.32) and (3.33). There is a direction a variable by default."""
    return _random(_normal, size, directions or size, two_sided)


def sphere(size: int, directions: int | None = None, *, two_sided: bool = True) -> Estimator:
    """Smoothing over a ball of radius `step`, (3.37) and (3.38), which lacks a factor of 1/2."""
    return _random(_spherical, size, directions or size, two_sided, shrink=size**0.5)


def simultaneous(size: int, directions: int = 1, *, two_sided: bool = True) -> Estimator:
    """Spall's simultaneous perturbation: every variable moves up or down. One-sided is (3.39)."""
    return _random(_signs, size, directions, two_sided)


def interpolation(size: int) -> Estimator:
    """The linear model through steps along random orthonormal directions, (3.42)."""
    return _random(_orthogonal, size, size, two_sided=False, shrink=size**0.5)


ESTIMATORS: dict[str, Callable[[int], Estimator]] = {
    "forward": forward,
    "central": central,
    "repeated-central": repeated_central,
    "nmxfd": nmxfd,
    "gaussian": gaussian,
    "central-gaussian": partial(gaussian, two_sided=True),
    "sphere": sphere,
    "simultaneous": simultaneous,
    "interpolation": interpolation,
}


def _one_sided(offsets: Floats, weights: Floats) -> Stencil:
    centre, total = np.zeros_like(offsets[:, :1]), weights.sum(axis=1, keepdims=True)
    return Stencil(np.concatenate([centre, offsets], 1), np.concatenate([-total, weights], 1))


def _two_sided(offsets: Floats, weights: Floats) -> Stencil:
    half = weights / 2
    return Stencil(np.concatenate([offsets, -offsets], 1), np.concatenate([half, -half], 1))


def _fixed(stencil: Stencil, order: int, reach: float = 1.0) -> Estimator:
    return Estimator(lambda rng, runs: stencil, stencil.offsets.shape[1], order, reach)


def _random(
    directions: Directions, size: int, count: int, two_sided: bool, shrink: float = 1.0
) -> Estimator:
    def draw(rng: np.random.Generator, runs: int) -> Stencil:
        drawn = directions(rng, (runs, count, size))
        stencil = _two_sided if two_sided else _one_sided
        return stencil(drawn / shrink, drawn * (shrink / count))

    evaluations, order = (2 * count, 2) if two_sided else (count + 1, 1)
    return Estimator(draw, evaluations, order, reach=size**0.5 / shrink)


def _normal(rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
    return rng.standard_normal(shape)


def _spherical(rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
    drawn = rng.standard_normal(shape)
    return np.asarray(drawn / np.sqrt((drawn**2).mean(axis=2, keepdims=True)))


def _signs(rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
    return rng.choice([-1.0, 1.0], shape)


def _orthogonal(rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
    axes, triangle = np.linalg.qr(rng.standard_normal(shape))
    signs = np.sign(np.diagonal(triangle, axis1=1, axis2=2))  # without them QR favours one side
    return np.asarray(axes * signs[:, None] * shape[2] ** 0.5)


def _within(
    bounds: Bounds, centres: Floats, steps: Floats, offsets: Floats
) -> tuple[Floats, Floats]:
    """Narrow the stencil near a bound, and slide it inside. Clipping would spoil its weights.

    Sliding alone would give the gradient a whole step from the bound, and hide an optimum between.
    """
    low, high = bounds
    below, above = offsets.min(axis=1, keepdims=True), offsets.max(axis=1, keepdims=True)
    narrowest = _NARROWEST * steps
    for room, reach in ((centres - low, -below), (high - centres, above)):
        fitting = np.where(reach > 0, room / np.where(reach > 0, reach, 1), np.inf)
        steps = np.minimum(steps, np.maximum(fitting, narrowest))
    steps = np.minimum(steps, (high - low) / (above - below))
    centres = np.clip(centres, low - steps * below, high - steps * above)
    return np.clip(centres + steps * offsets, low, high), steps


def _rises(values: Floats) -> Floats:
    """Values less a run's first. A failure counts as the worst, so that descent avoids it."""
    works = np.isfinite(values)
    if not works.all():
        worst = values.max(axis=1, keepdims=True, where=works, initial=-np.inf)
        values = np.where(works, values, np.where(np.isfinite(worst), worst, 0.0))
    return np.asarray(values - values[:, :1])
