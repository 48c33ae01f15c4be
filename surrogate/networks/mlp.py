"""An ensemble of multilayer perceptrons, whose members run together in batched matrix products."""

from copy import deepcopy
from itertools import pairwise
from typing import Self

import torch
from torch import Tensor, nn

from surrogate.settings import Activation, Settings

ACTIVATIONS: dict[Activation, type[nn.Module]] = {
    "relu": nn.ReLU,
    "tanh": nn.Tanh,
    "silu": nn.SiLU,
    "softplus": nn.Softplus,
}


class EnsembleLinear(nn.Module):
    """An `nn.Linear` for each member: (members, rows, inputs) to (members, rows, outputs).

    It starts at zero. `weight` is (members, inputs, outputs), and `bias` (members, 1, outputs).
    """

    def __init__(self, members: int, inputs: int, outputs: int, *, bias: bool = True) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(members, inputs, outputs))
        self.bias = nn.Parameter(torch.zeros(members, 1, outputs)) if bias else None

    def reset_parameters(self, generator: torch.Generator | None = None) -> None:
        """Draw them as `nn.Linear` does, uniformly within 1 / sqrt(inputs)."""
        limit = self.weight.shape[1] ** -0.5
        for parameter in self.parameters():
            nn.init.uniform_(parameter, -limit, limit, generator=generator)

    def forward(self, inputs: Tensor) -> Tensor:
        if self.bias is None:
            return torch.bmm(inputs, self.weight)
        return torch.baddbmm(self.bias, inputs, self.weight)

    def extra_repr(self) -> str:
        members, inputs, outputs = self.weight.shape
        return f"{members=}, {inputs=}, {outputs=}, bias={self.bias is not None}"


class EnsembleMLP(nn.Module):
    """`members` perceptrons with the hidden layers, activation and dropout of `settings`.

    It maps (rows, inputs), or each member's own (members, rows, inputs), to (members, rows,
    outputs). With `skip`, a linear skip connection leads from the inputs straight to the outputs.
    Without hidden layers it is a linear model.

    The layers' first weights are drawn from `generator`, and the skip connection starts at zero.
    """

    def __init__(
        self,
        inputs: int,
        outputs: int,
        settings: Settings,
        members: int,
        generator: torch.Generator | None = None,
        *,
        skip: bool = False,
    ) -> None:
        super().__init__()
        widths = (inputs, *settings.hidden, outputs)
        self.layers = nn.ModuleList(EnsembleLinear(members, *pair) for pair in pairwise(widths))
        self.activation = ACTIVATIONS[settings.activation]()
        self.dropout = nn.Dropout(settings.dropout)
        self.skip = EnsembleLinear(members, inputs, outputs, bias=False) if skip else None
        for layer in self.linear_layers:
            layer.reset_parameters(generator)

    @property
    def linear_layers(self) -> list[EnsembleLinear]:
        """The `layers`, from the inputs' to the outputs'."""
        return [layer for layer in self.layers if isinstance(layer, EnsembleLinear)]

    @property
    def members(self) -> int:
        return len(self.linear_layers[0].weight)

    def forward(self, inputs: Tensor) -> Tensor:
        *hidden, last = self.layers
        values = inputs = inputs if inputs.ndim == 3 else inputs.expand(self.members, -1, -1)
        for layer in hidden:
            values = self.dropout(self.activation(layer(values)))
        outputs: Tensor = last(values)
        return outputs if self.skip is None else outputs + self.skip(inputs)

    def select(self, members: Tensor) -> Self:
        """A copy that holds the members with these numbers, in this order."""
        chosen = deepcopy(self)
        for parameter in chosen.parameters():
            parameter.data = parameter.data[members]
        return chosen


def untrained(
    inputs: Tensor, targets: Tensor, settings: Settings, members: int, generator: torch.Generator
) -> EnsembleMLP:
    """Perceptrons with random weights, for these standardised inputs and targets.

    Nothing in the data would correct a random weight on a constant input, and a constant target
    has no scale by which to judge a small error. So both start at zero, where they stay.
    """
    mlp = EnsembleMLP(inputs.shape[1], targets.shape[1], settings, members, generator)
    with torch.no_grad():
        mlp.linear_layers[0].weight[:, ~inputs.any(dim=0)] = 0
        for parameter in mlp.layers[-1].parameters():
            parameter[..., ~targets.any(dim=0)] = 0
    return mlp
