"""Moves between plans: neighbourhoods for local search, mutation and crossover.

They respect how the constraints tie variables together.
"""

from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from optimize.arrays import Floats, Mask
from optimize.problem.repair import repair
from optimize.problem.space import Space

MOST_STEPS = 4  # in one random move
PAIRS = 200


class Lattice:
    """The moves in a `space`. A move is a unit step, or the replacement of a whole part."""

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

    def neighbours(
        self, plans: Floats, donors: Floats, rng: np.random.Generator, most: int
    ) -> Floats:
        """The feasible plans one step away, and those with one part from a random donor.

        Borrowing a part jumps gaps that steps cannot cross, as from a closed day to four hours.
        If there are more than `most` moves, that many are chosen at random.
        """
        kinds = len(self.steps) + len(self.parts)
        chosen = np.arange(len(plans) * kinds)
        if most < len(chosen):
            chosen = rng.choice(chosen, most, replace=False)
        moved, moves = plans[chosen // kinds], chosen % kinds - len(self.parts)
        crossed = moves < 0  # these index the parts from the end, and the others index the steps
        moved[~crossed] += self.steps[moves[~crossed]]
        lent = donors[rng.integers(len(donors), size=crossed.sum())]
        moved[crossed] = np.where(self.parts[moves[crossed]], lent, moved[crossed])
        return np.asarray(moved[self.space.feasible(moved)])

    def near(self, plan: Floats, rng: np.random.Generator) -> Floats:
        """The plan, then feasible ones that are a step or two away."""
        pairs = self.steps[rng.integers(len(self.steps), size=(2, PAIRS))].sum(axis=0)
        moved = np.vstack([plan + self.steps, plan + np.unique(pairs, axis=0)])
        if self.space.constraints:
            moved = np.vstack([moved, self.swaps(plan, PAIRS, rng)])
        return np.vstack([plan, moved[self.space.feasible(moved)]])

    def swaps(self, plan: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Random steps from a plan, each with another that mends what it breaks, if there is one.

        Among hundreds of variables with a fixed total, two steps at random would seldom do.
        """
        space = self.space
        steps = self.steps[
            ((plan + self.steps >= space.low) & (plan + self.steps <= space.high)).all(axis=1)
        ]
        if not len(steps):
            return np.tile(plan, (count, 1))
        chosen, effects = rng.integers(len(steps), size=count), steps @ space.matrix.T
        moved = plan + steps[chosen]
        for row in np.flatnonzero(~space.feasible(moved)):
            mending = ~space.gaps(space.matrix @ moved[row] + effects).any(axis=1)
            own = steps[chosen[row]].nonzero()[0][0]
            if len(others := np.flatnonzero(mending & (steps[:, own] == 0))):
                moved[row] += steps[rng.choice(others)]
        return np.where(space.feasible(moved)[:, None], moved, plan)

    def mutate(
        self, plans: Floats, radius: float, rng: np.random.Generator, share: float
    ) -> Floats:
        """A feasible plan near each. `radius` is the typical move, as a share of each range.

        Only about this `share` of the variables make such a move.
        """
        space, count = self.space, len(plans)
        sizes = radius * rng.exponential(size=(count, 1))
        moves = sizes * space.width * rng.standard_normal(plans.shape)
        if share < 1:
            moves *= rng.random(plans.shape) < share
        if len(self.steps):  # a small move would be rounded away, so a few whole steps are added
            for step in range(MOST_STEPS):
                taken = rng.random((count, 1)) < 1 - step / MOST_STEPS
                moves += taken * self.steps[rng.integers(len(self.steps), size=count)]
        return repair(space, np.where(space.integer, plans + moves, self._reflect(plans + moves)))

    def scatter(
        self, centre: Floats, spread: Floats, count: int, rng: np.random.Generator
    ) -> Floats:
        """Feasible plans around one, at about `spread` from it in each variable.

        Real variables slow down towards a bound that is not close, as results often explode there.
        """
        sizes = rng.lognormal(0, 0.3, (count, 1))
        moves, space = sizes * spread * rng.standard_normal((count, len(centre))), self.space
        room = np.where(moves < 0, centre - space.low, space.high - centre)
        slowed = moves * room / np.maximum(room + np.abs(moves), 1e-300)
        real = self._reflect(centre + np.where(room > spread / 2, slowed, moves))
        whole = np.floor(centre + moves + rng.random(moves.shape))  # stochastic rounding
        plans = repair(space, np.where(space.integer, whole, real))
        # Rounding and repair may undo most moves, or take them all to one plan.
        _, alike, counts = np.unique(plans, axis=0, return_inverse=True, return_counts=True)
        undone = (plans == centre).all(axis=1) | (counts[alike] > 1 + count / 4)
        if undone.any():
            plans[undone] = self.swaps(centre, undone.sum(), rng)
        return plans

    def _reflect(self, points: Floats) -> Floats:
        """Mirror points in the bounds that they are beyond. Clipping would pile them up there."""
        return np.asarray(2 * np.clip(points, self.space.low, self.space.high) - points)

    def crossover(self, plans: Floats, donors: Floats, rng: np.random.Generator) -> Floats:
        """A feasible plan near each with one random part, such as a day, from a random donor."""
        part = self.parts[rng.integers(len(self.parts), size=len(plans))]
        lent = donors[rng.integers(len(donors), size=len(plans))]
        return repair(self.space, np.where(part, lent, plans))

    def _groups(self, among: Mask) -> Mask:
        """The sets of variables that are linked by two-variable constraints `among` these."""
        uses = self.space.matrix != 0
        pairs = uses[among & (uses.sum(axis=1) == 2)].astype(int)
        count, labels = connected_components(pairs.T @ pairs, directed=False)
        return np.asarray(labels == np.arange(count)[:, None])
