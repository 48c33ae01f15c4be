"""A designed rota as a briefing: what to do, what it costs and gains, and its shifts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edsim.findings import RotaFindings, StaffWeek
from edsim.report.briefing.effects import Effects, change_cell, limited_by, range_name, spending
from edsim.report.briefing.parts import Briefing, Proposal, briefing_of
from edsim.report.rota.picture import Band, cover_picture
from edsim.report.systems.department.bottleneck import Bottleneck
from edsim.report.systems.department.words import covers_change
from edsim.report.systems.view import NOTHING
from edsim.report.text import wording
from edsim.report.text.doubts import MODELS_COUNTS
from edsim.report.text.runs import plan_warnings
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import counted, in_sentence, listed, phrase
from edsim.scenario.sections import weekly_money
from edsim.scenario.week import DAYS
from edsim.systems.department.system import Department

Row = Mapping[str, Any]  # of rota.csv

NEW, BEST = "New rota", "Best new rota"
NO_NAMES = (
    "The rota counts people on shifts. It knows nothing of rest between shifts, leave or breaks, "
    "and leaves no time for handovers."
)
PAY = "An hour of a new shift costs the mean of what those on duty in that hour are paid today."
MOVES_INFERRED = "It thins the cover at some hours, whose staff today were only inferred."
WHY_KEPT = {
    "no sure gain": "No rota was found within these rules that is surely and usefully better.",
    "breaks a limit": "The best new rota that was found breaks a limit.",
    "harms": "The best new rota that was found badly harms some patients.",
}


def briefing(
    found: RotaFindings,
    effects: Effects,
    new: Sequence[Row],
    today: Sequence[Row],
    limit: Bottleneck | None,
) -> Briefing:
    """`new` and `today` are the shifts of the designed staff groups."""
    scenario, name = effects.scenario, NEW if found.is_new else BEST
    assert isinstance(scenario.system, Department)
    proposal, inferred = _proposal(found, effects), scenario.spec.has_inferred_roster
    shifts = [
        _shifts(new, f"The {name.lower()}", inferred),
        _shifts(today, "Today's rota", inferred),
    ]
    tables = [
        shifts[0],
        _results(found, effects, name),
        _hours(found.staff, effects, name),
        shifts[1],
    ]
    proposals = [limited_by(limit)] if limit else []
    proposals += [proposal] if found.is_new else [_keeping(found), proposal]
    return briefing_of(
        scenario,
        proposals[0],
        question=_question(found, effects),
        picture=cover_picture(
            [Band(w.label, w.cover, w.cover_today) for w in found.staff],
            scenario.system.arrivals,
            name,
        ),
        alternatives=proposals[1:],
        tables=tables,
        warnings=plan_warnings({f"the {name.lower()}": found.plan, "today's rota": found.today}),
        assumptions=[NO_NAMES, PAY] if any(w.is_priced for w in found.staff) else [NO_NAMES],
        evidence=[*_method(found), *found.notes],
    )


def _question(found: RotaFindings, effects: Effects) -> str:
    spend, who = found.rules["spend"], listed(in_sentence(week.label) for week in found.staff)
    what = "cost" if all(week.is_priced for week in found.staff) else "hours"
    budget = f"today's {what}" if spend == 1 else f"{100 * spend:g}% of today's {what}"
    return f"Which shifts for {who} give the best {phrase(effects.goal)}, within {budget}?"


def _proposal(found: RotaFindings, effects: Effects) -> Proposal:
    headline = {
        "better": "Change to the new rota",
        "meets the limits": "Change to the new rota, to keep within the limits",
        "required": "Within these rules, this is the best rota that was found",
    }.get(found.verdict, "The best new rota")
    covers = {w.label: (np.array(w.cover_today), np.array(w.cover)) for w in found.staff}
    inferred = effects.scenario.spec.has_inferred_roster
    is_thinner = any((new < today).any() for today, new in covers.values())
    if found.is_new and effects.harmed:
        headline = "Within these rules, even the best rota badly harms some patients"
    elif found.is_new and inferred and is_thinner:
        headline = "Get the real roster before changing to this rota"
    change = covers_change(covers, inferred)
    clause = f"It has {change or 'the same cover as today'}"
    proposal = effects.proposal(headline, clause, _cost(found.staff, effects), NEW)
    subject = "It still" if found.is_new else "It"
    harms = [*proposal.harms, *(f"{subject} {fault}." for fault in found.faults)]
    if inferred and is_thinner and not effects.removes_inferred_staff:
        harms.append(MOVES_INFERRED)
    mended = [f"Today's rota {fault}." for fault in found.faults_today if found.is_new]
    return replace(proposal, harms=harms, asides=[*mended, *proposal.asides])


def _keeping(found: RotaFindings) -> Proposal:
    faults = [f"But today's rota {fault}." for fault in found.faults_today]
    return Proposal("Keep today's rota", [WHY_KEPT[found.verdict]], faults)


def _cost(staff: Sequence[StaffWeek], effects: Effects) -> str:
    """A phrase on the cost in money. Staff with no price are counted in the change's own hours."""
    priced = [week for week in staff if week.is_priced]
    if not priced:
        return ""
    cost, today = sum(week.cost for week in priced), sum(week.cost_today for week in priced)
    unit = weekly_money(effects.scenario.spec.currency)
    return spending(effects.scenario, round(cost - today), unit, today)


def _shifts(rows: Sequence[Row], title: str, inferred: bool) -> TextTable:
    """Neighbouring days with the same counts on every shift share a column."""
    days = [day.title() for day in DAYS]
    spans = [[days[0]]]
    for day in days[1:]:
        if all((row[day] or 0) == (row[spans[-1][0]] or 0) for row in rows):
            spans[-1].append(day)
        else:
            spans.append([day])
    headers = ["\N{EN DASH}".join(dict.fromkeys([span[0], span[-1]])) for span in spans]
    cells = [
        [
            row["staff"],
            f"{row['from']}\N{EN DASH}{row['to']}",
            *(str(row[span[0]] or "") for span in spans),
        ]
        for row in rows
        if row["hours_a_week"]
    ]
    note = "The number on each shift, by the day on which it starts."
    if inferred:
        note += f" {MODELS_COUNTS}"
    return TextTable(["Staff", "Shift", *headers], cells, 2, title, note)


def _results(found: RotaFindings, effects: Effects, name: str) -> TextTable:
    plan, today, scenario = found.plan, found.today, effects.scenario
    rows = [
        [
            wording.title(goal),
            *(wording.about(each.estimates[goal.name], goal.unit) for each in (today, plan)),
            change_cell(plan.changes.get(goal.name, NOTHING).widest, goal.unit),
        ]
        for goal in effects.view.problem.objectives
    ]
    rows += [
        [
            each.label,
            *(wording.about(value, each.unit) for value in (each.today or each.value, each.value)),
            change_cell(each.change, each.unit) if each.change else "none",
        ]
        for each in effects.view.breakdown(plan)
    ]
    note = f"Beside each change is its {range_name(scenario)}"
    if scenario.fits:
        note += ", for an objective, and otherwise its 95% interval"
    note += ". A share's change is in points."
    if scenario.variants:
        note += " The other rows are for the normal variant."
    return TextTable(["", "Today", name, "Change"], rows, 1, "What patients would see", note)


def _hours(staff: Sequence[StaffWeek], effects: Effects, name: str) -> TextTable:
    currency = effects.scenario.spec.currency
    title, headers = "A week's hours", ["Staff", "Hours today", f"Hours, {name.lower()}"]
    rows = [[w.label, f"{w.hours_today:,.0f}", f"{w.hours:,.0f}"] for w in staff]
    if any(week.is_priced for week in staff):
        title += " and cost"
        headers += ["Cost today", f"Cost, {name.lower()}"]
        for row, week in zip(rows, staff, strict=True):
            costs = week.cost_today, week.cost
            row += [wording.money(cost, currency) if week.is_priced else "" for cost in costs]
    note = MODELS_COUNTS if effects.scenario.spec.has_inferred_roster else ""
    return TextTable(headers, rows, 1, title, note)


def _method(found: RotaFindings) -> Iterator[str]:
    rules = found.rules
    lengths = listed(f"{length:g}" for length in rules["lengths"]).replace(" and ", " or ")
    least = listed(
        f"{_span([n for n in week.least if n] or [0])} for {in_sentence(week.label)}"
        for week in found.staff
    )
    yield (
        f"Shifts last {lengths} hours, and start on the hour from {rules['earliest']:02d}:00 to "
        f"{rules['latest']:02d}:00. A staff group has at most "
        f"{_span([week.most_shifts for week in found.staff])} distinct shifts. While a unit is "
        f"staffed, the least cover is {least}."
    )
    yield (
        f"The search simulated {counted(found.replications, 'replication')}. The new rota and "
        f"today's then met the same patients in {found.validation:,} fresh ones."
    )


def _span(numbers: Sequence[int]) -> str:
    return " to ".join(map(str, sorted({min(numbers), max(numbers)})))
