"""Where the time of a stay goes: to waiting for each unit, to steps with a place, and to the rest.

The three add up to the stay.
"""

from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled
from edsim.systems.department.journeys import Replication, once
from edsim.systems.department.measures.patients import measured
from edsim.systems.department.record import STARTED
from edsim.systems.department.spec.stage import Stage
from edsim.systems.measures import Observations
from optimize.arrays import Floats, Ints, Rows


class _Parts(NamedTuple):
    in_care: Floats  # by measured patient
    in_delays: Floats
    waited: Ints  # the rows of their steps that had a wait


@once
def _parts(run: Replication) -> _Parts:
    patients = run.measured
    return _Parts(*_add_up(run.steps, run.record.patients, patients.start, patients.stop))


def in_care(run: Replication) -> Observations:
    return measured(run).having(_parts(run).in_care)


def in_delays(run: Replication) -> Observations:
    return measured(run).having(_parts(run).in_delays)


def waiting(run: Replication) -> Observations:
    """A row for each wait, in the cell of the patient's class and the unit that was waited for."""
    stages, waited = run.layout.stages, _parts(run).waited
    steps = run.steps.take(waited)
    parts = []  # each has rows of `steps`, their units and their seconds
    is_shared = np.array([len(stage.claims) > 1 for stage in stages])[steps["stage"]]
    rows, units = np.flatnonzero(~is_shared), np.array([stage.unit for stage in stages])
    parts.append((rows, units[steps["stage"][rows]], (steps["start"] - steps["joined"])[rows]))
    for number in np.unique(steps["stage"][is_shared]):
        rows = np.flatnonzero(steps["stage"] == number)
        for unit, seconds in _blame(run, stages[number], waited[rows]).items():
            parts.append((rows, np.full(len(rows), unit), seconds))
    rows, units, seconds = map(np.concatenate, zip(*parts, strict=True))
    patients, who = measured(run), steps["patient"][rows] - run.measured.start
    width = len(run.layout.units) + 1
    cells = patients.cells[who] // width * width + units
    return Observations(seconds.astype(float), cells, patients.arrival[who])


@compiled
def _add_up(steps: Rows, patients: Rows, first: int, last: int) -> tuple[Floats, Floats, Ints]:
    in_care, in_delays = np.zeros(last - first), np.zeros(last - first)
    waited, size = np.empty(len(steps), np.int64), 0
    for number in range(len(steps)):
        step = steps[number]
        patient = patients[step["patient"]]
        if first <= step["patient"] < last and step["joined"] < patient["departure"]:
            if step["start"] > step["joined"]:
                waited[size], size = number, size + 1
            length = min(step["seconds"], patient["departure"] - step["start"])
            if step["fate"] == STARTED and step["units"]:
                in_care[step["patient"] - first] += length
            elif step["fate"] == STARTED:
                in_delays[step["patient"] - first] += length
    return in_care, in_delays, waited[:size]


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
