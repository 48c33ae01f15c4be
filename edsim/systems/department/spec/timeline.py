"""When the units' capacities can change: by the week's hours and shifts, and by dated changes.

A roster is a table of capacities by (unit, column). With neither shifts nor dated changes, its
columns are the week's 168 hours. Shifts cut those finer. Each set of dated changes that are in
force together is an era, and has a week of columns of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from edsim.scenario.schema import MistakeError
from edsim.time_units import WEEK_MINUTES
from optimize.arrays import Ints, Mask

MOST_PERIODS = 5_000_000


class CapacityChange(NamedTuple):
    begin: int  # seconds
    end: int
    unit: int
    rooms: Ints | None  # by hour of the week, in place of the plan's
    add: Ints  # by hour of the week


@dataclass(frozen=True)
class Timeline:
    minutes: Ints  # of the week, at which each of a week's columns begins
    eras: list[list[CapacityChange]]
    times: Ints  # the second at which each period of the run begins, and then the stop
    columns: Ints  # by period

    @classmethod
    def of(
        cls,
        start: int,
        stop: int,
        weekly: Sequence[Ints] = (),
        changes: Sequence[CapacityChange] = (),
    ) -> Self:
        """`weekly` holds the minutes of the week, besides the hours, when capacity may change."""
        minutes = np.unique(np.concatenate([np.arange(0, WEEK_MINUTES, 60), *weekly]))
        weeks = np.arange(0, stop // 60 + 1, WEEK_MINUTES)
        if len(weeks) * len(minutes) > MOST_PERIODS:
            raise MistakeError(
                "units",
                f"Shifts begin or end at {len(minutes):,} times a week, too many for so long a "
                "run. Round them to half hours, or shorten `run.days`.",
            )
        edges = np.unique([start, *(max(time, start) for change in changes for time in change[:2])])
        times = np.union1d(60 * (weeks[:, None] + minutes), edges)
        times = times[(start <= times) & (times < stop)]
        in_force = [tuple(n for n, c in enumerate(changes) if c.begin <= t < c.end) for t in edges]
        eras = list(dict.fromkeys(in_force))
        era_from_edge = np.array([eras.index(each) for each in in_force])
        era = era_from_edge[edges.searchsorted(times, "right") - 1]
        columns = era * len(minutes) + minutes.searchsorted(times // 60 % WEEK_MINUTES, "right") - 1
        return cls(
            minutes, [[changes[n] for n in each] for each in eras], np.r_[times, stop], columns
        )

    @property
    def width(self) -> int:
        return len(self.eras) * len(self.minutes)

    def dated(self, usual: Ints, is_open: Mask) -> Ints:
        """Rosters from usual weeks, which are by (plan, unit, each of `minutes`).

        No change opens a unit that is closed.
        """
        weeks, hours = [usual.copy() for _ in self.eras], self.minutes // 60
        for week, changes in zip(weeks, self.eras, strict=True):
            for change in changes:
                rooms = week[:, change.unit] if change.rooms is None else change.rooms[hours]
                week[:, change.unit] = np.maximum(rooms + change.add[hours], 0)
        return np.ascontiguousarray(np.concatenate([week * is_open for week in weeks], axis=-1))
