"""Which of the scenario's rules and limits a plan breaks, or barely meets."""

from math import inf

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.report.text.wording import amount_with_interval, exact, phrase, with_unit
from optimize.problem import Limit, Problem


def bounds(limit: Limit) -> str:
    """Such as "at least 90%"."""
    ends = (("at least", limit.low), ("at most", limit.high))
    return " and ".join(
        f"{side} {with_unit(exact(end, limit.unit), limit.unit)}"
        for side, end in ends
        if abs(end) < inf
    )


def rule_names(problem: Problem) -> list[str]:
    return list(dict.fromkeys(constraint.name for constraint in problem.space.constraints))


def broken_rules(problem: Problem, plan: MeasuredPlan) -> list[str]:
    space = problem.space
    point = space.plan(plan.decision)
    gaps = zip(space.constraints, space.violations(point), strict=True)
    ranges = [
        f"{variable.name} is from {variable.allowed}"
        for variable, value in zip(space.variables, point, strict=True)
        if not variable.admits(value)
    ]
    return list(dict.fromkeys(rule.name for rule, gap in gaps if gap)) + ranges


def limit_notes(problem: Problem, plan: MeasuredPlan, subject: str) -> list[str]:
    """A sentence for each limit that the plan's whole interval is not within."""
    notes = []
    for limit in problem.limits:
        value, named = plan.limits[limit.name], f"the limit on {phrase(limit)} ({bounds(limit)})"
        measured = amount_with_interval(value, limit.unit)
        if value.mean is None:
            notes.append(f"{subject} could not be measured against {named}.")
        elif not is_within(limit, value.mean):
            notes.append(f"{subject} misses {named}, at {measured}.")
        elif not all(is_within(limit, end) for end in (value.low, value.high)):
            notes.append(f"{subject} meets {named} only within the noise, at {measured}.")
    return notes


def meets_limits(problem: Problem, plan: MeasuredPlan) -> bool:
    return all(is_within(limit, plan.limits[limit.name].mean) for limit in problem.limits)


def closest(problem: Problem, plans: list[MeasuredPlan]) -> MeasuredPlan | None:
    """The plan that violates the limits least, of those that could be measured."""
    if not plans:
        return None
    means = [[plan.estimates[name].mean for name in problem.outputs] for plan in plans]
    violations = problem.violation(np.array(means, dtype=float))
    return plans[int(violations.argmin())] if violations.min() < inf else None


def is_within(limit: Limit, value: float | None) -> bool:
    """Whether a value is known, and meets the limit."""
    return value is not None and limit.low <= value <= limit.high
