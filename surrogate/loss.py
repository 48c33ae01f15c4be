"""The training problem of a stack of networks: (3.50) in Boresta's thesis, for each of them."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from surrogate.network import ACTIVATIONS, BACKWARD, forward
from surrogate.samples import Mask, Samples
from surrogate.settings import Settings


class Loss:
    """Weighted mean squared error plus `l2` times the squared norm of weights and biases.

    Each network has its own settings (all of one shape) and its own rows to fit. Trainers see one
    matrix of parameters, with a row per network: its layers, then the offsets of the groups.
    `inputs` and `targets` are standardised; `samples` gives their weights and groups.
    """

    def __init__(
        self,
        inputs: Tensor,
        targets: Tensor,
        samples: Samples,
        settings: Sequence[Settings],
        layers: Sequence[Tensor],
        fitting: Sequence[Mask],
    ) -> None:
        self.settings = settings
        self.rows = [np.flatnonzero(mask) for mask in fitting]
        self._inputs, self._targets = inputs.float(), targets.float()
        self._weights = torch.from_numpy(samples.weights / samples.weights.mean()).float()
        self._groups = torch.from_numpy(samples.groups).long()
        self._shares = _group_shares(samples, fitting)
        self._has_offsets = len(np.unique(samples.groups)) > 1

        blocks = [layer.float() for layer in layers]
        self._layer_count = len(blocks)
        penalised = sum(block[0].numel() for block in blocks)
        if self._has_offsets:
            blocks.append(self._targets.new_zeros(*self._shares.shape[:2], targets.shape[1]))
        self._shapes = [block.shape for block in blocks]
        self._sizes = [block[0].numel() for block in blocks]
        self.start = torch.cat([block.flatten(1) for block in blocks], dim=1)
        self._decay = 2 * self.per_network("l2") * (torch.arange(self.start.shape[1]) < penalised)

    def per_network(self, setting: str) -> Tensor:
        """A column of each network's value of a numeric setting."""
        return self._inputs.new_tensor([[getattr(each, setting)] for each in self.settings])

    def layers(self, parameters: Tensor) -> list[Tensor]:
        """The weights and biases within `parameters`."""
        return self._blocks(parameters)[: self._layer_count]

    def value(self, parameters: Tensor, rows: Tensor) -> Tensor:
        """Each network's loss on its own `rows`: what `gradient` is the gradient of."""
        misfit = self.error(parameters, rows) * self._weights.take(rows).mean(dim=1)
        return misfit + (self._decay * parameters.square()).sum(dim=1) / 2

    def gradient(
        self, parameters: Tensor, rows: Tensor, dropout: Callable[[Tensor], Tensor] | None = None
    ) -> Tensor:
        """The gradient of each network's loss on its own batch of `rows` (networks, batch).

        This is backpropagation written out: on networks so small, recording a graph for autograd
        takes longer than the arithmetic.
        """
        blocks, activation = self._blocks(parameters), self.settings[0].activation
        layers, values = blocks[: self._layer_count], torch.embedding(self._inputs, rows)
        passed = []  # each hidden layer's inputs, sums and dropout factors
        for weights, biases in zip(layers[:-2:2], layers[1:-2:2], strict=True):
            sums = torch.baddbmm(biases, values, weights)
            factors = None if dropout is None else dropout(torch.ones_like(sums))
            passed.append((values, sums, factors))
            values = ACTIVATIONS[activation](sums)
            values = values if factors is None else values * factors
        errors = self._less_targets(torch.baddbmm(layers[-1], values, layers[-2]), blocks, rows)
        errors *= self._weights.take(rows).unsqueeze(-1) * (2 / errors[0].numel())

        gradients = [values.mT.bmm(errors), errors.sum(dim=1)]
        if self._has_offsets:
            groups = self._groups.take(rows).unsqueeze(-1).expand_as(errors)
            own = torch.zeros_like(blocks[-1]).scatter_add_(1, groups, errors) * (self._shares > 0)
            gradients.append(own - self._shares * own.sum(dim=1, keepdim=True))
        for (values, sums, factors), above in zip(passed[::-1], layers[-2::-2], strict=False):
            errors = errors.bmm(above.mT)
            errors = BACKWARD[activation](errors if factors is None else errors * factors, sums)
            gradients[:0] = [values.mT.bmm(errors), errors.sum(dim=1)]
        gradient = torch.cat([each.flatten(1) for each in gradients], dim=1)
        return gradient.addcmul_(self._decay, parameters)

    def error(self, parameters: Tensor, rows: Tensor) -> Tensor:
        """Each network's weighted mean squared error on its own `rows`, without the penalty."""
        squares = self._residuals(self._blocks(parameters), rows).square().mean(dim=-1)
        weights = self._weights.take(rows)
        return (squares * weights).sum(dim=1) / weights.sum(dim=1)

    def _blocks(self, parameters: Tensor) -> list[Tensor]:
        parts = parameters.split_with_sizes(self._sizes, dim=1)
        return [part.view(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    def _residuals(self, blocks: list[Tensor], rows: Tensor) -> Tensor:
        layers, activation = blocks[: self._layer_count], self.settings[0].activation
        outputs = forward(layers, activation, torch.embedding(self._inputs, rows))
        return self._less_targets(outputs, blocks, rows)

    def _less_targets(self, outputs: Tensor, blocks: list[Tensor], rows: Tensor) -> Tensor:
        if self._has_offsets:
            offsets = blocks[-1] - (blocks[-1] * self._shares).sum(dim=1, keepdim=True)
            groups = self._groups.take(rows).unsqueeze(-1).expand_as(outputs)
            outputs = outputs + (offsets * (self._shares > 0)).gather(1, groups)
        return outputs - torch.embedding(self._targets, rows)


def _group_shares(samples: Samples, fitting: Sequence[Mask]) -> Tensor:
    """Each group's share of the weight that each network fits: (networks, groups, 1)."""
    totals = np.stack([np.bincount(samples.groups, samples.weights * mask) for mask in fitting])
    return torch.from_numpy(totals / totals.sum(axis=1, keepdims=True)).float().unsqueeze(-1)
