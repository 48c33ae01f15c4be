"""Check an objective or a limit, and say what it measures."""

import numpy as np

from edsim.scenario.schema import MistakeError, require_known
from edsim.scenario.week import WEEK, hours_of
from edsim.systems.department.measures.catalogue import KINDS, Asked
from edsim.systems.department.measures.costs import COSTS
from edsim.systems.department.spec.keys import Goal, listed
from edsim.systems.department.spec.layout import HOUR, Layout
from edsim.systems.department.spec.stage import reachable
from edsim.systems.measures import Caption, Measure

MEASURES = {name: kind.caption for name, kind in KINDS.items()} | COSTS
OF_ANY_GOAL = {"measure", "label", "at_least", "at_most"}
OF_A_COST = ("unit", "unit_weights", "day_weights")


def check_goal(key: str, goal: Goal, layout: Layout) -> Caption:
    """The goal's caption, with a label that names its settings and its patients."""
    require_known(f"{key}.measure", goal.measure, MEASURES, "measure")
    given = goal.model_dump(by_alias=True, exclude_unset=True)
    takes, needs = (OF_A_COST, ()) if goal.measure in COSTS else KINDS[goal.measure][2:]
    for field in sorted(given.keys() - OF_ANY_GOAL - {*takes, *needs}):
        raise MistakeError(f"{key}.{field}", f"{goal.measure} does not take this. Remove it.")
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
    measured = np.arange(layout.clock.measure_from // HOUR, -(-layout.clock.measure_to // HOUR))
    if goal.hours and not np.isin(hours_of(goal.hours), measured % WEEK).any():
        raise MistakeError(f"{key}.hours", "The run measures none of these hours. Lengthen it.")
    if "from" in takes:
        _check_steps(key, goal, layout)
    return MEASURES[goal.measure]._replace(label=goal.label or _label(goal))


def measure_of(goal: Goal, layout: Layout) -> Measure:
    return KINDS[goal.measure].measure(Asked(layout, goal))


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
        named.append(Asked(layout, goal).stages(names))
    begin, end = named
    if begin is None and end is None:
        raise MistakeError(f"{key}.to", "Name a step in `from`, in `to`, or in both.")
    if begin is not None and end is not None:
        later = reachable(layout.stages, np.flatnonzero(begin).tolist())
        if not end[list(later)].any():
            raise MistakeError(f"{key}.to", "No route leads here from `from`. Name a later step.")
