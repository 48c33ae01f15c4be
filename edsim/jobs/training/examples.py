"""What a model learns from, a study's samples in that form, and warm starts from a model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from edsim.errors import InputError
from edsim.jobs.training.noise import replication_noise
from edsim.jobs.training.saving import Origin, scenario_origin
from edsim.scenario import Scenario
from optimize.arrays import Floats
from optimize.methods.adaptive.period_learning import learnt_cycle, retrain_by_period, totals
from optimize.methods.parts.learning import FEWEST_PLANS, learn
from optimize.methods.parts.sample_weights import against_outliers
from optimize.problem import Problem
from optimize.running.evaluator import Evaluator
from optimize.running.progress import Progress
from optimize.running.rescaled_problem import RescaledProblem
from optimize.running.samples import SMALLEST_BLOCK, Averages, Samples
from optimize.running.store import Store
from surrogate import Surrogate
from surrogate.data.dataset import Dataset
from surrogate.data.named import Choices
from surrogate.training.train import continuable, realigned

OUTLIERS = (
    "A few plans have results far beyond the rest, as when a queue overloads. So the best plans "
    "weigh most, in training and in these errors."
)
HOURLY = (
    "The network learnt each hour of each replication. Plans whose results are far worse than the "
    "rest weigh little, in training and in these errors."
)

TEST_SHARE = 0.2  # Tuning's default too, so that it never sees a test row.
WARM_RATE = 0.001  # At the usual learning rate, a few noisy rows wipe out what the start knew.


@dataclass(frozen=True)
class Examples:
    """A training set. `fit` trains on its `rows`, and takes the keywords of `learn`."""

    name: str
    columns: tuple[tuple[str, ...], tuple[str, ...]]  # the inputs' names, and the targets'
    rows: Averages
    noise: Floats | None  # of each row's means: (rows, targets)
    origin: Origin
    fit: Callable[..., Surrogate]
    choices: Choices  # of the inputs that have them; `rows` holds their positions
    sample_weights: Floats | float = 1.0  # a row weighs its replications times this
    shares_seeds: bool = False  # whether all rows were simulated on the same ones
    by_period: bool = False  # whether `fit` learns each hour, and takes a start as it is
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def weighted_rows(self) -> Dataset:
        plans, means, counts, blocks = self.rows
        return Dataset.checked(plans, means, counts * self.sample_weights, blocks)


def study_examples(
    name: str, scenario: Scenario, store: Store, start: Surrogate | None, *, tuning: bool
) -> Examples:
    """A study's samples as a training set.

    The network learns them hour by hour if most have their hourly sums, and if any `start` has
    learnt in that way too. Otherwise it learns their totals.
    """
    problem, samples = scenario.problem(), store.samples()
    every_row = samples.by_block()
    rows = every_row.finite()
    if len(rows.plans) < FEWEST_PLANS:
        raise InputError(
            f"{name}: A surrogate needs at least {FEWEST_PLANS} simulated plans, and this study "
            f"has {len(rows.plans)}. Add some with `edsim sample`."
        )
    failed = len(every_row.plans) - len(rows.plans)
    left_out = f"{name}: Left out {failed:,} sample(s) with a failed replication."
    weights = against_outliers(problem, samples)
    # A start's weights mean nothing without its own features.
    features = () if start else RescaledProblem(problem).features
    examples = Examples(
        name=name,
        columns=(tuple(problem.space.names), tuple(problem.outputs)),
        rows=rows,
        noise=_noise(samples, rows),
        origin=scenario_origin(scenario),
        fit=partial(learn, problem, samples, features=features, sample_weights=weights),
        choices=problem.space.choices,
        sample_weights=weights,
        shares_seeds=len(np.unique(rows.blocks)) == 1,
        notes=[OUTLIERS] if (weights < 1).any() else [],
        warnings=[left_out] if failed else [],
    )
    if problem.periods is None or tuning:
        return examples
    if start is not None:
        cycle = learnt_cycle(start)
        if not (cycle and cycle.fits(problem.periods.cycle)):
            return examples
    hourly = store.samples_by_period(problem.periods.width)
    if 2 * len(hourly.values) < len(samples.values):
        return examples
    rows, weights = totals(problem, hourly)
    return replace(
        examples,
        rows=rows,
        noise=_noise(samples, rows),
        fit=partial(_fit_by_period, problem, hourly),
        sample_weights=weights,
        by_period=True,
        notes=[HOURLY],
    )


def _fit_by_period(
    problem: Problem,
    samples: Samples,
    *,
    start: Surrogate | None,
    trials: int,
    test_share: float,
    notes: dict[str, Origin],
    seed: int,
    progress: Progress,
) -> Surrogate:
    shown = partial(progress, "Training")
    return replace(retrain_by_period(problem, samples, start, test_share, seed, shown), notes=notes)


def _noise(samples: Samples, rows: Averages) -> Floats | None:
    seeds, plans_met = np.unique(samples.replications, return_inverse=True, return_counts=True)[1:]
    # Training fits no effect for a seed that met few plans, so that seed's effect is noise.
    seeds = np.where(plans_met[seeds] >= SMALLEST_BLOCK, seeds + 1, 0)
    good = np.isfinite(samples.values).all(axis=1)
    by_plan = replication_noise(samples.plan_of[good], seeds[good], samples.values[good])
    if by_plan is None:
        return None
    numbers = {plan.tobytes(): number for number, plan in enumerate(samples.plans)}
    own = by_plan[[numbers[plan.tobytes()] for plan in rows.plans]]
    return np.asarray(own / np.sqrt(rows.counts)[:, None])


def warm_start(model: Surrogate, rows: Dataset) -> Surrogate:
    """The model moved to the rows' level, and set to learn gently from there."""
    model = continuable(model, rows.inputs, model._split_seed)
    return realigned(model, rows, TEST_SHARE, min(model.settings.learning_rate, WARM_RATE))


def retrained(scenario: Scenario, evaluator: Evaluator, old: Surrogate) -> Surrogate | None:
    """`old`, trained on the totals of a search's samples. None if it cannot learn from those."""
    plans = evaluator.store.samples().by_plan().finite().plans
    if learnt_cycle(old) or len(plans) < FEWEST_PLANS or old.has_trained_on(plans).all():
        return None
    examples = study_examples(scenario.source, scenario, evaluator.store, old, tuning=False)
    model = examples.fit(
        start=warm_start(old, examples.weighted_rows),
        test_share=TEST_SHARE,
        seed=evaluator.seed,
        progress=evaluator.progress,
    )
    return replace(model, choices=examples.choices)
