"""An ensemble that is trained afresh on a search's samples, and what it makes of them."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import torch

from optimize.arrays import Floats, Ints
from optimize.methods.adaptive.inputs import features
from optimize.methods.adaptive.noise import believable
from optimize.methods.adaptive.taming import tame
from optimize.problem import Problem
from optimize.running.samples import Averages
from surrogate import Settings
from surrogate.samples import Samples
from surrogate.shortcut import SETTINGS, train_with_shortcut
from surrogate.splits import held_out_rows, row_hashes
from surrogate.training import assessed
from surrogate.transforms import Scaling

LEAST_EMPHASIS = 1e-4
FAR = 3.0  # scales: a larger miss is a wild result


class Fit:
    """A `model` of the `rows`, whose means are tamed. It is best where the `emphasis` is."""

    def __init__(
        self,
        problem: Problem,
        rows: Averages,
        emphasis: Floats,
        members: int,
        rng: np.random.Generator,
        test_share: float = 0.0,
        settings: Settings = SETTINGS,
        tails: Floats | float = 0.0,
    ) -> None:
        self.emphasis = emphasis = np.maximum(emphasis / emphasis.max(), LEAST_EMPHASIS)
        means, self.centres, self.scales = tame(problem, rows.means, emphasis, tails)
        self.rows, seed = rows._replace(means=means), int(rng.integers(2**31))
        samples = Samples(rows.plans, means, rows.counts * emphasis, rows.blocks)
        test = held_out_rows(row_hashes(rows.plans), test_share, seed)
        ensemble, steps = train_with_shortcut(
            samples.select(~test),
            rows.counts[~test].astype(float),
            features(problem, rows.plans[~test], emphasis[~test]),
            Scaling(torch.from_numpy(self.centres), torch.from_numpy(self.scales)),
            members,
            seed,
            settings,
        )
        self.predicted: Floats = ensemble.predict(rows.plans).mean(axis=0)
        if problem.limits:  # compressing skewed noise lowers a level, and a limit is on the level
            misses = (means - self.predicted)[~test]
            misses = np.clip(misses, -FAR * self.scales, FAR * self.scales)
            bias = np.average(misses, axis=0, weights=(samples.weights * emphasis)[~test])
            ensemble.output.mean += torch.from_numpy(bias)
            self.predicted += bias
        model = assessed(
            ensemble, samples, test, problem.space.names, problem.outputs, seed, self.predicted
        )
        self.model = replace(model, steps=steps)

    @cached_property
    def seen(self) -> Floats:
        """The rows' means without their seeds' luck, which only rows with emphasis can show."""
        blocks, misses = self.rows.blocks, np.clip(self._residuals, -self.scales, self.scales)
        sums = np.array([np.bincount(blocks, self.emphasis * column) for column in misses.T])
        luck = sums / (np.bincount(blocks, self.emphasis) + 0.1)
        return np.asarray(self.rows.means - luck.T[blocks])

    @cached_property
    def by_plan(self) -> tuple[Ints, Floats, Floats]:
        """For each distinct plan: its first row, its runs, and their mean less the prediction."""
        counts, plan_of = self.rows.counts, self._plan_of
        runs = np.bincount(plan_of, counts)[:, None].astype(float)
        sums = [np.bincount(plan_of, counts * each) for each in (self.seen - self.predicted).T]
        return np.unique(plan_of, return_index=True)[1], runs, np.column_stack(sums) / runs

    def believed(self, noise: Floats) -> Floats:
        """The predictions, moved to all that a plan showed where `noise` cannot explain the gap."""
        _, runs, misses = self.by_plan
        return np.asarray(self.predicted + believable(misses, noise**2 / runs)[self._plan_of])

    @cached_property
    def _plan_of(self) -> Ints:
        numbers: dict[bytes, int] = {}
        return np.array([numbers.setdefault(p.tobytes(), len(numbers)) for p in self.rows.plans])

    @cached_property
    def deviation(self) -> Floats:
        """That of one run from the prediction, in each output."""
        squares = self._residuals**2 * self.rows.counts[:, None]
        return np.asarray(np.average(squares, axis=0, weights=self.emphasis) ** 0.5)

    @cached_property
    def error(self) -> Floats:
        """The standard error of each output's level, from the blocks' luck and the rows' noise."""
        weights = self.emphasis * self.rows.counts
        sums = [np.bincount(self.rows.blocks, weights * column) for column in self._residuals.T]
        luck = np.square(sums).sum(axis=1) / weights.sum()
        return np.asarray(np.sqrt((luck + self.deviation**2) / weights.sum()))

    @cached_property
    def _residuals(self) -> Floats:
        far = FAR * self.scales
        return np.asarray(np.clip(self.rows.means - self.predicted, -far, far))
