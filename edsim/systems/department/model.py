"""The model of record, in SimPy.

Within one second, things happen in this order: rosters change; patients finish visits and join
queues; free rooms go to the queues; those whose patience has ended leave. So the outcome of a
tie never depends on the order in which SimPy happens to hold its events.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np
import simpy
from simpy.events import EventPriority

from edsim.scenario.week import WEEK
from edsim.systems.department import record
from edsim.systems.department.draws import Draws
from edsim.systems.department.layout import FINISH, HOUR, SEND_ON, Layout
from edsim.systems.department.pathways import NONE
from edsim.systems.department.record import CUT_OFF, GAVE_UP, SENT_ON, STARTED, Record
from optimize.arrays import Ints

Process = Generator[simpy.Event, Any, None]

ROSTERS_CHANGE, ROOMS_ARE_GIVEN, PATIENCE_ENDS = map(EventPriority, (0, 2, 3))  # SimPy's own are 1


def run(layout: Layout, roster: Ints, draws: Draws) -> Record:
    """Simulate one replication. `roster` holds each unit's rooms in each hour of the week."""
    department = Department(layout, roster, draws)
    department.env.run(until=Moment(department.env, layout.clock.stop, EventPriority(-1)))
    return Record(department.patients, np.array([v.row() for v in department.visits], record.VISIT))


class Department:
    def __init__(self, layout: Layout, roster: Ints, draws: Draws) -> None:
        self.layout, self.draws = layout, draws
        self.env = simpy.Environment(initial_time=layout.clock.start)
        self.units = [
            Unit(self.env, rooms, rule)
            for rooms, rule in zip(roster.tolist(), layout.closing_rule.tolist(), strict=True)
        ]
        self.patients = record.blank_patients(draws.arrival, draws.patient_class, layout.clock.stop)
        self.visits: list[Visit] = []
        self.env.process(self.arrivals())

    def arrivals(self) -> Process:
        for number, time in enumerate(self.draws.arrival.tolist()):
            yield self.env.timeout(time - self.env.now)
            self.env.process(self.journey(number))

    def journey(self, number: int) -> Process:
        """One patient, from the door to the exit."""
        env, layout, patient = self.env, self.layout, self.patients[number]
        step, seen = layout.first_stage[patient["class"]], False
        while step != NONE:
            stage, seconds = layout.stages[step], self.draws.seconds.item(step, number)
            if stage.unit == NONE:
                yield env.timeout(seconds)  # triage, tests, observation
            else:
                unit = self.units[stage.unit]
                if stage.if_closed != NONE and not unit.rooms:
                    step = stage.if_closed
                    continue
                if not seen:
                    patient["class"], patient["unit"] = stage.patient_class, stage.unit
                fate = yield self.queue(number, step, impatient=not seen)
                if fate == SENT_ON:
                    step = stage.if_closed
                    continue
                if fate == GAVE_UP:
                    patient["departure"], patient["outcome"] = env.now, record.LEFT_UNSEEN
                    return
                if not seen and layout.doctor[stage.unit]:
                    patient["seen"], seen = env.now, True
                yield env.timeout(seconds)
                unit.release()
            step = self.draws.onward.item(step, number)
        patient["departure"], patient["outcome"] = env.now, record.TREATED

    def queue(self, patient: int, step: int, *, impatient: bool) -> simpy.Event:
        """Join the step's queue. The event's value is how the wait ends."""
        stage, stop, now = self.layout.stages[step], self.layout.clock.stop, int(self.env.now)
        rank = self.layout.rank.item(stage.patient_class)
        seconds = self.draws.seconds.item(step, patient)
        visit = Visit(rank, now, patient, step, stage.unit, seconds, self.env.event(), until=stop)
        self.visits.append(visit)
        self.units[stage.unit].join(visit)
        if impatient and (deadline := self.draws.deadline.item(patient)) < stop:
            moment = Moment(self.env, max(deadline, now), PATIENCE_ENDS)
            moment.callbacks.append(lambda _: self.units[stage.unit].give_up(visit))
        return visit.ended


@dataclass(order=True, slots=True)
class Visit:
    """A place in a queue. Visits sort by priority, then time of joining, then patient."""

    rank: int
    joined: int
    patient: int
    stage: int
    unit: int
    seconds: int
    ended: simpy.Event = field(compare=False)
    until: int
    fate: int = CUT_OFF

    def end(self, fate: int) -> None:
        self.fate, self.until = fate, int(self.ended.env.now)
        self.ended.succeed(fate)

    def row(self) -> tuple[int, ...]:
        return self.patient, self.joined, self.until, self.seconds, self.stage, self.unit, self.fate


class Unit:
    """Rooms that follow a weekly roster, and the queue for them. Nobody is interrupted."""

    def __init__(self, env: simpy.Environment, roster: list[int], closing_rule: int) -> None:
        self.env, self.roster, self.closing_rule = env, roster, closing_rule
        self.rooms = roster[int(env.now) // HOUR % WEEK]
        self.busy = 0
        self.waiting: list[Visit] = []  # a heap
        self.overtime_rooms = 0  # while closed: the rooms that go on for those who came in time
        self.closed_at = 0
        self.call_is_due = False
        if min(roster) < max(roster):
            env.process(self.follow_roster())

    def follow_roster(self) -> Process:
        hour = int(self.env.now) // HOUR
        while True:
            while self.roster[hour % WEEK] == self.rooms:
                hour += 1
            yield Moment(self.env, hour * HOUR, ROSTERS_CHANGE)
            if self.roster[hour % WEEK] == 0:
                self.close()
            self.rooms = self.roster[hour % WEEK]
            self.call_soon()

    def close(self) -> None:
        if self.closing_rule == FINISH:
            self.overtime_rooms, self.closed_at = self.rooms, int(self.env.now)
        elif self.closing_rule == SEND_ON:
            while self.waiting:
                self.waiting.pop().end(SENT_ON)

    def join(self, visit: Visit) -> None:
        heappush(self.waiting, visit)
        self.call_soon()

    def release(self) -> None:
        self.busy -= 1
        self.call_soon()

    def give_up(self, visit: Visit) -> None:
        if not visit.ended.triggered:
            self.remove(visit).end(GAVE_UP)

    def call_soon(self) -> None:
        """Call patients in later this second, when all who are due have joined the queue."""
        if self.waiting and self.has_room() and not self.call_is_due:
            self.call_is_due = True
            Moment(self.env, int(self.env.now), ROOMS_ARE_GIVEN).callbacks.append(self.call_in)

    def call_in(self, _: simpy.Event) -> None:
        self.call_is_due = False
        while self.has_room() and (visit := self.next_in_line()):
            self.busy += 1
            visit.end(STARTED)

    def has_room(self) -> bool:
        return self.busy < (self.rooms or self.overtime_rooms)

    def next_in_line(self) -> Visit | None:
        if self.rooms:
            return heappop(self.waiting) if self.waiting else None
        in_time = [visit for visit in self.waiting if visit.joined < self.closed_at]
        return self.remove(min(in_time)) if in_time else None

    def remove(self, visit: Visit) -> Visit:
        self.waiting = [other for other in self.waiting if other is not visit]
        heapify(self.waiting)
        return visit


class Moment(simpy.Event):
    """A timeout at a given time, with a place among the events of that second."""

    def __init__(self, env: simpy.Environment, time: int, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, time - env.now)
