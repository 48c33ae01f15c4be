"""The model of record, in SimPy, after Deng (2007), section 2.2.

The nearest free ambulance goes. If none is free, calls queue by priority and then by arrival. An
ambulance is busy until it is back at its base. At one instant, all calls come in and all
ambulances return before any is sent; of two bases equally near, the first in the file sends.
"""

from collections.abc import Generator, Sequence
from heapq import heappop, heappush
from math import sqrt
from typing import NamedTuple

import numpy as np
import simpy

from edsim.systems.ambulance.draws import NONE, Draws
from edsim.systems.ambulance.layout import Fleet, Layout
from edsim.systems.ambulance.record import Record

Process = Generator[simpy.Event, None, None]
Position = Sequence[float]


class Call(NamedTuple):
    """Its first two fields are its place in the queue."""

    rank: int
    number: int
    arrival: int
    position: Position
    dispatch: int
    scene: int
    hospital: int
    handover: int


class Service:
    def __init__(self, layout: Layout, fleet: Fleet) -> None:
        self.env = simpy.Environment()
        self.roads = layout.roads
        self.hospitals: list[Position] = layout.hospitals.tolist()
        self.bases: list[Position] = fleet.positions.tolist()
        self.free: list[int] = fleet.ambulances.tolist()  # by base
        self.queue: list[Call] = []
        self.answered: dict[int, tuple[float, ...]] = {}

    def receive(self, calls: list[Call]) -> Process:
        for call in calls:
            if call.arrival > self.env.now:
                yield self.env.timeout(call.arrival - self.env.now)
            heappush(self.queue, call)
            self.env.process(self.dispatch())

    def dispatch(self) -> Process:
        yield self.env.timeout(0)  # let all else that is due at this instant happen first
        while self.queue and any(self.free):
            call = heappop(self.queue)
            manned = [base for base, free in enumerate(self.free) if free]
            nearest = min(manned, key=lambda base: self.distance(self.bases[base], call.position))
            self.free[nearest] -= 1
            self.env.process(self.respond(call, nearest))

    def respond(self, call: Call, base: int) -> Process:
        env, home, here = self.env, self.bases[base], call.position
        assigned = env.now
        yield env.timeout(call.dispatch)
        yield env.timeout(self.drive(home, here))
        reached = env.now
        yield env.timeout(call.scene)
        if call.hospital != NONE:
            here = self.hospitals[call.hospital]
            yield env.timeout(self.drive(call.position, here))
            yield env.timeout(call.handover)
        yield env.timeout(max(self.drive(here, home), 1))  # so that every call takes time
        self.answered[call.number] = (base, assigned, reached, env.now)
        self.free[base] += 1
        env.process(self.dispatch())

    def distance(self, start: Position, end: Position) -> float:
        east, north = end[0] - start[0], end[1] - start[1]
        return abs(east) + abs(north) if self.roads.is_grid else sqrt(east * east + north * north)

    def drive(self, start: Position, end: Position) -> int:
        return int(self.distance(start, end) * self.roads.pace + 0.5)


def run(layout: Layout, fleet: Fleet, draws: Draws) -> Record:
    numbers = np.arange(len(draws.arrival))
    columns = [layout.ranks[draws.priority], numbers, draws.arrival, *draws[2:]]
    calls = [Call(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    service = Service(layout, fleet)
    service.env.process(service.receive(calls))
    service.env.run()
    rows = np.array([service.answered[call.number] for call in calls], np.int64)
    return Record(*np.ascontiguousarray(rows.reshape(-1, len(Record._fields)).T))
