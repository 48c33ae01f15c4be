"""Every recommendation is measured on fresh seeds, paired with today's plan."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np

from optimize.arrays import Floats, Mask
from optimize.judging.failures import MOST_FAILED, at_their_worst, failed_shares, surviving_means
from optimize.judging.intervals import Interval, intervals
from optimize.problem import Problem, Purpose
from optimize.problem.dominance import non_dominated
from optimize.running.evaluator import Evaluator

FEWEST = 10
EVALUATIONS_EACH = 10
TOLERANCE = 0.01  # of a limit: an interval that reaches no further beyond it is not worth more runs

Screen = Callable[[Floats, int], Mask]
"""From plans and their replications to which of them may be recommended, whatever their outputs.

It is asked first, so it can store the results of any replications that it runs itself.
"""


@dataclass(frozen=True)
class Outcome:
    """What a plan achieves, by objective, limit and part. An exact value is its own interval."""

    plan: Floats
    estimates: dict[str, Interval]
    changes: dict[str, Interval]  # from today's plan, paired; empty if there is none
    failed: float = 0.0  # the share of its replications, which the figures leave out
    infinite: dict[str, float] = field(default_factory=dict)  # the share, where there is any
    is_set_aside: bool = False  # by a `Screen`


@dataclass(frozen=True)
class Validation:
    front: list[Outcome]  # within the limits and non-dominated, cheapest first
    others: list[Outcome]  # the candidates that were not
    baseline: Outcome | None
    replications: int  # for each plan, though one of the `others` may have dropped out with fewer


def default_replications(problem: Problem, budget: int, candidates: int) -> int:
    """The replications that validation gives each candidate.

    That is ten evaluations' worth, or fewer if the total would exceed the search's `budget`, but
    never less than one evaluation.
    """
    most = EVALUATIONS_EACH * problem.replications
    return max(FEWEST, problem.replications, min(most, budget // (candidates + 1)))


def with_baseline(problem: Problem, candidates: Floats) -> Floats:
    """The distinct candidates, after today's plan if there is one."""
    if problem.baseline is not None:
        candidates = np.vstack([problem.baseline, candidates])
    return problem.space.distinct(candidates)


def validate(
    evaluator: Evaluator,
    candidates: Floats,
    replications: int,
    late: Collection[bytes] = (),
    screen: Screen | None = None,
) -> Validation:
    """Measure the `candidates` on fresh seeds, and find the Pareto front among them.

    Today's plan, if it is feasible, is a candidate too, so nothing worse than it is recommended.

    `late` holds the bytes of the candidates that were added after the search. Among many such, one
    will seem within the limits by chance. So they count only if they are surely within, unless no
    other plan is within at all.
    """
    problem = evaluator.problem
    plans = with_baseline(problem, candidates)
    set_aside = np.flatnonzero(~screen(plans, replications)).tolist() if screen else []
    values = evaluator.evaluate(plans, replications, Purpose.VALIDATION)
    means = surviving_means(at_their_worst(problem, values))
    results = outcomes(problem, plans, values, paired=problem.baseline is not None)
    for row in set_aside:  # no front holds a plan without means
        means[row], results[row] = np.nan, replace(results[row], is_set_aside=True)
    feasible = np.flatnonzero(problem.space.feasible(plans))
    unproven = [row for row in feasible if plans[row].tobytes() in late]
    unproven = [row for row in unproven if not surely_within(problem, results[row])]
    proven = np.setdiff1d(feasible, unproven)
    front = proven[non_dominated(problem, plans[proven], means[proven])]
    if not len(front):
        front = feasible[non_dominated(problem, plans[feasible], means[feasible])]
    return Validation(
        front=[results[row] for row in front],
        others=[results[row] for row in feasible if row not in front],
        baseline=None if problem.baseline is None else results[0],
        replications=replications,
    )


def surely_within(problem: Problem, outcome: Outcome) -> bool:
    """Whether each limited measure's whole interval is within its limit, to a tolerance.

    No interval can prove that something never happens, or always does. So a limit of exactly 0 or 1
    is met by a mean that equals it.
    """
    for limit in problem.limits:
        mean, low, high = np.array(outcome.estimates[limit.name], dtype=float)
        if mean in {limit.low, limit.high} & {0, 1}:
            continue
        above = low >= limit.low - TOLERANCE * abs(limit.low)
        below = high <= limit.high + TOLERANCE * abs(limit.high)
        if not (above and below and limit.low <= mean <= limit.high):
            return False
    return True


def surely_beyond(problem: Problem, outcome: Outcome) -> bool:
    """Whether some limited measure's whole interval is beyond its limit, or is unknown."""
    for limit in problem.limits:
        _, low, high = outcome.estimates[limit.name]
        if low is None or high is None or high < limit.low or low > limit.high:
            return True
    return False


def in_doubt(problem: Problem, validation: Validation) -> Floats:
    """With one objective, the plans that more runs must decide between because of the limits.

    They are the best plan that is surely within the limits, and all better ones that may be within
    them. If there is no such better plan, nothing is in doubt.
    """
    name, sign = problem.objectives[0].name, problem.signs[0]
    possible = []
    for each in validation.front + validation.others:
        mean = each.estimates[name].mean
        is_out = each.is_set_aside or each.failed > MOST_FAILED or surely_beyond(problem, each)
        if mean is not None and not is_out:
            possible.append((sign * mean, each))
    possible.sort(key=lambda pair: pair[0])
    plans = np.reshape([each.plan for _, each in possible], (-1, len(problem.space)))
    for place, (_, each) in enumerate(possible):
        if surely_within(problem, each):
            return plans[: place + 1] if place else plans[:0]
    return plans


@np.errstate(invalid="ignore")  # one infinite result less another
def outcomes(problem: Problem, plans: Floats, values: Floats, *, paired: bool) -> list[Outcome]:
    """Summarise (plans, replications, outputs); if `paired`, against the first plan too."""
    exact_names = [problem.objectives[i].name for i in problem.closed_form]
    sampled_names = problem.outputs + [problem.objectives[i].name for i in problem.simulated]
    formulas, shares = problem.formulas(plans), failed_shares(values).tolist()
    values = np.concatenate([values, problem.by_replication(values)], axis=2)
    units = {name: goal.unit for goal in problem.objectives for name in goal.parts}
    units |= {goal.name: goal.unit for goal in problem.goals}
    is_share = np.array([units[name] == "share" for name in sampled_names])
    trials = 1.0 if problem.trials is None else problem.trials * is_share  # any may be yes or no

    def by_name(exact: Floats, sampled: Floats, trials: Floats | float = 0) -> dict[str, Interval]:
        found = {n: Interval(*[float(x)] * 3) for n, x in zip(exact_names, exact, strict=True)}
        found |= dict(zip(sampled_names, intervals(sampled, trials), strict=True))
        return {goal.name: found[goal.name] for goal in problem.goals} | found

    def infinite(sampled: Floats) -> dict[str, float]:
        shares = zip(sampled_names, np.isinf(sampled).mean(axis=0).tolist(), strict=True)
        return {name: share for name, share in shares if share}

    return [
        Outcome(
            plan,
            by_name(exact, sampled, trials),
            by_name(exact - formulas[0], sampled - values[0]) if paired else {},
            failed,
            infinite(sampled),
        )
        for plan, exact, sampled, failed in zip(plans, formulas, values, shares, strict=True)
    ]
