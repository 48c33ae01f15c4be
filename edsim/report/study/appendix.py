"""A scenario's facts for the methods appendix, whose words are in templates/appendix."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edsim.report.text.wording import exact
from edsim.scenario import Scenario
from edsim.scenario.durations import NEEDS, Duration
from edsim.systems.department.pathways import NONE, Stage
from edsim.systems.department.system import Department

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
        clips = [key for key in ("min", "max") if key in duration.model_fields_set]
        keys = dict.fromkeys([*NEEDS[duration.distribution], *clips])
        return ", ".join([duration.distribution, *(f"{k} {getattr(duration, k):g}" for k in keys)])

    @staticmethod
    def span(values: Sequence[float], unit: str = "") -> str:
        """The range of a value that may vary over the week."""
        ends = dict.fromkeys(exact(float(f"{end(values):.3g}"), unit) for end in (min, max))
        return " to ".join(ends)

    @staticmethod
    def flow(department: Department, patient_class: int) -> list[list[str]]:
        """A class's steps in columns, each step to the right of all that lead to it."""
        stages = department.layout.stages
        own = [n for n, stage in enumerate(stages) if stage.patient_class == patient_class]
        depths, columns = dict.fromkeys(own, 0), defaultdict(list)
        for number in own:
            for onward in depths.keys() & stages[number].leads_to:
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
                _unit(department, stage),
                self.duration(stage.minutes),
                _onward(department, stage),
            )
            for number, stage in enumerate(department.layout.stages)
            if stage.patient_class == patient_class
        ]


def _unit(department: Department, stage: Stage) -> str:
    return "" if stage.unit == NONE else department.layout.units[stage.unit]


def _name(department: Department, number: int, seen_from: int) -> str:
    """A step of another class is named with that class."""
    if number == NONE:
        return "leave"
    layout = department.layout
    stage = layout.stages[number]
    own = f"{layout.classes[seen_from]}." * (stage.patient_class == seen_from)
    return stage.name.removeprefix(own)


def _onward(department: Department, stage: Stage) -> str:
    text = ", ".join(
        _name(department, number, stage.patient_class) + f" {exact(share, 'share')}" * (share < 1)
        for number, share in stage.onward.items()
    )
    if stage.if_closed == NONE:
        return text
    return f"{text}; if closed, {_name(department, stage.if_closed, stage.patient_class)} instead"
