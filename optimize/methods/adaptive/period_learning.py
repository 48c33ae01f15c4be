"""From a problem's samples by period to a surrogate of its outputs."""

from dataclasses import replace

import numpy as np
import torch

from optimize.arrays import Floats, Ints
from optimize.methods.adaptive.settings import ByPeriod
from optimize.methods.parts.landscape import Model
from optimize.problem import Problem
from optimize.problem.dominance import spread_out
from optimize.running import samples as stored
from surrogate import Settings, Surrogate
from surrogate.fitting import FEWEST_STEPS, Progress
from surrogate.period_network import PeriodNetwork
from surrogate.period_training import fit_periods
from surrogate.samples import Samples
from surrogate.splits import held_out_rows, row_hashes
from surrogate.threads import single_threaded
from surrogate.training import assessed

SURPRISE = 100


class Focus:
    """Plans whose results are far worse than today's matter little, however cheap they are.

    They are often overloaded, and would otherwise take up most of a front. Far means beyond the
    gap from the best of some `plans` to today's, or to their median if that is wider.
    """

    def __init__(self, problem: Problem, plans: Floats, means: Floats, model: Model | None) -> None:
        self.problem, costs = problem, problem.costs(plans, means)
        self.today = usual = np.median(costs, axis=0)
        if model is not None and problem.baseline is not None:
            today = problem.baseline[None]
            self.today = problem.costs(today, model.predict_members(today).mean(axis=0))[0]
        self.today = np.minimum(self.today, np.quantile(costs, 0.75, axis=0))
        far = np.maximum(self.today, usual) - costs.min(axis=0)
        self.far = np.where(far > 0, far, np.inf)

    def weights(self, plans: Floats, means: Floats) -> Floats:
        worse = np.maximum(self._scores(plans, means)[:, self.problem.simulated], 0)
        return np.asarray(1 / (1 + (worse**2).sum(axis=1) + self.problem.excess(means) ** 2))

    def spread(self, plans: Floats, means: Floats, count: int) -> Ints:
        """At most `count` rows that span these plans, and lie closer together where they matter."""
        costs, simulated = self.problem.costs(plans, means), self.problem.simulated
        costs[:, simulated] = np.arctan(self._scores(plans, means)[:, simulated])
        ranges = np.ptp(costs, axis=0)
        return spread_out(costs / np.where(ranges > 0, ranges, 1), count)

    def _scores(self, plans: Floats, means: Floats) -> Floats:
        return np.asarray((self.problem.costs(plans, means) - self.today) / self.far)


def keeps_periods(problem: Problem, replications: int) -> bool:
    """Whether so many replications of the problem are to keep their sums by period."""
    return problem.periods is not None and replications <= ByPeriod.largest_budget


def learns_by_period(model: Surrogate) -> bool:
    return isinstance(model._ensemble, PeriodNetwork)


def in_float32(model: Surrogate) -> Surrogate:
    """A copy that predicts twice as fast, which is precise enough to search on."""
    return replace(model, _ensemble=model._ensemble.copy().float())


def runs_of(problem: Problem, samples: stored.Samples) -> tuple[stored.Averages, np.ndarray]:
    """A row for each finite replication, in the block of its seed; and its sums by period."""
    assert problem.periods is not None
    finite = np.isfinite(samples.values).all(axis=1)
    outputs, sums = np.split(samples.values[finite], [len(problem.outputs)], axis=1)
    seeds = np.unique(samples.replications[finite], return_inverse=True)[1]
    plans = samples.plans[samples.plan_of[finite]]
    rows = stored.Averages(plans, outputs.astype(float), np.ones(len(plans), np.int64), seeds)
    return rows, sums.reshape(len(plans), problem.periods.cycle.periods, -1)


def learn_by_period(
    problem: Problem,
    samples: stored.Samples,
    settings: Settings,
    start: Surrogate | int,
    test_share: float,
    seed: int,
    progress: Progress | None = None,
) -> Surrogate:
    """Train on `samples`, whose values are the outputs and then the sums by period.

    `start` is a surrogate that learnt by period, to go on from, or the number of members of a new
    one. Runs weigh more the nearer they are to the front. About `test_share` of the plans serve
    only to report errors, and none of those has been trained on by `start`.
    """
    assert problem.periods is not None
    rows, sums = runs_of(problem, samples)
    distinct, plan_of = np.unique(rows.plans, axis=0, return_inverse=True)
    hashes = row_hashes(distinct)[plan_of]
    first: PeriodNetwork | int
    if isinstance(start, int):
        first, split_seed, seen, steps = start, seed, hashes[:0], 0
        expected = rows.without_luck()
    else:
        assert isinstance(start._ensemble, PeriodNetwork)
        first, split_seed = start._ensemble, start._split_seed
        seen, steps = start._trained_hashes, start.steps
        expected = in_float32(start).predict_members(distinct).mean(axis=0)[plan_of]
    test = held_out_rows(hashes, test_share, split_seed, seen)
    focus = Focus(problem, rows.plans, expected, None if isinstance(start, int) else start)
    # Weights that followed the results would hide bad luck. But a wild one must not swamp the rest.
    weights = focus.weights(rows.plans, expected)
    weights = np.minimum(weights, SURPRISE * focus.weights(rows.plans, rows.means))
    weighted = Samples(rows.plans, rows.means, weights, rows.blocks)
    with single_threaded():
        training, cycle = weighted.select(~test), problem.periods.cycle
        network = fit_periods(cycle, training, sums[~test], first, settings, seed, progress)
        predicted = network.predict(distinct).mean(axis=0)[plan_of]
    # The loss heeds differences between plans, and a limit is on their level.
    offsets = np.average(rows.means - predicted, axis=0, weights=weights * ~test)
    network.double().offsets = torch.from_numpy(offsets)
    names = problem.space.names, problem.outputs
    model = assessed(network, weighted, test, *names, split_seed, predicted + offsets)
    trained = np.union1d(seen, model._trained_hashes)
    return replace(model, steps=steps + settings.max_epochs * FEWEST_STEPS, _trained_hashes=trained)
