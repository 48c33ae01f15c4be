"""Run a scenario over the calendar of a later log, whether that is of visits or of calls."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from edsim.calibration.calendar import FIRST_MONDAY, RUN, Calendar
from edsim.calibration.outcome import Reading
from edsim.calibration.records import Records
from edsim.scenario.changes import bare, rebuilt
from edsim.systems.built_in import BuiltInSystem
from edsim.tables.names import listed, words
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask
from optimize.problem import Purpose, Seed

UNKNOWN = -1  # a group
MOST_WEEKS, MOST_RECORDS = 26, 200_000  # in one run
A_MONDAY = datetime(2018, 1, 1)
OUTSIDE = -1


class Arrivals(NamedTuple):
    """The log's records that one run is to meet, in place of its own in the `replaced` hours."""

    replaced: Mask  # by hour of the run's clock
    hour: Floats  # on that clock
    rows: Ints  # of the records


@dataclass(frozen=True)
class LaterLog(ABC):
    reading: Reading
    records: Records
    groups: list[str]  # of those records: the scenario's classes or priorities
    everyone: str  # the name of all the groups together

    @abstractmethod
    def runs(
        self, system: Any, seed: Seed, arrivals: Arrivals, *, split: bool
    ) -> Iterator[Records]:
        """Today's plan as written; with `split`, at the log's times; and with its case mix too.

        The hours of these records are on the run's own clock.
        """


def matched(own: Sequence[str], scenario: Sequence[str], notes: list[str]) -> Ints:
    """The scenario's number for each of a log's groups, and then UNKNOWN for an index of -1.

    They go by name, or by a number in it, or else by their order, most urgent first.
    """
    places = [UNKNOWN] * len(own)
    if len(scenario) == 1:
        return np.array([*places, UNKNOWN])
    for likeness in (_spelling, _level):
        keys = [likeness(name) for name in scenario]
        for number, key in enumerate(map(likeness, own)):
            if places[number] == UNKNOWN and key and keys.count(key) == 1:
                places[number] = keys.index(key)
    if len(own) == len(scenario) and set(places) == {UNKNOWN}:
        places = list(range(len(own)))
    pairs = [(name, scenario[n]) for name, n in zip(own, places, strict=True) if n != UNKNOWN]
    if renamed := [f"{a} as {b}" for a, b in pairs if _spelling(a) != _spelling(b)]:
        notes.append(f"The log's groups are taken as the scenario's: {', '.join(renamed)}.")
    if not pairs:
        notes.append(
            f"The log does not tell the scenario's groups apart ({listed(scenario)}), so any "
            "change in their mix counts as unexplained. --column class=HEADER names their column."
        )
    elif strange := [name for name, n in zip(own, places, strict=True) if n == UNKNOWN]:
        notes.append(f"The scenario has no group {listed(strange)}. Those take its usual mix.")
    return np.array([*places, UNKNOWN])


def _spelling(name: str) -> str:
    return "".join(words(name))


def _level(name: str) -> str:
    numbers = re.findall(r"\d+", name)
    return numbers[0] if len(numbers) == 1 else ""


def is_dated(system: BuiltInSystem) -> bool:
    """Whether its run is of particular days, and no sample of a week that repeats."""
    return bool(getattr(system.spec, "changes", None) or getattr(system.run, "terminating", False))


def is_of_its_run(system: BuiltInSystem, calendar: Calendar) -> bool:
    start = system.run.start
    end = start + timedelta(hours=system.run.length_hours)
    return start.date() <= calendar.first and calendar.last <= end.date()


class Replay:
    """`slots` has a row for each run: the calendar's hour at each hour of the run's clock.

    In the warm-up and in a gap of the log that is OUTSIDE, and the scenario's own patients come.
    """

    def __init__(self, log: LaterLog, system: BuiltInSystem) -> None:
        self.log, calendar = log, log.records.calendar
        if is_dated(system) and is_of_its_run(system, calendar):
            self.system, self.slots = system, _on_its_dates(system, calendar)
        else:
            self.system, self.slots = _stretched(system, log.records)
        self.slots[~calendar.covered.ravel()[self.slots]] = OUTSIDE
        self.arrivals = [self._arrivals(slots) for slots in self.slots]

    def __call__(self, seed: int, replication: int, *, split: bool) -> list[Records]:
        """One simulated log for each of `LaterLog.runs`."""
        runs = []
        for number, arrivals in enumerate(self.arrivals):
            own = Seed(seed, Purpose.MEASUREMENT, replication * len(self.slots) + number)
            runs.append(list(self.log.runs(self.system, own, arrivals, split=split)))
        return [self._joined(alike) for alike in zip(*runs, strict=True)]

    def _arrivals(self, slots: Ints) -> Arrivals:
        hour, on_clock = self.log.records.hour, np.full(self.log.records.calendar.covered.size, -1)
        on_clock[slots[slots != OUTSIDE]] = np.flatnonzero(slots != OUTSIDE)
        whole = on_clock[hour.astype(np.int64)]
        rows = np.flatnonzero(whole >= 0)
        return Arrivals(slots != OUTSIDE, whole[rows] + hour[rows] % 1, rows)

    def _joined(self, runs: tuple[Records, ...]) -> Records:
        pairs = zip(self.slots, runs, strict=True)
        hour = np.concatenate([slots[run.hour.astype(np.int64)] for slots, run in pairs])
        kept = hour != OUTSIDE
        values = {m: np.concatenate([run.values[m] for run in runs])[kept] for m in runs[0].values}
        group = np.concatenate([run.group for run in runs])[kept]
        return Records(self.log.records.calendar, hour[kept].astype(float), values, group)


def _stretched(system: BuiltInSystem, records: Records) -> tuple[BuiltInSystem, Ints]:
    """The system with a run of whole weeks that repeat, and no dated changes."""
    total, warm = len(records.calendar.weeks), max(ceil(system.run.warmup_days / 7), 1)
    count = min(max(ceil(total / MOST_WEEKS), ceil(len(records.hour) / MOST_RECORDS)), total)
    weeks = ceil(total / count)
    table = {key: value for key, value in bare(system.table).items() if key != "changes"}
    table["run"] = {"start": A_MONDAY, "days": 7 * (warm + weeks), "warmup_days": 7 * warm}
    hours = np.arange(ceil(total / weeks) * weeks * WEEK_HOURS).reshape(-1, weeks * WEEK_HOURS)
    hours[hours >= total * WEEK_HOURS] = OUTSIDE
    slots = np.pad(hours, [(0, 0), (warm * WEEK_HOURS, WEEK_HOURS)], constant_values=OUTSIDE)
    stretched = rebuilt(system, table, system.source)
    assert isinstance(stretched, BuiltInSystem)
    return stretched, slots


def _on_its_dates(system: BuiltInSystem, calendar: Calendar) -> Ints:
    """A run for each of the log's replications."""
    run, week = np.divmod(calendar.weeks + RUN // 2, RUN)
    first_week = (system.run.start.date() - FIRST_MONDAY).days // 7
    begin = system.run.first_hour
    end = ceil(begin + system.run.start.minute / 60 + system.run.length_hours)
    hours = (week[:, None] - RUN // 2 - first_week) * WEEK_HOURS + np.arange(WEEK_HOURS)
    rows, columns = np.nonzero((hours >= begin) & (hours < end))
    number = np.unique(run, return_inverse=True)[1]
    slots = np.full((number.max() + 1, end + WEEK_HOURS), OUTSIDE)
    slots[number[rows], hours[rows, columns]] = rows * WEEK_HOURS + columns
    return slots
