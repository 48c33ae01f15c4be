"""What training minimises: (3.50) in Boresta's thesis, for each member of an ensemble."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.func import functional_call

from surrogate.arrays import Mask
from surrogate.data.dataset import Dataset
from surrogate.networks.mlp import EnsembleMLP
from surrogate.settings import Settings


class GroupOffsets(nn.Module):
    """An offset of the targets for each group of rows, such as a seed's effect, for each member.

    The offsets of the rows that a member is `fitting` have weighted mean zero. A group without
    such rows has no offset.
    """

    def __init__(self, samples: Dataset, fitting: Sequence[Mask]) -> None:
        super().__init__()
        totals = np.stack([np.bincount(samples.groups, samples.weights * own) for own in fitting])
        self.shares = torch.from_numpy(totals / totals.sum(axis=1, keepdims=True)).float()[:, None]
        self.groups = torch.from_numpy(samples.groups).long()
        self.offsets = nn.Parameter(torch.zeros(*totals.shape, samples.targets.shape[1]))

    def forward(self, rows: Tensor) -> Tensor:
        """The offsets (members, rows, targets) of the rows with these numbers (members, rows)."""
        centred = (self.offsets - self.shares.bmm(self.offsets)) * (self.shares.mT > 0)
        return centred.take_along_dim(self.groups.take(rows).unsqueeze(-1), dim=1)


class Loss(nn.Module):
    """Each member's weighted mean squared error, plus `l2` times the squared norm of its weights.

    `inputs` and `targets` are standardised, and `samples` gives their weights and groups. Each
    member of `mlp` has its own rows that it is `fitting`. Training is in float32.

    A trainer may optimize this module's parameters in place. Or it may work on a matrix with a row
    of all parameters for each member, through `start`, `value` and `gradient`.
    """

    def __init__(
        self,
        mlp: EnsembleMLP,
        inputs: Tensor,
        targets: Tensor,
        samples: Dataset,
        settings: Settings,
        fitting: Sequence[Mask],
    ) -> None:
        super().__init__()
        self.mlp, self.settings = mlp, settings
        self.offsets = GroupOffsets(samples, fitting) if np.ptp(samples.groups) else None
        self.rows = [np.flatnonzero(own) for own in fitting]
        self.inputs, self.targets = inputs.float(), targets.float()
        self.weights = torch.from_numpy(samples.weights / samples.weights.mean()).float()
        self.float().eval().requires_grad_()
        self.start = as_matrix(self.parameters())

    def forward(self, rows: Tensor) -> Tensor:
        """Each member's weighted mean squared error on its own `rows` (members, batch)."""
        predictions = self.mlp(nn.functional.embedding(rows, self.inputs))
        if self.offsets is not None:
            predictions = predictions + self.offsets(rows)
        targets = nn.functional.embedding(rows, self.targets)
        squares = nn.functional.mse_loss(predictions, targets, reduction="none")
        return (squares * self.weights.take(rows).unsqueeze(-1)).mean(dim=(1, 2))

    def load(self, matrix: Tensor) -> None:
        """Set the parameters from a matrix like `start`."""
        self.load_state_dict(self._named(matrix))

    def error(self, matrix: Tensor, rows: Tensor) -> Tensor:
        """`forward`, at the parameters in `matrix`."""
        errors: Tensor = functional_call(self, self._named(matrix), (rows,))
        return errors

    def value(self, matrix: Tensor, rows: Tensor) -> Tensor:
        """The same with the penalty, which spares the groups' offsets."""
        weights = [each for key, each in self._named(matrix).items() if key.startswith("mlp.")]
        norms = sum(each.square().sum(dim=(1, 2)) for each in weights)
        return self.error(matrix, rows) + self.settings.l2 * norms

    def gradient(self, matrix: Tensor, rows: Tensor) -> Tensor:
        """The gradient of each member's `value`, by autograd."""
        matrix = matrix.detach().requires_grad_()
        return torch.autograd.grad(self.value(matrix, rows).sum(), matrix)[0]

    def _named(self, matrix: Tensor) -> dict[str, Tensor]:
        own = dict(self.named_parameters())
        parts = matrix.split([each.shape[1:].numel() for each in own.values()], dim=1)
        return {key: part.view_as(own[key]) for key, part in zip(own, parts, strict=True)}


def as_matrix(parameters: Iterable[Tensor]) -> Tensor:
    """A copy of all these parameters, with a row for each member."""
    return torch.cat([each.detach().flatten(1) for each in parameters], dim=1)


def padded(rows: Sequence[NDArray[np.intp]]) -> Tensor:
    """Row numbers (members, rows). A member with fewer rows than the others repeats some."""
    length = max(map(len, rows))
    return torch.from_numpy(np.stack([np.resize(own, length) for own in rows])).long()
