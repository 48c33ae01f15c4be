"""Multilayer perceptrons of one shape, stacked so that they run in batched matrix products."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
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
ROWS_IN_CACHE = 256  # For the hundreds of features that come with a shortcut.
FARTHEST = 50.0  # Keeps sinh finite, however far a network extrapolates.

ACTIVATIONS: dict[Activation, Callable[[Tensor], Tensor]] = {
    "relu": torch.relu_,
    "tanh": torch.tanh_,
    "silu": functional.silu,
    "softplus": functional.softplus,
}
# From the slopes in an activation's results, and the tensor that it was given (which the first two
# overwrite), to the slopes in its arguments.
BACKWARD: dict[Activation, Callable[[Tensor, Tensor], Tensor]] = {
    "relu": lambda slopes, results: slopes * results.sign(),
    "tanh": lambda slopes, results: slopes * (1 - results.square()),
    "silu": torch.ops.aten.silu_backward.default,
    "softplus": lambda slopes, sums: slopes * sums.sigmoid(),
}


def forward(layers: Sequence[Tensor], activation: Activation, inputs: Tensor) -> Tensor:
    """Outputs (networks, rows, targets) for inputs (networks, rows, width) or (rows, width).

    `layers` alternates weights (networks, fan in, fan out) and biases (networks, 1, fan out).
    """
    values = inputs.expand(len(layers[0]), -1, -1)
    for weights, biases in zip(layers[:-2:2], layers[1:-2:2], strict=True):
        values = ACTIVATIONS[activation](torch.baddbmm(biases, values, weights))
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
    """Trained networks with their features and scaling: a float64 function of the raw inputs.

    A `shortcut` (networks, features, targets) leads past the hidden layers, straight to the
    outputs. If `stretched`, the outputs then pass through sinh, so that the networks themselves
    see far-off targets on a logarithmic scale.
    """

    settings: Settings
    features: tuple[FeatureMap, ...]
    feature_scaling: Scaling
    target_scaling: Scaling
    layers: tuple[Tensor, ...]
    shortcut: Tensor | None = None
    stretched: bool = False

    def __call__(self, inputs: Tensor) -> Tensor:
        """Predictions (members, rows, targets) for inputs (rows, inputs)."""
        table = expand(self.features, inputs)
        if self.shortcut is None:
            table = self.feature_scaling.apply(table)
            outputs = forward(self.layers, self.settings.activation, table)
        else:
            sums = (table - self.feature_scaling.mean) @ self._first_weights
            sums = sums.unflatten(1, (len(self.shortcut), -1)).transpose(0, 1)
            hidden, direct = sums.split([self.layers[0].shape[2], self.shortcut.shape[2]], dim=2)
            outputs = hidden + self.layers[1]
            if rest := self.layers[2:]:
                activation = self.settings.activation
                outputs = forward(rest, activation, ACTIVATIONS[activation](outputs))
            outputs = outputs + direct
        if self.stretched:
            outputs = outputs.clamp(-FARTHEST, FARTHEST).sinh()
        return self.target_scaling.undo(outputs)

    @cached_property
    def _first_weights(self) -> Tensor:
        """All networks' first layers and shortcuts, side by side, for unscaled features."""
        assert self.shortcut is not None
        weights = torch.cat([self.layers[0], self.shortcut], dim=2).transpose(0, 1).flatten(1)
        return weights / self.feature_scaling.scale[:, None]

    def hidden_targets(self, table: Tensor, targets: Tensor) -> Tensor:
        """What is left of raw targets for the layers to learn, at these standardised features."""
        left = self.target_scaling.apply(targets)
        left = left.asinh() if self.stretched else left
        return left if self.shortcut is None else left - table @ self.shortcut.mean(dim=0)

    def select(self, networks: Tensor) -> Self:
        """The ensemble of the networks with these numbers."""
        shortcut = None if self.shortcut is None else self.shortcut[networks]
        return replace(
            self, layers=tuple(each[networks] for each in self.layers), shortcut=shortcut
        )

    def predict(self, inputs: Floats) -> Floats:
        """The same for an array of any length."""
        size = ROWS_AT_ONCE if self.shortcut is None else ROWS_IN_CACHE
        parts = torch.from_numpy(inputs).split(size)
        return torch.cat([self(part) for part in parts], dim=1).numpy()
