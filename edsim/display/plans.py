"""Measured plans as a table of text, for a terminal or a notebook."""

from collections.abc import Sequence
from typing import NamedTuple

from edsim.findings import MeasuredPlan
from edsim.formatting import with_margin
from edsim.scenario import Scenario


class TextTable(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1  # how many columns hold words, before those of numbers
    title: str = ""


def plan_names(plans: Sequence[MeasuredPlan]) -> list[str]:
    """Each plan's first label, or else its number."""
    names = [next(iter(plan.labels.values()), "") for plan in plans]
    numeric = all(name.lstrip("-").replace(".", "", 1).isdigit() or not name for name in names)
    return [str(n + 1) for n in range(len(plans))] if numeric else names


def plans_table(
    scenario: Scenario, names: Sequence[str], plans: Sequence[MeasuredPlan]
) -> TextTable:
    """A row for each of one plan or more: its results, their changes, and the plan in brief."""
    problem = scenario.problem()
    changed = any(change.mean for plan in plans for change in plan.changes.values())
    columns: dict[str, list[str]] = {}
    for goal in sorted(problem.goals, key=problem.is_simulated):
        values = [(plan.objectives | plan.limits)[goal.name] for plan in plans]
        columns[goal.name] = [with_margin(value, goal.unit) for value in values]
        if changed and problem.is_simulated(goal):
            changes = [plan.changes[goal.name] for plan in plans]
            columns[f"{goal.name} vs today"] = [
                with_margin(change, goal.unit, signed=True) if change.mean else ""
                for change in changes
            ]
    briefs = [scenario._in_brief(plan.decision) for plan in plans]
    parts = [[brief[key] for brief in briefs] for key in briefs[0]]
    rows = list(zip(names, *columns.values(), *parts, strict=True))
    return TextTable(["plan", *columns, *briefs[0]], rows)
