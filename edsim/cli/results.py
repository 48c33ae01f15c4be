"""Studies and simulations as text."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from edsim.cli.console import say, show, show_json, show_table
from edsim.display.plans import plan_names, plans_table
from edsim.findings import Estimate, MeasuredPlan
from edsim.formatting import with_margin
from edsim.scenario import Scenario
from edsim.simulation import Simulation
from edsim.study import REPORT, Study
from edsim.tabulating import leaves
from edsim.worst_case import parts_of, under
from optimize.problem import Limit, Objective


def show_study(study: Study, *, as_json: bool) -> None:
    findings, report = study.findings, study.folder / REPORT
    for warning in findings.today.warnings if findings.today else []:
        say(f"Warning (today's plan): {warning}")
    if warned := sum(bool(plan.warnings) for plan in findings.front):
        say(f"Warning: {warned} of the recommended plans carry warnings. The report shows them.")
    if failed := findings.summary.failed_replications:
        say(f"Warning: {failed:,} replications failed. The first: {findings.summary.first_error}")
    if as_json:
        front = json.loads(study.front.to_json(orient="records", double_precision=15))
        show_json({**study.summary, "front": front, "report": str(report)})
        return
    today = [findings.today] if findings.today else []
    names = ["today"] * len(today) + [str(n) for n, _ in enumerate(findings.front, 1)]
    _show_plans(study.question, names, today + findings.front)
    for sentence in study.headline:
        show("\n" + textwrap.fill(sentence, 100))
    show(f"\nReport: {report}")


def show_simulation(simulation: Simulation) -> None:
    plans = simulation.plans
    run = f"{simulation.replications} replications, seed {simulation.seed}"
    show(f"{simulation.scenario.name}: {run}\n")
    names = [next(iter(plan.labels.values()), "") for plan in plans]
    numeric = all(name.lstrip("-").replace(".", "", 1).isdigit() or not name for name in names)
    names = [str(n + 1) for n in range(len(plans))] if numeric else names
    _show_plans(simulation.scenario, names, plans)
    if simulation.scenario._variants:
        _show_variants(simulation.scenario, names, plans)
    if len(plans) == 1:
        _show_measures(simulation.scenario, plans[0])
    show("\n+- gives the 95% interval. --json has every measure.")


def _show_plans(scenario: Scenario, names: Sequence[str], plans: Sequence[MeasuredPlan]) -> None:
    if not plans:
        return
    problem = scenario.problem()
    columns: dict[str, list[str]] = {}
    for goal in sorted(problem.goals, key=problem.is_simulated):
        heading = f"worst {goal.name}" if parts_of(goal) else goal.name
        cells = [(plan, goal) for plan in plans]
        columns |= _columns(heading, cells, with_changes=problem.is_simulated(goal))
    briefs = [scenario._in_brief(plan.decision) for plan in plans]
    parts = [[brief[key] for brief in briefs] for key in briefs[0]]
    show_table(
        ["plan", *columns, *briefs[0]], zip(names, *columns.values(), *parts, strict=True), left=1
    )


def _show_variants(scenario: Scenario, names: Sequence[str], plans: Sequence[MeasuredPlan]) -> None:
    normal, variants = scenario._normal_problem("compiled"), scenario._variants
    columns = {
        "plan": [name for name in names for _ in variants],
        "variant": [variant.label for _ in names for variant in variants],
    }
    for goal in filter(normal.is_simulated, normal.goals):
        cells = [(plan, under(goal, variant)) for plan in plans for variant in variants]
        columns |= _columns(goal.name, cells, with_changes=True)
    show()
    show_table(list(columns), zip(*columns.values(), strict=True), left=2)
    if len(plans) == 1:
        show("\nIn the normal variant:")


def _columns(
    heading: str, cells: Sequence[tuple[MeasuredPlan, Objective | Limit]], *, with_changes: bool
) -> dict[str, list[str]]:
    """Each goal under its plan, and its change from today if any of the plans differs."""
    columns = {heading: [with_margin(plan.estimates[goal.name], goal.unit) for plan, goal in cells]}
    if with_changes and any(change.mean for plan, _ in cells for change in plan.changes.values()):
        changes = [(plan.changes[goal.name], goal.unit) for plan, goal in cells]
        columns[f"{heading} vs today"] = [
            with_margin(change, unit, signed=True) if change.mean else ""
            for change, unit in changes
        ]
    return columns


def _show_measures(scenario: Scenario, plan: MeasuredPlan) -> None:
    """A table for each of the scenario's headings: a row per group, a column per measure."""
    groups: dict[tuple[str, ...], dict[str, Any]] = defaultdict(dict)
    for path, estimate in leaves(plan.measures):
        groups[path[:-1]][path[-1]] = Estimate(**estimate)
    for kinds, measures in scenario._measure_tables():
        rows = [
            [
                " / ".join(group[1:]) or "all",
                *(with_margin(found[m], measures[m]) for m in measures),
            ]
            for kind in kinds
            for group, found in groups.items()
            if group[0] == kind
        ]
        show()
        show_table(["", *measures], rows, left=1)
