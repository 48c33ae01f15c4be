"""The neural-network approach of Boresta's thesis (Sapienza 2022, sections 5.4.2 and 5.7.2).

Spend the whole budget on a sample of plans, train an MLP on it, minimise weighted sums of the
objectives by SLSQP on the network's gradient, and round. The thesis samples random vectors, and we
sample a Latin hypercube.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.descent.trainer import ssc_sabb
from optimize.methods.parts.learning import FEWEST_PLANS, learn
from optimize.methods.parts.options import require_choice, require_flag, require_whole
from optimize.methods.parts.response_surface import ResponseSurface
from optimize.methods.parts.sample_weights import against_outliers
from optimize.problem.dominance import best_plans, simplex_weights
from optimize.problem.sampling import growing_hypercube
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from surrogate import Surrogate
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
    if replications is not None:
        require_whole(1, replications=replications)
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
        optima.append(surface.best(surface.descend(np.array(starts), row), row))
        evaluator.progress("Descending", len(optima), len(grid))
    return np.array(optima)
