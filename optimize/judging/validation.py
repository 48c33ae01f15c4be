"""Every recommendation is measured on fresh seeds, paired with today's plan."""

from dataclasses import dataclass

import numpy as np

from optimize.arrays import Floats
from optimize.judging.intervals import Interval, interval
from optimize.problem import Problem, Purpose
from optimize.problem.dominance import non_dominated
from optimize.running.evaluator import Evaluator

FEWEST = 10
MOST_FAILED = 0.25
EVALUATIONS_EACH = 10


@dataclass(frozen=True)
class Outcome:
    """What a plan achieves, by objective, limit and part. An exact value is its own interval."""

    plan: Floats
    estimates: dict[str, Interval]
    changes: dict[str, Interval]  # from today's plan, paired; empty if there is none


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
    means = surviving_means(values)
    results = outcomes(problem, plans, values, paired=problem.baseline is not None)
    feasible = np.flatnonzero(problem.space.feasible(plans))
    front = feasible[non_dominated(problem, plans[feasible], means[feasible])]
    return Validation(
        front=[results[row] for row in front],
        others=[results[row] for row in feasible if row not in front],
        baseline=None if problem.baseline is None else results[0],
        replications=replications,
    )


def surviving_means(values: Floats) -> Floats:
    """Means over the replications that ran; NaN for a plan that fails too often for chance."""
    failed = np.isnan(values).any(axis=2).mean(axis=1, keepdims=True)
    return np.where(failed > MOST_FAILED, np.nan, np.ma.masked_invalid(values).mean(axis=1).data)


def outcomes(problem: Problem, plans: Floats, values: Floats, *, paired: bool) -> list[Outcome]:
    """Summarise (plans, replications, outputs); if `paired`, against the first plan too."""
    exact_names = [problem.objectives[i].name for i in problem.closed_form]
    sampled_names = problem.outputs + [problem.objectives[i].name for i in problem.simulated]
    formulas = problem.formulas(plans)
    values = np.concatenate([values, problem.by_replication(values)], axis=2)

    def intervals(exact: Floats, sampled: Floats) -> dict[str, Interval]:
        found = {n: Interval(*[float(x)] * 3) for n, x in zip(exact_names, exact, strict=True)}
        found |= dict(zip(sampled_names, map(interval, sampled.T), strict=True))
        return {goal.name: found[goal.name] for goal in problem.goals} | found

    return [
        Outcome(
            plan,
            intervals(exact, sampled),
            intervals(exact - formulas[0], sampled - values[0]) if paired else {},
        )
        for plan, exact, sampled in zip(plans, formulas, values, strict=True)
    ]
