"""The derivative-free approach of Boresta's thesis (Sapienza 2022, sections 5.4.1 and 5.7.1).

Minimise weighted sums of the objectives on the simulator itself, each by DFLINT with an equal share
of the budget. DFLINT is an integer search along primitive directions with a nonmonotone line search
(Liuzzi, Lucidi and Rinaldi, Mathematical Programming Computation, 2020).
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from scipy.stats import qmc

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.methods.parts.archive import Archive, replications_for
from optimize.methods.parts.options import require_flag, require_whole
from optimize.problem.dominance import best_plans, simplex_weights
from optimize.problem.lattice import Lattice
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from optimize.problem.space import Space
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult

EFFORT = 0.3
PILOT = 20  # plans, but no more than a fifth of all
PLANS_PER_VARIABLE = 6  # what a weighted sum needs to get anywhere
MOST_WEIGHTS = 21
LEAST_WEIGHT = 0.02  # a corner of no weight at all would wander among equally cheap plans

FIRST_RADIUS, RADIUS_STEP = 1.5, 0.5
LEAST_LAST_RADIUS = 2.5  # the paper's cap would end a search in a small box at its first stall
HALTON_SKIPPED, HALTON_TRIES = 6, 1000
MOST_DIRECTIONS = 5000
PENALTY_IF_NEAR, PENALTY_IF_FAR, MOST_PENALTY = 1000.0, 10.0, 1e10
LEAST_THRESHOLD = 1e-8

Function = Callable[[Floats], tuple[float, float]]
"""From a point to its value and its violation of the simulated limits. It may raise to stop."""


class _ShareSpentError(Exception):
    """This weighted sum has had its share of the budget."""


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    weights: int | None = None,
    scaled: bool = True,
    warm: bool = True,
    memory: int = 4,
    replications: int | None = None,
    recheck: bool = True,
) -> SearchResult:
    """`weights` is the number of weighted sums, and `memory` the line search's (1 is monotone).

    If `scaled`, objectives are divided by their range on the front so far. If `warm`, each sum
    starts from the best plan so far, and otherwise from today's. `replications` is the number for
    each plan, and `recheck` gives the leaders more at the end.

    The answer is the non-dominated plans of all that were simulated. Each sum's own minimum, which
    is all that the thesis keeps, is in the notes.
    """
    problem = evaluator.problem
    if real := [variable.name for variable in problem.space.variables if not variable.integer]:
        raise ProblemError(
            f"The method 'dflint' needs integer variables, and '{real[0]}' is real or on a log "
            "scale. Choose another method, such as nsga2."
        )
    require_flag(scaled=scaled, warm=warm)
    archive = Archive(evaluator, replications_for(evaluator, replications, EFFORT), recheck=recheck)
    if weights is None:
        weights = archive.room // (PLANS_PER_VARIABLE * len(problem.space))
        weights = int(np.clip(weights, 2 * len(problem.objectives) - 1, MOST_WEIGHTS))
    require_whole(1, weights=weights, memory=memory)

    middle = (problem.space.low + problem.space.high) / 2
    today = repair(problem.space, middle if problem.baseline is None else problem.baseline)
    archive.means(today)
    if scaled or warm:
        archive.means(latin_hypercube(problem, max(1, min(PILOT, archive.room // 5)), rng))
    grid, sums = simplex_weights(len(problem.objectives), weights), []
    for number, row in enumerate(grid):
        if scaled:
            row = np.maximum(row, LEAST_WEIGHT) / _ranges(archive)
        best = _least(archive, row)
        start = best[0] if warm and len(best) else today[0]
        sums.append(_minimise(archive, row, start, archive.room // (len(grid) - number), memory))
    notes = {"sums": sums, "replications": archive.replications}
    return SearchResult(archive.answer(), notes=notes)


def _minimise(
    archive: Archive, weights: Floats, start: Floats, share: int, memory: int
) -> dict[str, Any]:
    """Returns the best plan that this search met, and how many evaluations it paid for."""
    problem, before = archive.problem, len(archive)
    best, least = start, (np.inf, np.inf)

    def weighted_sum(plan: Floats) -> tuple[float, float]:
        nonlocal best, least
        if len(archive) >= before + share and plan not in archive:
            raise _ShareSpentError
        means = archive.means(plan[None])
        if not np.isfinite(means).all():
            return np.inf, np.inf
        value = problem.costs(plan[None], means)[0] @ weights
        violation = problem.violation(means)[0]
        if (violation, value) < least:
            best, least = plan, (violation, value)
        return value, violation

    with suppress(_ShareSpentError):
        PrimitiveSearch(weighted_sum, problem.space, start, memory).run()
    return {"minimum": best.tolist(), "evaluations": len(archive) - before}


def _least(archive: Archive, weights: Floats) -> Floats:
    """The best plan so far as a batch of one, or of none if all have failed."""
    plans, means = archive.table()
    costs = archive.problem.costs(plans, means)
    order = np.lexsort((costs @ weights, archive.problem.violation(means)))
    return np.asarray(plans[order[:1]])


def _ranges(archive: Archive) -> Floats:
    """Each cost's range on the front so far; failing that over all plans; failing that 1."""
    problem, (plans, means) = archive.problem, archive.table()
    ranges = np.ones(len(problem.objectives))
    if not len(plans):
        return ranges
    for among in (plans, best_plans(problem, plans, means)):
        spans = np.ptp(problem.costs(among, archive.means(among)), axis=0)
        ranges = np.where(spans > 0, spans, ranges)
    return ranges


@dataclass
class Direction:
    vector: Floats  # with the sign that last worked
    step: int


class PrimitiveSearch:
    """DFLINT. A trial is accepted if it beats the worst of the last `memory` accepted points.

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
        merit = self.merit(point)
        self.window.append(merit)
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
        """Double the penalty if the point is too far beyond the limits. Returns whether it did."""
        violation = self.function(self.point)[1]
        if not self.threshold < violation < inf or self.penalty >= MOST_PENALTY:
            return False
        self.penalty *= 2
        self._restart_window()
        return True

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
            else:
                misses += 1
                if misses == HALTON_TRIES:
                    radius, misses = radius + RADIUS_STEP, 0
                    break
