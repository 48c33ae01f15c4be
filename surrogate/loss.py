"""The training problem of a stack of networks: (3.50) in Boresta's thesis, for each of them."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor

from surrogate.network import forward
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
        """The gradient of each network's loss on its own batch of `rows` (networks, batch)."""
        blocks = [block.requires_grad_() for block in self._blocks(parameters)]
        with torch.enable_grad():
            squares = self._residuals(blocks, rows, dropout).square()
            weights = self._weights.take(rows).unsqueeze(-1) / squares[0].numel()
            gradients = torch.autograd.grad((squares * weights).sum(), blocks)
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

    def _residuals(
        self, blocks: list[Tensor], rows: Tensor, dropout: Callable[[Tensor], Tensor] | None = None
    ) -> Tensor:
        layers, activation = blocks[: self._layer_count], self.settings[0].activation
        outputs = forward(layers, activation, torch.embedding(self._inputs, rows), dropout)
        if self._has_offsets:
            offsets = blocks[-1] - (blocks[-1] * self._shares).sum(dim=1, keepdim=True)
            groups = self._groups.take(rows).unsqueeze(-1).expand_as(outputs)
            outputs = outputs + (offsets * (self._shares > 0)).gather(1, groups)
        return outputs - torch.embedding(self._targets, rows)


def _group_shares(samples: Samples, fitting: Sequence[Mask]) -> Tensor:
    """Each group's share of the weight that each network fits: (networks, groups, 1)."""
    totals = np.stack([np.bincount(samples.groups, samples.weights * mask) for mask in fitting])
    return torch.from_numpy(totals / totals.sum(axis=1, keepdims=True)).float().unsqueeze(-1)
