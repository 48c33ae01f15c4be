"""How far to go along a proposed step: Algorithms 3, 4 and 6 of Boresta's thesis."""

from dataclasses import dataclass

import numpy as np

from optimize.arrays import Floats, Mask
from optimize.descent.position import Oracle, Position, dot, lengths

LEAST_CUT, MOST_CUT = 0.5, 0.1


@dataclass(frozen=True)
class LineSearch:
    """Armijo's rule. With `memory`, a trial need only beat the worst of that many more values."""

    memory: int = 0
    slope_share: float = 1e-4  # the share of the predicted decrease that a trial must give
    length_penalty: float = 0.0  # a further decrease that it must give, by squared length
    interpolate: bool = False  # cut back to the least of a parabola, rather than by half
    expand: bool = False  # keep doubling a step that is short for its gradient, while that gains
    tries: int = 50  # after which a run stays where it is

    def __call__(self, oracle: Oracle, position: Position, steps: Floats) -> tuple[Floats, Floats]:
        """The points reached, and their values. The position must be `valued`."""
        directions = oracle.project(position.points + steps) - position.points
        shares, values = self._backtrack(oracle, position, directions)
        if self.expand:
            short = lengths(directions) ** 2 < np.abs(dot(position.gradients, directions))
            promising = short & (shares == 1) & (values < position.values[:, -1])
            shares, values = self._extend(oracle, position, directions, shares, values, promising)
        return _along(oracle, position, directions, shares), values

    def _backtrack(
        self, oracle: Oracle, position: Position, directions: Floats
    ) -> tuple[Floats, Floats]:
        here, reference = position.values[:, -1], position.worst_of_last(self.memory)
        derivatives = dot(position.gradients, directions)
        shares, values, searching = np.ones_like(here), here, np.full(len(here), True)
        for _ in range(self.tries):
            trials = oracle.value(_along(oracle, position, directions, shares))
            enough = trials <= reference - self._required_decrease(position, directions, shares)
            values = np.where(searching & enough, trials, values)
            searching &= ~enough
            if not searching.any():
                break
            cuts = _parabola(shares * derivatives, trials - here) if self.interpolate else LEAST_CUT
            shares = np.where(searching, cuts * shares, shares)
        return np.where(searching, 0.0, shares), values

    def _extend(
        self,
        oracle: Oracle,
        position: Position,
        directions: Floats,
        shares: Floats,
        values: Floats,
        going: Mask,
    ) -> tuple[Floats, Floats]:
        for _ in range(self.tries):
            if not going.any():
                break
            longer = np.where(going, 2 * shares, shares)
            trials = oracle.value(_along(oracle, position, directions, longer))
            wanted = position.values[:, -1] - self._required_decrease(position, directions, longer)
            going = going & (trials < np.minimum(values, wanted))
            shares, values = np.where(going, longer, shares), np.where(going, trials, values)
        return shares, values

    def _required_decrease(self, position: Position, directions: Floats, shares: Floats) -> Floats:
        """How far below the reference value a trial must be, to be accepted."""
        promised = -shares * dot(position.gradients, directions)
        squares = shares**2 * dot(directions, directions)
        return self.slope_share * promised + self.length_penalty * squares


def _along(oracle: Oracle, position: Position, directions: Floats, shares: Floats) -> Floats:
    return oracle.project(position.points + shares[:, None] * directions)


def _parabola(derivatives: Floats, rises: Floats) -> Floats:
    """Where the parabola with this slope at 0 and this rise at 1 is least, within the cuts."""
    with np.errstate(divide="ignore", invalid="ignore"):
        least = np.nan_to_num(derivatives / (2 * (derivatives - rises)))
    return np.clip(least, MOST_CUT, LEAST_CUT)
