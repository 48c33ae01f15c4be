"""Patients as they go through the model, each with the route that was drawn for them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from edsim.systems.department.draws import LEG, Draws
from edsim.systems.department.record import UNFINISHED
from edsim.systems.department.spec.stage import NONE, Stage


@dataclass(slots=True, eq=False)
class Step:
    """A leg of the draws: one patient's pass through one stage. None stands for the exit."""

    number: int  # of the stage
    stage: Stage
    seconds: int
    free_after: int
    onward: "Step | None" = None
    if_closed: "Step | None" = None


@dataclass(slots=True, eq=False)
class Traveller:
    """The model's own view of a patient. The last five fields become their row of the record."""

    number: int
    arrival: int
    deadline: int  # when patience ends
    route: list[Step]  # all that they may come to; a step leads only to later ones
    step: Step  # the one that they are at
    kept: Counter[int] = field(default_factory=Counter)  # places, by unit
    seen: int = NONE
    departure: int = NONE
    patient_class: int = NONE
    unit: int = NONE
    outcome: int = UNFINISHED


def travellers(stages: Sequence[Stage], draws: Draws) -> Iterator[Traveller]:
    """In the order of arrival."""
    for number in range(len(draws.arrival)):
        route, times = route_of(stages, draws, number), (draws.arrival, draws.deadline)
        arrival, deadline = (each.item(number) for each in times)
        patient_class = draws.patient_class.item(number)
        yield Traveller(number, arrival, deadline, route, route[0], patient_class=patient_class)


def route_of(stages: Sequence[Stage], draws: Draws, patient: int) -> list[Step]:
    """The patient's legs, as steps."""
    first = draws.first.item(patient)
    end = draws.first.item(patient + 1) if patient + 1 < len(draws.first) else len(draws.legs)
    legs = draws.legs[first:end].tolist()
    route = [Step(stage, stages[stage], seconds, after) for _, stage, seconds, after, _, _ in legs]
    for step, (*_, onward, if_closed) in zip(route, legs, strict=True):
        step.onward = None if onward == NONE else route[onward - first]
        step.if_closed = None if if_closed == NONE else route[if_closed - first]
    return route


def as_travelled(draws: Draws, patients: Sequence[Traveller]) -> Draws:
    """The draws with the durations and routes that the patients had in the end."""
    steps = [(patient.number, step) for patient in patients for step in patient.route]
    row: dict[Step | None, int] = {None: NONE, **{step: n for n, (_, step) in enumerate(steps)}}
    legs = [
        (number, step.number, step.seconds, step.free_after, row[step.onward], row[step.if_closed])
        for number, step in steps
    ]
    first = [row[patient.route[0]] for patient in patients]
    return draws._replace(first=np.array(first, draws.first.dtype), legs=np.array(legs, LEG))
