"""Random search over settings with K-fold cross-validation (Boresta's thesis, section 5.4.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from surrogate.cross_validation import CrossValidation
from surrogate.features import FeatureMap
from surrogate.fitting import Progress
from surrogate.samples import Samples, checked_features
from surrogate.settings import ACTIVATIONS, Settings, whole_number
from surrogate.splits import held_out_rows, row_hashes
from surrogate.threads import single_threaded

SHAPES = ((32,), (64,), (95,), (160,), (32, 32), (64, 64), (32, 32, 32), (48, 48, 48))
DROPOUTS = (0.0, 0.0, 0.0, 0.05, 0.1, 0.2)
LEARNING_RATES = (1e-3, 3e-2)
L2_FACTORS = (1e-6, 3e-3)

SCREENING_STEPS = 1000
TRIALS_PER_FINALIST, FEWEST_FINALISTS = 20, 2


@dataclass(frozen=True)
class Tuning:
    """The best settings, and each trial's settings as run with its cross-validated MAE.

    The first trial is the default settings. Several targets' errors are averaged, each in units of
    its standard deviation; a single target's error is in its own units.
    """

    best: Settings
    trials: tuple[tuple[Settings, float], ...]


def tune(
    inputs: ArrayLike,
    targets: ArrayLike,
    *,
    trials: int,
    folds: int = 5,
    features: Sequence[FeatureMap] = (),
    weights: ArrayLike | None = None,
    test_share: float = 0.2,
    seed: int = 0,
    progress: Progress | None = None,
) -> Tuning:
    """Cross-validate the default settings and `trials - 1` random ones, and choose the best.

    Random settings are first trained briefly. The best 5% of them are then trained in full, as the
    default is. The rows that `train` holds out for this `test_share` and `seed` play no part.
    """
    trials, seed = whole_number("trials", trials), whole_number("seed", seed, least=0)
    samples = Samples.checked(inputs, targets, weights)
    samples = samples.select(~held_out_rows(row_hashes(samples.inputs), test_share, seed))
    features = checked_features(features, samples.inputs.shape[1])
    finalists = min(trials - 1, max(trials // TRIALS_PER_FINALIST, FEWEST_FINALISTS))
    default, random = Settings(), np.random.default_rng(seed)
    results: dict[int, tuple[Settings, float]] = {}

    with single_threaded():
        validation = CrossValidation(samples, features, whole_number("folds", folds, 2), seed)
        done = 0

        def run(candidates: dict[int, Settings]) -> None:
            nonlocal done
            for trial, settings in candidates.items():
                results[trial] = settings, validation.error(settings)
                done += 1
                if progress:
                    progress(done, trials + finalists)

        brief = replace(default, max_epochs=validation.epochs_for(SCREENING_STEPS))
        run({trial: _random_settings(brief, random) for trial in range(1, trials)})
        leaders = sorted(results, key=lambda trial: results[trial][1])[:finalists]
        full = {each: replace(results[each][0], max_epochs=default.max_epochs) for each in leaders}
        run({0: default, **full})
    ordered = tuple(results[trial] for trial in range(trials))
    return Tuning(best=min(ordered, key=lambda result: result[1])[0], trials=ordered)


def _random_settings(base: Settings, random: np.random.Generator) -> Settings:
    return replace(
        base,
        hidden=SHAPES[random.integers(len(SHAPES))],
        activation=ACTIVATIONS[random.integers(len(ACTIVATIONS))],
        dropout=random.choice(DROPOUTS),
        learning_rate=math.exp(random.uniform(*np.log(LEARNING_RATES))),
        l2=math.exp(random.uniform(*np.log(L2_FACTORS))),
    )
