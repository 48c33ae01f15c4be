"""The report's curves: observed and simulated, over the hours and the days."""

import numpy as np

from edsim.calibration.outcome import Profile
from edsim.calibration.visits.log import FEWEST, Log, Visits
from edsim.scenario.week import DAYS
from optimize.arrays import Floats, Ints

HOURS = [(float(hour), f"{hour:02d}:00") for hour in range(0, 25, 6)]
WEEKDAYS = [(24.0 * day + 12, name.title()) for day, name in enumerate(DAYS)]
STEP = 2  # hours
PLOTTED_CLASS = 20 * FEWEST


def profiles(log: Log, simulated: Visits, days: float) -> list[Profile]:
    """A point that would rest on only a few visits is not drawn."""
    both, calendar = (log.visits, simulated), log.calendar
    hours = calendar.covered.sum(axis=0).reshape(-1, STEP).sum(axis=1)
    counts = [np.bincount(visits.hour_of_week // STEP, minlength=len(hours)) for visits in both]
    rates = counts[0] / np.where(counts[0] >= FEWEST, hours, np.nan), counts[1] / (days / 7 * STEP)
    found = [Profile("Arrivals an hour", "", WEEKDAYS, 168, *rates, wide=True)]
    parts = [visits.hour_of_week % 24 // STEP for visits in both]

    def by_hour(title: str, unit: str, values: list[Floats]) -> Profile:
        observed, made = map(_means, parts, values)
        return Profile(title, unit, HOURS, 24, observed, made)

    if log.has_waits:
        waits = [np.where(visits.left, np.nan, visits.wait) for visits in both]
        found.append(by_hour("Minutes to doctor: all patients", "", waits))
        sizes = np.bincount(log.visits.patient_class[log.visits.timed])
        for number in np.flatnonzero(sizes >= PLOTTED_CLASS) if len(log.classes) > 1 else []:
            own = [
                np.where(v.patient_class == number, w, np.nan)
                for v, w in zip(both, waits, strict=True)
            ]
            found.append(by_hour(f"Minutes to doctor: {log.classes[number]}", "", own))
    if log.visits.left.any():
        found.append(
            by_hour("Left unseen", "share", [visits.left.astype(float) for visits in both])
        )
    return found


def _means(parts: Ints, values: Floats) -> Floats:
    known = np.isfinite(values)
    counts = np.bincount(parts[known], minlength=24 // STEP)
    sums = np.bincount(parts[known], values[known], 24 // STEP)
    return np.asarray(sums / np.where(counts >= FEWEST, counts, np.nan))
