"""How long a drive takes, and where an ambulance is on its way."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edsim.time_units import HOUR_MS, WEEK_HOURS
from optimize.arrays import Floats

LONGEST_DRIVE_HOURS = 48
OTHER_DRIVES = -1  # the last row of `paces`: to hospital, and home

Times = NDArray[np.int32]
NO_TABLE: Times = np.zeros((0, 0), np.int32)


class Place(NamedTuple):
    east: float
    north: float
    stop: int  # its number in the table of travel times, if there is one


class Way(NamedTuple):
    start: Place
    end: Place
    arrives: int
    takes: int

    def at(self, now: int) -> Place:
        """Where it is, moving evenly along the line. In a table it counts as at the nearer end."""
        start, end = self.start, self.end
        left = min(max(self.arrives - now, 0) / max(self.takes, 1), 1.0)
        return Place(
            end.east + (start.east - end.east) * left,
            end.north + (start.north - end.north) * left,
            start.stop if left > 0.5 else end.stop,
        )


class Roads(NamedTuple):
    """With a table, a length is the table's milliseconds."""

    paces: Floats  # milliseconds for a unit of length, by (priority of the call, hour of the week)
    is_grid: bool
    table: Times  # by (destination, origin), so that the times to one call lie together

    def length(self, start: Place, end: Place) -> float:
        if len(self.table):
            return float(self.table[end.stop, start.stop])
        east, north = end.east - start.east, end.north - start.north
        return abs(east) + abs(north) if self.is_grid else sqrt(east * east + north * north)

    def way(self, start: Place, end: Place, leaves: int, kind: int = OTHER_DRIVES) -> Way:
        """The speed at the moment of leaving holds for the whole drive."""
        takes = int(
            self.length(start, end) * self.paces[kind, leaves // HOUR_MS % WEEK_HOURS] + 0.5
        )
        return Way(start, end, leaves + takes, takes)
