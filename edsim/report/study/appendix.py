"""A scenario's facts for the methods appendix, whose words are in templates/appendix."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from edsim.report.text.wording import exact, span
from edsim.scenario import Scenario
from edsim.scenario.durations import NEEDS, Duration
from edsim.systems.department.spec.keys import DatedChange, Places, StepSpec, listed
from edsim.systems.department.spec.stage import NONE, Stage
from edsim.systems.department.system import Department
from edsim.time_units import WEEK_HOURS

DESCRIBED = ("department", "ambulance")  # the systems whose logic edsim knows


class StepRow(NamedTuple):
    name: str
    unit: str
    minutes: str
    onward: str


@dataclass(frozen=True)
class Appendix:
    scenario: Scenario

    @property
    def template(self) -> str:
        system = self.scenario.spec.system
        return f"appendix/{system if system in DESCRIBED else 'own'}.html"

    @staticmethod
    def duration(duration: Duration | None) -> str:
        """Such as "lognormal, mean 20, sd 10"."""
        if duration is None:
            return "none"
        if duration.distribution == "fixed":
            return exact(min(max(duration.value, duration.min), duration.max))
        if duration.distribution in ("empirical", "histogram"):
            table = duration.values if duration.distribution == "empirical" else duration.edges
            ends = np.clip([min(table), max(table)], duration.min, duration.max)
            return f"{duration.distribution}, from {ends[0]:g} to {ends[1]:g}"
        clips = [key for key in ("min", "max") if key in duration.model_fields_set]
        keys = dict.fromkeys([*NEEDS[duration.distribution], *clips])
        return ", ".join([duration.distribution, *(f"{k} {getattr(duration, k):g}" for k in keys)])

    @staticmethod
    def flow(department: Department, patient_class: int) -> list[list[str]]:
        """A class's steps in columns, each step to the right of all that lead to it.

        A loop's way back is not drawn.
        """
        stages = department.layout.stages
        own = [n for n, stage in enumerate(stages) if stage.patient_class == patient_class]
        depths, columns = dict.fromkeys(own, 0), defaultdict(list)
        for number in own:
            for onward in depths.keys() & {to for to in stages[number].leads_to if to > number}:
                is_later = onward in stages[number].onward  # and not in its place, if it is closed
                depths[onward] = max(depths[onward], depths[number] + is_later)
            unit = _unit(department, stages[number])
            step = _name(department, number, patient_class)
            columns[depths[number]].append(f"{step} ({unit})" if unit else step)
        return [columns[depth] for depth in sorted(columns)]

    def steps(self, department: Department, patient_class: int) -> list[StepRow]:
        return [
            StepRow(
                _name(department, number, patient_class),
                "; ".join(
                    filter(None, [_unit(department, stage), *self._rules(department, stage)])
                ),
                self.duration(stage.minutes),
                _onward(department, stage),
            )
            for number, stage in enumerate(department.layout.stages)
            if stage.patient_class == patient_class
        ]

    def _rules(self, department: Department, stage: Stage) -> list[str]:
        step = _written(department, stage)
        rules = []
        if step.keep:
            rules.append(f"keeps {_places(step.keep)}")
        if step.free:
            later = f" after {self.duration(step.free_after)} minutes" if step.free_after else ""
            rules.append(f"frees {_places(step.free)}{later}")
        if step.priority is not None:
            rules.append(f"priority {step.priority}")
        if step.promote:
            rules.append(f"priority {step.promote.priority} after {step.promote.after:g} minutes")
        if step.hurry:
            rules.append(f"quicker when patients wait (hurry {step.hurry})")
        if step.ends_stay:
            rules.append("the stay ends as it begins")
        return rules

    @staticmethod
    def shares(department: Department, patient_class: int) -> list[float]:
        """The class's share of all arrivals, in each hour that has any."""
        layout = department.layout
        own = np.array([stage.patient_class == patient_class for stage in layout.stages])
        rates = np.sum([s.per_hour * (s.shares @ own[s.entries]) for s in layout.streams], axis=0)
        some = layout.per_hour > 0
        return list(rates[some] / layout.per_hour[some]) or [0.0]

    @staticmethod
    def places(department: Department, unit: int) -> tuple[list[int], float]:
        """The numbers of places that a unit has in a usual week today, and the hours with any."""
        layout = department.layout
        if rota := layout.rotas.get(unit):
            places, hours = (
                rota.capacity(rota.today),
                np.diff(rota.changes, append=WEEK_HOURS * 60) / 60,
            )
        else:
            places, hours = layout.rooms[unit] * layout.is_open[unit], np.ones(WEEK_HOURS)
        return places[places > 0].tolist() or [0], float(hours[places > 0].sum())

    def change(self, change: DatedChange) -> str:
        def when(moment: float | datetime) -> str:
            is_date = isinstance(moment, datetime)
            return f"{moment:%Y-%m-%d %H:%M}" if is_date else f"{moment:g} days into the run"

        if change.scale is not None:
            what = f"{change.stream or 'all'} arrivals are multiplied by {change.scale:g}"
        elif change.rooms is not None:
            what = f"{change.unit} has {span(change.rooms)} places"
        else:
            ends = sorted({min(change.add or [0]), max(change.add or [0])})
            what = f"the places of {change.unit} change by {' to '.join(f'{n:+}' for n in ends)}"
        until = "" if change.until is None else f" until {when(change.until)}"
        return f"from {when(change.begin) if change.begin else 'the start'}{until}, {what}"


def _written(department: Department, stage: Stage) -> StepSpec:
    name = department.layout.classes[stage.patient_class]
    return department.spec.classes[name].steps[stage.name.removeprefix(f"{name}.")]


def _unit(department: Department, stage: Stage) -> str:
    return _places(_written(department, stage).unit)


def _places(places: Places | None) -> str:
    counts = places if isinstance(places, dict) else Counter(listed(places))
    named = isinstance(places, dict) or len(counts) < len(listed(places))
    return " + ".join(f"{count} of {name}" if named else name for name, count in counts.items())


def _name(department: Department, number: int, seen_from: int) -> str:
    """A step of another class is named with that class."""
    if number == NONE:
        return "leave"
    layout = department.layout
    stage = layout.stages[number]
    if stage.patient_class != seen_from:
        return stage.name
    return stage.name.removeprefix(f"{layout.classes[seen_from]}.")


def _onward(department: Department, stage: Stage) -> str:
    routes = []
    for number, share in stage.onward.items():
        name = _name(department, number, stage.patient_class)
        routes.append(f"{name} {exact(share, 'share')}" if share < 1 else name)
    text = ", ".join(routes)
    if stage.if_closed == NONE:
        return text
    return f"{text}; if closed, {_name(department, stage.if_closed, stage.patient_class)} instead"
