"""From a record to its measures, written once for both engines. NaN is "no such calls"."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from edsim.systems.ambulance.draws import NONE, Draws
from edsim.systems.ambulance.record import Record
from edsim.systems.ambulance.spec.crews import WEEK_LONG, Fleet
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.ambulance.spec.roads import HOUR, MINUTE
from optimize.arrays import Floats, Ints

TIME = "time"  # stands for the scenario's `response_unit`
HOURS_A_WEEK = "hours a week"
HANDOVER_MARKS = (15, 30, 60)  # minutes
LOST_AFTER = 30


@dataclass
class Calls:
    """A replication's calls after the warm-up: all, or those of one priority or one hospital."""

    layout: Layout
    fleet: Fleet
    draws: Draws
    record: Record
    priority: int | None = None
    hospital: int | None = None

    def __post_init__(self) -> None:
        first = int(self.draws.arrival.searchsorted(self.layout.clock.measure_from))
        self.rows: slice | Ints = slice(first, None)
        if self.priority is not None:
            self.rows = first + np.flatnonzero(self.draws.priority[first:] == self.priority)
        elif self.hospital is not None:
            self.rows = first + np.flatnonzero(self.draws.hospital[first:] == self.hospital)
        self.response = self.record.reached[self.rows] - self.draws.arrival[self.rows]

    @property
    def wait(self) -> Ints:
        return self.record.assigned[self.rows] - self.draws.ready[self.rows]

    @cached_property
    def busy(self) -> Floats:
        """By base: the mean number of its ambulances that are out, over the measured period."""
        _, start, end = self.layout.clock
        spells = np.clip(self.record.back, start, end) - np.clip(self.record.out, start, end)
        return np.bincount(self.record.base, spells, len(self.fleet.ambulances)) / (end - start)

    @cached_property
    def on_duty(self) -> Floats:
        """By base: the mean number of its crews that are rostered, over the measured period."""
        return self.fleet.on_duty(*self.layout.clock[1:])

    @cached_property
    def handover(self) -> Ints:
        """For each patient taken to hospital, from arriving there until the crew is done."""
        record = self.record
        at_hospital = record.at_hospital[self.rows]
        return np.compress(at_hospital != NONE, record.done[self.rows] - at_hospital)

    def hours_a_week(self, milliseconds: float) -> float:
        _, start, end = self.layout.clock
        return float(milliseconds) / HOUR * WEEK_LONG / (end - start)

    def time(self, milliseconds: float) -> float:
        return milliseconds / self.layout.time_unit


def _mean(values: np.ndarray) -> float:
    return float(values.sum()) / len(values) if len(values) else np.nan


def percentile(calls: Calls, percent: float) -> float:
    if not len(calls.response):
        return np.nan
    return calls.time(float(np.percentile(calls.response, percent)))


def _within_target(calls: Calls) -> float:
    targets = calls.layout.targets[calls.draws.priority[calls.rows]]
    return _mean((calls.response <= targets)[~np.isnan(targets)])


def _of_rostered(calls: Calls, crews: float) -> float:
    """A run may be too short to meet a shift."""
    return float(crews / rostered) if (rostered := calls.on_duty.sum()) else np.nan


def _load(calls: Calls) -> float:
    """The ambulance time that the calls take, over the time that there is."""
    _, start, end = calls.layout.clock
    work = (calls.record.back - calls.record.out)[calls.rows].sum()
    return _of_rostered(calls, work / (end - start))


def overtime(calls: Calls) -> Ints:
    """By call: time off duty on the job, or on the drive home until the next job cuts it short."""
    record, home = calls.record, calls.record.home.copy()
    order = np.lexsort((record.back, record.out, record.crew))
    is_followed = record.crew[order[1:]] == record.crew[order[:-1]]
    jobs, nexts = order[:-1][is_followed], order[1:][is_followed]
    home[jobs] = np.minimum(home[jobs], record.out[nexts])
    off_duty = home - record.out - calls.fleet.crews.each(record.crew).on_duty(record.out, home)
    return np.asarray(off_duty[calls.rows])


def _handover_over(minutes: int, calls: Calls) -> float:
    return _mean(calls.handover > minutes * MINUTE)


def _hours_lost(calls: Calls) -> float:
    return calls.hours_a_week(np.maximum(calls.handover - LOST_AFTER * MINUTE, 0).sum())


class Measure(NamedTuple):
    label: str
    unit: str
    of: Callable[[Calls], float]
    maximize: bool = False
    by_priority: bool = True
    applies: Callable[[Layout], bool] = lambda _: True  # otherwise it is not reported


def _of_handover(label: str, unit: str, of: Callable[[Calls], float]) -> Measure:
    return Measure(label, unit, of, by_priority=False, applies=lambda layout: layout.transports)


HANDOVER_MEASURES = {
    "handovers": _of_handover("Handovers", "patients", lambda calls: len(calls.handover)),
    "handover_mean": _of_handover(
        "Mean time at hospital", TIME, lambda c: c.time(_mean(c.handover))
    ),
    **{
        f"handover_over_{minutes}": _of_handover(
            f"Share of handovers over {minutes} minutes", "share", partial(_handover_over, minutes)
        )
        for minutes in HANDOVER_MARKS
    },
    "handover_hours_lost": _of_handover(
        f"Time lost in handovers beyond {LOST_AFTER} minutes", HOURS_A_WEEK, _hours_lost
    ),
}

MEASURES = {
    "calls": Measure("Calls", "calls", lambda calls: len(calls.response)),
    "response_mean": Measure("Mean response time", TIME, lambda c: c.time(_mean(c.response))),
    "response_median": Measure("Median response time", TIME, lambda c: percentile(c, 50)),
    "response_p90": Measure("90th percentile of response time", TIME, lambda c: percentile(c, 90)),
    "response_max": Measure("Longest response time", TIME, lambda c: percentile(c, 100)),
    "within_target": Measure("Share of calls reached within target", "share", _within_target, True),
    "queued": Measure("Share of calls that queue", "share", lambda c: _mean(c.wait > 0)),
    "queue_wait": Measure("Mean wait for an ambulance", TIME, lambda c: c.time(_mean(c.wait))),
    "utilisation": Measure(
        "Share of time that ambulances are out",
        "share",
        lambda calls: _of_rostered(calls, calls.busy.sum()),
        by_priority=False,
    ),
    "load": Measure("Load on the fleet", "share", _load, by_priority=False),
    "diverted": Measure(
        "Share of calls that lose their ambulance to a more urgent one",
        "share",
        lambda calls: _mean(calls.record.diversions[calls.rows] > 0),
        applies=lambda layout: layout.rules.diverts,
    ),
    "overtime": Measure(
        "Overtime",
        HOURS_A_WEEK,
        lambda calls: calls.hours_a_week(overtime(calls).sum()),
        by_priority=False,
        applies=lambda layout: layout.roster.has_shifts,
    ),
    **HANDOVER_MEASURES,
}
