"""One call for every method: search within the budget, then validate on fresh seeds."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from optimize.arrays import Floats
from optimize.errors import ProblemError, SimulatorError, suggestion
from optimize.judging.cross_checks import RareExtreme, overlooked, unseen_extremes
from optimize.judging.gradient_check import StepEffect, check_gradient
from optimize.judging.validation import (
    Screen,
    Validation,
    default_replications,
    in_doubt,
    surely_beyond,
    validate,
    with_baseline,
)
from optimize.methods import DEFAULT_METHOD, find_method
from optimize.problem import Problem, Purpose, Seed
from optimize.problem.repair import require_feasible
from optimize.running.deferred import is_deferred
from optimize.running.evaluator import Evaluator
from optimize.running.progress import Progress, silent
from optimize.running.rescaled_problem import RescaledProblem
from optimize.running.result import SearchResult
from optimize.running.samples import Samples
from optimize.running.store import Store
from optimize.running.workers import open_workers

DEFAULT_EVALUATIONS = 1000
SECOND_LOOKS = 3  # at overlooked samples, as the best may share a flaw that only validation shows
LONGEST_VALIDATION = 5  # times the usual length, to meet rare, extreme results
EVALUATIONS_AFTER_PERIODS = 250  # for validation: learning by period needs less than intervals do
LARGEST_BUDGET = 100_000_000


@dataclass(frozen=True)
class Solution:
    """What `solve` found. The answer is `validation.front`.

    - `result` is the search's own: its candidate `plans`, its `surrogate` if it trained one, and
      its `notes`.
    - `validation` has the candidates' results on fresh seeds. Its `front` is the Pareto front of
      those within the limits, `others` are the rest, and `baseline` is today's plan. Each has its
      `plan`, and an `Interval` by name in `estimates` and in `changes` from today.
    - `slopes` checks the surrogate's gradient at the front's middle plan: for a step in each
      variable, the `predicted` and the `simulated` effect on each output.
    - `budget` is the replications that the search was allowed, and `replications_used` those it
      used.
    - `validation_replications` were run besides, for all candidates together.
    - `failures` counts the replications that failed, and `first_error` is the first one's message.
    - `extremes` are rare, extreme results that the search met and the intervals may leave out.
    """

    result: SearchResult
    validation: Validation
    slopes: list[StepEffect]
    budget: int
    replications_used: int
    validation_replications: int
    failures: int
    first_error: str | None
    extremes: list[RareExtreme] = field(default_factory=list)


def solve(
    problem: Problem,
    method: str = DEFAULT_METHOD,
    *,
    budget: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    validation: int | None = None,
    store: Store | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Solution:
    """Search for the best plans of a `problem`, and validate them on fresh seeds.

    - `method` is a key of `optimize.methods.METHODS`, and `options` are that method's own.
    - `budget` is the most replications that the search may use. By default it is the problem's own,
      or else at most a thousand evaluations.
    - `seed` fixes all random numbers, so that the same call gives the same solution.
    - `validation` is the number of fresh replications for each candidate, which the budget does not
      pay for. By default it is up to ten evaluations' worth, and grows where a limit or a rare
      result needs more.
    - `store` is an `optimize.running.store.Store` that keeps every result, so that a repeated call
      resumes. By default the results stay in memory.
    - `workers` is the number of simulations to run at once, and `scheduler` the address of a Dask
      scheduler to run them on. With neither, the simulator runs in this process.
    - `progress` is called as `progress(stage, done, total)`.

    Returns a `Solution`. Raises `ProblemError` if the problem, method or options do not fit each
    other, and `SimulatorError` if nearly every replication fails.
    """
    budget = check_run(problem, method, budget, options or {}, validation)
    count = 1 if workers is None and scheduler is None else workers
    with open_workers(problem.simulator, count, scheduler) as pool:
        evaluator = Evaluator(
            problem, budget, seed=seed, store=store, workers=pool, progress=progress
        )
        return conclude(evaluator, search(evaluator, method, options or {}), validation)


def check_run(
    problem: Problem,
    method: str,
    budget: int | None,
    options: Mapping[str, Any],
    validation: int | None = None,
) -> int:
    """Refuse a run that cannot start, before anything is written. Returns its budget."""
    known = list(inspect.signature(find_method(method)).parameters)[2:]
    for option in options:
        if option not in known:
            raise ProblemError(
                f"The method '{method}' has no option '{option}'. {suggestion(option, known)}"
            )
    if not len(problem.space):
        raise ProblemError("There is nothing to decide. Add decisions, with a variable or more.")
    if not problem.simulated and not problem.limits:
        raise ProblemError("Nothing is simulated. Add an objective that has no formula.")
    require_feasible(problem.space)
    if validation is not None and validation < 2:
        raise ProblemError("An interval needs two replications. Validate with 2 or more.")
    if budget is None:
        budget = default_budget(problem, method)
    if not problem.replications <= budget <= LARGEST_BUDGET:
        raise ProblemError(
            f"The budget counts replications, and one evaluation takes {problem.replications}. "
            f"Give a budget from that to {LARGEST_BUDGET:,}, not {budget:,}."
        )
    return budget


def default_budget(problem: Problem, method: str | None = None) -> int:
    """The problem's own budget, or else a thousand evaluations. `adaptive` may need fewer."""
    budget = DEFAULT_EVALUATIONS * problem.replications
    if method == "adaptive":
        from optimize.methods.adaptive import sufficient_budget  # loads PyTorch

        budget = min(budget, sufficient_budget(problem) or budget)
    return problem.budget or budget


def search(evaluator: Evaluator, method: str, options: Mapping[str, Any]) -> SearchResult:
    """Run a method alone, with no validation."""
    rng = Seed(evaluator.seed, Purpose.SEARCH, 0).generator("the method")
    run, rescaled = find_method(method), RescaledProblem(evaluator.problem)
    result = rescaled.search(evaluator, lambda own: run(own, rng, **options))
    evaluator.store.commit()
    if evaluator.used and evaluator.failures == evaluator.used:
        raise SimulatorError(f"Every replication failed. The first error: {evaluator.first_error}")
    space = evaluator.problem.space
    plans: Floats = np.reshape(result.plans, (-1, len(space)))
    if not space.feasible(plans).all():
        raise RuntimeError(f"The method '{method}' returned an infeasible plan.")
    model = result.surrogate and replace(result.surrogate, choices=space.choices)
    return replace(result, plans=space.distinct(plans), surrogate=model)


def conclude(
    evaluator: Evaluator,
    result: SearchResult,
    replications: int | None = None,
    earlier: Samples | None = None,
    screen: Screen | None = None,
) -> Solution:
    """Validate a search's `result`, with an evaluator of its own so that it is counted apart.

    Each candidate gets `replications` fresh runs. Samples that clearly beat the resulting front are
    validated too, up to three times over. Unless `replications` is given or the runs are made by
    hand, validation also grows to meet rare extremes and to decide between plans near a limit.
    Lastly a surrogate's gradient is checked at the front's middle plan.

    If the result comes from a stored surrogate, `earlier` has the samples that it learnt from. A
    `screen` can keep candidates off the front.
    """
    problem, history = evaluator.problem, evaluator.history()
    all_samples = history if earlier is None else earlier
    may_lengthen = may_settle = not replications and not is_deferred(problem)
    allowance = evaluator.budget
    if result.notes.get("learnt_from") == "periods":
        allowance = max(allowance, EVALUATIONS_AFTER_PERIODS * problem.replications)
    replications = replications or default_replications(problem, allowance, len(result.plans))
    validator = Evaluator(
        problem,
        0,
        seed=evaluator.seed,
        store=evaluator.store,
        workers=evaluator.workers,
        progress=evaluator.progress,
        stage="Validating",
    )
    samples = history.by_plan()
    probes = 0 if result.surrogate is None else len(problem.space)  # to check the gradient
    late: set[bytes] = set()  # the samples that join the search's own candidates

    def validated(plans: Floats, count: int) -> Validation:
        validator.allow((len(with_baseline(problem, plans)) + probes) * count - validator.remaining)
        return validate(validator, plans, count, late, screen)

    validation = validated(result.plans, replications)
    own = {plan.tobytes() for plan in result.plans}
    answered = any(
        each.plan.tobytes() in own and not (each.is_set_aside or surely_beyond(problem, each))
        for each in validation.front + validation.others
    )
    for look in range(SECOND_LOOKS + 1):
        if may_lengthen and (extremes := unseen_extremes(problem, all_samples, validation)):
            enough = max(each.replications for each in extremes)
            replications = min(enough, LONGEST_VALIDATION * replications)
            may_lengthen = False
            validation = validated(result.plans, replications)
        missed = overlooked(problem, samples, validation, answered=answered)
        if look == SECOND_LOOKS or not len(missed):
            break
        late |= {plan.tobytes() for plan in missed}
        result = replace(result, plans=np.vstack([result.plans, missed]))
        validation = validated(result.plans, replications)
    if may_settle and len(problem.objectives) == 1:
        validation = _settled(problem, validation, validated, evaluator.budget - validator.used)
    slopes = []
    # By hand, checking the gradient would take one more round.
    if result.surrogate is not None and validation.front and not is_deferred(problem):
        middle = validation.front[len(validation.front) // 2].plan
        slopes = check_gradient(validator, result.surrogate, middle, replications)
    evaluator.store.commit()
    return Solution(
        result=result,
        validation=validation,
        slopes=slopes,
        budget=evaluator.budget,
        replications_used=evaluator.used,
        validation_replications=validator.used,
        failures=evaluator.failures + validator.failures,
        first_error=evaluator.first_error or validator.first_error,
        extremes=unseen_extremes(problem, all_samples, validation),
    )


def _settled(
    problem: Problem,
    validation: Validation,
    validated: Callable[[Floats, int], Validation],
    spare: int,
) -> Validation:
    """Double the runs of the plans in doubt, while there are any and `spare` replications last.

    The best plan usually lies close to a limit. A short validation would often reject it by chance,
    in favour of a much dearer one, or accept a plan that lies just beyond the limit.
    """
    first = validation.replications
    runs: dict[bytes, int] = {}  # of each plan that has had more than the first number
    while len(plans := in_doubt(problem, validation)):
        keys = [plan.tobytes() for plan in with_baseline(problem, plans)]
        paid = sum(runs.get(key, first) for key in keys)
        count = min(2 * validation.replications, (spare + paid) // len(keys))
        if count <= validation.replications:
            break
        spare -= count * len(keys) - paid
        runs |= dict.fromkeys(keys, count)
        longer = validated(plans, count)
        earlier = validation.front + validation.others
        rest = [each for each in earlier if each.plan.tobytes() not in keys]
        validation = replace(longer, others=longer.others + rest)
    return validation
