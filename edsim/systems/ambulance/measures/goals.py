"""Check an objective or a limit, and say what it measures."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edsim.scenario.schema import MistakeError, require_known
from edsim.systems.ambulance.measures.catalogue import MEASURES, MeasureQuery
from edsim.systems.ambulance.spec.crews import DutyRoster
from edsim.systems.ambulance.spec.keys import Goal
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.measures import Measure, Percentile
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats

PERCENTILE = "response_percentile"


class CostMeasure(NamedTuple):
    """A measure that needs no simulation."""

    label: str
    unit: str
    of_duties: Callable[[DutyRoster], Floats]


COSTS = {
    "fleet": CostMeasure("Fleet size", "ambulances", lambda roster: roster.hours / WEEK_HOURS),
    "crew_hours": CostMeasure("Crew-hours", "crew-hours a week", lambda roster: roster.hours),
    "crew_cost": CostMeasure("Weekly cost of crews", "", lambda roster: roster.costs),
}


def check_goal(key: str, goal: Goal, layout: Layout) -> None:
    require_known(f"{key}.measure", goal.measure, [*MEASURES, PERCENTILE, *COSTS], "measure")
    if (goal.measure == PERCENTILE) != (goal.percentile is not None):
        raise MistakeError(
            f"{key}.percentile",
            f'Write both or neither of `measure = "{PERCENTILE}"` and `percentile = 95`.',
        )
    targets = layout.targets
    if goal.priority is not None:
        if goal.measure in COSTS or (
            goal.percentile is None and not MEASURES[goal.measure].by_priority
        ):
            raise MistakeError(f"{key}.priority", f"{goal.measure} does not take this. Remove it.")
        require_known(f"{key}.priority", goal.priority, layout.priorities, "priority")
        targets = targets[layout.priorities.index(goal.priority)]
    if goal.measure == "within_target" and np.isnan(targets).all():
        raise MistakeError(f"{key}.measure", "Give the calls their `target_minutes` first.")
    if goal.measure in MEASURES and not MEASURES[goal.measure].applies(layout):
        raise MistakeError(
            f"{key}.measure",
            f"{goal.measure} is always zero here. Choose another, or give the scenario the "
            "diversion, shifts or hospitals that it measures.",
        )


def measure_of(goal: Goal, layout: Layout, *, quicker: bool = False) -> Measure:
    """If `quicker`, it is measured with every handover shortened."""
    cells = () if goal.priority is None else (layout.priorities.index(goal.priority),)
    query = MeasureQuery(layout, "priority", cells, goal.priority or "", quicker=quicker)
    if goal.percentile is not None:
        return Percentile(query.response, query.group, goal.percentile)
    return MEASURES[goal.measure].measure(query)
