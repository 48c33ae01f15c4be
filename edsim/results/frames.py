"""Measured plans as tables. pandas is loaded only when one is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from edsim.findings import EstimateOverFits, MeasuredPlan, leaves
from edsim.report.text.systems import text_of
from edsim.scenario import Scenario
from edsim.scenario.week import DAYS
from optimize.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = ("", "_low", "_high", "_change", "_change_low", "_change_high")
OVER_FITS = ("_change_fits_low", "_change_fits_high")


def plan_columns(problem: Problem, *, fits: bool = False) -> list[str]:
    """The columns of front.csv."""
    columns = list(problem.space.names)
    ends = SUFFIXES + OVER_FITS if fits else SUFFIXES
    for goal in problem.goals:
        columns += [goal.name + end for end in (ends if problem.is_simulated(goal) else [""])]
    columns += [part + end for goal in problem.objectives for part in goal.parts for end in ends]
    return columns


def plans_frame(
    problem: Problem, plans: Sequence[MeasuredPlan], *, only_objectives: bool = False
) -> "pd.DataFrame":
    """A row per plan, with the columns of front.csv."""
    import pandas as pd

    shown = replace(problem, limits=[]) if only_objectives else problem
    columns = plan_columns(shown, fits=any(plan.fits for plan in plans))
    columns = columns[len(problem.space) :] if only_objectives else columns
    shares = {"failed_share": any(plan.failed for plan in plans)}
    shares |= {f"{name}_infinite_share": True for plan in plans for name in plan.infinite}
    columns += [name for name, occurs in shares.items() if occurs and name not in columns]
    labels = [label for label in (plans[0].labels if plans else {}) if label not in columns]
    return pd.DataFrame([plan.labels | _row(plan) for plan in plans], columns=labels + columns)


def measures_frame(plans: Sequence[MeasuredPlan]) -> "pd.DataFrame":
    """A row per plan, group and measure."""
    import pandas as pd

    rows = []
    for number, plan in enumerate(plans, 1):
        changes = dict(leaves(plan.measure_changes))
        for path, estimate in leaves(plan.measures):
            group = " / ".join(path[1:-1]) or path[0]
            row = {"plan": number, "group": group, "measure": path[-1]}
            rows.append(row | estimate | _change_columns(changes.get(path, {})))
    return pd.DataFrame(rows)


def rotas_frame(scenario: Scenario, plans: Mapping[str, MeasuredPlan]) -> "pd.DataFrame":
    """A row for each shift of each named plan, and a column for each day. Empty without shifts."""
    rota = text_of(scenario.system).rota
    return shifts_frame([{"plan": n} | row for n in plans for row in rota(plans[n].decision)])


def shifts_frame(rows: Sequence[Mapping[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows)
    return frame.astype({day.title(): "Int64" for day in DAYS if len(frame)})


def fits_frame(plans: Sequence[MeasuredPlan]) -> "pd.DataFrame":
    """A row per plan, fit and result."""
    import pandas as pd

    rows = []
    for number, plan in enumerate(plans, 1):
        for fit, found in plan.fits.items():
            for name, result in found.results.items():
                row = {"plan": number, "fit": fit, "result": name} | result.model_dump()
                if change := found.changes.get(name):
                    row |= _change_columns(change.model_dump())
                rows.append(row)
    return pd.DataFrame(rows)


def _change_columns(change: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "change": change.get("mean"),
        "change_low": change.get("low"),
        "change_high": change.get("high"),
    }


def _row(plan: MeasuredPlan) -> dict[str, Any]:
    row: dict[str, Any] = {f"{n}_infinite_share": plan.infinite.get(n, 0.0) for n in plan.estimates}
    row |= {"failed_share": plan.failed, **plan.decision}
    for name, value in plan.estimates.items():
        figures = [value.mean, value.low, value.high]
        if change := plan.changes.get(name):
            figures += [change.mean, change.low, change.high]
        if isinstance(change, EstimateOverFits):
            figures += [change.fits_low, change.fits_high]
        ends = zip(SUFFIXES + OVER_FITS, figures, strict=False)
        row |= {name + suffix: figure for suffix, figure in ends}
    return row
