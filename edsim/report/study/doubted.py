"""The answers, with no more confidence than the data behind the scenario allow."""

import re
from collections.abc import Sequence
from dataclasses import replace

from edsim.findings import MeasuredPlan, OverFits
from edsim.report.systems.view import Answer
from edsim.report.text import wording
from edsim.report.text.doubts import fit_labels
from edsim.report.text.wording import phrase, verdict
from edsim.scenario import Scenario
from optimize.problem import Objective

CANNOT_TELL, NO_SURE_GAIN = "The data cannot tell", "No sure gain"
INTERVAL = re.compile(r" \(95% interval: [^)]*\)")  # a tight one would lend a guess false weight


def doubted(scenario: Scenario, answers: Sequence[Answer]) -> list[Answer]:
    found = [_over_fits(scenario, answer) for answer in answers]
    return [*map(_illustration, found)] if scenario.spec.doubts.illustrative else found


def figure_over_fits(goal: Objective, change: OverFits) -> str:
    """Such as "1.2 to 4.5 minutes shorter"."""
    span = change.over_fits
    if verdict(span, goal.maximize) not in ("better", "worse"):
        return NO_SURE_GAIN
    ends = sorted([span.low or 0.0, span.high or 0.0], key=abs)
    near, far = (wording.difference(span, goal.unit, end) for end in ends)
    return far if near == far else f"{near.split(' ')[0]} to {far}"


def _illustration(answer: Answer) -> Answer:
    """Today's plan may win only because the model was built around it."""
    if answer.choice and answer.choice.is_today and not answer.choice.notes:
        said = ["The model finds nothing better than today's plan, which is no reason to keep it."]
        question = answer.question.replace("No plan beats today's", "A better plan than today's")
        return replace(answer, question=question, figure=CANNOT_TELL, sentences=said)
    said = ["For illustration only.", *(INTERVAL.sub("", text) for text in answer.sentences)]
    return replace(answer, figure=CANNOT_TELL, sentences=said, safer=(), consequences=())


def _over_fits(scenario: Scenario, answer: Answer) -> Answer:
    """Says which gains hold under every fit. One that does not is a drawback."""
    choice = answer.choice
    if choice is None or not choice.plan.fits or answer.repeated:
        return answer
    if choice.is_today:
        untried = "Under another fit, another plan may be better."
        return replace(answer, sentences=[*answer.sentences, untried])
    sure, unsure = [], []
    for goal in scenario.problem().objectives:
        change = choice.plan.changes.get(goal.name)
        if goal.formula is not None or not isinstance(change, OverFits):
            continue
        judged = verdict(change.over_fits, goal.maximize)
        span = wording.difference_interval(change, goal.unit)
        quoted = "" if any(span in sentence for sentence in answer.sentences) else f" ({span})"
        if judged == "better":
            sure.append(f"The gain in {phrase(goal)} holds under every fit{quoted}.")
        elif judged == "worse":
            unsure.append(f"Its {phrase(goal)} is worse under every fit{quoted}.")
        elif judged == "noise":
            unsure.append(_disagreement(scenario, choice.plan, goal))
    return replace(
        answer, sentences=[*answer.sentences, *sure], drawbacks=[*unsure, *answer.drawbacks]
    )


def _disagreement(scenario: Scenario, plan: MeasuredPlan, goal: Objective) -> str:
    changes = {fit: under.changes[goal.name] for fit, under in plan.fits.items()}
    clear = sum(verdict(change, goal.maximize) == "better" for change in changes.values())
    worst = {fit: (c.low if goal.maximize else c.high) or 0.0 for fit, c in changes.items()}
    fit = (min if goal.maximize else max)(worst, key=worst.__getitem__)
    loss = wording.difference(changes[fit], goal.unit, worst[fit]) if worst[fit] else "no different"
    return (
        f"A gain in {phrase(goal)} is clear under {clear or 'none'} of the {len(changes)} fits. "
        f"Under '{fit_labels(scenario)[fit]}' it could be {loss}."
    )
