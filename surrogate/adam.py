"""Adam (Kingma and Ba, 2015) for a stack of networks, each at its own learning rate.

`torch.optim` has one rate for a whole tensor, and its first use imports a compiler for a second.
"""

import math
from collections.abc import Callable, Iterator
from itertools import count

import numpy as np
import torch
from torch import Tensor

from surrogate.loss import Loss

FEWEST_STEPS, MOST_STEPS = 25, 200  # In an epoch.
MEAN_DECAY, SQUARE_DECAY, EPSILON = 0.9, 0.999, 1e-8
WARM_UP_STEPS = 20  # The first steps are all of full length, and would undo a warm start.
AVERAGED_SHARE = 0.1


def adam(loss: Loss, generator: torch.Generator) -> Iterator[tuple[Tensor, int]]:
    """Yield the parameters and the steps taken so far after each epoch, without end.

    What is yielded is a moving average over about the last tenth of the steps. It removes the
    noise of the batches as a falling rate would, without knowing when training will stop.
    """
    parameters, average = loss.start.clone(), loss.start.clone()
    mean, square = torch.zeros_like(parameters), torch.zeros_like(parameters)
    rates, dropout = loss.per_network("learning_rate"), _dropout(loss, generator)
    steps = count(1)
    for batches in _epochs(loss, generator):
        for rows, step in zip(batches, steps, strict=False):
            gradient = loss.gradient(parameters, rows, dropout)
            mean.lerp_(gradient, 1 - MEAN_DECAY)
            square.lerp_(gradient.square_(), 1 - SQUARE_DECAY)
            correction = (1 - SQUARE_DECAY**step) ** 0.5 / (1 - MEAN_DECAY**step)
            direction = mean / square.add(EPSILON**2).sqrt_()
            parameters.addcmul_(direction, rates, value=-correction * min(1, step / WARM_UP_STEPS))
            average.lerp_(parameters, 1 / (1 + AVERAGED_SHARE * step))
        yield average, step


def epoch_steps(rows: int, batch_size: int) -> int:
    """The steps in an epoch: one pass over the rows, within limits."""
    return min(max(math.ceil(rows / batch_size), FEWEST_STEPS), MOST_STEPS)


def _epochs(loss: Loss, generator: torch.Generator) -> Iterator[Tensor]:
    """Row numbers (steps, networks, batch), from shuffled passes over each network's own rows."""
    most_rows = max(map(len, loss.rows))
    batch = min(loss.settings[0].batch_size, most_rows)
    steps = epoch_steps(most_rows, batch)
    random = np.random.default_rng(int(torch.randint(2**62, (), generator=generator)))
    while True:
        orders = []
        for rows in loss.rows:
            passes = np.tile(rows, (math.ceil(steps * batch / len(rows)), 1))
            orders.append(random.permuted(passes, axis=1).ravel()[: steps * batch])
        stacked = torch.from_numpy(np.stack(orders)).long()
        yield stacked.view(-1, steps, batch).transpose(0, 1).contiguous()


def _dropout(loss: Loss, generator: torch.Generator) -> Callable[[Tensor], Tensor] | None:
    kept = 1 - loss.per_network("dropout").unsqueeze(-1)
    if (kept == 1).all():
        return None

    def drop(values: Tensor) -> Tensor:
        # Drawing is the costly part. Networks see different rows, so they can share the draws.
        draws = torch.rand(values.shape[1:], generator=generator, dtype=values.dtype)
        return values * (kept - draws).ceil_().div_(kept)

    return drop
