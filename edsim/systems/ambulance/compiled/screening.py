"""In a large fleet, the few crews that may be nearest to a call.

Measuring every crew's drive to every call grows with the square of a service's size. So the crews
on duty are first screened in single precision, in loops without branches that the processor runs
on eight at once. Those within rounding of the nearest are then measured exactly, so the screen
changes no result.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32, int32

from edsim.systems.ambulance.compiled.roads import ARRIVES, END, START, TAKES, Place
from edsim.systems.ambulance.draws import NONE
from edsim.systems.ambulance.spec.roads import Roads
from edsim.systems.compiling import compiled, kernel
from optimize.arrays import Floats, Ints, Rows

FEWEST_CREWS = 24  # on duty; with fewer, it is quicker to measure them all
SPAN = 1 << 23  # milliseconds from the epoch that single precision holds, with room to spare
ROUNDING = 1e-5  # of the map's width, and far more than single precision loses
FAR, ZERO = float32(np.inf), float32(0)
FAR_BITS = FAR.view(int32)  # which is more than any stop's number or drive's milliseconds

# A way's rows. A crew on it can take a call from FROM until UNTIL, if its rank is below RANK.
FROM, UNTIL, RANK, ENDS, LASTS, EAST, NORTH, EAST_PACE, NORTH_PACE = range(9)
HALFWAY, FIRST_STOP, LAST_STOP = ENDS, EAST, NORTH  # with a table of drives


class CrewScreen(NamedTuple):
    ways: Rows  # (kind of way, row, column), with a column for each crew on duty
    columns: Ints  # by crew; NONE for one that is not screened
    lengths: Rows  # (kind of way, column)
    bits: Rows  # the same memory as integers, which keep their order and are quicker to compare
    shortlist: Ints
    epoch: Ints  # one entry: the moment from which times count
    origin: tuple[float, float]
    scale: float  # which brings positions within 1 of the origin


@compiled
def new_screen(crews: int, homes: Floats, hospitals: Floats, scenes: Floats) -> CrewScreen:
    width, lengths = 1e-300, np.empty((2, crews), float32)
    if crews >= FEWEST_CREWS:
        width += max(_reach(homes, homes[0]), _reach(hospitals, homes[0]), _reach(scenes, homes[0]))
    return CrewScreen(
        ways=np.empty((2, NORTH_PACE + 1, crews), float32),
        columns=np.full(crews, NONE),
        lengths=lengths,
        bits=lengths.view(int32),
        shortlist=np.empty(crews, np.int64),
        epoch=np.zeros(1, np.int64),
        origin=(homes[0, 0], homes[0, 1]),
        scale=1 / width,
    )


@kernel
def _reach(places: Floats, origin: Floats) -> float:
    reach = 0.0
    for row in range(len(places)):
        reach = max(reach, abs(places[row, 0] - origin[0]), abs(places[row, 1] - origin[1]))
    return reach


@kernel
def note(
    screen: CrewScreen, roads: Roads, kind: int, crew: int, way: Floats, terms: tuple[int, int, int]
) -> None:
    """Note a crew's new drive.

    `terms` are the times from which and until which it can be sent, and the rank that a call must
    beat.
    """
    rows, column, epoch = screen.ways[kind], screen.columns[crew], screen.epoch[0]
    rows[FROM, column], rows[UNTIL, column] = terms[0] - epoch, terms[1] - epoch
    rows[RANK, column] = terms[2]
    if len(roads.table):
        rows[HALFWAY, column] = np.ceil(way[ARRIVES] - way[TAKES] / 2) - epoch
        rows[FIRST_STOP, column], rows[LAST_STOP, column] = way[START + 2], way[END + 2]
        return
    rows[ENDS, column], rows[LASTS, column] = way[ARRIVES] - epoch, way[TAKES]
    for axis in range(2):
        end, back = way[END + axis], way[START + axis] - way[END + axis]
        rows[EAST + axis, column] = (end - screen.origin[axis]) * screen.scale
        rows[EAST_PACE + axis, column] = back * screen.scale / way[TAKES]


@kernel
def shortlist(
    screen: CrewScreen, roads: Roads, kinds: int, on_duty: Ints, scene: Place, rank: int, now: int
) -> int:
    """List in order those of `on_duty` that may be nearest, and return how many they are.

    Only the first so many `kinds` of way are looked at.
    """
    size, call = len(on_duty), (float32(rank), float32(now - screen.epoch[0]))
    east = float32((scene[0] - screen.origin[0]) * screen.scale)
    north = float32((scene[1] - screen.origin[1]) * screen.scale)
    for kind in range(kinds):
        rows = screen.ways[kind]
        if len(roads.table):
            _by_table(screen.bits[kind][:size], rows, call, roads.table[int(scene[2])])
        else:
            _on_the_map(screen.lengths[kind][:size], rows, call, east, north, roads.is_grid)
    bits, others, least = screen.bits[0][:size], screen.bits[1], FAR_BITS
    if kinds == 2:
        for n in range(size):
            bits[n] = min(bits[n], others[n])
    for n in range(size):
        least = min(least, bits[n])
    if least == FAR_BITS:
        return 0
    if not len(roads.table):
        length = int32(least).view(float32)
        most = length + ROUNDING if roads.is_grid else (np.sqrt(length) + ROUNDING) ** 2
        least = float32(most).view(int32)
    return _within(bits, least, on_duty, screen.shortlist)


@kernel
def _on_the_map(
    lengths: Rows,
    rows: Rows,
    call: tuple[float32, float32],
    east: float32,
    north: float32,
    is_grid: bool,
) -> None:
    """Write each crew's distance from the call. A straight distance is left squared."""
    for n in range(len(lengths)):
        left, lasts = rows[ENDS, n] - call[1], rows[LASTS, n]
        left = left if left > ZERO else ZERO
        left = left if left < lasts else lasts
        across = rows[EAST, n] + rows[EAST_PACE, n] * left - east
        up = rows[NORTH, n] + rows[NORTH_PACE, n] * left - north
        length = abs(across) + abs(up) if is_grid else across * across + up * up
        lengths[n] = length if _can_go(rows, n, call) else FAR


@kernel
def _by_table(bits: Rows, rows: Rows, call: tuple[float32, float32], drives: Rows) -> None:
    """Write each crew's drive to the call. Stops are found first, as that can be vectorised."""
    for n in range(len(bits)):
        first, last = int32(rows[FIRST_STOP, n]), int32(rows[LAST_STOP, n])
        stop = first if call[1] < rows[HALFWAY, n] else last
        bits[n] = stop if _can_go(rows, n, call) else FAR_BITS
    for n in range(len(bits)):
        bits[n] = drives[np.uint32(bits[n] & ~FAR_BITS)] | bits[n] & FAR_BITS


@kernel
def _can_go(rows: Rows, n: int, call: tuple[float32, float32]) -> bool:
    rank, now = call
    return bool((rows[FROM, n] <= now) & (now < rows[UNTIL, n]) & (rank < rows[RANK, n]))


@kernel
def _within(bits: Rows, most: int32, on_duty: Ints, found: Ints) -> int:
    first, last, count = int32(len(bits)), int32(0), 0
    for n in range(len(bits)):
        first = min(first, int32(n) if bits[n] <= most else int32(len(bits)))
        last = max(last, int32(n) if bits[n] <= most else int32(0))
    for n in range(first, last + 1):
        found[count] = on_duty[n]
        count += bits[n] <= most
    return count
