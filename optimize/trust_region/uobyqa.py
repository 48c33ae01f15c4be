"""Powell's UOBYQA within bounds, as outlined in Deng's thesis (Wisconsin 2007, section 3.1).

A subclass says how many replications each decision needs. The trust region has two radii:
`radius` bounds the next step, and `resolution`, which only falls, is the least that it may be.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.errors import ProblemError
from optimize.judging.selection import ReplicatedPoints
from optimize.running.scalar import Scalar
from optimize.trust_region.interpolation import Interpolation, first_points

MOST_VARIABLES = 30
LAST_RESOLUTION = 1e-5
SHRINK = 0.5
POOR, GOOD = 0.1, 0.7  # shares of the predicted reduction that came true
FAR = 2.0  # resolutions from the centre, beyond which a point may mislead the model
SMALLEST_RESTART = 0.25  # of the first radius
MOST_FRUITLESS = 3  # restarts in a row


def require_radius(radius: object) -> None:
    if not isinstance(radius, float) or not LAST_RESOLUTION <= radius <= 0.5:
        raise ProblemError(
            f"The option radius is {radius!r}. Give a share of the variables' ranges, "
            f"from {LAST_RESOLUTION:.5f} to 0.5."
        )


def require_few_variables(scalar: Scalar) -> None:
    if scalar.size > MOST_VARIABLES:
        raise ProblemError(
            f"A full quadratic model is too slow beyond {MOST_VARIABLES} variables, and this "
            f"problem has {scalar.size}. Use the method 'cobyqa' or 'adaptive'."
        )


class Uobyqa(ABC):
    """The descent. `rows` are the interpolation points among the `sampled`, `best` the centre."""

    rows: Ints
    best: int
    model: Interpolation
    radius: float
    resolution: float

    def __init__(
        self, sampled: ReplicatedPoints, rng: np.random.Generator, replications: int
    ) -> None:
        require_few_variables(sampled.scalar)
        self.sampled, self.rng = sampled, rng
        self.replications = replications  # of a new point
        self.iterations = 0

    @abstractmethod
    def stabilise(self) -> None:
        """Replicate until the model's step can be trusted."""

    def tell_apart(self, challenger: int) -> None:
        """Replicate until a point can be ranked against the centre. Common seeds need no more."""
        return

    def rule_out_noise(self) -> bool:
        """A last chance to replicate before the resolution falls. Returns whether it was taken."""
        return False

    def is_lost_in_noise(self) -> bool:
        """Whether a finer resolution would show nothing, which ends a descent."""
        return False

    def before_restart(self) -> None:
        """Learn from the descent that has ended."""
        return

    def incumbents(self, start: Floats, radius: float) -> Iterator[Floats]:
        """Descend from `start`, and again from the best point for as long as that moves it."""
        self._start_at(start)
        fruitless, share = 0, 1.0
        while fruitless < MOST_FRUITLESS:
            before = self.sampled.points[self.best]
            with suppress(np.linalg.LinAlgError):  # rounding has flattened the set: start anew
                yield from self._descend(share * radius)
            if np.isinf(self.sampled.means[self.best]):
                self._start_at(self.rng.random(len(start)))
            moved = np.linalg.norm(self.sampled.points[self.best] - before) > FAR * LAST_RESOLUTION
            fruitless = 0 if moved else fruitless + 1
            share = SMALLEST_RESTART ** self.rng.random()
            self.before_restart()

    @property
    def values(self) -> Floats:
        """The points' means. A failed point counts as worse than all, so the model turns away."""
        means = self.sampled.means[self.rows]
        known = means[np.isfinite(means)] if np.isfinite(means).any() else np.zeros(1)
        return np.where(np.isfinite(means), means, known.max() + np.ptp(known))

    def recentre(self) -> None:
        """Make the best point the centre, and build the model around it."""
        compared = {self.best}
        while (leader := int(self.rows[self.sampled.means[self.rows].argmin()])) not in compared:
            compared.add(leader)
            if self._beats_centre(leader):
                self.best = leader
        self.model = Interpolation(self.sampled.points[self.rows], self.sampled.points[self.best])

    def proposal(self) -> tuple[Floats, float]:
        """The model's step, and the reduction that it predicts."""
        values = self.values
        step = self.model.steps(values[None], self.radius)
        return step[0], float(self.model.weights(step)[0] @ (values[self._place] - values))

    def _start_at(self, point: Floats) -> None:
        """Or at a random point, if that one fails. A whole set of failures would end the search."""
        while True:
            rows = self.sampled.add(point[None], 1)
            if np.isfinite(self.sampled.means[rows[0]]):
                self.sampled.raise_to(rows, self.replications)
            if np.isfinite(self.sampled.means[rows[0]]):
                self.best = int(rows[0])
                return
            point = self.rng.random(len(point))

    def _descend(self, radius: float) -> Iterator[Floats]:
        self.radius = self.resolution = radius
        design = first_points(self.sampled.points[self.best], radius)
        self.rows = np.append(self.best, self.sampled.add(design, self.replications))
        self.recentre()
        while self.resolution >= LAST_RESOLUTION and np.isfinite(self.sampled.means[self.best]):
            yield self.model.centre
            self.iterations += 1
            self.stabilise()
            yield self.model.centre
            if self._try_step() or self._spread_points() or self.rule_out_noise():
                continue
            if self.is_lost_in_noise():
                return
            self.radius = self.resolution = SHRINK * self.resolution

    def _try_step(self) -> bool:
        """Take the model's step. Returns whether another at this resolution is promising."""
        step, predicted = self.proposal()
        if (length := float(np.linalg.norm(step))) < self.resolution / 2 or predicted <= 0:
            self.radius = self.resolution
            return False
        trial = self._simulate(step)
        improved = self._beats_centre(trial)
        reduction = self.sampled.means[self.best] - self.sampled.means[trial] if improved else 0.0
        was_long = self.radius > self.resolution
        self._resize(reduction / predicted, length)
        self._admit(trial, step, improved)
        return improved or was_long

    def _resize(self, agreement: float, length: float) -> None:
        if agreement <= POOR:
            self.radius = length / 2
        elif agreement <= GOOD:
            self.radius = max(self.radius / 2, length)
        else:
            self.radius = max(self.radius, 1.25 * length, length + self.resolution)
        if self.radius <= 1.5 * self.resolution:
            self.radius = self.resolution

    def _admit(self, trial: int, step: Floats, improved: bool) -> None:
        """Put the trial in place of a far point whose loss leaves the set well spread."""
        centre = self.sampled.points[trial if improved else self.best]
        distances = np.linalg.norm(self.model.points - centre, axis=1) / self.resolution
        merits = np.abs(self.model.weights(step[None])[0]) * np.maximum(distances, 1) ** 3
        if improved:
            self.best = trial
        else:
            merits[self._place] = 0
        if improved or (merits.max() > 1 and np.isfinite(self.sampled.means[trial])):
            self.rows[merits.argmax()] = trial
        self.recentre()

    def _spread_points(self) -> bool:
        """Bring the farthest point close, if it is far. Returns whether it was."""
        place = int(self.model.distances.argmax())
        if self.model.distances[place] <= FAR * self.resolution * (1 + 1e-9):
            return False
        self.rows[place] = self._simulate(self.model.spreading_step(place, self.resolution))
        self.recentre()
        return True

    def _simulate(self, step: Floats) -> int:
        point = np.clip(self.model.centre + step, 0, 1)
        return int(self.sampled.add(point[None], self.replications)[0])

    def _beats_centre(self, challenger: int) -> bool:
        self.tell_apart(challenger)
        return bool(self.sampled.means[challenger] < self.sampled.means[self.best])

    @property
    def _place(self) -> int:
        return int((self.rows == self.best).argmax())
