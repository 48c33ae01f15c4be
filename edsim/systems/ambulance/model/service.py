"""An ambulance service as SimPy processes, after Deng (2007), section 2.2.

The nearest crew that can take a call goes. If none can, calls queue by priority and then by time.
Crews are sent one by one, after all else that is due at that instant. Of two equally near, the
first in the fleet goes.
"""

from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import NORMAL

from edsim.systems.ambulance.draws import NONE, Draws
from edsim.systems.ambulance.record import Record
from edsim.systems.ambulance.spec.crews import WEEK_MS, Crews, Fleet
from edsim.systems.ambulance.spec.layout import MOST_CALLS, Layout
from edsim.systems.ambulance.spec.roads import Place, Roads, Way
from edsim.systems.tie_breaking import Environment, PriorityTimeout, Process

# At one instant, bays are given after every ordinary event, and crews are sent last of all.
BAYS_ARE_GIVEN = NORMAL + 1
CREWS_ARE_SENT = BAYS_ARE_GIVEN + 10 * MOST_CALLS
FREE, BUSY = 1 << 30, -1  # ranks: every call beats the first, and none beats the second


class Call(NamedTuple):
    """Calls queue in the order of their first three fields."""

    rank: int
    ready: int
    number: int
    priority: int
    place: Place
    dispatch: int
    scene: int
    hospital: int
    handover: int


@dataclass
class Crew:
    number: int
    base: int
    starts: int  # its duty, in the week
    length: int
    home: Place
    way: Way  # its latest drive
    job: simpy.Process | None = None
    bound_for: Call | None = None  # until it is at the scene
    out: int = 0  # since when it has had a job


class ServiceModel:
    def __init__(self, layout: Layout, fleet: Fleet, calls: int) -> None:
        self.env = env = Environment()
        self.roads, self.rules = layout.roads, layout.rules
        self.hospitals = _places(layout.hospitals, layout.territory.hospital_stops)
        self.bays = [simpy.Resource(env, n) if n else None for n in layout.bays.tolist()]
        homes = _places(fleet.positions, layout.territory.base_stops)
        self.crews = [
            Crew(number, base, starts, length, homes[base], Way(homes[base], homes[base], 0, 0))
            for number, (base, starts, length) in enumerate(np.array(fleet.crews).T.tolist())
        ]
        self.positions = CrewPositions(self.roads, fleet.crews, [crew.way for crew in self.crews])
        self.queue: list[Call] = []
        self.diversions = [0] * calls
        self.answered: dict[int, tuple[int, ...]] = {}

    @property
    def now(self) -> int:
        return int(self.env.now)

    def receive(self, calls: list[Call]) -> Process:
        for call in sorted(calls, key=lambda call: call.ready):
            if call.ready > self.now:
                yield self.env.timeout(call.ready - self.now)
            heappush(self.queue, call)
            self.env.process(self.dispatch())

    def begin_shifts(self, starts: int) -> Process:
        yield self.env.timeout(starts)
        while len(self.answered) < len(self.diversions):
            self.env.process(self.dispatch())
            yield self.env.timeout(WEEK_MS)

    def dispatch(self) -> Process:
        while self.queue:
            yield PriorityTimeout(self.env, 0, CREWS_ARE_SENT)
            if not self.queue:
                return
            call, now = self.queue[0], self.now
            if (nearest := self.positions.nearest(call.place, call.rank, now)) is None:
                return
            heappop(self.queue)
            crew = self.crews[nearest]
            if crew.job and crew.bound_for:
                crew.job.interrupt()
                heappush(self.queue, crew.bound_for)
                self.diversions[crew.bound_for.number] += 1
            else:
                crew.out = now
            crew.job, crew.bound_for = self.env.process(self.respond(crew, call)), call
            self.positions.ranks[nearest] = call.rank if self.rules.diverts else BUSY

    def drive(self, crew: Crew, way: Way) -> None:
        crew.way = way
        self.positions.note(crew.number, way)

    def respond(self, crew: Crew, call: Call) -> Process:
        env, roads, assigned, here = self.env, self.roads, self.now, call.place
        leaves = assigned + call.dispatch
        self.drive(crew, roads.way(crew.way.at(assigned), here, leaves, call.priority))
        try:
            yield env.timeout(crew.way.arrives - assigned)
        except simpy.Interrupt:
            return
        reached, crew.bound_for, self.positions.ranks[crew.number] = self.now, None, BUSY
        yield env.timeout(call.scene)
        at_hospital = NONE
        if call.hospital != NONE:
            here = self.hospitals[call.hospital]
            yield env.timeout(roads.way(call.place, here, self.now).takes)
            at_hospital = self.now
            yield from self.hand_over(call)
        done = self.now
        self.drive(crew, roads.way(here, crew.home, done))
        if self.rules.home_first:
            yield env.timeout(max(crew.way.takes, 1))
        moments = assigned, reached, self.now, crew.out, at_hospital, done, crew.way.arrives
        self.answered[call.number] = crew.base, *moments, crew.number, self.diversions[call.number]
        crew.job, self.positions.ranks[crew.number] = None, FREE
        if self.queue:
            env.process(self.dispatch())

    def hand_over(self, call: Call) -> Process:
        """Bays go in order of arrival, and at one instant to the earlier call."""
        if (bays := self.bays[call.hospital]) is None:
            yield self.env.timeout(call.handover)
            return
        yield PriorityTimeout(self.env, 0, BAYS_ARE_GIVEN + call.number)
        with bays.request() as bay:
            yield bay
            yield self.env.timeout(call.handover)


def run(layout: Layout, fleet: Fleet, draws: Draws) -> Record:
    numbers = np.arange(len(draws.arrival))
    before = [layout.ranks[draws.priority], draws.ready, numbers, draws.priority]
    after = [draws.dispatch, draws.scene, draws.hospital, draws.handover]
    places = _places(draws.position, draws.stop)
    columns = [*(each.tolist() for each in before), places, *(each.tolist() for each in after)]
    calls = [Call(*row) for row in zip(*columns, strict=True)]
    service = ServiceModel(layout, fleet, len(calls))
    service.env.process(service.receive(calls))
    for starts in {crew.starts for crew in service.crews if crew.length < WEEK_MS}:
        service.env.process(service.begin_shifts(starts))
    service.env.run()
    rows = np.array([service.answered[call.number] for call in calls], np.int64)
    return Record(*np.ascontiguousarray(rows.reshape(-1, len(Record._fields)).T))


def _places(positions: np.ndarray, stops: np.ndarray) -> list[Place]:
    return [Place(*row) for row in zip(*positions.T.tolist(), stops.tolist(), strict=True)]


class CrewPositions:
    """Finds the nearest crew that can take a call, for the whole fleet at once.

    It holds each crew's latest drive, and the rank that a call must beat to have that crew.
    """

    def __init__(self, roads: Roads, duties: Crews, ways: list[Way]) -> None:
        self.roads, self.duties = roads, duties
        self.ranks = np.full(len(ways), FREE)
        self.ways = np.array([_as_row(way) for way in ways], float).T.copy()
        self.on_duty, self.next_change = np.arange(0), 0

    def note(self, crew: int, way: Way) -> None:
        self.ways[:, crew] = _as_row(way)

    def nearest(self, scene: Place, rank: int, now: int) -> int | None:
        """The nearest crew that can go, or the first of several. Positions are as in `Way.at`."""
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
        since, length = (now - self.duties.starts) % WEEK_MS, self.duties.length
        self.on_duty = np.flatnonzero(since < length)
        self.next_change = now + int((np.where(since < length, length, WEEK_MS) - since).min())


def _as_row(way: Way) -> tuple[float, ...]:
    return *way.start, *way.end, way.arrives, max(way.takes, 1)
