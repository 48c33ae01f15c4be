"""The report's view of an ambulance service: a map, and what a plan means for callers."""

from functools import cached_property

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.report.choices import Choices
from edsim.report.systems import ambulance_words
from edsim.report.systems.ambulance_assumptions import assumptions
from edsim.report.systems.ambulance_map import Map
from edsim.report.systems.view import Answer, Reading, View, measure_at
from edsim.report.text import wording
from edsim.systems.ambulance.changes import Changes, changes_of, coordinates
from edsim.systems.ambulance.measures import MEASURES
from edsim.systems.ambulance.system import AmbulanceService
from optimize.arrays import Floats

NOTABLE = 0.1  # an area's loss, as a share of today's mean response; less is left to the map
SLIGHT = 0.002  # a change in the mean response, as a share of today's
NOTABLE_CALLS = 0.005


class AmbulanceView(View):
    template = "systems/ambulance.html"
    system: AmbulanceService

    @cached_property
    def map(self) -> Map:
        findings = self.findings
        plans = [plan for plan in (self.today, *(findings.front or findings.others)) if plan]
        return Map(self.system, [*map(self.changes, plans)], [*map(self.by_area, plans)])

    def changes(self, plan: MeasuredPlan) -> Changes:
        return changes_of(self.system.decisions, plan.decision)

    def by_area(self, plan: MeasuredPlan) -> Floats:
        return _by_area(plan.measures, "mean")

    def readings(self, plan: MeasuredPlan) -> list[Reading]:
        """The response to all calls, and then to each priority's."""
        names = ["response_mean", "response_p90", "within_target", "queued", "utilisation"]
        found = [self._measure(plan, name) for name in names]
        for priority in plan.measures.get("priorities", {}):
            found += [self._measure(plan, n, priority) for n in ("response_mean", "within_target")]
        return [reading for reading in found if reading.value.mean is not None]

    def bases(self, plan: MeasuredPlan) -> list[tuple[str, str, int, int]]:
        """Each base that changes: its name, its position, and its ambulances then and today."""
        decisions, changes = self.system.decisions, self.changes(plan)
        return [
            (name, coordinates(decisions, position), int(count), int(today))
            for base, (name, position, count, today) in enumerate(
                zip(
                    decisions.names,
                    changes.fleet.positions,
                    changes.fleet.ambulances,
                    decisions.ambulances,
                    strict=True,
                )
            )
            if count != today or (count and base in decisions.placed and not self.is_today(plan))
        ]

    def answers(self, choices: Choices) -> list[Answer]:
        return ambulance_words.each_ambulance(choices, self)

    def action(self, plan: MeasuredPlan) -> str:
        return (
            "" if self.is_today(plan) else ambulance_words.action(self.system, self.changes(plan))
        )

    def drawbacks(self, plan: MeasuredPlan) -> list[str]:
        """A better mean can hide areas that lose their cover."""
        usual = self.today and measure_at(self.today.measures, ("overall", "response_mean")).mean
        if not usual or not plan.measure_changes:
            return []
        rises, least = (_by_area(plan.measure_changes, end) for end in ("mean", "low"))
        losing = (least > 0) & (rises >= NOTABLE * usual)
        if (share := self.map.shares[losing].sum()) < NOTABLE_CALLS:
            return []
        rise = np.average(rises[losing], weights=self.map.shares[losing])
        amount = wording.with_unit(f"{float(f'{rise:.2g}'):g}", self.system.spec.response_unit)
        return [f"But areas with {share:.0%} of the calls wait longer, by {amount} on average."]

    def consequences(self, plan: MeasuredPlan) -> list[str]:
        targeted, slowest = (self._measure(plan, n) for n in ("within_target", "response_p90"))
        sentences, mean = [], self._measure(plan, "response_mean")
        if (
            mean.change
            and mean.today
            and abs(mean.change.mean or 0) < SLIGHT * (mean.today.mean or 0)
        ):
            sentences.append(
                f"The mean response changes by under {SLIGHT:.1%}, too little to notice."
            )
        if slowest.value.mean is not None:
            sentences.append(
                f"Nine calls in ten are reached within {self._against_today(slowest)}."
            )
        if targeted.value.mean is not None:
            sentences.append(f"The share reached within target is {self._against_today(targeted)}.")
        return sentences

    def step(self, variable: str, size: float) -> str:
        decisions = self.system.decisions
        for count in decisions.counts:
            if count.variable.name == variable:
                more = "more" if size * count.sign > 0 else "fewer"
                return f"One {more} at {decisions.names[count.base]}"
        place, axis = divmod(decisions.space.index(variable), 2)
        decision = self.findings.front[len(self.findings.front) // 2].decision
        projection = self.system.layout.projection
        position = projection.to_plane(list(decision.values())[2 * place : 2 * place + 2])[0]
        offset = ambulance_words.way(self.system, projection.to_plane(size * np.eye(2)[axis])[0])
        return f"Move the base at {coordinates(decisions, position)} by {offset}"

    def assumptions(self) -> list[str]:
        return assumptions(self.system)

    def digits(self, unit: str) -> int:
        return {"hours": 3, "minutes": 2}.get(unit, 1)

    def _measure(self, plan: MeasuredPlan, name: str, priority: str = "") -> Reading:
        measure = MEASURES[name]
        label = f"{measure.label} ({priority})" if priority else measure.label
        path = ("priorities", priority, name) if priority else ("overall", name)
        return self.reading(plan, label, self.system._unit(measure.unit), path, measure.maximize)

    def _against_today(self, reading: Reading) -> str:
        return reading.against_today(2 if reading.unit == "hours" else 1)


def _by_area(tree: dict[str, dict[str, list[dict[str, float]]]], end: str) -> Floats:
    estimates = tree.get("areas", {}).get("response_by_area", [])
    return np.array([estimate[end] for estimate in estimates], dtype=float)
