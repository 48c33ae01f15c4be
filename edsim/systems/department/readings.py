"""Which numbers to read off the measures' tables: for objectives, for limits, or all of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edsim.scenario import MeasurePath
from edsim.scenario.schema import MistakeError, require_known
from edsim.systems.department.costs import COSTS
from edsim.systems.department.layout import Layout
from edsim.systems.department.measures import ALL, PATIENTS, PERCENTILES, Family, Measure
from edsim.systems.department.room_measures import ROOMS
from edsim.systems.department.spec import Goal
from optimize.arrays import Floats

FAMILY_OF = {name: family for family in (PATIENTS, PERCENTILES, ROOMS) for name in family.measures}
SUM_OF_MEANS = "sum_of_mean_waits"
MEASURES = {
    **{name: family.measures[name] for name, family in FAMILY_OF.items()},
    SUM_OF_MEANS: Measure("Sum of the mean waits of each class in each unit", "minutes"),
    **COSTS,
}


class Cell(NamedTuple):
    """One entry of a measure's table."""

    measure: str
    patient_class: int
    unit: int


class Sum(NamedTuple):
    """A weighted sum over a measure's table, in which a cell that nobody visited is `empty`."""

    measure: str
    weights: Floats  # (class, unit)
    empty: float


def check_goal(key: str, goal: Goal, layout: Layout) -> Measure:
    require_known(f"{key}.measure", goal.measure, MEASURES, "measure")
    if goal.measure in COSTS:
        takes = {"unit", "unit_weights", "day_weights"}
    elif goal.measure == SUM_OF_MEANS:
        takes = {"class_weights", "unit_weights"}
    else:
        takes = {"class", "unit"} if FAMILY_OF[goal.measure].by_class else {"unit"}
    given = goal.model_dump(by_alias=True, exclude_unset=True)
    for field in ("class", "unit", "class_weights", "unit_weights", "day_weights"):
        if field not in given:
            continue
        if field not in takes:
            raise MistakeError(f"{key}.{field}", f"{goal.measure} does not take this. Remove it.")
        kind = field.removesuffix("_weights")
        known = {"class": layout.classes, "unit": layout.units}.get(kind)
        for name in [given[field]] if field == kind else given[field]:
            require_known(f"{key}.{field}", name, known or [name], kind)
    if goal.measure == "within_target":
        row = ALL if goal.patient_class is None else layout.classes.index(goal.patient_class)
        if np.isnan(layout.target if row == ALL else layout.target[row]).all():
            raise MistakeError(f"{key}.measure", "Give the class its `target_minutes` first.")
    return MEASURES[goal.measure]


def goal_sum(goal: Goal, layout: Layout) -> Sum:
    weights = np.zeros((len(layout.classes) + 1, len(layout.units) + 1))
    if goal.measure == SUM_OF_MEANS:
        weights[:ALL, :ALL] = np.outer(
            [goal.class_weights.get(name, 1.0) for name in layout.classes],
            [goal.unit_weights.get(name, 1.0) for name in layout.units],
        )
        return Sum("wait_mean", weights, empty=0.0)
    row = ALL if goal.patient_class is None else layout.classes.index(goal.patient_class)
    weights[row, ALL if goal.unit is None else layout.units.index(goal.unit)] = 1
    return Sum(goal.measure, weights, empty=float(goal.measure == "within_target"))


def all_cells(layout: Layout, families: list[Family]) -> dict[MeasurePath, Cell]:
    """Each measure overall, by class, by unit, and by class within each unit that it can use."""
    return {
        (*group, name): Cell(name, row, column)
        for group, row, column in _groups(layout)
        for family in families
        if family.by_class or row == ALL
        for name in family.measures
    }


def _groups(layout: Layout) -> Iterator[tuple[MeasurePath, int, int]]:
    yield ("overall",), ALL, ALL
    for row, name in enumerate(layout.classes):
        yield ("classes", name), row, ALL
    for column, name in enumerate(layout.units):
        yield ("units", name), ALL, column
    for row, column in sorted({(s.patient_class, s.unit) for s in layout.stages if s.unit >= 0}):
        yield ("cells", layout.classes[row], layout.units[column]), row, column
