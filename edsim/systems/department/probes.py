"""Measures that take a setting, such as the share of stays within so many minutes.

Each is one number, for any set of classes. They are a kind of time, and a summary of it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edsim.scenario.week import WEEK, hours_of
from edsim.systems.department.headcounts import by_hour
from edsim.systems.department.journeys import Replication
from edsim.systems.department.measures import ALL, Measure
from edsim.systems.department.record import SENT_ON, STARTED, UNFINISHED
from edsim.systems.department.spec.keys import Goal
from edsim.systems.department.spec.layout import MINUTE
from edsim.systems.department.spec.stage import NONE
from optimize.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Probe:
    goal: Goal
    classes: Mask  # those that count
    unit: int = ALL
    begin: Mask | None = None  # by stage
    end: Mask | None = None

    def __call__(self, run: Replication) -> float:
        return PROBES[self.goal.measure].read(self, run)

    def members(self, run: Replication) -> Mask:
        patients = run.record.patients
        members = self.classes[patients["class"]]
        return np.asarray(
            members if self.unit == ALL else members & (patients["unit"] == self.unit)
        )


Spans = tuple[Ints, Mask, Mask]
"""By patient: seconds, whether they came to their proper end, and whether there are any."""


def _waits(probe: Probe, run: Replication) -> Spans:
    patients = run.record.patients
    seen = patients["seen"] != NONE
    ends = np.where(seen, patients["seen"], patients["departure"])
    return ends - run.draws.arrival, seen, np.ones(len(seen), dtype=bool)


def _stays(probe: Probe, run: Replication) -> Spans:
    patients = run.record.patients
    left = patients["outcome"] != UNFINISHED
    return patients["departure"] - run.draws.arrival, left, np.ones(len(left), dtype=bool)


def _between(probe: Probe, run: Replication) -> Spans:
    """From first reaching one step, or the door, to the next start of another, or departure."""
    steps, begins = run.steps, run.draws.arrival.copy()
    stays, complete, counted = _stays(probe, run)
    ends, from_row = begins + stays, np.zeros(len(begins), np.int64)

    def firsts(chosen: Mask) -> tuple[Ints, Ints]:
        """The patients who have such a step, and the row of each one's first."""
        rows = np.flatnonzero(chosen)
        rows = rows[np.diff(steps["patient"][rows], prepend=NONE) > 0]
        return steps["patient"][rows], rows

    if probe.begin is not None:
        who, rows = firsts(probe.begin[steps["stage"]])
        from_row[:] = len(steps)
        from_row[who], begins[who] = rows, steps["joined"][rows]
        counted = (from_row < len(steps)) & (begins <= ends if probe.end is None else True)
    if probe.end is not None:
        later = np.arange(len(steps)) >= from_row[steps["patient"]]
        who, rows = firsts(probe.end[steps["stage"]] & later & (steps["fate"] != SENT_ON))
        ends[who], complete[who] = steps["start"][rows], steps["fate"][rows] == STARTED
        counted = np.bincount(who, minlength=len(begins)) > 0
    return ends - begins, complete, counted


def _summary(probe: Probe, run: Replication, spans: Spans) -> float:
    """The share within the goal's minutes, its percentile, or else the mean."""
    goal, chosen = probe.goal, (spans[2] & probe.members(run))[run.measured]
    minutes, complete = spans[0][run.measured][chosen] / MINUTE, spans[1][run.measured][chosen]
    if not len(minutes):
        return float(goal.minutes is not None)  # nobody missed it, and nobody waited
    if goal.minutes is not None:
        return float((complete & (minutes <= goal.minutes)).mean())
    return float(
        minutes.mean() if goal.percentile is None else np.percentile(minutes, goal.percentile)
    )


def _present(probe: Probe, run: Replication) -> Floats:
    patients, own = run.record.patients, probe.members(run)
    counts = by_hour(run, patients["arrival"][own], patients["departure"][own])
    counts = counts[hours_of(probe.goal.hours) if probe.goal.hours else np.arange(WEEK)]
    return counts[~np.isnan(counts)]


class Kind(NamedTuple):
    measure: Measure  # its label has a place for each setting
    read: Callable[[Probe, Replication], float]
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()


def _summaries(
    name: str, noun: str, spans: Callable[[Probe, Replication], Spans], takes: tuple[str, ...] = ()
) -> dict[str, Kind]:
    def read(probe: Probe, run: Replication) -> float:
        return _summary(probe, run, spans(probe, run))

    within = Measure(f"Share with a {noun} within {{minutes:g}} minutes", "share", maximize=True)
    percentile = Measure(f"Percentile {{percentile:g}} of the {noun}", "minutes")
    kinds = {
        f"{name}_within": Kind(within, read, ("minutes",), takes),
        f"{name}_percentile": Kind(percentile, read, ("percentile",), takes),
    }
    mean = {f"{name}_mean": Kind(Measure(f"Mean {noun}", "minutes"), read, (), takes)}
    return kinds | mean if takes else kinds  # the other means are in the tables


PROBES = {
    **_summaries("wait", "door-to-doctor time", _waits),
    **_summaries("stay", "stay", _stays),
    **_summaries("between", "time from {begin} to {to}", _between, ("from", "to")),
    "present_mean": Kind(
        Measure("Mean number of patients present", ""),
        lambda probe, run: float(_present(probe, run).mean()),
        takes=("hours",),
    ),
    "present_peak": Kind(
        Measure("Patients present in the busiest hour of the week", ""),
        lambda probe, run: float(_present(probe, run).max()),
        takes=("hours",),
    ),
}
