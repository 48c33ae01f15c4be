"""Decide between a new rota and today's, once both are measured."""

from edsim.findings import MeasuredPlan, RotaVerdict, measure_means
from edsim.report.briefing.effects import Effects
from edsim.report.text.rules import is_within
from edsim.report.text.wording import about, exact, phrase, with_unit
from edsim.scenario import Scenario
from edsim.systems.built_in import BuiltInSystem

LEAST_GAIN = {"minutes": 0.1, "share": 0.001}  # a smaller one is no reason to change a rota


def faults(scenario: Scenario, plan: MeasuredPlan, today: MeasuredPlan) -> dict[str, str]:
    """The limits and default safeguards that a plan breaks. Each phrase follows the word "it"."""
    found = {}
    for limit in scenario.problem().limits:
        value = plan.limits[limit.name]
        if value.mean is not None and not is_within(limit, value.mean):
            bound = limit.low if value.mean < limit.low else limit.high
            found[limit.name] = (
                f"has a {phrase(limit)} of {about(value, limit.unit)}, where the limit is "
                f"{with_unit(exact(bound, limit.unit), limit.unit)}"
            )
    systems = [variant.system for variant in scenario.variants] or [scenario.system]
    trees = [[each.measures, *each.variant_measures.values()] for each in (plan, today)]
    for system, own, usual in zip(systems, *trees, strict=True):
        assert isinstance(system, BuiltInSystem)
        for objection in system.objections(measure_means(own), measure_means(usual)):
            found[objection] = objection
    return found


def worsened_faults(scenario: Scenario, plan: MeasuredPlan, today: MeasuredPlan) -> list[str]:
    """The plan's `faults`, except those that today's rota has at least as badly."""
    limits = {limit.name: limit for limit in scenario.problem().limits}
    known = faults(scenario, today, today)

    def is_worse(name: str) -> bool:
        own, usual = (each.limits[name].mean or 0.0 for each in (plan, today))
        return own > usual if own > limits[name].high else own < usual

    return [
        text
        for name, text in faults(scenario, plan, today).items()
        if name not in known or (name in limits and is_worse(name))
    ]


def verdict(effects: Effects, *, today_is_allowed: bool) -> RotaVerdict:
    """Today's rota stays unless the rules forbid it, or the new one is surely better.

    One that meets a limit which today's breaks is better too.
    """
    scenario, plan, today = effects.scenario, effects.plan, effects.today
    assert today is not None
    if not today_is_allowed:
        return "required"
    if worsened_faults(scenario, plan, today):
        return "breaks a limit"
    if effects.objections:
        return "harms"
    least_gain = LEAST_GAIN.get(effects.goal.unit, 0)
    if effects.is_sure_gain and abs(effects.change.mean or 0) >= least_gain:
        return "better"
    if faults(scenario, today, today) and not faults(scenario, plan, today):
        return "meets the limits"
    return "no sure gain"
