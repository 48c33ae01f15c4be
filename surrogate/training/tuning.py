"""Random search over settings with K-fold cross-validation (Boresta's thesis, section 5.4.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import ArrayLike

from surrogate.data.dataset import Dataset, checked_features
from surrogate.data.splits import fold_numbers, held_out_rows, row_hashes, stopping_rows
from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap
from surrogate.networks.mlp import untrained
from surrogate.networks.transforms import Features, Scaling
from surrogate.settings import ACTIVATIONS, Settings, whole_number
from surrogate.threads import single_threaded
from surrogate.training.loop import Progress, epoch_steps, fit
from surrogate.training.loss import Loss
from surrogate.training.train import seeded

SHAPES = ((32,), (64,), (95,), (160,), (32, 32), (64, 64), (32, 32, 32), (48, 48, 48))
DROPOUTS = (0.0, 0.0, 0.0, 0.05, 0.1, 0.2)
LEARNING_RATES = (1e-3, 3e-2)
L2_FACTORS = (1e-6, 3e-3)

SCREENING_STEPS = 1000
TRIALS_PER_FINALIST, FEWEST_FINALISTS = 20, 2


@dataclass(frozen=True)
class Tuning:
    """What `tune` found: the `best` settings, and all `trials`.

    Each trial is its settings as they were run, with its cross-validated mean absolute error. The
    first is the default settings. Several targets' errors are averaged, each in units of its
    standard deviation. A single target's error is in its own units.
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
    """Choose `Settings` for `train`, by random search with cross-validation.

    - `inputs` (n, d), `targets`, `features` and `weights` are as for `train`.
    - `trials` is the number of settings to try. The first is the default, and the others are
      random.
    - `folds` is the number of folds of the cross-validation.
    - The rows that `train` holds out for this `test_share` and `seed` play no part.
    - `progress` is called as `progress(done, total)`.

    Random settings are first trained briefly. The best 5% of them are then trained in full, as the
    default is. Returns a `Tuning`.
    """
    trials, seed = whole_number("trials", trials), whole_number("seed", seed, least=0)
    samples = Dataset.checked(inputs, targets, weights)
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


class CrossValidation:
    """K-fold cross-validation, with the folds trained together as the members of one ensemble.

    Every trial has the same folds. Early stopping never sees the fold that scores a network.
    """

    def __init__(
        self, samples: Dataset, features: Sequence[FeatureMap], folds: int, seed: int
    ) -> None:
        hashes = row_hashes(samples.inputs)
        if (distinct := len(np.unique(hashes))) < 2 * folds:
            raise SurrogateError(
                f"{folds} folds need at least {2 * folds} training rows with different inputs, "
                f"and there are {distinct}. Add samples, or use fewer folds."
            )
        table = Features(features).table(samples.inputs)
        targets = torch.from_numpy(samples.targets)
        scaling = Scaling.of(targets, samples.weights)
        self._samples, self._seed = samples, seed
        self._inputs = Scaling.of(table, samples.weights)(table).float()
        self._targets = scaling(targets).float()
        self._unit = float(scaling.scale[0]) if targets.shape[1] == 1 else 1.0
        numbers = fold_numbers(hashes, folds, seed)
        self._scoring = [numbers == fold for fold in range(folds)]
        self._stopping = [stopping_rows(hashes, numbers != f, seed, f) for f in range(folds)]
        self._fitting = [~(a | b) for a, b in zip(self._scoring, self._stopping, strict=True)]

    def epochs_for(self, steps: int) -> int:
        """How many epochs make about this many steps."""
        most_rows = max(int(rows.sum()) for rows in self._fitting)
        return math.ceil(steps / epoch_steps(most_rows, Settings().batch_size))

    def error(self, settings: Settings) -> float:
        """The mean absolute error of each fold's network on the rows that it did not see."""
        generator, weights = seeded(self._seed), self._samples.weights
        mlp = untrained(self._inputs, self._targets, settings, len(self._scoring), generator)
        loss = Loss(mlp, self._inputs, self._targets, self._samples, settings, self._fitting)
        fit(loss, self._stopping, generator)
        total = 0.0
        for fold, rows in enumerate(self._scoring):
            network, mask = mlp.select(torch.tensor([fold])), torch.from_numpy(rows)
            with torch.no_grad():
                misses = (network(self._inputs[mask])[0] - self._targets[mask]).abs().mean(dim=-1)
            total += misses.numpy() @ weights[rows]
        return float(total * self._unit / weights.sum())
