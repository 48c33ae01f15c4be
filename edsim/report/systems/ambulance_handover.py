"""What quicker handovers are worth, in the crews that would buy as much."""

from collections.abc import Sequence

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.report.systems.view import measure_at
from edsim.report.text import wording
from edsim.report.text.ambulance import changes_of
from edsim.report.text.numbers import two_digits
from edsim.systems.ambulance.measures.calls import QUICKER_MINUTES
from edsim.systems.ambulance.system import QUICKER, AmbulanceService
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats

OPENING = f"Taking {QUICKER_MINUTES} minutes off every handover"


def handover_worth(
    service: AmbulanceService, front: Sequence[MeasuredPlan], plan: MeasuredPlan
) -> str:
    """What quicker handovers gain a plan of the front, and the crews that would gain as much."""
    change = measure_at(plan.measures, QUICKER)
    if change.mean is None or plan not in front:
        return ""
    goal = next(
        g for g in service.problem("compiled").objectives if g.name == service.handover_goal
    )
    if wording.verdict(change, goal.maximize) != "better":
        return f"{OPENING} would make no clear difference to this plan's {wording.phrase(goal)}."
    gain = (
        f"{OPENING} would make this plan's {wording.phrase(goal)} "
        f"{wording.difference(change, goal.unit)} "
        f"({wording.difference_interval(change, goal.unit)})."
    )
    sign, own = -1 if goal.maximize else 1, front.index(plan)
    usual = sign * np.array([each.objectives[goal.name].mean for each in front], float)
    quicker = usual + sign * np.array([measure_at(p.measures, QUICKER).mean for p in front], float)
    fleets = [changes_of(service.decisions, each.decision).fleet for each in front]
    hours = np.array([fleet.counts @ fleet.roster.hours for fleet in fleets])
    if (more := _hours_for(quicker[own], usual, hours) - hours[own]) > 0:
        return f"{gain} To gain as much with crews would take {_crews(more)}."
    if (fewer := hours[own] - _hours_for(usual[own], quicker, hours)) > 0:
        return f"{gain} Or it could keep that as it is, and spare {_crews(fewer)}."
    return f"{gain} The plans do not differ enough in crews to say what that is worth."


def _hours_for(level: float, values: Floats, hours: Floats) -> float:
    """The crew hours at which the front reaches a level, by interpolation. NaN beyond its ends."""
    order = np.argsort(values)
    return float(np.interp(level, values[order], hours[order], np.nan, np.nan))


def _crews(hours: float) -> str:
    crews = wording.with_unit(f"{round(hours / WEEK_HOURS, 1):g}", "crews")
    rounded = wording.exact(two_digits(hours))
    return f"about {rounded} crew hours a week, or {crews} round the clock"
