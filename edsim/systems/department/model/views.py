"""What a user's function is told of a patient and of the department. Times are in minutes."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from edsim.systems.department.model.resources import Request, Resource, Resources
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.pathways import EXIT
from edsim.systems.department.spec.stage import NONE
from edsim.time_units import MINUTE_SECONDS
from optimize.errors import suggestion
from optimize.problem.seeds import Seed


@dataclass
class Context:
    """What the views of one replication share."""

    layout: Layout
    resources: Resources
    seed: Seed
    priorities: list[int]  # by rank
    steps: list[str]  # by stage, without the class
    present: int = 0
    history: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    generators: dict[int, np.random.Generator] = field(default_factory=dict)  # by patient

    def minutes(self, second: float) -> float:
        return (second - self.layout.clock.start) / MINUTE_SECONDS


class Patient:
    """A patient at one step, as the functions of `Scenario.extended` see them.

    edsim makes these, and passes one as each function's first argument. Its properties are
    read-only and describe the moment of the call, so keep their values and not the object. Times
    are in minutes.
    """

    __slots__ = ("_context", "_request")

    def __init__(self, request: Request, context: Context) -> None:
        self._request, self._context = request, context

    def __repr__(self) -> str:
        return f"patient {self.number} at '{self.patient_class}.{self.step}'"

    @property
    def number(self) -> int:
        """Their number in the order of arrival, from 0, counting the patients of the warm-up."""
        return self._request.entity.number

    @property
    def patient_class(self) -> str:
        """The class that the step belongs to."""
        return self._context.layout.classes[self._request.stage.patient_class]

    @property
    def step(self) -> str:
        """The name of the step, without its class."""
        return self._context.steps[self._request.step.number]

    @property
    def priority(self) -> int:
        """Their priority at this step, with any promotion. The lowest usually goes first."""
        return self._context.priorities[self._request.queue_key()[0]]

    @property
    def arrival(self) -> float:
        """When they came to the door, in minutes from the start of the run."""
        return self._context.minutes(self._request.entity.arrival)

    @property
    def waited(self) -> float:
        """Their minutes in this step's queue."""
        request = self._request
        until = request.env.now if request.until is None else request.until
        return (until - request.joined) / MINUTE_SECONDS

    @property
    def seen(self) -> bool:
        """Whether a visit with a doctor has begun."""
        return self._request.entity.seen != NONE

    @property
    def minutes(self) -> float:
        """The time that was drawn for this step. Once it has ended, the time that it took."""
        return self._request.step.seconds / MINUTE_SECONDS

    @property
    def units(self) -> tuple[str, ...]:
        """The units that this step took. There are none while the patient waits."""
        names, unit_of = self._context.layout.units, self._context.resources.unit_of
        return tuple(names[unit_of[claim.resource]] for claim in self._request.taken)

    @property
    def next_step(self) -> str:
        """The step that was drawn to follow: "exit", a step of this class, or "class.step"."""
        step = self._request.step
        if step.onward is None:
            return EXIT
        if step.onward.stage.patient_class == step.stage.patient_class:
            return self._context.steps[step.onward.number]
        return step.onward.stage.name

    @property
    def history(self) -> tuple[str, ...]:
        """The steps that they have finished, in order."""
        return tuple(self._context.history[self.number])

    @property
    def rng(self) -> np.random.Generator:
        """This patient's own random numbers, which are the same under every plan."""
        generators, number = self._context.generators, self.number
        if number not in generators:
            generators[number] = self._context.seed.generator(f"extension for patient {number}")
        return generators[number]


class DepartmentState:
    """The department at this moment, as the functions of `Scenario.extended` see it.

    edsim makes one for each replication, and passes it as each function's second argument. Its
    methods take the name of a unit, as the scenario writes it, and raise ValueError for any other.

    `notes` is a dict for those functions' own use. It is empty at the start of each replication.
    """

    __slots__ = ("_context", "_units", "notes")

    def __init__(self, context: Context) -> None:
        self._context = context
        self._units: dict[str, dict[int, Resource]] = {name: {} for name in context.layout.units}
        for number, unit in enumerate(context.resources.unit_of):
            self._units[context.layout.units[unit]][number] = context.resources.members[number]
        self.notes: dict[Any, Any] = {}

    @property
    def now(self) -> float:
        """Minutes from the start of the run."""
        return self._context.minutes(self._context.resources.env.now)

    @property
    def time(self) -> datetime:
        """The date and the time of day."""
        return self._context.layout.monday + timedelta(seconds=self._context.resources.env.now)

    @property
    def present(self) -> int:
        """How many patients have arrived and not departed."""
        return self._context.present

    def waiting(self, unit: str) -> int:
        """The number of patients in the queue for any step that may use the named `unit`."""
        return sum(
            len(line)
            for number, each in self._lists(unit).items()
            for line in each.queue.lines.values()
            if any(claim.resource == number for claim in line[0].stage.claims)
        )

    def busy(self, unit: str) -> int:
        """The number of the named `unit`'s rooms or staff that are in use, or are being kept."""
        return sum(each.count for each in self._lists(unit).values())

    def capacity(self, unit: str) -> int:
        """The number of rooms or staff that the named `unit` has on duty now. It is 0 if closed."""
        return sum(each.capacity for each in self._lists(unit).values())

    def _lists(self, unit: str) -> dict[int, Resource]:
        if unit not in self._units:
            raise ValueError(f"There is no unit '{unit}'. {suggestion(str(unit), self._units)}")
        return self._units[unit]
