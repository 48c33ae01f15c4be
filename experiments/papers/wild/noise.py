"""ECNoise and the noise-aware step, beside the figures in Wild's lectures."""

from collections.abc import Callable
from math import hypot

import numpy as np

from experiments.markdown import table
from optimize.arrays import Floats
from optimize.gradients.estimators import central, forward
from optimize.gradients.noise import ecnoise
from optimize.gradients.steps import best_step, measure_step

FACTOR = 4
DEVIATION = 1e-3
SPACING = 1e-6  # the lectures give none
DRAWS = 5000  # in each estimate of the integral

Noise = Callable[[np.random.Generator, tuple[int, int]], Floats]
NOISES: dict[str, Noise] = {
    "uniform": lambda rng, shape: rng.uniform(-1, 1, shape) * 3**0.5 * DEVIATION,
    "normal": lambda rng, shape: rng.normal(0, DEVIATION, shape),
    "Pearson V": lambda rng, shape: 2 * DEVIATION / rng.gamma(3, size=shape),
}
PUBLISHED = {
    ("uniform", 6): 0.992,
    ("normal", 6): 0.989,
    ("Pearson V", 6): 0.893,
    ("Pearson V", 24): 0.993,
}


def lines(base: Floats, differences: int, trials: int, rng: np.random.Generator) -> Floats:
    """Evenly spaced points in random directions: (trials, differences + 1, size)."""
    directions = rng.standard_normal((trials, 1, len(base)))
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    return np.asarray(base + SPACING * np.arange(differences + 1)[:, None] * directions)


def share_within(estimates: Floats, truth: float) -> float:
    """A trial in which ECNoise gives no estimate is a miss."""
    return float(np.mean((estimates >= truth / FACTOR) & (estimates <= truth * FACTOR)))


def quadratic(noise: str, differences: int, trials: int, rng: np.random.Generator) -> float:
    """x'x (1 + R) in ten variables."""
    base = rng.random(10)
    exact = (lines(base, differences, trials, rng) ** 2).sum(axis=2)
    values = exact * (1 + NOISES[noise](rng, (trials, differences + 1)))
    return share_within(ecnoise(values), DEVIATION * float(base @ base))


def discounts(volatilities: Floats, rng: np.random.Generator) -> Floats:
    """Today's value of 1 paid after three years, in draws of the rates: (points, draws)."""
    rates = np.full((len(volatilities), DRAWS), 0.1)
    values = 1 / (1 + rates)
    for year in volatilities.T[..., None]:
        rates *= np.exp(year * rng.standard_normal(rates.shape) - year**2 / 2)
        values /= 1 + rates
    return np.asarray(values)


def integral(trials: int, rng: np.random.Generator) -> float:
    base = np.full(3, 0.1)
    values = np.array([discounts(line, rng).mean(axis=1) for line in lines(base, 6, trials, rng)])
    return share_within(ecnoise(values), discounts(np.tile(base, (20, 1)), rng).std() / DRAWS**0.5)


def kahan(trials: int, rng: np.random.Generator) -> float:
    """Rounding error alone, at spacings of up to a thousand units in the last place."""
    x = 1.6 + 2.0**-52 * rng.integers(1, 1000, (trials, 1)) * np.arange(9)
    above = 622 - x * (751 - x * (324 - x * (59 - 4 * x)))
    return share_within(ecnoise(above / (112 - x * (151 - x * (72 - x * (14 - x))))), 2e-14)


def noise_table(trials: int, rng: np.random.Generator) -> str:
    rows = [
        (f"quadratic, {noise}, m = {m}", quadratic(noise, m, trials, rng), published)
        for (noise, m), published in PUBLISHED.items()
    ]
    rows.append(("discounting integral, m = 6", integral(trials, rng), 0.996))
    rows.append(("Kahan's function, m = 8", kahan(trials, rng), 1.0))
    cells = [[name, f"{ours:.1%}", f"{published:.1%}"] for name, ours, published in rows]
    return table(["Case", f"Within a factor of {FACTOR}", "Published"], cells)


def step_errors(order: int, noise: float, trials: int, rng: np.random.Generator) -> Floats:
    """The error in the slope of exp at 1, with the measured step times 0.01, 1 and 100."""

    def function(points: Floats) -> Floats:
        return np.asarray(np.exp(points[..., 0]) + rng.normal(0, noise, points.shape[:-1]))

    estimator, points = (forward if order == 1 else central)(1), np.ones((trials, 1))
    steps = np.array([measure_step(function, point, estimator, rng).step for point in points])
    slopes = [estimator(function, points, factor * steps, rng) for factor in (0.01, 1, 100)]
    return np.asarray(np.mean((np.hstack(slopes) - np.e) ** 2, axis=0) ** 0.5)


def least_error(order: int, noise: float) -> float:
    """With the best step for the true noise and derivative."""
    step = best_step(noise, np.e, order)
    if order == 1:
        return hypot(np.e * step / 2, 2**0.5 * noise / step)
    return hypot(np.e * step**2 / 6, noise / (2**0.5 * step))


def step_table(trials: int, rng: np.random.Generator) -> str:
    rows = []
    for order, name in ((1, "forward"), (2, "central")):
        for noise in (1e-9, 1e-6):
            errors = [*step_errors(order, noise, trials, rng), least_error(order, noise)]
            rows.append([name, f"{noise:.0e}", *(f"{error:.1e}" for error in errors)])
    return table(["Differences", "Noise", "Step / 100", "Measured step", "x 100", "Best"], rows)
