"""Causes of long waits that a unit's load does not show: a deadlock, and a team that starves.

Each has a measure by step, and a warning that is read from its mean. A deadlock is looked for
before each change of the roster and at the stop. Its warning takes the place of those about loads,
which a deadlock swells.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from edsim.scenario import Means, MeasurePath
from edsim.systems.department.replication.journeys import Replication
from edsim.systems.department.spec.cycles import on_cycles, waits_of_holders
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import Need, Stage, kept_resources
from edsim.systems.measures import Group, Measure, Observations, Quantity, mean, total
from edsim.time_units import HOUR_SECONDS, MINUTE_SECONDS
from optimize.arrays import Ints, Rows

STUCK_AFTER = HOUR_SECONDS  # in a queue; a shorter wait is not looked into
NOTABLE_MINUTES = 5  # by which a team waits longer than less urgent patients


def by_step(layout: Layout, *, routed: bool) -> dict[MeasurePath, Measure]:
    """Each step's wait and deadlocks. If `routed`, a user's function may lead patients anywhere."""
    stages, size = layout.stages, len(layout.stages)
    pairs = {(unit, other) for unit, others in waits_of_holders(stages) for other in others}
    observe = partial(_deadlocked, is_possible=routed or bool(on_cycles(pairs)))
    deadlocked = Quantity("deadlocked", observe, size, "steps", is_timed=False)
    wait = Quantity(
        "wait at a step", _waits, size, "visits to a step", MINUTE_SECONDS, is_timed=False
    )
    measures: dict[MeasurePath, Measure] = {}
    for number, stage in enumerate(stages):
        if stage.needs:
            group = Group((number,), stage.name)
            measures["steps", stage.name, "queue_wait"] = mean(wait, group)
            measures["steps", stage.name, "deadlocked"] = total(deadlocked, group)
    return measures


def _deadlocks(layout: Layout, means: Means) -> dict[str, float]:
    return {s.name: means.get(("steps", s.name, "deadlocked")) or 0.0 for s in layout.stages}


def deadlock_objections(layout: Layout, means: Means) -> list[str]:
    """A phrase for `BuiltInSystem.objections`, if the plan deadlocks."""
    stuck = [name for name, share in _deadlocks(layout, means).items() if share]
    return [f"lets patients deadlock at {' and '.join(stuck)}"] if stuck else []


def deadlock_warnings(layout: Layout, means: Means) -> list[str]:
    shares = _deadlocks(layout, means)
    stuck = [stage for stage in layout.stages if shares[stage.name]]
    if not stuck:
        return []
    waits = "; ".join(f"at {s.name} for {_named(layout, s.needs)}" for s in stuck)
    kept = kept_resources(layout.stages)
    choices = [claim for s in stuck for need in s.needs if len(need) > 1 for claim in need]
    spare = sorted({f"'{layout.units[c.resource]}'" for c in choices if c.resource not in kept})
    remedy = "Free the kept place in an earlier step, or take all in one step."
    if spare:
        remedy = (
            f"The way out is {' or '.join(spare)}, which has too few places then. Keep it open, or "
            "free the kept place in an earlier step."
        )
    return [
        f"Patients deadlock in {max(shares.values()):.0%} of replications: each keeps a place that "
        f"another is waiting for. They wait {waits}. Loads and waits then show how long that "
        f"lasts, and not a lack of places. {remedy}"
    ]


def starvation_warnings(layout: Layout, means: Means) -> list[str]:
    """A warning for each step that needs several units, and is overtaken by less urgent steps."""
    waits = {s.name: means.get(("steps", s.name, "queue_wait")) for s in layout.stages}
    found, kept = [], kept_resources(layout.stages)
    for team in layout.stages:
        wait = waits[team.name]
        if len(team.needs) < 2 or team.reserves or wait is None:
            continue
        rivals = [_rivals(layout.stages, team, need) for need in team.needs]
        quicker = [_overtaking(each, team, wait, waits) for each in rivals]
        # If all wait as long for a place that is kept, such as a bed, that is the cause.
        lacks_a_bed = any(
            _units([need]) & kept and not passing
            for need, passing in zip(team.needs, quicker, strict=True)
        )
        if sum(map(bool, rivals)) < 2 or not any(quicker) or lacks_a_bed:
            continue
        passing = {name: minutes for each in quicker for name, minutes in each.items()}
        others = " and ".join(f"{minutes:.0f} at {name}" for name, minutes in passing.items())
        found.append(
            f"At {team.name} patients wait {wait:.0f} minutes, and less urgent ones wait {others}. "
            f"The step needs {_named(layout, team.needs)} at once, and each goes to somebody else "
            f"while the other is busy. Add `reserve = true` to {team.key}, or take and keep one "
            "of them in an earlier step."
        )
    return found


def _rivals(stages: list[Stage], team: Stage, need: Need) -> list[Stage]:
    """The steps that use a unit of this need, and can start while the team lacks something else."""
    return [
        stage
        for stage in stages
        if _units(stage.needs) & _units([need])
        and not all(_units(stage.needs) & _units([other]) for other in team.needs)
    ]


def _overtaking(
    rivals: list[Stage], team: Stage, wait: float, waits: Mapping[str, float | None]
) -> dict[str, float]:
    """The waits of the rivals that are less urgent than the team, and yet wait notably less."""
    found = {}
    for rival in rivals:
        minutes = waits[rival.name]
        if rival.rank > team.rank and minutes is not None and minutes + NOTABLE_MINUTES < wait:
            found[rival.name] = minutes
    return found


def _units(needs: Iterable[Need]) -> set[int]:
    return {claim.resource for need in needs for claim in need}


def _named(layout: Layout, needs: Iterable[Need]) -> str:
    names = (" or ".join(layout.units[claim.resource] for claim in need) for need in needs)
    return " and ".join(f"'{name}'" for name in names)


def _waits(run: Replication) -> Observations:
    visits, clock = run.record.visits, run.layout.clock
    joined = visits["joined"]
    is_measured = (clock.measure_from <= joined) & (joined < clock.measure_to)
    waits = np.where(is_measured, visits["until"] - joined, np.nan)
    return Observations(waits, visits["stage"].astype(np.int64))


def _deadlocked(run: Replication, *, is_possible: bool) -> Observations:
    """A 1 for each step at which patients were on the cycle of the run's first deadlock."""
    stages = np.array(sorted(_first_deadlock(run) if is_possible else ()), np.int64)
    return Observations(np.ones(len(stages)), stages)


def _first_deadlock(run: Replication) -> set[int]:
    """Only a change of the roster can end a deadlock, so it is looked for just before each."""
    (steps, holds), timeline = run.visited, run.layout.timeline
    waits = steps[steps["start"] - steps["joined"] > STUCK_AFTER]
    owners = steps["patient"][holds["step"]]
    is_kept = holds["end"] > holds["start"] + steps["seconds"][holds["step"]]
    is_kept &= np.isin(owners, waits["patient"])
    if not is_kept.any():
        return set()
    holds, owners = holds[is_kept], owners[is_kept]
    waits = waits[np.isin(waits["patient"], owners)]
    capacities = run.roster[:, timeline.columns]
    changes = np.diff(capacities, append=-1).any(axis=0)
    changes &= timeline.times[:-1] < waits["start"].max()
    for period in np.flatnonzero(changes):
        now = timeline.times[period + 1] - 1
        waiting = waits[(waits["joined"] + STUCK_AFTER <= now) & (now < waits["start"])]
        if not len(waiting):
            continue
        is_held = (holds["start"] <= now) & (now < holds["end"])
        kept: dict[int, list[int]] = {}
        for owner, unit in np.column_stack([owners, holds["unit"]])[is_held].tolist():
            kept.setdefault(owner, []).append(unit)
        if found := _deadlocked_stages(run.layout.stages, waiting, kept, capacities[:, period]):
            return found
    return set()


def _deadlocked_stages(
    stages: list[Stage], waiting: Rows, kept: dict[int, list[int]], capacity: Ints
) -> set[int]:
    """The stages at which patients wait for each other, found by reducing the wait-for graph.

    `kept` lists the unit of each server that a patient keeps. A patient is stuck if those who are
    stuck leave too few servers for one of their needs.
    """
    stuck = {p: stage for p, stage in waiting[["patient", "stage"]].tolist() if p in kept}
    while True:
        held = Counter(unit for patient in stuck for unit in kept[patient])
        lacking = {
            stage: [
                claim
                for need in stages[stage].needs
                if all(capacity[c.resource] - held[c.resource] < c.amount for c in need)
                for claim in need
            ]
            for stage in set(stuck.values())
        }
        if all(lacking.values()):
            break
        stuck = {patient: stage for patient, stage in stuck.items() if lacking[stage]}
    # A unit that is too small in any case is closed to them, and is no part of a cycle.
    links = {
        (stage, unit, claim.resource)
        for patient, stage in stuck.items()
        for unit in kept[patient]
        for claim in lacking[stage]
        if claim.amount <= capacity[claim.resource]
    }
    cyclic = on_cycles({link[1:] for link in links})
    return {link[0] for link in links if link[1:] in cyclic}
