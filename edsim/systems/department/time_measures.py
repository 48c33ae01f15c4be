"""Where the time of a stay goes: to waiting for each unit, to steps with a place, and to the rest.

The three add up to the mean stay. Here a table's unit is the one that was waited for.
"""

import numpy as np

from edsim.systems.compiling import compiled
from edsim.systems.department.journeys import Replication
from edsim.systems.department.measures import ALL, Family, Measure
from edsim.systems.department.record import STARTED
from edsim.systems.department.spec.layout import MINUTE
from edsim.systems.department.spec.stage import Stage
from optimize.arrays import Floats, Ints, Rows


def _time_table(run: Replication) -> Floats:
    layout, steps, patients = run.layout, run.steps, run.record.patients
    shape = len(TIME.measures), len(layout.classes) + 1, len(layout.units) + 1
    seconds, counts = np.zeros(shape), np.zeros(shape[1])
    shared = np.array([len(stage.claims) > 1 for stage in layout.stages])
    measured = run.measured.start, run.measured.stop
    rows = _add_up(seconds, counts, steps, patients, layout.rules.stages, shared, *measured)
    stages = steps["stage"][rows]
    for number in np.unique(stages):
        own = rows[stages == number]
        classes = patients["class"][steps["patient"][own]]
        for unit, waits in _blame(run, layout.stages[number], own).items():
            seconds[0, :, unit] += np.bincount(classes, waits, shape[1])
    merging = np.equal.outer(np.arange(shape[1]), np.r_[run.rows[: shape[1] - 1], ALL])
    seconds, counts = merging @ seconds, merging @ counts
    seconds[:, ALL], counts[ALL] = seconds.sum(axis=1), counts.sum()
    seconds[0, :, ALL] = seconds[0].sum(axis=1)
    seconds[1:, :, :ALL] = np.nan
    return np.asarray(seconds / MINUTE / np.where(counts > 0, counts, np.nan)[:, None])


@compiled
def _add_up(
    seconds: Floats,
    counts: Floats,
    steps: Rows,
    patients: Rows,
    stages: Rows,
    shared: Rows,
    first: int,
    last: int,
) -> Ints:
    """All but the waits of steps that name several units. Returns the rows of those."""
    rows, size = np.empty(len(steps), np.int64), 0
    for number in range(first, last):
        counts[patients[number]["class"]] += 1
    for number in range(len(steps)):
        step = steps[number]
        patient, wait = patients[step["patient"]], step["start"] - step["joined"]
        if first <= step["patient"] < last and step["joined"] < patient["departure"]:
            length = min(step["seconds"], patient["departure"] - step["start"])
            kind = 1 if step["units"] else 2
            seconds[kind, patient["class"], ALL] += length * (step["fate"] == STARTED)
            if wait and shared[step["stage"]]:
                rows[size], size = number, size + 1
            elif wait:
                seconds[0, patient["class"], stages[step["stage"]]["unit"]] += wait
    return rows[:size]


def _blame(run: Replication, stage: Stage, rows: Ints) -> dict[int, Floats]:
    """Share each wait among the needs, by how long each lacked, and evenly among alternatives."""
    joined, start = run.steps["joined"][rows], run.steps["start"][rows]

    def short(unit: int, places: int) -> Floats:
        before, after = run.occupancy.short_until(unit, places, np.array([joined, start]))
        return np.asarray(after - before)

    lacking = np.array([np.min([short(*c[:2]) for c in need], axis=0) for need in stage.needs])
    lacking[:, ~lacking.any(axis=0)] = 1  # held up only by a patient ahead
    waits = (start - joined) * lacking / lacking.sum(axis=0)
    return {
        c.unit: wait / len(need)
        for need, wait in zip(stage.needs, waits, strict=True)
        for c in need
    }


TIME = Family(
    {
        "time_waiting": Measure("Time spent in queues", "minutes"),
        "time_in_care": Measure("Time in steps that take a place", "minutes"),
        "time_in_delays": Measure("Time in steps that only take time", "minutes"),
    },
    _time_table,
)
