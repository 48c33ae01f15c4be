"""Multilayer perceptrons of one shape, stacked so that they run in batched matrix products."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import torch
from torch import Tensor
from torch.nn import functional

from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap, expand
from surrogate.samples import Floats
from surrogate.settings import Activation, Settings

ROWS_AT_ONCE = 2048  # Bounds the memory that hidden layers and feature maps take.

_ACTIVATIONS: dict[Activation, Callable[[Tensor], Tensor]] = {
    "relu": torch.relu_,
    "tanh": torch.tanh_,
    "silu": functional.silu,
    "softplus": functional.softplus,
}


def forward(
    layers: Sequence[Tensor],
    activation: Activation,
    inputs: Tensor,
    dropout: Callable[[Tensor], Tensor] | None = None,
) -> Tensor:
    """Outputs (networks, rows, targets) for inputs (networks, rows, width) or (rows, width).

    `layers` alternates weights (networks, fan in, fan out) and biases (networks, 1, fan out).
    """
    values = inputs.expand(len(layers[0]), -1, -1)
    for weights, biases in zip(layers[:-2:2], layers[1:-2:2], strict=True):
        values = _ACTIVATIONS[activation](torch.baddbmm(biases, values, weights))
        if dropout is not None:
            values = dropout(values)
    return torch.baddbmm(layers[-1], values, layers[-2])


def layer_shapes(width: int, settings: Settings, targets: int) -> list[tuple[int, int]]:
    """The shapes of one network's weights and biases, in turn."""
    sizes = pairwise((width, *settings.hidden, targets))
    return [shape for fan_in, fan_out in sizes for shape in ((fan_in, fan_out), (1, fan_out))]


def random_layers(
    inputs: Tensor, targets: Tensor, settings: Settings, networks: int, generator: torch.Generator
) -> list[Tensor]:
    """Starting weights and biases, uniform within 1 / sqrt(fan in), for standardised data."""
    shapes = layer_shapes(inputs.shape[1], settings, targets.shape[1])
    layers = []
    for index, shape in enumerate(shapes):
        limit = shapes[index - index % 2][0] ** -0.5
        layer = torch.empty(networks, *shape, dtype=torch.float32)
        layers.append(layer.uniform_(-limit, limit, generator=generator))
    # Nothing in the data would correct a random slope of a constant input, and a constant target
    # has no scale by which to judge a small error. From zero, both stay exactly flat.
    layers[0][:, ~inputs.any(dim=0)] = 0
    for layer in layers[-2:]:
        layer[..., ~targets.any(dim=0)] = 0
    return layers


def feature_table(features: Sequence[FeatureMap], inputs: Floats) -> Tensor:
    """The features of all rows, not yet standardised."""
    parts = torch.from_numpy(inputs).split(ROWS_AT_ONCE)
    table = torch.cat([expand(features, part) for part in parts])
    if table.shape[1] == 0:
        raise SurrogateError("The feature maps give no features. Fill them, or leave them out.")
    return table


@dataclass(frozen=True, eq=False)
class Scaling:
    """The shift and scale that give each column mean 0 and standard deviation 1."""

    mean: Tensor
    scale: Tensor

    @classmethod
    def of(cls, table: Tensor, weights: Floats) -> Self:
        shares = torch.from_numpy(weights / weights.sum())
        mean = shares @ table
        deviation = (shares @ (table - mean).square()).sqrt()
        constant = deviation <= 1e-12 * mean.abs()
        return cls(torch.where(constant, table[0], mean), torch.where(constant, 1.0, deviation))

    def apply(self, values: Tensor) -> Tensor:
        return (values - self.mean) / self.scale

    def undo(self, values: Tensor) -> Tensor:
        return torch.addcmul(self.mean, values, self.scale)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Trained networks with their features and scaling: a float64 function of the raw inputs."""

    settings: Settings
    features: tuple[FeatureMap, ...]
    feature_scaling: Scaling
    target_scaling: Scaling
    layers: tuple[Tensor, ...]

    def __call__(self, inputs: Tensor) -> Tensor:
        """Predictions (members, rows, targets) for inputs (rows, inputs)."""
        table = self.feature_scaling.apply(expand(self.features, inputs))
        return self.target_scaling.undo(forward(self.layers, self.settings.activation, table))

    def predict(self, inputs: Floats) -> Floats:
        """The same for an array of any length."""
        parts = torch.from_numpy(inputs).split(ROWS_AT_ONCE)
        return torch.cat([self(part) for part in parts], dim=1).numpy()
