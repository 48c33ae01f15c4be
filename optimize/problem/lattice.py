"""Small moves between plans, which respect how the constraints tie variables together."""

from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from optimize.arrays import Floats, Mask
from optimize.problem.repair import repair
from optimize.problem.space import Space

MOST_STEPS = 4  # in one random move
PAIRS = 200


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

    def neighbours(
        self, plans: Floats, donors: Floats, rng: np.random.Generator, most: int | None = None
    ) -> Floats:
        """The feasible plans one step away, and those with one part from a random donor.

        Borrowing a part jumps gaps that steps cannot cross, as from a closed day to four hours.
        With `most`, no more than that many moves are tried, chosen at random.
        """
        kinds = len(self.steps) + len(self.parts)
        chosen = np.arange(len(plans) * kinds)
        if most is not None and most < len(chosen):
            chosen = rng.choice(chosen, most, replace=False)
        moved, moves = plans[chosen // kinds], chosen % kinds - len(self.parts)
        grafted = moves < 0
        moved[~grafted] += self.steps[moves[~grafted]]
        lent = donors[rng.integers(len(donors), size=grafted.sum())]
        moved[grafted] = np.where(self.parts[moves[grafted]], lent, moved[grafted])
        return np.asarray(moved[self.space.feasible(moved)])

    def near(self, plans: Floats, rng: np.random.Generator) -> Floats:
        """For each plan: itself, then itself after one step or two, where that is feasible.

        Two steps keep a total that one would break.
        """
        pairs = self.steps[rng.integers(len(self.steps), size=(2, PAIRS))].sum(axis=0)
        moves = np.vstack([np.zeros(len(self.space)), self.steps, np.unique(pairs, axis=0)])
        moved = plans[:, None] + moves
        return np.where(self.space.feasible(moved)[..., None], moved, plans[:, None])

    def shake(
        self, plans: Floats, radius: float, rng: np.random.Generator, share: float = 1.0
    ) -> Floats:
        """A feasible plan near each. `radius` is the typical move, as a share of each range.

        Only about this `share` of the variables make such a move.
        """
        space, count = self.space, len(plans)
        sizes = radius * rng.exponential(size=(count, 1))
        moves = sizes * space.width * rng.standard_normal(plans.shape)
        if share < 1:
            moves *= rng.random(plans.shape) < share
        for step in range(MOST_STEPS if len(self.steps) else 0):  # a small move would round away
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
        whole = np.floor(centre + moves + rng.random(moves.shape))  # so that small moves count
        return repair(space, np.where(space.integer, whole, real))

    def _reflect(self, points: Floats) -> Floats:
        """Back from beyond the bounds, where clipping would leave a pile."""
        return np.asarray(2 * np.clip(points, self.space.low, self.space.high) - points)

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
