"""How well the surrogate predicts, and whether its gradient can be trusted."""

from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal

from edsim.findings import Findings, GradientComponent, MeasuredPlan
from edsim.report.scales import AxisScale
from edsim.report.text.wording import Goal, counted, verdict
from edsim.scenario.variants import parts_of, worst_part
from optimize.problem import Problem

Trust = Literal["good", "rough", "poor", "unknown"]

FEWEST_CLEAR = 3  # steps; fewer could all point the right way by chance
GOOD_SHARE, ROUGH_SHARE = 0.9, 0.7  # predicted in the right direction, by count and by effect
GOOD_ERROR = 0.5  # of the simulated effects' size
VERDICTS: dict[Trust, str] = {
    "good": "The slopes can be trusted here.",
    "rough": "The slopes are only a rough guide, so better plans may exist.",
    "poor": "The slopes cannot be trusted, so better plans may have been missed. "
    "Search with a larger budget.",
    "unknown": "The slopes cannot be judged: too few steps have an effect beyond the noise.",
}


@dataclass(frozen=True)
class PredictionCheck:
    """Pairs of (simulated, predicted) for one output."""

    goal: Goal
    scale: AxisScale
    held_out: list[tuple[float, float]]
    recommended: list[tuple[float, float]]
    extrapolated: list[tuple[float, float]]  # recommended too
    errors: dict[str, Any]  # as in summary.json

    @property
    def recommended_error(self) -> float | None:
        return fmean(map(abs, self._misses)) if self._misses else None

    @property
    def unshifted_error(self) -> float:
        """That error without the mean miss, which is a seed effect and changes no ranking."""
        shift = fmean(self._misses)
        return fmean(abs(miss - shift) for miss in self._misses)

    @property
    def _misses(self) -> list[float]:
        return [guess - simulated for simulated, guess in self.recommended + self.extrapolated]


@dataclass(frozen=True)
class GradientCheck:
    """The surrogate's gradient of one output, judged against simulated finite differences."""

    goal: Goal
    scale: AxisScale
    components: list[GradientComponent]
    trust: Trust
    reason: str

    @property
    def verdict(self) -> str:
        return VERDICTS[self.trust]


def outputs(problem: Problem, plans: list[MeasuredPlan]) -> list[Goal]:
    """The outputs to check. Of an objective's variants, those that are worst for some plan."""
    found: list[Goal] = []
    for goal in (problem.objectives[i] for i in problem.simulated):
        worst = {worst_part(goal, plan) for plan in plans if goal.parts}
        found += [part for part in parts_of(goal) if part.name in worst or not plans] or [goal]
    return [*found, *problem.limits]


def prediction_checks(problem: Problem, findings: Findings) -> list[PredictionCheck]:
    found = [_prediction_check(goal, findings) for goal in outputs(problem, findings.front)]
    return [fit for fit in found if fit.held_out or fit.recommended or fit.extrapolated]


def _prediction_check(goal: Goal, findings: Findings) -> PredictionCheck:
    held = findings.held_out.get(goal.name)
    held_out = list(zip(held.simulated, held.predicted, strict=True)) if held else []
    inside: list[tuple[float, float]] = []
    outside: list[tuple[float, float]] = []
    for plan in findings.front:
        mean = plan.estimates[goal.name].mean
        if mean is not None and goal.name in plan.predicted:
            (outside if plan.extrapolated else inside).append((mean, plan.predicted[goal.name]))
    values = [value for pair in held_out + inside + outside for value in pair]
    errors = (findings.summary.surrogate or {}).get("errors", {}).get(goal.name, {})
    return PredictionCheck(
        goal, AxisScale.around(values, goal.unit, ticks=7), held_out, inside, outside, errors
    )


def gradient_checks(problem: Problem, findings: Findings) -> list[GradientCheck]:
    checks = []
    for goal in outputs(problem, findings.front[len(findings.front) // 2 :][:1]):
        components = [each for each in findings.slopes if each.output == goal.name]
        if not components:
            continue
        values: list[float | None] = [0]
        for each in components:
            values += [each.predicted, each.simulated.mean, each.simulated.low, each.simulated.high]
        checks.append(GradientCheck(goal, AxisScale.around(values), components, *judge(components)))
    return checks


def missed_plans(problem: Problem, findings: Findings) -> list[str]:
    """A sentence on why better plans may exist, if there is a reason to think so."""
    if findings.summary.method_notes.get("solved_again"):
        return [
            "This comes from the stored surrogate and samples, with no new search, so better plans "
            "than these may exist."
        ]
    if any(check.trust == "poor" for check in gradient_checks(problem, findings)):
        return ["The search was poorly guided, so better plans than these may exist."]
    return []


def judge(components: list[GradientComponent]) -> tuple[Trust, str]:
    """How far a gradient can be trusted, and why. Only effects beyond the noise count."""
    clear = [
        (component.predicted, component.simulated.mean or 0.0)
        for component in components
        if verdict(component.simulated) in ("better", "worse")
    ]
    reason = (
        f"Of {counted(len(components), 'step')}, {len(clear)} had a clear effect in the simulator."
    )
    if not clear:
        return "unknown", reason
    right = [abs(simulated) for predicted, simulated in clear if predicted * simulated > 0]
    size = sum(abs(simulated) for _, simulated in clear)
    share = min(len(right) / len(clear), sum(right) / size)
    error = sum(abs(predicted - simulated) for predicted, simulated in clear) / size
    reason += (
        f" The surrogate has the direction right for {len(right)} of these, and is off by "
        f"{error:.0%} of their size."
    )
    if share < ROUGH_SHARE:
        return "poor", reason
    if len(clear) < min(FEWEST_CLEAR, len(components)):
        return "unknown", reason
    return "good" if share >= GOOD_SHARE and error <= GOOD_ERROR else "rough", reason
