"""What the report needs to know of a system. This much holds for any simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, ClassVar

from edsim.findings import Estimate, Findings, MeasuredPlan
from edsim.report.choices import Choice, Choices
from edsim.report.text.wording import figure, verdict, with_unit
from edsim.scenario import Scenario
from optimize.problem import Objective
from optimize.problem.variables import brief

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
        noise = " (a difference within the noise)" * (verdict(self.change) == "noise")
        return f"{text}, against {figure(self.today.mean, digits, self.unit)} today{noise}"


@dataclass(frozen=True)
class Answer:
    question: str
    figure: str  # the answer in two or three words
    sentences: list[str]
    choice: Choice | None = None
    safer: Sequence[str] = ()  # on another plan, if this one is good enough only within the noise
    repeated: bool = False  # whether an earlier answer describes the same plan
    drawbacks: Sequence[str] = ()
    consequences: Sequence[str] = ()

    @property
    def text(self) -> str:
        rest = [*self.sentences, *self.drawbacks, *self.consequences, *self.safer]
        return " ".join([f"{self.question}:", *rest])


class View:
    """`template` defines the macro `body(view, choice)`, which shows one plan against today's."""

    template: ClassVar[str] = "systems/generic.html"
    has_classes: ClassVar[bool] = False  # whether `harmless` can tell

    def __init__(self, scenario: Scenario, findings: Findings) -> None:
        self.scenario, self.findings, self.today = scenario, findings, findings.today
        self.system = scenario.system

    @property
    def sections(self) -> list[str]:
        """Templates of the system's own, which follow the choice of a plan."""
        return []

    def is_today(self, plan: MeasuredPlan) -> bool:
        return self.today is not None and plan.decision == self.today.decision

    def reading(
        self,
        plan: MeasuredPlan,
        label: str,
        unit: str,
        path: tuple[str, ...],
        maximize: bool = False,
    ) -> Reading:
        value = measure_at(plan.measures, path)
        if self.today is None or self.is_today(plan):
            return Reading(label, unit, value, None, None, maximize)
        today, change = (measure_at(m, path) for m in (self.today.measures, plan.measure_changes))
        return Reading(label, unit, value, today, change, maximize)

    def answers(self, choices: Choices) -> list[Answer]:
        """Answers to the system's own questions. They replace general ones that name no change."""
        return []

    def action(self, plan: MeasuredPlan) -> str:
        """What a plan does, if a few words can say it: "moves an ambulance from A to B"."""
        return ""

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
        return self.system.in_brief(plan.decision)

    def values(self, plan: MeasuredPlan) -> dict[str, str]:
        return {name: brief(value) for name, value in plan.decision.items()}

    def step(self, variable: str, size: float) -> str:
        """Adding `size` to a variable, in words."""
        return f"{'Raise' if size > 0 else 'Lower'} {variable} by {abs(size):.3g}"

    def assumptions(self) -> list[str]:
        """Those that follow from the scenario's settings, such as the length of a run."""
        return []
