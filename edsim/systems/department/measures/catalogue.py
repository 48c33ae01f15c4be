"""The department's measures by name. Each is a quantity and a statistic, for a goal's group."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from edsim.scenario.week import hours_of
from edsim.systems.department.measures import groups, headcounts, patients, time_spent, units
from edsim.systems.department.record import LEFT_UNSEEN, TREATED, UNFINISHED
from edsim.systems.department.spec.keys import Goal, listed
from edsim.systems.department.spec.layout import Layout
from edsim.systems.measures import (
    Caption,
    Group,
    Measure,
    Observations,
    Percentile,
    Quantity,
    Ratios,
    Sum,
    Term,
    count,
    mean,
    ratio,
    total,
)
from edsim.systems.measures.definitions import FEWEST_FOR_A_MEAN, FOUR_HOURS
from edsim.time_units import HOUR_SECONDS, MINUTE_SECONDS, WEEK_HOURS
from optimize.arrays import Mask

SUM_OF_MEANS = "sum_of_mean_waits"


@dataclass(frozen=True)
class MeasureQuery:
    """The quantities and groups that a goal's keys name."""

    layout: Layout
    goal: Goal
    routed: bool = False  # by a function of the user's, so that anyone may come to any unit

    @property
    def classes(self) -> list[str]:
        return listed(self.goal.patient_class)

    @property
    def patients(self) -> Group:
        return groups.patients(self.layout, self.classes, self.goal.unit)

    @property
    def steps(self) -> Group:
        return groups.steps(self.layout, self.goal.unit)

    @property
    def hours(self) -> Group:
        if not self.goal.hours:
            return Group(tuple(range(WEEK_HOURS)))
        return Group(tuple(sorted(set(hours_of(self.goal.hours)))), self.goal.hours)

    def of_patient(
        self,
        name: str,
        observe: Callable[..., Observations],
        scale: float = 1,
        population: str = "patients",
    ) -> Quantity:
        cells = len(self.layout.classes) * (len(self.layout.units) + 1)
        return Quantity(name, observe, cells, population, scale)

    def of_unit(
        self, name: str, observe: Callable[..., Observations], scale: float = 1
    ) -> Quantity:
        return Quantity(name, observe, len(self.layout.units) + 1, "units", scale, is_timed=False)

    def wait(self, within: float | None = None) -> Quantity:
        return self._span("wait", patients.wait, within)

    def stay(self, within: float | None = None) -> Quantity:
        return self._span("stay", patients.stay, within)

    def between(self, within: float | None = None) -> Quantity:
        begin, to = listed(self.goal.begin), listed(self.goal.to)
        name = f"time from {' or '.join(begin) or 'the door'} to {' or '.join(to) or 'the exit'}"
        observe = partial(patients.between, begin=self.stages(begin), end=self.stages(to))
        return self._span(name, observe, within, population=f"patients with a {name}")

    def _span(
        self,
        name: str,
        observe: Callable[..., Observations],
        within: float | None,
        population: str = "patients",
    ) -> Quantity:
        """A time, or whether it is `within` so many minutes."""
        if within is None:
            return self.of_patient(name, observe, MINUTE_SECONDS, population)
        name = f"{name} within {within:.10g} minutes"
        return self.of_patient(name, partial(observe, within=within), 1, population)

    def stages(self, names: list[str]) -> Mask | None:
        """A mask of the stages that are named, as "class.step" or as a step of any class."""
        full = [stage.name for stage in self.layout.stages]
        return np.isin(full, names) | np.isin(self.layout.step_names, names) if names else None

    def ended(self, outcome: int) -> Quantity:
        name = {TREATED: "treated", LEFT_UNSEEN: "left unseen", UNFINISHED: "unfinished"}[outcome]
        return self.of_patient(name, partial(patients.ended, outcome=outcome))

    @property
    def seen_within_target(self) -> Quantity:
        population = "patients with a target" if np.isnan(self.layout.target).any() else "patients"
        return self.of_patient("seen within target", patients.seen_within_target, 1, population)

    @property
    def stay_of_treated(self) -> Quantity:
        name = "stay of the treated"
        return self.of_patient(name, patients.stay_of_treated, MINUTE_SECONDS, "treated patients")

    def queue_wait(self, *, of_started: bool = False) -> Quantity:
        cells = len(self.layout.units) + 1
        if of_started:
            name = "queue wait of those called in"
            return Quantity(name, units.queue_wait_of_started, cells, "steps begun", MINUTE_SECONDS)
        return Quantity("queue wait", units.queue_wait, cells, "steps that queued", MINUTE_SECONDS)

    def room_time(self, kind: int, scale: float = 1) -> Quantity:
        name = f"{('rostered', 'busy', 'overtime')[kind]} room time"
        return self.of_unit(name, partial(units.room_time, kind=kind), scale)

    @property
    def present(self) -> Quantity:
        among = groups.among(self.layout, self.classes, self.goal.unit)
        name = " ".join(["patients present", self.patients.name]).strip()
        return Quantity(
            name, partial(headcounts.present, among=among), WEEK_HOURS, "hours of the week"
        )


def _load(query: MeasureQuery) -> Measure:
    needed = query.of_unit("room time needed", units.time_needed)
    return ratio(needed, query.room_time(units.ROSTERED), query.steps)


def _overtime(query: MeasureQuery) -> Measure:
    clock = query.layout.clock
    weeks = (clock.measure_to - clock.measure_from) / (WEEK_HOURS * HOUR_SECONDS)
    return total(query.room_time(units.OVERTIME, HOUR_SECONDS * weeks), query.steps)


def _time_waiting(query: MeasureQuery) -> Measure:
    """Here the goal's unit is the one that was waited for, and the mean is over whole classes."""
    waiting = query.of_patient("time waiting", time_spent.waiting, MINUTE_SECONDS, "waits")
    everyone = Sum(query.wait(), groups.patients(query.layout, query.classes), counts=True)
    return Ratios((Term(1.0, Sum(waiting, query.patients), everyone),), FEWEST_FOR_A_MEAN)


def _sum_of_mean_waits(query: MeasureQuery) -> Measure:
    layout, goal, terms = query.layout, query.goal, []
    possible = groups.counted_under(layout)[1] | query.routed
    for row, column in np.argwhere(possible[:, :-1]).tolist():
        name, unit = layout.classes[row], layout.units[column]
        if weight := goal.class_weights.get(name, 1.0) * goal.unit_weights.get(unit, 1.0):
            (term,) = mean(query.wait(), groups.patients(layout, [name], unit)).terms
            terms.append(term._replace(weight=weight))
    return Ratios(tuple(terms), skips_empty=True)


class NamedMeasure(NamedTuple):
    """A measure that a scenario can name. Its label has a field for each of a goal's settings."""

    caption: Caption
    measure: Callable[[MeasureQuery], Measure]
    takes: tuple[str, ...] = ("class", "unit")  # the keys that a goal may have
    needs: tuple[str, ...] = ()  # and those that it must


def _minutes(label: str) -> Caption:
    return Caption(label, "minutes")


def _share(label: str, *, maximize: bool = False) -> Caption:
    return Caption(label, "share", maximize)


OF_PATIENTS = {
    "patients": NamedMeasure(Caption("Patients", ""), lambda q: count(q.wait(), q.patients)),
    "wait_mean": NamedMeasure(
        _minutes("Mean door-to-doctor time"), lambda q: mean(q.wait(), q.patients)
    ),
    "within_target": NamedMeasure(
        _share("Share seen within target", maximize=True),
        lambda q: mean(q.seen_within_target, q.patients),
    ),
    "stay_mean": NamedMeasure(
        _minutes("Mean length of stay"), lambda q: mean(q.stay(), q.patients)
    ),
    "left_unseen": NamedMeasure(
        _share("Share who left unseen"), lambda q: mean(q.ended(LEFT_UNSEEN), q.patients)
    ),
    "unfinished": NamedMeasure(
        _share("Share still there at the end"), lambda q: mean(q.ended(UNFINISHED), q.patients)
    ),
    "treated": NamedMeasure(
        Caption("Patients treated", "", maximize=True),
        lambda q: total(q.ended(TREATED), q.patients),
    ),
    "stay_of_treated": NamedMeasure(
        _minutes("Mean stay of those treated"), lambda q: mean(q.stay_of_treated, q.patients)
    ),
    "within_four_hours": NamedMeasure(
        _share("Share who left within four hours", maximize=True),
        lambda q: mean(q.stay(within=FOUR_HOURS), q.patients),
    ),
}
PERCENTILES = {
    "wait_median": NamedMeasure(
        _minutes("Median door-to-doctor time"), lambda q: Percentile(q.wait(), q.patients, 50)
    ),
    "wait_p90": NamedMeasure(
        _minutes("Door-to-doctor time of 9 in 10"), lambda q: Percentile(q.wait(), q.patients, 90)
    ),
    "stay_median": NamedMeasure(
        _minutes("Median length of stay"), lambda q: Percentile(q.stay(), q.patients, 50)
    ),
    "stay_p90": NamedMeasure(
        _minutes("Length of stay of 9 in 10"), lambda q: Percentile(q.stay(), q.patients, 90)
    ),
}
OF_UNITS = {
    "queued": NamedMeasure(
        Caption("Patients who joined the queue", ""),
        lambda q: count(q.queue_wait(), q.steps),
        ("unit",),
    ),
    "queue_wait": NamedMeasure(
        _minutes("Mean time in the queue"), lambda q: mean(q.queue_wait(), q.steps), ("unit",)
    ),
    "queue_wait_of_started": NamedMeasure(
        _minutes("Mean time in the queue of those called in"),
        lambda q: mean(q.queue_wait(of_started=True), q.steps),
        ("unit",),
    ),
    "utilisation": NamedMeasure(
        _share("Share of rostered room time in use"),
        lambda q: ratio(q.room_time(units.BUSY), q.room_time(units.ROSTERED), q.steps),
        ("unit",),
    ),
    "load": NamedMeasure(_share("Room time needed over room time rostered"), _load, ("unit",)),
    "overtime": NamedMeasure(Caption("Overtime", "room-hours a week"), _overtime, ("unit",)),
}
TIME_SPENT = {
    "time_waiting": NamedMeasure(_minutes("Time spent in queues"), _time_waiting),
    "time_in_care": NamedMeasure(
        _minutes("Time in steps that take a place"),
        lambda q: mean(
            q.of_patient("time in care", time_spent.in_care, MINUTE_SECONDS), q.patients
        ),
        ("class",),
    ),
    "time_in_delays": NamedMeasure(
        _minutes("Time in steps that only take time"),
        lambda q: mean(
            q.of_patient("time in delays", time_spent.in_delays, MINUTE_SECONDS), q.patients
        ),
        ("class",),
    ),
}


def _with_settings(
    name: str, noun: str, span: Callable[..., Quantity], takes: tuple[str, ...] = ("class", "unit")
) -> dict[str, NamedMeasure]:
    """The share of a time that is within the goal's `minutes`, and its `percentile`."""
    return {
        f"{name}_within": NamedMeasure(
            _share(f"Share with a {noun} within {{minutes:g}} minutes", maximize=True),
            lambda q: mean(span(q, q.goal.minutes), q.patients),
            takes,
            needs=("minutes",),
        ),
        f"{name}_percentile": NamedMeasure(
            _minutes(f"Percentile {{percentile:g}} of the {noun}"),
            lambda q: Percentile(span(q), q.patients, q.goal.percentile or 50),
            takes,
            needs=("percentile",),
        ),
    }


_STEP_KEYS = ("class", "unit", "from", "to")
_HOUR_KEYS = ("class", "unit", "hours")
SIMULATED = {
    **OF_PATIENTS,
    **PERCENTILES,
    **OF_UNITS,
    **TIME_SPENT,
    **_with_settings("wait", "door-to-doctor time", MeasureQuery.wait),
    **_with_settings("stay", "stay", MeasureQuery.stay),
    **_with_settings("between", "time from {begin} to {to}", MeasureQuery.between, _STEP_KEYS),
    "between_mean": NamedMeasure(
        _minutes("Mean time from {begin} to {to}"),
        lambda q: mean(q.between(), q.patients),
        _STEP_KEYS,
    ),
    "present_mean": NamedMeasure(
        Caption("Mean number of patients present", ""),
        lambda q: mean(q.present, q.hours, fewest=0),
        _HOUR_KEYS,
    ),
    "present_peak": NamedMeasure(
        Caption("Patients present in the busiest hour of the week", ""),
        lambda q: Percentile(q.present, q.hours, 100),
        _HOUR_KEYS,
    ),
    SUM_OF_MEANS: NamedMeasure(
        _minutes("Sum of the mean waits of each class in each unit"),
        _sum_of_mean_waits,
        ("class_weights", "unit_weights"),
    ),
}
