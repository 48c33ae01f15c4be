"""Patients as the SimPy model's entities, each with the route that was drawn for them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from edsim.systems.department.draws import LEG, Draws
from edsim.systems.department.record import UNFINISHED
from edsim.systems.department.spec.stage import NONE, Stage


@dataclass(slots=True, eq=False)
class Leg:
    """One patient's pass through one stage. A leg that leads to None leads to the exit."""

    number: int  # of the stage
    stage: Stage
    seconds: int
    free_after: int
    onward: "Leg | None" = None
    if_closed: "Leg | None" = None


@dataclass(slots=True, eq=False)
class Entity:
    """A patient in the model. The last five fields become their row of the record."""

    number: int
    arrival: int
    deadline: int  # when patience ends
    route: list[Leg]  # all that they may come to, each leading only to later ones
    step: Leg  # the one that they are at
    kept: Counter[int] = field(default_factory=Counter)  # amounts, by resource
    seen: int = NONE
    departure: int = NONE
    patient_class: int = NONE
    unit: int = NONE
    outcome: int = UNFINISHED


def entities(stages: Sequence[Stage], draws: Draws) -> Iterator[Entity]:
    """All patients, in the order of their arrival."""
    for number in range(len(draws.arrival)):
        route = route_of(stages, draws, number)
        arrival, deadline = draws.arrival.item(number), draws.deadline.item(number)
        patient_class = draws.patient_class.item(number)
        yield Entity(number, arrival, deadline, route, route[0], patient_class=patient_class)


def route_of(stages: Sequence[Stage], draws: Draws, patient: int) -> list[Leg]:
    """All the legs that were drawn for one patient, linked to each other."""
    first = draws.first.item(patient)
    end = draws.first.item(patient + 1) if patient + 1 < len(draws.first) else len(draws.legs)
    legs = draws.legs[first:end].tolist()
    route = [Leg(stage, stages[stage], seconds, after) for _, stage, seconds, after, _, _ in legs]
    for step, (*_, onward, if_closed) in zip(route, legs, strict=True):
        step.onward = None if onward == NONE else route[onward - first]
        step.if_closed = None if if_closed == NONE else route[if_closed - first]
    return route


def as_travelled(draws: Draws, patients: Sequence[Entity]) -> Draws:
    """The draws with the durations and routes that the patients had in the end."""
    steps = [(patient.number, step) for patient in patients for step in patient.route]
    row: dict[Leg | None, int] = {None: NONE, **{step: n for n, (_, step) in enumerate(steps)}}
    legs = [
        (number, step.number, step.seconds, step.free_after, row[step.onward], row[step.if_closed])
        for number, step in steps
    ]
    first = [row[patient.route[0]] for patient in patients]
    return draws._replace(first=np.array(first, draws.first.dtype), legs=np.array(legs, LEG))
