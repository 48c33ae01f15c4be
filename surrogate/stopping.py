"""Early stopping, around any trainer."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from surrogate.adam import adam
from surrogate.loss import Loss
from surrogate.samples import Mask
from surrogate.threads import flushing_denormals

Progress: TypeAlias = Callable[[int, int], object]
Trainer: TypeAlias = Callable[[Loss, torch.Generator], Iterator[tuple[Tensor, int]]]
"""Descends a loss from `loss.start`, yielding (parameters, steps so far) after each epoch."""

SMALLEST_GAIN = 0.002  # A relative fall in error below this does not renew a network's patience.


class Fit(NamedTuple):
    """Each network's best layers, whether it diverged from the start, and the steps taken."""

    layers: list[Tensor]
    diverged: Tensor
    steps: int


def fit(
    loss: Loss,
    stopping: Sequence[Mask],
    generator: torch.Generator,
    progress: Progress | None = None,
    trainer: Trainer = adam,
    *,
    or_start: bool = False,
) -> Fit:
    """Train until no network gains on its `stopping` rows, and keep each one's best epoch.

    With `or_start`, a network that no epoch improves stays as it began.
    """
    settings = loss.settings[0]
    rows = padded([np.flatnonzero(mask) for mask in stopping])
    best = loss.start.clone()
    lowest = loss.error(best, rows) if or_start else best.new_full((len(best),), torch.inf)
    to_beat, waited = lowest.clone(), torch.zeros_like(lowest)
    epochs = islice(trainer(loss, generator), settings.max_epochs)
    steps = 0
    with flushing_denormals():
        for epoch, (parameters, steps) in enumerate(epochs):  # noqa: B007
            if progress:
                progress(epoch, settings.max_epochs)
            error = loss.error(parameters, rows)
            better, gained = error < lowest, error < to_beat
            best[better], lowest[better] = parameters[better], error[better]
            to_beat[gained] = error[gained] * (1 - SMALLEST_GAIN)
            waited = torch.where(gained, 0, waited + 1)
            if waited.min() >= settings.patience:
                break
    if progress:
        progress(settings.max_epochs, settings.max_epochs)
    return Fit(loss.layers(best), lowest.isinf(), steps)


def padded(rows: Sequence[NDArray[np.intp]]) -> Tensor:
    """Row numbers (networks, rows). A network with fewer rows than the others repeats some."""
    length = max(map(len, rows))
    return torch.from_numpy(np.stack([np.resize(own, length) for own in rows])).long()
