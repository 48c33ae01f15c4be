"""Draws rearranged for the twin: each patient's possible visits, linked by the time between."""

from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.draws import Draws
from edsim.systems.department.layout import Layout
from edsim.systems.department.pathways import NONE
from edsim.systems.department.record import CUT_OFF, VISIT, Rows, blank_patients
from optimize.arrays import Ints

INDEX_BITS = 28
TIME_SHIFT = INDEX_BITS + 2
LONGEST_GAP = (1 << 31) - 1  # past the stop of any run

STAGE = np.dtype([(name, "i8") for name in ("unit", "class", "rank", "doctor", "if_closed")])
LEG = np.dtype(
    [
        ("patient", "u4"),
        ("deadline", "i4"),  # the clock's stop once the patient has been seen
        ("onward", "i4"),  # the next leg or NONE, and the seconds from this visit's end to it
        ("onward_gap", "i4"),
        ("if_closed", "i4"),
        ("closed_gap", "i4"),
        ("unit", "u1"),
        ("class", "u1"),
        ("rank", "u1"),
        ("unseen", "?"),
        ("first_doctor", "?"),
        ("diverts", "?"),  # the step has an `if_closed`, which may lead to the exit
    ],
    align=True,
)


class Legs(NamedTuple):
    """Legs are in the order of their patients, which is what breaks ties."""

    legs: Rows
    entries: Ints  # each patient's first leg under its time, rising, and one past the stop
    patients: Rows  # the record, still blank
    visits: Rows
    closing_rule: Ints
    ranks: int
    stop: int


def link(layout: Layout, draws: Draws) -> Legs:
    stop = layout.clock.stop
    stages = np.array(
        [
            (
                s.unit,
                s.patient_class,
                layout.rank[s.patient_class],
                layout.doctor[s.unit],
                s.if_closed,
            )
            for s in layout.stages
        ],
        STAGE,
    )
    legs, visits, entries = _link(stages, layout.first_stage, draws, stop)
    entries.sort()
    patients = blank_patients(draws.arrival, draws.patient_class, stop)
    return Legs(
        legs, entries, patients, visits, layout.closing_rule, int(layout.rank.max()) + 1, stop
    )


class _Notebook(NamedTuple):
    """The legs found so far. A leg is a stage, reached before or after seeing a doctor."""

    legs: Rows
    visits: Rows
    size: Ints  # one entry
    leg_at: Ints  # (stage, unseen): the latest leg, which may be an earlier patient's


@compiled
def _link(stages: Rows, first_stage: Ints, draws: Draws, stop: int) -> tuple[Rows, Rows, Ints]:
    patients, most_each = len(draws.arrival), 2 * len(stages)
    size = 2 * patients + most_each
    book = _Notebook(
        np.empty(size, LEG),
        np.empty(size, VISIT),
        np.zeros(1, np.int64),
        np.full((len(stages), 2), NONE),
    )
    entries = np.full(patients + 1, stop << TIME_SHIFT)
    for patient in range(patients):
        if book.size[0] + most_each > len(book.legs):
            legs = np.concatenate((book.legs, book.legs))  # twice the room
            visits = np.concatenate((book.visits, book.visits))
            book = _Notebook(legs, visits, book.size, book.leg_at)
        number = book.size[0]
        stage = first_stage[draws.patient_class[patient]]
        leg, gap = _follow(book, stages, draws, patient, stage, True)
        entries[patient] = min(draws.arrival[patient] + gap, stop) << TIME_SHIFT | leg
        while number < book.size[0]:  # describing a leg may find further ones
            _describe(book, stages, draws, number, stop)
            number += 1
    return book.legs[: book.size[0]].copy(), book.visits[: book.size[0]].copy(), entries


@kernel
def _follow(
    book: _Notebook, stages: Rows, draws: Draws, patient: int, stage: int, unseen: bool
) -> tuple[int, int]:
    """From a stage, through those that only take time: the leg reached, and the seconds to it."""
    gap = 0
    while stage != NONE and stages[stage]["unit"] == NONE:
        gap = min(gap + draws.seconds[stage, patient], LONGEST_GAP)
        stage = draws.onward[stage, patient]
    if stage == NONE:
        return NONE, gap
    number = book.leg_at[stage, int(unseen)]
    if number == NONE or book.legs[number]["patient"] != patient:
        number = book.leg_at[stage, int(unseen)] = book.size[0]
        book.size[0] += 1
        book.legs[number]["patient"], book.legs[number]["unseen"] = patient, unseen
        book.visits[number]["stage"] = stage
    return number, gap


@kernel
def _describe(book: _Notebook, stages: Rows, draws: Draws, number: int, stop: int) -> None:
    leg, visit = book.legs[number], book.visits[number]
    patient, unseen, stage = leg["patient"], leg["unseen"], stages[visit["stage"]]
    leg["unit"], leg["class"], leg["rank"] = stage["unit"], stage["class"], stage["rank"]
    leg["deadline"] = draws.deadline[patient] if unseen else stop
    leg["first_doctor"] = unseen and stage["doctor"] == 1
    leg["diverts"] = stage["if_closed"] != NONE
    onward, still_unseen = draws.onward[visit["stage"], patient], unseen and stage["doctor"] == 0
    leg["onward"], leg["onward_gap"] = _follow(book, stages, draws, patient, onward, still_unseen)
    leg["if_closed"], leg["closed_gap"] = _follow(
        book, stages, draws, patient, stage["if_closed"], unseen
    )
    visit["patient"], visit["unit"] = patient, stage["unit"]
    visit["seconds"] = draws.seconds[visit["stage"], patient]
    visit["joined"], visit["until"], visit["fate"] = NONE, stop, CUT_OFF
