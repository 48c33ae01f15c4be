"""The derivative-free approach of Boresta's thesis (Sapienza 2022, sections 5.4.1 and 5.7.1).

Minimise weighted sums of the objectives on the simulator itself, each by DFLINT with an equal
share of the budget.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError
from optimize.methods.parts.archive import Archive, replications_for
from optimize.methods.parts.options import require_flag, require_whole
from optimize.methods.parts.primitive_search import PrimitiveSearch
from optimize.problem.dominance import best_plans, simplex_weights
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from optimize.running.evaluator import Evaluator
from optimize.running.result import Result

EFFORT = 0.3
PILOT = 20  # plans, but no more than a fifth of all
PLANS_PER_VARIABLE = 6  # what a weighted sum needs to get anywhere
MOST_WEIGHTS = 21
LEAST_WEIGHT = 0.02  # a corner of no weight at all would wander among equally cheap plans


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
) -> Result:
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
        start = np.vstack([_least(archive, row), today])[0 if warm else -1]
        sums.append(_minimise(archive, row, start, archive.room // (len(grid) - number), memory))
    return Result(archive.answer(), notes={"sums": sums, "replications": archive.replications})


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
        value, excess = problem.costs(plan[None], means)[0] @ weights, problem.excess(means)[0]
        if (excess, value) < least:
            best, least = plan, (excess, value)
        return value, excess

    with suppress(_ShareSpentError):
        PrimitiveSearch(weighted_sum, problem.space, start, memory).run()
    return {"minimum": best.tolist(), "evaluations": len(archive) - before}


def _least(archive: Archive, weights: Floats) -> Floats:
    """The best plan so far as a batch of one, or of none if all have failed."""
    plans, means = archive.table()
    costs = archive.problem.costs(plans, means)
    order = np.lexsort((costs @ weights, archive.problem.excess(means)))
    return np.asarray(plans[order[:1]])


def _ranges(archive: Archive) -> Floats:
    """Each cost's range on the front so far; failing that over all plans; failing that 1."""
    problem, (plans, means) = archive.problem, archive.table()
    ranges = np.ones(len(problem.objectives))
    for among in (plans, best_plans(problem, plans, means)) if len(plans) else ():
        spans = np.ptp(problem.costs(among, archive.means(among)), axis=0)
        ranges = np.where(spans > 0, spans, ranges)
    return ranges
