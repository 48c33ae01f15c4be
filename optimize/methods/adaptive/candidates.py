"""From a trained surrogate to the plans that are worth validating."""

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.judging.selection import race
from optimize.judging.validation import FEWEST
from optimize.methods.adaptive.emphasis import front_level
from optimize.methods.adaptive.landscape import Landscape, tightened
from optimize.methods.adaptive.predicted_front import DEPTH, layers, leading, predicted_front
from optimize.problem import Problem
from optimize.problem.dominance import best_plans, spread_out
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from optimize.running.evaluator import Evaluator
from surrogate import Surrogate

STARTS = 15
FRESH_STARTS = 200
FEWEST_CANDIDATES, MOST_CANDIDATES = 12, 120
RUNS_PER_CONTENDER = 12
SHORT_FRONT = 40
MARGINS = (0.5, 1.5)  # in the surrogate's errors


def candidates(
    problem: Problem,
    model: Surrogate,
    pool: Floats,
    rng: np.random.Generator,
    judge: Evaluator | None = None,
    challengers: Floats | None = None,
) -> Floats:
    """The predicted front, from a pool of feasible plans.

    With `challengers`, the rest of the `judge`'s budget decides between them, the front and its
    runners-up. A plan on a limit is as likely to fail validation as to pass, so the
    fronts under tighter limits are candidates too.
    """
    landscape = Landscape.over(problem, model, pool)
    contenders = predicted_front(landscape, pool, rng, STARTS)
    if judge is None or challengers is None:
        fronts = [leading(landscape, contenders, 1)]
    else:
        field = np.vstack([contenders, challengers])
        fronts = [_winners(landscape, problem.space.distinct(field), judge)]
    errors = np.array([model.errors[name].train_rmse for name in problem.outputs])
    for margin in MARGINS if problem.limits else ():
        safer = Landscape(tightened(problem, margin * errors), model, landscape.scales)
        found = predicted_front(safer, np.vstack([contenders, pool]), rng, STARTS // 3)
        fronts.append(leading(safer, found, 1))
    # Validating a long front must not cost many times a small search.
    most = MOST_CANDIDATES if judge is None else min(judge.budget // FEWEST, MOST_CANDIDATES)
    each = max(most, FEWEST_CANDIDATES) // len(fronts)
    thinned = [front[spread_out(landscape.assess(front)[0], each)] for front in fronts]
    return problem.space.distinct(np.vstack(thinned))


def solve_again(
    problem: Problem, model: Surrogate, sampled: Floats, rng: np.random.Generator
) -> Floats:
    """`candidates` for a problem whose constraints may be other than those of the samples."""
    space, fresh = problem.space, latin_hypercube(problem, FRESH_STARTS, rng)
    good = leading(Landscape.over(problem, model, sampled), sampled)
    pool = np.vstack([fresh, repair(space, good), sampled[space.feasible(sampled)]])
    return candidates(problem, model, pool, rng)


def _winners(landscape: Landscape, plans: Floats, judge: Evaluator) -> Floats:
    """Each runner-up, as far as the budget goes, duels with the leader nearest to it in cost.

    A short front leaves room for the closest losers, between which validation can tell.
    """
    layer = layers(*landscape.assess(plans), DEPTH)
    leaders = int((layer == 0).sum())
    plans = plans[np.argsort(layer, kind="stable")]
    plans = plans[: max(leaders, judge.remaining // RUNS_PER_CONTENDER)]
    costs, _ = landscape.assess(plans)
    rivals = np.linalg.norm(costs[:, None] - costs[:leaders], axis=2).argmin(axis=1)
    problem, means = landscape.problem, _after_duels(landscape, plans, rivals, judge)
    costs, excess, main = problem.costs(plans, means), problem.excess(means), problem.simulated[:1]
    winners = best_plans(problem, plans, means)
    if not main or len(winners) >= SHORT_FRONT or not (within := excess == 0).any():
        return winners
    gaps = costs[within, main[0]] - front_level(costs[within], main[0], excess[within])
    closest = problem.space.distinct(np.vstack([winners, plans[within][np.argsort(gaps)]]))
    return closest[: min(SHORT_FRONT, 2 * len(winners))]


def _after_duels(landscape: Landscape, plans: Floats, rivals: Ints, judge: Evaluator) -> Floats:
    """The outputs, where of each leader and its challengers, the best surprise is as predicted.

    A duel shows a gap, and not who is to blame for it. A leader was picked for its prediction, so
    that is the likelier error. Were its challenger credited, it would seem to beat the whole front.
    """
    problem, predicted = landscape.problem, landscape.means(plans)
    means = race(judge, plans, predicted, rivals)
    surprises = (problem.costs(plans, means) - problem.costs(plans, predicted)) / landscape.scales
    order = np.lexsort((surprises.sum(axis=1), rivals))
    best = order[np.searchsorted(rivals[order], rivals)]
    return np.asarray(means - (means - predicted)[best])
