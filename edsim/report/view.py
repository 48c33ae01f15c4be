"""What the report needs to know of a system. This much holds for any simulator."""

from typing import ClassVar

from edsim.findings import Findings, MeasuredPlan
from edsim.scenario import Scenario
from optimize.problem import Objective


class View:
    """`template` defines the macro `body(view, choice)`, which shows one plan against today's."""

    template: ClassVar[str] = "systems/generic.html"

    def __init__(self, scenario: Scenario, findings: Findings) -> None:
        self.scenario, self.findings, self.today = scenario, findings, findings.today

    def definition(self, goal: Objective) -> str:
        """What an objective means, if its label could mislead."""
        return ""

    def drawbacks(self, plan: MeasuredPlan) -> list[str]:
        """Sentences on who is clearly worse off under a plan that the headline names."""
        return []

    def consequences(self, plan: MeasuredPlan) -> list[str]:
        """Sentences on what else such a plan means, beyond its objectives."""
        return []

    def watched(self, plan: MeasuredPlan) -> dict[str, str]:
        """Figures that stand beside the objectives in the table of plans, by heading."""
        return {}

    def in_brief(self, plan: MeasuredPlan) -> dict[str, str]:
        return self.scenario._in_brief(plan.decision)

    def step(self, variable: str, size: float) -> str:
        """Adding `size` to a variable, in words."""
        return f"{'Raise' if size > 0 else 'Lower'} {variable} by {abs(size):.3g}"

    def assumptions(self) -> list[str]:
        """Those that follow from the scenario's settings, such as the length of a run."""
        return []
