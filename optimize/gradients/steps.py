"""The difference step that balances bias against noise (Moré and Wild, 2012)."""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.gradients.estimators import Bounds, Estimator, Function
from optimize.gradients.noise import ecnoise, too_close

# Lengths are shares of the narrowest range, or of 1 if there are no bounds.
NOISE_POINTS = 7
NOISE_SPACINGS = (1e-2, 1e-4, 1e-6)
DERIVATIVE_SPACINGS = (0.2, 0.04, 8e-3, 1.6e-3)
SHORTEST, LONGEST = 1e-8, 0.1
CLEAR = 10.0  # deviations of its noise, at which a difference can be believed

Line = Callable[[float, int], Floats]
"""The values at a count of points with a given spacing, on one line."""


class Measurement(NamedTuple):
    step: float
    noise: float | None  # None if it could not be measured; the step is then the longest


def best_step(noise: float, derivative: float, order: int) -> float:
    """For forward differences (order 1) and the second derivative, or central and the third."""
    ratio = noise / derivative
    return float(8**0.25 * ratio**0.5 if order == 1 else (3 * ratio) ** (1 / 3))


def measure_step(
    function: Function,
    point: Floats,
    estimator: Estimator,
    rng: np.random.Generator,
    bounds: Bounds | None = None,
    longest: float = LONGEST,
) -> Measurement:
    """Measure noise and curvature along a random line, in at most 37 evaluations."""
    low, high = bounds or (-np.inf, np.inf)
    direction = rng.standard_normal(len(point))
    direction /= np.linalg.norm(direction)
    unit = 1.0 if bounds is None else float(np.min(high - low))

    def line(spacing: float, count: int) -> Floats:
        offsets = np.outer(np.arange(count) - (count - 1) / 2, unit * spacing * direction)
        margin = np.abs(offsets[0])
        points = np.clip(point, low + margin, high - margin) + offsets
        values = function(np.clip(points, low, high)[None])[0]
        return np.where(np.isfinite(values), values, np.nan)

    noise, length = _noise(line), longest
    if noise is not None:
        derivative = _derivative(line, estimator.order + 1, noise)
        length = best_step(noise / estimator.repeats**0.5, derivative, estimator.order)
    return Measurement(unit * min(max(length, SHORTEST), longest) / estimator.reach, noise)


def _noise(line: Line) -> float | None:
    for spacing in NOISE_SPACINGS:
        values = line(spacing, NOISE_POINTS)
        if too_close(values):  # a staircase, which only a long step can see past
            break
        if np.isfinite(noise := float(ecnoise(values))):
            return noise
    return None


def _derivative(line: Line, order: int, noise: float) -> float:
    """Its size at the closest spacing that shows it, or else the most that noise could hide."""
    deviation = noise * comb(2 * order, order) ** 0.5
    size = deviation / DERIVATIVE_SPACINGS[0] ** order
    for number, spacing in enumerate(DERIVATIVE_SPACINGS):
        difference = abs(float(np.diff(line(spacing, order + 1), order)[0]))
        if difference > (CLEAR if number else 1) * deviation:
            size = difference / spacing**order
        if difference <= CLEAR * deviation:
            break
    return float(size)
