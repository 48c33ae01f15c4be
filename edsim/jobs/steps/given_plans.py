"""Plans that a user gives, from a table or by name, checked against the scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from edsim.errors import InputError
from edsim.report.text.wording import counted
from edsim.scenario import Scenario, System
from optimize.arrays import Floats
from optimize.errors import ProblemError, suggestion
from optimize.problem.space import Space, Variable

if TYPE_CHECKING:
    import pandas as pd

    from edsim.tables import ReadOptions, Table

MOST_PLANS = 10_000

Decision: TypeAlias = Mapping[str, Any]
PlansLike: TypeAlias = "Decision | Sequence[Decision] | pd.DataFrame | str | Path | None"


@dataclass(frozen=True)
class GivenPlan:
    place: str  # for messages
    values: Decision
    labels: dict[str, str] = field(default_factory=dict)


def read_plans(
    space: Space, plans: PlansLike, options: "ReadOptions | None" = None
) -> tuple[list[GivenPlan], list[str]]:
    """The plans, and notes on how a table was read."""
    if plans is None or isinstance(plans, Mapping):
        return [GivenPlan("the plan", plans or {})], []
    if isinstance(plans, list | tuple):
        if not plans:
            raise InputError("The list of plans is empty. Give at least one.")
        return [GivenPlan(f"plan {n}", values) for n, values in enumerate(plans, 1)], []
    from edsim.tables import read_table  # loads pandas, which most runs do without

    return _from_table(space, read_table(plans, options, expect=space.names))  # type: ignore[arg-type]


def complete(scenario: Scenario | System, space: Space, given: GivenPlan) -> Floats:
    """The plan as an array. Variables that it does not name keep today's values."""
    system = scenario.system if isinstance(scenario, Scenario) else scenario
    values = system.today
    for name, value in given.values.items():
        if name not in space.names and name.partition(".")[0] in type(scenario.spec).model_fields:
            raise InputError(
                f"{given.place}: '{name}' is part of the scenario, not a variable of a plan. "
                "Try it with --what-if, or change it in the scenario's file; "
                "`edsim new NAME > ours.toml` copies a built-in."
            )
        if name not in space.names:
            raise InputError(
                f"{given.place}: There is no variable '{name}'. {suggestion(name, space.names)}"
            )
        variable = space.variables[space.index(name)]
        if value != values.get(name) and not _admits(variable, value):
            if variable.choices:
                kind, remedy = "", "add that choice"
            else:
                kind = "a whole number from " if variable.integer else "a number from "
                remedy = "widen the range"
            raise InputError(
                f"{given.place}: {name} is {value!r}. Give {kind}{variable.allowed}, or {remedy} "
                "in the scenario."
            )
        values[name] = value
    if missing := [name for name in space.names if name not in values]:
        raise InputError(
            f"{given.place}: The scenario has no plan for today, so every variable needs a value. "
            f"Give one for {', '.join(missing)}."
        )
    plan = space.plan(values)
    if refusal := system.refusal(plan):
        raise InputError(f"{given.place}: {refusal}")
    return plan


def _admits(variable: Variable, value: Any) -> bool:
    try:
        return variable.admits(variable.number(value))
    except ProblemError:
        return False


def rule_warnings(space: Space, plan: Floats) -> list[str]:
    """A given plan may break the planning rules. It is run, with a warning for each."""
    broken = zip(space.constraints, space.violations(plan), strict=True)
    names = dict.fromkeys(constraint.name for constraint, gap in broken if gap)
    return [f"This plan breaks the rule: {name}." for name in names]


def column_of(table: "Table", header: str, variable: Variable) -> list[Any]:
    """A variable's values. Choices are text, unless they are all numbers."""
    as_text = any(isinstance(choice, str | bool) for choice in variable.choices or ())
    return list((table.text(header) if as_text else table.numbers(header)).tolist())


def _from_table(space: Space, table: "Table") -> tuple[list[GivenPlan], list[str]]:
    from edsim.tables.columns import Columns

    headers = {name: header for name in space.names if (header := table.find(name))}
    missing = [name for name in space.names if name not in headers]
    columns = Columns(table, {})
    columns.use("variable", headers.values())
    others = columns.free()
    columns.use("label", others)
    for header in others:
        if meant := _meant(space, table, header, missing):
            raise InputError(
                f"{table.name}: The column '{header}' is no variable. Did you mean '{meant}'? "
                "If it is a label, give it a name less like a variable's."
            )
    if not headers:
        raise InputError(
            f"{table.name}: No column is named after a variable. "
            f"Head the columns with: {', '.join(space.names)}."
        )
    if not 1 <= len(table) <= MOST_PLANS:
        raise InputError(f"{table.name}: It has {len(table):,} plans. Give 1 to {MOST_PLANS:,}.")
    numbers = {
        name: column_of(table, header, space.variables[space.index(name)])
        for name, header in headers.items()
    }
    texts = {header: table.text(header).tolist() for header in others}
    plans = [
        GivenPlan(
            f"{table.name}: line {line}",
            {name: column[row] for name, column in numbers.items()},
            {header: column[row] for header, column in texts.items()},
        )
        for row, line in enumerate(table.lines)
    ]
    count = counted(len(plans), "plan")
    columns.understood.append(f"It has {count}, of {_some(list(headers))}.")
    if others:
        columns.understood.append(f"These columns are only labels: {', '.join(map(repr, others))}.")
    if missing:
        columns.understood.append(f"No column for {', '.join(missing)}: today's values are used.")
    return plans, columns.notes()


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 5 else f"{len(names)} variables"


def _meant(space: Space, table: "Table", header: str, missing: list[str]) -> str | None:
    """The variable that a column repeats, or nearly names, or names in part and has values for."""
    from edsim.tables.names import normalise, words

    for name in space.names:
        if normalise(header) == normalise(f"{name} (2)"):
            return None if table.text(header).equals(table.text(name)) else name
    if near := get_close_matches(header.lower().replace(" ", "_"), missing, n=1, cutoff=0.85):
        return near[0]
    starts = {word[:3] for word in words(header) if not word.isdigit()}
    for name in missing:
        own, variable = {word[:3] for word in words(name)}, space.variables[space.index(name)]
        with table.on_trial():
            if (
                starts
                and (starts <= own or own <= starts)
                and all(_admits(variable, value) for value in column_of(table, header, variable))
            ):
                return name
    return None
