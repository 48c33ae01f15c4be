"""Which numbers to read off a replication: for objectives, for limits, or all of them."""

from typing import NamedTuple

import numpy as np

from edsim.scenario import MeasurePath
from edsim.scenario.schema import MistakeError, require_known
from edsim.systems.ambulance.layout import Layout
from edsim.systems.ambulance.measures import MEASURES, Calls, percentile
from edsim.systems.ambulance.spec import Goal

FLEET = "fleet"
PERCENTILE = "response_percentile"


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
    require_known(f"{key}.measure", goal.measure, [*MEASURES, PERCENTILE, FLEET], "measure")
    if (goal.measure == PERCENTILE) != (goal.percentile is not None):
        raise MistakeError(
            f"{key}.percentile",
            f'Write both or neither of `measure = "{PERCENTILE}"` and `percentile = 95`.',
        )
    targets = layout.targets
    if goal.priority is not None:
        if goal.measure == FLEET or (
            goal.percentile is None and not MEASURES[goal.measure].by_priority
        ):
            raise MistakeError(f"{key}.priority", f"{goal.measure} does not take this. Remove it.")
        require_known(f"{key}.priority", goal.priority, layout.priorities, "priority")
        targets = targets[layout.priorities.index(goal.priority)]
    if goal.measure == "within_target" and np.isnan(targets).all():
        raise MistakeError(f"{key}.measure", "Give the calls their `target_minutes` first.")


def goal_reading(goal: Goal, layout: Layout) -> Reading:
    priority = None if goal.priority is None else layout.priorities.index(goal.priority)
    empty = float(goal.measure == "within_target")
    return Reading(goal.measure, priority, goal.percentile or 0.0, empty)


def all_readings(layout: Layout) -> dict[MeasurePath, Reading]:
    """Each measure overall, and by priority if there are several."""
    readings: dict[MeasurePath, Reading] = {("overall", name): Reading(name) for name in MEASURES}
    for number, priority in enumerate(layout.priorities if len(layout.priorities) > 1 else []):
        for name in [name for name, measure in MEASURES.items() if measure.by_priority]:
            readings["priorities", priority, name] = Reading(name, number)
    return readings
