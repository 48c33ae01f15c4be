"""What patients queue for, as measured, and so whether a change can reach their waiting."""

from collections.abc import Collection
from typing import NamedTuple

from edsim.findings import MeasuredPlan
from edsim.report.systems.department.stays import NOTABLE_MINUTES, StayPart, stay_parts
from edsim.report.systems.view import measure_at
from edsim.report.text.wording import listed
from edsim.scenario import Scenario
from edsim.systems.department.spec.nouns import PLACES, STAFF
from edsim.systems.department.system import Department


class MeasuredQueue(NamedTuple):
    name: str  # such as "ward beds"
    units: tuple[str, ...]  # several, if they only ever stand in for each other
    minutes: float  # averaged over all patients
    decided: bool  # whether the scenario's plans change any of those units


class Bottleneck(NamedTuple):
    """Resources that no plan changes, and that hold most of the waiting under the best plan.

    They are `binding` if they hold more waiting than the best plan removes, whatever it costs.
    """

    headline: str
    sentence: str
    binding: bool
    share: float  # of all the queueing that there is today
    left: float  # the minutes that a patient still queues under the best plan


def queues(scenario: Scenario, plan: MeasuredPlan) -> list[MeasuredQueue]:
    """The longest first. There are none unless the system is a department."""
    if not (isinstance(scenario.system, Department) and plan.measures):
        return []
    parts = [part for part in stay_parts(scenario.system) if part.units]
    found = [
        MeasuredQueue(part.name, part.units, _minutes(part, plan), part.decided) for part in parts
    ]
    return sorted(found, key=lambda queue: -queue.minutes)


def delayed_share(
    scenario: Scenario, plan: MeasuredPlan, classes: Collection[str] = ()
) -> float | None:
    """How much of the wait for a doctor is spent in no queue, so that no staffing shortens it.

    Queues after the doctor count against it, so the true share may be greater.
    """
    if not classes:
        waited = measure_at(plan.measures, ("overall", "wait_mean")).mean
        queued = sum(queue.minutes for queue in queues(scenario, plan))
    else:
        own = [plan.measures.get("classes", {}).get(name, {}) for name in classes]
        if not all("time_waiting" in measures for measures in own):
            return delayed_share(scenario, plan)
        waited, queued = (
            sum((each["patients"]["mean"] or 0) * (each[name]["mean"] or 0) for each in own)
            for name in ("wait_mean", "time_waiting")
        )
    return max(0.0, 1 - queued / waited) if waited else None


def bottleneck(
    scenario: Scenario, today: MeasuredPlan, best: MeasuredPlan, decided: Collection[str] = ()
) -> Bottleneck | None:
    """The bottleneck, if there is one. `best` is the best that the `decided` units can do.

    Those are by default the scenario's own. Only another kind of resource counts, such as beds or
    nurses where the plans decide doctors.
    """
    system, left = scenario.system, queues(scenario, best)
    if not (isinstance(system, Department) and left and today.measures):
        return None
    decided = decided or system.spec.decisions
    if not decided:
        return None
    kinds = {name: (system.noun([name]), unit.doctor) for name, unit in system.spec.units.items()}
    held = [
        queue
        for queue in left
        if queue.minutes > NOTABLE_MINUTES
        and {kinds[name] for name in queue.units}.isdisjoint(kinds[name] for name in decided)
    ]
    before, after = (sum(q.minutes for q in each) for each in (queues(scenario, today), left))
    minutes = sum(queue.minutes for queue in held)
    if minutes <= after / 2:
        return None
    names = listed(queue.name for queue in held if queue.minutes >= minutes / (2 * len(held)))
    changed, holding = system.noun(decided), system.noun(u for q in held for u in q.units)
    is_staff = changed == STAFF or (changed not in PLACES and holding in PLACES)
    means = STAFF if is_staff else f"{changed}s"
    return Bottleneck(
        f"The limit is {names}, not {means}",
        f"Of the {before:,.0f} minutes that the average patient queues today, even the most "
        f"{means} that were tried leave {after:,.0f}, and {minutes:,.0f} of those are for "
        f"{listed(queue.name for queue in held)}.",
        binding=minutes > before - after,
        share=minutes / max(before, minutes),
        left=after,
    )


def _minutes(part: StayPart, plan: MeasuredPlan) -> float:
    """The mean wait for a part. A simple department keeps only each unit's own queue."""
    if measure_at(plan.measures, part.path(None)).mean is not None:
        return part.minutes(plan)

    def mean(*path: str) -> float:
        return measure_at(plan.measures, path).mean or 0.0

    waited = sum(mean("units", u, "queued") * mean("units", u, "queue_wait") for u in part.units)
    return waited / (mean("overall", "patients") or 1)
