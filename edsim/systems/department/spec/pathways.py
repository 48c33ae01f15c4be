"""The classes' pathways as one graph of steps, checked, in an order that patients follow."""

from collections import Counter
from graphlib import TopologicalSorter

from edsim.scenario.schema import MistakeError, require_known
from edsim.systems.department.spec.cycles import check_kept_places
from edsim.systems.department.spec.keys import (
    MOST_AT_ONCE,
    DepartmentSpec,
    Places,
    StepSpec,
    listed,
)
from edsim.systems.department.spec.stage import ALL_HELD, Claim, Need, Stage, reachable
from edsim.systems.department.spec.stage import NONE as NONE

EXIT = "exit"
MOST_STEPS = 1000
MOST_PRIORITIES = 100  # different ones

Key = tuple[str, str]  # a class and one of its steps
Links = dict[Key, dict[str, Key | None]]


def resolve(spec: DepartmentSpec) -> tuple[list[Stage], dict[str, int]]:
    """Every stage, and the stage that each name of a class or a "class.step" stands for."""
    steps = {(c, name): step for c in spec.classes for name, step in spec.classes[c].steps.items()}
    if len(steps) > MOST_STEPS:
        raise MistakeError("classes", f"There are over {MOST_STEPS} steps in all. Merge some.")
    targets = _targets(spec)
    links = {key: _links(spec, targets, key, step) for key, step in steps.items()}
    order, ranks = _in_order(links), priorities(spec)
    number: dict[Key | None, int] = {None: NONE, **{key: n for n, key in enumerate(order)}}
    stages = [
        _stage(spec, key, {name: number[to] for name, to in links[key].items()}, ranks)
        for key in order
    ]
    entries = [number[c, next(iter(spec.classes[c].steps))] for c in spec.classes]
    named = {name: number[key] for name, key in targets.items()}
    for name, stream in spec.arrivals.streams.items():
        for target in stream.to:
            require_known(f"arrivals.streams.{name}.to", target, named, "class or class.step")
            entries.append(named[target])
    check_kept_places(stages, list(spec.units))
    _check_routes(spec, stages, entries)
    return stages, named | dict(zip(spec.classes, entries, strict=False))


def priorities(spec: DepartmentSpec) -> list[int]:
    """All the priorities that are written, in order. A rank is an index into this list."""
    steps = [step for each in spec.classes.values() for step in each.steps.values()]
    found = {each.priority for each in spec.classes.values()}
    found |= {step.priority for step in steps if step.priority is not None}
    found |= {step.promote.priority for step in steps if step.promote}
    if len(found) > MOST_PRIORITIES:
        raise MistakeError("classes", f"There are over {MOST_PRIORITIES} priorities. Merge some.")
    return sorted(found)


def _dotted(key: Key) -> str:
    return f"classes.{key[0]}.steps.{key[1]}"


def _stage(spec: DepartmentSpec, key: Key, links: dict[str, int], ranks: list[int]) -> Stage:
    step, dotted, units = spec.classes[key[0]].steps[key[1]], _dotted(key), list(spec.units)
    needs = _needs(spec, dotted, step)
    named = [units[claim.resource] for need in needs for claim in need]
    for name in named:
        if spec.units[name].closing_rule == "send_on" and step.if_closed is None:
            raise MistakeError(
                f"{dotted}.if_closed",
                f"Unit '{name}' sends its queue on when it closes. Say where to.",
            )
    priority = spec.classes[key[0]].priority if step.priority is None else step.priority
    promotion, promote = None, step.promote
    if promote and promote.priority >= priority:
        raise MistakeError(
            f"{dotted}.promote.priority",
            f"The lowest is served first, and this step has {priority}. Write a lower number.",
        )
    if promote:
        promotion = max(round(60 * promote.after), 1), ranks.index(promote.priority)
    onward: dict[int, float] = {}
    for name, share in step.next.items():
        onward[links[name]] = onward.get(links[name], 0.0) + share / sum(step.next.values())
    return Stage(
        name=".".join(key),
        patient_class=list(spec.classes).index(key[0]),
        needs=needs,
        resource=units.index(max(named, key=lambda name: spec.units[name].doctor))
        if named
        else NONE,
        rank=ranks.index(priority),
        minutes=step.minutes,
        onward=onward,
        if_closed=NONE if step.if_closed is None else links[step.if_closed],
        frees=_amounts(spec, f"{dotted}.free", step.free),
        free_after=step.free_after,
        promotion=promotion,
        ends_stay=step.ends_stay,
        reserves=step.reserve,
        hurry=step.hurry or 0.0,
    )


def _targets(spec: DepartmentSpec) -> dict[str, Key]:
    known: dict[str, Key] = {}
    for c, patient_class in spec.classes.items():
        known |= {f"{c}.{name}": (c, name) for name in patient_class.steps}
        known[c] = (c, next(iter(patient_class.steps)))
    return known


def _links(
    spec: DepartmentSpec, targets: dict[str, Key], key: Key, step: StepSpec
) -> dict[str, Key | None]:
    """Where a step's targets lead: to a step of its class, a class, or "class.step"."""
    if key[1] == EXIT:
        raise MistakeError(_dotted(key), f"'{EXIT}' means leaving the department. Rename the step.")
    if step.if_closed == EXIT:
        raise MistakeError(
            f"{_dotted(key)}.if_closed",
            "Name a step or a class: patients who were turned away would look like progress.",
        )
    own = {name: (key[0], name) for name in spec.classes[key[0]].steps}
    known: dict[str, Key | None] = {**targets, **own, EXIT: None}
    fields = dict.fromkeys(step.next, "next")
    if step.if_closed is not None:
        fields[step.if_closed] = "if_closed"
    for name, field in fields.items():
        if name not in known:  # a slip in a step's name must not be steered to another class
            alike = [other for other in known if ("." in other) == ("." in name)]
            require_known(f"{_dotted(key)}.{field}", name, alike, "step or class")
    return {name: known[name] for name in fields}


def _in_order(links: Links) -> list[Key]:
    """A topological order of the steps, leaving aside the links that close a loop."""
    forward: dict[Key, list[Key]] = {}
    for root in links:
        path = [] if root in forward else [root]
        while path:  # depth first: a link to a step on the path leads back
            onward = [to for to in links[path[-1]].values() if to]
            forward.setdefault(path[-1], [to for to in onward if to not in path])
            fresh = next((to for to in onward if to not in forward), None)
            path = [*path, fresh] if fresh else path[:-1]
    return list(TopologicalSorter({key: forward[key] for key in links}).static_order())[::-1]


def _check_routes(spec: DepartmentSpec, stages: list[Stage], entries: list[int]) -> None:
    """Every step can be reached, and no route leaves before a doctor's visit."""
    if unreached := set(range(len(stages))) - reachable(stages, entries):
        raise MistakeError(
            stages[min(unreached)].key,
            "No step leads here. Name it in another step's `next`, or remove it. For a step that "
            "only a routing function sends patients to, give it a share of 0 there.",
        )
    doctor = [unit.doctor for unit in spec.units.values()]
    unseen = list(dict.fromkeys(entries))
    for number in unseen:
        stage = stages[number]
        sees_doctor = any(all(doctor[claim.resource] for claim in need) for need in stage.needs)
        if not sees_doctor and (stage.ends_stay or NONE in stage.onward):
            raise MistakeError(
                f"{stage.key}.{'ends_stay' if stage.ends_stay else 'next'}",
                "Patients can leave from here without having reached a unit with a doctor. "
                "Add `next` with a step that has one, or give a unit `doctor = true`.",
            )
        onward = {stage.if_closed, *(() if sees_doctor else stage.onward)}
        unseen += sorted(onward - {NONE, *unseen})


def _needs(spec: DepartmentSpec, dotted: str, step: StepSpec) -> tuple[Need, ...]:
    """What a step seizes and keeps. A unit that is listed twice is claimed twice."""
    key, units = f"{dotted}.unit", list(spec.units)
    counts = step.unit if isinstance(step.unit, dict) else Counter(listed(step.unit))
    choices = {text: _units(spec, key, text) for text in counts}
    places = {unit: counts[text] for text, choice in choices.items() for unit in choice}
    if len(places) < sum(map(len, choices.values())):
        raise MistakeError(key, "A unit is named twice. For two places, write { NAME = 2 }.")
    if max([len(places), *places.values()]) > MOST_AT_ONCE:
        raise MistakeError(
            key,
            f"A step takes at most {MOST_AT_ONCE} units, and as many places of each. Use fewer.",
        )
    kept = _amounts(spec, f"{dotted}.keep", step.keep)
    for unit, count in kept.items():
        if unit not in places or places[unit] < count < ALL_HELD:
            raise MistakeError(
                f"{dotted}.keep",
                f"This keeps more of '{units[unit]}' than the step takes. Add it to `unit`. A "
                "place that an earlier step kept stays kept until it is freed.",
            )
    return tuple(
        tuple(Claim(unit, places[unit], min(kept.get(unit, 0), places[unit])) for unit in choice)
        for choice in choices.values()
    )


def _amounts(spec: DepartmentSpec, key: str, given: Places | None) -> dict[int, int]:
    """The amount of each unit that `keep` or `free` means. A name alone means all that is held."""
    counts = given if isinstance(given, dict) else dict.fromkeys(listed(given), ALL_HELD)
    return {unit: count for text, count in counts.items() for unit in _units(spec, key, text)}


def _units(spec: DepartmentSpec, key: str, text: str) -> list[int]:
    names = spec.alternatives(text)
    for name in names:
        require_known(key, name, spec.units, "unit")
    return [list(spec.units).index(name) for name in names]
