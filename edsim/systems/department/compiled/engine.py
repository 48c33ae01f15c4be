"""The compiled engine's event loop, which is some hundred times faster than the SimPy model.

It owes its speed to the events that it does without. Pure delays are added up once for each set of
draws. The end of a service is not an event: a group of resources is served only at a moment when
somebody in its queues could start. A patient who finds all that they need free never queues.
"""

import numpy as np

from edsim.systems.compiling import compiled, kernel
from edsim.systems.department.compiled.event_calendar import (
    CHANGE,
    INDEX,
    JOIN,
    KIND,
    LATE,
    NEVER,
    RENEGE,
    SERVE,
    TIME_SHIFT,
    least,
    pop,
    push,
)
from edsim.systems.department.compiled.itineraries import Itineraries
from edsim.systems.department.compiled.resources import (
    POOL,
    QUEUE,
    STRIDE,
    State,
    count_waiting,
    free_from,
    is_closed,
    is_simple,
    next_to_start,
    occupy,
    put_first,
    queue_key,
    ready_at,
    release_kept,
    schedule_service,
)
from edsim.systems.department.record import (
    CUT_OFF,
    LEFT_UNSEEN,
    RENEGED,
    SENT_ON,
    STARTED,
    TREATED,
    UNFINISHED,
    Record,
)
from edsim.systems.department.spec.layout import FINISH
from edsim.systems.department.spec.stage import ALL_HELD, NONE, hurried
from optimize.arrays import Ints, Mask, Rows

_hurried = kernel(hurried)


def run(roster: Ints, itineraries: Itineraries) -> Record:
    """Simulate one replication. The tuples are unpacked, as Numba reads flat arguments faster."""
    return Record(*_run(roster, *itineraries[:-1], *itineraries.tables))


@compiled
def _run(
    roster: Ints,
    links: Rows,
    entries: Ints,
    deadline: Ints,
    patients: Rows,
    visits: Rows,
    complex_steps: bool | None,
    stages: Rows,
    claims: Rows,
    lines: Rows,
    resources: Rows,
    bulk: Rows,
    groups: Ints,
    times: Ints,
    columns: Ints,
) -> tuple[Rows, Rows]:
    keepable = np.flatnonzero(resources["held_column"] != NONE)
    state = State(
        stages=stages,
        claims=claims,
        lines=lines,
        resources=resources,
        bulk=bulk,
        groups=groups,
        stop=times[-1],
        complex_steps=complex_steps,
        links=links,
        deadline=deadline,
        patients=patients.copy(),
        visits=visits.copy(),
        pools=np.zeros(len(resources), POOL),
        free_at=np.zeros((len(resources), 1 + roster.max() + STRIDE), np.int64),
        held=np.zeros((len(patients), len(keepable)), np.int32),
        keepable=keepable,
        queues=np.zeros(len(lines), QUEUE),
        behind=np.empty(len(links), np.int32),
        due=np.full(len(groups) - 1, NEVER),
        soonest=np.full(1, NEVER),
        calendar=np.empty(len(patients) + len(links) + 2, np.int64),
    )
    state.free_at[:, 0] = LATE
    state.calendar[0], state.calendar[1] = 0, NEVER
    for line in range(len(lines)):
        put_first(state, line, NONE)
    steady = np.ones(roster.shape[1], np.bool_)  # by column: whether it repeats the one before
    for resource, column in np.ndindex(len(roster), roster.shape[1] - 1):
        steady[column + 1] &= roster[resource, column + 1] == roster[resource, column]
    _simulate(state, entries, roster, steady, times, columns)
    return state.patients, state.visits


@kernel
def _simulate(
    state: State, entries: Ints, roster: Ints, steady: Mask, times: Ints, columns: Ints
) -> None:
    """Handle events in order. First visits, services and roster changes bypass the calendar."""
    entered, change = 0, times[0] << TIME_SHIFT | CHANGE
    while True:
        event = min(entries[entered], state.calendar[1], state.soonest[0], change)
        now, kind, index = event >> TIME_SHIFT, event & KIND, event & INDEX
        if now >= state.stop:
            break
        if kind == JOIN:
            if event == entries[entered]:
                entered += 1
            else:
                pop(state.calendar)
            _join(state, index, now, min(entries[entered], state.calendar[1]) >> TIME_SHIFT > now)
        elif kind == SERVE:
            state.due[index] = _serve(state, index, now) << TIME_SHIFT | SERVE | index
            state.soonest[0] = least(state.due)
        elif kind == RENEGE:
            pop(state.calendar)
            _renege(state, index, now)
        else:
            anyone_queues = _change_rosters(state, roster, columns[index], now)
            if not (anyone_queues or state.calendar[0] or entered < len(state.patients)):
                break
            period = _next_change(steady, columns, index)
            change = times[period] << TIME_SHIFT | CHANGE | period


@kernel
def _join(state: State, number: int, now: int, alone: bool) -> None:
    """A patient reaches a visit. They are `alone` if no other patient does in this second."""
    link, visit = state.links[number], state.visits[number]
    stage, patient = state.stages[visit["stage"]], state.patients[visit["patient"]]
    line, own_key = stage["line"], 0
    if _is_diverted(state, stage):
        _route(state, visit["patient"], link["if_closed"], now + link["closed_gap"], now)
        return
    if is_simple(state, stage) or line != NONE:
        visit["joined"] = now
        if patient["seen"] == NONE:
            patient["class"], patient["unit"] = stage["class"], stage["resource"]
        if state.queues[line]["first"] != NONE:
            state.behind[state.queues[line]["last"]] = number
            _queue(state, line, number, now)
            return
        own_key = queue_key(state.lines[line]["rank"], now, visit["patient"])
        ready = ready_at(state, line, now, own_key, now)
        if not (alone & (ready <= now) & (state.due[stage["group"]] >> TIME_SHIFT > now)):
            _queue(state, line, number, now)
            put_first(state, line, number)
            promoted_at = now + state.lines[line]["after"]
            schedule_service(state, stage["group"], min(max(ready, now), promoted_at))
            return
    _start(state, number, own_key, now)


@kernel
def _is_diverted(state: State, stage: Rows) -> bool:
    if is_simple(state, stage):
        return bool(stage["diverts"]) and state.pools[stage["resource"]]["capacity"] == 0
    return bool(stage["diverts"]) and is_closed(state, stage, False)


@kernel
def _queue(state: State, line: int, number: int, now: int) -> None:
    state.queues[line]["last"], state.behind[number] = number, NONE
    count_waiting(state, number, 1)
    patient = state.visits[number]["patient"]
    if state.deadline[patient] < state.stop and state.patients[patient]["seen"] == NONE:
        push(state.calendar, max(state.deadline[patient], now) << TIME_SHIFT | RENEGE | number)


@kernel
def _serve(state: State, group: int, now: int) -> int:
    """Start patients in queue order until none can start. Returns when to serve again."""
    while True:
        best, best_key, again = next_to_start(state, group, now)
        if again > now:
            return again
        number = state.queues[best]["first"]
        put_first(state, best, state.behind[number])
        count_waiting(state, number, -1)
        _start(state, number, best_key, now)


@kernel
def _start(state: State, number: int, own_key: int, now: int) -> None:
    link, visit = state.links[number], state.visits[number]
    entity, stage = visit["patient"], state.stages[visit["stage"]]
    if not is_simple(state, stage) and stage["hurry"]:
        pool = state.pools[stage["resource"]]
        visit["seconds"] = _hurried(
            visit["seconds"], stage["hurry"], pool["waiting"], pool["capacity"]
        )
    end = now + visit["seconds"]
    visit["until"], visit["fate"] = now, STARTED
    if is_simple(state, stage):
        visit["taken"] = 1
        _note_doctor(state.patients[entity], state.claims[stage["claims"]], now)
        occupy(state, stage["resource"], end, now)
    else:
        _release_and_seize(state, number, own_key, end, now)
    _route(state, entity, link["onward"], end + link["onward_gap"], now)


@kernel
def _release_and_seize(state: State, number: int, own_key: int, end: int, now: int) -> None:
    link, visit = state.links[number], state.visits[number]
    entity, stage = visit["patient"], state.stages[visit["stage"]]
    patient = state.patients[entity]
    for row in range(stage["frees"], stage["frees_end"]):
        freed = state.claims[row]
        release_kept(
            state, entity, freed["resource"], freed["amount"], now + link["free_after"], now
        )
    met = False  # whether an earlier alternative has met the current need
    for row in range(stage["claims"], stage["claims_end"]):
        claim = state.claims[row]
        if not met and (
            claim["last"] or free_from(state, claim, visit["joined"], own_key, now) <= now
        ):
            _seize(state, entity, claim, end, now)
            visit["taken"] |= 1 << (row - stage["claims"])
            met = True
        if claim["last"]:
            met = False
    if stage["ends_stay"] and patient["outcome"] == UNFINISHED:
        patient["departure"], patient["outcome"] = now, TREATED


@kernel
def _seize(state: State, entity: int, claim: Rows, end: int, now: int) -> None:
    resource = int(claim["resource"])
    _note_doctor(state.patients[entity], claim, now)
    if claim["kept"]:
        state.pools[resource]["kept"] += claim["kept"]
        state.held[entity, state.resources[resource]["held_column"]] += claim["kept"]
    for _ in range(claim["amount"] - claim["kept"]):
        occupy(state, resource, end, now)


@kernel
def _note_doctor(patient: Rows, claim: Rows, now: int) -> None:
    if claim["doctor"] and patient["seen"] == NONE:
        patient["seen"], patient["unit"] = now, claim["resource"]


@kernel
def _route(state: State, entity: int, visit: int, time: int, now: int) -> None:
    """Schedule the patient's next visit for that time, or their exit if `visit` is NONE."""
    if time >= state.stop:
        return
    if visit != NONE:
        push(state.calendar, time << TIME_SHIFT | JOIN | visit)
        return
    if state.patients[entity]["outcome"] == UNFINISHED:
        state.patients[entity]["departure"], state.patients[entity]["outcome"] = time, TREATED
    _release_all(state, entity, time, now)


@kernel
def _release_all(state: State, entity: int, time: int, now: int) -> None:
    if state.complex_steps is not None:
        for column in range(len(state.keepable)):
            release_kept(state, entity, state.keepable[column], ALL_HELD, time, now)


@kernel
def _renege(state: State, number: int, now: int) -> None:
    visit = state.visits[number]
    if visit["fate"] == CUT_OFF:
        stage, patient = state.stages[visit["stage"]], state.patients[visit["patient"]]
        visit["until"], visit["fate"] = now, RENEGED
        count_waiting(state, number, -1)
        patient["departure"], patient["outcome"] = now, LEFT_UNSEEN
        put_first(state, stage["line"], state.queues[stage["line"]]["first"])
        schedule_service(state, stage["group"], now + 1)
        _release_all(state, visit["patient"], now + 1, now)


@kernel
def _change_rosters(state: State, roster: Ints, column: int, now: int) -> bool:
    """Set each resource's capacity, and send on closed queues. Returns whether anybody queues."""
    for resource in range(len(roster)):
        pool, capacity = state.pools[resource], roster[resource, column]
        if capacity:
            pool["limit"], pool["closed_at"] = capacity, LATE
        elif pool["capacity"]:
            if state.resources[resource]["closing_rule"] != FINISH:
                pool["limit"] = 0
            pool["closed_at"] = now
        pool["capacity"] = capacity
    anyone_queues = False
    for line in range(len(state.lines)):
        while state.queues[line]["first"] != NONE:
            number = state.queues[line]["first"]
            link, visit = state.links[number], state.visits[number]
            anyone_queues = True
            schedule_service(state, state.stages[visit["stage"]]["group"], now)
            if not is_closed(state, state.lines[line], True):
                break
            visit["until"], visit["fate"] = now, SENT_ON
            count_waiting(state, number, -1)
            put_first(state, line, number)
            _route(state, visit["patient"], link["if_closed"], now + link["closed_gap"], now)
    return anyone_queues


@kernel
def _next_change(steady: Mask, columns: Ints, period: int) -> int:
    """The next period in which some capacity may differ."""
    later = period + 1
    while later < len(columns):
        if columns[later] != columns[later - 1] + 1 or not steady[columns[later]]:
            break
        later += 1
    return later
