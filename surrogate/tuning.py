"""Random search over settings with K-fold cross-validation (Boresta's thesis, section 5.4.2)."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import ArrayLike

from surrogate.adam import epoch_steps
from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap
from surrogate.loss import Loss
from surrogate.network import Scaling, feature_table, forward, random_layers
from surrogate.samples import Samples, checked_features
from surrogate.settings import ACTIVATIONS, Settings, whole_number
from surrogate.splits import fold_numbers, held_out_rows, row_hashes, stopping_rows
from surrogate.stopping import Progress, fit
from surrogate.threads import single_threaded
from surrogate.training import seeded

SHAPES = ((32,), (64,), (95,), (160,), (32, 32), (64, 64), (32, 32, 32), (48, 48, 48))
DROPOUTS = (0.0, 0.0, 0.0, 0.05, 0.1, 0.2)
LEARNING_RATES = (1e-3, 3e-2)
L2_FACTORS = (1e-6, 3e-3)

SCREENING_STEPS = 600
TRIALS_PER_FINALIST = 25
NETWORKS_AT_ONCE = 20  # More than this no longer fit the processor's cache.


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

    Random settings are first trained briefly. The best 4% of them are then trained in full, as the
    default is. The rows that `train` holds out for this `test_share` and `seed` play no part.
    """
    trials, seed = whole_number("trials", trials), whole_number("seed", seed, least=0)
    samples = Samples.checked(inputs, targets, weights)
    samples = samples.select(~held_out_rows(row_hashes(samples.inputs), test_share, seed))
    features = checked_features(features, samples.inputs.shape[1])
    finalists = math.ceil((trials - 1) / TRIALS_PER_FINALIST)
    default, random = Settings(), np.random.default_rng(seed)
    results: dict[int, tuple[Settings, float]] = {}

    with single_threaded():
        validation = _CrossValidation(samples, features, whole_number("folds", folds, 2), seed)
        done = 0

        def run(candidates: dict[int, Settings]) -> None:
            nonlocal done
            for batch in _batches(candidates, max(1, NETWORKS_AT_ONCE // folds)):
                settings = [candidates[trial] for trial in batch]
                scored = zip(settings, validation.errors(settings), strict=True)
                results.update(zip(batch, scored, strict=True))
                done += len(batch)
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


def _batches(candidates: dict[int, Settings], size: int) -> Iterator[list[int]]:
    """Trials whose networks can be stacked. Those without dropout are spared its cost."""
    alike = defaultdict(list)
    for trial, settings in candidates.items():
        alike[settings.hidden, settings.activation, settings.dropout > 0].append(trial)
    for trials in alike.values():
        for first in range(0, len(trials), size):
            yield trials[first : first + size]


class _CrossValidation:
    """Folds that every trial shares. Early stopping never sees the fold that scores a network."""

    def __init__(
        self, samples: Samples, features: Sequence[FeatureMap], folds: int, seed: int
    ) -> None:
        hashes = row_hashes(samples.inputs)
        if (distinct := len(np.unique(hashes))) < 2 * folds:
            raise SurrogateError(
                f"{folds} folds need at least {2 * folds} training rows with different inputs, "
                f"and there are {distinct}. Add samples, or use fewer folds."
            )
        table, targets = feature_table(features, samples.inputs), torch.from_numpy(samples.targets)
        scaling = Scaling.of(targets)
        self._samples, self._seed = samples, seed
        self._inputs = Scaling.of(table).apply(table).float()
        self._targets = scaling.apply(targets).float()
        self._unit = float(scaling.scale[0]) if targets.shape[1] == 1 else 1.0
        numbers = fold_numbers(hashes, folds, seed)
        self._scoring = [numbers == fold for fold in range(folds)]
        self._stopping = [stopping_rows(hashes, numbers != f, seed, f) for f in range(folds)]
        self._fitting = [~(a | b) for a, b in zip(self._scoring, self._stopping, strict=True)]

    def epochs_for(self, steps: int) -> int:
        """How many epochs make about this many steps."""
        most_rows = max(int(rows.sum()) for rows in self._fitting)
        return math.ceil(steps / epoch_steps(most_rows, Settings().batch_size))

    def errors(self, trials: Sequence[Settings]) -> list[float]:
        """The mean absolute error of each of these settings, which share one shape."""
        folds, generator = len(self._scoring), seeded(self._seed)
        settings = [trial for trial in trials for _ in range(folds)]
        first = random_layers(
            self._inputs, self._targets.shape[1], trials[0], len(settings), generator
        )
        fitting = self._fitting * len(trials)
        loss = Loss(self._inputs, self._targets, self._samples, settings, first, fitting)
        layers = fit(loss, self._stopping * len(trials), generator).layers
        totals = np.zeros(len(trials))
        for fold, rows in enumerate(self._scoring):
            networks, mask = [layer[fold::folds] for layer in layers], torch.from_numpy(rows)
            outputs = forward(networks, trials[0].activation, self._inputs[mask])
            misses = (outputs - self._targets[mask]).abs().mean(dim=-1).numpy()
            totals += misses @ self._samples.weights[rows]
        return [float(total * self._unit / self._samples.weights.sum()) for total in totals]
