"""What a reader must know of the runs behind a figure: failed, infinite, extreme or all alike."""

from collections.abc import Collection, Mapping, Sequence

from edsim.findings import Findings, MeasuredPlan
from edsim.report.text.numbers import percent
from edsim.report.text.wording import exact, phrase, with_unit
from optimize.problem import Problem

SAME_ON_EVERY_SEED = (
    "Every seed gave the same result, so each figure is one run repeated, not a fresh check. "
    "That is right only if the simulator uses no random numbers. If it does, make it take them "
    "from the seed that it is given, and start again: this may be the chance result of one draw."
)


def infinite_notes(problem: Problem, plan: MeasuredPlan, subject: str) -> list[str]:
    return [
        f"{subject} has an infinite {phrase(goal)} in {percent(share)} of its runs, which rules "
        "it out."
        for goal in problem.goals
        if (share := plan.infinite.get(goal.name))
    ]


def failure_notes(plan: MeasuredPlan, subject: str) -> list[str]:
    if not plan.failed:
        return []
    if plan.failed == 1:
        return [f"{subject} failed in all of its runs."]
    note = (
        f"{subject} failed in {percent(plan.failed)} of its runs. Its figures leave those out, "
        "and flatter it if they were the hard ones."
    )
    if plan.changes:
        note += " A change from today counts only the seeds on which both plans ran."
    return [note]


def extreme_notes(problem: Problem, findings: Findings) -> list[str]:
    goals = {goal.name: goal for goal in problem.goals}
    goals |= {part: goal for goal in problem.objectives for part in goal.parts}
    runs, notes = findings.summary.validation_replications_per_plan, []
    for each in findings.extremes:
        goal = goals[each.output]
        value = with_unit(exact(each.value, goal.unit), goal.unit) if each.value is not None else ""
        notes.append(
            f"In the search, {percent(each.share)} of the runs of plans that otherwise did as well "
            f"had an extreme {phrase(goal)}, as far as {value or 'infinity'}. "
            f"The {runs:,} fresh runs were too few to rule that out here, so the figures and their "
            f"intervals may be far off. Check with --validation {each.replications}."
        )
    return notes


def shared_warnings(plans: Sequence[MeasuredPlan]) -> list[str]:
    """The warnings that every plan has, such as one on the scenario's data."""
    first = plans[0].warnings if plans else []
    return [warning for warning in first if all(warning in plan.warnings for plan in plans)]


def plan_warnings(
    plans: Mapping[str, MeasuredPlan], only: Collection[str] | None = None
) -> list[str]:
    """The warnings of plans with names such as "plan 3", or of `only` some of them.

    A warning that all the plans share is given once.
    """
    shared = shared_warnings(list(plans.values()))
    prefix = "Under every plan: " if len(plans) > 1 else ""
    found = [prefix + warning for warning in shared]
    for name in plans if only is None else only:
        found += [f"Under {name}: {each}" for each in plans[name].warnings if each not in shared]
    return found


def numbered_warnings(plans: Sequence[MeasuredPlan]) -> list[str]:
    return plan_warnings({f"plan {number}": plan for number, plan in enumerate(plans, 1)})


def seed_notes(problem: Problem, plans: Sequence[MeasuredPlan]) -> list[str]:
    """A note if no plan's simulated results varied, though there were runs enough to tell.

    Plans with detailed measures are of edsim's own models, which do take the seed.
    """
    if any(plan.measures for plan in plans):
        return []
    results = [plan.estimates[name] for plan in plans for name in problem.outputs]
    alike = [each.never_varied for each in results if each.low is not None]
    by_chance = any(0 < share < 1 for p in plans for share in (p.failed, *p.infinite.values()))
    return [SAME_ON_EVERY_SEED] if alike and all(alike) and not by_chance else []
