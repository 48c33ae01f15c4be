"""Plain functions as simulators."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from optimize import Space, Variable
from optimize.arrays import Floats
from optimize.problem import Seed


@dataclass(frozen=True)
class Simulated:
    """A function's outputs, with noise whose size and sign drift from plan to plan on one seed."""

    function: Callable[[Floats], Sequence[float] | Floats]
    space: Space
    noise: Floats | float = 0.0
    batch_size: int = 1000
    releases_gil: bool = True

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        exact = np.array([self.function(plan) for plan in plans])[:, None]
        if not np.any(self.noise):
            return np.repeat(exact, len(seeds), axis=1)
        shape = (exact.shape[2], len(self.space) + 1)
        luck = np.array([seed.generator().standard_normal(shape) for seed in seeds])
        angles = (plans - self.space.low) / self.space.width @ luck[..., 1:].transpose(0, 2, 1)
        waves = 2**0.5 * np.sin(3 * angles.transpose(1, 0, 2) + 10 * luck[..., 0])
        return np.asarray(exact + self.noise * waves)


def box(low: float | Sequence[float], high: float | Sequence[float], size: int) -> Space:
    ends = zip(np.broadcast_to(low, size), np.broadcast_to(high, size), strict=True)
    return Space([Variable(f"x{n}", float(a), float(b)) for n, (a, b) in enumerate(ends)])
