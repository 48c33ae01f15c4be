"""Compare a predicted change with how much the log's own figure varied from period to period."""

from math import ceil
from typing import NamedTuple

from edsim.scenario.scenario import Scenario
from edsim.scenario.sections import Moved, Period

STANDARD_ERRORS = 1.96 + 0.84  # for a two-sided test at 5% that has a power of 80%
STANDARDS = {"within_four_hours": ("stay_within", 240.0)}  # other names for a share within a time


class Movement(NamedTuple):
    """`low` and `high` are the log's least and greatest figure, over so many `periods`.

    `weeks` is how long to keep records before a change, and again after it, to detect it with a
    power of 80%. It is None if nothing changes. `is_smaller` says that the change is less than
    `high - low`.
    """

    period: Period
    periods: int
    low: float
    high: float
    unit: str
    weeks: int | None
    is_smaller: bool


def movement(scenario: Scenario, objective: str, change: float) -> Movement | None:
    """The `Movement` for a change from today in an objective, or None if no log measured it."""
    kept, moved = scenario.spec.calibration, _moved(scenario, objective)
    if kept is None or moved is None:
        return None
    unit = next(goal.unit for goal in scenario.problem().objectives if goal.name == objective)
    scale = 1 / 60 if unit == "hours" else 1.0
    low, high, sd = (scale * value for value in (moved.low, moved.high, moved.weekly_sd))
    weeks = max(ceil(2 * (STANDARD_ERRORS * sd / change) ** 2), 1) if abs(change) > 1e-9 else None
    return Movement(kept.period, kept.periods, low, high, unit, weeks, abs(change) < high - low)


def _moved(scenario: Scenario, objective: str) -> Moved | None:
    """The log's figures are of all patients or calls, so a goal for some of them has none."""
    kept, goal = scenario.spec.calibration, getattr(scenario.spec, "objectives", {}).get(objective)
    if kept is None or goal is None:
        return None
    keys = goal.model_dump(exclude_defaults=True, exclude={"label"})
    measure, minutes = keys.pop("measure", ""), keys.pop("minutes", None)
    measure, minutes = STANDARDS.get(measure, (measure, minutes))
    if measure == "within_target" and (service := getattr(scenario.spec, "service", None)):
        minutes = service.target_minutes
    moved = kept.movement.get(measure)
    return moved if moved and moved.minutes == minutes and not keys else None
