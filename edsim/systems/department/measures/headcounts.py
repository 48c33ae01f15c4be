"""How many are queueing, or present, in each hour of the week: means over the measured period."""

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.spec.stage import NONE
from edsim.systems.measures import Observations
from edsim.time_units import HOUR_SECONDS, WEEK_HOURS
from optimize.arrays import Floats, Ints, Mask, Rows


def queue_by_hour(run: Replication) -> Observations:
    """By unit and hour, the last unit being all of them. A patient may queue for several."""
    clock, tables, units = run.layout.clock, tables_of(run.layout), len(run.layout.units)
    period = clock.measure_from, clock.measure_to
    return _by_cell(run, _queueing(run.visited[0], tables.stages, tables.claims, units, *period))


def present_by_hour(run: Replication) -> Observations:
    """By class and hour, the last class being all of them."""
    classes = np.arange(len(run.layout.classes))
    seconds = _present(run, np.repeat(classes[:, None], len(run.layout.units) + 1, axis=1))
    return _by_cell(run, np.vstack([seconds, seconds.sum(axis=0)]))


def present(run: Replication, *, among: Mask) -> Observations:
    """By hour, of the patients who are `among` those (class, unit)."""
    return _by_cell(run, _present(run, np.where(among, 0, NONE)))


def by_hour(run: Replication, begins: Rows, ends: Rows) -> Floats:
    """The mean number of those spans that are under way. NaN in an hour that is not measured."""
    clock, spans = run.layout.clock, np.column_stack([begins, ends]).astype(np.int64)
    return _by_cell(run, _under_way(spans, clock.measure_from, clock.measure_to)).values


def _present(run: Replication, rows: Ints) -> Floats:
    """`rows` has the row that each (class, unit) counts in, or NONE."""
    clock = run.layout.clock
    return _staying(run.record.patients, rows, clock.measure_from, clock.measure_to)


def _by_cell(run: Replication, seconds: Floats) -> Observations:
    """From seconds by (row, hour of the week), to mean numbers."""
    start, end = run.layout.clock.measure_from, run.layout.clock.measure_to
    measured = _under_way(np.array([[start, end]]), start, end)
    means, cells = seconds / np.where(measured > 0, measured, np.nan), np.arange(seconds.size)
    return Observations(means.ravel(), cells, cells % WEEK_HOURS * HOUR_SECONDS)


@compiled
def _under_way(spans: Ints, start: int, end: int) -> Floats:
    seconds = np.zeros((1, WEEK_HOURS))
    for begin, finish in spans:
        _spread(seconds, 0, max(begin, start), min(finish, end))
    return seconds


@compiled
def _staying(patients: Rows, rows: Ints, start: int, end: int) -> Floats:
    seconds = np.zeros((max(rows.max(), 0) + 1, WEEK_HOURS))
    for number in range(len(patients)):
        patient = patients[number]
        row = rows[patient["class"]][patient["unit"]]
        if row != NONE:
            _spread(seconds, row, max(patient["arrival"], start), min(patient["departure"], end))
    return seconds


@compiled
def _queueing(steps: Rows, stages: Rows, claims: Rows, units: int, start: int, end: int) -> Floats:
    seconds = np.zeros((units + 1, WEEK_HOURS))
    for number in range(len(steps)):
        step = steps[number]
        begin, finish = max(step["joined"], start), min(step["start"], end)
        if begin < finish:
            stage = stages[step["stage"]]
            _spread(seconds, units, begin, finish)
            for bit in range(stage["claims_end"] - stage["claims"]):
                if step["units"] >> bit & 1:
                    _spread(seconds, claims[stage["claims"] + bit]["resource"], begin, finish)
    return seconds


@kernel
def _spread(seconds: Floats, row: int, begin: int, finish: int) -> None:
    for hour in range(begin // HOUR_SECONDS, (finish - 1) // HOUR_SECONDS + 1):
        spent = min(finish, (hour + 1) * HOUR_SECONDS) - max(begin, hour * HOUR_SECONDS)
        seconds[row, hour % WEEK_HOURS] += max(spent, 0)
