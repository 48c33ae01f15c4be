"""The compiled engine's state, with its resources and their queues. It mirrors `model.resources`.

A resource keeps the times at which its servers come free. So the end of a service needs no event,
and the resource can tell when a patient could start if nobody else came.
"""

from typing import NamedTuple

import numpy as np

from edsim.systems.compiling import kernel
from edsim.systems.department.compiled.event_calendar import LATE, SERVE, TIME_SHIFT
from edsim.systems.department.record import CUT_OFF
from edsim.systems.department.spec.layout import SEND_ON
from edsim.systems.department.spec.stage import NONE
from optimize.arrays import Ints, Rows

# `limit` is how many may be busy, for patients who joined their queue before `closed_at`.
POOL = np.dtype([(name, "i8") for name in ("capacity", "limit", "closed_at", "kept", "waiting")])
# A line's first and last visit. The rest are of the first: when it joined, and its keys.
QUEUE = np.dtype([(name, "i8") for name in ("first", "last", "since", "key", "promoted_key")])
STRIDE = 4  # times that `occupy` handles at once
LAST_KEY = (1 << 63) - 1


class State(NamedTuple):
    # These come from `Tables`.
    stages: Rows
    claims: Rows
    lines: Rows
    resources: Rows
    bulk: Rows
    groups: Ints
    stop: int
    # These come from `Itineraries`.
    complex_steps: bool | None
    links: Rows
    deadline: Ints
    patients: Rows
    visits: Rows
    # These change as the run goes on.
    pools: Rows  # by resource
    free_at: Ints  # (resource, n): from when fewer than n servers are busy, besides those kept
    held: Rows  # (patient, column of `keepable`): how much they keep
    keepable: Ints  # the resources that some stage keeps
    queues: Rows  # by line
    behind: Rows  # by visit: the next in its line, as a line is a linked list
    due: Ints  # by group: the event at which it is next served
    soonest: Ints  # one entry, which is the least of `due`
    calendar: Ints  # the events at which patients join a queue or renege


@kernel
def is_simple(state: State, rows: Rows) -> bool:
    """Whether a stage or a line is simple, as `tables` defines it.

    None is a type of its own to Numba. So a department in which all are simple is compiled without
    the code for the other rules, which would slow the loop even if it never ran.
    """
    return state.complex_steps is None or bool(rows["simple"])


@kernel
def count_waiting(state: State, number: int, more: int) -> None:
    """Count a visit into or out of its resource's queue. Only steps that hurry read the count."""
    if state.complex_steps is not None:
        state.pools[state.visits[number]["unit"]]["waiting"] += more


@kernel
def schedule_service(state: State, group: int, time: int) -> None:
    """Serve the group's queues at that time at the latest. Serving too soon does no harm."""
    event = time << TIME_SHIFT | SERVE | group
    state.due[group], state.soonest[0] = min(state.due[group], event), min(state.soonest[0], event)


@kernel
def queue_key(rank: int, since: int, patient: int) -> int:
    """A patient's order in a queue, as one integer. The least is served first."""
    return (rank << 31 | since) << 25 | patient


@kernel
def first_key(state: State, line: int, now: int) -> int:
    """The queue key of the first patient in a line."""
    queue = state.queues[line]
    promoted = queue["since"] + state.lines[line]["after"] <= now
    return int(queue["promoted_key"] if promoted else queue["key"])


@kernel
def next_to_start(state: State, group: int, now: int) -> tuple[int, int, int]:
    """The line to serve, its first patient's key, and when to serve the group again.

    The line and the key hold only if that time is not after `now`.
    """
    first, last = state.groups[group], state.groups[group + 1]
    best, best_key, again = NONE, LAST_KEY, LATE
    if is_simple(state, state.lines[first]):
        resource, oldest = state.lines[first]["resource"], LATE
        for line in range(last - 1, first - 1, -1):
            since = state.queues[line]["since"]
            if since < state.pools[resource]["closed_at"]:
                best = line
            oldest = min(oldest, since)
        return best, 0, _free_at(state, resource, 1, oldest)
    for line in range(first, last):
        since = state.queues[line]["since"]
        own_key, promoted_at = first_key(state, line, now), since + state.lines[line]["after"]
        ready = ready_at(state, line, since, own_key, now)  # LATE if the line is empty
        if (ready <= now) & (own_key < best_key):
            best, best_key = line, own_key
        again = min(again, ready, promoted_at if promoted_at > now else LATE)
    return best, best_key, again


@kernel
def ready_at(state: State, line: int, joined: int, own_key: int, now: int) -> int:
    """When all that a line needs is free for one of its patients, if nobody else comes."""
    if state.complex_steps is None or state.lines[line]["plain"]:
        return _free_at(state, state.lines[line]["resource"], 1, joined)
    if joined == LATE:
        return LATE
    ready, soonest = 0, LATE
    for number in range(state.lines[line]["claims"], state.lines[line]["claims_end"]):
        claim = state.claims[number]
        soonest = min(soonest, free_from(state, claim, joined, own_key, now))
        if claim["last"]:
            ready, soonest = max(ready, soonest), LATE
    return ready


@kernel
def free_from(state: State, claim: Rows, joined: int, own_key: int, now: int) -> int:
    """When the resource has as much free as this patient, or any who is ahead, wants of it.

    Whatever a patient ahead has reserved is added to this patient's own claim.
    """
    resource, wanted = int(claim["resource"]), int(claim["amount"])
    pool = state.pools[resource]
    for number in range(state.resources[resource]["bulk"], state.resources[resource]["bulk_end"]):
        line, amount = state.bulk[number]["line"], state.bulk[number]["amount"]
        if (
            amount <= _limit(pool, state.queues[line]["since"])
            and first_key(state, line, now) < own_key
        ):
            own = claim["amount"] if state.bulk[number]["reserves"] else 0
            wanted = max(wanted, amount + own)
    return _free_at(state, resource, wanted, joined)


@kernel
def _free_at(state: State, resource: int, wanted: int, joined: int) -> int:
    pool = state.pools[resource]
    return int(state.free_at[resource, max(_limit(pool, joined) - pool["kept"] - wanted + 1, 0)])


@kernel
def _limit(pool: Rows, joined: int) -> int:
    return int(pool["limit"]) if joined < pool["closed_at"] else 0


@kernel
def is_closed(state: State, rows: Rows, sending_on: bool) -> bool:
    """Whether some need of a stage or a line has no capacity in any of its alternatives.

    With `sending_on`, a need counts only if one of its resources sends its queue on at closing.
    """
    closed, capacity, counts = False, 0, not sending_on
    for number in range(rows["claims"], rows["claims_end"]):
        claim = state.claims[number]
        capacity += state.pools[claim["resource"]]["capacity"]
        counts |= state.resources[claim["resource"]]["closing_rule"] == SEND_ON
        if claim["last"]:
            closed |= counts & (capacity == 0)
            capacity, counts = 0, not sending_on
    return closed


@kernel
def occupy(state: State, resource: int, until: int, now: int) -> None:
    """Insert a time into the resource's `free_at`, which is sorted with the latest first."""
    free_at, first = state.free_at[resource], 1
    while until > now:
        for n in range(first, first + STRIDE):  # without branches
            free_at[n], until = max(free_at[n], until), min(free_at[n], until)
        first += STRIDE


@kernel
def release_kept(state: State, patient: int, resource: int, most: int, time: int, now: int) -> None:
    """Release, at that time, at most so much of what a patient keeps of a resource."""
    held_column = state.resources[resource]["held_column"]
    for _ in range(min(state.held[patient, held_column], most)):
        state.held[patient, held_column] -= 1
        state.pools[resource]["kept"] -= 1
        occupy(state, resource, time, now)
        schedule_service(state, state.resources[resource]["group"], time)


@kernel
def put_first(state: State, line: int, number: int) -> None:
    """Begin the line at this visit, or at the first behind it that has not reneged."""
    while number != NONE and state.visits[number]["fate"] != CUT_OFF:
        number = state.behind[number]
    queue, rules = state.queues[line], state.lines[line]
    queue["first"], queue["since"], queue["key"] = number, LATE, LAST_KEY
    if number != NONE:
        since, patient = state.visits[number]["joined"], state.visits[number]["patient"]
        queue["since"], promoted = since, since + rules["after"]
        if not is_simple(state, rules):
            queue["key"] = queue_key(rules["rank"], since, patient)
            queue["promoted_key"] = queue_key(rules["promoted_rank"], promoted, patient)
