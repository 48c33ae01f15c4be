"""The plans that a reader may choose between, and the best of them for each objective."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

from edsim.findings import Findings, MeasuredPlan
from edsim.report.text.rules import broken_rules, closest, limit_notes, meets_limits
from edsim.report.text.runs import (
    extreme_notes,
    failure_notes,
    infinite_notes,
    seed_notes,
    shared_warnings,
)
from edsim.report.text.wording import listed
from optimize.problem import Objective, Problem

ROUNDING = 1e-12  # of its size: a weighted cost that equals today's may differ in its last digits


@dataclass(frozen=True, eq=False)
class PlanChoice:
    """A plan on the page. `key` is its number in the front, or "today" or "closest"."""

    key: str
    plan: MeasuredPlan
    is_today: bool
    notes: list[str]  # on the rules, the limits and its runs
    warnings: list[str]  # without those that every plan has
    is_allowed: bool  # whether it keeps the rules and the limits

    @property
    def name(self) -> str:
        return _name(self.key, self.is_today)

    @property
    def label(self) -> str:
        """Its name in a table's first column."""
        if self.is_today and self.key.isdigit():
            return f"{self.key} (today)"
        return self.key.capitalize()

    @property
    def cautions(self) -> list[str]:
        return self.notes + self.warnings

    def cost(self, goal: Objective) -> float:
        """Its value of an objective, signed so that less is better."""
        mean = self.plan.objectives[goal.name].mean
        if mean is None:
            return inf
        return -mean if goal.maximize else mean

    def keeps(self, goal: Objective) -> bool:
        """Whether the estimated change from today's plan is not for the worse."""
        mean = self.plan.changes[goal.name].mean
        return mean is not None and ((mean > 0) == goal.maximize or self.equals_today(goal))

    def equals_today(self, goal: Objective) -> bool:
        change, value = self.plan.changes[goal.name].mean, self.plan.objectives[goal.name].mean
        return abs(change or 0.0) <= ROUNDING * abs(value or 0.0)


class Choices:
    """A study's Pareto front and today's plan, as the reader is offered them."""

    def __init__(self, problem: Problem, findings: Findings) -> None:
        self.problem, self.findings = problem, findings
        # Costs come first, as in the order of the front.
        self.goals = [problem.objectives[i] for i in problem.closed_form + problem.simulated]
        measured = [findings.today, *(findings.front or findings.others)]
        self.shared_warnings = shared_warnings([plan for plan in measured if plan])
        self.front = [self._choice(str(n), plan) for n, plan in enumerate(findings.front, 1)]

    @cached_property
    def today(self) -> PlanChoice | None:
        if self.findings.today is None:
            return None
        recommended = (choice for choice in self.front if choice.is_today)
        return next(recommended, None) or self._choice("today", self.findings.today)

    @cached_property
    def closest(self) -> PlanChoice | None:
        """What is shown in place of an empty front."""
        plan = None if self.front else closest(self.problem, self.findings.others)
        if plan is None:
            return None
        return self.today if self._is_today(plan) else self._choice("closest", plan)

    @cached_property
    def all(self) -> list[PlanChoice]:
        """Every plan that is shown, today's too, in the order of the first objective."""
        found = dict.fromkeys(c for c in (*self.front, self.closest, self.today) if c)
        return sorted(found, key=lambda choice: (choice.cost(self.goals[0]), not choice.is_today))

    @cached_property
    def axes(self) -> list[Objective]:
        """The objectives in the order of a chart: what is spent, what it buys, and the rest."""
        first, *rest = self.goals
        bought = [goal for goal in rest if goal.formula is None][:1] or rest[:1]
        return [first, *bought, *(goal for goal in rest if goal not in bought)]

    @cached_property
    def doubts(self) -> list[str]:
        """Notes that hold for every plan."""
        today = [self.findings.today] if self.findings.today else []
        plans = today + self.findings.front + self.findings.others
        return extreme_notes(self.problem, self.findings) or seed_notes(self.problem, plans)

    def compared(self, goal: Objective) -> bool:
        """Whether today's plan has a figure for this goal, from which changes can be shown."""
        return self.today is not None and self.today.cost(goal) < inf

    def others(self, goal: Objective) -> list[Objective]:
        return [other for other in self.goals if other is not goal]

    def keeping(self, goals: Sequence[Objective]) -> list[PlanChoice]:
        """The plans of the front that are no worse than today's in these goals."""
        if self.today:  # any recommended plan is better than an infinite result
            goals = [goal for goal in goals if goal.name not in self.today.plan.infinite]
        return [c for c in self.front if not self.today or all(map(c.keeps, goals))]

    def best(self, goal: Objective, among: Sequence[PlanChoice]) -> PlanChoice | None:
        """The best plan for a goal. The other objectives break ties."""
        order = [goal, *self.others(goal)]
        return min(among, key=lambda choice: [choice.cost(g) for g in order], default=None)

    def _is_today(self, plan: MeasuredPlan) -> bool:
        return self.findings.today is not None and plan.decision == self.findings.today.decision

    def _switched_on(self, plan: MeasuredPlan) -> MeasuredPlan:
        """The plan, with each real variable that has only one allowed value set to it.

        Such a variable switches on what the question is about, such as a new base. Today's plan
        breaks no rule by being without that.
        """
        variables = self.problem.space.variables
        switches = {v.name: v.low for v in variables if v.low == v.high and not v.integer}
        return plan.model_copy(update={"decision": plan.decision | switches})

    def _choice(self, key: str, plan: MeasuredPlan) -> PlanChoice:
        is_today = self._is_today(plan)
        name = _name(key, is_today)
        notes = infinite_notes(self.problem, plan, name) or limit_notes(self.problem, plan, name)
        notes += failure_notes(plan, name)
        rules = broken_rules(self.problem, self._switched_on(plan)) if is_today else []
        if rules:
            quoted = listed(f"'{rule}'" for rule in rules)
            notes.insert(
                0, f"{name} is not recommended: it breaks the scenario's rule that {quoted}."
            )
        own = [warning for warning in plan.warnings if warning not in self.shared_warnings]
        is_allowed = not rules and not plan.infinite and meets_limits(self.problem, plan)
        return PlanChoice(key, plan, is_today, notes, own, is_allowed)


def _name(key: str, is_today: bool) -> str:
    if is_today:
        return "Today's plan"
    return "The closest candidate" if key == "closest" else f"Plan {key}"
