"""A patient's journey, as a SimPy process. Each step seizes some resources, and may keep them.

Within one second, things happen in a fixed order. Rosters change; patients finish steps and join
queues; the queues are served; and those whose patience has ended renege. So the outcome of a tie
never depends on the order in which SimPy happens to hold its events. A server that is released
while the queues are served, or by reneging, is given out in the next second. Durations are rounded
to whole seconds, and a visit takes at least one.
"""

import numpy as np
import simpy

from edsim.systems.department.draws import Draws
from edsim.systems.department.lists import Lists
from edsim.systems.department.model.entities import Entity, Leg, as_travelled, entities
from edsim.systems.department.model.extension import Extension, Hooks
from edsim.systems.department.model.resources import PATIENCE_ENDS, Request, Resources
from edsim.systems.department.record import (
    LEFT_UNSEEN,
    PATIENT,
    SENT_ON,
    TREATED,
    UNFINISHED,
    VISIT,
    Record,
)
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import NONE
from edsim.systems.tie_breaking import Environment, PriorityTimeout, Process
from optimize.arrays import Ints
from optimize.problem.seeds import Seed


def run(
    layout: Layout, roster: Ints, draws: Draws, seed: Seed, extension: Extension | None = None
) -> tuple[Draws, Record]:
    """Simulate one replication. `roster` holds capacities by unit and column of the timeline.

    Returns the draws with any durations and routes that the `extension` changed, and the record.
    """
    department = DepartmentModel(layout, roster, draws, seed, extension or Extension())
    department.env.process(department.arrivals())
    department.env.run(until=layout.clock.stop)
    if extension:
        draws = as_travelled(draws, department.patients)
    return draws, department.record()


class DepartmentModel:
    def __init__(
        self, layout: Layout, roster: Ints, draws: Draws, seed: Seed, extension: Extension
    ) -> None:
        self.layout, self.env = layout, Environment(initial_time=layout.clock.start)
        self.patients = list(entities(layout.stages, draws))
        self.resources = Resources(self.env, Lists(layout), roster, seed, len(self.patients))
        self.hooks = Hooks(extension, layout, self.resources, draws, seed)
        self.requests: list[Request] = []

    def arrivals(self) -> Process:
        journeys = []
        for patient in self.patients:
            yield self.env.timeout(patient.arrival - self.env.now)
            self.hooks.note_arrival()
            journeys.append(self.env.process(self.journey(patient)))
        yield self.env.all_of(journeys)
        self.resources.are_wanted = False

    def journey(self, patient: Entity) -> Process:
        """One patient, from the door to the exit."""
        env, resources, hooks = self.env, self.resources, self.hooks
        step: Leg | None = patient.step
        while step:
            patient.step, stage = step, step.stage
            if step.if_closed and resources.closed_needs(stage):
                step = step.if_closed
                continue
            with resources.request(patient) as request:
                self.note_queue(patient, request)
                yield self.or_until_patience_ends(patient, request)
                if not request.triggered:
                    self.leave(patient, LEFT_UNSEEN)
                    # The queues have already been served in this second.
                    resources.release_kept(patient, patient.kept, after=1)
                    return
                if request.value == SENT_ON:
                    step = step.if_closed
                    continue
                self.note_doctor(patient, request)
                resources.release_kept(patient, stage.frees, after=step.free_after)
                if stage.ends_stay:
                    self.leave(patient, TREATED)
                step.seconds = hooks.service_time(request)
                yield env.timeout(step.seconds)
            step.onward = hooks.routing(request)
            step = step.onward
        self.leave(patient, TREATED)
        resources.release_kept(patient, patient.kept)

    def or_until_patience_ends(self, patient: Entity, request: Request) -> simpy.Event:
        if request.triggered or patient.seen != NONE or patient.deadline >= self.layout.clock.stop:
            return request
        return request | PriorityTimeout(
            self.env, max(patient.deadline - self.env.now, 0), PATIENCE_ENDS
        )

    def note_queue(self, patient: Entity, request: Request) -> None:
        stage = patient.step.stage
        if stage.needs:
            self.requests.append(request)
            if patient.seen == NONE:
                patient.patient_class, patient.unit = stage.patient_class, stage.resource

    def note_doctor(self, patient: Entity, request: Request) -> None:
        for claim in request.taken:
            unit = self.resources.unit_of[claim.resource]
            if patient.seen == NONE and self.layout.doctor[unit]:
                patient.seen, patient.unit = int(self.env.now), unit

    def leave(self, patient: Entity, outcome: int) -> None:
        if patient.outcome == UNFINISHED:
            self.hooks.note_departure(patient, outcome)
            patient.departure, patient.outcome = int(self.env.now), outcome

    def record(self) -> Record:
        stop, patients, visits = self.layout.clock.stop, [], []
        for each in self.patients:
            departure = stop if each.outcome == UNFINISHED else each.departure
            times = each.arrival, each.seen, departure
            patients.append((*times, each.patient_class, each.unit, each.outcome))
        for request in sorted(self.requests, key=lambda request: request.entity.number):
            step, claims = request.step, request.stage.claims
            taken = sum(1 << claims.index(claim) for claim in request.taken)
            times = request.joined, stop if request.until is None else request.until, step.seconds
            where = step.number, step.stage.resource
            visits.append((request.entity.number, *times, *where, request.fate, taken))
        return Record(np.array(patients, PATIENT), np.array(visits, VISIT))
