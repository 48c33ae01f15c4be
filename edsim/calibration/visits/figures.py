"""The figures by which a log of visits is followed over time."""

import numpy as np

from edsim.calibration.calendar import Calendar
from edsim.calibration.records import Measure, Records
from edsim.calibration.visits import checking
from edsim.calibration.visits.log import Visits
from edsim.calibration.visits.stays import within_four_hours
from edsim.systems.measures.standards import FOUR_HOURS, in_time

AN_HOUR = 60.0
WAIT = Measure(checking.WAIT, "wait_mean", "minutes", "Mean wait", is_by_group=True)
WAIT_OF_SEEN = WAIT._replace(key="wait_of_seen", label="Mean wait of those seen")
WAIT_OR_LEAVE = WAIT._replace(name=checking.WAIT_OR_LEAVE, is_by_group=False)
PROMPT = Measure("seen within an hour", "wait_within", "share", "Share seen in an hour", AN_HOUR)
LEFT = Measure(checking.LEFT, "left_unseen", "share", "Share leaving unseen")
STAY = Measure(checking.STAY, "stay_mean", "minutes", "Mean stay")
ON_TIME = Measure(checking.ON_TIME, "stay_within", "share", "Four-hour share", float(FOUR_HOURS))


def visit_records(visits: Visits, calendar: Calendar, like: Visits | None = None) -> Records:
    """Simulated visits have the figures that the log which they are `like` can tell."""
    logged = like or visits
    values = {WAIT: np.where(visits.left, np.nan, visits.wait)}
    if logged.left.any():
        values = (
            {WAIT_OR_LEAVE: visits.wait, WAIT_OF_SEEN: values[WAIT]} if logged.timed.any() else {}
        )
        values[LEFT] = visits.left.astype(float)
    if np.isfinite(logged.stay[~logged.left]).any():
        values[STAY], values[ON_TIME] = visits.stay, within_four_hours(visits)
    else:
        values[PROMPT] = in_time(visits.wait, AN_HOUR, ~visits.left)
    return Records(calendar, visits.hour, values, visits.patient_class)
