"""How many places of each unit were free, from moment to moment."""

from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled
from edsim.systems.department.layout import Layout
from edsim.systems.department.record import Rows
from optimize.arrays import Floats, Ints

UNIT_SHIFT = 33


class Occupancy(NamedTuple):
    """Each unit's stretches of time in which nothing changed. Its last one has no length."""

    edges: Ints  # each unit's first stretch, and then the number of stretches
    times: Ints  # by stretch: when it begins
    free: Ints  # negative in overtime
    seconds: Floats  # (rostered, busy within the roster, or beyond it; unit), while measuring

    def short_until(self, unit: int, places: int, moments: Ints) -> Floats:
        """The seconds, up to each moment, in which the unit had fewer than that many free."""
        own = slice(*self.edges[unit : unit + 2])
        short = np.diff(self.times[own]) * (self.free[own][:-1] < places)
        return np.asarray(np.interp(moments, self.times[own], np.r_[0, short.cumsum()]))


def occupancy(layout: Layout, roster: Ints, steps: Rows, holds: Rows) -> Occupancy:
    clock, timeline = layout.clock, layout.timeline
    units = holds["unit"].astype(np.int64) << UNIT_SHIFT
    events = np.concatenate(
        [units + np.int64(2) * holds["start"] + 1, units + np.int64(2) * holds["end"]]
    )
    events.sort()
    periods = timeline.times.searchsorted(max(clock.measure_to, steps["start"].max(initial=0)))
    times, columns = timeline.times[: periods + 1], timeline.columns[:periods]
    return Occupancy(*_sweep(events, roster, times, columns, clock.measure_from, clock.measure_to))


@compiled
def _sweep(
    events: Ints, roster: Ints, times: Ints, columns: Ints, start: int, end: int
) -> tuple[Ints, Ints, Ints, Floats]:
    """`events` are sorted: a unit, a time, and a last bit that is set when a place is taken."""
    edges, seconds = np.zeros(len(roster) + 1, np.int64), np.zeros((3, len(roster)), np.int64)
    begins = np.empty(len(events) + len(roster) * len(times), np.int64)
    free, size = np.empty_like(begins), 0
    for unit, row in enumerate(roster):
        base, busy, now, period = unit << UNIT_SHIFT, 0, times[0], 0
        event = np.searchsorted(events, base)
        while period < len(columns):
            rooms = row[columns[period]]
            while period < len(columns) and row[columns[period]] == rooms:
                period += 1
            while now < times[period]:
                coming = (events[event] - base) >> 1 if event < len(events) else times[period]
                until = min(coming, times[period])
                length = max(min(until, end) - max(now, start), 0)
                seconds[0, unit] += length * rooms
                seconds[1, unit] += length * min(busy, rooms)
                seconds[2, unit] += length * max(busy - rooms, 0)
                begins[size], free[size] = now, rooms - busy
                size, now = size + (until > now), until
                if coming < times[period]:
                    busy, event = busy + 2 * (events[event] & 1) - 1, event + 1
        begins[size], free[size] = now, 0
        edges[unit + 1] = size = size + 1
    return edges, begins[:size], free[:size], seconds.astype(np.float64)
