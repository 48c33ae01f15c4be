"""K-fold cross-validation, with all folds of several settings trained as one stack."""

import math
from collections.abc import Sequence

import numpy as np
import torch

from surrogate.adam import epoch_steps
from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap
from surrogate.loss import Loss
from surrogate.network import Scaling, feature_table, forward, random_layers
from surrogate.samples import Samples
from surrogate.settings import Settings
from surrogate.splits import fold_numbers, row_hashes, stopping_rows
from surrogate.stopping import fit
from surrogate.training import seeded


class CrossValidation:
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
        scaling = Scaling.of(targets, samples.weights)
        self._samples, self._seed = samples, seed
        self._inputs = Scaling.of(table, samples.weights).apply(table).float()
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
        first = random_layers(self._inputs, self._targets, trials[0], len(settings), generator)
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
