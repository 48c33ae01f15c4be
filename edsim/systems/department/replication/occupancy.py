"""How many servers of each unit were free, from moment to moment."""

from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.spec.layout import Layout
from optimize.arrays import Floats, Ints, Rows

# An event is one number, so that events sort quickly: a unit, a time, and a change of free servers.
UNIT_SHIFT, TIME_SHIFT = 56, 24
NO_CHANGE = 1 << (TIME_SHIFT - 1)


class Occupancy(NamedTuple):
    """Each unit's stretches of time in which nothing changed. Its last one has no length."""

    edges: Ints  # each unit's first stretch, and then the number of stretches
    times: Ints  # by stretch: when it begins
    free: Ints  # negative in overtime
    seconds: Floats  # (rostered, busy within the roster, or beyond it; unit), while measuring

    def shortages(self, unit: int, servers: int) -> Ints:
        """The spells in which the unit had fewer than that many free, after one of no length.

        Each row has a start, an end, and the length of all the spells before it.
        """
        own = slice(self.edges[unit], self.edges[unit + 1])
        return _spells(self.times[own], self.free[own], servers)


def occupancy(layout: Layout, roster: Ints, until: int, holds: Rows) -> Occupancy:
    """The occupancy over the measured period, and at least `until` that second."""
    clock, timeline = layout.clock, layout.timeline
    periods = timeline.times.searchsorted(max(clock.measure_to, until))
    times, columns = timeline.times[: periods + 1], timeline.columns[:periods]
    events, seconds = _events(holds, roster, times, columns, clock.measure_from, clock.measure_to)
    events.sort()
    return Occupancy(*_sweep(events, seconds, clock.measure_from, clock.measure_to), seconds)


@compiled
def _spells(times: Ints, free: Ints, servers: int) -> Ints:
    spells, last = np.empty((len(times) + 1, 3), np.int64), 0
    spells[0] = 0
    for n in range(len(times) - 1):
        if free[n] < servers and times[n] < times[n + 1]:
            if times[n] > spells[last, 1]:
                so_far = spells[last, 2] + spells[last, 1] - spells[last, 0]
                last += 1
                spells[last, 0], spells[last, 2] = times[n], so_far
            spells[last, 1] = times[n + 1]
    return spells[: last + 1]


@compiled
def _events(
    holds: Rows, roster: Ints, times: Ints, columns: Ints, start: int, end: int
) -> tuple[Ints, Floats]:
    """Every change in the free servers, and each unit's rostered and busy seconds.

    A unit's first and last events are at the ends of `times`.
    """
    events, size = np.empty(2 * len(holds) + len(roster) * (len(times) + 1), np.int64), 0
    seconds = np.zeros((3, len(roster)))
    for unit in range(len(roster)):
        capacity = 0
        for period in range(len(times)):
            before, capacity = capacity, roster[unit, columns[min(period, len(columns) - 1)]]
            if capacity != before or period == 0 or period == len(columns):
                events[size] = _event(unit, times[period], capacity - before)
                size += 1
            if period < len(columns):
                seconds[0, unit] += capacity * _within(times[period], times[period + 1], start, end)
    for number in range(len(holds)):
        hold = holds[number]
        if hold["end"] > start:  # the warm-up is not looked at
            events[size] = _event(hold["unit"], hold["start"], -1)
            events[size + 1] = _event(hold["unit"], hold["end"], 1)
            seconds[1, hold["unit"]] += _within(hold["start"], hold["end"], start, end)
            size += 2
    return events[:size], seconds


@compiled
def _sweep(events: Ints, seconds: Floats, start: int, end: int) -> tuple[Ints, Ints, Ints]:
    """Add up the sorted events, and move overtime from the busy `seconds` to their last row."""
    edges = np.searchsorted(events, np.arange(seconds.shape[1] + 1) << UNIT_SHIFT)
    times, free = np.empty_like(events), np.empty_like(events)
    for unit in range(seconds.shape[1]):
        now = servers = overtime = 0
        for number in range(edges[unit], edges[unit + 1]):
            then, now = now, (events[number] - (unit << UNIT_SHIFT)) >> TIME_SHIFT
            overtime += max(-servers, 0) * _within(then, now, start, end)
            servers += (events[number] & (2 * NO_CHANGE - 1)) - NO_CHANGE
            times[number], free[number] = now, servers
        seconds[1, unit] -= overtime
        seconds[2, unit] = overtime
    return edges, times, free


@kernel
def _event(unit: int, time: int, change: int) -> int:
    return unit * (1 << UNIT_SHIFT) + time * (1 << TIME_SHIFT) + NO_CHANGE + change


@kernel
def _within(begin: int, finish: int, start: int, end: int) -> int:
    return max(min(finish, end) - max(begin, start), 0)
