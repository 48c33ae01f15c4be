"""From a problem's samples by period to a surrogate of its outputs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import torch

from optimize.arrays import Floats, Ints, Mask
from optimize.methods.adaptive.fitted_surrogate import garrote
from optimize.methods.adaptive.settings import PeriodSettings
from optimize.problem import Problem
from optimize.problem.dominance import spread_out
from optimize.running.samples import Averages, Samples
from surrogate import Settings, Surrogate
from surrogate.data.dataset import Dataset
from surrogate.data.splits import held_out_rows, row_hashes
from surrogate.features.cycle import Cycle
from surrogate.networks.periods import PeriodNetwork
from surrogate.threads import single_threaded
from surrogate.training.loop import FEWEST_STEPS, Progress
from surrogate.training.periods import fit_periods
from surrogate.training.train import assessed

MOST_OVERWEIGHT = 100  # a run's weight is at most this many times what its results would give it

Members = Callable[[Floats], Floats]
"""From plans to what each member of an ensemble predicts."""


class RegionOfInterest:
    """The results that matter: those that are not far worse than today's.

    Plans beyond it are often overloaded. However cheap they are, they should not take up most of a
    front, or of a network's capacity. For each cost, `far` is the gap from the best of some `plans`
    to today's plan, or to their median if that is wider.
    """

    def __init__(
        self, problem: Problem, plans: Floats, means: Floats, predict: Members | None
    ) -> None:
        self.problem, costs = problem, problem.costs(plans, means)
        self.today = usual = np.median(costs, axis=0)
        if predict is not None and problem.baseline is not None:
            today = problem.baseline[None]
            self.today = problem.costs(today, predict(today).mean(axis=0))[0]
        self.today = np.minimum(self.today, np.quantile(costs, 0.75, axis=0))
        far = np.maximum(self.today, usual) - costs.min(axis=0)
        self.low = np.minimum(self.today, np.quantile(costs, 0.25, axis=0))
        self.far = np.where(far > 0, far, np.inf)

    def weights(self, plans: Floats, means: Floats) -> Floats:
        """Sample weights, which fall outside the region, beyond a limit, and for large costs.

        The noise of a cost such as a wait grows with its mean.
        """
        problem, simulated = self.problem, self.problem.simulated
        worse = np.maximum(self._scores(plans, means), 0)[:, simulated]
        sizes = problem.costs(plans, means) / np.where(self.low > 0, self.low, np.inf)
        variances = sizes[:, simulated].max(axis=1, initial=1) ** 2
        return np.asarray(1 / (variances + (worse**2).sum(axis=1) + problem.violation(means) ** 2))

    def spread(self, plans: Floats, means: Floats, count: int, kept: Sequence[int] = ()) -> Ints:
        """At most `count` rows that span these plans, and lie closer together where they matter."""
        costs, simulated = self.problem.costs(plans, means), self.problem.simulated
        costs[:, simulated] = np.arctan(self._scores(plans, means)[:, simulated])
        ranges = np.ptp(costs, axis=0)
        return spread_out(costs / np.where(ranges > 0, ranges, 1), count, kept)

    def _scores(self, plans: Floats, means: Floats) -> Floats:
        """How much worse than today each cost is, in units of `far`."""
        return np.asarray((self.problem.costs(plans, means) - self.today) / self.far)


def learnt_cycle(model: Surrogate) -> Cycle | None:
    """The cycle of a model that learnt by period."""
    return model._ensemble.cycle if isinstance(model._ensemble, PeriodNetwork) else None


def in_float32(model: Surrogate) -> Surrogate:
    """A copy that predicts twice as fast, which is precise enough to search on."""
    return replace(model, _ensemble=model._ensemble.copy().float())


def totals(problem: Problem, samples: Samples) -> tuple[Averages, Floats]:
    """The samples' outputs as rows, and what each row counts for in a model's errors."""
    outputs = samples.values[:, : len(problem.outputs)].astype(float)
    rows = replace(samples, values=outputs).by_block().finite()
    seen = rows.without_seed_effects()
    return rows, RegionOfInterest(problem, rows.plans, seen, None).weights(rows.plans, seen)


def learn_by_period(
    problem: Problem,
    samples: Samples,
    settings: Settings,
    start: Surrogate | int,
    test_share: float,
    seed: int,
    progress: Progress | None = None,
    significance: float = 0.0,
) -> Surrogate:
    """Train on `samples`, whose values are the outputs and then the sums by period.

    `start` is a surrogate that learnt by period, to go on from, or the number of members of a new
    one. About `test_share` of the plans serve only to report errors, and `start` has trained on
    none of those. The predictions' level is corrected by the mean residual, once the square of
    that is `significance` times its variance.
    """
    assert problem.periods is not None
    cycle = problem.periods.cycle
    rows, sample_weights = totals(problem, samples)
    first: PeriodNetwork | int
    if isinstance(start, int):
        first, split_seed, seen, steps = start, seed, np.empty(0, np.uint64), 0
    else:
        assert isinstance(start._ensemble, PeriodNetwork)
        first = start._ensemble.in_cycle(cycle).float()
        split_seed, seen, steps = start._split_seed, start._trained_hashes, start.steps
    hashes = row_hashes(rows.plans)
    test = held_out_rows(hashes, test_share, split_seed, seen)

    runs, sums = _runs_of(problem, samples, np.isin(row_hashes(samples.plans), hashes[~test]))
    with single_threaded():
        weights, _ = _weights(problem, runs, None if isinstance(first, int) else first)
        training = Dataset(runs.plans, runs.means, weights, runs.blocks)
        sums = sums.reshape(len(sums), cycle.periods, -1)
        network = fit_periods(cycle, training, sums, first, settings, seed, progress)
        level, predicted = _weights(problem, rows, network)

    # The loss is mostly on differences between plans, but limits need their level to be right.
    shares = level * rows.counts * ~test
    offsets = np.average(rows.means - predicted, axis=0, weights=shares)
    variances = (shares / shares.sum()) ** 2 @ (rows.means - predicted) ** 2
    offsets = garrote(offsets, variances, significance)
    network.double().offsets = torch.from_numpy(offsets)
    weighted = Dataset(rows.plans, rows.means, rows.counts * sample_weights, rows.blocks)
    names = problem.space.names, problem.outputs
    model = assessed(network, weighted, test, *names, split_seed, predicted + offsets)
    return replace(
        model,
        steps=steps + settings.max_epochs * FEWEST_STEPS,
        _trained_hashes=np.union1d(seen, model._trained_hashes),
    )


def _runs_of(problem: Problem, samples: Samples, is_wanted: Mask) -> tuple[Averages, Floats]:
    """A row for each run of the wanted plans, in blocks by seed, and each row's sums."""
    kept = is_wanted[samples.plan_of] & np.isfinite(samples.values).all(axis=1)
    plans = samples.plans[samples.plan_of[kept]]
    seeds = np.unique(samples.replications[kept], return_inverse=True)[1]
    outputs, sums = np.split(samples.values[kept], [len(problem.outputs)], axis=1)
    return Averages(plans, outputs.astype(float), np.ones_like(seeds), seeds), sums


def _weights(
    problem: Problem, rows: Averages, network: PeriodNetwork | None
) -> tuple[Floats, Floats]:
    """The rows' sample weights, and the results that the `network` expects of them.

    Weights that followed the results would discount the runs that were bad by chance, and so hide
    the worth of spare staff. So they follow what was expected, unless a result is an outlier.
    """
    expected = network.predict(rows.plans).mean(axis=0) if network else rows.without_seed_effects()
    interest = RegionOfInterest(problem, rows.plans, expected, network.predict if network else None)
    own = interest.weights(rows.plans, rows.means)
    return np.minimum(interest.weights(rows.plans, expected), MOST_OVERWEIGHT * own), expected


def retrain_by_period(
    problem: Problem,
    samples: Samples,
    start: Surrogate | None,
    test_share: float,
    seed: int,
    progress: Progress | None = None,
) -> Surrogate:
    """`learn_by_period` outside a search: from a `start` at a low learning rate, or afresh.

    Such samples are often a hypercube. A few of its overloaded plans must not set the level of the
    good ones, so the level is corrected only if many plans agree on the correction.
    """
    own, runs = PeriodSettings(), len(samples.values)
    settings = own.network(runs, own.epochs[1])
    if start is None:  # a rough network first, whose predictions weigh the runs
        start = learn_by_period(
            problem, samples, own.network(runs, own.epochs[0]), 1, test_share, seed
        )
    else:
        settings = replace(start.settings, learning_rate=own.warm_rate, max_epochs=own.warm_epochs)
    return learn_by_period(
        problem, samples, settings, start, test_share, seed, progress, own.level_significance
    )
