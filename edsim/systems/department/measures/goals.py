"""Check an objective or a limit, and say what it measures."""

import numpy as np

from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.week import hours_of
from edsim.systems.department.measures.catalogue import OF_UNITS, SIMULATED, MeasureQuery
from edsim.systems.department.measures.costs import COSTS
from edsim.systems.department.measures.groups import among, counted_under, entries
from edsim.systems.department.spec.keys import Goal, listed
from edsim.systems.department.spec.layout import Layout
from edsim.systems.department.spec.stage import reachable
from edsim.systems.measures import Caption, Measure
from edsim.time_units import WEEK_HOURS

MEASURES = {name: kind.caption for name, kind in SIMULATED.items()} | COSTS
OF_ANY_GOAL = {"measure", "label", "at_least", "at_most"}
OF_THE_LOST_TOO = ("patients", "left_unseen", "unfinished")
OF_A_COST = ("unit", "unit_weights", "day_weights")


def check_goal(key: str, goal: Goal, layout: Layout) -> Caption:
    """The goal's caption, with a label that names its settings and its patients."""
    require_known(f"{key}.measure", goal.measure, MEASURES, "measure")
    given = goal.model_dump(by_alias=True, exclude_unset=True)
    named = SIMULATED.get(goal.measure)
    takes, needs = (named.takes, named.needs) if named else (OF_A_COST, ())
    if extra := given.keys() - OF_ANY_GOAL - {*takes, *needs}:
        raise MistakeError(f"{key}.{min(extra)}", f"{goal.measure} does not take this. Remove it.")
    for field in needs:
        if field not in given:
            raise MistakeError(f"{key}.{field}", f"{goal.measure} needs this key. Add it.")
    for kind, known in (("class", layout.classes), ("unit", layout.units)):
        for field in (kind, f"{kind}_weights"):
            for name in listed(given.get(field)):
                require_known(f"{key}.{field}", name, known, kind)
    classes = np.isin(layout.classes, listed(goal.patient_class) or layout.classes)
    if goal.measure == "within_target" and np.isnan(layout.target[classes]).all():
        raise MistakeError(f"{key}.measure", "Give the class its `target_minutes` first.")
    measured = layout.clock.measured_hours % WEEK_HOURS
    if goal.hours and not np.isin(hours_of(goal.hours), measured).any():
        raise MistakeError(f"{key}.hours", "The run measures none of these hours. Lengthen it.")
    if "from" in takes:
        _check_steps(key, goal, layout)
    return MEASURES[goal.measure]._replace(label=goal.label or _label(goal))


def measure_of(goal: Goal, layout: Layout, *, routed: bool = False) -> Measure:
    """`routed` is whether a function of the user's chooses the routes."""
    return SIMULATED[goal.measure].measure(MeasureQuery(layout, goal, routed))


def require_members(key: str, goal: Goal, layout: Layout) -> None:
    """Refuse a goal whose group nobody can be in, and name the measure to use instead."""
    classes, stages = listed(goal.patient_class), layout.stages
    reached = reachable(stages, entries(layout))
    if goal.measure in COSTS or not reached:
        return
    by_queue = goal.measure in (*OF_UNITS, "time_waiting")
    used = {layout.units[claim.resource] for stage in reached for claim in stages[stage].claims}
    if goal.unit and goal.unit not in used:
        raise MistakeError(
            f"{key}.unit",
            f"No patient comes to '{goal.unit}', so there is nobody to measure. Name another unit, "
            "or give a step this one.",
        )
    finished, anyone = counted_under(layout)
    counted = anyone if goal.measure in OF_THE_LOST_TOO else finished
    if not (counted & among(layout, classes)).any():
        own = [s.name for s in stages if layout.classes[s.patient_class] == classes[0]]
        is_reached = any(stages[stage].name in own for stage in reached)
        raise MistakeError(
            f"{key}.class",
            f"Nobody is counted under '{classes[0]}': "
            + (
                "a patient keeps the class in which they first see a doctor. To follow those who "
                "come to it later, use between_mean, between_within or between_percentile with "
                f'from = "{own[0]}", and no `class`.'
                if is_reached
                else "no arrival and no step leads to it. Give it a share, or name another class."
            ),
        )
    if not by_queue and not (counted & among(layout, classes, goal.unit)).any():
        raise MistakeError(
            f"{key}.unit",
            f"Nobody{' of this class' if classes else ''} is counted under '{goal.unit}': a "
            "patient counts under the unit in which they first see a doctor. For the wait in this "
            "unit's queue use queue_wait, or between_mean with its step in `from` and `to`. For "
            "how full it is, use utilisation.",
        )
    if not (goal.begin or goal.to):
        return
    theirs = [
        n for n in reached if not classes or layout.classes[stages[n].patient_class] in classes
    ]
    before = {n for n in reached if reachable(stages, [n]) & set(theirs)}
    on_route = before | reachable(stages, theirs)
    for field, names in (("from", listed(goal.begin)), ("to", listed(goal.to))):
        named = MeasureQuery(layout, goal).stages(names)
        if named is not None and not named[list(on_route)].any():
            raise MistakeError(
                f"{key}.{field}",
                f"No patient{' of this class' if classes else ''} comes to this step, so there is "
                "nobody to measure. Name a step on their route.",
            )


def _label(goal: Goal) -> str:
    begin, to = (" or ".join(listed(names)) for names in (goal.begin, goal.to))
    ends = {
        "begin": f"reaching {begin}" if begin else "arrival",
        "to": f"starting {to}" if to else "leaving",
    }
    label = MEASURES[goal.measure].label.format(
        minutes=goal.minutes, percentile=goal.percentile, **ends
    )
    group = ", ".join([*listed(goal.patient_class), *listed(goal.unit), *listed(goal.hours)])
    return f"{label} ({group})" if group else label


def _check_steps(key: str, goal: Goal, layout: Layout) -> None:
    full, named = [stage.name for stage in layout.stages], []
    for field, names in (("from", listed(goal.begin)), ("to", listed(goal.to))):
        for name in set(names) - set(full):
            require_known(
                f"{key}.{field}", name, full if "." in name else layout.step_names, "step"
            )
        named.append(MeasureQuery(layout, goal).stages(names))
    begin, end = named
    if begin is None and end is None:
        raise MistakeError(f"{key}.to", "Name a step in `from`, in `to`, or in both.")
    if begin is not None and end is not None:
        later = reachable(layout.stages, np.flatnonzero(begin).tolist())
        if not end[list(later)].any():
            raise MistakeError(f"{key}.to", "No route leads here from `from`. Name a later step.")
