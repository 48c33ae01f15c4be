"""From a record to its measures, written once for both engines. NaN is "no such calls"."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from edsim.systems.ambulance.draws import Draws
from edsim.systems.ambulance.layout import Fleet, Layout
from edsim.systems.ambulance.record import Record
from optimize.arrays import Floats, Ints

TIME = "time"  # stands for the scenario's `response_unit`


@dataclass
class Calls:
    """A replication's calls after the warm-up: all of them, or those of one priority."""

    layout: Layout
    fleet: Fleet
    draws: Draws
    record: Record
    priority: int | None = None

    def __post_init__(self) -> None:
        first = int(self.draws.arrival.searchsorted(self.layout.clock.measure_from))
        self.rows: slice | Ints = slice(first, None)
        if self.priority is not None:
            self.rows = first + np.flatnonzero(self.draws.priority[first:] == self.priority)
        self.response = self.record.reached[self.rows] - self.draws.arrival[self.rows]

    @property
    def wait(self) -> Ints:
        return self.record.assigned[self.rows] - self.draws.arrival[self.rows]

    @cached_property
    def busy(self) -> Floats:
        """By base: the mean number of its ambulances that are out, over the measured period."""
        _, start, end = self.layout.clock
        spells = np.clip(self.record.back, start, end) - np.clip(self.record.assigned, start, end)
        return np.bincount(self.record.base, spells, len(self.fleet.ambulances)) / (end - start)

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


def _load(calls: Calls) -> float:
    """The ambulance time that the calls take, over the time that there is."""
    _, start, end = calls.layout.clock
    work = (calls.record.back - calls.record.assigned)[calls.rows].sum()
    return float(work / (end - start) / calls.fleet.ambulances.sum())


class Measure(NamedTuple):
    label: str
    unit: str
    of: Callable[[Calls], float]
    maximize: bool = False
    by_priority: bool = True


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
        lambda calls: calls.busy.sum() / calls.fleet.ambulances.sum(),
        by_priority=False,
    ),
    "load": Measure("Load on the fleet", "share", _load, by_priority=False),
}

BASE_MEASURES = {"calls": "calls", "response_mean": TIME, "utilisation": "share"}


def by_base(calls: Calls) -> Floats:
    """(base, measure), as in `BASE_MEASURES`."""
    ambulances = calls.fleet.ambulances
    counts, means = _by_group(calls, calls.record.base[calls.rows], len(ambulances))
    return np.column_stack([counts, means, calls.busy / np.where(ambulances, ambulances, np.nan)])


def by_area(calls: Calls) -> Floats:
    """The mean response time in each area."""
    areas = calls.layout.areas
    return _by_group(calls, areas.of(calls.draws.position[calls.rows]), len(areas))[1]


def _by_group(calls: Calls, groups: Ints, size: int) -> tuple[Ints, Floats]:
    counts = np.bincount(groups, minlength=size)
    totals = np.bincount(groups, calls.response, size) / calls.layout.time_unit
    return counts, totals / np.where(counts, counts, np.nan)
