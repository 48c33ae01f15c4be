"""The size and shape of a trust region under noise.

It follows the steps that win, as any trust region does. But it shrinks only while the curvature
within it stands clear of the noise: in a smaller one, the samples could not tell where to go.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.contest import Merit
from optimize.methods.adaptive.ensemble import Fit
from optimize.methods.adaptive.noise import usual_size
from optimize.methods.adaptive.sampler import Sampler
from optimize.problem.space import Space

WIDEST = 0.3  # of a variable's range
SHRINK, GROW = 0.55, 1.6
LEAP = 2.75  # radii, which is farther than any step of the network
MEAN_SIZE = 0.8  # of a normal number, in deviations
CLEAR = 4.0  # standard errors
NEAR = 3.0  # a sample at this mean squared distance, in spreads, has a quarter of the weight


@dataclass(frozen=True)
class Extent:
    """`spread` is each variable's deviation in a cloud of samples."""

    space: Space
    spread: Floats

    def __post_init__(self) -> None:
        space = self.space
        # Some whole numbers must still change in every sample.
        least = np.where(space.integer, min(0.6, 4 / self.size), 1e-9 * space.width)
        spread = np.maximum(np.minimum(self.spread, WIDEST * space.width), least)
        object.__setattr__(self, "spread", spread)

    @property
    def size(self) -> int:
        """The number of variables that can move."""
        return max(int((self.space.high > self.space.low).sum()), 1)

    @property
    def units(self) -> Floats:
        """What distances are counted in. A small spread moves a whole number seldom, but by 1."""
        rounded = np.sqrt(MEAN_SIZE * self.spread)
        return np.maximum(self.spread, self.space.integer * rounded)

    @property
    def radius(self) -> float:
        """The distance, in units, within which most of a cloud lies."""
        return float(self.size**0.5 + 1)

    def length(self, step: Floats) -> float:
        return float(np.linalg.norm(step / self.units)) / self.radius

    def nearness(self, offsets: Floats) -> Floats:
        distances = ((offsets / self.units) ** 2).sum(axis=1) / self.size
        return np.asarray(1 / (1 + (distances / NEAR) ** 2))

    def after(
        self, step: Floats, centre: Floats, cloud: Floats, fit: Fit, merit: Merit, sampler: Sampler
    ) -> Self:
        """The next extent, once this `step` has won and a `cloud` round `centre` is learnt."""
        (value,), (slopes,) = fit.model.value_and_gradient(centre[None])
        weights, noise = merit.sensitivities(value), sampler.noise
        error = float(np.linalg.norm(weights * noise) / np.sqrt(fit.emphasis @ fit.rows.counts))

        # What a plane misses in the cloud: by the network's account, and what it has missed too.
        bends = merit.landscape.means(cloud) - (cloud - centre) @ slopes.T
        misses = (fit.seen - fit.predicted) * np.sqrt(fit.rows.counts[:, None])
        latest = np.arange(len(misses)) >= len(misses) - sampler.latest
        misfit = usual_size(misses[latest & (fit.emphasis > 0.1)]) ** 2 - 2 * noise**2
        bend = np.sqrt(weights**2 @ (bends.var(axis=0) + np.maximum(misfit, 0)))
        wanted = CLEAR * error * self.size**0.5 / bend if bend > 0 else np.inf
        least = min(wanted**0.5, np.clip(wanted**0.25 / 1.5, 1.2, 2))

        length, shape = self.length(step), self._evening(centre, value, merit, error)
        if length > 0.3:  # the variables that moved most get more room
            moves = (step / self.units) ** 2
            shape = shape * np.sqrt(0.8 + 0.2 * np.minimum(moves / moves.mean(), 6))
        spread = self.spread * shape * max(np.clip(1.1 * length**0.5, SHRINK, GROW), least)
        if length > LEAP:
            spread = np.maximum(spread, np.abs(step) / 3)
        return replace(self, spread=spread)

    def _evening(self, centre: Floats, value: Floats, merit: Merit, error: float) -> Floats:
        """Factors on the spreads, towards the same curvature, or rise from a bound, in each."""
        space, moves = self.space, np.diag(self.spread)
        probes = np.clip(np.vstack([centre + moves, centre - moves]), space.low, space.high)
        up, down = np.split(merit.landscape.means(probes) - value, 2)
        rises = np.abs(up + down) @ merit.sensitivities(value)
        usual = float(np.median(rises[space.high > space.low]))
        slack = 0.3 * usual + 2 * error + 1e-100
        return np.asarray(np.clip(((usual + slack) / (rises + slack)) ** 0.25, 0.6, 1.4))
