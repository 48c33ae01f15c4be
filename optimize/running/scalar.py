"""A problem as the continuous, single-objective methods see it: one cost on the unit cube.

A method is written as a generator that yields its best point whenever that changes, and need
not watch the budget:

    def search(evaluator, rng):
        scalar = Scalar(evaluator, "my-method")
        return scalar.follow(_incumbents(scalar, rng))
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimize.arrays import Floats
from optimize.errors import OverBudgetError, ProblemError
from optimize.problem.dominance import best_plans
from optimize.problem.repair import repair
from optimize.running.evaluator import Evaluator, Replications
from optimize.running.result import SearchResult

PENALTY = 10.0  # typical costs, for exceeding a limit by its own size
MOST_IDLE = 500  # requests in a row that the evaluator answers from memory


class Scalar:
    """Points have a coordinate from 0 to 1 for each variable that is not fixed.

    Constraints are handled by penalties. A point that breaks a linear constraint is simulated at
    the repaired plan, and pays for its distance from that. One beyond a simulated limit pays for
    the violation. A failure costs infinity.

    A request raises `OverBudgetError` if it cannot be paid for, or if the search has long asked for
    nothing new. `follow` takes that as the end.
    """

    def __init__(self, evaluator: Evaluator, method: str) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        space = self.problem.space
        self.free = space.high > space.low
        self.size = int(self.free.sum())
        if (count := len(self.problem.objectives)) != 1:
            raise ProblemError(
                f"The method '{method}' needs one objective, and this problem has {count}. "
                "Keep one, or use the method 'adaptive'."
            )
        if (whole := np.flatnonzero(space.integer & self.free)).size:
            raise ProblemError(
                f"The method '{method}' needs continuous variables, and "
                f"'{space.names[whole[0]]}' is an integer, a choice or in steps. "
                "Use the method 'adaptive' or 'dflint'."
            )
        self._unused = 0  # the first replication number that no request has named
        self._ceiling = evaluator.budget
        self._idle = 0
        self._typical_cost = 0.0

    @property
    def remaining(self) -> int:
        return self._ceiling - self.evaluator.used

    @property
    def start(self) -> Floats:
        """Today's plan, or else the centre."""
        baseline = self.problem.baseline
        return np.full(self.size, 0.5) if baseline is None else self.points(baseline)[0]

    def working_start(self, rng: np.random.Generator, replications: int = 1) -> Floats:
        """`start`; or, if the simulator fails there, a random point at which it does not.

        Each is first tried once, as a search that meets little but failures is soon stopped.
        """
        point = self.start
        while not all(np.isfinite(self.outputs(point, n)).all() for n in sorted({1, replications})):
            point = rng.random(self.size)
        return point

    def points(self, plans: ArrayLike) -> Floats:
        """The point of each plan."""
        space = self.problem.space
        return np.clip((space.batch(plans) - space.low) / space.width, 0, 1)[:, self.free]

    def plans(self, points: ArrayLike) -> Floats:
        """The feasible plan that each point stands for."""
        space, batch = self.problem.space, np.atleast_2d(np.asarray(points, dtype=float))
        plans = np.tile(space.low, (len(batch), 1))
        plans[:, self.free] += batch * space.width[self.free]
        plans = np.clip(plans, space.low, space.high)
        return repair(space, plans) if space.constraints else plans

    def distinct(self, points: Floats) -> Floats:
        """The points in their order, with one for all whose plans mean the same."""
        return self.points(self.problem.space.distinct(self.plans(points.round(12))))

    def outputs(self, points: ArrayLike, replications: Replications = None) -> Floats:
        """The simulator's own outputs, on common random numbers: (points, replications, outputs).

        These are for methods that model an objective's parts. They carry no penalty.
        """
        return self._simulate([(self.plans(points), self._numbers(replications))])[0]

    def common(self, points: ArrayLike, replications: Replications = None) -> Floats:
        """Costs on common random numbers: (points, replications)."""
        plans = self.plans(points)
        values = self._simulate([(plans, self._numbers(replications))])[0]
        return self._costs(points, plans, values)

    def means(self, points: ArrayLike, replications: Replications = None) -> Floats:
        """`common`, averaged: with a fixed count, a deterministic function of the point."""
        return np.asarray(self.common(points, replications).mean(axis=1))

    def independent(self, points: Floats, counts: ArrayLike) -> list[Floats]:
        """Each point's costs in its count of replications, which no other request has met."""
        plans, wanted = self.plans(points), np.broadcast_to(counts, len(points))
        numbers = [self.new_replications(int(count)) for count in wanted]
        answers = self._simulate(list(zip(plans, numbers, strict=True)))
        return [
            self._costs(point, plan[None], values)[0]
            for point, plan, values in zip(points, plans, answers, strict=True)
        ]

    def new_replications(self, count: int) -> range:
        """Numbers that no request has named, to pass to `common`, `means` or `outputs`."""
        return self._numbers(range(self._unused, self._unused + count))

    @contextmanager
    def allowance(self, replications: int) -> Iterator[None]:
        """A phase of a search, which ends quietly when it asks for more than this."""
        outer = self._ceiling
        self._ceiling = self.evaluator.used + min(replications, self.remaining)
        try:
            with suppress(OverBudgetError):
                yield
        finally:
            self._ceiling, self._idle = outer, 0

    def follow(
        self, incumbents: Iterable[Floats], notes: dict[str, Any] | None = None
    ) -> SearchResult:
        """Run a search until it or the budget ends, and recommend the last point that it yields.

        The search may fill `notes` as it goes.
        """
        if not self.size:
            return self.result(None, notes)
        last = None
        with suppress(OverBudgetError):
            for point in incumbents:
                last = point.copy()
        return self.result(last, notes)

    def result(self, point: Floats | None, notes: dict[str, Any] | None = None) -> SearchResult:
        """Recommend `point`; if it is None, failed or broke a limit, the best plan simulated."""
        if not self.evaluator.used and self.remaining:
            self.common(self.start, min(self.problem.replications, self.remaining))
        space, seen = self.problem.space, self.evaluator.history().by_plan()
        plans = self.plans(self.start if point is None else point)
        same = (seen.plans == space.canonical(plans)).all(axis=1)
        if len(seen.plans) and (point is None or self.problem.violation(seen.means[same]).any()):
            plans = best_plans(self.problem, seen.plans, seen.means)
        return SearchResult(plans, notes=notes or {})

    def _numbers(self, replications: Replications) -> range:
        if replications is None:
            replications = self.problem.replications
        numbers = replications if isinstance(replications, range) else range(replications)
        self._unused = max(self._unused, numbers.stop)
        return numbers

    def _simulate(self, requests: list[tuple[Floats, range]]) -> list[Floats]:
        before = self.evaluator.used
        asked = sum(len(plans) * len(numbers) for plans, numbers in requests)
        if self._ceiling < self.evaluator.budget and asked > self.remaining:
            raise OverBudgetError(f"{asked} replications are more than this phase has left.")
        answers = self.evaluator.evaluate_all(requests)
        self._idle = self._idle + 1 if self.evaluator.used == before else 0
        if self._idle > MOST_IDLE:
            raise OverBudgetError("The search only returns to plans that it has simulated.")
        return answers

    def _costs(self, points: ArrayLike, plans: Floats, values: Floats) -> Floats:
        problem = self.problem
        with np.errstate(invalid="ignore"):
            means = values.mean(axis=1)
            costs = problem.costs(plans, means)
            works = np.isfinite(costs)
            if not self._typical_cost and works.any():
                self._typical_cost = float(np.abs(costs[works]).mean())
            if problem.simulated:
                costs = problem.by_replication(values)[..., 0] * problem.signs[0]
            if problem.limits or problem.space.constraints:
                moved = ((np.atleast_2d(points) - self.points(plans)) ** 2).sum(axis=1)
                penalties = moved + PENALTY * problem.violation(means)
                costs = costs + (self._typical_cost or 1.0) * penalties[:, None]
        return np.where(works, np.broadcast_to(costs, values.shape[:2]), np.inf)
