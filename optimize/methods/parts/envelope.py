"""A cost that is the worst of its parts, modelled by a Gaussian process for each part."""

from collections.abc import Callable

import numpy as np

from optimize.arrays import Floats
from optimize.methods.parts.acquisitions import Acquisition
from surrogate.gaussian_process import GaussianProcess

RETUNE_AFTER = 1.3  # times as many samples as the kernel was last fitted to
CANDIDATES = (20, 20)  # in each round: a constant, and so many for each variable
LEADERS = 5
RADII = (0.15, 0.05, 0.015)  # of the rounds of a proposal, on the unit cube


class Envelope:
    """`costs` is (points, parts): infinite where a run failed, and NaN for a part not sampled."""

    def __init__(self, points: Floats, costs: Floats) -> None:
        self.points, self.costs = points[:0], costs[:0]
        self._processes: dict[int, GaussianProcess] = {}
        self._tuned_at = np.zeros(costs.shape[1])
        self.add(points, costs)

    def add(self, points: Floats, costs: Floats) -> None:
        self.points, self.costs = np.vstack([self.points, points]), np.vstack([self.costs, costs])
        for part, values in enumerate(tamed(self.costs).T):
            rows, like = ~np.isnan(values), self._processes.get(part)
            if rows.sum() >= RETUNE_AFTER * self._tuned_at[part]:
                self._tuned_at[part], like = rows.sum(), None
            self._processes[part] = GaussianProcess(self.points[rows], values[rows], like=like)

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The tamed costs' means and standard deviations, each (points, parts)."""
        each = np.array([process.predict(points) for process in self._processes.values()])
        return each[:, 0].T, each[:, 1].T

    def ranking(self) -> tuple[Floats, float]:
        """The sampled points by posterior mean, which discounts luck, and the best one's cost."""
        costs = self.predict(self.points)[0].max(axis=1)
        order = np.lexsort((costs, np.isinf(self.costs).any(axis=1)))
        return self.points[order], float(costs[order[0]])

    def propose(
        self,
        acquisition: Acquisition,
        allowed: Callable[[Floats], Floats],
        rng: np.random.Generator,
    ) -> Floats:
        """The most promising point, by random search in shrinking neighbourhoods of the leaders.

        `allowed` maps points to those that may be sampled. The least of several acquisitions has
        kinks just where it peaks, so a gradient would not help.
        """
        ranked, best = self.ranking()
        size = ranked.shape[1]
        shape = (CANDIDATES[0] + CANDIDATES[1] * size, size)
        leaders, kept = ranked[:LEADERS], rng.random(shape)
        for radius in RADII:
            near = rng.normal(rng.choice(leaders, shape[0]), radius)
            candidates = allowed(np.vstack([kept, near.clip(0, 1)]))
            merits = acquisition(*self.predict(candidates), best)
            leaders = kept = candidates[np.argsort(-merits, kind="stable")[:LEADERS]]
        return np.asarray(leaders[0])


def tamed(costs: Floats) -> Floats:
    """Costs above the median point's grow only logarithmically, and a failure is the greatest.

    An overloaded plan costs a hundred times a good one, and a stationary kernel that had to
    reach it would blur all the good ones. One rising map for all parts keeps the worst the worst.
    """
    worst = np.nanmax(costs, axis=1)
    if not (works := np.isfinite(worst)).any():
        return np.where(np.isnan(costs), np.nan, 0.0)
    bend = np.median(worst[works])
    scale = bend - worst[works].min() or abs(bend) or 1.0
    costs = np.minimum(costs, worst[works].max() + scale)
    return np.asarray(np.minimum(costs, bend) + scale * np.log1p((costs - bend).clip(0) / scale))
