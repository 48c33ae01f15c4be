"""The measures that describe a plan: overall, by class, by unit, and by hour of the week."""

from collections.abc import Iterator, Mapping

from edsim.scenario import MeasurePath
from edsim.systems.department.measures import headcounts
from edsim.systems.department.measures.catalogue import TIME_SPENT, NamedMeasure
from edsim.systems.department.measures.goals import measure_of
from edsim.systems.department.spec.keys import Goal
from edsim.systems.department.spec.layout import Layout
from edsim.systems.measures import Measure, Quantity
from edsim.time_units import WEEK_HOURS


def by_group(layout: Layout, kinds: Mapping[str, NamedMeasure]) -> dict[MeasurePath, Measure]:
    """Each measure overall, by class, by unit, and by class within each unit that it can use."""
    asked = {
        (*group, name): (name, keys)
        for group, keys in _groups(layout)
        for name, kind in kinds.items()
        if keys.keys() <= set(kind.takes) and not (name in TIME_SPENT and group[0] == "cells")
    }
    if "time_waiting" in kinds:
        asked |= {
            ("waiting", name, unit, "time_waiting"): ("time_waiting", {"class": name, "unit": unit})
            for name in layout.classes
            for unit in layout.units
        }
    return {
        path: measure_of(Goal.model_validate({"measure": name, **keys}), layout)
        for path, (name, keys) in asked.items()
    }


def _groups(layout: Layout) -> Iterator[tuple[MeasurePath, dict[str, str]]]:
    yield ("overall",), {}
    for name in layout.classes:
        yield ("classes", name), {"class": name}
    for unit in layout.units:
        yield ("units", unit), {"unit": unit}
    pairs = {
        (stage.patient_class, claim.resource)
        for stage in layout.stages
        for claim in stage.claims
        if claim.resource == stage.resource or layout.doctor[claim.resource]
    }
    for row, column in sorted(pairs):
        name, unit = layout.classes[row], layout.units[column]
        yield ("cells", name, unit), {"class": name, "unit": unit}


def by_hour(layout: Layout) -> dict[Quantity, list[MeasurePath]]:
    """How many are in each unit's queue, and how many of each class are present."""
    series = {}
    for name, observe, kind, members in (
        ("queue_by_hour", headcounts.queue_by_hour, "units", layout.units),
        ("present_by_hour", headcounts.present_by_hour, "classes", layout.classes),
    ):
        groups: list[MeasurePath] = [*((kind, each) for each in members), ("overall",)]
        paths: list[MeasurePath] = [
            (*group, name, h) for group in groups for h in range(WEEK_HOURS)
        ]
        series[Quantity(name, observe, len(paths), "hours of the week")] = paths
    return series
