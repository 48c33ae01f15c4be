"""Measures of the units: their queues, their use and their overtime."""

import numpy as np

from edsim.scenario.week import WEEK
from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.layout import HOUR, MINUTE, Layout
from edsim.systems.department.measures import ALL, Family, Measure
from edsim.systems.department.pathways import NONE
from edsim.systems.department.record import SENT_ON, STARTED, Record, Rows
from optimize.arrays import Floats, Ints


def _room_table(layout: Layout, roster: Ints, record: Record) -> Floats:
    clock = layout.clock
    table = np.full((len(ROOMS.measures), len(layout.classes) + 1, len(roster) + 1), np.nan)
    sums = _room_sums(record.visits, roster, clock.measure_from, clock.measure_to)
    sums[:, ALL] = sums.sum(axis=1)
    queued, waits, started, started_waits, demand, busy, rostered, overtime = sums
    weeks = (clock.measure_to - clock.measure_from) / (WEEK * HOUR)
    with np.errstate(divide="ignore", invalid="ignore"):
        table[:, ALL] = (
            queued,
            waits / queued / MINUTE,
            started_waits / started / MINUTE,
            (busy - overtime) / rostered,
            np.where(rostered > 0, demand / rostered, np.nan),
            overtime / HOUR / weeks,
        )
    return table


@compiled
def _room_sums(visits: Rows, roster: Ints, start: int, end: int) -> Floats:
    """Totals by unit over the measured period. A visit that straddles an edge counts in part."""
    sums = np.zeros((8, len(roster) + 1))
    queued, waits, started, started_waits, demand, busy, rostered, overtime = sums
    for number in range(len(visits)):
        visit = visits[number]
        unit, wait = visit["unit"], visit["until"] - visit["joined"]
        if start <= visit["joined"] < end:
            queued[unit] += 1
            waits[unit] += wait
            started[unit] += visit["fate"] == STARTED
            started_waits[unit] += wait * (visit["fate"] == STARTED)
            demand[unit] += visit["seconds"] * (visit["fate"] != SENT_ON)
        if visit["fate"] == STARTED:
            finish = visit["until"] + visit["seconds"]
            busy[unit] += max(min(finish, end) - max(visit["until"], start), 0)
    for unit, rooms in enumerate(roster):
        for hour in range(start // HOUR, (end - 1) // HOUR + 1):
            rostered[unit] += rooms[hour % WEEK] * _overlap(hour, start, end)
        if rooms.min() < rooms.max():
            overtime[unit] = _overtime(visits, unit, rooms, start, end)
    return sums


@compiled
def _overtime(visits: Rows, unit: int, rooms: Ints, start: int, end: int) -> int:
    """Room-seconds worked beyond the roster.

    No visit starts without a free room, so while a unit is open it is over its roster only by
    visits that were under way when the hour began. If they outnumber the rooms, the longest
    count as rostered, and the rest is overtime. While it is closed, all work is.
    """
    first, width = start // HOUR, rooms.max()
    longest = np.zeros(((end - 1) // HOUR + 1 - first, width), np.int64)
    total = 0
    for number in range(len(visits)):
        visit = visits[number]
        if (visit["unit"] == unit) & (visit["fate"] == STARTED):
            begin, finish = visit["until"], min(visit["until"] + visit["seconds"], end)
            for hour in range(max(begin, start) // HOUR, (finish - 1) // HOUR + 1):
                worked, count = _overlap(hour, max(begin, start), finish), rooms[hour % WEEK]
                if count == 0 or begin < hour * HOUR:
                    kept = longest[hour - first]
                    for n in range(count):
                        kept[n], worked = max(kept[n], worked), min(kept[n], worked)
                    total += worked
    return total


@kernel
def _overlap(hour: int, begin: int, end: int) -> int:
    return max(min(end, (hour + 1) * HOUR) - max(begin, hour * HOUR), 0)


def queue_by_hour(layout: Layout, record: Record) -> Floats:
    """The mean number queueing: (unit, hour of the week), the last unit being all of them."""
    clock = layout.clock
    seconds, observed = _queue_sums(
        record.visits, len(layout.units), clock.measure_from, clock.measure_to
    )
    seconds[ALL] = seconds.sum(axis=0)
    return seconds / np.where(observed > 0, observed, np.nan)


@compiled
def _queue_sums(visits: Rows, units: int, start: int, end: int) -> tuple[Floats, Floats]:
    seconds, observed = np.zeros((units + 1, WEEK)), np.zeros(WEEK)
    for hour in range(start // HOUR, (end - 1) // HOUR + 1):
        observed[hour % WEEK] += _overlap(hour, start, end)
    for number in range(len(visits)):
        visit = visits[number]
        begin, finish = max(visit["joined"], start), min(visit["until"], end)
        if visit["joined"] != NONE:
            for hour in range(begin // HOUR, (finish - 1) // HOUR + 1):
                seconds[visit["unit"], hour % WEEK] += _overlap(hour, begin, finish)
    return seconds, observed


ROOMS = Family(
    {
        "queued": Measure("Patients who joined the queue", ""),
        "queue_wait": Measure("Mean time in the queue", "minutes"),
        "queue_wait_of_started": Measure("Mean time in the queue of those called in", "minutes"),
        "utilisation": Measure("Share of rostered room time in use", "share"),
        "load": Measure("Room time needed over room time rostered", "share"),
        "overtime": Measure("Overtime", "room-hours a week"),
    },
    _room_table,
    by_class=False,
)
