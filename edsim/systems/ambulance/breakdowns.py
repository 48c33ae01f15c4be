"""Measures by base, by hospital, by area and by time of day."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edsim.scenario import MeasurePath
from edsim.systems.ambulance.layout import Layout
from edsim.systems.ambulance.measures import HANDOVER_MEASURES, TIME, Calls
from edsim.systems.ambulance.roads import HOUR
from optimize.arrays import Floats, Ints

BASE_MEASURES = {"calls": "calls", "response_mean": TIME, "utilisation": "share"}
PERIOD_HOURS = 6


class Period(NamedTuple):
    name: str
    starts: int  # the hour of the day

    @property
    def label(self) -> str:
        return f"{self.starts:02d}:00\N{EN DASH}{self.starts + PERIOD_HOURS:02d}:00"


def periods_of(layout: Layout) -> list[Period]:
    """The day's quarters, if crews work shifts."""
    names = ("night", "morning", "afternoon", "evening") * layout.roster.has_shifts
    return [Period(name, PERIOD_HOURS * number) for number, name in enumerate(names)]


def paths_by_place(layout: Layout, bases: Sequence[str]) -> list[MeasurePath]:
    areas, periods = range(len(layout.areas)), [period.name for period in periods_of(layout)]
    return [
        *(("bases", base, name) for base in bases for name in BASE_MEASURES),
        *(("areas", "response_by_area", area) for area in areas),
        *(("hospitals", each, name) for each in _hospitals(layout) for name in HANDOVER_MEASURES),
        *(("periods", period, "response_mean") for period in periods),
        *(("periods", period, "response_by_area", area) for period in periods for area in areas),
    ]


def by_place(calls: Calls) -> list[float]:
    layout, on_duty = calls.layout, calls.on_duty
    counts, means = _by_group(calls, calls.record.base[calls.rows], len(on_duty))
    bases = np.column_stack([counts, means, calls.busy / np.where(on_duty, on_duty, np.nan)])
    area, size = layout.areas.of(calls.draws.position[calls.rows]), len(layout.areas)
    values = [*bases.ravel().tolist(), *_by_group(calls, area, size)[1].tolist()]
    for hospital in range(len(_hospitals(layout))):
        own = replace(calls, hospital=hospital)
        values += [measure.of(own) for measure in HANDOVER_MEASURES.values()]
    if periods := len(periods_of(layout)):
        period = calls.draws.arrival[calls.rows] // (PERIOD_HOURS * HOUR) % periods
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
