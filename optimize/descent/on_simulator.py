"""Descent on gradients that are estimated from the simulator.

All the points of one estimate meet the same seeds, so most of the noise cancels.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.descent.bounds import blocked, step_from_corner
from optimize.descent.position import Oracle, Rule, descend, lengths, rescaled
from optimize.descent.sample_path import SamplePath, refine, working_start
from optimize.gradients.estimators import Estimator, Function
from optimize.gradients.steps import LONGEST, measure_step
from optimize.running.scalar import Scalar

CUBE = (0.0, 1.0)
AVERAGED_SHARE = 0.25  # of the iterates, on fresh seeds
SHORT = 1e-2  # of the radius
SETTLED = 5  # short moves in a row end a descent; with a random stencil, one may be chance


@dataclass
class Descent:
    """A descent by `rule` on the gradients of an `estimator`, as a search for `Scalar.follow`.

    The difference `step` is measured if it is None. `radius` is the length of the first move.
    """

    scalar: Scalar
    rule: Rule
    estimator: Estimator
    step: float | None
    replications: int
    radius: float
    rng: np.random.Generator
    notes: dict[str, Any] = field(default_factory=dict)

    def on_fixed_seeds(self) -> Iterator[Floats]:
        """For rules that compare values across iterations. The answer is the best point met."""
        start, step = self._prepare()

        def search(path: SamplePath, start: Floats, radius: float) -> None:
            repeated = SamplePath(self.scalar, path.replications * self.estimator.repeats)
            oracle, short_moves = self._oracle(path, repeated, step), 0
            for position in descend(self.rule, *rescaled(oracle, start[None], radius)):
                self.notes["iterations"] += 1
                path(position.points)
                short_moves = short_moves + 1 if lengths(position.moves)[0] < SHORT * radius else 0
                if short_moves == SETTLED:
                    return

        path = refine(SamplePath(self.scalar, self.replications), start, self.radius, search)
        if path.best is not None:
            yield path.best

    def on_fresh_seeds(self) -> Iterator[Floats]:
        """Each batch has new seeds, and the answer is the mean of the last iterates."""
        start, step = self._prepare()
        repeated = partial(self._fresh, self.replications * self.estimator.repeats)
        oracle = self._oracle(partial(self._fresh, self.replications), repeated, step)
        last = deque([start])
        with self.scalar.allowance(self.scalar.remaining - self.replications):
            for position in descend(self.rule, *rescaled(oracle, start[None], self.radius)):
                self.notes["iterations"] += 1
                last.append(position.points[0])
                if len(last) > max(AVERAGED_SHARE * position.iteration, 1):
                    last.popleft()
        mean = np.mean(last, axis=0)
        self.scalar.means(mean, self.replications)  # so that a failure or a broken limit is known
        yield mean

    def _prepare(self) -> tuple[Floats, float]:
        start, step = working_start(self.scalar, self.replications, self.rng), self.step
        if step is None:
            path = SamplePath(self.scalar, self.replications)
            # Where noise hides the curvature, the step should still shrink as the best one would.
            longest = LONGEST / self.replications ** (0.5 / (self.estimator.order + 1))
            step, noise = measure_step(path, start, self.estimator, self.rng, CUBE, longest)
            self.notes["noise"] = noise
        self.notes.update(step=step, replications=self.replications, iterations=0)
        return start, step

    def _oracle(self, value: Function, repeated: Function, step: float) -> Oracle:
        """The oracle of `value`, with a gradient that is estimated from `repeated`.

        A plan on the same seeds gives the same result, so an estimator's repeats become more seeds.
        """
        once = replace(self.estimator, repeats=1)
        estimate = partial(once, repeated, rng=self.rng, bounds=CUBE)
        may_shrink = True

        def gradient(points: Floats) -> Floats:
            nonlocal step, may_shrink
            gradients = estimate(points, step)
            if self.scalar.problem.space.constraints:
                return gradients  # a blocked variable still counts, as it may trade for another
            if may_shrink and blocked(points, gradients).all():
                shorter = step_from_corner(self.scalar, points[0], step, self.replications)
                may_shrink = shorter < step
                if may_shrink:
                    self.notes["step"] = step = shorter
                    gradients = estimate(points, step)
            # A large derivative out of the cube would set the scale, and shorten the other moves.
            held = blocked(points, gradients)
            return gradients if held.all() else np.where(held, 0.0, gradients)

        return Oracle(value, gradient, projection(self.scalar))

    def _fresh(self, replications: int, points: Floats) -> Floats:
        batch = points.reshape(-1, self.scalar.size)
        costs = self.scalar.means(batch, self.scalar.new_replications(replications))
        return costs.reshape(points.shape[:-1])


def projection(scalar: Scalar) -> Callable[[Floats], Floats]:
    """Onto the unit cube, and onto the linear constraints if there are any."""
    if scalar.problem.space.constraints:
        return lambda points: scalar.points(scalar.plans(points))
    return lambda points: np.clip(points, *CUBE)
