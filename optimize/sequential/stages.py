"""A simulator that goes stage by stage, with a decision before each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optimize.arrays import Floats
from optimize.errors import ProblemError, SimulatorError

Runs = NDArray[Any]
"""A row for each of many runs."""

Policy = Callable[[int, Runs], Any]
"""From a stage and the runs' states to whatever `step` takes as their actions."""


@dataclass(frozen=True)
class Stages:
    """A simulator of `count` stages, for `rollout`. It advances many runs at once, a row for each.

    - `step(stage, states, actions, draws)` returns the next states and the stage's costs. Stages
      count from 0, and the last one's costs include those of how things end.
    - `chance` gives a stage's random draws. It is a function `(stage, rng, runs)`, or a mapping
      from outcomes to their probabilities.
    """

    count: int
    step: Callable[[int, Runs, Any, Runs], tuple[ArrayLike, ArrayLike]]
    chance: Callable[[int, np.random.Generator, int], ArrayLike] | Mapping[Any, float]

    def __post_init__(self) -> None:
        if not isinstance(self.count, Integral) or self.count < 1:
            raise ProblemError(f"There are {self.count!r} stages. Give a whole number from 1.")
        if isinstance(self.chance, Mapping):
            shares = np.array(list(self.chance.values()), dtype=float)
            if (shares < 0).any() or not np.isclose(shares.sum(), 1, rtol=0, atol=1e-8):
                raise ProblemError(
                    f"The outcomes' probabilities are {shares.tolist()}. "
                    "Give ones that add up to 1, with none below 0."
                )

    def draw(self, stage: int, rng: np.random.Generator, runs: int) -> Runs:
        """One stage's random draws for so many runs."""
        if isinstance(self.chance, Mapping):
            return rng.choice(np.array(list(self.chance)), runs, p=list(self.chance.values()))
        return np.asarray(self.chance(stage, rng, runs))

    def advance(self, stage: int, states: Runs, policy: Policy, draws: Runs) -> tuple[Runs, Floats]:
        """The next states and the costs, when `policy` acts on `states` under these `draws`."""
        found = self.step(stage, states, policy(stage, states), draws)
        after, costs = np.asarray(found[0]), np.asarray(found[1], dtype=float)
        if after.shape[:1] != states.shape[:1] or costs.shape not in ((), states.shape[:1]):
            raise SimulatorError(
                f"For {len(states)} runs, stage {stage} gave states of shape {after.shape} and "
                f"costs of shape {costs.shape}. Return a state and a cost for each run."
            )
        if not np.isfinite(costs).all():
            raise SimulatorError(
                f"Stage {stage} gave a cost that is missing or infinite, so no mean can be "
                "compared. Give a bad outcome a large cost."
            )
        return after, np.broadcast_to(costs, len(states))

    def costs_to_go(
        self,
        stage: int,
        state: ArrayLike,
        policies: tuple[Policy, Policy],
        rng: np.random.Generator,
        runs: int,
    ) -> Floats:
        """Each run's cost to the end, under the first policy now and the second afterwards."""
        states, total = copies(state, runs), np.zeros(runs)
        for now in range(stage, self.count):
            policy = policies[0] if now == stage else policies[1]
            states, costs = self.advance(now, states, policy, self.draw(now, rng, runs))
            total += costs
        return total


def copies(state: ArrayLike, runs: int) -> Runs:
    return np.repeat(np.asarray(state)[None], runs, axis=0)
