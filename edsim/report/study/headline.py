"""The finding in plain words.

There is one answer for each objective: the best plan for it among those that are no worse than
today's in every other. With waits and hours, these are the fewest hours that keep today's waits,
and the shortest waits within today's hours. If one of them harms a class of patient, the cheapest
plan that harms none is an answer too. If today's plan is every answer, the next dearer plan is
shown beside it.
"""

from dataclasses import replace

from edsim.findings import Estimate, Findings, OverFits
from edsim.report.choices import Choice, Choices
from edsim.report.study import variants
from edsim.report.study.doubted import doubted, figure_over_fits
from edsim.report.study.evidence import missed_plans
from edsim.report.systems import view_of
from edsim.report.systems.view import Answer, View
from edsim.report.text import doubts, wording
from edsim.report.text.wording import amount, difference, listed, phrase, verdict
from edsim.scenario import Scenario
from optimize.problem import Objective

KEEP = "Keep today's plan"
NONE_KEEPS = "No such plan"


def headline(scenario: Scenario, findings: Findings) -> list[str]:
    """The finding, between what the data could not determine and what would settle it."""
    paragraphs = [*findings.corrections, *_paragraphs(scenario, findings)]
    return [*doubts.opening(scenario), *paragraphs, *doubts.closing(scenario)]


def _paragraphs(scenario: Scenario, findings: Findings) -> list[str]:
    """Short paragraphs of plain text: the answers, what qualifies them, and what the terms mean."""
    choices, view = Choices(scenario.problem(), findings), view_of(scenario, findings)
    found = answers(choices, view)
    named = dict.fromkeys([*(answer.choice for answer in found), choices.today])
    notes = [note for choice in named if choice for note in choice.notes]
    remarks = [" ".join(sentences)] if (sentences := view.remarks(choices)) else []
    missed = missed_plans(choices.problem, findings)
    rest = [*notes, *choices.doubts, *remarks, *missed, *definitions(choices, view)]
    return [answer.text for answer in found] + rest


def definitions(choices: Choices, view: View) -> list[str]:
    texts = [text for goal in choices.problem.objectives if (text := view.definition(goal))]
    return variants.terms(view.scenario) + texts


def answers(choices: Choices, view: View) -> list[Answer]:
    return doubted(view.scenario, _answers(choices, view))


def _answers(choices: Choices, view: View) -> list[Answer]:
    if not choices.front:
        return [_no_plan(choices)]
    found = [_answer(choices, goal, view) for goal in choices.goals]
    if own := view.answers(choices):
        found = own + [answer for answer in found if answer.figure not in (KEEP, NONE_KEEPS)]
    if len(found) > 1 and all(answer.figure == KEEP for answer in found):
        found = [_today_is_best(choices), *_next_step(choices, view)]
        return [_completed(answer, [], view) for answer in found]
    harming = [n for n, answer in enumerate(found) if _harms(answer, view)]
    if harming and choices.today:
        found.insert(harming[0] + 1, _harming_none(choices, choices.today, view))
    return [_completed(answer, found[:n], view) for n, answer in enumerate(found)]


def _harms(answer: Answer, view: View) -> bool:
    return bool(view.has_classes and answer.choice and view.drawbacks(answer.choice.plan))


def _harming_none(choices: Choices, today: Choice, view: View) -> Answer:
    """The cheapest that also keeps today's results; with no cost to go by, the best of those."""
    goal = choices.goals[0]
    question = f"{wording.superlative(goal)} {phrase(goal)} with no class of patient worse off"
    keeping = choices.keeping([other for other in choices.goals if other.formula is None])
    choice = choices.best(goal, [c for c in keeping if not c.is_today and view.harmless(c.plan)])
    if choice and (choice.keeps(goal) or today.notes):
        sentences = [*_described(choices, choice, choice.name), view.harmless(choice.plan)]
        return Answer(question, _figure(goal, choice), sentences, choice)
    if today.notes and today not in choices.front:
        return Answer(question, NONE_KEEPS, ["Every recommended plan leaves some class worse off."])
    sentences = [f"No recommended plan improves on today's {phrase(goal)} and spares every class."]
    if choice:
        value = amount(choice.plan.objectives[goal.name], goal.unit)
        sentences.append(f"{choice.name} ({value}) is the first that spares them.")
    return Answer(question, KEEP, sentences, today)


def _completed(answer: Answer, earlier: list[Answer], view: View) -> Answer:
    """With what else its plan means. Only the drawbacks are said twice."""
    choice = answer.choice
    if choice is None or choice.is_today:
        return answer
    drawbacks = variants.in_normal(view.scenario, view.drawbacks(choice.plan))
    answer = replace(answer, drawbacks=drawbacks)
    before = [other for other in earlier if other.choice is choice]
    if before and answer.figure == NONE_KEEPS:
        return replace(answer, sentences=answer.sentences[:1], repeated=True)
    if any(other.figure != NONE_KEEPS for other in before):
        return replace(answer, sentences=[f"{choice.name} is the answer here too."], repeated=True)
    price = variants.price(view.scenario, view.findings, choice.plan)
    details = variants.in_normal(view.scenario, view.consequences(choice.plan))
    return replace(answer, consequences=price + details)


def _today_is_best(choices: Choices) -> Answer:
    names = listed(phrase(goal) for goal in choices.goals)
    sentences = [
        "Today's plan is already among the best of those tested.",
        f"No other improves on one of {names} without giving up on another.",
    ]
    if len(choices.all) > 1:
        sentences.append("The other plans show what each further trade would gain and cost.")
    return Answer("No plan beats today's", KEEP, sentences, choices.today)


def _next_step(choices: Choices, view: View) -> list[Answer]:
    """The cheapest plan that does better than today's, if there is a cost to go by."""
    cost, bought = choices.axes[:2]
    better = [c for c in choices.keeping([bought]) if not c.equals_today(bought)]
    if cost.formula is None or bought.formula is not None or not better:
        return []
    choice = min(better, key=lambda each: each.cost(cost))
    return [_recommending(choices, f"What more {phrase(cost)} would buy", bought, choice, view)]


def _answer(choices: Choices, goal: Objective, view: View) -> Answer:
    others = choices.others(goal)
    question = f"{wording.superlative(goal)} {phrase(goal)}"
    if choices.today and others:
        question += f" {_conditions(others)}"
    choice = choices.best(goal, choices.keeping(others))
    if choice is None:
        return _none_keeps(choices, question, others)
    if choice.is_today:
        value = wording.about_with_interval(choice.plan.objectives[goal.name], goal.unit)
        sentence = f"Today's plan is already the best of those tested, at {value}."
        return Answer(question, KEEP, [sentence], choice)
    return replace(
        _recommending(choices, question, goal, choice, view), safer=_safer(choices, goal, choice)
    )


def _recommending(
    choices: Choices, question: str, goal: Objective, choice: Choice, view: View
) -> Answer:
    if action := view.action(choice.plan):
        sentences = [f"{choice.name} {action}.", *_described(choices, choice, "It")]
    else:
        sentences = _described(choices, choice, choice.name)
    return Answer(question, _figure(goal, choice), sentences, choice)


def _conditions(goals: list[Objective]) -> str:
    """Such as "while keeping today's total wait" or "within today's opening hours"."""
    kept = [phrase(goal) for goal in goals if goal.formula is None]
    spent = [phrase(goal) for goal in goals if goal.formula is not None]
    parts = (("while keeping", kept), ("within", spent))
    return ", ".join(f"{word} today's {listed(names)}" for word, names in parts if names)


def _figure(goal: Objective, choice: Choice) -> str:
    change = choice.plan.changes.get(goal.name)
    if goal.formula is not None:
        return amount(choice.plan.objectives[goal.name], goal.unit)
    if change is None:
        return wording.about(choice.plan.objectives[goal.name], goal.unit)
    if verdict(change, goal.maximize) in ("better", "worse"):
        if isinstance(change, OverFits):
            return figure_over_fits(goal, change)
        if goal.unit == "minutes" and abs(change.mean or 0.0) < 1:
            seconds = {end: 60 * value for end, value in change.model_dump().items()}
            return difference(Estimate(**seconds), "seconds")
        return difference(change, goal.unit)
    return "No clear gain"


def _none_keeps(choices: Choices, question: str, others: list[Objective]) -> Answer:
    """Only when today's plan breaks a rule or a limit, or fails: otherwise it is a candidate."""
    missed = next((goal for goal in others if not choices.keeping([goal])), others[0])
    nearest = choices.best(missed, choices.front)
    assert nearest is not None
    refusal = (
        f"No plan was found that meets the rules and limits {_conditions(others)}. "
        f"{nearest.name} comes closest."
    )
    if choices.today and choices.today.plan.objectives[missed.name].mean is None:
        refusal = (
            f"Today's {phrase(missed)} could not be measured, so no plan can be said to keep it. "
            f"{nearest.name} does best on it."
        )
    return Answer(question, NONE_KEEPS, [refusal, *_described(choices, nearest, "It")], nearest)


def _no_plan(choices: Choices) -> Answer:
    question, figure = "No plan can be recommended", "None of those tested will do"
    if choices.closest is None:
        return Answer(question, figure, ["No candidate within the rules could be measured."])
    advice = "No candidate is within the limits. Relax one, allow more resources, or search longer."
    if choices.findings.notes and not choices.problem.limits:
        advice = "Every candidate was set aside, for the reasons that follow."
    if choices.closest.is_today:
        return Answer(question, figure, [advice, "Today's plan comes closest."], choices.closest)
    described = _described(choices, choices.closest, choices.closest.name)
    return Answer(question, figure, [advice, *described], choices.closest)


def _described(choices: Choices, choice: Choice, subject: str) -> list[str]:
    """What a plan needs, and then what it achieves."""
    costs = [_cost(goal, choice) for goal in choices.goals if goal.formula is not None]
    sentences = [f"{subject} needs {listed(costs)}."] if costs else []
    for goal in choices.goals:
        if goal.formula is None:
            owner = "Its" if sentences or subject == "It" else f"{subject}'s"
            sentences.append(f"{owner} {phrase(goal)} {_outcome(goal, choice)}")
    return sentences


def _cost(goal: Objective, choice: Choice) -> str:
    text = amount(choice.plan.objectives[goal.name], goal.unit)
    text += "" if goal.unit else f" in {phrase(goal)}"
    if goal.name not in choice.plan.changes:
        return text
    change = choice.plan.changes[goal.name].mean or 0.0
    if choice.equals_today(goal):
        return f"{text} (the same as today)"
    way = "more" if change > 0 else "fewer" if goal.unit else "less"
    return f"{text} ({wording.exact(abs(change))} {way} than today)"


def _outcome(goal: Objective, choice: Choice) -> str:
    change, unit = choice.plan.changes.get(goal.name), goal.unit
    if change is None or change.mean is None:
        return f"is {wording.about_with_interval(choice.plan.objectives[goal.name], unit)}."
    judged = verdict(change, goal.maximize)
    if judged == "same":
        return "was the same as today's in every run."
    text = (
        f"is {difference(change, unit)} than today's ({wording.difference_interval(change, unit)})."
    )
    if judged == "noise" and not isinstance(change, OverFits):
        worst = difference(change, unit, change.low if goal.maximize else change.high)
        text += f" That is within the noise: it could be as much as {worst}."
    return text


def _safer(choices: Choices, goal: Objective, choice: Choice) -> list[str]:
    """If it is in doubt that a plan keeps today's results, the best that surely keeps them."""
    kept = [other for other in choices.others(goal) if other.formula is None]

    def is_sure(candidate: Choice) -> bool:
        verdicts = {verdict(candidate.plan.changes[g.name].widest, g.maximize) for g in kept}
        return verdicts <= {"better", "same"}

    if not choices.today or is_sure(choice):
        return []
    safer = choices.best(goal, [c for c in choices.keeping(choices.others(goal)) if is_sure(c)])
    if safer is None or safer.is_today or not safer.keeps(goal):
        return []
    value = amount(safer.plan.objectives[goal.name], goal.unit)
    names = listed(map(phrase, kept))
    surely = "under every fit" if safer.plan.fits else "beyond the noise"
    return [f"For more margin, plan {safer.key} ({value}) keeps today's {names} {surely}."]
