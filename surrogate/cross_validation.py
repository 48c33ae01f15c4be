"""K-fold cross-validation. The folds are trained together, as the members of one ensemble."""

import math
from collections.abc import Sequence

import numpy as np
import torch

from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap
from surrogate.fitting import epoch_steps, fit
from surrogate.loss import Loss
from surrogate.mlp import untrained
from surrogate.samples import Samples
from surrogate.settings import Settings
from surrogate.splits import fold_numbers, row_hashes, stopping_rows
from surrogate.training import seeded
from surrogate.transforms import Features, Scaling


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
