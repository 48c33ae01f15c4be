"""The figures by which a log of calls is followed over time."""

import numpy as np

from edsim.calibration.calendar import Calendar, lay_out_weeks, local_minutes
from edsim.calibration.calls import checking
from edsim.calibration.calls.demand import is_date_alone, over_the_day
from edsim.calibration.calls.log import CallLog
from edsim.calibration.records import Measure, Records
from edsim.systems.measures.standards import in_time
from optimize.arrays import Floats, Ints

RESPONSE = Measure(checking.MEAN, "response_mean", "minutes", "Mean response", is_by_group=True)
MOST_CALLS = 20_000_000  # that the rows of a table of counts stand for


def dated_calls(log: CallLog) -> tuple[Calendar, Floats, Ints] | None:
    """The calendar, each call's hour in it, rising, and its row. None if days cannot be told."""
    if log.times is None or log.weights.sum() > MOST_CALLS:
        return None
    counts = np.rint(log.weights).astype(np.int64) * log.times.notna().to_numpy()
    if not len(rows := np.repeat(np.arange(len(counts)), counts)):
        return None
    clock = local_minutes(log.times.iloc[rows])
    if is_date_alone(clock):
        if "count" in log.columns and np.median(np.diff(np.unique(clock), prepend=0)) > 1440:
            return None  # a row stands for a week or a month
        clock = over_the_day(clock)
    calendar, hours = lay_out_weeks(clock, log.runs[rows], None)
    order = np.argsort(hours, kind="stable")[: np.isfinite(hours).sum()]
    return calendar, hours[order], rows[order]


def call_records(
    calendar: Calendar, hour: Floats, responses: Floats, priority: Ints, target: float | None
) -> Records:
    """`target` is in minutes, as are the `responses`."""
    values = {RESPONSE: responses}
    if target is not None:
        name = f"reached within {target:g} minutes"
        share = Measure(name, "within_target", "share", f"Share {name}", float(target))
        values[share] = in_time(responses, target)
    return Records(calendar, hour, values, priority)
