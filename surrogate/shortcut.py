"""A perceptron with a shortcut from its features to its outputs, trained in two stages.

The shortcut is linear, so it is solved exactly, and shrunk as far as the noise demands. The hidden
layer then learns by Adam what the shortcut cannot express. That needs fewer samples and far fewer
steps than training a plain perceptron does, which matters to a search that retrains every round.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from surrogate.evidence import Regression
from surrogate.features import Columns, FeatureMap
from surrogate.formulas import Formulas
from surrogate.loss import Loss
from surrogate.network import Ensemble, Scaling, random_layers
from surrogate.rescaling import Rescaling
from surrogate.samples import Floats, Samples
from surrogate.settings import Settings
from surrogate.splits import row_hashes, stopping_rows
from surrogate.stopping import fit
from surrogate.training import seeded

SETTINGS = Settings(hidden=(16,), l2=1e-3, batch_size=64, max_epochs=12, patience=2)


def train_with_shortcut(
    samples: Samples,
    counts: Floats,
    features: Sequence[FeatureMap],
    scaling: Scaling,
    members: int,
    seed: int,
    settings: Settings = SETTINGS,
) -> tuple[Ensemble, int]:
    """A stretched ensemble, and its steps of Adam. `scaling` says where its sinh is linear.

    Each row is the mean of `counts` results, and its weight is at most that number. The members'
    shortcuts are drawn from their posterior, so they differ where the samples leave most doubt.
    """
    inputs, generator = torch.from_numpy(samples.inputs), seeded(seed)
    parts = [feature(inputs) for feature in features]
    feature_scaling = _feature_scaling(features, parts, samples.weights)
    table = feature_scaling.apply(torch.cat(parts, dim=1))
    targets = scaling.apply(torch.from_numpy(samples.targets)).asinh().numpy()

    families = np.repeat(np.arange(len(parts) + 1), [*(part.shape[1] for part in parts), 1])
    design = np.column_stack([table.numpy(), np.ones(len(table))])
    groups = np.unique(samples.groups, return_inverse=True)[1]
    regression = Regression(design, families, groups, counts, samples.weights / counts)
    level = np.average(targets, axis=0, weights=samples.weights)
    posteriors = [regression.fit(column) for column in (targets - level).T]
    slopes = np.column_stack([each.slopes for each in posteriors])
    left = targets - level - design @ slopes - np.column_stack([each.luck for each in posteriors])

    settings = replace(settings, learning_rate=min(0.1 / table.shape[1] ** 0.5, 0.03))
    layers, steps = _hidden_layers(table, left, samples, settings, members, generator, seed)
    draws = torch.randn(len(slopes), members, generator=generator, dtype=torch.float64).numpy()
    draws -= draws.mean(axis=1, keepdims=True)  # so that the ensemble keeps the posterior's mean
    errors = np.stack([(each.root @ draws).T for each in posteriors], axis=2)
    shortcut = torch.from_numpy(slopes + errors)
    layers[-1] = layers[-1] + shortcut[:, -1:] + torch.from_numpy(level)
    shortcut = shortcut[:, :-1].contiguous()  # as when it is loaded, so that it rounds alike
    ensemble = Ensemble(
        settings, tuple(features), feature_scaling, scaling, tuple(layers), shortcut, True
    )
    return ensemble, steps


def _feature_scaling(
    features: Sequence[FeatureMap], parts: Sequence[Tensor], weights: Floats
) -> Scaling:
    """A map's features share one scale, so that a rarely met one does not count for more."""
    means, scales = [], []
    for feature, part in zip(features, parts, strict=True):
        own = Scaling.of(part, weights)
        means.append(own.mean)
        if isinstance(feature, Columns | Formulas | Rescaling):  # each in a unit of its own
            scales.append(own.scale)
        else:
            squares = torch.from_numpy(weights / weights.sum()) @ (part - own.mean).square()
            scales.append(torch.full_like(own.scale, float(squares.mean().sqrt()) or 1.0))
    return Scaling(torch.cat(means), torch.cat(scales))


def _hidden_layers(
    table: Tensor,
    left: Floats,
    samples: Samples,
    settings: Settings,
    members: int,
    generator: torch.Generator,
    seed: int,
) -> tuple[list[Tensor], int]:
    """Networks for what is `left`. They start from zero, and stop early if it is only noise."""
    size = torch.from_numpy(np.average(left**2, axis=0, weights=samples.weights) ** 0.5)
    targets = torch.from_numpy(left) / size.clamp_min(1e-30)
    layers = random_layers(table, targets, settings, members, generator)
    layers[-2:] = [0 * layer for layer in layers[-2:]]
    hashes, every_row = row_hashes(samples.inputs), np.full(len(left), True)
    stopping = [stopping_rows(hashes, every_row, seed, member) for member in range(members)]
    loss = Loss(
        table,
        targets,
        replace(samples, groups=0 * samples.groups),
        settings=[settings] * members,
        layers=layers,
        fitting=[~rows for rows in stopping],
    )
    result = fit(loss, stopping, generator, or_start=True)
    layers = [layer.double() for layer in result.layers]
    return [*layers[:-2], *(layer * size for layer in layers[-2:])], result.steps
