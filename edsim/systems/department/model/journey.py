"""The model of record, in SimPy. A unit is a pool of places; a step takes some, and may keep them.

Within one second, things happen in this order: rosters change; patients finish steps and join
queues; free places go to the queues; those whose patience has ended leave. So the outcome of a
tie never depends on the order in which SimPy happens to hold its events.
"""

from collections import Counter

import numpy as np
import simpy
from simpy.events import EventPriority

from edsim.systems.department import record
from edsim.systems.department.draws import Draws
from edsim.systems.department.model.resources import PATIENCE_ENDS, Moment, Places, Process, Visit
from edsim.systems.department.record import GAVE_UP, LEFT_UNSEEN, SENT_ON, TREATED, Record
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import NONE
from optimize.arrays import Ints


def run(layout: Layout, roster: Ints, draws: Draws) -> Record:
    """Simulate one replication. `roster` holds places by unit and column of the timeline."""
    department = Department(layout, roster, draws)
    department.env.run(until=Moment(department.env, layout.clock.stop, EventPriority(-1)))
    visits = sorted(visit.row() for visit in department.visits)
    return Record(department.patients, np.array(visits, record.VISIT))


class Department:
    def __init__(self, layout: Layout, roster: Ints, draws: Draws) -> None:
        self.layout, self.draws = layout, draws
        self.env = simpy.Environment(initial_time=layout.clock.start)
        self.places = Places(self.env, layout, roster)
        self.patients = record.blank_patients(draws.arrival, draws.patient_class, layout.clock.stop)
        self.visits: list[Visit] = []
        self.env.process(self.arrivals())

    def arrivals(self) -> Process:
        for number, time in enumerate(self.draws.arrival.tolist()):
            yield self.env.timeout(time - self.env.now)
            self.env.process(self.journey(number))

    def journey(self, number: int) -> Process:
        """One patient, from the door to the exit."""
        places, leg, kept = self.places, self.draws.first.item(number), Counter[int]()
        while leg != NONE:
            _, step, seconds, free_after, onward, if_closed = self.draws.legs.item(leg)
            stage, taken = self.layout.stages[step], []
            if if_closed != NONE and places.closed(stage):
                leg = if_closed
                continue
            if stage.needs:
                visit = self.queue(number, step, seconds)
                fate = yield visit.ended
                if fate == SENT_ON:
                    leg = if_closed
                    continue
                if fate == GAVE_UP:
                    self.leave(number, LEFT_UNSEEN)
                    places.release(kept, after=1)  # this second's places have been given
                    return
                self.note_doctor(visit)
                taken = visit.taken
            if stage.frees:
                freed = kept & Counter(stage.frees)
                places.release(freed, after=free_after)
                kept -= freed
            if stage.ends_stay:
                self.leave(number, TREATED)
            yield self.env.timeout(seconds)
            kept.update({claim.unit: claim.kept for claim in taken if claim.kept})
            places.release({claim.unit: claim.places - claim.kept for claim in taken})
            leg = onward
        self.leave(number, TREATED)
        places.release(kept)

    def queue(self, number: int, step: int, seconds: int) -> Visit:
        stage, stop, now = self.layout.stages[step], self.layout.clock.stop, int(self.env.now)
        visit = Visit(now, number, step, stage, seconds, self.env.event(), until=stop)
        self.visits.append(visit)
        self.places.join(visit)
        if (patient := self.patients[number])["seen"] == NONE:
            patient["class"], patient["unit"] = stage.patient_class, stage.unit
            if (deadline := self.draws.deadline.item(number)) < stop:
                moment = Moment(self.env, max(deadline, now), PATIENCE_ENDS)
                moment.callbacks.append(lambda _: self.places.give_up(visit))
        return visit

    def note_doctor(self, visit: Visit) -> None:
        doctors = [claim.unit for claim in visit.taken if self.layout.doctor[claim.unit]]
        if doctors and (patient := self.patients[visit.patient])["seen"] == NONE:
            patient["seen"], patient["unit"] = self.env.now, doctors[0]

    def leave(self, number: int, outcome: int) -> None:
        if (patient := self.patients[number])["outcome"] == record.UNFINISHED:
            patient["departure"], patient["outcome"] = self.env.now, outcome
