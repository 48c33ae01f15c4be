"""Quantities of the units: the waits in their queues, the use of their time, and their holds.

A step counts in each unit that it used, or in each first choice if it never began. It also counts
once in a last cell, which stands for all the units.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.record import SENT_ON, STARTED
from edsim.systems.department.replication.journeys import Replication, once
from edsim.systems.measures import Observations
from edsim.systems.warm_up import Holds
from edsim.time_units import HOUR_SECONDS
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
                    cells[size], size = claim["resource"], size + 1
                    if step["fate"] != STARTED and step["fate"] != SENT_ON:
                        needed[claim["resource"]] += step["seconds"] * claim["amount"]
            for row in range(first, size):
                joined[row], waits[row] = step["joined"], step["start"] - step["joined"]
                started[row] = step["fate"] == STARTED
    for number in range(len(holds)):
        hold = holds[number]
        if start <= steps[hold["step"]]["joined"] < end:
            needed[hold["unit"]] += hold["end"] - hold["start"]
    return cells[:size], joined[:size], waits[:size], started[:size], needed


def holds_of(run: Replication, names: Sequence[str], *, unqueued: bool) -> list[Holds]:
    """The holds of each unit. If `names` has one name more, the patients' whole stays follow."""
    (steps, holds), units, rows = run.visited, run.layout.units, run.record.patients
    patients = steps["patient"][holds["step"]]
    taken, freed = (_hours(run, patients, holds[end], unqueued) for end in ("start", "end"))
    found = []
    for number, unit in enumerate(units):
        own = holds["unit"] == number
        found.append(Holds(names[number], taken[own], freed[own], ("units", unit)))
    for name in names[len(units) :]:
        everyone = np.arange(len(rows))
        came, left = (_hours(run, everyone, rows[e], unqueued) for e in ("arrival", "departure"))
        found.append(Holds(name, came, left))
    return found


def _hours(run: Replication, patients: Ints, times: Ints, unqueued: bool) -> Floats:
    """Times in hours from the run's start. If `unqueued`, from arrival and without the waits."""
    if not unqueued:
        return np.asarray((times - run.layout.clock.start) / HOUR_SECONDS)
    steps, span = run.visited[0], np.int64(run.layout.clock.stop + 1)
    # Steps are in the order of patients and then of time, so one key sorts them.
    keys, firsts = steps["patient"] * span + steps["start"], patients * span
    waited = np.append(0, (steps["start"] - steps["joined"]).cumsum(dtype=np.int64))
    waits = waited[keys.searchsorted(firsts + times, "right")] - waited[keys.searchsorted(firsts)]
    return np.asarray((times - run.draws.arrival[patients] - waits).clip(0) / HOUR_SECONDS)
