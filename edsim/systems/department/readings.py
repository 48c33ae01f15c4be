"""Which numbers to read off a replication: for objectives, for limits, or all of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edsim.scenario import MeasurePath
from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.week import WEEK, hours_of
from edsim.systems.department.costs import COSTS
from edsim.systems.department.measures import ALL, PATIENTS, PERCENTILES, Family, Measure
from edsim.systems.department.probes import PROBES, Probe
from edsim.systems.department.room_measures import ROOMS
from edsim.systems.department.spec.keys import Goal, listed
from edsim.systems.department.spec.layout import HOUR, Layout
from edsim.systems.department.spec.stage import reachable
from edsim.systems.department.time_measures import TIME
from optimize.arrays import Floats, Mask

FAMILIES = (PATIENTS, PERCENTILES, ROOMS, TIME)
FAMILY_OF = {name: family for family in FAMILIES for name in family.measures}
SUM_OF_MEANS = "sum_of_mean_waits"
MEASURES = {
    **{name: family.measures[name] for name, family in FAMILY_OF.items()},
    **{name: kind.measure for name, kind in PROBES.items()},
    SUM_OF_MEANS: Measure("Sum of the mean waits of each class in each unit", "minutes"),
    **COSTS,
}
OF_ANY_GOAL = {"measure", "label", "at_least", "at_most"}
NO_UNIT = {"time_in_care", "time_in_delays"}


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
    merged: tuple[int, ...] = ()  # classes that count as the first of them


def check_goal(key: str, goal: Goal, layout: Layout) -> Measure:
    """The goal's measure, with a label that names its settings and its patients."""
    require_known(f"{key}.measure", goal.measure, MEASURES, "measure")
    given = goal.model_dump(by_alias=True, exclude_unset=True)
    for field in sorted(given.keys() - OF_ANY_GOAL - _takes(goal.measure)):
        raise MistakeError(f"{key}.{field}", f"{goal.measure} does not take this. Remove it.")
    for field in PROBES[goal.measure].needs if goal.measure in PROBES else ():
        if field not in given:
            raise MistakeError(f"{key}.{field}", f"{goal.measure} needs this key. Add it.")
    for kind, known in (("class", layout.classes), ("unit", layout.units)):
        for field in (kind, f"{kind}_weights"):
            for name in listed(given.get(field)):
                require_known(f"{key}.{field}", name, known, kind)
    if goal.measure == "within_target" and np.isnan(layout.target[_classes(goal, layout)]).all():
        raise MistakeError(f"{key}.measure", "Give the class its `target_minutes` first.")
    measured = np.arange(layout.clock.measure_from // HOUR, -(-layout.clock.measure_to // HOUR))
    if goal.hours and not np.isin(hours_of(goal.hours), measured % WEEK).any():
        raise MistakeError(f"{key}.hours", "The run measures none of these hours. Lengthen it.")
    return MEASURES[goal.measure]._replace(label=goal.label or _label(goal))


def _takes(measure: str) -> set[str]:
    if measure in COSTS:
        return {"unit", "unit_weights", "day_weights"}
    if measure == SUM_OF_MEANS:
        return {"class_weights", "unit_weights"}
    if measure in PROBES:
        return {"class", "unit", *PROBES[measure].needs, *PROBES[measure].takes}
    if measure in NO_UNIT:
        return {"class"}
    return {"class", "unit"} if FAMILY_OF[measure].by_class else {"unit"}


def _label(goal: Goal) -> str:
    begin, to = (" or ".join(listed(names)) for names in (goal.begin, goal.to))
    ends = {
        "begin": f"reaching {begin}" if begin else "arrival",
        "to": f"starting {to}" if to else "leaving",
    }
    label = MEASURES[goal.measure].label.format(
        minutes=goal.minutes, percentile=goal.percentile, **ends
    )
    group = ", ".join([*listed(goal.patient_class), *listed(goal.unit), *listed(goal.hours)])
    return f"{label} ({group})" if group else label


def _classes(goal: Goal, layout: Layout) -> Mask:
    return np.isin(layout.classes, listed(goal.patient_class) or layout.classes)


def reading_of(key: str, goal: Goal, layout: Layout) -> Sum | Probe:
    unit = ALL if goal.unit is None else layout.units.index(goal.unit)
    if goal.measure in PROBES:
        return Probe(goal, _classes(goal, layout), unit, *_ends(key, goal, layout))
    weights = np.zeros((len(layout.classes) + 1, len(layout.units) + 1))
    if goal.measure == SUM_OF_MEANS:
        weights[:ALL, :ALL] = np.outer(
            [goal.class_weights.get(name, 1.0) for name in layout.classes],
            [goal.unit_weights.get(name, 1.0) for name in layout.units],
        )
        return Sum("wait_mean", weights, empty=0.0)
    rows = [layout.classes.index(name) for name in listed(goal.patient_class)] or [ALL]
    weights[rows[0], unit] = 1
    empty = float(MEASURES[goal.measure].maximize and MEASURES[goal.measure].unit == "share")
    return Sum(goal.measure, weights, empty, merged=tuple(rows) if len(rows) > 1 else ())


def _ends(key: str, goal: Goal, layout: Layout) -> tuple[Mask | None, Mask | None]:
    """The stages that `from` and `to` name: "class.step", or a step of that name in any class."""
    full = [stage.name for stage in layout.stages]
    short = layout.step_names

    def stages(field: str, names: list[str]) -> Mask | None:
        for name in set(names) - set(full):
            require_known(f"{key}.{field}", name, full if "." in name else short, "step")
        return np.isin(full, names) | np.isin(short, names) if names else None

    begin, end = stages("from", listed(goal.begin)), stages("to", listed(goal.to))
    if begin is not None and end is not None:
        if not end[list(reachable(layout.stages, np.flatnonzero(begin).tolist()))].any():
            raise MistakeError(f"{key}.to", "No route leads here from `from`. Name a later step.")
    elif begin is end and "from" in PROBES[goal.measure].takes:
        raise MistakeError(f"{key}.to", "Name a step in `from`, in `to`, or in both.")
    return begin, end


def all_cells(layout: Layout, families: list[Family]) -> dict[MeasurePath, Cell]:
    """Each measure overall, by class, by unit, and by class within each unit that it can use."""
    cells: dict[MeasurePath, Cell] = {
        (*group, name): Cell(name, row, column)
        for group, row, column in _groups(layout)
        for family in families
        if (family.by_class or row == ALL) and not (family is TIME and group[0] == "cells")
        for name in family.measures
        if name not in NO_UNIT or column == ALL
    }
    for row, column in (
        np.ndindex(len(layout.classes), len(layout.units)) if TIME in families else []
    ):
        path = "waiting", layout.classes[row], layout.units[column], "time_waiting"
        cells[path] = Cell("time_waiting", row, column)
    return cells


def _groups(layout: Layout) -> Iterator[tuple[MeasurePath, int, int]]:
    yield ("overall",), ALL, ALL
    for row, name in enumerate(layout.classes):
        yield ("classes", name), row, ALL
    for column, name in enumerate(layout.units):
        yield ("units", name), ALL, column
    pairs = {
        (stage.patient_class, claim.unit)
        for stage in layout.stages
        for claim in stage.claims
        if claim.unit == stage.unit or layout.doctor[claim.unit]
    }
    for row, column in sorted(pairs):
        yield ("cells", layout.classes[row], layout.units[column]), row, column
