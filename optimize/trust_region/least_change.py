"""Quadratic models of several functions on one set of points, with the least change in curvature.

Points are offsets from the centre, in radii, oldest first. They are chosen in two rounds:
first enough to span every direction, then more for curvature while they say something new.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import null_space

from optimize.arrays import Floats

FAR = 20.0  # radii; no point beyond takes part
PIVOT = 0.02  # how much of a new direction a point must add, against the reach of its search
NEW_CURVATURE = 1e-4
CANDIDATES = 4  # for curvature, per variable


class Basis(NamedTuple):
    points: list[int]
    stale: Floats  # directions known from far points alone; with none, a model is fully linear
    unexplored: Floats  # directions that no point covers


def spanning_points(offsets: Floats) -> Basis:
    """Affinely independent points: near ones if possible, and among those the newest."""
    size, lengths = offsets.shape[1], np.linalg.norm(offsets, axis=1)
    chosen: list[int] = []
    rest, missing = offsets.copy(), []
    for reach in (max(np.sqrt(size), 2.0), FAR):
        within = np.flatnonzero(lengths <= reach)
        least = PIVOT * np.maximum(lengths[within], 1)
        while len(chosen) < size:
            adding = np.flatnonzero(np.linalg.norm(rest[within], axis=1) > least)
            if not len(adding):
                break
            chosen.append(int(within[adding[-1]]))
            direction = rest[chosen[-1]] / np.linalg.norm(rest[chosen[-1]])
            rest -= np.outer(rest @ direction, direction)
        missing.append(null_space(offsets[chosen]).T if chosen else np.eye(size))
    return Basis(chosen, *missing)


def curving_points(offsets: Floats, basis: list[int]) -> list[int]:
    """The basis, and as many recent points again whose squares it cannot already explain."""
    size, lengths = len(basis), np.linalg.norm(offsets, axis=1)
    usable = (lengths > 0) & (lengths <= FAR)
    usable[basis] = False
    others = np.flatnonzero(usable)[::-1][: CANDIDATES * size]
    # Each candidate less its linear interpolant leaves pure curvature. A Cholesky factorisation
    # of their inner products, which skips small pivots, keeps the independent ones.
    points = offsets[[*basis, *others]]
    weights = np.vstack(
        [-np.linalg.solve(offsets[basis].T, offsets[others].T), np.eye(len(others))]
    )
    products = weights.T @ (points @ points.T) ** 2 @ weights
    least = NEW_CURVATURE * np.maximum(products.diagonal(), 100)
    chosen = list(basis)
    for n, point in enumerate(others):
        if products[n, n] > least[n] and len(chosen) < 2 * size:
            chosen.append(int(point))
            products = products - np.outer(products[n], products[n]) / products[n, n]
    return chosen


class Models(NamedTuple):
    """A gradient and a Hessian for each function."""

    gradients: Floats
    hessians: Floats

    @classmethod
    def flat(cls, functions: int, size: int) -> Self:
        return cls(np.zeros((functions, size)), np.zeros((functions, size, size)))

    def through(self, offsets: Floats, changes: Floats, radius: float) -> Self:
        """The models that meet `changes` (points, functions), with Hessians nearest to these."""
        count, size = offsets.shape
        squares = (offsets[:, :, None] * offsets[:, None, :]).reshape(count, -1)
        hessians = self.hessians.reshape(len(self.hessians), -1) * radius**2
        system = np.block(
            [[(offsets @ offsets.T) ** 2 / 2, offsets], [offsets.T, np.zeros((size, size))]]
        )
        unexplained = np.pad(changes - squares @ hessians.T / 2, ((0, size), (0, 0)))
        solution = np.linalg.solve(system, unexplained)
        hessians = (hessians + solution[:count].T @ squares) / radius**2
        return type(self)(solution[count:].T / radius, hessians.reshape(self.hessians.shape))
