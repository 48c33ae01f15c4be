"""The loop: simulate, train, descend, and simulate again where that led.

Rounds grow geometrically and do not depend on the budget, which only says where to stop. So a
larger budget replays a smaller one from the store, and goes on from there.
"""

from dataclasses import replace
from math import ceil, inf

import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.fitted_surrogate import FittedSurrogate
from optimize.methods.adaptive.pareto import ParetoSearch, solve_on_totals
from optimize.methods.adaptive.period_learning import learnt_cycle
from optimize.methods.adaptive.period_search import NetworkFront, PeriodSearch
from optimize.methods.adaptive.sampling import Sampler, initial_design
from optimize.methods.adaptive.selection import reserve, select
from optimize.methods.adaptive.settings import AdaptiveSettings, PeriodSettings
from optimize.methods.adaptive.trust_region import TrustRegionSearch
from optimize.methods.parts.learning import FEWEST_PLANS, learn
from optimize.methods.parts.options import (
    require_choice,
    require_flag,
    require_whole,
    require_whole_or_none,
)
from optimize.methods.parts.sample_weights import against_outliers
from optimize.problem import Problem
from optimize.problem.dominance import best_plans
from optimize.problem.sampling import latin_hypercube
from optimize.running.deferred import is_deferred
from optimize.running.evaluator import Evaluator
from optimize.running.result import SearchResult
from surrogate import Surrogate
from surrogate.threads import single_threaded

ROUNDS_BY_HAND = 4  # by default, where a person has to run each round
TEST_SHARE = 0.1
# A Pareto front of this few variables settles within the larger of these two budgets.
FEW_VARIABLES, FRONT_EVALUATIONS, FRONT_REPLICATIONS = 20, 400, 10_000

Strategy = TrustRegionSearch | ParetoSearch


def search(
    evaluator: Evaluator,
    rng: np.random.Generator,
    *,
    members: int | None = None,
    tune: int = AdaptiveSettings.tune,
    rounds: int | None = AdaptiveSettings.rounds,
    surrogate: str = AdaptiveSettings.surrogate,
    descent: bool = AdaptiveSettings.descent,
) -> SearchResult:
    """The default method.

    - `members` is the ensemble's size: by default 4, or 1 for a network that learns by period.
    - With `tune`, the surrogate that is kept is a plain MLP, with the best of that many settings.
    - `rounds` is the most batches of simulation.
    - `surrogate` is "mlp", or "linear" for a network without hidden layers.
    - Without `descent`, the network's gradient is not used, and it only ranks plans.
    """
    require_whole_or_none(1, members=members, rounds=rounds)
    require_whole(0, tune=tune)
    require_choice(("mlp", "linear"), surrogate=surrogate)
    require_flag(descent=descent)
    problem, budget = evaluator.problem, evaluator.budget
    few = latin_hypercube(problem, min(budget, FEWEST_PLANS + 1), rng)
    if len(few) <= FEWEST_PLANS:  # the whole space, or all that the budget buys
        return SearchResult(best_plans(problem, few, evaluator.means(few, budget // len(few))))

    rounds = rounds or (ROUNDS_BY_HAND if is_deferred(problem) else None)
    settings = AdaptiveSettings(surrogate=surrogate, descent=descent, rounds=rounds, tune=tune)
    by_period = problem.periods is not None and budget <= settings.by_period.largest_budget
    settings = settings.for_periods() if by_period else settings
    settings = replace(settings, members=members or settings.members)
    if by_period:
        return run_by_period(evaluator, rng, settings)
    return run_on_totals(evaluator, rng, settings)


def sufficient_budget(problem: Problem) -> int | None:
    """The replications after which this method gains little, where that is known.

    It is known for learning by period, and for a Pareto front of few variables without limits.
    """
    if problem.periods:
        return max(PeriodSettings.default_budget, problem.replications)
    if len(problem.objectives) == 1 or len(problem.space) > FEW_VARIABLES or problem.limits:
        return None
    return max(FRONT_EVALUATIONS * problem.replications, FRONT_REPLICATIONS)


def solve_again(
    problem: Problem, model: Surrogate, sampled: Floats, rng: np.random.Generator
) -> Floats:
    """A stored model's candidates, for constraints that may be other than those of its samples."""
    if learnt_cycle(model) is None:
        return solve_on_totals(problem, model, sampled, rng)
    with single_threaded():
        front = NetworkFront(problem, model, sampled, AdaptiveSettings().for_periods(), rng)
        return front.solve_again(sampled)


def run_by_period(
    evaluator: Evaluator, rng: np.random.Generator, settings: AdaptiveSettings
) -> SearchResult:
    """The method on the sums that each period of a run yields."""
    sampler = Sampler(evaluator, evaluator.budget, settings, rng)
    strategy = PeriodSearch(sampler)
    _sample(strategy, settings.rounds or inf)
    if not sampler.can_learn():
        return SearchResult(best_plans(sampler.problem, sampler.rows.plans, sampler.rows.means))
    with single_threaded():
        plans = strategy.candidates()
    model = _tuned(sampler) if settings.tune else strategy.model
    return SearchResult(plans, model, {"rounds": sampler.rounds, "learnt_from": "periods"})


def run_on_totals(
    evaluator: Evaluator, rng: np.random.Generator, settings: AdaptiveSettings
) -> SearchResult:
    """The method on each run's totals."""
    problem, budget = evaluator.problem, evaluator.budget
    single, rounds = len(problem.objectives) == 1, settings.rounds or inf
    selections = 0  # the last batches, which go to ranking and selection
    if single and rounds > 2:
        selections = 2 if rounds == inf else 1
    sampler = Sampler(evaluator, budget - reserve(evaluator, settings, selections), settings, rng)
    strategy = TrustRegionSearch(sampler) if single else ParetoSearch(sampler)
    # A study by hand from an earlier release keeps its candidates, unless there is more to spend.
    validating = sampler.inherit()
    if not sampler.is_spent():
        validating, rounds = [], max(rounds, sampler.rounds + selections + 1)
    _sample(strategy, rounds - selections)
    if not sampler.can_learn():
        return SearchResult(best_plans(problem, sampler.rows.plans, sampler.rows.means))
    notes: dict[str, object] = {"rounds": sampler.rounds}
    if validating:
        plans = np.array(validating)
    elif isinstance(strategy, TrustRegionSearch):
        plans = select(strategy, selections)
        notes["answer_from"] = strategy.sources.get(plans[0].tobytes(), "network")
    else:
        plans = strategy.candidates()
    return SearchResult(plans, _kept_surrogate(strategy), notes)


def _sample(strategy: Strategy | PeriodSearch, most_rounds: float) -> None:
    """Simulate and learn in turn until the sampler's allowance is spent."""
    sampler, settings = strategy.sampler, strategy.sampler.settings
    problem, rng = sampler.problem, sampler.rng
    first = settings.first_plans + settings.first_plans_per_variable * len(problem.space)
    first = min(first, settings.most_first_plans, max(sampler.left // 3, 2 * FEWEST_PLANS))
    if not sampler.rounds:
        count = max(first, int(sampler.left / most_rounds**2))
        sampler.simulate(sampler.blocks(initial_design(problem, count, rng), 1))
    while True:
        if sampler.can_learn():
            with single_threaded():
                strategy.learn()
        rounds_left = most_rounds - sampler.rounds
        if rounds_left <= 0 or sampler.is_spent():
            return
        # With a cap on the rounds, they grow fast enough to spend the whole allowance.
        growth = max(settings.growth, (1 + sampler.left / sampler.spent) ** (1 / rounds_left) - 1)
        size = max(ceil(growth * sampler.spent), settings.smallest_round, first // 2)
        if sampler.can_learn():
            with single_threaded():
                blocks = strategy.propose(size, seeds=ceil(size / settings.most_plans))
        else:  # nearly all have failed, so look further
            blocks = sampler.blocks(initial_design(problem, sampler.spent, rng), 1)
        if not sampler.simulate(blocks):
            return


def _kept_surrogate(strategy: Strategy) -> Surrogate:
    """The model to return. Unlike the search's own, it has rows held out to show its errors."""
    if strategy.settings.tune:
        return _tuned(strategy.sampler)
    with single_threaded():
        return FittedSurrogate(strategy.sampler, strategy.final_weights(), TEST_SHARE).model


def _tuned(sampler: Sampler) -> Surrogate:
    """A plain MLP of all the samples, with the best of `settings.tune` hyperparameter settings."""
    problem, samples, settings = sampler.problem, sampler.evaluator.history(), sampler.settings
    return learn(
        problem,
        samples,
        features=problem.features,
        sample_weights=against_outliers(problem, samples),
        trials=settings.tune,
        members=settings.members,
        seed=int(sampler.rng.integers(2**31)),
    )
