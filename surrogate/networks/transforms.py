"""The modules before and after a perceptron: features, scaling and the output transform."""

from collections.abc import Sequence
from typing import Self

import torch
from torch import Tensor, nn

from surrogate.arrays import Floats
from surrogate.errors import SurrogateError
from surrogate.features import FeatureMap, expand

ROWS_AT_ONCE = 512  # Bounds the memory that hidden layers and feature maps take.
FARTHEST = 50.0  # Keeps sinh finite, however far a network extrapolates.


class Features(nn.Module):
    """The features of all `maps` side by side, or the inputs themselves if there are no maps."""

    def __init__(self, maps: Sequence[FeatureMap] = ()) -> None:
        super().__init__()
        self.maps = tuple(maps)

    def forward(self, inputs: Tensor) -> Tensor:
        return expand(self.maps, inputs)

    def table(self, inputs: Floats) -> Tensor:
        """The same for an array of any length."""
        table = torch.cat([self(part) for part in torch.from_numpy(inputs).split(ROWS_AT_ONCE)])
        if table.shape[1] == 0:
            raise SurrogateError("The feature maps give no features. Fill them, or leave them out.")
        return table

    def extra_repr(self) -> str:
        return ", ".join(type(each).__name__ for each in self.maps)


class Scaling(nn.Module):
    """Standardises each column: it subtracts `mean`, and divides by `scale`."""

    mean: Tensor
    scale: Tensor

    def __init__(self, mean: Tensor, scale: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", mean.clone())
        self.register_buffer("scale", scale.clone())

    @classmethod
    def of(cls, table: Tensor, weights: Floats) -> Self:
        """The scaling that gives the weighted rows mean 0 and standard deviation 1."""
        shares = torch.from_numpy(weights / weights.sum())
        mean = shares @ table
        deviation = (shares @ (table - mean).square()).sqrt()
        constant = deviation <= 1e-12 * mean.abs()
        return cls(torch.where(constant, table[0], mean), torch.where(constant, 1.0, deviation))

    def forward(self, values: Tensor) -> Tensor:
        return (values - self.mean) / self.scale


class OutputTransform(nn.Module):
    """From a perceptron's outputs to the targets' own units: it undoes the targets' `scaling`.

    With `sinh`, the outputs first pass through that function. The perceptron then learns the
    inverse hyperbolic sine of the scaled targets, which is linear near 0 and logarithmic far away.
    """

    mean: Tensor
    scale: Tensor

    def __init__(self, scaling: Scaling, *, sinh: bool = False) -> None:
        super().__init__()
        self.sinh = sinh
        self.register_buffer("mean", scaling.mean.clone())
        self.register_buffer("scale", scaling.scale.clone())

    def forward(self, outputs: Tensor) -> Tensor:
        if self.sinh:
            outputs = outputs.clamp(-FARTHEST, FARTHEST).sinh()
        return torch.addcmul(self.mean, outputs, self.scale)

    def inverse(self, targets: Tensor) -> Tensor:
        """The outputs that would give these targets."""
        scaled = (targets - self.mean) / self.scale
        return scaled.asinh() if self.sinh else scaled

    def extra_repr(self) -> str:
        return f"sinh={self.sinh}"
