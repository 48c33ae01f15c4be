"""From a problem's samples to a surrogate of its outputs."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.problem import Problem
from optimize.running.progress import Progress, silent
from optimize.running.samples import Samples
from surrogate import FeatureMap, Surrogate, train, tune

FEWEST_PLANS = 10


def learn(
    problem: Problem,
    samples: Samples,
    *,
    features: Sequence[FeatureMap] = (),
    sample_weights: Floats | float = 1.0,
    trials: int = 0,
    seed: int = 0,
    progress: Progress = silent,
    **training: Any,
) -> Surrogate:
    """Train on the means that did not fail, each weighted by its replications and sample weight.

    With `trials`, that many settings are cross-validated first. `training` goes to `train`.
    """
    rows = samples.by_block().finite()
    if len(rows.plans) < FEWEST_PLANS:
        raise ProblemError(
            f"A surrogate needs at least {FEWEST_PLANS} simulated plans, and there are "
            f"{len(rows.plans)}. Sample more, or raise the budget."
        )
    shared: dict[str, Any] = {
        "features": features,
        "weights": rows.counts * sample_weights,
        "seed": seed,
    }
    if trials:
        tuning = tune(
            rows.plans,
            rows.without_seed_effects(),
            trials=trials,
            progress=partial(progress, "Tuning"),
            **shared,
        )
        training["settings"] = tuning.best
    return train(
        rows.plans,
        rows.means,
        input_names=problem.space.names,
        target_names=problem.outputs,
        groups=rows.blocks,
        progress=partial(progress, "Training"),
        **shared,
        **training,
    )
