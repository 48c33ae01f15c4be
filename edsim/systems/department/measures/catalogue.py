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
from edsim.systems.measures.definitions import FEWEST_FOR_A_MEAN
from edsim.systems.measures.standards import FOUR_HOURS
from edsim.time_units import HOUR_SECONDS, MINUTE_SECONDS, WEEK_HOURS
from optimize.arrays import Mask

SUM_OF_MEANS = "sum_of_mean_waits"


@dataclass(frozen=True)
class Asked:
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
        hours = self.goal.hours
        return Group(
            tuple(sorted(set(hours_of(hours)))) if hours else tuple(range(WEEK_HOURS)), hours or ""
        )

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
        """Those that are named as "class.step", or as a step of any class."""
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


def _load(asked: Asked) -> Measure:
    needed = asked.of_unit("room time needed", units.time_needed)
    return ratio(needed, asked.room_time(units.ROSTERED), asked.steps)


def _overtime(asked: Asked) -> Measure:
    weeks = (asked.layout.clock.measure_to - asked.layout.clock.measure_from) / (
        WEEK_HOURS * HOUR_SECONDS
    )
    return total(asked.room_time(units.OVERTIME, HOUR_SECONDS * weeks), asked.steps)


def _time_waiting(asked: Asked) -> Measure:
    """Here the goal's unit is the one that was waited for, and the mean is over whole classes."""
    waiting = asked.of_patient("time waiting", time_spent.waiting, MINUTE_SECONDS, "waits")
    everyone = Sum(asked.wait(), groups.patients(asked.layout, asked.classes), counts=True)
    return Ratios((Term(1.0, Sum(waiting, asked.patients), everyone),), FEWEST_FOR_A_MEAN)


def _sum_of_mean_waits(asked: Asked) -> Measure:
    layout, goal, terms = asked.layout, asked.goal, []
    possible = groups.counted_under(layout)[1] | asked.routed
    for row, column in np.argwhere(possible[:, :-1]).tolist():
        name, unit = layout.classes[row], layout.units[column]
        if weight := goal.class_weights.get(name, 1.0) * goal.unit_weights.get(unit, 1.0):
            (term,) = mean(asked.wait(), groups.patients(layout, [name], unit)).terms
            terms.append(term._replace(weight=weight))
    return Ratios(tuple(terms), skips_empty=True)


class Kind(NamedTuple):
    """A named measure. Its label has a place for each of the goal's settings."""

    caption: Caption
    measure: Callable[[Asked], Measure]
    takes: tuple[str, ...] = ("class", "unit")  # the keys that a goal may have
    needs: tuple[str, ...] = ()  # and those that it must


def _minutes(label: str) -> Caption:
    return Caption(label, "minutes")


def _share(label: str, *, maximize: bool = False) -> Caption:
    return Caption(label, "share", maximize)


OF_PATIENTS = {
    "patients": Kind(Caption("Patients", ""), lambda a: count(a.wait(), a.patients)),
    "wait_mean": Kind(_minutes("Mean door-to-doctor time"), lambda a: mean(a.wait(), a.patients)),
    "within_target": Kind(
        _share("Share seen within target", maximize=True),
        lambda a: mean(a.seen_within_target, a.patients),
    ),
    "stay_mean": Kind(_minutes("Mean length of stay"), lambda a: mean(a.stay(), a.patients)),
    "left_unseen": Kind(
        _share("Share who left unseen"), lambda a: mean(a.ended(LEFT_UNSEEN), a.patients)
    ),
    "unfinished": Kind(
        _share("Share still there at the end"), lambda a: mean(a.ended(UNFINISHED), a.patients)
    ),
    "treated": Kind(
        Caption("Patients treated", "", maximize=True),
        lambda a: total(a.ended(TREATED), a.patients),
    ),
    "stay_of_treated": Kind(
        _minutes("Mean stay of those treated"), lambda a: mean(a.stay_of_treated, a.patients)
    ),
    "within_four_hours": Kind(
        _share("Share who left within four hours", maximize=True),
        lambda a: mean(a.stay(within=FOUR_HOURS), a.patients),
    ),
}
PERCENTILES = {
    "wait_median": Kind(
        _minutes("Median door-to-doctor time"), lambda a: Percentile(a.wait(), a.patients, 50)
    ),
    "wait_p90": Kind(
        _minutes("Door-to-doctor time of 9 in 10"), lambda a: Percentile(a.wait(), a.patients, 90)
    ),
    "stay_median": Kind(
        _minutes("Median length of stay"), lambda a: Percentile(a.stay(), a.patients, 50)
    ),
    "stay_p90": Kind(
        _minutes("Length of stay of 9 in 10"), lambda a: Percentile(a.stay(), a.patients, 90)
    ),
}
OF_UNITS = {
    "queued": Kind(
        Caption("Patients who joined the queue", ""),
        lambda a: count(a.queue_wait(), a.steps),
        ("unit",),
    ),
    "queue_wait": Kind(
        _minutes("Mean time in the queue"), lambda a: mean(a.queue_wait(), a.steps), ("unit",)
    ),
    "queue_wait_of_started": Kind(
        _minutes("Mean time in the queue of those called in"),
        lambda a: mean(a.queue_wait(of_started=True), a.steps),
        ("unit",),
    ),
    "utilisation": Kind(
        _share("Share of rostered room time in use"),
        lambda a: ratio(a.room_time(units.BUSY), a.room_time(units.ROSTERED), a.steps),
        ("unit",),
    ),
    "load": Kind(_share("Room time needed over room time rostered"), _load, ("unit",)),
    "overtime": Kind(Caption("Overtime", "room-hours a week"), _overtime, ("unit",)),
}
TIME_SPENT = {
    "time_waiting": Kind(_minutes("Time spent in queues"), _time_waiting),
    "time_in_care": Kind(
        _minutes("Time in steps that take a place"),
        lambda a: mean(
            a.of_patient("time in care", time_spent.in_care, MINUTE_SECONDS), a.patients
        ),
        ("class",),
    ),
    "time_in_delays": Kind(
        _minutes("Time in steps that only take time"),
        lambda a: mean(
            a.of_patient("time in delays", time_spent.in_delays, MINUTE_SECONDS), a.patients
        ),
        ("class",),
    ),
}


def _with_settings(
    name: str, noun: str, span: Callable[..., Quantity], takes: tuple[str, ...] = ("class", "unit")
) -> dict[str, Kind]:
    """The share of a time that is within the goal's `minutes`, and its `percentile`."""
    return {
        f"{name}_within": Kind(
            _share(f"Share with a {noun} within {{minutes:g}} minutes", maximize=True),
            lambda a: mean(span(a, a.goal.minutes), a.patients),
            takes,
            needs=("minutes",),
        ),
        f"{name}_percentile": Kind(
            _minutes(f"Percentile {{percentile:g}} of the {noun}"),
            lambda a: Percentile(span(a), a.patients, a.goal.percentile or 50),
            takes,
            needs=("percentile",),
        ),
    }


_STEP_KEYS = ("class", "unit", "from", "to")
_HOUR_KEYS = ("class", "unit", "hours")
KINDS = {
    **OF_PATIENTS,
    **PERCENTILES,
    **OF_UNITS,
    **TIME_SPENT,
    **_with_settings("wait", "door-to-doctor time", Asked.wait),
    **_with_settings("stay", "stay", Asked.stay),
    **_with_settings("between", "time from {begin} to {to}", Asked.between, _STEP_KEYS),
    "between_mean": Kind(
        _minutes("Mean time from {begin} to {to}"),
        lambda a: mean(a.between(), a.patients),
        _STEP_KEYS,
    ),
    "present_mean": Kind(
        Caption("Mean number of patients present", ""),
        lambda a: mean(a.present, a.hours, fewest=0),
        _HOUR_KEYS,
    ),
    "present_peak": Kind(
        Caption("Patients present in the busiest hour of the week", ""),
        lambda a: Percentile(a.present, a.hours, 100),
        _HOUR_KEYS,
    ),
    SUM_OF_MEANS: Kind(
        _minutes("Sum of the mean waits of each class in each unit"),
        _sum_of_mean_waits,
        ("class_weights", "unit_weights"),
    ),
}
