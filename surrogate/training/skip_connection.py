"""A perceptron with a linear skip connection, trained in two stages.

The skip connection is solved exactly, and shrunk as far as the noise demands. The hidden layer
then learns by Adam what the skip connection cannot express. That needs fewer samples and far fewer
steps than training a plain perceptron does, which matters to a search that retrains every round.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from surrogate.arrays import Floats
from surrogate.data.dataset import Dataset
from surrogate.data.splits import row_hashes, stopping_rows
from surrogate.features import Columns, FeatureMap
from surrogate.features.formulas import Formulas
from surrogate.features.rescaling import Rescaling
from surrogate.networks.ensemble import Ensemble
from surrogate.networks.mlp import EnsembleLinear, EnsembleMLP, untrained
from surrogate.networks.transforms import OutputTransform, Scaling
from surrogate.settings import Settings
from surrogate.training.loop import fit
from surrogate.training.loss import Loss
from surrogate.training.regression import BayesianRegression
from surrogate.training.train import seeded

SETTINGS = Settings(hidden=(16,), l2=1e-3, batch_size=64, max_epochs=12, patience=2)


def train_with_skip_connection(
    samples: Dataset,
    counts: Floats,
    features: Sequence[FeatureMap],
    scaling: Scaling,
    members: int,
    seed: int,
    settings: Settings = SETTINGS,
) -> tuple[Ensemble, int]:
    """Train an ensemble, and return it with the number of steps that Adam took.

    Each row is the mean of `counts` results, and its weight is at most that number. `scaling` says
    where the output transform is linear. The members' skip connections are drawn from their
    posterior, so they differ most where the data say least.
    """
    inputs, generator = torch.from_numpy(samples.inputs), seeded(seed)
    parts = [feature(inputs) for feature in features]
    feature_scaling = _feature_scaling(features, parts, samples.weights)
    table = feature_scaling(torch.cat(parts, dim=1))
    output = OutputTransform(scaling, sinh=True)
    targets = output.inverse(torch.from_numpy(samples.targets)).numpy()

    families = np.repeat(np.arange(len(parts) + 1), [*(part.shape[1] for part in parts), 1])
    design = np.column_stack([table.numpy(), np.ones(len(table))])
    groups = np.unique(samples.groups, return_inverse=True)[1]
    regression = BayesianRegression(design, families, groups, counts, samples.weights / counts)
    level = np.average(targets, axis=0, weights=samples.weights)
    posteriors = [regression.fit(column) for column in (targets - level).T]
    coefficients = np.column_stack([each.coefficients for each in posteriors])
    effects = np.column_stack([each.effects for each in posteriors])
    residuals = targets - level - design @ coefficients - effects

    settings = replace(settings, learning_rate=min(0.1 / table.shape[1] ** 0.5, 0.03))
    mlp, steps = _hidden_layers(table, residuals, samples, settings, members, generator, seed)
    draws = torch.randn(design.shape[1], members, generator=generator, dtype=torch.float64).numpy()
    draws -= draws.mean(axis=1, keepdims=True)  # so that the ensemble keeps the posterior's mean
    errors = np.stack([(each.root @ draws).T for each in posteriors], axis=2)
    linear = torch.from_numpy(coefficients + errors)
    mlp.skip = EnsembleLinear(members, table.shape[1], len(level), bias=False).double()
    with torch.no_grad():
        mlp.skip.weight.copy_(linear[:, :-1])
        mlp.layers[-1].get_parameter("bias").add_(linear[:, -1:] + torch.from_numpy(level))
    return Ensemble(settings, features, feature_scaling, mlp, output), steps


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
    residuals: Floats,
    samples: Dataset,
    settings: Settings,
    members: int,
    generator: torch.Generator,
    seed: int,
) -> tuple[EnsembleMLP, int]:
    """Networks for the `residuals`. They start from zero, and stop early if those are noise."""
    size = torch.from_numpy(np.average(residuals**2, axis=0, weights=samples.weights) ** 0.5)
    targets = torch.from_numpy(residuals) / size.clamp_min(1e-30)
    mlp = untrained(table, targets, settings, members, generator)
    for parameter in mlp.layers[-1].parameters():
        torch.nn.init.zeros_(parameter)
    if not settings.hidden:
        return mlp.double().eval(), 0
    hashes, every_row = row_hashes(samples.inputs), np.full(len(residuals), True)
    stopping = [stopping_rows(hashes, every_row, seed, member) for member in range(members)]
    ungrouped = replace(samples, groups=np.zeros_like(samples.groups))
    loss = Loss(mlp, table, targets, ungrouped, settings, fitting=[~rows for rows in stopping])
    steps = fit(loss, stopping, generator, or_start=True).steps
    for parameter in mlp.double().requires_grad_(False).layers[-1].parameters():
        parameter.mul_(size)
    return mlp, steps
