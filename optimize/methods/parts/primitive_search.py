"""Integer search along primitive directions with a nonmonotone line search.

The algorithm is that of Liuzzi, Lucidi and Rinaldi (Mathematical Programming Computation, 2020).
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.stats import qmc

from optimize.arrays import Floats
from optimize.problem.lattice import Lattice
from optimize.problem.space import Space

FIRST_RADIUS, RADIUS_STEP = 1.5, 0.5
LEAST_LAST_RADIUS = 2.5  # the paper's cap would end a search in a small box at its first stall
HALTON_SKIPPED, HALTON_TRIES = 6, 1000
MOST_DIRECTIONS = 5000
PENALTY_IF_NEAR, PENALTY_IF_FAR, MOST_PENALTY = 1000.0, 10.0, 1e10
LEAST_THRESHOLD = 1e-8

Function = Callable[[Floats], tuple[float, float]]
"""From a point to its value and its violation of the simulated limits. It may raise to stop."""


@dataclass
class Direction:
    vector: Floats  # with the sign that last worked
    step: int


class PrimitiveSearch:
    """A trial is accepted if it beats the worst of the last `memory` accepted points.

    A point that breaks a closed-form constraint is a failed trial, and `function` never sees it.
    """

    best: Floats
    best_merit: float

    def __init__(self, function: Function, space: Space, start: Floats, memory: int) -> None:
        self.function, self.space, self.point = function, space, start
        violation = function(start)[1]
        self.penalty = PENALTY_IF_NEAR if violation < 1 else PENALTY_IF_FAR
        self.threshold = max(1.0, violation) if violation < inf else 1.0
        self.window: deque[float] = deque(maxlen=memory)
        self._restart_window()
        self.directions = _axes(space)
        self._fresh = new_directions(space, [direction.vector for direction in self.directions])

    def run(self) -> None:
        """Until no direction improves on the best point, and no new direction is left."""
        self._sweep(self.directions, monotone=True)
        while True:
            while not self._sweep(self.directions):
                pass
            if self._raise_penalty() or self._enrich():
                continue
            if self.merit(self.point) <= self.best_merit:
                return
            self.point = self.best
            self._restart_window()

    def merit(self, point: Floats) -> float:
        if not self.space.feasible(point):
            return inf
        value, violation = self.function(point)
        return value + self.penalty * violation if violation < inf else inf

    def _sweep(self, directions: list[Direction], *, monotone: bool = False) -> bool:
        """Search along each direction in turn. Returns whether all failed at a step of 1."""
        stalled = True
        for direction in directions:
            level = self.window[-1] if monotone else max(self.window)
            for vector in (direction.vector, -direction.vector):
                if step := self._line_search(vector, direction.step, level):
                    direction.vector, direction.step, stalled = vector, step, False
                    self._accept(self.point + step * vector)
                    break
            else:
                stalled &= direction.step == 1
                direction.step = max(1, direction.step // 2)
        self.threshold = max(LEAST_THRESHOLD, self.threshold / 2)
        return stalled

    def _line_search(self, vector: Floats, step: int, level: float) -> int:
        """The last step below `level` as it doubles up to the box's side, or 0 if there is none."""
        moving = vector != 0
        sides = np.where(vector > 0, self.space.high, self.space.low)
        longest = int(((sides - self.point)[moving] / vector[moving]).min())
        accepted, trial = 0, min(step, longest)
        while trial > accepted and self.merit(self.point + trial * vector) < level:
            accepted, trial = trial, min(2 * trial, longest)
        return accepted

    def _accept(self, point: Floats) -> None:
        self.point = point
        self.window.append(merit := self.merit(point))
        if merit < self.best_merit:
            self.best, self.best_merit = point, merit

    def _enrich(self) -> bool:
        """Add directions until one moves the point or the penalty rises. False if none is left."""
        while len(self.directions) < MOST_DIRECTIONS:
            if (vector := next(self._fresh, None)) is None:
                break
            self.directions.insert(0, Direction(vector, 1))
            if not self._sweep(self.directions[:1]) or self._raise_penalty():
                return True
        return False

    def _raise_penalty(self) -> bool:
        violation = self.function(self.point)[1]
        if raised := self.threshold < violation < inf and self.penalty < MOST_PENALTY:
            self.penalty *= 2
            self._restart_window()
        return raised

    def _restart_window(self) -> None:
        self.best, self.best_merit = self.point, self.merit(self.point)
        self.window.clear()
        self.window.append(self.best_merit)


def _axes(space: Space) -> list[Direction]:
    """The free variables, each together with those that must equal it, at half its range."""
    steps, widths = Lattice(space).steps, space.high - space.low
    axes = [axis for axis in steps if axis.sum() > 0 and widths[axis > 0].all()]
    return [Direction(axis, max(1, round(widths[axis > 0].min() / 2))) for axis in axes]


def new_directions(space: Space, axes: list[Floats]) -> Iterator[Floats]:
    """Primitive combinations of the axes, each once: Halton points, rounded on a growing sphere."""
    if len(axes) < 2:
        return
    halton = qmc.Halton(len(axes), scramble=False).fast_forward(HALTON_SKIPPED)
    known = {tuple(sign * row) for row in np.eye(len(axes), dtype=int) for sign in (1, -1)}
    last = max(float(np.linalg.norm(space.high - space.low)) / 4, LEAST_LAST_RADIUS)
    # In many dimensions a small sphere's points all round to zero, so it must be allowed to grow.
    radius, last, misses = FIRST_RADIUS, max(last, np.sqrt(len(axes)) / 2), 0
    while radius <= last:
        points = 2 * halton.random(HALTON_TRIES) - 1
        units = points / np.linalg.norm(points, axis=1, keepdims=True)
        for unit in units:
            whole = np.rint(radius * unit).astype(int)
            if tuple(whole) not in known and np.gcd.reduce(whole) == 1:
                known |= {tuple(whole), tuple(-whole)}
                misses = 0
                yield whole @ np.array(axes)
            elif (misses := misses + 1) == HALTON_TRIES:
                radius, misses = radius + RADIUS_STEP, 0
                break
