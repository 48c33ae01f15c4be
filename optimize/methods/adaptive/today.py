"""Whether the search has shown anything to be better than today's plan.

Under heavy noise a search wanders, and its last winner may well be worse than its start. So today's
plan stays in every contest until it is clearly beaten, and is the answer if it never is.
"""

from collections import deque

import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.contest import lead, savings
from optimize.methods.adaptive.sampler import REMEMBERED
from optimize.problem import Problem
from optimize.problem.repair import repair

BEATEN, AHEAD = 3.0, 1.0  # standard errors, to leave the contests, and to take its place
NETWORKS_SAY = 1.25  # the most of those that the network's own prediction counts for


class Today:
    """`plans` holds today's plan, made feasible, or nothing."""

    def __init__(self, problem: Problem) -> None:
        self.problem, space = problem, problem.space
        given = np.reshape([] if problem.baseline is None else problem.baseline, (-1, len(space)))
        self.plans = space.distinct(repair(space, given)) if len(given) else given
        self._saved: deque[Floats] = deque(maxlen=REMEMBERED)
        self._lead = 0.0

    @property
    def stands(self) -> bool:
        """With limits, a dearer plan may be the better one, and validation has to tell."""
        return bool(len(self.plans)) and not self.problem.limits and self._lead < BEATEN

    def among(self, field: Floats) -> list[int]:
        return [row for row, plan in enumerate(field) if (plan == self.plans).all(axis=1).any()]

    def meet(self, field: Floats, values: Floats, rival: int, noise: Floats) -> None:
        """Note how that row of a contest did beside today's plan."""
        for row in self.among(field) if self.stands else ():
            if row != rival:
                self._saved.append(savings(self.problem, values[rival], values[row]))
                usual = float(2**0.5 * np.linalg.norm(noise))
                self._lead = lead(np.concatenate(self._saved), usual)

    def holds(self, predicted: Floats) -> bool:
        """Given each member's outputs for the last rival and for today's plan."""
        expected = savings(self.problem, predicted[:, 0], predicted[:, 1])
        say = lead(expected) / len(expected) ** 0.5 / 2  # halved, as the network chose that rival
        return bool(self._lead + np.clip(say, 0, NETWORKS_SAY) < AHEAD)
