"""Which crews can take a call, and which of those is nearest, for the whole fleet at once."""

import numpy as np

from edsim.systems.ambulance.spec.crews import WEEK_LONG, Crews
from edsim.systems.ambulance.spec.roads import Place, Roads, Way

FREE, BUSY = 1 << 30, -1  # as ranks, which every call beats and none does


class Positions:
    """Each crew's latest drive, and the rank that a call must beat to have that crew."""

    def __init__(self, roads: Roads, duties: Crews, ways: list[Way]) -> None:
        self.roads, self.duties = roads, duties
        self.ranks = np.full(len(ways), FREE)
        self.ways = np.array([_as_row(way) for way in ways], float).T.copy()
        self.on_duty, self.next_change = np.arange(0), 0

    def note(self, crew: int, way: Way) -> None:
        self.ways[:, crew] = _as_row(way)

    def nearest(self, scene: Place, rank: int, now: int) -> int | None:
        """Of two that are equally near, the first. Positions are as in `Way.at`."""
        if now >= self.next_change:
            self._change_shifts(now)
        crews = self.on_duty[self.ranks[self.on_duty] > rank]
        if len(crews) < 2:
            return crews.item() if len(crews) else None
        ways = self.ways.take(crews, axis=1)
        start, end, arrives, takes = ways[:3], ways[3:6], ways[6], ways[7]
        left = np.minimum(np.maximum(arrives - now, 0) / takes, 1)
        if len(self.roads.table):
            stops = np.where(left > 0.5, start[2], end[2]).astype(int)
            lengths = self.roads.table[scene.stop, stops]
        else:
            here = end + (start - end) * left
            east, north = scene.east - here[0], scene.north - here[1]
            is_grid = self.roads.is_grid
            lengths = abs(east) + abs(north) if is_grid else np.sqrt(east * east + north * north)
        return int(crews[lengths.argmin()])

    def _change_shifts(self, now: int) -> None:
        since, length = (now - self.duties.starts) % WEEK_LONG, self.duties.length
        self.on_duty = np.flatnonzero(since < length)
        self.next_change = now + int((np.where(since < length, length, WEEK_LONG) - since).min())


def _as_row(way: Way) -> tuple[float, ...]:
    return *way.start, *way.end, way.arrives, max(way.takes, 1)
