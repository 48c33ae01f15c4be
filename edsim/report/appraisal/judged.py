"""Whether a department's model can judge an option at all.

An option acts through levers: units whose places it changes or frees, and classes that it sends
another way. These are read from how the two scenarios differ, so the test is the same for every
kind of option. The model is blind to a lever if nobody queues for its units, or if its patients'
wait is mostly a set delay, which they serve whatever is done. A small gain with a tight range then
says only that the model has no means to show more.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.report.systems.department.bottleneck import delayed_share
from edsim.report.systems.department.stays import NOTABLE_MINUTES
from edsim.report.systems.view import measure_at
from edsim.report.text.wording import in_sentence, listed, phrase
from edsim.scenario import Scenario, System
from edsim.scenario.editing import unused
from edsim.systems.department.measures.catalogue import SUM_OF_MEANS
from edsim.systems.department.options import FAST_TRACK
from edsim.systems.department.spec.cover import on_duty
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import NONE
from edsim.systems.department.system import Department
from optimize.arrays import Floats, Ints

# Of the wait. A new route keeps a delay that was found on the old one, so less is tolerated there.
MOST_DELAY, MOST_DELAY_ON_A_NEW_ROUTE = 0.8, 0.5
LEAST_DELAY = 5.0  # minutes; a shorter one hides nothing that matters
CROWDED = 0.9  # of a fast track's time
NO_EFFECT = "Every result is the same as today's in every run: nothing in the model responds to it."


class Lever(NamedTuple):
    units: frozenset[str]  # whose queues it acts on
    rerouted: tuple[str, ...] = ()  # classes
    step: str = ""  # whose time it changes


def removes_staff(system: System, changed: System, plan: Floats) -> bool:
    if not (isinstance(system, Department) and isinstance(changed, Department)):
        return False
    extra = _extra_places(system, changed, plan)
    return any((extra[name] < 0).any() for name in system.spec.decisions)


def _extra_places(system: Department, changed: Department, plan: Floats) -> dict[str, Ints]:
    """The capacity that the option adds to each of today's units, by minute of the week."""
    before, after = (
        dict(zip(each.layout.units, on_duty(each.decisions, own), strict=True))
        for each, own in ((system, system.decisions.today), (changed, plan))
    )
    return {name: after.get(name, 0) - places for name, places in before.items()}


def crowding(scenario: Scenario, plan: MeasuredPlan) -> list[str]:
    """A warning if a fast track cannot keep up, and so harms the patients whom it is for."""
    name = unused(FAST_TRACK, scenario.system.table["units"])
    load = measure_at(plan.measures, ("units", name, "load")).mean or 0.0
    if load < CROWDED:
        return []
    return [
        f"The fast track's patients need {load:.0%} of its time, and no other doctor helps it out. "
        "Try a higher count, fewer classes, or only some of them, as with share = 0.5."
    ]


def doubts(
    scenario: Scenario, changed: Scenario, today: MeasuredPlan, plan: MeasuredPlan
) -> list[str]:
    """Sentences on what the model cannot judge of an option. `changed` includes it."""
    system, other, found = scenario.system, changed.system, []
    if isinstance(system, Department) and isinstance(other, Department):
        values = other.decisions.space.plan(plan.decision)
        for lever in _levers(system, other, values):
            found.append(
                _never_fills(scenario, lever, today, plan) or _delayed(scenario, lever, today)
            )
        found += _sums_other_means(scenario, system, other)
    if any(found):
        return list(dict.fromkeys(filter(None, found)))
    names = [name for name in scenario.problem().outputs if name in plan.changes]
    changes = [plan.changes[name].widest for name in names]
    is_same = all(each.low == each.high == 0 for each in changes)
    return [NO_EFFECT] if is_same and plan.measures == today.measures else []


def _levers(system: Department, changed: Department, plan: Floats) -> Iterator[Lever]:
    layout = system.layout
    for name, extra in _extra_places(system, changed, plan).items():
        if extra.any():
            yield Lever(frozenset([name]))
    after = {stage.name: stage for stage in changed.layout.stages}
    timed: dict[str, set[str]] = {}
    for number, (stage, name) in enumerate(zip(layout.stages, layout.step_names, strict=True)):
        is_changed = stage.name in after and after[stage.name].minutes != stage.minutes
        if is_changed and (stage.needs or number not in _before_a_doctor(layout)):
            timed.setdefault(name, set()).update(_held(layout)[number])
    yield from (Lever(frozenset(units), step=name) for name, units in timed.items())
    known = {stage.name for stage in layout.stages}
    new = [s for s in changed.layout.stages if s.name not in known and s.if_closed != NONE]
    sent = {changed.layout.classes[stage.patient_class] for stage in new}
    if classes := tuple(name for name in layout.classes if name in sent):
        stages = [stage for stage in layout.stages if layout.classes[stage.patient_class] in sent]
        units = {
            layout.units[c.resource] for s in stages for c in s.claims if layout.doctor[c.resource]
        }
        yield Lever(frozenset(units), rerouted=classes)


def _before_a_doctor(layout: Layout) -> set[int]:
    """The stages that a patient can be in while the wait for a doctor still runs."""
    unseen = list({entry for stream in layout.streams for entry in stream.entries.tolist()})
    for number in unseen:
        stage = layout.stages[number]
        if not any(layout.doctor[claim.resource] for claim in stage.claims):
            unseen += [to for to in stage.leads_to if to not in unseen]
    return set(unseen)


def _held(layout: Layout) -> list[set[str]]:
    """By stage, the units in which a patient may have a place during it."""
    brought: list[set[int]] = [set() for _ in layout.stages]
    for _ in range(2):  # stages are in order, so a second pass serves for loops
        for stage, units in zip(layout.stages, brought, strict=True):
            kept = (units - stage.frees.keys()) | {c.resource for c in stage.claims if c.kept}
            for to in stage.leads_to:
                brought[to] |= kept
    return [
        {layout.units[u] for u in (units - stage.frees.keys()) | {c.resource for c in stage.claims}}
        for stage, units in zip(layout.stages, brought, strict=True)
    ]


def _never_fills(scenario: Scenario, lever: Lever, today: MeasuredPlan, plan: MeasuredPlan) -> str:
    """A sentence if nobody queues for the lever's units, and otherwise nothing."""
    system = scenario.system
    assert isinstance(system, Department)
    waits = [
        measure_at(each.measures, ("units", unit, "queue_wait")).mean
        for each in (today, plan)
        for unit in lever.units
    ]
    if max(filter(None, waits), default=0) >= NOTABLE_MINUTES:
        return ""
    units = system.spec.units
    names = [in_sentence(units[name].label or name) for name in units if name in lever.units]
    if not lever.step:
        return (
            f"Nobody queues for {listed(names)} in the model, so it has no wait for this to "
            "shorten. If patients do queue there, the model is missing the cause."
        )
    cause = (
        f"{listed(names)} almost never fill"
        if names
        else f"patients hold no place during {lever.step}"
    )
    others = [
        f"'{fit.label}'"
        for fit in scenario.fits
        if isinstance(own := fit.systems[0], Department)
        for name, held in zip(own.layout.step_names, _held(own.layout), strict=True)
        if name == lever.step and held - lever.units
    ]
    fits = f" Only under the fit {listed(dict.fromkeys(others))} can it do more." if others else ""
    return (
        f"In the model {cause}, so a change in {lever.step} alters those patients' own stays and "
        f"nobody's wait.{fits} In a crowded department the effect would be greater."
    )


def _delayed(scenario: Scenario, lever: Lever, today: MeasuredPlan) -> str:
    """A sentence if the wait on which the lever acts is mostly a set delay."""
    system = scenario.system
    assert isinstance(system, Department)
    if lever.step or not any(system.spec.units[name].doctor for name in lever.units):
        return ""
    groups: list[tuple[str, ...]] = [("classes", name) for name in lever.rerouted]
    groups = groups or [("overall",)]
    counts, waits = (
        [measure_at(today.measures, (*group, name)).mean or 0.0 for group in groups]
        for name in ("patients", "wait_mean")
    )
    wait = float(np.dot(counts, waits) / max(sum(counts), 1e-9))
    share = delayed_share(scenario, today, lever.rerouted) or 0.0
    most = MOST_DELAY_ON_A_NEW_ROUTE if lever.rerouted else MOST_DELAY
    if share <= most or share * wait < LEAST_DELAY:
        return ""
    who = f"{listed(lever.rerouted)} patients" if lever.rerouted else "patients"
    return (
        f"Of the {wait:,.0f} minutes that {who} wait for a doctor, {share * wait:,.0f} are a set "
        "delay in the model and no queue, so they serve it under this option too. If the option "
        "would shorten that delay, it gains more than is shown."
    )


def _sums_other_means(scenario: Scenario, system: Department, changed: Department) -> list[str]:
    return [
        f"The {phrase(goal)} adds up a mean wait for each class in each unit, so a new unit adds a "
        "term to it however short its waits are. Judge this by the waits of each class."
        for goal in scenario.problem().objectives
        if system.spec.objectives[goal.name].measure == SUM_OF_MEANS
        and changed.spec.units.keys() - system.spec.units.keys()
    ]
