"""The neural-network approach of Boresta's thesis (Sapienza 2022, sections 5.4.2 and 5.7.2).

Spend the whole budget on a sample of plans, train an MLP on it, minimise weighted sums of the
objectives by SLSQP on the network's gradient, and round. The thesis samples random vectors, and we
sample a Latin hypercube.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.optimize import minimize

from optimize.arrays import Floats
from optimize.descent.trainer import ssc_sabb
from optimize.methods.parts.learning import FEWEST_PLANS, learn
from optimize.methods.parts.options import (
    require_choice,
    require_flag,
    require_whole,
    require_whole_or_none,
)
from optimize.methods.parts.response_surface import ResponseSurface
from optimize.methods.parts.sample_weights import against_outliers
from optimize.problem import Space
from optimize.problem.dominance import best_plans, simplex_weights
from optimize.problem.repair import repair
from optimize.problem.sampling import growing_hypercube
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from surrogate import Surrogate
from surrogate.threads import single_threaded
from surrogate.training.loop import adam

TRAINERS = {"adam": adam, "ssc-sabb": ssc_sabb}
WANTED_PLANS = 50  # a small budget buys this many plans before it buys full evaluations


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    weights: int = 101,
    tune: int = 0,
    scaled: bool = True,
    warm: bool = True,
    replications: int | None = None,
    trainer: str = "adam",
) -> SearchResult:
    """`weights` is the number of weighted sums, and `tune` of hyperparameter settings to try.

    If `scaled`, objectives are divided by their range over the sample. If `warm`, each solve starts
    from the best sample as well as from today's plan. The thesis does neither. `trainer` is
    "adam" or "ssc-sabb". `replications` is the number for each plan, by default an evaluation's.
    """
    require_flag(scaled=scaled, warm=warm)
    require_whole(1, weights=weights)
    require_whole(0, tune=tune)
    require_choice(TRAINERS, trainer=trainer)
    problem = evaluator.problem
    require_whole_or_none(1, replications=replications)
    most = replications or problem.replications
    replications = int(np.clip(evaluator.remaining // WANTED_PLANS, 1, most))
    wanted = evaluator.remaining // replications
    plans = growing_hypercube(problem, wanted, rng)
    means = evaluator.means(plans, replications)
    if np.isfinite(means).all(axis=1).sum() < FEWEST_PLANS:
        return SearchResult(best_plans(problem, plans, means))

    seed = int(rng.integers(2**31))
    samples = evaluator.history()
    model = learn(
        problem,
        samples,
        sample_weights=against_outliers(problem, samples),
        trials=tune,
        seed=seed,
        progress=evaluator.progress,
        trainer=TRAINERS[trainer],
    )
    optima = weighted_optima(evaluator, model, plans, weights, scaled=scaled, warm=warm)
    if len(plans) < wanted:  # the sample is the whole space, so its best are known outright
        optima = np.vstack([optima, best_plans(problem, plans, means)])
    return SearchResult(problem.space.distinct(optima), model)


def weighted_optima(
    evaluator: Evaluator, model: Surrogate, plans: Floats, weights: int, *, scaled: bool, warm: bool
) -> Floats:
    """The model's best plan for each weighted sum. `plans` is the sample that it learnt."""
    problem = evaluator.problem
    unscaled = ResponseSurface(problem, model, np.ones(len(problem.objectives)))
    surface = ResponseSurface.over(problem, model, plans) if scaled else unscaled
    grid, optima = simplex_weights(len(problem.objectives), weights), []
    today = [] if problem.baseline is None else [problem.baseline]
    for row in grid:
        starts = [surface.best(plans, row)] if warm or not today else []
        starts += today
        optima.append(surface.best(descend_by_slsqp(surface, np.array(starts), row), row))
        evaluator.progress("Descending", len(optima), len(grid))
    return np.array(optima)


def descend_by_slsqp(surface: ResponseSurface, starts: Floats, weights: Floats) -> Floats:
    """Minimise the weighted costs from each start, and repair the points that are reached.

    SLSQP's own verdict is ignored, because it can report success at an infeasible point.
    """
    with single_threaded():
        ends = [_slsqp(surface, start, weights) for start in starts]
    return repair(surface.problem.space, np.array(ends))


def _slsqp(surface: ResponseSurface, start: Floats, weights: Floats) -> Floats:
    """One descent. It works in the unit cube, where one tolerance suits every variable."""
    problem, space = surface.problem, surface.problem.space

    @lru_cache(1)  # the objective and the limits ask about the same point
    def at(cube: bytes) -> list[Floats]:
        point = space.low + np.frombuffer(cube) * space.width
        return [part[0] for part in surface.values_and_gradients(point[None])]

    def objective(cube: Floats) -> tuple[float, Floats]:
        costs, gradients, _, _ = at(cube.tobytes())
        return float(weights @ costs), weights @ gradients * space.width

    rows, bounds = _one_sided(np.eye(len(problem.outputs))[problem.limited], *problem.limit_bounds)
    limits = {
        "type": "ineq",
        "fun": lambda cube: rows @ at(cube.tobytes())[2] - bounds,
        "jac": lambda cube: rows @ at(cube.tobytes())[3] * space.width,
    }
    solution = minimize(
        objective,
        (np.clip(start, space.low, space.high) - space.low) / space.width,
        jac=True,
        method="SLSQP",
        bounds=[(0, side) for side in (space.high - space.low) / space.width],
        constraints=_linear_constraints(space) + ([limits] if len(rows) else []),
        options={"maxiter": 100, "ftol": 1e-6},
    )
    return space.low + solution.x * space.width if np.isfinite(solution.x).all() else start


def _linear_constraints(space: Space) -> list[dict[str, Any]]:
    """The space's constraints on the unit cube, as SLSQP takes them."""
    matrix, at_low = space.matrix * space.width, space.matrix @ space.low
    floors, ceilings = space.relaxed_floors - at_low, space.ceilings - at_low
    equal = floors == ceilings
    kinds = {
        "ineq": _one_sided(matrix[~equal], floors[~equal], ceilings[~equal]),
        "eq": _independent_rows(matrix[equal], floors[equal]),
    }
    return [_linear(kind, rows, bounds) for kind, (rows, bounds) in kinds.items() if len(rows)]


def _linear(kind: str, rows: Floats, bounds: Floats) -> dict[str, Any]:
    return {"type": kind, "fun": lambda cube: rows @ cube - bounds, "jac": lambda _: rows}


def _one_sided(matrix: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """`low <= matrix @ x <= high` as `rows @ x >= bounds`, without the infinite bounds."""
    rows, bounds = np.vstack([matrix, -matrix]), np.concatenate([low, -high])
    return rows[np.isfinite(bounds)], bounds[np.isfinite(bounds)]


def _independent_rows(rows: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """The equalities without any that follows from the others, at which SLSQP would stop."""
    if not len(rows):
        return rows, bounds
    keep = qr(rows.T, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(rows)]
    return rows[keep], bounds[keep]
