"""A study's three tables: what the plan changes, who gains or loses, and the plans near today's."""

from edsim.findings import Estimate
from edsim.report.briefing.effects import change_cell, range_name
from edsim.report.choices import PlanChoice
from edsim.report.study.shortlist import Shortlist
from edsim.report.systems.view import NOTHING, Reading
from edsim.report.text import wording
from edsim.report.text.numbers import EMPTY
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import SPOKEN_LEVEL, figure, spoken
from optimize.problem import Objective


def tables_of(shortlist: Shortlist) -> list[TextTable]:
    found = []
    if shortlist.lead:
        lead = shortlist.lead.choice
        verb = "changes" if shortlist.today else "is"
        changes = shortlist.view.changes_table(lead.plan, lead.name)
        found += [changes._replace(title=f"What {lead.name.lower()} {verb}")]
        found += [_who_gains(shortlist, lead)]
    return [*found, _near(shortlist)] if len(shortlist.near) > 1 else found


def near_title(shortlist: Shortlist) -> str:
    if len(shortlist.near) == len(shortlist.choices.all):
        return "The plans"
    if shortlist.cost and shortlist.today:
        return "The plans nearest to today's cost"
    return "The plans nearest to " + ("today's" if shortlist.today else "the recommendation")


def in_proportion(shortlist: Shortlist, goal: Objective) -> float | None:
    """Today's cost, if the roster is inferred: a plan's can then be given only as a share of it."""
    if goal.formula and shortlist.today and shortlist.view.scenario.spec.has_inferred_roster:
        return shortlist.today.plan.objectives[goal.name].mean
    return None


def cost_cell(shortlist: Shortlist, choice: PlanChoice, goal: Objective) -> str:
    own, today = choice.plan.objectives[goal.name].mean, in_proportion(shortlist, goal)
    return f"{own / today:.0%}" if today and own is not None else wording.exact(own, goal.unit)


def cost_heading(shortlist: Shortlist, goal: Objective) -> str:
    if in_proportion(shortlist, goal):
        return f"{wording.title(goal)}, % of today's"
    return wording.heading(goal)


def _near(shortlist: Shortlist) -> TextTable:
    choices, near = shortlist.choices, shortlist.near
    columns = [("Plan", [choice.label for choice in near])]
    marks = [shortlist.mark(choice) for choice in near]
    if any(marks):
        columns.append(("", marks))
    left = len(columns)
    for goal in choices.axes:
        if goal.formula:
            cells = [cost_cell(shortlist, choice, goal) for choice in near]
            columns.append((cost_heading(shortlist, goal), cells))
            continue
        levels = [choice.plan.objectives[goal.name] for choice in near]
        columns.append((wording.heading(goal), _levels(levels, goal.unit)))
        if choices.compared(goal):
            cells = [
                "" if c.is_today else change_cell(c.plan.changes[goal.name].widest, goal.unit)
                for c in near
            ]
            columns.append(("Change, in points" if goal.unit == "share" else "Change", cells))
    note = f"In brackets is the {range_name(shortlist.view.scenario)} of a change from today."
    notes = [note] if any(heading.startswith("Change") for heading, _ in columns) else []
    if others := len(choices.all) - len(near):
        notes.append(f"report.html and front.csv have {wording.counted(others, 'more plan')}.")
    headers, cells_by_column = zip(*columns, strict=True)
    rows = list(zip(*cells_by_column, strict=True))
    return TextTable(headers, rows, left, near_title(shortlist), " ".join(notes))


def _who_gains(shortlist: Shortlist, lead: PlanChoice) -> TextTable:
    plan, today = lead.plan, shortlist.choices.findings.today
    readings = [each for each in shortlist.view.breakdown(plan) if each.value.mean is not None]
    readings += [
        Reading(
            wording.title(limit),
            limit.unit,
            plan.limits[limit.name],
            today.limits[limit.name] if today else None,
            plan.changes.get(limit.name),
        )
        for limit in shortlist.choices.problem.limits
        if all(plan.limits[limit.name].mean != each.value.mean for each in readings)
    ]
    rows = []
    for each in readings:
        own, before = _levels([each.value, each.today or NOTHING], each.unit)
        label = each.label if each.unit in ("", "share") else f"{each.label}, {each.unit}"
        change = change_cell(each.change or NOTHING, each.unit)
        rows.append([label, before, own, change] if today else [label, own])
    if not today:
        return TextTable(["", lead.name], rows, title="Its other results")
    scenario = shortlist.view.scenario
    note = "In brackets is the 95% interval. A share changes by percentage points."
    if scenario.fits or scenario.variants:
        note += " These are for the scenario as written."
    return TextTable(["", "Today", lead.name, "Change"], rows, 1, "Who gains and who loses", note)


def _levels(estimates: list[Estimate], unit: str) -> list[str]:
    """The means with one number of decimals, so that they line up."""
    needed = sorted(spoken(each, unit, SPOKEN_LEVEL) for each in estimates if each.mean is not None)
    if not needed:
        return [EMPTY] * len(estimates)
    return [figure(each.mean, needed[len(needed) // 2], unit) for each in estimates]
