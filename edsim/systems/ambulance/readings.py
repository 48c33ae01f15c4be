"""Which numbers to read off a replication: for objectives, for limits, or all of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edsim.scenario import MeasurePath
from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.week import WEEK
from edsim.systems.ambulance.measures import HOURS_A_WEEK, MEASURES, Calls, percentile
from edsim.systems.ambulance.spec.crews import Roster
from edsim.systems.ambulance.spec.keys import Goal
from edsim.systems.ambulance.spec.layout import Layout
from optimize.arrays import Floats

PERCENTILE = "response_percentile"


class Cost(NamedTuple):
    """A measure that needs no simulation."""

    label: str
    unit: str
    of_duties: Callable[[Roster], Floats]


COSTS = {
    "fleet": Cost("Fleet size", "ambulances", lambda roster: roster.hours / WEEK),
    "crew_hours": Cost("Crew hours", HOURS_A_WEEK, lambda roster: roster.hours),
    "crew_cost": Cost("Weekly cost of crews", "", lambda roster: roster.costs),
}


class Reading(NamedTuple):
    """A measure of all calls or of one priority's. With no such calls, it is `empty`."""

    measure: str
    priority: int | None = None
    percent: float = 50.0
    empty: float = np.nan

    def of(self, calls: Calls) -> float:
        is_own = self.measure == PERCENTILE
        value = percentile(calls, self.percent) if is_own else MEASURES[self.measure].of(calls)
        return value if value == value else self.empty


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


def goal_reading(goal: Goal, layout: Layout) -> Reading:
    priority = None if goal.priority is None else layout.priorities.index(goal.priority)
    empty = float(goal.measure == "within_target")
    return Reading(goal.measure, priority, goal.percentile or 0.0, empty)


def all_readings(layout: Layout) -> dict[MeasurePath, Reading]:
    """Each measure overall, and by priority if there are several."""
    names = [name for name, measure in MEASURES.items() if measure.applies(layout)]
    readings: dict[MeasurePath, Reading] = {("overall", name): Reading(name) for name in names}
    for number, priority in enumerate(layout.priorities if len(layout.priorities) > 1 else []):
        for name in [name for name in names if MEASURES[name].by_priority]:
            readings["priorities", priority, name] = Reading(name, number)
    return readings
