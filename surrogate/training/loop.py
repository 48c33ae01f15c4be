"""The training loop: Adam on mini-batches, and early stopping around it or any other trainer."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor

from surrogate.arrays import Mask
from surrogate.threads import flushing_denormals
from surrogate.training.loss import Loss, as_matrix, padded

Progress: TypeAlias = Callable[[int, int], object]
Trainer: TypeAlias = Callable[[Loss, torch.Generator], Iterator[tuple[Tensor, int]]]
"""Descends a loss, yielding (a matrix like `loss.start`, steps so far) after each epoch."""

FEWEST_STEPS, MOST_STEPS = 25, 200  # In an epoch.
WARM_UP_STEPS = 20  # Adam's first steps are all of full length, and would undo a warm start.
AVERAGED_SHARE = 0.1
SMALLEST_GAIN = 0.002  # A relative fall in error below this does not renew a member's patience.


def adam(loss: Loss, generator: torch.Generator) -> Iterator[tuple[Tensor, int]]:
    """Train by Adam, and yield a moving average of the weights after each epoch, without end.

    The average covers about the last tenth of the steps. It removes the noise of the batches as a
    falling rate would, without knowing when training will stop.
    """
    # Adam adds `weight_decay` times the weights to their gradient, which is the L2 penalty's part.
    groups = [{"params": loss.mlp.parameters(), "weight_decay": 2 * loss.settings.l2}]
    if loss.offsets is not None:
        groups.append({"params": loss.offsets.parameters()})
    optimizer = torch.optim.Adam(groups, lr=loss.settings.learning_rate, fused=True)
    warm_up = torch.optim.lr_scheduler.LinearLR(optimizer, 1 / WARM_UP_STEPS, 1, WARM_UP_STEPS - 1)
    parameters = list(loss.parameters())
    average, steps = as_matrix(parameters), 0
    for batches in _epochs(loss, generator):
        loss.train()
        for rows in batches:
            optimizer.zero_grad()
            loss(rows).sum().backward()  # Members share no weights, so each gets its own gradient.
            optimizer.step()
            steps += 1
            if steps < WARM_UP_STEPS:
                warm_up.step()
            average.lerp_(as_matrix(parameters), 1 / (1 + AVERAGED_SHARE * steps))
        loss.eval()
        yield average, steps


class TrainingOutcome(NamedTuple):
    """The steps that training took, and whether some member never had a finite error."""

    steps: int
    diverged: bool


def fit(
    loss: Loss,
    stopping: Sequence[Mask],
    generator: torch.Generator,
    progress: Progress | None = None,
    trainer: Trainer = adam,
    *,
    or_start: bool = False,
) -> TrainingOutcome:
    """Train `loss.mlp` until no member gains on its `stopping` rows. Each keeps its best epoch.

    With `or_start`, a member that no epoch improves stays as it began.
    """
    settings = loss.settings
    rows = padded([np.flatnonzero(mask) for mask in stopping])
    best = loss.start.clone()
    lowest = loss.error(best, rows) if or_start else best.new_full((len(best),), torch.inf)
    to_beat, waited = lowest.clone(), torch.zeros_like(lowest)
    epochs = islice(trainer(loss, generator), settings.max_epochs)
    steps = 0
    with flushing_denormals(), torch.enable_grad(), torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(generator.initial_seed() + 1)  # for dropout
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
    loss.load(best)
    loss.zero_grad()
    return TrainingOutcome(steps, bool(lowest.isinf().any()))


def epoch_steps(rows: int, batch_size: int) -> int:
    """The steps in an epoch: one pass over the rows, within limits."""
    return min(max(math.ceil(rows / batch_size), FEWEST_STEPS), MOST_STEPS)


def _epochs(loss: Loss, generator: torch.Generator) -> Iterator[Tensor]:
    """Row numbers (steps, members, batch), from shuffled passes over each member's own rows."""
    most_rows = max(map(len, loss.rows))
    batch = min(loss.settings.batch_size, most_rows)
    steps = epoch_steps(most_rows, batch)
    random = np.random.default_rng(int(torch.randint(2**62, (), generator=generator)))
    while True:
        orders = []
        for rows in loss.rows:
            passes = np.tile(rows, (math.ceil(steps * batch / len(rows)), 1))
            orders.append(random.permuted(passes, axis=1).ravel()[: steps * batch])
        stacked = torch.from_numpy(np.stack(orders)).long()
        yield stacked.view(-1, steps, batch).transpose(0, 1).contiguous()
