"""UOBYQA for independent noise, where each point gets the replications that it needs.

Deng's thesis (Wisconsin 2007), section 3.3. Three misprints are read as the text around them
requires: (3.55) keeps the absolute values of (3.54), (3.56) is an argmin, and the search stops
when most edge points can *not* be told from the centre.
"""

import numpy as np
from scipy.special import ndtri

from optimize.arrays import Floats, Ints
from optimize.judging.selection import ReplicatedPoints, probability_of_correct_selection
from optimize.methods.parts.options import require_whole_or_none
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from optimize.running.scalar import Scalar
from optimize.trust_region.interpolation import coefficient_count
from optimize.trust_region.uobyqa import Uobyqa, require_radius

FIRST_SAMPLE = 3
CONFIDENCE = 0.8
TRIALS = 20
SCATTER = 0.4  # of the radius, for each coordinate of the trial steps
INSEPARABLE_SHARE = 0.8
BATCH_SHARE = 0.5  # of a point's replications so far
CAP_FACTOR = 3  # Table 9 has 2.5 to 4, by a variance that is not known in advance
SETS = 40  # interpolation sets that the budget must pay for at a new point's sample
TINY = 1e-100


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    radius: float = 0.2,
    most_replications: int | None = None,
) -> SearchResult:
    """`radius` is the first, as a share of the ranges. `most_replications` is a point's cap."""
    require_radius(radius)
    require_whole_or_none(FIRST_SAMPLE, most_replications=most_replications)
    scalar = Scalar(evaluator, "noisy-uobyqa")
    return scalar.follow(
        NoisyUobyqa(scalar, rng, most_replications).incumbents(scalar.start, radius)
    )


class NoisyUobyqa(Uobyqa):
    def __init__(self, scalar: Scalar, rng: np.random.Generator, most: int | None = None) -> None:
        super().__init__(ReplicatedPoints(scalar, common=False), rng, FIRST_SAMPLE)
        iterations = 10 * scalar.size**2 + 10  # close to Table 9
        self.most = most or max(int(CAP_FACTOR * scalar.remaining / iterations), FIRST_SAMPLE)
        affordable = scalar.remaining // (SETS * coefficient_count(scalar.size))
        self.replications = max(min(affordable, self.most), FIRST_SAMPLE)
        self.growth = 1 if most else 2

    def stabilise(self) -> None:
        self._replicate(SCATTER)

    def rule_out_noise(self) -> bool:
        """Replicate under a stricter test before the resolution falls. This is our addition.

        Steps in random directions scatter by only radius / sqrt(n), so from seven dimensions on,
        pure noise passes the thesis's test. Here the threshold falls at that rate.
        """
        before = self.sampled.counts.sum()
        self._replicate(SCATTER * min(2 / len(self.model.centre), 1) ** 0.5)
        return bool(self.sampled.counts.sum() > before)

    def _replicate(self, scatter: float) -> None:
        """Procedure 9. In many dimensions, several batches are placed between two tests."""
        while (self._next_counts(self.rows) > self.sampled.counts[self.rows]).any():
            if self._scatter() <= scatter:
                return
            self.sampled.raise_to(self.rows, self._allocation(len(self.model.centre)))
            self.recentre()

    def tell_apart(self, challenger: int) -> None:
        """Procedure 10: replicate the centre or the challenger until the better one is known."""
        pair, sampled = np.array([self.best, challenger]), self.sampled
        while np.isfinite(sampled.means[pair]).all():
            counts, errors = self._next_counts(pair), sampled.errors(pair)
            added = counts - sampled.counts[pair]
            gains = (errors - sampled.variances[pair] / counts) / (added + TINY)
            sure = probability_of_correct_selection(np.diff(sampled.means[pair]), errors.sum())
            if sure >= CONFIDENCE or not gains.any():
                return
            sampled.raise_to(pair[[gains.argmax()]], counts[gains.argmax()])

    def is_lost_in_noise(self) -> bool:
        """Whether the model's changes along the axes are too small for the cap to detect."""
        axes = self.resolution * np.eye(len(self.model.centre))
        changes = self.model.weights(np.vstack([axes, -axes])) @ self.values
        changes -= self.sampled.means[self.best]
        least = ndtri(CONFIDENCE) * np.sqrt(2 * self.sampled.variances[self.best] / self.most)
        return bool(np.mean(np.abs(changes) < least) >= INSEPARABLE_SHARE)

    def before_restart(self) -> None:
        """Noise has ended a descent with budget to spare, so a default cap was too low."""
        self.most *= self.growth

    def _scatter(self) -> float:
        """How far models drawn from the posterior disagree on the step, in radii (3.53)."""
        draws = self.rng.normal(
            self.values, np.sqrt(self.sampled.errors(self.rows)), (TRIALS, len(self.rows))
        )
        steps = self.model.steps(draws, self.radius)
        return float(steps.std(axis=0, ddof=1).max() / self.radius)

    def _allocation(self, batches: int) -> Ints:
        """Give each batch to the point that most lowers the largest relative variance (3.56).

        That variance is taken over the model's coefficients. Returns each point's new count.
        """
        lagrange = self.model.lagrange[1:]
        shares: Floats = lagrange**2 / ((lagrange @ self.values)[:, None] ** 2 + TINY)
        counts, larger = self.sampled.counts[self.rows], self._next_counts(self.rows)
        variances = self.sampled.variances[self.rows]
        for _ in range(min(batches, int((larger > counts).sum()))):
            relief = shares * variances * (1 / counts - 1 / larger)
            volatility = ((shares @ (variances / counts))[:, None] - relief).max(axis=0)
            place = np.where(larger > counts, volatility, np.inf).argmin()
            counts[place] = larger[place]
        return counts

    def _next_counts(self, rows: Ints) -> Ints:
        """After one more batch, which a point at the cap or without noise does not get."""
        counts = self.sampled.counts[rows]
        larger = np.minimum(np.ceil((1 + BATCH_SHARE) * counts).astype(np.int64), self.most)
        return np.where(self.sampled.variances[rows] > 0, np.maximum(larger, counts), counts)
