"""How many are queueing, or present, in each hour of the week: means over the measured period."""

import numpy as np

from edsim.scenario.week import WEEK
from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.journeys import Replication
from edsim.systems.department.spec.layout import HOUR
from edsim.systems.department.spec.stage import NONE
from edsim.systems.measures import Observations
from optimize.arrays import Floats, Ints, Mask, Rows


def queue_by_hour(run: Replication) -> Observations:
    """By unit and hour, the last unit being all of them. A patient may queue for several."""
    clock, rules, units = run.layout.clock, run.layout.rules, len(run.layout.units)
    period = clock.measure_from, clock.measure_to
    return _by_cell(run, _queueing(run.visited[0], rules.stages, rules.claims, units, *period))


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
    return _by_cell(run, _under_way(run, begins, ends, np.zeros(len(begins), np.int64), 1)).values


def _present(run: Replication, rows: Ints) -> Floats:
    """`rows` has the row that each (class, unit) counts in, or NONE."""
    patients = run.record.patients
    own = rows[patients["class"], patients["unit"]]
    return _under_way(run, patients["arrival"], patients["departure"], own, max(rows.max(), 0) + 1)


def _under_way(run: Replication, begins: Rows, ends: Rows, rows: Ints, size: int) -> Floats:
    clock = run.layout.clock
    begins, ends = begins.astype(np.int64), ends.astype(np.int64)
    return _seconds(begins, ends, rows, size, clock.measure_from, clock.measure_to)


def _by_cell(run: Replication, seconds: Floats) -> Observations:
    """From seconds by (row, hour of the week), to mean numbers."""
    start, end = run.layout.clock.measure_from, run.layout.clock.measure_to
    measured = _seconds(np.array([start]), np.array([end]), np.array([0]), 1, start, end)
    means, cells = seconds / np.where(measured > 0, measured, np.nan), np.arange(seconds.size)
    return Observations(means.ravel(), cells, cells % WEEK * HOUR)


@compiled
def _seconds(begins: Ints, ends: Ints, rows: Ints, size: int, start: int, end: int) -> Floats:
    seconds = np.zeros((size, WEEK))
    for n in range(len(begins)):
        if rows[n] != NONE:
            _spread(seconds, rows[n], max(begins[n], start), min(ends[n], end))
    return seconds


@compiled
def _queueing(steps: Rows, stages: Rows, claims: Rows, units: int, start: int, end: int) -> Floats:
    seconds = np.zeros((units + 1, WEEK))
    for number in range(len(steps)):
        step = steps[number]
        begin, finish = max(step["joined"], start), min(step["start"], end)
        if begin < finish:
            stage = stages[step["stage"]]
            _spread(seconds, units, begin, finish)
            for bit in range(stage["claims_end"] - stage["claims"]):
                if step["units"] >> bit & 1:
                    _spread(seconds, claims[stage["claims"] + bit]["unit"], begin, finish)
    return seconds


@kernel
def _spread(seconds: Floats, row: int, begin: int, finish: int) -> None:
    while begin < finish:
        hour = begin // HOUR
        until = min(finish, (hour + 1) * HOUR)
        seconds[row, hour % WEEK] += until - begin
        begin = until
