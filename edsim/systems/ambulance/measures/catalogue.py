"""The ambulance service's measures by name. Each is a quantity and a statistic, for some calls."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any, Literal, NamedTuple

import numpy as np

from edsim.systems.ambulance.measures.calls import LOST_AFTER, Calls
from edsim.systems.ambulance.spec.crews import WEEK_MS
from edsim.systems.ambulance.spec.layout import Layout
from edsim.systems.measures import (
    Group,
    Measure,
    Observations,
    Percentile,
    Quantity,
    count,
    mean,
    ratio,
    total,
)
from edsim.time_units import HOUR_MS

TIME = "time"  # stands for the scenario's `response_unit`
HOURS_A_WEEK = "hours a week"
HANDOVER_MARKS = (15, 30, 60)  # minutes

Sorting = Literal["priority", "base", "hospital", "period_and_area"]


@dataclass(frozen=True)
class MeasureQuery:
    """A group of calls, and their quantities. Calls are sorted `by` something into `cells`."""

    layout: Layout
    by: Sorting = "priority"
    cells: tuple[int, ...] = ()  # none means all
    name: str = ""
    bases: int = 0  # how many there are, if calls are sorted by base
    quicker: bool = False  # whether to read the run with quicker handovers

    @property
    def size(self) -> int:
        layout = self.layout
        return {
            "priority": len(layout.priorities),
            "base": self.bases,
            "hospital": max(len(layout.hospital_specs), 1),
            "period_and_area": max(len(layout.roster.periods), 1) * len(layout.areas),
        }[self.by]

    @property
    def group(self) -> Group:
        return Group(self.cells or tuple(range(self.size)), self.name)

    def quantity(
        self, name: str, unit: str = "", population: str = "calls", setting: int | None = None
    ) -> Quantity:
        """The attribute of `Calls` of that name, or with a `setting`, its method."""
        layout = self.layout
        weeks = (layout.clock.last_call - layout.clock.measure_from) / WEEK_MS
        scale = {TIME: layout.time_unit, HOURS_A_WEEK: HOUR_MS * weeks}.get(unit, 1)
        values = attrgetter(name) if setting is None else methodcaller(name, setting)
        observe = partial(_by_call, values, self.by, self.quicker)
        name = name if setting is None else f"{name} {setting}"
        return Quantity(self._named(name), observe, self.size, self._named(population), scale)

    def of_base(self, name: str) -> Quantity:
        observe = partial(_by_base, name, self.by == "base", self.quicker)
        return Quantity(self._named(name), observe, self.size, "bases", is_timed=False)

    @property
    def response(self) -> Quantity:
        return self.quantity("response", TIME)

    def _named(self, name: str) -> str:
        name = name if self.by == "priority" else f"{name} by {self.by}"
        return (f"{name} with quicker handovers" if self.quicker else name).replace("_", " ")


def _by_call(values: Callable[[Calls], Any], by: str, quicker: bool, calls: Calls) -> Observations:
    calls = calls.with_quicker_handovers if quicker else calls
    cells = np.asarray(getattr(calls, by), np.int64)
    return Observations(np.asarray(values(calls), float), cells, calls.arrival)


def _by_base(name: str, apart: bool, quicker: bool, calls: Calls) -> Observations:
    """A quantity of each base: in a cell of its own if they are `apart`, or else in the first."""
    values = np.asarray(getattr(calls.with_quicker_handovers if quicker else calls, name), float)
    return Observations(
        values, np.arange(len(values)) if apart else np.zeros(len(values), np.int64)
    )


class NamedMeasure(NamedTuple):
    """A measure that a scenario can name."""

    label: str
    unit: str
    measure: Callable[[MeasureQuery], Measure]
    maximize: bool = False
    by_priority: bool = True
    applies: Callable[[Layout], bool] = lambda _: True  # otherwise it is not reported


def _of_handover(
    label: str,
    unit: str,
    statistic: Callable[[Quantity, Group], Measure],
    name: str,
    setting: int | None = None,
) -> NamedMeasure:
    def measure(query: MeasureQuery) -> Measure:
        return statistic(query.quantity(name, unit, "handovers", setting), query.group)

    return NamedMeasure(
        label, unit, measure, by_priority=False, applies=lambda layout: layout.transports
    )


HANDOVER_MEASURES = {
    "handovers": _of_handover("Handovers", "patients", count, "handover"),
    "handover_mean": _of_handover("Mean time at hospital", TIME, mean, "handover"),
    **{
        f"handover_over_{mark}": _of_handover(
            f"Share of handovers over {mark} minutes", "share", mean, "handover_over", mark
        )
        for mark in HANDOVER_MARKS
    },
    "handover_hours_lost": _of_handover(
        f"Time lost in handovers beyond {LOST_AFTER} minutes", HOURS_A_WEEK, total, "handover_lost"
    ),
}


def _percentile(label: str, percent: float) -> NamedMeasure:
    return NamedMeasure(label, TIME, lambda q: Percentile(q.response, q.group, percent))


def _within_target(query: MeasureQuery) -> Measure:
    population = "calls with a target" if np.isnan(query.layout.targets).any() else "calls"
    return mean(query.quantity("within_target", population=population), query.group)


MEASURES = {
    "calls": NamedMeasure("Calls", "calls", lambda q: count(q.response, q.group)),
    "response_mean": NamedMeasure("Mean response time", TIME, lambda q: mean(q.response, q.group)),
    "response_median": _percentile("Median response time", 50),
    "response_p90": _percentile("90th percentile of response time", 90),
    "response_max": _percentile("Longest response time", 100),
    "within_target": NamedMeasure(
        "Share of calls reached within target", "share", _within_target, maximize=True
    ),
    "queued": NamedMeasure(
        "Share of calls that queue", "share", lambda q: mean(q.quantity("queued"), q.group)
    ),
    "queue_wait": NamedMeasure(
        "Mean wait for an ambulance", TIME, lambda q: mean(q.quantity("queue_wait", TIME), q.group)
    ),
    "utilisation": NamedMeasure(
        "Share of time that ambulances are out",
        "share",
        lambda q: ratio(q.of_base("busy"), q.of_base("on_duty"), q.group),
        by_priority=False,
    ),
    "load": NamedMeasure(
        "Load on the fleet",
        "share",
        lambda q: ratio(q.quantity("work"), q.of_base("on_duty"), q.group),
        by_priority=False,
    ),
    "diverted": NamedMeasure(
        "Share of calls that lose their ambulance to a more urgent one",
        "share",
        lambda q: mean(q.quantity("diverted"), q.group),
        applies=lambda layout: layout.rules.diverts,
    ),
    "overtime": NamedMeasure(
        "Overtime",
        HOURS_A_WEEK,
        lambda q: total(q.quantity("overtime", HOURS_A_WEEK), q.group),
        by_priority=False,
        applies=lambda layout: layout.roster.has_shifts,
    ),
    **HANDOVER_MEASURES,
}
