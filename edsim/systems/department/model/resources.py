"""Pools of places and the queues for them, in SimPy. `model` has the order within a second."""

from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import simpy
from simpy.events import EventPriority

from edsim.systems.department.record import CUT_OFF, GAVE_UP, SENT_ON, STARTED
from edsim.systems.department.spec.layout import FINISH, SEND_ON, Layout
from edsim.systems.department.spec.stage import Claim, Need, Stage
from optimize.arrays import Ints

Process = Generator[simpy.Event, Any, None]

ROSTERS_CHANGE, PLACES_ARE_GIVEN, PATIENCE_ENDS = map(EventPriority, (0, 2, 3))  # SimPy's own are 1


@dataclass(order=True, slots=True)
class Visit:
    """A place in a step's queue. The value of `ended` is how the wait ends."""

    joined: int
    patient: int
    step: int
    stage: Stage = field(compare=False)
    seconds: int
    ended: simpy.Event = field(compare=False)
    until: int
    fate: int = CUT_OFF
    taken: list[Claim] = field(default_factory=list)

    def turn(self, now: float) -> tuple[int, int, int]:
        """The least is served first. One who is promoted goes to the back of the new priority."""
        if self.stage.promotion and now >= (promoted := self.joined + self.stage.promotion[0]):
            return self.stage.promotion[1], promoted, self.patient
        return self.stage.rank, self.joined, self.patient

    def row(self) -> tuple[int, ...]:
        taken = sum(1 << self.stage.claims.index(claim) for claim in self.taken)
        times = self.joined, self.until, self.seconds
        return self.patient, *times, self.step, self.stage.unit, self.fate, taken


@dataclass(slots=True)
class Unit:
    """A pool of places. When it shrinks nobody is interrupted, and kept places stay kept."""

    closing_rule: int
    rooms: int = 0
    busy: int = 0
    overtime_rooms: int = 0  # while closed: the rooms that go on for those who came in time
    closed_at: int = 0

    def change(self, rooms: int, now: int) -> None:
        if self.rooms and not rooms and self.closing_rule == FINISH:
            self.overtime_rooms, self.closed_at = self.rooms, now
        self.rooms = rooms

    def rooms_for(self, visit: Visit) -> int:
        return self.rooms or self.overtime_rooms * (visit.joined < self.closed_at)


class Places:
    """All units, and a queue for each step. A patient takes all that a step needs, or nothing."""

    def __init__(self, env: simpy.Environment, layout: Layout, roster: Ints) -> None:
        self.env, self.units = env, [Unit(rule) for rule in layout.closing_rule.tolist()]
        self.queues: dict[int, list[Visit]] = {}  # those that anybody is in
        self.call_is_due = False
        env.process(self.follow_roster(layout.timeline.times, roster[:, layout.timeline.columns].T))

    def follow_roster(self, times: Ints, rooms: Ints) -> Process:
        for period in np.flatnonzero(np.diff(rooms, axis=0, prepend=-1).any(axis=1)):
            yield Moment(self.env, times.item(period), ROSTERS_CHANGE)
            for unit, count in zip(self.units, rooms[period].tolist(), strict=True):
                unit.change(count, times.item(period))
            for queue in list(self.queues.values()):
                closed = [claim for need in self.closed(queue[0].stage) for claim in need]
                if any(self.units[claim.unit].closing_rule == SEND_ON for claim in closed):
                    for visit in list(queue):
                        self.end(visit, SENT_ON)
            self.call_soon()

    def closed(self, stage: Stage) -> list[Need]:
        return [need for need in stage.needs if not any(self.units[c.unit].rooms for c in need)]

    def join(self, visit: Visit) -> None:
        insort(self.queues.setdefault(visit.step, []), visit)
        self.call_soon()
        if visit.stage.promotion:
            self.after(visit.stage.promotion[0], self.call_soon)

    def give_up(self, visit: Visit) -> None:
        if not visit.ended.triggered:
            self.end(visit, GAVE_UP)
            self.after(1, self.call_soon)  # for any whom this patient held up

    def release(self, counts: dict[int, int], after: int = 0) -> None:
        if after and counts:
            self.after(after, lambda: self.release(counts))
        elif counts:
            for unit, count in counts.items():
                self.units[unit].busy -= count
            self.call_soon()

    def after(self, seconds: int, act: Callable[[], None]) -> None:
        self.env.timeout(seconds).callbacks.append(lambda _: act())

    def call_soon(self) -> None:
        """Call patients in later this second, when all who are due have joined their queues."""
        if self.queues and not self.call_is_due:
            self.call_is_due = True
            Moment(self.env, int(self.env.now), PLACES_ARE_GIVEN).callbacks.append(self.call_in)

    def call_in(self, _: simpy.Event) -> None:
        self.call_is_due = False
        while visit := self.first_who_can_start():
            for claim in visit.taken:
                self.units[claim.unit].busy += claim.places
            self.end(visit, STARTED)

    def first_who_can_start(self) -> Visit | None:
        """Nobody takes from a unit that has fewer places free than a patient ahead wants of it."""
        now, wanted = self.env.now, defaultdict[int, int](int)
        for visit in sorted((q[0] for q in self.queues.values()), key=lambda v: v.turn(now)):
            taken = []
            for need in visit.stage.needs:
                free = []
                for claim in need:
                    unit = self.units[claim.unit]
                    if claim.places <= (rooms := unit.rooms_for(visit)):
                        wanted[claim.unit] = max(wanted[claim.unit], claim.places)
                        free += [claim] * (wanted[claim.unit] <= rooms - unit.busy)
                taken += free[:1]
            if len(taken) == len(visit.stage.needs):
                visit.taken = taken
                return visit
        return None

    def end(self, visit: Visit, fate: int) -> None:
        self.queues[visit.step].remove(visit)
        if not self.queues[visit.step]:
            del self.queues[visit.step]
        visit.fate, visit.until = fate, int(self.env.now)
        visit.ended.succeed(fate)


class Moment(simpy.Event):
    """A timeout at a given time, with a place among the events of that second."""

    def __init__(self, env: simpy.Environment, time: int, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, time - env.now)
