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
SECOND_LOOKS = 3  # the best samples may all share a flaw that only validation shows
LONGEST_VALIDATION = 5  # times the usual, in search of rare, extreme results
EVALUATIONS_AFTER_PERIODS = 250  # such a search needs fewer runs than its answers' intervals do
LARGEST_BUDGET = 100_000_000


@dataclass(frozen=True)
class Solution:
    """`validation.front` is the answer."""

    result: SearchResult
    validation: Validation
    slopes: list[StepEffect]  # around the front's middle plan, if the method has a surrogate
    budget: int
    replications_used: int
    validation_replications: int  # in all, and apart from the budget
    failures: int
    first_error: str | None
    extremes: list[RareExtreme] = field(default_factory=list)  # that the intervals may leave out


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
    """Search with at most `budget` replications, then run each candidate `validation` times.

    The default budget is at most a thousand evaluations. `options` are the method's own. The
    simulator runs in this process, unless `workers` or a Dask `scheduler` is given.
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
    """The problem's own, or a thousand evaluations, or less if that is enough for the `method`."""
    budget = DEFAULT_EVALUATIONS * problem.replications
    if method and (enough := getattr(inspect.getmodule(find_method(method)), "enough", None)):
        budget = min(budget, enough(problem))
    return problem.budget or budget


def search(evaluator: Evaluator, method: str, options: Mapping[str, Any]) -> SearchResult:
    """Run a method alone, with no validation."""
    rng = Seed(evaluator.seed, Purpose.SEARCH, 0).generator("the method")
    run = find_method(method)
    result = RescaledProblem(evaluator.problem).search(
        evaluator, lambda own: run(own, rng, **options)
    )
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
    """Validate a search's result with an evaluator of its own, so that it is counted apart.

    If it comes from a stored surrogate, `earlier` has the samples behind that. A `screen` can
    keep candidates off the front.

    Samples that clearly beat the front are validated too, up to three times over. Unless
    `replications` is given or the runs are by hand, validation also grows to meet rare extremes
    and to settle plans near a limit. A surrogate's gradient is checked at the front's middle plan.
    """
    problem, history = evaluator.problem, evaluator.history()
    met = history if earlier is None else earlier
    may_lengthen = may_settle = not replications and not is_deferred(problem)
    allowance = evaluator.budget
    if result.notes.get("learnt_from") == "periods":
        allowance = max(allowance, EVALUATIONS_AFTER_PERIODS * problem.replications)
    replications = replications or default_replications(problem, allowance, len(result.plans))
    judge = Evaluator(
        problem,
        0,
        seed=evaluator.seed,
        store=evaluator.store,
        workers=evaluator.workers,
        progress=evaluator.progress,
        stage="Validating",
    )
    probes, samples = 0 if result.surrogate is None else len(problem.space), history.by_plan()

    late: set[bytes] = set()

    def validated(plans: Floats, count: int) -> Validation:
        judge.allow((len(with_baseline(problem, plans)) + probes) * count - judge.remaining)
        return validate(judge, plans, count, late, screen)

    validation = validated(result.plans, replications)
    own = {plan.tobytes() for plan in result.plans}
    answered = any(
        each.plan.tobytes() in own and not (each.is_set_aside or surely_beyond(problem, each))
        for each in validation.front + validation.others
    )
    for look in range(SECOND_LOOKS + 1):
        if may_lengthen and (extremes := unseen_extremes(problem, met, validation)):
            enough = max(each.replications for each in extremes)
            may_lengthen, replications = False, min(enough, LONGEST_VALIDATION * replications)
            validation = validated(result.plans, replications)
        missed = overlooked(problem, samples, validation, answered=answered)
        if look == SECOND_LOOKS or not len(missed):
            break
        late |= {plan.tobytes() for plan in missed}
        result = replace(result, plans=np.vstack([result.plans, missed]))
        validation = validated(result.plans, replications)
    if may_settle and len(problem.objectives) == 1:
        validation = _settled(problem, validation, validated, evaluator.budget - judge.used)
    slopes = []
    # By hand, checking the slopes would take one more round.
    if result.surrogate is not None and (front := validation.front) and not is_deferred(problem):
        slopes = check_gradient(judge, result.surrogate, front[len(front) // 2].plan, replications)
    evaluator.store.commit()
    return Solution(
        result=result,
        validation=validation,
        slopes=slopes,
        budget=evaluator.budget,
        replications_used=evaluator.used,
        validation_replications=judge.used,
        failures=evaluator.failures + judge.failures,
        first_error=evaluator.first_error or judge.first_error,
        extremes=unseen_extremes(problem, met, validation),
    )


def _settled(
    problem: Problem,
    validation: Validation,
    validated: Callable[[Floats, int], Validation],
    spare: int,
) -> Validation:
    """Double the runs of the plans in doubt, while there are any and `spare` replications last.

    The best plan usually lies close to a limit. A short validation would often drop it by bad
    luck, for a much dearer one, or pass one that lies just beyond.
    """
    first, runs = validation.replications, dict[bytes, int]()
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
