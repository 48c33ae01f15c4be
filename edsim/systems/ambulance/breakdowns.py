"""Measures by base, by hospital, by area and by time of day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edsim.scenario import MeasurePath
from edsim.systems.ambulance.measures import HANDOVER_MEASURES, HOURS_A_WEEK, TIME, Calls, overtime
from edsim.systems.ambulance.spec.crews import DAY_LONG
from edsim.systems.ambulance.spec.layout import Layout
from optimize.arrays import Floats, Ints


def base_measures(layout: Layout) -> dict[str, str]:
    """With their units."""
    units = {"calls": "calls", "response_mean": TIME, "utilisation": "share"}
    return units | ({"overtime": HOURS_A_WEEK} if layout.roster.has_shifts else {})


def paths_by_place(layout: Layout, bases: Sequence[str]) -> list[MeasurePath]:
    areas, periods = range(len(layout.areas)), [period.name for period in layout.roster.periods]
    return [
        *(("bases", base, name) for base in bases for name in base_measures(layout)),
        *(("areas", "response_by_area", area) for area in areas),
        *(("hospitals", each, name) for each in _hospitals(layout) for name in HANDOVER_MEASURES),
        *(("periods", period, "response_mean") for period in periods),
        *(("periods", period, "response_by_area", area) for period in periods for area in areas),
    ]


def by_place(calls: Calls) -> list[float]:
    layout, on_duty = calls.layout, calls.on_duty
    counts, means = _by_group(calls, calls.record.base[calls.rows], len(on_duty))
    bases = np.column_stack([counts, means, calls.busy / np.where(on_duty, on_duty, np.nan)])
    if layout.roster.has_shifts:
        totals = np.bincount(calls.record.base[calls.rows], overtime(calls), len(on_duty))
        bases = np.column_stack([bases, calls.hours_a_week(1) * totals])
    area, size = layout.areas.of(calls.draws.position[calls.rows]), len(layout.areas)
    values = [*bases.ravel().tolist(), *_by_group(calls, area, size)[1].tolist()]
    for hospital in range(len(_hospitals(layout))):
        own = replace(calls, hospital=hospital)
        values += [measure.of(own) for measure in HANDOVER_MEASURES.values()]
    if periods := len(layout.roster.periods):
        starts = [period.starts for period in layout.roster.periods]
        later = np.searchsorted(starts, calls.draws.arrival[calls.rows] % DAY_LONG, "right")
        period = (later - 1) % periods
        values += _by_group(calls, period, periods)[1].tolist()
        values += _by_group(calls, period * size + area, periods * size)[1].tolist()
    return values


def _hospitals(layout: Layout) -> list[str]:
    return list(layout.hospital_specs) if layout.transports else []


def _by_group(calls: Calls, groups: Ints, size: int) -> tuple[Ints, Floats]:
    """Each group's calls, and their mean response."""
    counts = np.bincount(groups, minlength=size)
    totals = np.bincount(groups, calls.response, size) / calls.layout.time_unit
    return counts, totals / np.where(counts, counts, np.nan)
