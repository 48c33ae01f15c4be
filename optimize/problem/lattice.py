"""Small moves between plans, which respect how the constraints tie variables together."""

from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from optimize.arrays import Floats, Mask
from optimize.problem.repair import repair
from optimize.problem.space import Space

MOST_STEPS = 4  # in one random move


class Lattice:
    def __init__(self, space: Space) -> None:
        self.space = space

    @cached_property
    def steps(self) -> Floats:
        """One unit up or down, in each integer variable together with those that must equal it."""
        space = self.space
        equal = (space.floors == space.ceilings) & (space.matrix.sum(axis=1) == 0)
        groups = self._groups(equal)
        up = groups[(space.integer | ~groups).all(axis=1)].astype(float)
        return np.vstack([up, -up])

    @cached_property
    def parts(self) -> Mask:
        """Variables that belong together, such as a day's opening and closing: a row a part."""
        return self._groups(np.ones(len(self.space.constraints), dtype=bool))

    def neighbours(self, plans: Floats, donors: Floats, rng: np.random.Generator) -> Floats:
        """The feasible plans one step away, and those with one part from a random donor.

        Borrowing a part jumps gaps that steps cannot cross, as from a closed day to four hours.
        """
        stepped = plans[:, None] + self.steps
        lent = donors[rng.integers(len(donors), size=(len(plans), len(self.parts)))]
        grafted = np.where(self.parts, lent, plans[:, None])
        moved = np.concatenate([stepped, grafted], axis=1).reshape(-1, len(self.space))
        return np.asarray(moved[self.space.feasible(moved)])

    def shake(self, plans: Floats, radius: float, rng: np.random.Generator) -> Floats:
        """A feasible plan near each. `radius` is the typical move, as a share of each range."""
        space, count = self.space, len(plans)
        sizes = radius * rng.exponential(size=(count, 1))
        moves = sizes * space.width * rng.standard_normal(plans.shape)
        for step in range(MOST_STEPS if len(self.steps) else 0):  # a small move would round away
            taken = rng.random((count, 1)) < 1 - step / MOST_STEPS
            moves += taken * self.steps[rng.integers(len(self.steps), size=count)]
        return repair(space, plans + moves)

    def graft(self, plans: Floats, donors: Floats, rng: np.random.Generator) -> Floats:
        """A feasible plan near each with one random part, such as a day, from a random donor."""
        part = self.parts[rng.integers(len(self.parts), size=len(plans))]
        lent = donors[rng.integers(len(donors), size=len(plans))]
        return repair(self.space, np.where(part, lent, plans))

    def _groups(self, among: Mask) -> Mask:
        """The sets of variables that those of these constraints with two variables connect."""
        uses = self.space.matrix != 0
        pairs = uses[among & (uses.sum(axis=1) == 2)].astype(int)
        count, labels = connected_components(pairs.T @ pairs, directed=False)
        return np.asarray(labels == np.arange(count)[:, None])
