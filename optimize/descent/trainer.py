"""SSC-SABB as a trainer of networks, in place of Adam (Sirlantzis 2002, chapter 6).

surrogate.train(inputs, targets, trainer=ssc_sabb)
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from optimize.arrays import Floats
from optimize.descent.position import Oracle, Position, descend
from optimize.descent.proposers import barzilai_borwein, capped
from optimize.descent.rules import supervised
from surrogate.training.loss import Loss, padded

STEPS = 10  # in an epoch
PREFERENCE = 5.0
LONGEST_MOVE = 1.0  # of all a network's parameters together


def ssc_sabb(loss: Loss, generator: torch.Generator) -> Iterator[tuple[Tensor, int]]:
    """Each step uses all the rows, so nothing is random, and dropout is not applied.

    The supervisor is plain gradient descent at the network's learning rate. Autograd gives the
    gradient.
    """
    rows = padded(loss.rows)

    def tensor(points: Floats) -> Tensor:
        return torch.from_numpy(points).to(loss.start.dtype)

    def value(points: Floats) -> Floats:
        candidates = tensor(points).reshape(len(points), -1, points.shape[-1]).unbind(dim=1)
        values = torch.stack([loss.value(each, rows) for each in candidates], dim=1)
        return np.reshape(values.double().numpy(), points.shape[:-1])

    def gradient_descent(position: Position) -> Floats:
        return np.asarray(-loss.settings.learning_rate * position.gradients)

    oracle = Oracle(value, lambda points: loss.gradient(tensor(points), rows).double().numpy())
    rule = supervised(gradient_descent, capped(barzilai_borwein(), LONGEST_MOVE), PREFERENCE)
    positions = descend(rule, oracle, Position.at(oracle, loss.start.double().numpy()))
    for position in islice(positions, STEPS, None, STEPS):
        yield tensor(position.points), position.iteration
