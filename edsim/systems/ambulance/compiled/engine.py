"""The compiled engine's event loop, which is some hundred times faster than the SimPy model.

It needs no event calendar. When a crew is sent, its whole job is known, up to the door of a
hospital with bays. The rest is known once no other crew can reach that door sooner. So the clock
moves from one dispatch to the next.
"""

from typing import Any, NamedTuple

import numpy as np

from edsim.systems.ambulance.compiled.roads import (
    TAKES,
    Place,
    along,
    as_places,
    drive,
    length_of,
    place_in,
    set_off,
)
from edsim.systems.ambulance.compiled.screening import (
    FEWEST_CREWS,
    SPAN,
    CrewScreen,
    new_screen,
    note,
    shortlist,
)
from edsim.systems.ambulance.draws import NONE, Draws
from edsim.systems.ambulance.record import Record
from edsim.systems.ambulance.spec.crews import WEEK_MS, Crews, Fleet
from edsim.systems.ambulance.spec.layout import DispatchRules, Layout
from edsim.systems.ambulance.spec.roads import OTHER_DRIVES, Roads
from edsim.systems.compiling import compiled, kernel
from optimize.arrays import Floats, Ints

NEVER = 1 << 62
# The rows of `State.record`, which are the fields of a `Record`.
BASE, ASSIGNED, REACHED, BACK, OUT, AT_HOSPITAL, DONE, HOME, CREW, DIVERSIONS = range(10)
HOMEWARD, OUTWARD = range(2)


class Region(NamedTuple):
    roads: Roads
    rules: DispatchRules
    homes: Floats  # (base, place)
    hospitals: Floats
    bays: Ints  # how many each hospital has, or 0 for enough


class LinkedLists(NamedTuple):
    """Linked lists of calls, in arrays. Each is in order of time, and then of number."""

    first: Ints  # by list
    behind: Ints  # by call


class State(NamedTuple):
    free_at: Ints  # by crew, as are the next four
    reaches: Ints  # when it reaches its latest call
    rank: Ints  # of that call
    call: Ints
    ways: Floats  # (crew, HOMEWARD or OUTWARD, column)
    queues: LinkedLists  # by rank: every call that has no crew, also those yet to come
    doors: LinkedLists  # one list: the calls on their way to a bay
    bay_free_at: Ints  # (hospital, bay)
    record: Ints  # (field, call)
    screen: CrewScreen


def run(layout: Layout, fleet: Fleet, draws: Draws) -> Record:
    # Numba takes plain tuples several times faster than named ones.
    land = layout.territory
    places = fleet.positions, land.base_stops, land.hospitals, land.hospital_stops
    region = (*layout.roads,), (*layout.rules,), places, layout.bays
    return Record(*_run(*region, layout.ranks, (*fleet.crews,), (*draws,)))


@compiled
def _run(
    roads: Any, rules: Any, places: Any, bays: Ints, ranks: Ints, duties: Any, drawn: Any
) -> Ints:
    homes, hospitals = as_places(places[0], places[1]), as_places(places[2], places[3])
    region = Region(Roads(*roads), DispatchRules(*rules), homes, hospitals, bays)
    crews, draws = Crews(*duties), Draws(*drawn)
    state = _begin(region, crews, ranks, draws)
    on_duty, count = np.empty(len(crews.base), np.int64), 0
    now = change = 0
    last_rank = ranks.max()
    while True:
        now = max(now, _first_ready(state.queues, draws.ready, -1))
        _take_bays(region, state, draws, now)
        if now == NEVER:
            return state.record
        if now >= change:
            count, change = _change_shifts(crews, now, on_duty)
            _begin_screening(region, state, on_duty[:count], now)
            if count >= FEWEST_CREWS:
                change = min(change, now + SPAN)
        rank = _most_urgent(state.queues, draws.ready, now)
        call = state.queues.first[rank]
        crew = _choose(region, state, on_duty[:count], _scene(draws, call), rank, now, last_rank)
        if crew == NONE:
            now = min(change, _next_chance(state, on_duty[:count], draws.ready, now))
            continue
        state.queues.first[rank] = state.queues.behind[call]
        state.record[OUT, call] = _divert(state, draws, crew) if state.free_at[crew] > now else now
        state.record[BASE, call], state.rank[crew] = crews.base[crew], rank
        _respond(region, state, draws, crew, call, now)
        _note(region, state, crew)


@compiled
def _begin(region: Region, crews: Crews, ranks: Ints, draws: Draws) -> State:
    size, calls = len(crews.base), len(draws.ready)
    ways = np.empty((size, 2, TAKES + 1))
    for crew in range(size):
        home = place_in(region.homes[crews.base[crew]], 0)
        set_off(ways[crew, HOMEWARD], home, home, 0, 0)
        set_off(ways[crew, OUTWARD], home, home, 0, 0)
    queues = LinkedLists(np.full(len(ranks), NONE), np.empty(calls, np.int64))
    for call in range(calls - 1, -1, -1):
        _insert(queues, ranks[draws.priority[call]], call, draws.ready)
    doors = LinkedLists(np.full(1, NONE), np.empty(calls, np.int64))
    most = region.bays.max() if len(region.bays) else 0
    bay_free_at = np.zeros((len(region.bays), most), np.int64)
    record = np.empty((DIVERSIONS + 1, calls), np.int64)
    record[DIVERSIONS] = 0
    each = np.zeros((4, size), np.int64)
    screen = new_screen(size, region.homes, region.hospitals, draws.position)
    return State(
        each[0], each[1], each[2], each[3], ways, queues, doors, bay_free_at, record, screen
    )


@kernel
def _begin_screening(region: Region, state: State, on_duty: Ints, now: int) -> None:
    screen = state.screen
    screen.epoch[0] = now
    for crew in range(len(screen.columns)):
        screen.columns[crew] = NONE
    if len(on_duty) < FEWEST_CREWS:
        return
    for column in range(len(on_duty)):
        screen.columns[on_duty[column]] = column
        _note(region, state, on_duty[column])


@kernel
def _note(region: Region, state: State, crew: int) -> None:
    """Tell the screen of a crew's new job, with the same conditions as `_nearest` has."""
    if state.screen.columns[crew] != NONE:
        terms = state.free_at[crew], NEVER, NEVER
        note(state.screen, region.roads, HOMEWARD, crew, state.ways[crew, HOMEWARD], terms)
        if region.rules.diverts:
            terms = 0, state.reaches[crew], state.rank[crew]
            note(state.screen, region.roads, OUTWARD, crew, state.ways[crew, OUTWARD], terms)


@kernel
def _change_shifts(crews: Crews, now: int, on_duty: Ints) -> tuple[int, int]:
    """List the crews on duty. Returns how many they are, and when that next changes."""
    count, change = 0, NEVER
    for crew in range(len(on_duty)):
        since, length = (now - crews.starts[crew]) % WEEK_MS, crews.length[crew]
        if since < length:
            on_duty[count] = crew
            count += 1
        change = min(change, now - since + (length if since < length else WEEK_MS))
    return count, change


@kernel
def _next_chance(state: State, on_duty: Ints, ready: Ints, now: int) -> int:
    """When a call next comes in, a crew reaches a hospital's door, or a crew is free."""
    soonest = _first_ready(state.queues, ready, now)
    if state.doors.first[0] != NONE:
        soonest = min(soonest, state.record[AT_HOSPITAL, state.doors.first[0]])
    for crew in on_duty:
        soonest = min(soonest, state.free_at[crew])
    return soonest


@kernel
def _choose(
    region: Region, state: State, crews: Ints, scene: Place, rank: int, now: int, last_rank: int
) -> int:
    """The nearest of those crews that can take the call, or NONE."""
    if len(crews) >= FEWEST_CREWS:
        kinds = 2 if region.rules.diverts and rank < last_rank else 1
        count = shortlist(state.screen, region.roads, kinds, crews, scene, rank, now)
        crews = state.screen.shortlist[:count]
    return _nearest(region, state, crews, scene, rank, now)


@kernel
def _nearest(region: Region, state: State, on_duty: Ints, scene: Place, rank: int, now: int) -> int:
    nearest, least, ways = NONE, np.inf, state.ways
    for crew in on_duty:
        if state.free_at[crew] <= now:
            here = along(ways[crew, HOMEWARD], now)
        elif region.rules.diverts and state.reaches[crew] > now and state.rank[crew] > rank:
            here = along(ways[crew, OUTWARD], now)
        else:
            continue
        length = length_of(region.roads, here, scene)
        if length < least:
            nearest, least = crew, length
    return nearest


@kernel
def _divert(state: State, draws: Draws, crew: int) -> int:
    """Put the crew's call back in its queue. Returns since when the crew has been out."""
    call = state.call[crew]
    if state.free_at[crew] == NEVER:
        _remove(state.doors, 0, call)
    _insert(state.queues, state.rank[crew], call, draws.ready)
    state.record[DIVERSIONS, call] += 1
    out: int = state.record[OUT, call]
    return out


@kernel
def _respond(region: Region, state: State, draws: Draws, crew: int, call: int, now: int) -> None:
    record, scene, hospital = state.record, _scene(draws, call), draws.hospital[call]
    here = along(state.ways[crew, OUTWARD if state.free_at[crew] > now else HOMEWARD], now)
    leaves = now + draws.dispatch[call]
    reached = leaves + drive(region.roads, here, scene, leaves, draws.priority[call])
    set_off(state.ways[crew, OUTWARD], here, scene, leaves, reached)
    state.call[crew], state.reaches[crew] = call, reached
    record[CREW, call], record[ASSIGNED, call], record[REACHED, call] = crew, now, reached
    leaves = reached + draws.scene[call]
    if hospital == NONE:
        record[AT_HOSPITAL, call] = NONE
        _finish(region, state, call, scene, leaves)
        return
    door = place_in(region.hospitals[hospital], 0)
    record[AT_HOSPITAL, call] = leaves + drive(region.roads, scene, door, leaves, OTHER_DRIVES)
    if region.bays[hospital]:
        state.free_at[crew] = NEVER
        _insert(state.doors, 0, call, record[AT_HOSPITAL])
    else:
        _finish(region, state, call, door, record[AT_HOSPITAL, call] + draws.handover[call])


@kernel
def _take_bays(region: Region, state: State, draws: Draws, now: int) -> None:
    """Each crew that has reached a door by now gets the bay that is free first."""
    doors, arrived = state.doors, state.record[AT_HOSPITAL]
    while doors.first[0] != NONE and arrived[doors.first[0]] <= now:
        call = doors.first[0]
        doors.first[0], hospital = doors.behind[call], draws.hospital[call]
        free_at, bay = state.bay_free_at[hospital], 0
        for other in range(1, region.bays[hospital]):
            if free_at[other] < free_at[bay]:
                bay = other
        free_at[bay] = max(free_at[bay], arrived[call]) + draws.handover[call]
        _finish(region, state, call, place_in(region.hospitals[hospital], 0), free_at[bay])
        _note(region, state, state.record[CREW, call])


@kernel
def _finish(region: Region, state: State, call: int, here: Place, done: int) -> None:
    record = state.record
    crew, home = record[CREW, call], place_in(region.homes[record[BASE, call]], 0)
    arrives = done + drive(region.roads, here, home, done, OTHER_DRIVES)
    set_off(state.ways[crew, HOMEWARD], here, home, done, arrives)
    state.free_at[crew] = max(arrives, done + 1) if region.rules.home_first else done
    record[DONE, call], record[HOME, call], record[BACK, call] = done, arrives, state.free_at[crew]


@kernel
def _first_ready(queues: LinkedLists, ready: Ints, after: int) -> int:
    """The first time after `after` at which a call at the head of a queue is ready."""
    soonest = NEVER
    for call in queues.first:
        if call != NONE and ready[call] > after:
            soonest = min(soonest, ready[call])
    return soonest


@kernel
def _most_urgent(queues: LinkedLists, ready: Ints, now: int) -> int:
    rank = 0
    while queues.first[rank] == NONE or ready[queues.first[rank]] > now:
        rank += 1
    return rank


@kernel
def _scene(draws: Draws, call: int) -> Place:
    return draws.position[call, 0], draws.position[call, 1], float(draws.stop[call])


@kernel
def _insert(lists: LinkedLists, number: int, call: int, times: Ints) -> None:
    ahead, behind = NONE, lists.first[number]
    while behind != NONE and (times[behind], behind) < (times[call], call):
        ahead, behind = behind, lists.behind[behind]
    lists.behind[call] = behind
    _link(lists, number, ahead, call)


@kernel
def _remove(lists: LinkedLists, number: int, call: int) -> None:
    ahead, behind = NONE, lists.first[number]
    while behind != call:
        ahead, behind = behind, lists.behind[behind]
    _link(lists, number, ahead, lists.behind[call])


@kernel
def _link(lists: LinkedLists, number: int, ahead: int, call: int) -> None:
    if ahead == NONE:
        lists.first[number] = call
    else:
        lists.behind[ahead] = call
