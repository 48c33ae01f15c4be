"""What a descent can ask, and where it stands. Every array has a row for each of several runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from optimize.arrays import Floats, Mask
from optimize.gradients.estimators import Function

LONGEST_MEMORY = 11


@dataclass(frozen=True)
class Oracle:
    """The function's `value` and `gradient` for all runs at once, and projection on its domain."""

    value: Function
    gradient: Callable[[Floats], Floats]
    project: Callable[[Floats], Floats] = np.asarray


@dataclass(frozen=True)
class Position:
    """The state of a descent: its iterates, their gradients, and a little of their history."""

    points: Floats
    gradients: Floats
    moves: Floats  # the last change in the points: s, in the secant equation
    turns: Floats  # the last change in the gradients: y
    values: Floats  # (runs, the last few), newest last; kept only by rules that need them
    iteration: int = 0
    earlier: tuple[Floats, ...] = ()  # the moves and turns before the last

    @classmethod
    def at(cls, oracle: Oracle, points: Floats) -> "Position":
        none = np.zeros_like(points)
        return cls(points, oracle.gradient(points), none, none, none[:, :0])

    def moved_to(self, oracle: Oracle, points: Floats) -> "Position":
        gradients = oracle.gradient(points)
        moves, turns = points - self.points, gradients - self.gradients
        earlier = self.moves, self.turns
        return Position(points, gradients, moves, turns, self.values, self.iteration + 1, earlier)

    def remembering(self, values: Floats) -> "Position":
        return replace(self, values=np.column_stack([self.values, values])[:, -LONGEST_MEMORY:])

    def valued(self, oracle: Oracle) -> "Position":
        """This position with the function's values, which are evaluated if it has none."""
        return self if self.values.size else self.remembering(oracle.value(self.points))

    def worst_of_last(self, memory: int) -> Floats:
        """The highest of the present value and the `memory` before it, which is at most 10."""
        return np.asarray(self.values[:, -memory - 1 :].max(axis=1))

    @property
    def stuck(self) -> Mask:
        """Whether the last iteration found nowhere to go."""
        return np.asarray(~self.moves.any(axis=1) & (self.iteration > 0))

    @property
    def curvatures(self) -> Floats:
        """Each variable's second derivative, by its last secant; zero if it did not move."""
        return _secants(self.moves, self.turns)

    @property
    def curvature_slopes(self) -> Floats:
        """Each variable's third derivative, from its last two secants."""
        if not self.earlier:
            return np.zeros_like(self.points)
        change = np.where(self.earlier[0] != 0, self.curvatures - _secants(*self.earlier), 0.0)
        return _secants(self.moves, change)

    def only(self, runs: Mask) -> "Position":
        points, gradients, moves, turns, values = (each[runs] for each in self._arrays())
        return Position(points, gradients, moves, turns, values, self.iteration)

    def taking(self, other: "Position", runs: Mask) -> "Position":
        """This position, but with the other's rows for `runs`."""
        points, gradients, moves, turns, values = (
            np.where(runs[:, None], theirs, ours)
            for theirs, ours in zip(other._arrays(), self._arrays(), strict=True)
        )
        return Position(points, gradients, moves, turns, values, self.iteration)

    def _arrays(self) -> tuple[Floats, ...]:
        return self.points, self.gradients, self.moves, self.turns, self.values


Proposer = Callable[[Position], Floats]
"""Suggests a step for each run, and evaluates nothing."""

Rule = Callable[[Oracle, Position], Position]
"""One iteration."""


def descend(rule: Rule, oracle: Oracle, position: Position) -> Iterator[Position]:
    """The given position and all that follow, without end."""
    while True:
        yield position
        position = rule(oracle, position)


def rescaled(oracle: Oracle, points: Floats, length: float) -> tuple[Oracle, Position]:
    """Start with costs in such units that each run's first gradient has this length.

    The papers' gains then suit any problem: a gain of 1 makes a first step of that length.
    """
    first = Position.at(oracle, points)
    norms = lengths(first.gradients)
    factors = length / np.where(norms > 0, norms, 1.0)
    scaled = Oracle(
        lambda points: (oracle.value(points).T * factors).T,
        lambda points: oracle.gradient(points) * factors[:, None],
        oracle.project,
    )
    return scaled, replace(first, gradients=first.gradients * factors[:, None])


def dot(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", left, right))


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def _secants(moves: Floats, changes: Floats) -> Floats:
    return np.asarray(np.divide(changes, moves, out=np.zeros_like(changes), where=moves != 0))
