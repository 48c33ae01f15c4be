"""The thesis's surrogate, made adaptive: sample, train, descend, and sample again where that led.

Rounds grow geometrically and do not depend on the budget, which only says where to stop. So a
larger budget replays a smaller one from the store, and goes on from there.
"""

from math import ceil, inf

import numpy as np

from optimize.methods.adaptive import finish
from optimize.methods.adaptive.breeding import MANY, Breeding
from optimize.methods.adaptive.emphasis import against_outliers
from optimize.methods.adaptive.ensemble import Fit
from optimize.methods.adaptive.frontier import Frontier
from optimize.methods.adaptive.learning import FEWEST_PLANS, learn
from optimize.methods.adaptive.region import Region
from optimize.methods.adaptive.sampler import Sampler
from optimize.methods.parts.options import require_whole
from optimize.problem import Problem
from optimize.problem.dominance import best_plans
from optimize.problem.sampling import latin_hypercube
from optimize.running.deferred import is_deferred
from optimize.running.evaluator import Evaluator
from optimize.running.result import Result
from surrogate import Surrogate
from surrogate.threads import single_threaded

FIRST_PLANS = (24, 4, 100)  # a constant, so many for each variable, and the most
SMALLEST_ROUND = 30
MOST_PLANS = 400  # in a round; beyond it, each plan gets more replications
ROUNDS_BY_HAND = 4  # when each is someone's chore
LARGE = 2000  # replications so far, from which rounds grow half as fast again
TEST_SHARE = 0.1
FRONT_EVALUATIONS, FRONT_REPLICATIONS = 400, 10_000  # after both, a front hardly moves

Guide = Region | Frontier


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    members: int = 4,
    tune: int = 0,
    rounds: int | None = None,
) -> Result:
    """`members` is the ensemble's size, and `rounds` the most batches of simulation.

    With `tune`, the surrogate that is kept is a plain one, with the best of that many settings.
    """
    require_whole(1, members=members, rounds=1 if rounds is None else rounds)
    require_whole(0, tune=tune)
    problem, budget = evaluator.problem, evaluator.budget
    rounds = rounds or (ROUNDS_BY_HAND if is_deferred(problem) else None)
    few = latin_hypercube(problem, min(budget, FEWEST_PLANS + 1), rng)
    if len(few) <= FEWEST_PLANS:  # the whole space, or all that the budget buys
        return Result(best_plans(problem, few, evaluator.means(few, budget // len(few))))

    single = len(problem.objectives) == 1
    batches = inf if rounds is None else int(single and rounds > 2)  # for the last choice
    several = Breeding if len(problem.space) > MANY else Frontier
    kept = finish.reserve(problem, budget, batches) if single else several.reserve(budget)
    sampler = Sampler(evaluator, budget - kept * bool(batches))
    guide = (Region if single else several)(sampler, members, rng)
    done = _sample(guide, inf if rounds is None else rounds - batches)
    if not _can_learn(sampler):
        return Result(best_plans(problem, sampler.rows.plans, sampler.rows.means))
    if isinstance(guide, Region):
        plans, notes = finish.finish(guide, batches)
    else:
        plans, notes = guide.finish(simulating=bool(batches)), {}
    return Result(plans, _surrogate(guide, tune), {"rounds": done} | notes)


def enough(problem: Problem) -> float:
    """The most replications by default. Only a front of few variables, without limits, settles."""
    if len(problem.objectives) == 1 or len(problem.space) > MANY or problem.limits:
        return inf
    return max(FRONT_EVALUATIONS * problem.replications, FRONT_REPLICATIONS)


def _sample(guide: Guide, most_rounds: float) -> int:
    """Sample and learn in turn until the allowance is spent. Returns the number of rounds."""
    sampler, (constant, each, most) = guide.sampler, FIRST_PLANS
    first = min(constant + each * len(guide.problem.space), most, max(sampler.left // 3, 20))
    blocks = guide.first(max(first, int(sampler.left / most_rounds**2)))
    number = 0
    while sampler.simulate(blocks):
        number += 1
        if _can_learn(sampler):
            with single_threaded():
                guide.learn()
        if number == most_rounds or sampler.left < max(FEWEST_PLANS, sampler.spent // 50):
            break
        if not _can_learn(sampler):  # nearly all have failed, so look further
            blocks = guide.first(sampler.spent)
            continue
        needed = (1 + sampler.left / sampler.spent) ** (1 / (most_rounds - number)) - 1
        growth = max(guide.growth * (1.5 if sampler.spent >= LARGE else 1), needed)
        size = max(ceil(growth * sampler.spent), SMALLEST_ROUND, first // 2)
        with single_threaded():
            blocks = guide.next(size, ceil(size / MOST_PLANS))
    return number


def _can_learn(sampler: Sampler) -> bool:
    return len(np.unique(sampler.rows.finite().plans, axis=0)) >= FEWEST_PLANS


def _surrogate(guide: Guide, trials: int) -> Surrogate:
    """The one to keep. Unlike the search's own, it has rows held out to show its errors."""
    problem, rng = guide.problem, guide.rng
    if trials:
        samples = guide.sampler.evaluator.history()
        return learn(
            problem,
            samples,
            features=problem.features,
            emphasis=against_outliers(problem, samples),
            trials=trials,
            members=guide.members,
            seed=int(rng.integers(2**31)),
        )
    emphasis = guide.lasting_emphasis()
    with single_threaded():
        return Fit(problem, guide.sampler.rows, emphasis, guide.members, rng, TEST_SHARE).model
