"""What a replication leaves behind, in the same form from either engine."""

from typing import NamedTuple

import numpy as np

from edsim.systems.department.spec.stage import NONE
from optimize.arrays import Rows

# How a patient's stay ended. An unfinished patient's departure is the clock's stop.
UNFINISHED, TREATED, LEFT_UNSEEN = range(3)
OUTCOMES = ("unfinished", "treated", "left unseen")

# How a wait in a queue ended.
CUT_OFF, STARTED, RENEGED, SENT_ON = range(4)
FATES = ("still queueing", "started", "left unseen", "sent on")

PATIENT = np.dtype(
    [
        ("arrival", "i4"),
        ("seen", "i4"),  # the start of the first visit with a doctor, or NONE
        ("departure", "i4"),
        ("class", "i1"),  # this and the unit are those of the first visit with a doctor,
        ("unit", "i1"),  # or else those of the last queue joined
        ("outcome", "i2"),
    ]
)
VISIT = np.dtype(
    [
        ("patient", "u4"),
        ("joined", "i4"),  # NONE in a row for a visit that did not come about
        ("until", "i4"),  # when the patient stopped queueing
        ("seconds", "i4"),  # the service time
        ("stage", "u2"),
        ("unit", "i1"),  # the one that the stage is counted under
        ("fate", "i1"),
        ("taken", "i4"),  # a bit for each of the stage's claims that was met
    ],
    align=True,
)

# What `journeys` works out from a record. Steps that only take time are here too, as STARTED.
STEP = np.dtype(
    [
        ("patient", "i4"),
        ("joined", "i4"),
        ("start", "i4"),  # or else when the wait ended
        ("seconds", "i4"),
        ("units", "i4"),  # a bit for each claim that was met, or else for each first choice
        ("stage", "i2"),
        ("fate", "i2"),
    ]
)
HOLD = np.dtype([(name, "i4") for name in ("step", "unit", "start", "end")])  # of one server


class Record(NamedTuple):
    patients: Rows
    visits: Rows  # by patient, and then in the order that they were made


def blank_patients(arrival: Rows, classes: Rows, stop: int) -> Rows:
    """The patients as they stand before anything has happened to them."""
    patients = np.zeros(len(arrival), PATIENT)
    patients["arrival"], patients["class"], patients["departure"] = arrival, classes, stop
    patients["seen"] = patients["unit"] = NONE
    return patients


def differing_patients(one: Record, other: Record) -> list[int]:
    """The patients whose times, outcome or any visit differ between two records."""
    visits = [set(r.visits[r.visits["joined"] != NONE].tolist()) for r in (one, other)]
    differing = {visit[0] for visit in visits[0] ^ visits[1]}
    return sorted(differing.union(np.flatnonzero(one.patients != other.patients).tolist()))
