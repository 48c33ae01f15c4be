"""Where the time of a stay goes: to waiting for each unit, to service, and to pure delays.

The three add up to the stay.
"""

from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.compiled.tables import tables_of
from edsim.systems.department.measures.patients import measured
from edsim.systems.department.record import STARTED
from edsim.systems.department.replication.journeys import Replication, once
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
    tables, patients, first = tables_of(run.layout), measured(run), run.measured.start
    is_shared = tables.stages["claims_end"] - tables.stages["claims"] > 1
    shortages = _shortages(run) if is_shared.any() else NO_SHORTAGES
    steps, waited = run.steps, _parts(run).waited
    seconds, units, who = _share_waits(steps, waited, tables.stages, tables.claims, *shortages)
    width = len(run.layout.units) + 1
    cells = (patients.cells // width * width)[who - first] + units
    return Observations(seconds, cells, patients.arrival[who - first])


class _Shortages(NamedTuple):
    """For each pair of a unit and an amount, the spells in which less than that was free.

    Each pair's rows begin with a spell of no length.
    """

    pair_of: Ints  # by claim
    edges: Ints  # each pair's first row, and then the number of rows
    rows: Ints  # the spell's start and end, and the seconds of shortage before it


NO_SHORTAGES = _Shortages(np.empty(0, np.int64), np.zeros(1, np.int64), np.empty((0, 3), np.int64))


def _shortages(run: Replication) -> _Shortages:
    """The shortages for the claims of those steps that have several."""
    tables = tables_of(run.layout)
    pairs: dict[tuple[int, int], int] = {}
    pair_of = np.zeros(len(tables.claims), np.int64)
    for stage, first in zip(run.layout.stages, tables.stages["claims"].tolist(), strict=True):
        if len(stage.claims) > 1:
            for row, claim in enumerate(stage.claims, first):
                pair_of[row] = pairs.setdefault((claim.resource, claim.amount), len(pairs))
    rows = [run.occupancy.shortages(unit, amount) for unit, amount in pairs]
    return _Shortages(pair_of, np.cumsum([0, *map(len, rows)]), np.concatenate(rows))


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


@compiled
def _share_waits(
    steps: Rows, waited: Ints, stages: Rows, claims: Rows, pair_of: Ints, edges: Ints, rows: Ints
) -> tuple[Floats, Ints, Ints]:
    """Share each wait among the step's needs, by how long each was short.

    A need's share is split evenly among its alternatives. Returns the seconds, the unit and the
    patient of each part.
    """
    widest = max([stage["claims_end"] - stage["claims"] for stage in stages])
    most, size = len(waited) * widest, 0
    seconds, units, who = np.empty(most), np.empty(most, np.int64), np.empty(most, np.int64)
    lacked, ways, near = np.empty(widest), np.empty(widest, np.int64), edges.copy()
    for number in waited:
        step = steps[number]
        stage, joined, start = stages[step["stage"]], step["joined"], step["start"]
        first, last = stage["claims"], stage["claims_end"]
        needs = count = 0
        least, whole = start - joined, 0
        for n in range(first, last):
            if last - first > 1:
                pair = pair_of[n]
                before = _short_until(rows, edges, near, pair, joined)
                least = min(least, _short_until(rows, edges, near, pair, start) - before)
            count += 1
            if claims[n]["last"]:  # a need lacks only while all its alternatives do
                lacked[needs], ways[needs], whole = least, count, whole + least
                needs, count, least = needs + 1, 0, start - joined
        for need in range(needs):
            share = lacked[need] / whole if whole else 1 / needs  # or held up by a patient ahead
            for _ in range(ways[need]):
                seconds[size] = (start - joined) * share / ways[need]
                units[size], who[size] = claims[first]["resource"], step["patient"]
                size, first = size + 1, first + 1
    return seconds[:size], units[:size], who[:size]


@kernel
def _short_until(rows: Ints, edges: Ints, near: Ints, pair: int, moment: int) -> int:
    """A pair's seconds of shortage up to a moment.

    Steps come roughly in order of time, so the search gallops from the row that was last found.
    """
    low, high, stride = near[pair], near[pair] + 1, 1
    while rows[low, 0] > moment:
        low, high, stride = max(low - stride, edges[pair]), low, 2 * stride
    while high < edges[pair + 1] and rows[high, 0] <= moment:
        low, high, stride = high, min(high + stride, edges[pair + 1]), 2 * stride
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rows[middle, 0] <= moment else (low, middle)
    near[pair] = low
    return int(rows[low, 2] + min(moment, rows[low, 1]) - rows[low, 0])
