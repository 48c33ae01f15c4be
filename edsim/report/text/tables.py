"""Measured plans as a table of text, for a terminal or a notebook."""

from collections.abc import Sequence
from typing import NamedTuple

from edsim.findings import Estimate, EstimateOverFits, MeasuredPlan
from edsim.report.text.doubts import MODELS_COUNTS, fit_labels
from edsim.report.text.numbers import EMPTY, decimals, number, percent, with_margin
from edsim.report.text.systems import text_of
from edsim.report.text.wording import places_in_column
from edsim.scenario import Scenario
from edsim.scenario.variants import parts_of, under
from optimize.problem import Limit, Objective

HALF_A_PAGE = 80  # letters


class TextTable(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1  # how many columns hold words, before those of numbers
    title: str = ""
    note: str = ""

    @property
    def is_wide(self) -> bool:
        """Whether it needs the whole width of a page."""
        return max(sum(len(cell) + 3 for cell in row) for row in self.rows) > HALF_A_PAGE


def plan_names(plans: Sequence[MeasuredPlan]) -> list[str]:
    """Each plan's first label, or else its number."""
    names = [next(iter(plan.labels.values()), "") for plan in plans]
    numeric = all(name.lstrip("-").replace(".", "", 1).isdigit() or not name for name in names)
    return [str(n + 1) for n in range(len(plans))] if numeric else names


def simulation_tables(scenario: Scenario, plans: Sequence[MeasuredPlan]) -> list[TextTable]:
    """The plans' results, and then the same by variant and by fit, if the scenario has any."""
    names = plan_names(plans)
    tables = [plans_table(scenario, names, plans)]
    if scenario.variants:
        tables.append(variants_table(scenario, names, plans))
    if scenario.fits:
        tables.append(fits_table(scenario, names, plans))
    return tables


def plans_table(
    scenario: Scenario, names: Sequence[str], plans: Sequence[MeasuredPlan]
) -> TextTable:
    """A row for each of one plan or more: its results, their changes, and the plan in brief."""
    problem = scenario.problem()
    columns: dict[str, list[str]] = {}
    for goal in sorted(problem.goals, key=problem.is_simulated):
        heading = f"worst {goal.name}" if parts_of(goal) else goal.name
        cells = [(plan, goal) for plan in plans]
        columns |= _columns(heading, cells, with_changes=problem.is_simulated(goal))
    if any(plan.failed for plan in plans):
        columns["failed runs"] = [percent(plan.failed) for plan in plans]
    briefs = [text_of(scenario.system).in_brief(plan.decision) for plan in plans]
    parts = [[brief[key] for brief in briefs] for key in briefs[0]]
    rows = list(zip(names, *columns.values(), *parts, strict=True))
    note = MODELS_COUNTS if scenario.spec.has_inferred_roster else ""
    return TextTable(["plan", *columns, *briefs[0]], rows, note=note)


def variants_table(
    scenario: Scenario, names: Sequence[str], plans: Sequence[MeasuredPlan]
) -> TextTable:
    """A row for each plan in each variant."""
    normal, variants = scenario.system.constrained_problem("compiled"), scenario.variants
    columns: dict[str, list[str]] = {}
    for goal in filter(normal.is_simulated, normal.goals):
        cells = [(plan, under(goal, variant)) for plan in plans for variant in variants]
        columns |= _columns(goal.name, cells, with_changes=True)
    heads = [(name, variant.label) for name in names for variant in variants]
    rows = [(*head, *row) for head, *row in zip(heads, *columns.values(), strict=True)]
    return TextTable(["plan", "variant", *columns], rows, left=2)


def fits_table(
    scenario: Scenario, names: Sequence[str], plans: Sequence[MeasuredPlan]
) -> TextTable:
    """A row for each plan under each fit."""
    problem, labels = scenario.problem(), fit_labels(scenario)
    each = [
        MeasuredPlan(decision={}, objectives=found.results, changes=found.changes)
        for plan in plans
        for found in plan.fits.values()
    ]
    columns: dict[str, list[str]] = {}
    for goal in filter(problem.is_simulated, problem.goals):
        heading = f"worst {goal.name}" if parts_of(goal) else goal.name
        columns |= _columns(heading, [(plan, goal) for plan in each], with_changes=True)
    heads = [(name, label) for name in names for label in labels.values()]
    rows = [(*head, *row) for head, *row in zip(heads, *columns.values(), strict=True)]
    return TextTable(["plan", "fit", *columns], rows, left=2)


def _over_fits(change: Estimate, unit: str) -> str:
    if not isinstance(change, EstimateOverFits) or change.fits_low is None:
        return EMPTY
    ends, span = (change.fits_low, change.fits_high), change.over_fits
    if not any(ends):
        return ""
    places = places_in_column(span, unit, decimals(span, unit))
    return " to ".join(number(end, places, unit, signed=True) for end in ends)


def _result(plan: MeasuredPlan, goal: Objective | Limit) -> str:
    if share := plan.infinite.get(goal.name):
        return f"infinite in {percent(share)}"
    return with_margin(plan.estimates[goal.name], goal.unit)


def _columns(
    heading: str, cells: Sequence[tuple[MeasuredPlan, Objective | Limit]], *, with_changes: bool
) -> dict[str, list[str]]:
    """Each goal under its plan, and its change from today if any of the plans differs."""
    columns = {heading: [_result(plan, goal) for plan, goal in cells]}
    if with_changes and any(change.mean for plan, _ in cells for change in plan.changes.values()):
        changes = [(plan.changes[goal.name], goal.unit) for plan, goal in cells]
        columns[f"{heading} vs today"] = [
            with_margin(change, unit, signed=True) if change.mean else ""
            for change, unit in changes
        ]
        if cells[0][0].fits:
            columns[f"{heading} vs today, all fits"] = [_over_fits(*each) for each in changes]
    return columns
