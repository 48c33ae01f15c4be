"""The compiled form of `spec.roads`. A place is three numbers, and a way is a row of an array."""

from math import sqrt

import numpy as np

from edsim.systems.ambulance.spec.roads import Roads
from edsim.systems.compiling import compiled, kernel
from edsim.time_units import HOUR_MS, WEEK_HOURS
from optimize.arrays import Floats, Ints

START, END, ARRIVES, TAKES = 0, 3, 6, 7  # a way's columns

Place = tuple[float, float, float]


@compiled
def as_places(positions: Floats, stops: Ints) -> Floats:
    places = np.empty((len(stops), 3))
    for row in range(len(stops)):
        _put(places[row], 0, (positions[row, 0], positions[row, 1], float(stops[row])))
    return places


@kernel
def place_in(row: Floats, column: int) -> Place:
    return row[column], row[column + 1], row[column + 2]


@kernel
def _put(row: Floats, column: int, place: Place) -> None:
    row[column], row[column + 1], row[column + 2] = place


@kernel
def set_off(way: Floats, start: Place, end: Place, leaves: int, arrives: int) -> None:
    _put(way, START, start)
    _put(way, END, end)
    way[ARRIVES], way[TAKES] = arrives, max(arrives - leaves, 1)


@kernel
def along(way: Floats, now: int) -> Place:
    start, end = place_in(way, START), place_in(way, END)
    if way[ARRIVES] <= now:
        return end
    left = min((way[ARRIVES] - now) / way[TAKES], 1.0)
    return (
        end[0] + (start[0] - end[0]) * left,
        end[1] + (start[1] - end[1]) * left,
        start[2] if left > 0.5 else end[2],
    )


@kernel
def length_of(roads: Roads, start: Place, end: Place) -> float:
    if len(roads.table):
        return float(roads.table[int(end[2]), int(start[2])])
    east, north = end[0] - start[0], end[1] - start[1]
    return abs(east) + abs(north) if roads.is_grid else sqrt(east * east + north * north)


@kernel
def drive(roads: Roads, start: Place, end: Place, leaves: int, kind: int) -> int:
    return int(
        length_of(roads, start, end) * roads.paces[kind, leaves // HOUR_MS % WEEK_HOURS] + 0.5
    )
