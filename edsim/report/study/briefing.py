"""A study as a briefing: its recommendation in words, and all that qualifies it."""

from dataclasses import replace

from edsim.findings import Findings
from edsim.report.briefing.effects import limited_by
from edsim.report.briefing.parts import Briefing, Proposal, briefing_of
from edsim.report.choices import Choices, PlanChoice
from edsim.report.study import revision, variants
from edsim.report.study.picture import picture_of
from edsim.report.study.shortlist import Pick, Shortlist
from edsim.report.study.surrogate_checks import missed_plans
from edsim.report.study.tables import tables_of
from edsim.report.systems import view_of
from edsim.report.systems.department.bottleneck import Bottleneck
from edsim.report.text import rules, wording
from edsim.report.text.runs import plan_warnings
from edsim.report.text.wording import counted, listed, phrase
from edsim.scenario import Scenario

KEEP, NO_PLAN = "Keep today's plan", "No plan can be recommended"
ASK_FOR_THE_ROSTER = "Get the real roster before changing it"
NOTABLE = 0.25  # of today's queueing: a bottleneck that holds less is left to the evidence
WHEN = {  # the headline of an alternative
    "gain": "What today's spending can still gain",
    "saving": "To spend less",
    "needed": "To meet the rules and limits",
    "value": "The best value for more spending",
    "balance": "A balance of the objectives",
    "harmless": "So that nobody is worse off",
    "more": "To gain more",
    "cheapest": "To spend the least",
    "best": "To get the best result",
    "harmful": "Only if the harm is acceptable",
}


def shortlist_of(scenario: Scenario, findings: Findings) -> Shortlist:
    view = view_of(scenario, findings)
    return Shortlist(Choices(view.problem, findings), view)


def study_briefing(shortlist: Shortlist) -> Briefing:
    view, findings = shortlist.view, shortlist.choices.findings
    bottleneck, picks = shortlist.bottleneck, shortlist.alternatives
    if bottleneck and bottleneck.binding:
        recommendation = _bottleneck_first(shortlist, bottleneck)
        picks = [*filter(None, [shortlist.lead]), *picks]
    elif shortlist.lead:
        recommendation = _recommended(shortlist, shortlist.lead, bottleneck)
    else:
        recommendation = _no_change(shortlist)
    if findings.front:
        own = [answer.text for answer in view.answers(shortlist.choices)]
        recommendation = replace(recommendation, asides=[*recommendation.asides, *own])
    alternatives, tables = [_alternative(shortlist, pick) for pick in picks], tables_of(shortlist)
    if findings.revision:
        recommendation, afresh = revision.revised(shortlist, findings.revision, recommendation)
        alternatives = afresh + alternatives
        tables = [revision.table(shortlist, findings.revision), *tables]
    briefing = briefing_of(
        view.scenario,
        recommendation,
        picture=picture_of(shortlist),
        alternatives=alternatives,
        tables=tables,
        caveats=[each for each in _caveats(shortlist) if each not in recommendation.asides],
        warnings=_warnings(shortlist),
        assumptions=[*view.assumptions(), *_rules(shortlist)],
        evidence=[
            each for each in _evidence(shortlist, bottleneck) if each not in recommendation.asides
        ],
    )
    corrected = [" ".join(findings.corrections)] if findings.corrections else []
    return replace(briefing, caveats=(*corrected, *briefing.caveats))


def _proposal(shortlist: Shortlist, choice: PlanChoice, headline: str) -> Proposal:
    view, plan = shortlist.view, choice.plan
    change = f"{choice.name} {view.action(plan) or view.settings(plan)}"
    return shortlist.effects[choice].proposal(headline, change, name=choice.name)


def _alternative(shortlist: Shortlist, pick: Pick) -> Proposal:
    proposal = _proposal(shortlist, pick.choice, WHEN[pick.reason])
    return replace(proposal, asides=shortlist.effects[pick.choice].against_the_log[1:])


def _recommended(shortlist: Shortlist, pick: Pick, bottleneck: Bottleneck | None) -> Proposal:
    choice, view, today = pick.choice, shortlist.view, shortlist.today
    headline = view.instruction(choice.plan) or f"Adopt {choice.name.lower()}"
    why = []
    if pick.reason == "saving":
        headline += ", and spend less"
    elif pick.reason == "gain" and shortlist.cost:
        is_cheaper = not choice.equals_today(shortlist.cost)
        headline += ": a better result " + ("for less" if is_cheaper else "at no extra cost")
    elif pick.reason == "needed":
        headline += ", to meet the rules and limits"
    elif pick.reason == "value":
        why = [
            "Nothing better can be advised at today's cost, and this is the best value above it."
        ]
    elif pick.reason == "balance" and len(shortlist.eligible) > 1:
        why = ["Of the plans found, it comes nearest to the best of every objective at once."]
    proposal = _proposal(shortlist, choice, headline)
    why += today.notes if today and not today.is_allowed else []
    more = [
        view.definition(shortlist.goal),
        _ceiling(bottleneck) if bottleneck and bottleneck.share >= NOTABLE else "",
    ]
    return replace(proposal, asides=[*why, *proposal.asides, *filter(None, more)])


def _ceiling(bottleneck: Bottleneck) -> str:
    return f"These plans can do only so much. {bottleneck.sentence}"


def _bottleneck_first(shortlist: Shortlist, bottleneck: Bottleneck) -> Proposal:
    """The recommendation when a resource that no plan changes holds most of the waiting."""
    best = shortlist.choices.best(shortlist.goal, shortlist.changed)
    asides = [] if shortlist.choices.front else [_no_plan(shortlist).text]
    if best and shortlist.results:
        asides = [f"{best.name} does best of those tried. {shortlist.effects[best].gain}"]
    return limited_by(bottleneck, *asides)


def _no_change(shortlist: Shortlist) -> Proposal:
    choices, today, effects = shortlist.choices, shortlist.today, shortlist.effects
    if not choices.front:
        return _no_plan(shortlist)
    if any(effects[choice].removes_inferred_staff for choice in shortlist.changed):
        said = [
            "Near today's cost, no plan surely does better without taking away staff at some hour. "
            "Those staff were only inferred, and may not exist."
        ]
        if best := shortlist.best_gain(shortlist.changed, sure=False):
            said += [f"The best at today's cost is {best.name.lower()}.", effects[best].gain]
        hint = "Until then, the appraise command can weigh an extra shift on top of today's staff."
        return Proposal(ASK_FOR_THE_ROSTER, said, asides=[hint])
    if not (today and today.is_allowed):
        said = ["Every plan that meets the rules and limits badly harms some patients."]
        return Proposal(NO_PLAN, said, asides=today.notes if today else ())
    finding = "No plan that was tested is surely better"
    if shortlist.cost and shortlist.results:
        finding += " at about today's cost"
    if any(pick.reason == "harmful" for pick in shortlist.alternatives):
        finding += " without badly harming some patients"
    said = [f"{finding}."]
    for goal in shortlist.results[:1]:
        level = wording.about_with_interval(today.plan.objectives[goal.name], goal.unit)
        said.append(f"Today's {phrase(goal)} is {level}.")
    untried = ["Under another fit, another plan may be better."] if today.plan.fits else []
    return Proposal(KEEP, said, asides=untried)


def _no_plan(shortlist: Shortlist) -> Proposal:
    choices, closest = shortlist.choices, shortlist.choices.closest
    if closest is None:
        return Proposal(NO_PLAN, ["No candidate within the rules could be measured."])
    advice = "No candidate is within the limits. Relax one, allow more resources, or search longer."
    if choices.findings.notes and not choices.problem.limits:
        advice = " ".join(["Every candidate was set aside.", *choices.findings.notes])
    if closest.is_today:
        return Proposal(NO_PLAN, [advice, "Today's plan comes closest."])
    proposal = _proposal(shortlist, closest, NO_PLAN)
    return replace(proposal, sentences=[advice, *proposal.sentences], asides=())


def _caveats(shortlist: Shortlist) -> list[str]:
    choices = shortlist.choices
    shown = [each for each in (*shortlist.named, choices.closest, choices.today) if each]
    return [
        *choices.doubts,
        *(shown[0].notes if shown else []),
        *missed_plans(choices.problem, choices.findings),
        *(note for choice in shown[1:] for note in choice.notes),
    ]


def _warnings(shortlist: Shortlist) -> list[str]:
    """The warnings of today's plan, and of the plans that the briefing names."""
    choices, summary = shortlist.choices, shortlist.choices.findings.summary
    named = [c for c in dict.fromkeys([choices.today, choices.closest, *shortlist.named]) if c]
    everyone = {choice.name.lower(): choice.plan for choice in choices.all}
    found = plan_warnings(everyone, only=[choice.name.lower() for choice in named])
    if summary.failed_replications:
        runs = counted(summary.failed_replications, "replication")
        found.append(f"{runs} failed. The first error: {summary.first_error}")
    return found


def _rules(shortlist: Shortlist) -> list[str]:
    problem = shortlist.choices.problem
    limits = [f"{phrase(limit)} {rules.bounds(limit)}, on average" for limit in problem.limits]
    kept = [*rules.rule_names(problem), *limits]
    return [f"Every plan keeps these rules: {'; '.join(kept)}."] if kept else []


def _evidence(shortlist: Shortlist, bottleneck: Bottleneck | None) -> list[str]:
    choices, view = shortlist.choices, shortlist.view
    scenario, findings = view.scenario, choices.findings
    found = []
    if lead := shortlist.lead and shortlist.lead.choice:
        details = variants.in_normal(scenario, view.consequences(lead.plan))
        if said := variants.price(scenario, findings, lead.plan) + details:
            found.append(" ".join([f"Under {lead.name.lower()}:", *said]))
    found.append(" ".join(view.remarks(choices)))
    found += [_ceiling(bottleneck)] if bottleneck and not bottleneck.binding else []
    if harmful := [choice.key for choice in choices.front if shortlist.effects[choice].harmed]:
        found.append(f"Some patients would be badly harmed by {_plans(harmful)}.")
    if warned := [c.key for c in choices.front if c.cautions and c not in shortlist.named]:
        found.append(f"The report's table marks {_plans(warned)} with a warning.")
    runs = counted(findings.summary.validation_replications_per_plan, "time")
    fresh = "on demand" if scenario.system.replayable else "with seeds"
    method = (
        f"After the search, each plan was simulated {runs}, {fresh} that the search had not seen."
    )
    if choices.today:
        method += " Today's plan met the same, so a change is known better than a level."
    found.append(method)
    definitions = [view.definition(goal) for goal in choices.goals]
    return [*found, *variants.terms(scenario), *definitions, *findings.notes]


def _plans(keys: list[str]) -> str:
    """Such as "plans 1 to 7 and 9"."""
    numbers = set(map(int, keys))
    firsts, lasts = (sorted(n for n in numbers if n + step not in numbers) for step in (-1, 1))
    spans = (f"{a} to {b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))
    return f"{'plans' if len(keys) > 1 else 'plan'} {listed(spans)}"
