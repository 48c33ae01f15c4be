"""A user's functions in the SimPy model: where each applies, and what is done with its answers."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from math import isnan
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from edsim.errors import InputError
from edsim.scenario.durations import LONGEST
from edsim.scenario.own_functions import KEY, Function, OwnFunctions, key_of, name_of
from edsim.scenario.schema import MistakeError, require_known
from edsim.systems.department.draws import Draws, draw_for
from edsim.systems.department.model.entities import Entity, Leg, route_of
from edsim.systems.department.model.resources import Request, Resources
from edsim.systems.department.model.views import Context, DepartmentState, Patient
from edsim.systems.department.record import TREATED
from edsim.systems.department.spec.keys import DepartmentSpec
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.pathways import EXIT, priorities, resolve
from edsim.systems.department.spec.stage import NONE, competing_groups
from edsim.time_units import MINUTE_SECONDS
from optimize.errors import suggestion
from optimize.problem.seeds import Seed

MOST_DETOURS = 1000  # of one patient
DRAWN_TOGETHER = 256  # patients, when one of them makes a detour
WORDS = {
    "discipline": "the order of the queue",
    "service_time": "the time taken",
    "routing": "the next step",
}
FEWEST_REPLICATIONS, FEWEST_EVALUATIONS = 400, 10  # of the default budget


@dataclass(frozen=True)
class UserFunction:
    """A function, and what messages call it."""

    function: Function
    label: str

    def __call__(self, patient: Patient, department: DepartmentState) -> Any:
        try:
            return self.function(patient, department)
        except Exception as error:
            raise InputError(
                f"{self.label} raised {type(error).__name__}: {error}, for {patient}. Mend the "
                "function. It is called as function(patient, department)."
            ) from error

    def refuse(self, answer: Any, patient: Patient, remedy: str) -> NoReturn:
        raise InputError(f"{self.label} returned {answer!r:.80} for {patient}. {remedy}")


@dataclass(frozen=True)
class Extension:
    """The functions by the numbers of their units and stages. It is the same for all runs."""

    discipline: dict[int, UserFunction] = field(default_factory=dict)  # by unit
    service_time: dict[int, UserFunction] = field(default_factory=dict)  # by stage, as is the next
    routing: dict[int, UserFunction] = field(default_factory=dict)
    targets: dict[str, int] = field(default_factory=dict)  # the stage of a class or "class.step"
    priorities: list[int] = field(default_factory=list)  # by rank
    refusal: str = ""  # why it cannot run, if its functions are not at hand


def locate_functions(
    functions: Mapping[tuple[str, str], Function], spec: DepartmentSpec, layout: Layout, source: str
) -> Extension:
    """Find the units and stages of each function. For one step, the more exact name wins."""
    steps: dict[str, list[int]] = {}
    for number, (stage, name) in enumerate(zip(layout.stages, layout.step_names, strict=True)):
        steps.setdefault(name, []).append(number)
        steps[stage.name] = [number]
    groups = competing_groups(layout.stages, len(layout.units))
    rivals = {
        name: [unit for unit, other in enumerate(groups) if other == group]
        for name, group in zip(layout.units, groups, strict=True)
    }
    found: dict[str, dict[int, UserFunction]] = {
        "discipline": {},
        "service_time": {},
        "routing": {},
    }
    for kind, where in sorted(functions, key=lambda key: (bool(key[1]), "." in key[1])):
        key, function = f"{KEY}.{key_of(kind, where)}", functions[kind, where]
        known, noun = (rivals, "unit") if kind == "discipline" else (steps, "step")
        if where:
            require_known(key, where, known, noun)
        numbers = known[where] if where else [n for each in known.values() for n in each]
        label = f"{source}: Your {kind} function `{name_of(function)}`"
        found[kind] |= dict.fromkeys(numbers, UserFunction(function, label))
        if kind != "discipline" or not where:
            continue
        for other in [layout.units[number] for number in numbers]:
            if functions.get((kind, other), function) is not function:
                raise MistakeError(
                    key,
                    f"Some steps take '{where}' with '{other}' or in its stead, so their patients "
                    "stand in one order. Give one function for both, and tell the patients apart "
                    "by `patient.step`.",
                )
    return Extension(
        found["discipline"],
        found["service_time"],
        found["routing"],
        resolve(spec)[1],
        priorities(spec),
    )


class Hooks:
    """An extension within one replication. Wherever it has no function, the draws apply."""

    def __init__(
        self, extension: Extension, layout: Layout, resources: Resources, draws: Draws, seed: Seed
    ) -> None:
        if extension.refusal:
            raise InputError(extension.refusal)
        self.extension, self.layout, self.draws, self.seed = extension, layout, draws, seed
        self.context = Context(layout, resources, seed, extension.priorities, layout.step_names)
        self.state = DepartmentState(self.context)
        self.detours: Counter[tuple[int, int]] = Counter()  # by patient and stage
        self.spare: dict[tuple[int, int, int], Draws] = {}
        for resource, unit in zip(resources.members, resources.unit_of, strict=True):
            if unit in extension.discipline:
                resource.queue.discipline = partial(self._in_order, extension.discipline[unit])

    def service_time(self, request: Request) -> int:
        """The seconds of the step that begins."""
        step = request.step
        function = self.extension.service_time.get(step.number)
        if function is None:
            return step.seconds
        patient = Patient(request, self.context)
        minutes = function(patient, self.state)
        if not _is_number(minutes) or not 0 <= minutes <= LONGEST:
            function.refuse(
                minutes,
                patient,
                f"Return minutes from 0 to {LONGEST:,}. `patient.minutes` is the usual time.",
            )
        return max(round(MINUTE_SECONDS * float(minutes)), 1 if step.stage.needs else 0)

    def routing(self, request: Request) -> Leg | None:
        """The step after the one that has ended, or None for the exit."""
        step, entity = request.step, request.entity
        self.context.history[entity.number].append(self.context.steps[step.number])
        function = self.extension.routing.get(step.number)
        if function is None:
            return step.onward
        patient = Patient(request, self.context)
        answer = function(patient, self.state)
        if isinstance(answer, str) and answer == EXIT:
            return None
        targets, own = self.extension.targets, f"{patient.patient_class}.{answer}"
        if not isinstance(answer, str) or not (own in targets or answer in targets):
            hint = suggestion(str(answer), [*self.context.steps, *targets, EXIT])
            remedy = f'Return a step of its class, a "class.step", a class or "{EXIT}". {hint}'
            function.refuse(answer, patient, f"{remedy} `patient.next_step` is the usual one.")
        stage = targets[own if own in targets else answer]
        if step.onward and step.onward.number == stage:
            return step.onward
        if self.detours[entity.number, stage] == MOST_DETOURS:
            function.refuse(
                answer, patient, f"They were sent there {MOST_DETOURS:,} times. End that loop."
            )
        return self._detour(entity, stage)

    def note_arrival(self) -> None:
        self.context.present += 1

    def note_departure(self, entity: Entity, outcome: int) -> None:
        self.context.present -= 1
        if self.extension.routing and outcome == TREATED and entity.seen == NONE:
            source = next(iter(self.extension.routing.values())).label.rpartition(" `")[0]
            raise InputError(
                f"{source} led a patient out of the department, at the step "
                f"'{entity.step.stage.name}', before a doctor had seen them. Patients who are "
                "turned away would look like progress. Send them to a step with a doctor first."
            )

    def _in_order(self, function: UserFunction, requests: list[Request]) -> list[Request]:
        patients = [Patient(request, self.context) for request in requests]
        keys = [function(patient, self.state) for patient in patients]
        for patient, key in zip(patients, keys, strict=True):
            if not all(map(_is_number, key if isinstance(key, tuple) else [key])):
                function.refuse(
                    key, patient, "Return a number or a tuple of numbers. The least goes first."
                )
        keys = [key if isinstance(key, tuple) else (key,) for key in keys]
        return [requests[n] for n in sorted(range(len(keys)), key=keys.__getitem__)]

    def _detour(self, entity: Entity, stage: int) -> Leg:
        """The patient's unused draws for that stage, or else a new route from there.

        Either way its numbers depend on the patient, and not on the plan or on other patients.
        """
        route = entity.route
        for step in route[route.index(entity.step) + 1 :]:
            if step.number == stage:
                return step
        self.detours[entity.number, stage] += 1
        batch, patient = divmod(entity.number, DRAWN_TOGETHER)
        key = stage, self.detours[entity.number, stage], batch
        if key not in self.spare:
            arrival = self.draws.arrival[batch * DRAWN_TOGETHER :][:DRAWN_TOGETHER]
            source = f" on detour {key[1]} to {self.layout.stages[stage].name} of batch {batch}"
            entry = np.full(len(arrival), stage)
            self.spare[key] = draw_for(self.layout, arrival, entry, self.seed, source)
        detour = route_of(self.layout.stages, self.spare[key], patient)
        route += detour
        return detour[0]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Real | np.bool_) and not isnan(value)


def extension_of(
    spec: DepartmentSpec, layout: Layout, origin: object, source: str
) -> Extension | None:
    """None for a plain department. A study's copy has fingerprints alone, and cannot run."""
    if not spec.extension:
        return None
    if isinstance(origin, OwnFunctions) and origin.fingerprints == spec.extension:
        return locate_functions(origin.functions, spec, layout, source)
    return Extension(
        refusal=f"{source}: {KEY}: This model follows Python functions of your own "
        f"({', '.join(spec.extension)}), which no file or study holds. In Python, give the "
        "scenario that `Scenario.extended` returns; `edsim.optimize` takes it as `scenario=`. "
        f"For the plain model, remove [{KEY}] from the scenario."
    )


def note_on(fingerprints: Mapping[str, str]) -> str:
    """The note that every result of an extended model carries."""
    parts = []
    for key, fingerprint in fingerprints.items():
        kind, _, where = key.partition(".")
        at = f" at {where}" if where else ""
        parts.append(f"{WORDS.get(kind, kind)}{at} ({fingerprint.rpartition(' ')[0]})")
    return (
        f"Python functions that are not in the scenario's text set {'; '.join(parts)}. So the "
        "model runs on SimPy alone, with no check against the compiled engine. Calibration cannot "
        "follow such functions: any fit to a log was made without them."
    )


def budget_for(replications: int) -> int:
    """The default budget of a search on SimPy, where a replication takes far longer."""
    return max(FEWEST_REPLICATIONS, FEWEST_EVALUATIONS * replications)
