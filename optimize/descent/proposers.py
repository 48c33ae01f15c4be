"""Steps against the gradient, from Boresta's thesis (2022) and Sirlantzis's (2002)."""

from collections.abc import Callable

import numpy as np

from optimize.arrays import Floats
from optimize.descent.position import Position, Proposer, dot, lengths

SANE_GAIN = 1e10  # Raydan's bound on a gain, and on its inverse


def scheduled(gain: Callable[[int], float]) -> Proposer:
    """Stochastic approximation: the gain depends on the iteration alone, counted from 0."""
    return lambda position: -gain(position.iteration) * position.gradients


def diminishing(first: float = 1.0, power: float = 1.0) -> Proposer:
    return scheduled(lambda iteration: first / (iteration + 1) ** power)


def capped(proposer: Proposer, longest: float) -> Proposer:
    """`capped(diminishing(), 1)` is Boresta's step (4.23)."""

    def propose(position: Position) -> Floats:
        steps = proposer(position)
        return np.asarray(steps / np.maximum(lengths(steps) / longest, 1)[:, None])

    return propose


def doubling(position: Position) -> Floats:
    """A line search's first trial: twice as far as the last move, but a gain of at least 1."""
    gains = np.maximum(_ratio(2 * lengths(position.moves), lengths(position.gradients), 1.0), 1)
    return -gains[:, None] * position.gradients


def barzilai_borwein(
    first: float = 1.0, *, short: bool = False, safeguarded: bool = True
) -> Proposer:
    """The gain that best fits the secant equation: s's / s'y, or if `short`, s'y / y'y.

    If `safeguarded`, one that is negative or extreme is replaced, as in Raydan (1997).
    """

    def propose(position: Position) -> Floats:
        moves, turns, gradients = position.moves, position.turns, position.gradients
        if not position.iteration:
            return -first * gradients
        product = dot(moves, turns)
        above, below = (product, dot(turns, turns)) if short else (dot(moves, moves), product)
        gains = _ratio(above, below, 0.0)
        if safeguarded:
            sane = (gains > 1 / SANE_GAIN) & (gains < SANE_GAIN)
            gains = np.where(sane, gains, np.clip(lengths(gradients), 1e-5, 1))
        return -gains[:, None] * gradients

    return propose


def quickprop(first: float = 0.1, growth: float | None = 3.5) -> Proposer:
    """Fahlman's secant step in each variable apart, at most `growth` times that variable's last.

    A variable that has no secant takes the first gain again.
    """

    def propose(position: Position) -> Floats:
        moves = position.moves
        steps = -_ratio(moves, position.turns, first) * position.gradients
        if growth is None:
            return steps
        most = np.where(moves == 0, np.inf, growth * np.abs(moves))
        return np.clip(steps, -most, most)

    return propose


def _ratio(above: Floats, below: Floats, otherwise: float) -> Floats:
    """`otherwise` stands in wherever either is zero."""
    out = np.full_like(above, otherwise)
    return np.asarray(np.divide(above, below, out=out, where=(above != 0) & (below != 0)))
