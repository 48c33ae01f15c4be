"""Whether a log's waits respond to load. If they do not, it cannot tell what staffing does.

Any mean wait can be matched by a fixed delay. Only a queue makes a patient wait longer for having
come after more others than is usual at that hour, and only a queue is shortened by more staff.
The test needs no model, so it holds whatever is fitted.
"""

import numpy as np
from scipy.special import stdtrit

from edsim.calibration.visits.log import Visits
from edsim.calibration.visits.mechanism import RECENT_HOURS, arrivals_between, unusual
from optimize.arrays import Floats, Ints

FALSE_ALARMS = 0.01  # the share of logs with no queue that pass
WEEKLY_FROM = 8  # weeks; with fewer, days that share a weekday's usual value are not independent
FEWEST_DAYS = 3


def responds_to_load(visits: Visits) -> bool:
    score, days = load_score(visits)
    return days >= FEWEST_DAYS and bool(score > stdtrit(days - 1, 1 - FALSE_ALARMS))


def load_score(visits: Visits) -> tuple[float, int]:
    """The rise of waits with recent arrivals, in standard errors, and the days behind it.

    Waits within a day go together, so each day counts as one observation.
    """
    recent = np.zeros(len(visits.hour))
    for unit in np.unique(visits.unit):
        own = visits.unit == unit
        recent[own] = arrivals_between(visits.hour[own], RECENT_HOURS, 0)
    known = np.isfinite(visits.wait)
    visits, recent = visits.where(known), recent[known]
    hour = visits.hour_of_week
    hour = hour if len(np.unique(visits.week)) >= WEEKLY_FROM else hour % 24
    roots = np.sqrt(np.maximum(visits.wait, 0))  # so that a few very long waits do not decide
    wait = _unusual(_unusual(roots, visits.patient_class, visits.unit), hour, visits.unit)
    day = np.unique(visits.hour // 24, return_inverse=True)[1]
    by_day = np.bincount(day, wait.round(9) * _unusual(recent, hour, visits.unit))
    if len(by_day) < FEWEST_DAYS or not by_day.std():
        return 0.0, len(by_day)
    return float(by_day.mean() / by_day.std(ddof=1) * np.sqrt(len(by_day))), len(by_day)


def _unusual(values: Floats, kind: Ints, unit: Ints) -> Floats:
    """Each value less the mean of its kind in its unit."""
    return unusual(values, kind * (unit.max(initial=0) + 2) + unit + 1)
