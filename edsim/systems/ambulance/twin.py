"""The compiled twin of `model`: the same draws give the same record, some hundred times sooner.

It needs no list of events. When an ambulance is sent, the time of its return is known. So the next
dispatch is at the later of the earliest return and the earliest unanswered call.

Numba's cache notices changes to this file alone: keep its kernels here.
"""

from math import sqrt
from typing import Any

import numpy as np

from edsim.systems.ambulance.draws import NONE, Draws
from edsim.systems.ambulance.layout import Fleet, Layout, Roads
from edsim.systems.ambulance.record import Record
from edsim.systems.compiling import compiled, kernel
from optimize.arrays import Floats, Ints

NEVER = 1 << 62
BASE, ASSIGNED, REACHED, BACK = range(4)


def run(layout: Layout, fleet: Fleet, draws: Draws) -> Record:
    # Numba takes plain arguments several times faster than named tuples.
    arguments: tuple[Any, ...] = (*fleet, *layout.roads, layout.hospitals, layout.ranks, *draws)
    return Record(*_run(*arguments))


@compiled
def _run(
    bases: Floats,
    ambulances: Ints,
    pace: float,
    is_grid: bool,
    hospitals: Floats,
    ranks: Ints,
    arrival: Ints,
    priority: Ints,
    position: Floats,
    dispatch: Ints,
    scene: Ints,
    hospital: Ints,
    handover: Ints,
) -> tuple[Ints, Ints, Ints, Ints]:
    roads, draws = (
        Roads(pace, is_grid),
        Draws(arrival, priority, position, dispatch, scene, hospital, handover),
    )
    base = np.repeat(np.arange(len(bases)), ambulances)  # this and the next two: by ambulance
    homes = bases[base]
    free_at = np.zeros(len(base), np.int64)
    first, behind = np.full(len(ranks), NONE), np.empty(len(arrival), np.int64)
    _link(ranks, priority, first, behind)
    record = np.empty((4, len(arrival)), np.int64)
    now = 0
    for _ in range(len(arrival)):
        now = max(now, _earliest_call(first, arrival), _earliest_return(free_at))
        call = _take_call(first, behind, arrival, now)
        ambulance = _nearest_free(roads, homes, free_at, _at(position, call), now)
        reached, back = _trip(roads, _at(homes, ambulance), hospitals, draws, call)
        free_at[ambulance] = now + back
        record[BASE, call], record[ASSIGNED, call] = base[ambulance], now
        record[REACHED, call], record[BACK, call] = now + reached, now + back
    return record[BASE], record[ASSIGNED], record[REACHED], record[BACK]


@kernel
def _link(ranks: Ints, priority: Ints, first: Ints, behind: Ints) -> None:
    """Chain each rank's calls in order of arrival."""
    for call in range(len(priority) - 1, -1, -1):
        rank = ranks[priority[call]]
        behind[call], first[rank] = first[rank], call


@kernel
def _earliest_call(first: Ints, arrival: Ints) -> int:
    earliest = NEVER
    for rank in range(len(first)):
        if first[rank] != NONE:
            earliest = min(earliest, arrival[first[rank]])
    return earliest


@kernel
def _earliest_return(free_at: Ints) -> int:
    earliest = NEVER
    for ambulance in range(len(free_at)):
        earliest = min(earliest, free_at[ambulance])
    return earliest


@kernel
def _take_call(first: Ints, behind: Ints, arrival: Ints, now: int) -> int:
    rank = 0
    while first[rank] == NONE or arrival[first[rank]] > now:
        rank += 1
    call: int = first[rank]
    first[rank] = behind[call]
    return call


@kernel
def _nearest_free(
    roads: Roads, homes: Floats, free_at: Ints, scene: tuple[float, float], now: int
) -> int:
    """Busy ones are put out of reach, not skipped: a branch here would often be mispredicted."""
    nearest, least = 0, np.inf
    for ambulance in range(len(homes)):
        distance = _distance(roads, _at(homes, ambulance), scene)
        distance += float(NEVER) * (free_at[ambulance] > now)
        nearest = ambulance if distance < least else nearest
        least = min(least, distance)
    return nearest


@kernel
def _trip(
    roads: Roads, home: tuple[float, float], hospitals: Floats, draws: Draws, call: int
) -> tuple[int, int]:
    """How long the ambulance takes to reach the scene, and to be back."""
    here = _at(draws.position, call)
    reached = draws.dispatch[call] + _drive(roads, home, here)
    done = reached + draws.scene[call]
    if draws.hospital[call] != NONE:
        scene, here = here, _at(hospitals, draws.hospital[call])
        done += _drive(roads, scene, here) + draws.handover[call]
    return reached, done + max(_drive(roads, here, home), 1)


@kernel
def _at(positions: Floats, row: int) -> tuple[float, float]:
    return positions[row, 0], positions[row, 1]


@kernel
def _distance(roads: Roads, start: tuple[float, float], end: tuple[float, float]) -> float:
    east, north = end[0] - start[0], end[1] - start[1]
    return abs(east) + abs(north) if roads.is_grid else sqrt(east * east + north * north)


@kernel
def _drive(roads: Roads, start: tuple[float, float], end: tuple[float, float]) -> int:
    return int(_distance(roads, start, end) * roads.pace + 0.5)
