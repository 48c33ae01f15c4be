"""The draws rearranged: the legs at which something happens, and the time between them."""

from typing import Literal, NamedTuple

import numpy as np

from edsim.systems.compiling import compiled
from edsim.systems.department.compiled.event_calendar import JOIN, TIME_SHIFT
from edsim.systems.department.compiled.tables import Tables
from edsim.systems.department.draws import Draws
from edsim.systems.department.record import CUT_OFF, VISIT, blank_patients
from edsim.systems.department.spec.stage import NONE
from optimize.arrays import Ints, Rows

LONGEST_GAP = (1 << 31) - 1  # past the stop of any run

# `onward` is the next halt or NONE, and `onward_gap` the seconds from this one's end to it.
HALT = np.dtype(
    [(name, "i4") for name in ("onward", "onward_gap", "if_closed", "closed_gap", "free_after")]
)


class Halts(NamedTuple):
    """A halt is a leg that takes or frees a place, or ends the stay.

    They are in the order of their patients, which is what breaks ties.
    """

    halts: Rows
    entries: Ints  # the event of each patient's first halt, rising, and one at the stop
    deadline: Ints
    patients: Rows  # the record, still blank
    visits: Rows  # a row for each halt
    intricate: Literal[True] | None  # None if every halt is simple: see `resources.is_simple`
    tables: Tables


def link(tables: Tables, draws: Draws) -> Halts:
    stop, stages = int(tables.times[-1]), tables.stages
    is_halt = (stages["frees_end"] > stages["claims"]) | (stages["ends_stay"] == 1)
    halts, visits, entries = _link(draws.legs, draws.first, draws.arrival, is_halt, stages, stop)
    entries.sort()
    patients = blank_patients(draws.arrival, draws.patient_class, stop)
    intricate: Literal[True] | None = None if stages["simple"][is_halt].all() else True
    return Halts(halts, entries, draws.deadline, patients, visits, intricate, tables)


@compiled
def _link(
    legs: Rows, first: Ints, arrival: Ints, is_halt: Rows, stages: Rows, stop: int
) -> tuple[Rows, Rows, Ints]:
    number = is_halt[legs["stage"]].sum()
    halts, visits = np.empty(number, HALT), np.empty(number, VISIT)
    # From the start of each leg: the first halt, and the seconds to it. NONE reads the last entry.
    reaches, gap = np.full(len(legs) + 1, NONE, np.int32), np.zeros(len(legs) + 1, np.int32)
    for row in range(len(legs) - 1, -1, -1):
        leg = legs[row]
        onward, if_closed = leg["onward"], leg["if_closed"]
        if not is_halt[leg["stage"]]:
            reaches[row], gap[row] = reaches[onward], min(gap[onward] + leg["seconds"], LONGEST_GAP)
            continue
        reaches[row] = number = number - 1
        halt, visit = halts[number], visits[number]
        halt["onward"], halt["onward_gap"] = reaches[onward], gap[onward]
        halt["if_closed"], halt["closed_gap"] = reaches[if_closed], gap[if_closed]
        halt["free_after"] = leg["free_after"]
        visit["patient"], visit["seconds"] = leg["patient"], leg["seconds"]
        visit["stage"], visit["unit"] = leg["stage"], stages[leg["stage"]]["unit"]
        visit["joined"], visit["until"], visit["fate"], visit["taken"] = NONE, stop, CUT_OFF, 0
    entries = np.full(len(first) + 1, stop << TIME_SHIFT)
    for patient, row in enumerate(first):
        entries[patient] = (
            min(arrival[patient] + gap[row], stop) << TIME_SHIFT | JOIN | reaches[row]
        )
    return halts, visits, entries
