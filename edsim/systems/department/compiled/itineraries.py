"""The draws, rearranged for the compiled engine: each patient's visits, and the delays between."""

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

# Where a visit leads. `onward` is the next visit or NONE, and `onward_gap` is the delay before it.
LINK = np.dtype(
    [(name, "i4") for name in ("onward", "onward_gap", "if_closed", "closed_gap", "free_after")]
)


class Itineraries(NamedTuple):
    """A visit is a leg that seizes or releases a resource, or that ends the stay.

    Visits are numbered in the order of their patients, and that order breaks ties.
    """

    links: Rows  # by visit
    entries: Ints  # the event of each patient's first visit, in order, and then one at the stop
    deadline: Ints
    patients: Rows  # the record, still blank
    visits: Rows
    complex_steps: Literal[True] | None  # None if all are simple: see `resources.is_simple`
    tables: Tables


def link(tables: Tables, draws: Draws) -> Itineraries:
    stop, stages = int(tables.times[-1]), tables.stages
    is_visit = (stages["frees_end"] > stages["claims"]) | (stages["ends_stay"] == 1)
    links, visits, entries = _link(draws.legs, draws.first, draws.arrival, is_visit, stages, stop)
    entries.sort()
    patients = blank_patients(draws.arrival, draws.patient_class, stop)
    complex_steps: Literal[True] | None = None if stages["simple"][is_visit].all() else True
    return Itineraries(links, entries, draws.deadline, patients, visits, complex_steps, tables)


@compiled
def _link(
    legs: Rows, first: Ints, arrival: Ints, is_visit: Rows, stages: Rows, stop: int
) -> tuple[Rows, Rows, Ints]:
    number = is_visit[legs["stage"]].sum()
    links, visits = np.empty(number, LINK), np.empty(number, VISIT)
    # By leg, the first visit from there on and the delay before it. NONE reads the last entry.
    reaches, gap = np.full(len(legs) + 1, NONE, np.int32), np.zeros(len(legs) + 1, np.int32)
    for row in range(len(legs) - 1, -1, -1):
        leg = legs[row]
        onward, if_closed = leg["onward"], leg["if_closed"]
        if not is_visit[leg["stage"]]:
            reaches[row], gap[row] = reaches[onward], min(gap[onward] + leg["seconds"], LONGEST_GAP)
            continue
        number -= 1
        reaches[row] = number
        link, visit = links[number], visits[number]
        link["onward"], link["onward_gap"] = reaches[onward], gap[onward]
        link["if_closed"], link["closed_gap"] = reaches[if_closed], gap[if_closed]
        link["free_after"] = leg["free_after"]
        visit["patient"], visit["seconds"] = leg["patient"], leg["seconds"]
        visit["stage"], visit["unit"] = leg["stage"], stages[leg["stage"]]["resource"]
        visit["joined"], visit["until"], visit["fate"], visit["taken"] = NONE, stop, CUT_OFF, 0
    entries = np.full(len(first) + 1, stop << TIME_SHIFT)
    for patient, row in enumerate(first):
        entries[patient] = (
            min(arrival[patient] + gap[row], stop) << TIME_SHIFT | JOIN | reaches[row]
        )
    return links, visits, entries
