"""What the report needs to know of a system. This much holds for any simulator."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, ClassVar

from edsim.findings import Estimate, Findings, MeasuredPlan
from edsim.report.choices import Choices, PlanChoice
from edsim.report.text.systems import text_of
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import figure, listed, verdict, with_unit
from edsim.scenario import Scenario
from optimize.problem import Objective, Problem
from optimize.problem.variables import brief

MOST_NAMED = 3  # changes in a sentence; more are left to a table
NOTHING = Estimate(mean=None, low=None, high=None)


def measure_at(tree: dict[str, Any], path: tuple[str, ...]) -> Estimate:
    leaf = reduce(lambda branch, key: branch.get(key, {}), path, tree)
    return Estimate(**leaf) if leaf else NOTHING


@dataclass(frozen=True)
class Reading:
    """A measure under one plan. `today` and `change` are None if there is nothing to compare."""

    label: str
    unit: str
    value: Estimate
    today: Estimate | None
    change: Estimate | None
    maximize: bool = False

    @property
    def rise(self) -> float:
        """The change, if it is an increase beyond the noise; else zero."""
        clear = self.change is not None and verdict(self.change) == "worse"
        return (self.change.mean or 0.0) if self.change and clear else 0.0

    def against_today(self, digits: int = 1) -> str:
        if max(abs(each.mean or 0.0) for each in (self.value, self.today or NOTHING)) >= 100:
            digits = 0  # nobody says "102.2 minutes"
        text = with_unit(figure(self.value.mean, digits, self.unit), self.unit)
        if self.today is None or self.change is None:
            return text
        noise = " (a difference within the noise)" if verdict(self.change) == "noise" else ""
        return f"{text}, against {figure(self.today.mean, digits, self.unit)} today{noise}"


@dataclass(frozen=True)
class Answer:
    """The answer to a question of a system's own, such as what each further ambulance buys."""

    question: str
    figure: str  # the answer in two or three words
    sentences: list[str]
    choice: PlanChoice | None = None

    @property
    def text(self) -> str:
        return " ".join([f"{self.question}:", *self.sentences])


class View:
    """A system's words and figures for the report.

    Its `template` defines the macro `body(view, choice)`, which shows one plan against today's.
    """

    template: ClassVar[str] = "systems/generic.html"
    has_classes: ClassVar[bool] = False  # whether `harmless` can tell
    caption: ClassVar[str] = ""  # of its picture of one plan
    least_harm: ClassVar[float] = 5.0  # minutes; a smaller rise never badly harms a class

    def __init__(self, scenario: Scenario, findings: Findings) -> None:
        self.scenario, self.findings, self.today = scenario, findings, findings.today
        self.system = scenario.system

    @cached_property
    def problem(self) -> Problem:
        return self.scenario.problem()

    @property
    def sections(self) -> list[str]:
        """Templates of the system's own, which follow the choice of a plan."""
        return []

    def is_today(self, plan: MeasuredPlan) -> bool:
        """Whether it is today's plan. A what-if that differs only in its measures is not."""
        today = self.today
        if today is None or plan.decision != today.decision:
            return False
        return not plan.measures or plan.measures == today.measures

    def reading(
        self,
        plan: MeasuredPlan,
        label: str,
        unit: str,
        path: tuple[str, ...],
        maximize: bool = False,
    ) -> Reading:
        """The measure at `path`, under the plan and today."""
        value = measure_at(plan.measures, path)
        if self.today is None or self.is_today(plan):
            return Reading(label, unit, value, None, None, maximize)
        today, change = (measure_at(m, path) for m in (self.today.measures, plan.measure_changes))
        return Reading(label, unit, value, today, change, maximize)

    def answers(self, choices: Choices) -> list[Answer]:
        """Answers to the system's own questions, which stand below the recommendation."""
        return []

    def action(self, plan: MeasuredPlan) -> str:
        """What a plan does, if a few words can say it: "moves an ambulance from A to B"."""
        return ""

    def instruction(self, plan: MeasuredPlan) -> str:
        """The kind of change in a few words, for a headline: "Rearrange the shifts"."""
        return ""

    def settings(self, plan: MeasuredPlan) -> str:
        """What stands in for an `action`: the variables that differ from today's, if few."""
        before = self.values(self.today) if self.today else {}
        moved = [f"{n} to {v}" for n, v in self.values(plan).items() if v != before.get(n)]
        if len(moved) > MOST_NAMED:
            return f"{'changes' if before else 'sets'} {len(moved)} variables as the table shows"
        return f"sets {listed(moved)}" if moved else "changes nothing"

    def changes_table(self, plan: MeasuredPlan, name: str) -> TextTable:
        """What a plan changes, for those who must carry it out."""
        own, before = self.values(plan), self.values(self.today) if self.today else {}
        if not before:
            return TextTable(["Variable", name], list(own.items()))
        rows = [(key, before[key], text) for key, text in own.items() if text != before[key]]
        return TextTable(["Variable", "Today", name], rows)

    def removes_staff(self, plan: MeasuredPlan) -> bool:
        """Whether it has fewer on duty than today at any time."""
        return False

    def by_class(self, plan: MeasuredPlan) -> dict[str, list[Reading]]:
        """What `harm.py` judges. Each label is the start of a phrase: "red patients wait"."""
        return {}

    def breakdown(self, plan: MeasuredPlan) -> list[Reading]:
        """The few measures that show who gains and who loses."""
        return []

    def nobody_loses(self, plan: MeasuredPlan) -> str:
        """What can be said of a plan that has no `drawbacks`."""
        return self.harmless(plan)

    def definition(self, goal: Objective) -> str:
        """What an objective means, if its label could mislead."""
        return ""

    def drawbacks(self, plan: MeasuredPlan) -> list[str]:
        """Sentences on who is clearly worse off under a plan that the headline names."""
        return []

    def harmless(self, plan: MeasuredPlan) -> str:
        """A sentence that shows that no class of patient is worse off. Empty unless that is so."""
        return ""

    def remarks(self, choices: Choices) -> list[str]:
        """Sentences that a reader needs whichever plan is chosen."""
        return []

    def consequences(self, plan: MeasuredPlan) -> list[str]:
        """Sentences on what else such a plan means, beyond its objectives."""
        return []

    def watched(self, plan: MeasuredPlan) -> dict[str, str]:
        """Figures that stand beside the objectives in the table of plans, by heading."""
        return {}

    def in_brief(self, plan: MeasuredPlan) -> dict[str, str]:
        return text_of(self.system).in_brief(plan.decision)

    def values(self, plan: MeasuredPlan) -> dict[str, str]:
        return {name: brief(value) for name, value in plan.decision.items()}

    def step(self, variable: str, size: float) -> str:
        """Adding `size` to a variable, in words."""
        return f"{'Raise' if size > 0 else 'Lower'} {variable} by {abs(size):.3g}"

    def assumptions(self) -> list[str]:
        """Those that follow from the scenario's settings, such as the length of a run."""
        return []
