"""Each plan under each variant, and the price of its robustness in the normal one."""

from dataclasses import dataclass

import tomlkit

from edsim.findings import Findings, MeasuredPlan, Protection
from edsim.report.text.numbers import decimals
from edsim.report.text.rules import is_within
from edsim.report.text.systems import text_of
from edsim.report.text.wording import Goal, difference, difference_interval, listed, phrase, verdict
from edsim.scenario import Scenario
from edsim.scenario.variants import Variant, priced_in, under, worst_part
from optimize.problem import Limit, Objective

LONGEST_VALUE = 60  # characters


@dataclass(frozen=True)
class VariantsTable:
    """One goal of the normal question, with a column for each variant."""

    goal: Goal
    columns: list[str]  # the names of its outputs
    digits: int


class VariantsSection:
    def __init__(self, scenario: Scenario, findings: Findings) -> None:
        self.scenario, self.findings, self.variants = scenario, findings, scenario.variants
        self.normal = scenario.system.constrained_problem("compiled")
        self._worst = {goal.name: goal for goal in scenario.problem().objectives}
        self.costs = [self.normal.objectives[i] for i in self.normal.closed_form]
        self.priced = self.normal.objectives[priced_in(self.normal)]
        self.priced_output = (
            self.priced if self.priced.formula else under(self.priced, self.variants[0])
        ).name

    @property
    def tables(self) -> list[VariantsTable]:
        return [self._table(goal) for goal in self.normal.goals if self.normal.is_simulated(goal)]

    def changes(self, variant: Variant) -> list[str]:
        """What a variant changes, much as the scenario states it."""
        fewer = zip(self.normal.space.names, variant.fewer, strict=True)
        return [
            *(f"{key} = {_as_toml(value)}" for key, value in variant.changes.items()),
            *(f"{name}: {count:g} fewer than planned" for name, count in fewer if count),
        ]

    def stands_out(self, goal: Goal, output: str, plan: MeasuredPlan) -> bool:
        """Whether this is an objective's worst variant, or one that misses a limit."""
        if isinstance(goal, Limit):
            return not is_within(goal, plan.limits[output].mean)
        return worst_part(self._worst[goal.name], plan) == output

    def protection(self, plan: MeasuredPlan) -> Protection | None:
        """A plan's comparison with its rival. None for a plan that is not on the front."""
        pairs = zip(self.findings.front, self.findings.protection, strict=False)
        return next((price for other, price in pairs if other.decision == plan.decision), None)

    def rival_in_brief(self, plan: MeasuredPlan, rival: dict[str, float]) -> str:
        """Where the rival differs from the plan."""
        own, other = (
            text_of(self.scenario.system).in_brief(decision) for decision in (plan.decision, rival)
        )
        return "; ".join(f"{key} {text}" for key, text in other.items() if text != own[key])

    def _table(self, goal: Goal) -> VariantsTable:
        columns = [under(goal, variant).name for variant in self.variants]
        plans = self.findings.front or self.findings.others
        needed = sorted(decimals(p.estimates[name], goal.unit) for p in plans for name in columns)
        return VariantsTable(goal, columns, needed[len(needed) // 2] if needed else 1)


def section(scenario: Scenario, findings: Findings) -> VariantsSection | None:
    """What variants.html shows, or None if the scenario has no variants."""
    return VariantsSection(scenario, findings) if scenario.variants else None


def terms(scenario: Scenario) -> list[str]:
    """What the report's opening must say of its figures."""
    if not scenario.variants:
        return []
    labels = listed(f"'{variant.label}'" for variant in scenario.variants)
    return [
        f"Each plan is judged by whichever of the variants {labels} is worst for it, and must "
        "meet any limits in all of them. A figure that names no variant is for the normal one."
    ]


def in_normal(scenario: Scenario, sentences: list[str]) -> list[str]:
    """Sentences on a plan's measures, marked so that they are not taken for the worst variant's."""
    if not (scenario.variants and sentences):
        return sentences
    return [*sentences, "(That is in a normal month.)"]


def price(scenario: Scenario, findings: Findings, plan: MeasuredPlan) -> list[str]:
    """Sentences on what a recommended plan gives up in the normal variant, and gets for it."""
    found = section(scenario, findings)
    protection = found.protection(plan) if found else None
    if found is None or protection is None:
        return []
    goal, changes = found.priced, protection.changes
    if protection.rival is None:
        return ["The protection costs nothing: no plan was found that suits a normal month better."]
    if goal.formula is not None:
        extra = difference(changes[goal.name], goal.unit)
        return [f"Against the best plan found for a normal month, its {phrase(goal)} is {extra}."]
    rival = "the best plan found for a normal month"
    if found.costs:
        rival += " at no more cost"
    return [
        f"Against {rival}, its {phrase(goal)} is {_gap(goal, protection, found.priced_output)} in "
        f"a normal month, and {_gap(goal, protection, goal.name)} in the worst variant."
    ]


def _gap(goal: Objective, protection: Protection, output: str) -> str:
    change = protection.changes[output]
    if verdict(change) == "same":
        return "the same"
    return f"{difference(change, goal.unit)} ({difference_interval(change, goal.unit)})"


def _as_toml(value: object) -> str:
    holder = tomlkit.array()  # in which a table is written inline
    holder.append(value)
    text = holder.as_string()[1:-1]
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 4]} ..."
