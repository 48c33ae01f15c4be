"""The compiled twin of `model`: the same draws give the same record, some hundred times sooner.

It owes its speed to the events that it does without. Steps that only take time are added up
once per set of draws, into legs from queue to queue. A unit keeps the times at which its rooms
come free, and works out its next start from those and its roster, so neither the end of a visit
nor a change of shift is an event. A patient who gave up is found out on reaching the front.

Numba's cache notices changes to this file alone: keep its kernels here.
"""

from typing import NamedTuple

import numpy as np

from edsim.scenario.week import WEEK
from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.layout import FINISH, HOUR, SEND_ON
from edsim.systems.department.legs import INDEX_BITS, TIME_SHIFT, Legs
from edsim.systems.department.pathways import NONE
from edsim.systems.department.record import (
    GAVE_UP,
    LEFT_UNSEEN,
    SENT_ON,
    STARTED,
    TREATED,
    Record,
    Rows,
)
from optimize.arrays import Ints

# An event is one integer: its time, then its kind, then its leg or unit. So the least is next.
CLOSE, JOIN, START = (kind << INDEX_BITS for kind in range(3))
INDEX = (1 << INDEX_BITS) - 1
KIND = 3 << INDEX_BITS
NEVER = 1 << 62


class State(NamedTuple):
    roster: Ints  # (unit, hour of the week)
    closing_rule: Ints
    stop: int
    legs: Rows
    patients: Rows
    visits: Rows  # a row per leg
    free_at: Ints  # (unit, n): when fewer than n + 1 rooms are busy
    first: Ints  # (unit, rank): each priority's queue is a linked list of legs
    last: Ints
    behind: Ints  # by leg
    since: Ints  # (unit, rank): when the first in that queue joined, or NEVER
    due: Ints  # by unit: its next event
    heap: Ints  # joins that are to come; entry 0 holds their number


def run(roster: Ints, legs: Legs) -> Record:
    return Record(*_run(roster, *legs))


@compiled
def _run(
    roster: Ints,
    legs: Rows,
    entries: Ints,
    patients: Rows,
    visits: Rows,
    closing_rule: Ints,
    ranks: int,
    stop: int,
) -> tuple[Rows, Rows]:
    units = len(roster)
    heap = np.empty(len(patients) + 2, np.int64)
    heap[0], heap[1] = 0, NEVER
    state = State(
        roster=roster,
        closing_rule=closing_rule,
        stop=stop,
        legs=legs,
        patients=patients.copy(),
        visits=visits.copy(),
        free_at=np.zeros((units, max(roster.max(), 1)), np.int64),
        first=np.empty((units, ranks), np.int64),
        last=np.empty((units, ranks), np.int64),
        behind=np.empty(len(legs), np.int64),
        since=np.full((units, ranks), NEVER),
        due=np.full(units, NEVER),
        heap=heap,
    )
    _simulate(state, entries)
    return state.patients, state.visits


@kernel
def _simulate(state: State, entries: Ints) -> None:
    entered, unit_event = 0, NEVER
    while True:
        entry = entries[entered] | JOIN
        event = min(entry, state.heap[1], unit_event)
        now, index = event >> TIME_SHIFT, event & INDEX
        if now >= state.stop:
            break
        if event & KIND == JOIN:
            if event == entry:
                entered += 1
            else:
                _pop(state.heap)
            alone = min(entries[entered], state.heap[1]) >> TIME_SHIFT > now
            unit_event = min(unit_event, _join(state, index, now, alone))
        else:
            if event & KIND == START:
                _call_in(state, index, now)
            else:
                _empty_queue(state, index, now)
            state.due[index] = _next_event(state, index, now)
            unit_event = _least(state.due)
    for unit in range(len(state.due)):
        _empty_queue(state, unit, state.stop)


@kernel
def _join(state: State, number: int, now: int, alone: bool) -> int:
    """A patient reaches a unit, `alone` if no other does this second. Returns its next event."""
    leg = state.legs[number]
    unit = leg["unit"]
    rooms = _rooms(state, unit, _hour(now))
    if (rooms == 0) & leg["diverts"]:
        _go(state, leg["patient"], leg["if_closed"], now + leg["closed_gap"])
        return NEVER
    state.visits[number]["joined"] = now
    if leg["unseen"]:
        patient = state.patients[leg["patient"]]
        patient["class"], patient["unit"] = leg["class"], unit
    idle = state.due[unit] == NEVER
    if alone & idle & (rooms > 0) & (state.free_at[unit, max(rooms - 1, 0)] <= now):
        _start(state, number, now)
        return NEVER
    _enqueue(state, number, now)
    if idle:
        state.due[unit] = _next_event(state, unit, now)
    return int(state.due[unit])


@kernel
def _call_in(state: State, unit: int, now: int) -> None:
    """A room is free for the most urgent of those who may have it."""
    hour = _hour(now)
    cutoff = NEVER if _rooms(state, unit, hour) else _closed_since(state, unit, hour) * HOUR
    best = 0
    for rank in range(state.since.shape[1] - 1, -1, -1):
        best = rank if state.since[unit, rank] < cutoff else best
    number = _dequeue(state, unit, best)
    if not _gave_up(state, number, now):
        _start(state, number, now)


@kernel
def _start(state: State, number: int, now: int) -> None:
    leg, visit = state.legs[number], state.visits[number]
    visit["until"], visit["fate"] = now, STARTED
    if leg["first_doctor"]:
        state.patients[leg["patient"]]["seen"] = now
    end = now + visit["seconds"]
    _go(state, leg["patient"], leg["onward"], end + leg["onward_gap"])
    free_at = state.free_at[leg["unit"]]
    for n in range(len(free_at)):  # an insertion into falling order, without branches
        free_at[n], end = max(free_at[n], end), min(free_at[n], end)


@kernel
def _go(state: State, patient: int, leg: int, time: int) -> None:
    """The patient reaches that leg's unit, or the exit, at that time."""
    if time >= state.stop:
        return
    if leg == NONE:
        state.patients[patient]["departure"], state.patients[patient]["outcome"] = time, TREATED
    else:
        _push(state.heap, time << TIME_SHIFT | JOIN | leg)


@kernel
def _gave_up(state: State, number: int, now: int) -> bool:
    """Whether this queueing patient left before `now`; if so, record it."""
    leg, visit = state.legs[number], state.visits[number]
    left = max(leg["deadline"], visit["joined"])
    if left >= now:
        return False
    visit["until"], visit["fate"] = left, GAVE_UP
    patient = state.patients[leg["patient"]]
    patient["departure"], patient["outcome"] = left, LEFT_UNSEEN
    return True


@kernel
def _empty_queue(state: State, unit: int, now: int) -> None:
    """The unit closes and sends its queue on, or the run stops."""
    for rank in range(state.since.shape[1]):
        while state.since[unit, rank] != NEVER:
            number = _dequeue(state, unit, rank)
            if not _gave_up(state, number, now) and now < state.stop:
                leg, visit = state.legs[number], state.visits[number]
                visit["until"], visit["fate"] = now, SENT_ON
                _go(state, leg["patient"], leg["if_closed"], now + leg["closed_gap"])


@kernel
def _next_event(state: State, unit: int, now: int) -> int:
    """When the unit next calls a patient in or sends its queue on, if nobody else comes."""
    oldest = _least(state.since[unit])
    if oldest == NEVER:
        return NEVER
    while now < state.stop:
        hour = _hour(now)
        rooms = _rooms(state, unit, hour)
        if rooms == 0 and state.closing_rule[unit] == SEND_ON:
            return now << TIME_SHIFT | CLOSE | unit
        if rooms == 0 and state.closing_rule[unit] == FINISH:
            closed = _closed_since(state, unit, hour)
            rooms = _rooms(state, unit, closed - 1) if oldest < closed * HOUR else 0
        if rooms and state.free_at[unit, rooms - 1] < (hour + 1) * HOUR:
            return int(max(now, state.free_at[unit, rooms - 1]) << TIME_SHIFT | START | unit)
        now = (hour + 1) * HOUR
    return state.stop << TIME_SHIFT | START | unit


@kernel
def _hour(time: int) -> int:
    return int(np.uint32(time) // np.uint32(HOUR))  # unsigned, to spare the rounding of negatives


@kernel
def _rooms(state: State, unit: int, hour: int) -> int:
    return int(state.roster[unit, np.uint32(hour) % np.uint32(WEEK)])


@kernel
def _closed_since(state: State, unit: int, hour: int) -> int:
    """The hour in which a closed unit closed; 0 if it has not been open within a week."""
    for closed in range(hour, max(hour - WEEK, 0), -1):
        if _rooms(state, unit, closed - 1):
            return closed
    return 0


@kernel
def _enqueue(state: State, number: int, now: int) -> None:
    unit, rank = state.legs[number]["unit"], state.legs[number]["rank"]
    if state.since[unit, rank] == NEVER:
        state.first[unit, rank], state.since[unit, rank] = number, now
    else:
        state.behind[state.last[unit, rank]] = number
    state.last[unit, rank], state.behind[number] = number, NONE


@kernel
def _dequeue(state: State, unit: int, rank: int) -> int:
    number = state.first[unit, rank]
    following = state.first[unit, rank] = state.behind[number]
    state.since[unit, rank] = NEVER if following == NONE else state.visits[following]["joined"]
    return int(number)


@kernel
def _least(values: Ints) -> int:
    least = NEVER
    for n in range(len(values)):
        least = min(least, values[n])
    return least


@kernel
def _push(heap: Ints, event: int) -> None:
    heap[0] += 1
    place = heap[0]
    while place > 1 and heap[place // 2] > event:
        heap[place], place = heap[place // 2], place // 2
    heap[place] = event


@kernel
def _pop(heap: Ints) -> None:
    """Drop the least event. An empty heap shows NEVER."""
    event, heap[heap[0]] = heap[heap[0]], NEVER
    heap[0] -= 1
    place = 1
    while 2 * place <= heap[0]:
        child = 2 * place + (heap[2 * place + 1] < heap[2 * place])
        if heap[child] > event:
            break
        heap[place], place = heap[child], child
    if heap[0]:
        heap[place] = event
