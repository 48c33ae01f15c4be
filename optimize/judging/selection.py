"""Ranking and selection: replicate points as much as each needs, and choose the best of them."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from optimize.arrays import Floats, Ints
from optimize.errors import OverBudgetError
from optimize.running.scalar import Scalar

FINALISTS = 16
FEWEST = 4  # replications of a finalist in a stage
STAGES = 4
SURE = 0.99  # the probability of correct selection at which a finalist is dropped
SELECTION_SHARE = 0.1  # of the budget


def probability_of_correct_selection(gap: Floats, variance: Floats) -> Floats:
    """The probability that the plan which looks better by `gap` is the better one.

    The gap has a normal posterior with this `variance`, as in Deng's thesis (Wisconsin 2007,
    section 1.3). With no variance the choice is certain.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(variance > 0, ndtr(np.abs(gap) / np.sqrt(variance)), 1.0)


class ReplicatedPoints:
    """Simulated points, each with its own count of replications, their mean and their variance.

    A point is known by its row. With `common`, all points meet the same series of seeds. A point
    that has failed has an infinite mean, and a variance of zero.
    """

    def __init__(self, scalar: Scalar, *, common: bool) -> None:
        self.scalar, self.common = scalar, common
        self.points = np.empty((0, scalar.size))
        self.costs: list[Floats] = []
        self.counts: Ints = np.empty(0, np.int64)
        self.means: Floats = np.empty(0)
        self.variances: Floats = np.empty(0)

    def add(self, points: Floats, count: int) -> Ints:
        """Simulate new points, and return their rows. If the budget ends, the first are kept."""
        paid = points[: self.scalar.remaining // count]
        rows = len(self.points) + np.arange(len(paid))
        costs = self._simulate(paid, np.zeros_like(rows), np.full(len(paid), count))
        self.points = np.vstack([self.points, paid])
        self.costs += [np.empty(0)] * len(paid)
        self.counts = np.append(self.counts, np.zeros_like(rows))
        self.means = np.append(self.means, np.zeros(len(rows)))
        self.variances = np.append(self.variances, np.zeros(len(rows)))
        self._record(rows, costs)
        if len(paid) < len(points):
            raise OverBudgetError("The budget pays for only some of the points.")
        return rows

    def raise_to(self, rows: Ints, counts: ArrayLike) -> None:
        """Simulate these points further, until each has its count of replications."""
        wanted = np.broadcast_to(counts, rows.shape)
        short = wanted > self.counts[rows]
        rows = rows[short]
        self._record(rows, self._simulate(self.points[rows], self.counts[rows], wanted[short]))

    def errors(self, rows: Ints) -> Floats:
        """The variances of the means: those of their posteriors (Deng 2007, equation 1.13)."""
        return np.asarray(self.variances[rows] / self.counts[rows])

    def ranking(self) -> Ints:
        """The rows of the points that have not failed, the least mean first."""
        return np.argsort(self.means, kind="stable")[: np.isfinite(self.means).sum()]

    def _simulate(self, points: Floats, known: Ints, wanted: Ints) -> list[Floats]:
        if not len(points):
            return []
        if (wanted - known).sum() > self.scalar.remaining:
            raise OverBudgetError("The budget does not pay for these replications.")
        if not self.common:
            return self.scalar.independent(points, wanted - known)
        costs: dict[int, Floats] = {}
        for first, last in sorted(set(zip(known.tolist(), wanted.tolist(), strict=True))):
            alike = np.flatnonzero((known == first) & (wanted == last))
            found = self.scalar.common(points[alike], range(first, last))
            costs.update(zip(alike.tolist(), found, strict=True))
        return [costs[row] for row in sorted(costs)]

    def _record(self, rows: Ints, costs: list[Floats]) -> None:
        for row, more in zip(rows, costs, strict=True):
            self.costs[row] = own = np.concatenate([self.costs[row], more])
            self.counts[row], self.means[row] = len(own), own.mean()
            measurable = len(own) > 1 and np.isfinite(self.means[row])
            self.variances[row] = own.var(ddof=1) if measurable else 0.0


def successive_halving(scalar: Scalar, points: Floats) -> Floats | None:
    """The best of some `points`, given best first, by the rest of the budget on new seeds.

    The least of many sample means is biased low, so the leaders are simulated afresh. Each stage
    drops the worse half, and any others that the leader beats with a high probability of correct
    selection. Returns None if all of them fail.
    """
    places = max(min(FINALISTS, scalar.remaining // (FEWEST * STAGES)), 2)
    points = scalar.distinct(points[: FINALISTS**2])[:places]
    costs = np.empty((len(points), 0))
    while len(points) > 1:
        stages = int(np.ceil(np.log2(len(points))))
        if (count := scalar.remaining // (stages * len(points))) < 2:
            break
        costs = np.hstack([costs, scalar.common(points, scalar.new_replications(count))])
        means = costs.mean(axis=1)
        order = np.argsort(means, kind="stable")[: np.isfinite(means).sum()]
        order = order[: (len(points) + 1) // 2]
        gaps = costs[order] - costs[order[:1]]
        errors = gaps.var(axis=1, ddof=1) / gaps.shape[1]
        stays = probability_of_correct_selection(gaps.mean(axis=1), errors) < SURE
        stays[:1] = True
        points, costs = points[order[stays]], costs[order[stays]]
    return points[0] if len(points) else None


def explore_and_select(
    scalar: Scalar, explore: Callable[[int], ReplicatedPoints]
) -> Iterator[Floats]:
    """A search for `Scalar.follow`: `explore` with most of the budget, and select with the rest."""
    sampled = explore(int((1 - SELECTION_SHARE) * scalar.remaining))
    winner = successive_halving(scalar, sampled.points[sampled.ranking()])
    if winner is not None:
        yield winner
