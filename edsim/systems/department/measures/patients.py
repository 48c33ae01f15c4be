"""Quantities of a patient: the wait, the stay, how it ended, and the time between two steps."""

from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.record import SENT_ON, STARTED, TREATED, UNFINISHED
from edsim.systems.department.replication.journeys import Replication, once
from edsim.systems.department.spec.stage import NONE
from edsim.systems.measures import Observations
from edsim.systems.measures.definitions import in_time
from edsim.time_units import MINUTE_SECONDS
from optimize.arrays import Floats, Ints, Mask, Rows


class Patients(NamedTuple):
    """Those who arrived in the measured period."""

    cells: Ints  # by class and then by unit, with one more unit for those who joined no queue
    arrival: Ints
    wait: Floats  # seconds until they were seen, or else until they left or the run stopped
    stay: Floats
    is_seen: Mask
    outcome: Rows

    def having(self, values: Floats | Mask) -> Observations:
        return Observations(values.astype(float, copy=False), self.cells, self.arrival)


@once
def measured(run: Replication) -> Patients:
    clock, units = run.layout.clock, len(run.layout.units)
    return Patients(*_columns(run.record.patients, clock.measure_from, clock.measure_to, units))


@compiled
def _columns(
    everyone: Rows, start: int, end: int, units: int
) -> tuple[Ints, Ints, Floats, Floats, Mask, Rows]:
    arrivals = everyone["arrival"]
    patients = everyone[np.searchsorted(arrivals, start) : np.searchsorted(arrivals, end)]
    size = len(patients)
    cells, arrival = np.empty(size, np.int64), np.empty(size, np.int64)
    wait, stay = waits_and_stays(patients)
    is_seen, outcome = np.empty(size, np.bool_), np.empty(size, np.int8)
    for n in range(size):
        patient = patients[n]
        unit = units if patient["unit"] == NONE else patient["unit"]
        cells[n], arrival[n] = patient["class"] * (units + 1) + unit, patient["arrival"]
        is_seen[n], outcome[n] = patient["seen"] != NONE, patient["outcome"]
    return cells, arrival, wait, stay, is_seen, outcome


@compiled
def waits_and_stays(patients: Rows) -> tuple[Floats, Floats]:
    """In seconds, for rows of a record. The wait of a patient who is never seen is their stay."""
    wait, stay = np.empty(len(patients)), np.empty(len(patients))
    for n in range(len(patients)):
        patient = patients[n]
        stay[n] = patient["departure"] - patient["arrival"]
        wait[n] = stay[n] if patient["seen"] == NONE else patient["seen"] - patient["arrival"]
    return wait, stay


def wait(run: Replication, *, within: float | None = None) -> Observations:
    """The door-to-doctor time, or whether the patient was seen `within` so many minutes."""
    patients = measured(run)
    return _span(patients, patients.wait, patients.is_seen, within)


def stay(run: Replication, *, within: float | None = None) -> Observations:
    """The length of stay, or whether the patient left `within` so many minutes, seen or not."""
    patients = measured(run)
    return _span(patients, patients.stay, patients.outcome != UNFINISHED, within)


def _span(patients: Patients, seconds: Floats, ended: Mask, within: float | None) -> Observations:
    return patients.having(
        seconds if within is None else in_time(seconds / MINUTE_SECONDS, within, ended)
    )


def seen_within_target(run: Replication) -> Observations:
    patients = measured(run)
    targets = np.repeat(run.layout.target, len(run.layout.units) + 1)[patients.cells]
    return patients.having(in_time(patients.wait, targets, patients.is_seen))


def ended(run: Replication, *, outcome: int) -> Observations:
    patients = measured(run)
    return patients.having(patients.outcome == outcome)


def stay_of_treated(run: Replication) -> Observations:
    patients = measured(run)
    return patients.having(np.where(patients.outcome == TREATED, patients.stay, np.nan))


def between(
    run: Replication, *, begin: Mask | None, end: Mask | None, within: float | None = None
) -> Observations:
    """The time from first reaching a `begin` stage to the next start of an `end` stage.

    With no `begin` it runs from arrival, and with no `end` until departure. A patient who was lost
    on the way to an `end` stage counts until they were lost, and was not `within` any time.
    """
    steps, patients = run.steps, run.record.patients
    begins, ends = run.draws.arrival.copy(), patients["departure"].astype(np.int64)
    complete, counted = patients["outcome"] != UNFINISHED, np.ones(len(patients), bool)
    from_row = np.zeros(len(patients), np.int64)

    def firsts(chosen: Mask) -> tuple[Ints, Ints]:
        """The patients who have such a step, and the row of each one's first."""
        rows = np.flatnonzero(chosen)
        rows = rows[np.diff(steps["patient"][rows], prepend=NONE) > 0]
        return steps["patient"][rows], rows

    if begin is not None:
        who, rows = firsts(begin[steps["stage"]])
        from_row[:] = len(steps)
        from_row[who], begins[who] = rows, steps["joined"][rows]
        counted = (from_row < len(steps)) & (begins <= ends)
    if end is not None:
        counted &= patients["outcome"] != TREATED
        counted &= _still_ahead(steps, run.draws.legs, run.draws.first, end)
        later = np.arange(len(steps)) >= from_row[steps["patient"]]
        who, rows = firsts(end[steps["stage"]] & later & (steps["fate"] != SENT_ON))
        complete[:] = False
        ends[who], complete[who] = steps["start"][rows], steps["fate"][rows] == STARTED
        counted[who] = True
    seconds = np.where(counted, ends - begins, np.nan)[run.measured]
    return _span(measured(run), seconds, complete[run.measured], within)


@compiled
def _still_ahead(steps: Rows, legs: Rows, first: Ints, wanted: Mask) -> Mask:
    """By patient: whether a wanted stage lay further along the route that was drawn for them."""
    next_leg = first.copy()
    for number in range(len(steps)):
        step = steps[number]
        row = next_leg[step["patient"]]
        while row != NONE and legs[row]["stage"] != step["stage"]:
            row = legs[row]["if_closed"]
        if row != NONE:
            leg = legs[row]
            next_leg[step["patient"]] = (
                leg["if_closed"] if step["fate"] == SENT_ON else leg["onward"]
            )
    ahead = np.zeros(len(first), np.bool_)
    for patient in range(len(first)):
        ahead[patient] = _leads_to(legs, next_leg[patient], wanted)
    return ahead


@kernel
def _leads_to(legs: Rows, row: int, wanted: Mask) -> bool:
    while row != NONE and not wanted[legs[row]["stage"]]:
        row = legs[row]["onward"]
    return row != NONE
