"""A surrogate that is trained afresh on a search's samples, and what its residuals show."""

from functools import cached_property
from itertools import chain

import numpy as np
from scipy.special import ndtri

from optimize.arrays import Floats
from optimize.judging.failures import MOST_FAILED, failed_shares
from optimize.methods.adaptive.network import train_network
from optimize.methods.adaptive.sampling import Sampler
from optimize.methods.adaptive.transform import AsinhTransform

LEAST_WEIGHT = 1e-4
NOISE_ROUNDS = 4  # the latest, in which noise is measured


class FittedSurrogate:
    """A `model` of the sampler's rows under these sample `weights`, with statistics of its fit."""

    def __init__(self, sampler: Sampler, weights: Floats, test_share: float = 0.0) -> None:
        problem, rows, self.settings = sampler.problem, sampler.rows, sampler.settings
        self.weights = np.maximum(weights / weights.max(), LEAST_WEIGHT)
        self._recent = sampler.results[-NOISE_ROUNDS:]
        least = _least_scales(self._recent)
        self.transform = AsinhTransform.of(problem, rows.means, self.weights, least)
        self.rows = rows._replace(means=self.transform.winsorized(rows.means))
        seed = int(sampler.rng.integers(2**31))
        self.model = train_network(
            problem, self.rows, self.weights, self.transform, self.settings, test_share, seed
        )
        self.predicted: Floats = self.model.predict_members(rows.plans).mean(axis=0)

    @cached_property
    def noise(self) -> Floats:
        """Each output's standard deviation in one run, without the seed effect.

        A difference between two seeds and then between two plans cancels both the plans' means and
        the seeds' effects. It has twice the deviation of one run.
        """
        scales = self.transform.scales
        contrasts = [np.empty((0, len(scales)))]
        for _, values in chain(*self._recent):
            changes = np.diff(self.transform(values[np.isfinite(values).all(axis=(1, 2))]), axis=1)
            contrasts.append(np.diff(changes, axis=0).reshape(-1, len(scales)) / 2)
        return np.asarray(scales * robust_deviation(np.vstack(contrasts).round(12)))

    @cached_property
    def deviation(self) -> Floats:
        """The root mean square of one run's residual, with the seed effect."""
        squares = self._residuals**2 * self.rows.counts[:, None]
        return np.asarray(np.average(squares, axis=0, weights=self.weights) ** 0.5)

    @cached_property
    def error(self) -> Floats:
        """The standard error of each output's level, from the seed effects and the noise."""
        weights = self.weights * self.rows.counts
        effects = np.square(self._by_block(weights, self._residuals)).sum(axis=0) / weights.sum()
        return np.asarray(np.sqrt((effects + self.deviation**2) / weights.sum()))

    @cached_property
    def estimates(self) -> Floats:
        """Each row's prediction, moved towards its plan's results if they differ beyond noise."""
        rows, scales = self.rows, self.transform.scales
        effects = self._by_block(self.weights, np.clip(self._residuals, -scales, scales))
        effects /= np.bincount(rows.blocks, self.weights)[:, None] + 0.1
        residuals = rows.means - self.predicted - effects[rows.blocks]
        plan_of = np.unique(rows.plans, axis=0, return_inverse=True)[1]
        runs = np.bincount(plan_of, rows.counts)[:, None]
        sums = np.column_stack([np.bincount(plan_of, rows.counts * each) for each in residuals.T])
        corrections = self._garrote(sums / runs, self.noise**2 / runs)
        return np.asarray(self.predicted + corrections[plan_of])

    def compared(self, plans: Floats, values: Floats) -> Floats:
        """Estimates for plans with these `values` on common seeds, from paired differences.

        The first plan keeps its prediction. One that is infinite, or often fails, gets NaN.
        """
        usable = ~np.isinf(values).any(axis=(1, 2)) & (failed_shares(values) <= MOST_FAILED)
        means = np.where(usable[:, None], self.model.predict_members(plans).mean(axis=0), np.nan)
        if usable.any():
            residuals = np.ma.masked_invalid(values[usable] - means[usable, None])
            gaps, runs = residuals - residuals[0], values.shape[1]
            # A few runs can agree by chance, so each variance borrows two runs of the usual noise.
            variances = (runs * gaps.var(axis=1).filled(0) + 4 * self.noise**2) / (runs + 1) / runs
            means[usable] += self._garrote(gaps.mean(axis=1).filled(0), variances)
        return means

    def _garrote(self, residuals: Floats, variances: Floats) -> Floats:
        return garrote(residuals, variances, self.settings.significance)

    def _by_block(self, weights: Floats, columns: Floats) -> Floats:
        """The weighted sums of the columns in each block: (blocks, columns)."""
        return np.column_stack([np.bincount(self.rows.blocks, weights * c) for c in columns.T])

    @cached_property
    def _residuals(self) -> Floats:
        """The rows' residuals, clipped so that outliers do not dominate."""
        most = 3 * self.transform.scales
        return np.asarray(np.clip(self.rows.means - self.predicted, -most, most))


def garrote(residuals: Floats, variances: Floats, significance: float) -> Floats:
    """Shrink residuals by Breiman's nonnegative garrote.

    A residual whose square is below `significance` times its variance becomes zero, and a large one
    is nearly kept.
    """
    squares = np.where(residuals == 0, 1.0, residuals**2)
    return np.asarray(np.maximum(1 - significance * variances / squares, 0) * residuals)


def _least_scales(rounds: list[list[tuple[Floats, Floats]]]) -> Floats | float:
    """The least scales of the output transform, from the noise of good plans.

    They are three standard deviations of one run of each round's first plan, which is among the
    best. A rare loss that such a plan meets too is part of the mean, and must not be compressed.
    """
    errors = []
    for blocks in rounds:
        _, values = blocks[0]
        runs = values[0][np.isfinite(values[0]).all(axis=1)]
        if len(runs) > 2:
            errors.append(runs - np.median(runs, axis=0))
    return 3 * np.sqrt(np.mean(np.vstack(errors) ** 2, axis=0)) if errors else 0.0


def robust_deviation(errors: Floats) -> Floats:
    """Each column's standard deviation about zero, from its median absolute value.

    The median ignores the large entries of overloaded plans. Zeros are counted apart, because
    outputs that are counts often tie.
    """
    sizes = np.zeros(errors.shape[1])
    for number, column in enumerate(np.abs(errors).T):
        some = column[column > 0]
        if len(some):
            size = min(np.median(some) / ndtri(0.75), np.mean(some**2) ** 0.5)
            sizes[number] = size * (len(some) / len(column)) ** 0.5
    return sizes
