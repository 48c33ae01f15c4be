"""Quantities of the units: the waits in their queues, and the use of their time.

A step counts in each unit that it took, or in each first choice if it never began. In a last cell
it counts once, for all the units.
"""

from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.record import SENT_ON, STARTED
from edsim.systems.department.replication.journeys import Replication, once
from edsim.systems.measures import Observations
from optimize.arrays import Floats, Ints, Mask, Rows

ROSTERED, BUSY, OVERTIME = range(3)  # the rows of `Occupancy.seconds`


class _Queued(NamedTuple):
    """A row for each cell of each step whose queue was joined in the measured period."""

    cells: Ints
    joined: Ints
    waits: Floats
    started: Mask
    needed: Floats  # by unit: the room time that those steps took, or would have


@once
def _queued(run: Replication) -> _Queued:
    clock, tables, units = run.layout.clock, tables_of(run.layout), len(run.layout.units)
    period = clock.measure_from, clock.measure_to
    return _Queued(*_queue_rows(*run.visited, tables.stages, tables.claims, units, *period))


def queue_wait(run: Replication) -> Observations:
    queued = _queued(run)
    return Observations(queued.waits, queued.cells, queued.joined)


def queue_wait_of_started(run: Replication) -> Observations:
    queued = _queued(run)
    return Observations(np.where(queued.started, queued.waits, np.nan), queued.cells, queued.joined)


def time_needed(run: Replication) -> Observations:
    return _by_unit(_queued(run).needed)


def room_time(run: Replication, *, kind: int) -> Observations:
    return _by_unit(run.occupancy.seconds[kind])


def _by_unit(seconds: Floats) -> Observations:
    return Observations(np.append(seconds, seconds.sum()), np.arange(len(seconds) + 1))


@compiled
def _queue_rows(
    steps: Rows, holds: Rows, stages: Rows, claims: Rows, units: int, start: int, end: int
) -> tuple[Ints, Ints, Floats, Mask, Floats]:
    widest = 0
    for stage in stages:
        widest = max(widest, stage["claims_end"] - stage["claims"])
    most, size, needed = len(steps) * (widest + 1), 0, np.zeros(units)
    cells, joined = np.empty(most, np.int64), np.empty(most, np.int64)
    waits, started = np.empty(most), np.empty(most, np.bool_)
    for number in range(len(steps)):
        step = steps[number]
        if step["units"] and start <= step["joined"] < end:
            stage, first = stages[step["stage"]], size
            cells[size], size = units, size + 1
            for bit in range(stage["claims_end"] - stage["claims"]):
                if step["units"] >> bit & 1:
                    claim = claims[stage["claims"] + bit]
                    cells[size], size = claim["unit"], size + 1
                    if step["fate"] != STARTED and step["fate"] != SENT_ON:
                        needed[claim["unit"]] += step["seconds"] * claim["places"]
            for row in range(first, size):
                joined[row], waits[row] = step["joined"], step["start"] - step["joined"]
                started[row] = step["fate"] == STARTED
    for number in range(len(holds)):
        hold = holds[number]
        if start <= steps[hold["step"]]["joined"] < end:
            needed[hold["unit"]] += hold["end"] - hold["start"]
    return cells[:size], joined[:size], waits[:size], started[:size], needed
