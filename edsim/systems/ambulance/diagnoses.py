"""A cause of long responses that the fleet's load does not show: hours with no crew on duty."""

from collections.abc import Mapping

import numpy as np

from edsim.scenario import MeasurePath
from edsim.scenario.shifts import WEEK_MINUTES
from edsim.scenario.week import WEEK, periods_of
from edsim.systems.ambulance.measures.calls import Calls
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.ambulance.spec.roads import HOUR, MINUTE
from edsim.systems.measures import Group, Measure, Observations, Quantity, total

NAME = "no_crew_by_hour"


def cover_by_hour(layout: Layout) -> dict[MeasurePath, Measure]:
    """The minutes of each hour of the week with no crew on duty, where there are shifts."""
    quantity = Quantity(NAME, _uncovered, WEEK, "hours of the week", is_timed=False)
    hours = range(WEEK if layout.roster.has_shifts else 0)
    return {("overall", NAME, hour): total(quantity, Group((hour,))) for hour in hours}


def cover_warnings(layout: Layout, means: Mapping[MeasurePath, float | None]) -> list[str]:
    start, _, end = layout.clock
    in_run = np.isin(np.arange(WEEK), np.arange(start // HOUR, -(-end // HOUR)) % WEEK)
    minutes = np.array([means.get(("overall", NAME, hour)) or 0.0 for hour in range(WEEK)])
    calls = layout.per_hour * in_run
    if not (hours := np.flatnonzero(calls * minutes).tolist()):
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
    starts, ends = duties.starts // MINUTE, (duties.starts + duties.length) // MINUTE
    if (ends - starts >= WEEK_MINUTES).any():
        return Observations(np.zeros(WEEK), np.arange(WEEK))
    begun, ended = (np.bincount(each, minlength=2 * WEEK_MINUTES) for each in (starts, ends))
    on_duty = (begun - ended).cumsum().reshape(2, WEEK, 60).sum(axis=0)  # one may pass Sunday night
    return Observations((on_duty == 0).sum(axis=1, dtype=float), np.arange(WEEK))
