"""How many are queueing, or present, in each hour of the week: means over the measured period."""

import numpy as np

from edsim.scenario.week import WEEK
from edsim.systems.compiling import compiled
from edsim.systems.department.journeys import Replication
from edsim.systems.department.spec.layout import HOUR
from edsim.systems.measures import Observations
from optimize.arrays import Floats, Mask, Rows


def queue_by_hour(run: Replication) -> Observations:
    """By unit and hour, the last unit being all of them. A patient may queue for several."""
    steps, stages = run.steps, run.layout.stages
    rows = np.flatnonzero(steps["start"] > steps["joined"])
    joined, start, bits, stage = (
        steps[name][rows] for name in ("joined", "start", "units", "stage")
    )
    bit_of = np.zeros((len(run.roster), len(stages)), np.int32)
    for number, each in enumerate(stages):
        for bit, claim in enumerate(each.claims):
            bit_of[claim.unit, number] = 1 << bit
    groups = [*(bits & own[stage] > 0 for own in bit_of), bits > 0]
    return _by_cell([by_hour(run, joined[group], start[group]) for group in groups])


def present_by_hour(run: Replication) -> Observations:
    """By class and hour, the last class being all of them."""
    patients = run.record.patients
    groups = [patients["class"] == number for number in range(len(run.layout.classes))]
    counts = [by_hour(run, patients["arrival"][own], patients["departure"][own]) for own in groups]
    return _by_cell([*counts, np.sum(counts, axis=0)])


def present(run: Replication, *, among: Mask) -> Observations:
    """By hour, of the patients who are `among` those (class, unit)."""
    patients = run.record.patients
    own = among[patients["class"], patients["unit"]]
    return _by_cell([by_hour(run, patients["arrival"][own], patients["departure"][own])])


def _by_cell(counts: list[Floats]) -> Observations:
    hours = np.arange(len(counts) * WEEK)
    return Observations(np.concatenate(counts), hours, hours % WEEK * HOUR)


def by_hour(run: Replication, begins: Rows, ends: Rows) -> Floats:
    """The mean number of those spans that are under way. NaN in an hour that is not measured."""
    start, end = run.layout.clock.measure_from, run.layout.clock.measure_to
    observed = _seconds(np.array([start], np.int32), np.array([end], np.int32), start, end)
    return _seconds(begins, ends, start, end) / np.where(observed > 0, observed, np.nan)


@compiled
def _seconds(begins: Rows, ends: Rows, start: int, end: int) -> Floats:
    seconds = np.zeros(WEEK)
    for number in range(len(begins)):
        begin, finish = max(begins[number], start), min(ends[number], end)
        for hour in range(begin // HOUR, (finish - 1) // HOUR + 1):
            seconds[hour % WEEK] += max(min(finish, (hour + 1) * HOUR) - max(begin, hour * HOUR), 0)
    return seconds
