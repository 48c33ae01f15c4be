"""Whether an earlier study's plan should change, as the lead of a new study's briefing."""

from collections.abc import Iterator
from dataclasses import replace

from edsim.findings import Estimate, MeasuredPlan, Revision
from edsim.report.briefing.effects import change_cell, range_name
from edsim.report.briefing.parts import Proposal
from edsim.report.choices import PlanChoice
from edsim.report.study.shortlist import Shortlist
from edsim.report.text import wording
from edsim.report.text.numbers import EMPTY
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import listed, phrase

HEADLINES = {
    "change": "The plan should change",
    "falls short": "The plan should change if its results are to be kept",
    "keep": "The plan need not change",
}


def revised(
    shortlist: Shortlist, revision: Revision, usual: Proposal
) -> tuple[Proposal, list[Proposal]]:
    """The verdict, and beside it the `usual` recommendation, unless that is of the same plan."""
    taken = revision.earlier
    if revision.verdict == "change":
        taken = revision.rival or revision.recommended or taken
    said = [*_verdict(shortlist, revision, taken), *_promise(shortlist, revision, taken)]
    lead = Proposal(HEADLINES[revision.verdict], said, asides=[_surrogate(revision)])
    if revision.recommended and revision.recommended.decision == taken.decision:
        asides = [*usual.sentences, *usual.asides, *lead.asides]
        return replace(lead, harms=usual.harms, asides=asides, name=usual.name), []
    choice = _choice(shortlist, taken)
    if choice and not choice.is_today:
        lead = replace(lead, harms=shortlist.effects[choice].harms, name=choice.name)
    return lead, [
        replace(usual, headline=f"If planned afresh, {wording.in_sentence(usual.headline)}")
    ]


def _verdict(shortlist: Shortlist, revision: Revision, taken: MeasuredPlan) -> Iterator[str]:
    earlier, rival, goal = revision.earlier, revision.rival, shortlist.goal
    if revision.is_adopted:
        yield "Today's plan has changed since the earlier study, so it is the one that is judged."
    else:
        now = "what is now " if _choice(shortlist, earlier) else ""
        yield f"The earlier study recommended {now}{_described(shortlist, earlier)}."
    if revision.faults:
        yield f"It now breaks {listed(revision.faults)}."
        if taken.decision != earlier.decision:
            yield f"Take {_described(shortlist, taken)}."
    elif revision.verdict == "change" and rival:
        change = rival.changes[goal.name]
        span = (
            f" ({wording.difference_interval(change, goal.unit)})" if goal.formula is None else ""
        )
        yield (
            f"A better one for no more cost is {_described(shortlist, rival)}. "
            f"Its {phrase(goal)} is {wording.difference(change, goal.unit)}{span}."
        )
    else:
        at_its_cost = " at its cost" if shortlist.cost else ""
        yield f"No plan that was tested is surely better{at_its_cost}."


def _promise(shortlist: Shortlist, revision: Revision, taken: MeasuredPlan) -> Iterator[str]:
    goal = shortlist.goal
    if goal.name not in revision.promised or goal.formula:
        return
    was, now = (
        wording.about(each[goal.name], goal.unit)
        for each in (revision.promised, revision.earlier.objectives)
    )
    subject = "today's" if revision.is_adopted else "the earlier"
    yield f"Under {subject} plan the {phrase(goal)} is now {now}, where {was} was expected."
    if back := revision.restoring and _choice(shortlist, revision.restoring):
        if back.plan.decision != taken.decision:
            cost = shortlist.effects[back].cost
            yield f"The cheapest way back to that is {_described(shortlist, back.plan)}. It {cost}."
    elif revision.has_slipped:
        yield "No plan that can be recommended gets back to that."


def _surrogate(revision: Revision) -> str:
    if revision.is_retrained:
        return f"The surrogate went on from that of {revision.source}."
    return f"The study {revision.source} has no surrogate that suits this one, so none was reused."


def _choice(shortlist: Shortlist, plan: MeasuredPlan) -> PlanChoice | None:
    return next((c for c in shortlist.choices.all if c.plan.decision == plan.decision), None)


def _described(shortlist: Shortlist, plan: MeasuredPlan) -> str:
    """Such as "plan 7, which adds a doctor in the morning"."""
    choice, view = _choice(shortlist, plan), shortlist.view
    if choice and choice.is_today:
        return "today's plan"
    name = f"{choice.name.lower()}, which" if choice else "a plan that"
    return f"{name} {view.action(choice.plan if choice else plan) or view.settings(plan)}"


def table(shortlist: Shortlist, revision: Revision) -> TextTable:
    goals, goal = shortlist.choices.goals, shortlist.goal
    if shortlist.view.scenario.spec.has_inferred_roster:  # whose hours are not real ones
        goals = [each for each in goals if not each.formula]
    earlier = "Today's plan" if revision.is_adopted else "The earlier plan"
    rows = []

    def cell(estimate: Estimate, of: wording.Goal) -> str:
        """A column has the decimals that suit the earlier plan's figure."""
        places = wording.places(revision.earlier.objectives[of.name], of.unit)
        return wording.figure(estimate.mean, places, of.unit)

    if revision.promised:
        was = [revision.promised.get(each.name) for each in goals]
        cells = [cell(e, g) if e else EMPTY for e, g in zip(was, goals, strict=True)]
        rows.append([f"{earlier}, as it was expected", *cells, ""])
    shown = []
    for role, plan in (
        (f"{earlier}, now", revision.earlier),
        ("Recommended afresh", revision.recommended),
        ("The best at its cost", revision.rival),
        ("To keep its result", revision.restoring),
    ):
        if plan and plan.decision not in shown:
            shown.append(plan.decision)
            choice = _choice(shortlist, plan)
            cells = [cell(plan.objectives[each.name], each) for each in goals]
            change = (
                ""
                if plan is revision.earlier
                else change_cell(plan.changes[goal.name].widest, goal.unit)
            )
            rows.append([role + (f" ({choice.name.lower()})" if choice else ""), *cells, change])
    headers = ["", *map(wording.heading, goals), f"Change in {phrase(goal)}"]
    note = (
        "Measured on seeds that chose none of these plans. Each change is from "
        f"{earlier.lower()} now, with its {range_name(shortlist.view.scenario)}."
    )
    return TextTable(headers, rows, 1, "The earlier plan beside the new", note)
