"""Every recommendation is measured on fresh seeds, paired with today's plan."""

from dataclasses import dataclass, field

import numpy as np

from optimize.arrays import Floats
from optimize.judging.failures import at_their_worst, failed_shares
from optimize.judging.failures import surviving_means as surviving_means
from optimize.judging.intervals import Interval, intervals
from optimize.problem import Problem, Purpose
from optimize.problem.dominance import non_dominated
from optimize.running.evaluator import Evaluator

FEWEST = 10
EVALUATIONS_EACH = 10


@dataclass(frozen=True)
class Outcome:
    """What a plan achieves, by objective, limit and part. An exact value is its own interval."""

    plan: Floats
    estimates: dict[str, Interval]
    changes: dict[str, Interval]  # from today's plan, paired; empty if there is none
    failed: float = 0.0  # the share of its replications, which the figures leave out
    infinite: dict[str, float] = field(default_factory=dict)  # the share, where there is any


@dataclass(frozen=True)
class Validation:
    front: list[Outcome]  # within the limits and non-dominated, cheapest first
    others: list[Outcome]  # the candidates that were not
    baseline: Outcome | None
    replications: int  # for each plan


def default_replications(problem: Problem, budget: int, candidates: int) -> int:
    """Ten evaluations' worth a plan, but in all no more than the search had, if that allows one."""
    most = EVALUATIONS_EACH * problem.replications
    return max(FEWEST, problem.replications, min(most, budget // (candidates + 1)))


def with_baseline(problem: Problem, candidates: Floats) -> Floats:
    """The distinct candidates, after today's plan if there is one."""
    if problem.baseline is not None:
        candidates = np.vstack([problem.baseline, candidates])
    return problem.space.distinct(candidates)


def validate(evaluator: Evaluator, candidates: Floats, replications: int) -> Validation:
    """Today's plan, if feasible, is a candidate too: nothing worse than it is recommended."""
    problem = evaluator.problem
    plans = with_baseline(problem, candidates)
    values = evaluator.evaluate(plans, replications, Purpose.VALIDATION)
    means = surviving_means(at_their_worst(problem, values))
    results = outcomes(problem, plans, values, paired=problem.baseline is not None)
    feasible = np.flatnonzero(problem.space.feasible(plans))
    front = feasible[non_dominated(problem, plans[feasible], means[feasible])]
    return Validation(
        front=[results[row] for row in front],
        others=[results[row] for row in feasible if row not in front],
        baseline=None if problem.baseline is None else results[0],
        replications=replications,
    )


@np.errstate(invalid="ignore")  # one infinite result less another
def outcomes(problem: Problem, plans: Floats, values: Floats, *, paired: bool) -> list[Outcome]:
    """Summarise (plans, replications, outputs); if `paired`, against the first plan too."""
    exact_names = [problem.objectives[i].name for i in problem.closed_form]
    sampled_names = problem.outputs + [problem.objectives[i].name for i in problem.simulated]
    formulas, shares = problem.formulas(plans), failed_shares(values).tolist()
    values = np.concatenate([values, problem.by_replication(values)], axis=2)

    def by_name(exact: Floats, sampled: Floats) -> dict[str, Interval]:
        found = {n: Interval(*[float(x)] * 3) for n, x in zip(exact_names, exact, strict=True)}
        found |= dict(zip(sampled_names, intervals(sampled), strict=True))
        return {goal.name: found[goal.name] for goal in problem.goals} | found

    def infinite(sampled: Floats) -> dict[str, float]:
        shares = zip(sampled_names, np.isinf(sampled).mean(axis=0).tolist(), strict=True)
        return {name: share for name, share in shares if share}

    return [
        Outcome(
            plan,
            by_name(exact, sampled),
            by_name(exact - formulas[0], sampled - values[0]) if paired else {},
            failed,
            infinite(sampled),
        )
        for plan, exact, sampled, failed in zip(plans, formulas, values, shares, strict=True)
    ]
