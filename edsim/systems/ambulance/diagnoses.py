"""A cause of long responses that the fleet's load does not show: hours with no crew on duty."""

from collections.abc import Mapping

import numpy as np

from edsim.scenario import MeasurePath
from edsim.scenario.week import periods_of
from edsim.systems.ambulance.measures.calls import Calls
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.measures import Group, Measure, Observations, Quantity, total
from edsim.time_units import HOUR_MS, MINUTE_MS, WEEK_HOURS, WEEK_MINUTES

NAME = "no_crew_by_hour"


def cover_by_hour(layout: Layout) -> dict[MeasurePath, Measure]:
    """The minutes of each hour of the week with no crew on duty, where there are shifts."""
    quantity = Quantity(NAME, _uncovered, WEEK_HOURS, "hours of the week", is_timed=False)
    hours = range(WEEK_HOURS if layout.roster.has_shifts else 0)
    return {("overall", NAME, hour): total(quantity, Group((hour,))) for hour in hours}


def cover_warnings(layout: Layout, means: Mapping[MeasurePath, float | None]) -> list[str]:
    start, _, end = layout.clock
    in_run = np.isin(
        np.arange(WEEK_HOURS), np.arange(start // HOUR_MS, -(-end // HOUR_MS)) % WEEK_HOURS
    )
    minutes = np.array([means.get(("overall", NAME, hour)) or 0.0 for hour in range(WEEK_HOURS)])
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
    starts, ends = duties.starts // MINUTE_MS, (duties.starts + duties.length) // MINUTE_MS
    if (ends - starts >= WEEK_MINUTES).any():
        return Observations(np.zeros(WEEK_HOURS), np.arange(WEEK_HOURS))
    begun, ended = (np.bincount(each, minlength=2 * WEEK_MINUTES) for each in (starts, ends))
    on_duty = (
        (begun - ended).cumsum().reshape(2, WEEK_HOURS, 60).sum(axis=0)
    )  # one may pass Sunday night
    return Observations((on_duty == 0).sum(axis=1, dtype=float), np.arange(WEEK_HOURS))
