"""From a record to its measures, written once for both engines.

Measures come in families that are worked out together. A family gives a table of
(measure, class, unit), in which the last class and the last unit stand for all of them.
NaN marks a cell that nobody visited.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.journeys import Replication
from edsim.systems.department.record import LEFT_UNSEEN, TREATED, UNFINISHED
from edsim.systems.department.spec.layout import HOUR, MINUTE
from edsim.systems.department.spec.stage import NONE
from optimize.arrays import Floats, Ints, Rows

ALL = -1


class Measure(NamedTuple):
    label: str
    unit: str
    maximize: bool = False


class Family(NamedTuple):
    measures: dict[str, Measure]
    table: Callable[[Replication], Floats]
    by_class: bool = True


def with_merged(run: Replication, classes: tuple[int, ...]) -> Replication:
    """So that a table has those classes together, in the row of the first."""
    return replace(run, rows=np.where(np.isin(run.rows, classes), classes[0], run.rows))


def _patient_table(run: Replication) -> Floats:
    clock, patients = run.layout.clock, run.record.patients
    start, end = clock.measure_from, clock.measure_to
    return _average(patients, run.rows, start, end, run.layout.target, len(run.roster))


@compiled
def _average(
    patients: Rows, rows: Ints, start: int, end: int, target: Floats, units: int
) -> Floats:
    # Patients who reached no queue before a terminating run stopped fall in the last column.
    sums = np.zeros((len(target) + 1, units + 1, 9), np.int64)
    for number in range(len(patients)):
        patient = patients[number]
        if start <= patient["arrival"] < end:
            _add(sums[rows[patient["class"]], patient["unit"]], patient, target[patient["class"]])
    table = np.empty((9, len(target) + 1, units + 1))
    for row in range(len(target) + 1):  # each total is complete by the time that it is reached
        for column in range(units + 1):
            for n, amount in enumerate(sums[row, column]):
                sums[row, ALL, n] += amount * (column < units and row < len(target))
                sums[ALL, column, n] += amount * (row < len(target))
            _divide(sums[row, column], table[:, row, column])
    return table


@kernel
def _divide(sums: Ints, cell: Floats) -> None:
    count, waits, stays, treated, treated_stays, left, with_target, within, on_time = sums
    values = (  # in the order of PATIENTS.measures
        float(count),
        waits / count / MINUTE,
        within / with_target,
        stays / count / MINUTE,
        left / count,
        (count - treated - left) / count,
        float(treated),
        treated_stays / treated / MINUTE,
        on_time / count,
    )
    for n, value in enumerate(values):
        cell[n] = value


@kernel
def _add(cell: Ints, patient: Rows, target: float) -> None:
    """The wait of a patient who was never seen runs until they left, or until the run stopped."""
    seen, treated = patient["seen"] != NONE, patient["outcome"] == TREATED
    wait = (patient["seen"] if seen else patient["departure"]) - patient["arrival"]
    stay = patient["departure"] - patient["arrival"]
    cell[0] += 1
    cell[1] += wait
    cell[2] += stay
    cell[3] += treated
    cell[4] += treated * stay
    cell[5] += patient["outcome"] == LEFT_UNSEEN
    cell[6] += target >= 0  # NaN, for no target, compares false
    cell[7] += seen & (wait <= target)
    cell[8] += (patient["outcome"] != UNFINISHED) & (stay <= 4 * HOUR)


def _percentile_table(run: Replication) -> Floats:
    patients, tables = run.record.patients[run.measured], []
    classes, units = run.rows[patients["class"]], patients["unit"]
    shape = (len(run.layout.classes) + 1, len(run.roster) + 1)
    seen = np.where(patients["seen"] != NONE, patients["seen"], patients["departure"])
    for ends in (seen, patients["departure"]):
        order = np.argsort(seconds := ends - patients["arrival"])
        tables.append(_percentiles(seconds[order], classes[order], units[order], shape))
    return np.concatenate(tables)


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
        "within_four_hours": Measure("Share who left within four hours", "share", maximize=True),
    },
    _patient_table,
)
PERCENTILES = Family(
    {
        "wait_median": Measure("Median door-to-doctor time", "minutes"),
        "wait_p90": Measure("Door-to-doctor time of 9 in 10", "minutes"),
        "stay_median": Measure("Median length of stay", "minutes"),
        "stay_p90": Measure("Length of stay of 9 in 10", "minutes"),
    },
    _percentile_table,
)
