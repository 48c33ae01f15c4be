"""Visits as arrays, in the same form whether they were recorded or simulated."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edsim.calibration.calendar import Calendar
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask

FEWEST = 10  # visits behind any figure or name, so that none is about one patient


def variable_stem(unit: str) -> str:
    """How a unit's variables begin. They go without the marks of scripts such as Hindi and Thai."""
    return re.sub(r"\W+", "_", unit.lower()).strip("_")


class Visits(NamedTuple):
    """In order of arrival. An unknown duration is NaN, and an unknown unit -1."""

    hour: Floats  # of arrival, from a Monday's midnight
    patient_class: Ints
    unit: Ints
    wait: Floats  # minutes until seen, or until leaving unseen
    left: Mask
    stay: Floats
    admitted: Mask  # nobody, if the log does not tell
    bed_request: Floats  # minutes until a bed was asked for, or admission was decided on

    @property
    def hour_of_week(self) -> Ints:
        return self.hour.astype(np.int64) % WEEK_HOURS

    @property
    def week(self) -> Ints:
        return self.hour.astype(np.int64) // WEEK_HOURS

    @property
    def timed(self) -> Mask:
        """Seen, after a known wait."""
        return np.asarray(~self.left & np.isfinite(self.wait))

    @property
    def boarding(self) -> Floats:
        """Minutes from the request for a bed to departure, of those who were admitted."""
        return np.where(self.admitted, self.stay - self.bed_request, np.nan)

    def where(self, chosen: Mask) -> "Visits":
        return Visits._make(values[chosen] for values in self)


@dataclass(frozen=True)
class Log:
    visits: Visits
    calendar: Calendar
    classes: list[str]  # most urgent first
    units: list[str]  # largest first; none if the log does not tell

    @property
    def has_waits(self) -> bool:
        return bool(self.visits.timed.sum() >= FEWEST)

    def in_weeks(self, weeks: Mask) -> Self:
        visits = self.visits.where(weeks[self.visits.week])
        return type(self)(visits, self.calendar.in_weeks(weeks), self.classes, self.units)
