"""The report's view of an ambulance service: a map, and what a plan means for callers."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.report.choices import Choices
from edsim.report.systems.ambulance import words
from edsim.report.systems.ambulance.map import ServiceMap
from edsim.report.systems.ambulance.words import assumptions, handover_worth
from edsim.report.systems.view import Answer, Reading, View, measure_at
from edsim.report.text import wording
from edsim.report.text.ambulance import FleetChanges, changes_of, coordinates
from edsim.report.text.numbers import two_digits
from edsim.report.text.tables import TextTable
from edsim.systems.ambulance.measures.catalogue import HANDOVER_MEASURES, MEASURES
from edsim.systems.ambulance.spec.crews import Period
from edsim.systems.ambulance.system import AmbulanceService
from optimize.arrays import Floats

NOTABLE = 0.1  # an area's loss, as a share of today's mean response; less is left to the map
SLIGHT = 0.002  # a change in the mean response, as a share of today's
NOTABLE_CALLS = 0.005


class AmbulanceView(View):
    template = "systems/ambulance.html"
    caption = (
        "A circle is a base, with its crews. Blue ones gain, and white ones lose or are unused."
    )
    least_harm = 1.0
    system: AmbulanceService

    @cached_property
    def map(self) -> ServiceMap:
        findings = self.findings
        plans = [plan for plan in (self.today, *(findings.front or findings.others)) if plan]
        shown = [self.by_area(plan, period) for plan in plans for period in self.periods]
        shown = shown or [*map(self.by_area, plans)]
        return ServiceMap(self.system, [*map(self.changes, plans)], shown)

    @property
    def periods(self) -> list[Period]:
        return self.system.layout.roster.periods

    def in_period(self, plan: MeasuredPlan, period: Period) -> str:
        """What stands under a period's map."""
        fleets = [self.changes(plan).fleet, self.system.decisions.fleet_today]
        crews, today = (f"{round(fleet.during(period).sum(), 1):g}" for fleet in fleets)
        text = f"{wording.with_unit(crews, 'crews')} on duty"
        text += f", against {today} today." if self.today and not self.is_today(plan) else "."
        unit = self.system.spec.response_unit
        mean = self.reading(plan, "", unit, ("periods", period.name, "response_mean"))
        if mean.value.mean is None:
            return text
        return f"{text} Mean response {self._against_today(mean)}."

    def changes(self, plan: MeasuredPlan) -> FleetChanges:
        return changes_of(self.system.decisions, plan.decision)

    def by_area(self, plan: MeasuredPlan, period: Period | None = None) -> Floats:
        return _by_area(plan.measures, "mean", period)

    def readings(self, plan: MeasuredPlan) -> list[Reading]:
        """The response to all calls, and then to each priority's."""
        names = ["response_mean", "response_p90", "within_target", "queued", "utilisation"]
        names += ["diverted", "overtime"]
        found = [self._measure(plan, name) for name in names]
        for priority in plan.measures.get("priorities", {}):
            found += [self._measure(plan, n, priority) for n in ("response_mean", "within_target")]
        return [reading for reading in found if reading.value.mean is not None]

    def handovers(self, plan: MeasuredPlan) -> dict[str, list[str]]:
        """The handover measures as text, for each hospital and for all."""
        groups: dict[str, tuple[str, ...]]
        groups = {name: ("hospitals", name) for name in plan.measures.get("hospitals", {})}
        groups |= {"All hospitals": ("overall",)} if len(groups) > 1 else {}
        units = {name: self.system.unit_of(each.unit) for name, each in HANDOVER_MEASURES.items()}
        return {
            group: [
                wording.figure(
                    measure_at(plan.measures, (*path, n)).mean, 0 if n == "handovers" else 1, u
                )
                for n, u in units.items()
            ]
            for group, path in groups.items()
        }

    def handover_worth(self, plan: MeasuredPlan) -> str:
        return handover_worth(self.system, self.findings.front, plan)

    def bases(self, plan: MeasuredPlan) -> list[tuple[str, str, int, int]]:
        """Each base that changes: its name, its position, and its ambulances then and today."""
        decisions, fleet = self.system.decisions, self.changes(plan).fleet
        rows = zip(
            decisions.names, fleet.positions, fleet.ambulances, decisions.ambulances, strict=True
        )
        return [
            (name, coordinates(decisions, position), int(count), int(today))
            for base, (name, position, count, today) in enumerate(rows)
            if count != today or (count and base in decisions.placed and not self.is_today(plan))
        ]

    @cached_property
    def shift_labels(self) -> list[str]:
        return list(dict.fromkeys(shift.label for shift in self.system.decisions.shifts))

    def shifts(self, plan: MeasuredPlan) -> dict[str, dict[str, tuple[int, int]]]:
        """The crews then and today, by base and shift. A base that has none is left out."""
        decisions, counts = self.system.decisions, self.changes(plan).fleet.counts
        rows: dict[str, dict[str, tuple[int, int]]] = {}
        for shift in decisions.shifts:
            pair = int(counts[shift.duties[0]]), shift.today
            rows.setdefault(decisions.names[shift.base], {})[shift.label] = pair
        return {name: row for name, row in rows.items() if any(map(any, row.values()))}

    def answers(self, choices: Choices) -> list[Answer]:
        if self.periods or choices.axes[0].unit != "ambulances":
            return []
        return words.each_ambulance(choices, self)

    def action(self, plan: MeasuredPlan) -> str:
        return "" if self.is_today(plan) else words.action(self.system, self.changes(plan))

    def instruction(self, plan: MeasuredPlan) -> str:
        return words.instruction(self.changes(plan))

    def changes_table(self, plan: MeasuredPlan, name: str) -> TextTable:
        rows = [
            (f"{base} ({place})" if place else base, "round the clock", str(today), str(count))
            for base, place, count, today in self.bases(plan)
        ]
        rows += [
            (base, shift, str(today), str(count))
            for base, shifts in self.shifts(plan).items()
            for shift, (count, today) in shifts.items()
            if count != today
        ]
        return TextTable(["Base", "Crews", "Today", name], rows, left=2)

    def removes_staff(self, plan: MeasuredPlan) -> bool:
        """Moving an ambulance to another base takes none away."""
        own, today = self.changes(plan).fleet, self.system.decisions.fleet_today
        return any(
            own.during(period).sum() < today.during(period).sum() - 1e-9
            for period in (None, *self.periods)
        )

    def by_class(self, plan: MeasuredPlan) -> dict[str, list[Reading]]:
        found = {}
        for name in plan.measures.get("priorities") or [""]:
            calls = f"{name} calls".strip()
            response = self._measure(plan, "response_mean", name)
            reached = self._measure(plan, "within_target", name)
            found[calls] = [
                replace(response, label=f"{calls} wait"),
                replace(reached, label=f"the share of {calls} reached within target is"),
            ]
        return found

    def breakdown(self, plan: MeasuredPlan) -> list[Reading]:
        names = ("response_mean", "response_p90", "within_target")
        found = [self._measure(plan, name) for name in names]
        priorities = plan.measures.get("priorities", {})
        return found + [self._measure(plan, "response_mean", name) for name in priorities]

    def nobody_loses(self, plan: MeasuredPlan) -> str:
        return "No large group of callers waits much longer." if plan.measure_changes else ""

    def drawbacks(self, plan: MeasuredPlan) -> list[str]:
        """A better mean can hide areas, or parts of the day, that lose their cover."""
        usual = self.today and measure_at(self.today.measures, ("overall", "response_mean")).mean
        if not usual or not plan.measure_changes:
            return []
        sentences, unit = self._losing_areas(plan, usual), self.system.spec.response_unit
        groups = {f"calls from {p.name}": ("periods", p.name) for p in self.periods}
        groups |= {f"{n} calls": ("priorities", n) for n in plan.measures.get("priorities", {})}
        for calls, path in groups.items():
            rise = self.reading(plan, "", unit, (*path, "response_mean")).rise
            if rise >= NOTABLE * usual:
                opening = "And" if sentences else "But"
                sentences.append(f"{opening} {calls} wait longer, {self._by(rise)}.")
        return sentences

    def _by(self, rise: float) -> str:
        rounded = wording.exact(two_digits(rise))
        return f"by {wording.with_unit(rounded, self.system.spec.response_unit)} on average"

    def _losing_areas(self, plan: MeasuredPlan, usual: float) -> list[str]:
        rises, least = (_by_area(plan.measure_changes, end) for end in ("mean", "low"))
        losing = (least > 0) & (rises >= NOTABLE * usual)
        share = self.map.shares[losing].sum()
        if share < NOTABLE_CALLS:
            return []
        rise = np.average(rises[losing], weights=self.map.shares[losing])
        return [f"But areas with {share:.0%} of the calls wait longer, {self._by(float(rise))}."]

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
        overtime = self._measure(plan, "overtime")
        if overtime.value.mean is not None:
            sentences.append(f"Overtime comes on top: {self._against_today(overtime)}.")
        worth = self.handover_worth(plan)
        return [*sentences, worth] if worth else sentences

    def step(self, variable: str, size: float) -> str:
        decisions = self.system.decisions
        for count in decisions.counts:
            if count.variable.name == variable:
                more = "more" if size * count.sign > 0 else "fewer"
                return f"One {more} at {decisions.names[count.base]}"
        for shift in decisions.shifts:
            if shift.variable.name == variable:
                more = "more" if size > 0 else "fewer"
                return f"One {more} on {shift.label} at {decisions.names[shift.base]}"
        place, axis = divmod(decisions.space.index(variable), 2)
        decision = self.findings.front[len(self.findings.front) // 2].decision
        projection = self.system.layout.projection
        position = projection.to_plane(list(decision.values())[2 * place : 2 * place + 2])[0]
        offset = words.way(self.system, projection.to_plane(size * np.eye(2)[axis])[0])
        return f"Move the base at {coordinates(decisions, position)} by {offset}"

    def assumptions(self) -> list[str]:
        return assumptions(self.system)

    def digits(self, unit: str) -> int:
        return {"hours": 3, "minutes": 2}.get(unit, 1)

    def _measure(self, plan: MeasuredPlan, name: str, priority: str = "") -> Reading:
        measure = MEASURES[name]
        label = f"{measure.label} ({priority})" if priority else measure.label
        path = ("priorities", priority, name) if priority else ("overall", name)
        return self.reading(plan, label, self.system.unit_of(measure.unit), path, measure.maximize)

    def _against_today(self, reading: Reading) -> str:
        return reading.against_today(2 if reading.unit == "hours" else 1)


def _by_area(tree: dict[str, Any], end: str, period: Period | None = None) -> Floats:
    group = tree.get("periods", {}).get(period.name, {}) if period else tree.get("areas", {})
    return np.array([each[end] for each in group.get("response_by_area", [])], dtype=float)
