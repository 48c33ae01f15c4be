"""From a record to its measures, written once for both engines.

Measures come in families that are worked out together. A family gives a table of
(measure, class, unit), in which the last class and the last unit stand for all of them.
NaN marks a cell that nobody visited.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.layout import MINUTE, Layout
from edsim.systems.department.pathways import NONE
from edsim.systems.department.record import LEFT_UNSEEN, TREATED, Record, Rows
from optimize.arrays import Floats, Ints

ALL = -1


class Measure(NamedTuple):
    label: str
    unit: str
    maximize: bool = False


class Family(NamedTuple):
    measures: dict[str, Measure]
    table: Callable[[Layout, Ints, Record], Floats]  # from the layout, a roster and its record
    by_class: bool = True


def _patient_table(layout: Layout, roster: Ints, record: Record) -> Floats:
    clock = layout.clock
    return _average(
        record.patients, clock.measure_from, clock.measure_to, layout.target, len(roster)
    )


@compiled
def _average(patients: Rows, start: int, end: int, target: Floats, units: int) -> Floats:
    # Patients who reached no queue before a terminating run stopped fall in the last column.
    sums = np.zeros((len(target) + 1, units + 1, 8), np.int64)
    for number in range(len(patients)):
        patient = patients[number]
        if start <= patient["arrival"] < end:
            _add(sums, patient, target[patient["class"]])
    table = np.empty((8, len(target) + 1, units + 1))
    for row in range(len(target) + 1):  # each total is complete by the time that it is reached
        for column in range(units + 1):
            for n, amount in enumerate(sums[row, column]):
                sums[row, ALL, n] += amount * (column < units and row < len(target))
                sums[ALL, column, n] += amount * (row < len(target))
            _divide(sums[row, column], table[:, row, column])
    return table


@kernel
def _divide(sums: Ints, cell: Floats) -> None:
    count, waits, stays, treated, treated_stays, left, with_target, within = sums
    values = (  # in the order of PATIENTS.measures
        float(count),
        waits / count / MINUTE,
        within / with_target,
        stays / count / MINUTE,
        left / count,
        (count - treated - left) / count,
        float(treated),
        treated_stays / treated / MINUTE,
    )
    for n, value in enumerate(values):
        cell[n] = value


@kernel
def _add(sums: Ints, patient: Rows, target: float) -> None:
    """The wait of a patient who was never seen runs until they left, or until the run stopped."""
    seen, treated = patient["seen"] != NONE, patient["outcome"] == TREATED
    wait = (patient["seen"] if seen else patient["departure"]) - patient["arrival"]
    stay = patient["departure"] - patient["arrival"]
    cell = sums[patient["class"], patient["unit"]]
    cell[0] += 1
    cell[1] += wait
    cell[2] += stay
    cell[3] += treated
    cell[4] += treated * stay
    cell[5] += patient["outcome"] == LEFT_UNSEEN
    cell[6] += target >= 0  # NaN, for no target, compares false
    cell[7] += seen & (wait <= target)


def _percentile_table(layout: Layout, roster: Ints, record: Record) -> Floats:
    patients, clock = record.patients, layout.clock
    first, last = np.searchsorted(patients["arrival"], [clock.measure_from, clock.measure_to])
    patients = patients[first:last]
    waits = np.where(patients["seen"] != NONE, patients["seen"], patients["departure"])
    waits = waits - patients["arrival"]
    order = np.argsort(waits)
    shape = (len(layout.classes) + 1, len(roster) + 1)
    return _percentiles(waits[order], patients["class"][order], patients["unit"][order], shape)


@compiled
def _percentiles(waits: Rows, classes: Rows, units: Rows, shape: tuple[int, int]) -> Floats:
    """`waits` is sorted, so each group's are too. Interpolates as `numpy.quantile` does."""
    table, group = np.full((2, *shape), np.nan), np.empty(len(waits) + 1)
    for row, column in np.ndindex(shape):
        every_class, every_unit, size = row == shape[0] - 1, column == shape[1] - 1, 0
        for n in range(len(waits)):
            group[size] = waits[n] / MINUTE
            size += (every_class | (classes[n] == row)) & (every_unit | (units[n] == column))
        for index, share in enumerate((0.5, 0.9)):
            if size:
                below, part = divmod(share * (size - 1), 1.0)
                low, high = group[int(below)], group[min(int(below) + 1, size - 1)]
                table[index, row, column] = low + part * (high - low)
    return table


PATIENTS = Family(
    {
        "patients": Measure("Patients", ""),
        "wait_mean": Measure("Mean door-to-doctor time", "minutes"),
        "within_target": Measure("Share seen within target", "share", maximize=True),
        "stay_mean": Measure("Mean length of stay", "minutes"),
        "left_unseen": Measure("Share who left unseen", "share"),
        "unfinished": Measure("Share still there at the end", "share"),
        "treated": Measure("Patients treated", "", maximize=True),
        "stay_of_treated": Measure("Mean stay of those treated", "minutes"),
    },
    _patient_table,
)
PERCENTILES = Family(
    {
        "wait_median": Measure("Median door-to-doctor time", "minutes"),
        "wait_p90": Measure("Door-to-doctor time of 9 in 10", "minutes"),
    },
    _percentile_table,
)
