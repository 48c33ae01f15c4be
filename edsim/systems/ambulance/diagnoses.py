"""A cause of long responses that the fleet's load does not show: hours with no crew on duty."""

import numpy as np

from edsim.scenario import Means, MeasurePath
from edsim.scenario.week import periods_of
from edsim.systems.ambulance.measures.calls import Calls
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.measures import Group, Measure, Observations, Quantity, total
from edsim.time_units import MINUTE_MS, WEEK_HOURS, WEEK_MINUTES

NAME = "no_crew_by_hour"


def cover_by_hour(layout: Layout) -> dict[MeasurePath, Measure]:
    """The minutes of each hour of the week with no crew on duty, where there are shifts."""
    if not layout.roster.has_shifts:
        return {}
    quantity = Quantity(NAME, _uncovered, WEEK_HOURS, "hours of the week", is_timed=False)
    return {("overall", NAME, hour): total(quantity, Group((hour,))) for hour in range(WEEK_HOURS)}


def cover_warnings(layout: Layout, means: Means) -> list[str]:
    in_run = np.isin(np.arange(WEEK_HOURS), layout.clock.hours % WEEK_HOURS)
    minutes = np.array([means.get(("overall", NAME, hour)) or 0.0 for hour in range(WEEK_HOURS)])
    calls = np.where(in_run, layout.per_hour, 0)
    hours = np.flatnonzero(calls * minutes).tolist()
    if not hours:
        return []
    part = "all or part of " if (minutes[hours] < 60).any() else ""
    return [
        f"No crew is on duty in {part}these hours: {'; '.join(periods_of(hours))}. "
        f"{100 * calls @ minutes / 60 / calls.sum():.3g}% of calls come then, and wait for the "
        "next shift, which counts in their response times. Add a shift for those hours, or "
        "set `arrivals.per_hour` to 0 in them if another service answers."
    ]


def _uncovered(calls: Calls) -> Observations:
    duties = calls.fleet.roster.duties.each(np.flatnonzero(calls.fleet.counts))
    starts, ends = duties.starts // MINUTE_MS, (duties.starts + duties.length) // MINUTE_MS
    if (ends - starts >= WEEK_MINUTES).any():
        return Observations(np.zeros(WEEK_HOURS), np.arange(WEEK_HOURS))
    begun, ended = (np.bincount(each, minlength=2 * WEEK_MINUTES) for each in (starts, ends))
    # Two weeks are folded into one, as a duty may run past Sunday night.
    on_duty = (begun - ended).cumsum().reshape(2, WEEK_HOURS, 60).sum(axis=0)
    return Observations((on_duty == 0).sum(axis=1, dtype=float), np.arange(WEEK_HOURS))
