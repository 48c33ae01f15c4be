"""The classes' pathways as one graph of steps, checked, in an order that patients follow."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from edsim.scenario.durations import Duration
from edsim.scenario.schema import MistakeError, require_known
from edsim.systems.department.spec import DepartmentSpec, Step

NONE = -1  # no step (the patient leaves), no unit, or no time
EXIT = "exit"
MOST_STEPS = 1000

Key = tuple[str, str]  # a class and one of its steps


@dataclass(frozen=True)
class Stage:
    """A step with numbers in place of names. It leads only to stages after it."""

    name: str
    patient_class: int
    unit: int
    minutes: Duration | None
    onward: dict[int, float]  # the next stages' probabilities
    if_closed: int

    @property
    def leads_to(self) -> list[int]:
        return [stage for stage in [*self.onward, self.if_closed] if stage != NONE]


def resolve(spec: DepartmentSpec) -> tuple[list[Stage], list[int]]:
    """Every stage, and each class's first."""
    steps = {(c, name): step for c in spec.classes for name, step in spec.classes[c].steps.items()}
    if len(steps) > MOST_STEPS:
        raise MistakeError("classes", f"There are over {MOST_STEPS} steps in all. Merge some.")
    for key, step in steps.items():
        _check_step(spec, key, step)
    links = {key: _links(spec, key, step) for key, step in steps.items()}
    order = _in_order(links)
    firsts = [(c, next(iter(spec.classes[c].steps))) for c in spec.classes]
    _check_routes(spec, order, links, firsts)

    number: dict[Key | None, int] = {None: NONE, **{key: n for n, key in enumerate(order)}}

    def stage(key: Key) -> Stage:
        step, total = steps[key], sum(steps[key].next.values())
        onward: dict[int, float] = {}
        for name, share in step.next.items():
            target = number[links[key][name]]
            onward[target] = onward.get(target, 0.0) + share / total
        return Stage(
            name=".".join(key),
            patient_class=list(spec.classes).index(key[0]),
            unit=NONE if step.unit is None else list(spec.units).index(step.unit),
            minutes=step.minutes,
            onward=onward,
            if_closed=NONE if step.if_closed is None else number[links[key][step.if_closed]],
        )

    return [stage(key) for key in order], [number[key] for key in firsts]


def _place(key: Key) -> str:
    return f"classes.{key[0]}.steps.{key[1]}"


def _check_step(spec: DepartmentSpec, key: Key, step: Step) -> None:
    if key[1] == EXIT:
        raise MistakeError(_place(key), f"'{EXIT}' means leaving the department. Rename the step.")
    if step.if_closed == EXIT:
        raise MistakeError(
            f"{_place(key)}.if_closed",
            "Name a step or a class: patients who were turned away would look like progress.",
        )
    if step.unit is not None:
        require_known(f"{_place(key)}.unit", step.unit, spec.units, "unit")
        if spec.units[step.unit].closing_rule == "send_on" and step.if_closed is None:
            raise MistakeError(
                f"{_place(key)}.if_closed",
                f"Unit '{step.unit}' sends its queue on when it closes. Say where to.",
            )


def _links(spec: DepartmentSpec, key: Key, step: Step) -> dict[str, Key | None]:
    """Where a step's targets lead: to a step of its class, a class, or "class.step"."""
    known: dict[str, Key | None] = {}
    for c, patient_class in spec.classes.items():
        known |= {f"{c}.{name}": (c, name) for name in patient_class.steps}
        known[c] = (c, next(iter(patient_class.steps)))
    known |= {name: (key[0], name) for name in spec.classes[key[0]].steps}
    known[EXIT] = None
    fields = dict.fromkeys(step.next, "next")
    if step.if_closed is not None:
        fields[step.if_closed] = "if_closed"
    for name, field in fields.items():
        if name not in known:  # a slip in a step's name must not be steered to another class
            alike = [other for other in known if ("." in other) == ("." in name)]
            require_known(f"{_place(key)}.{field}", name, alike, "step or class")
    return {name: known[name] for name in fields}


def _in_order(links: dict[Key, dict[str, Key | None]]) -> list[Key]:
    graph = {key: [to for to in targets.values() if to] for key, targets in links.items()}
    try:
        return list(TopologicalSorter(graph).static_order())[::-1]
    except CycleError as error:
        loop: list[Key] = error.args[1][::-1]
        raise MistakeError(
            _place(loop[0]),
            f"The steps go round in a loop ({' -> '.join('.'.join(key) for key in loop)}). "
            "For a second visit to a unit, add a step with another name.",
        ) from None


def _check_routes(
    spec: DepartmentSpec,
    order: list[Key],
    links: dict[Key, dict[str, Key | None]],
    firsts: list[Key],
) -> None:
    """Every step can be reached, and no route leaves before a doctor's visit."""
    reached, unseen = set(firsts), set(firsts)
    for key in order:
        step = spec.classes[key[0]].steps[key[1]]
        if key not in reached:
            raise MistakeError(
                _place(key), "No step leads here. Name it in another step's `next`, or remove it."
            )
        reached |= {to for to in links[key].values() if to}
        if key not in unseen:
            continue
        sees_doctor = step.unit is not None and spec.units[step.unit].doctor
        names = ([] if sees_doctor else list(step.next)) + [step.if_closed or ""]
        if EXIT in names:
            raise MistakeError(
                f"{_place(key)}.next",
                "Patients can leave from here without having reached a unit with a doctor. "
                "Add `next` with a step that has one.",
            )
        unseen |= {to for name in names if (to := links[key].get(name))}
