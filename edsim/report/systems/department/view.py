"""The report's view of a department: its rosters, and what a plan means for patients and staff."""

from dataclasses import replace
from functools import cached_property

from edsim.findings import MeasuredPlan
from edsim.report.choices import Choices
from edsim.report.systems.department import words
from edsim.report.systems.department.rosters import Rosters, RotaWeek, rota_weeks
from edsim.report.systems.department.stays import StayBreakdown
from edsim.report.systems.view import NOTHING, Reading, View, measure_at
from edsim.report.text import wording
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import counted, listed
from edsim.systems.department.measures.catalogue import SUM_OF_MEANS
from edsim.systems.department.system import Department
from optimize.problem import Objective

NOTABLE_MINUTES = 0.5  # a smaller rise in a wait is left to the table
NOTABLE_STAY = 0.02  # of today's
NOTABLE_OVERTIME = 0.1  # hours a week
WAIT, LEFT_UNSEEN, OVERTIME = (("overall", m) for m in ("wait_mean", "left_unseen", "overtime"))


class DepartmentView(View):
    template = "systems/department.html"
    has_classes = True
    system: Department

    @property
    def sections(self) -> list[str]:
        return ["systems/stays.html"] if self.system.has_complex_steps else []

    @cached_property
    def stays(self) -> StayBreakdown:
        return StayBreakdown(self.system, self)

    def rota_weeks(self, plan: MeasuredPlan) -> list[RotaWeek]:
        return rota_weeks(self.system, plan.decision)

    @cached_property
    def rosters(self) -> Rosters:
        return Rosters(self.system, self.today)

    @cached_property
    def retags(self) -> bool:
        """Whether a patient's class can change on the way."""
        classes = self.system.spec.classes.values()
        steps = [step for patient_class in classes for step in patient_class.steps.values()]
        return any("." in to for step in steps for to in (*step.next, step.if_closed or ""))

    def waits(self, plan: MeasuredPlan) -> list[Reading]:
        """Each class's mean wait, and then that of all patients."""
        by_class = [
            self.reading(plan, name, "minutes", ("classes", name, "wait_mean"))
            for name in self.system.layout.classes
        ]
        return [*by_class, self.reading(plan, "All patients", "minutes", WAIT)]

    def side_effects(self, plan: MeasuredPlan) -> list[Reading]:
        return [
            self.reading(plan, "Left unseen", "share", LEFT_UNSEEN),
            self.reading(plan, "Overtime", f"{self.noun}-hours a week", OVERTIME),
        ]

    def action(self, plan: MeasuredPlan) -> str:
        return words.action(self.system, self.rosters, plan) if self.today else ""

    def instruction(self, plan: MeasuredPlan) -> str:
        return words.instruction(self.system, self.rosters, plan) if self.today else ""

    def changes_table(self, plan: MeasuredPlan, name: str) -> TextTable:
        return words.changes_table(self.system, self.rosters, plan, name)

    def removes_staff(self, plan: MeasuredPlan) -> bool:
        return bool((words.extra_places(self.system, plan) < 0).any())

    def by_class(self, plan: MeasuredPlan) -> dict[str, list[Reading]]:
        def of(name: str) -> list[Reading]:
            share = f"the share of {name} patients"
            return [
                self.reading(plan, label, unit, ("classes", name, measure), more_is_better)
                for label, unit, measure, more_is_better in (
                    (f"{name} patients wait", "minutes", "wait_mean", False),
                    (f"{name} patients stay", "minutes", "stay_mean", False),
                    (f"{share} who leave unseen is", "share", "left_unseen", False),
                    (f"{share} seen within target is", "share", "within_target", True),
                )
            ]

        return {name: of(name) for name in self.system.layout.classes}

    def breakdown(self, plan: MeasuredPlan) -> list[Reading]:
        *classes, everybody = self.waits(plan)
        waits = [replace(each, label=f"Wait for a doctor: {each.label}") for each in classes]
        found = [*waits, replace(everybody, label="Wait for a doctor: all patients")]
        found.append(self.reading(plan, "Length of stay", "minutes", ("overall", "stay_mean")))
        if any(self.system.layout.patience):
            found.append(self.side_effects(plan)[0])
        return found

    def nobody_loses(self, plan: MeasuredPlan) -> str:
        return "No class of patient is noticeably worse off." if plan.measure_changes else ""

    def definition(self, goal: Objective) -> str:
        written, name = self.system.spec.objectives[goal.name], wording.title(goal)
        weighted = written.class_weights or written.unit_weights or written.day_weights
        if written.measure == SUM_OF_MEANS:
            return self._sum_of_means(name, "weighted sum" if weighted else "sum")
        if weighted:
            return f"'{name}' is weighted as the scenario says, so it is not a plain count."
        if written.measure == "stay_within" and any(self.system.layout.patience):
            return f"'{name}' counts those who leave unseen too, with the time that they stayed."
        if written.measure == "rooms" and self._has_several_counts(written.unit):
            return (
                f"'{name}' adds up the rooms of each day or shift. It is not the number in use at "
                "one time, and a closed day counts too."
            )
        return ""

    def drawbacks(self, plan: MeasuredPlan) -> list[str]:
        rises: dict[str, str] = {}
        for verb, time, notable in self._times_by_class(plan):
            if time.change and time.rise >= notable:
                longer = wording.difference(time.change, time.unit)
                rises.setdefault(time.label, f"{time.label} patients {verb} {longer}")
        return [f"But {listed(rises.values())} than today."] if rises else []

    def harmless(self, plan: MeasuredPlan) -> str:
        """Stricter than having no drawback: a rise counts even if it is within the noise."""
        if not plan.measure_changes:
            return ""
        verbs, doubts = [], []
        for verb, time, notable in self._times_by_class(plan):
            if not time.change:
                continue
            if (time.change.mean or 0.0) >= notable:
                return ""
            verbs.append(f"{verb}s")
            if (time.change.high or 0.0) >= notable:
                longer = wording.difference(time.change, time.unit, time.change.high)
                doubts.append(f"{time.label} patients could {verb} {longer}")
        doubt = f", though within the noise {listed(doubts)}" if doubts else ""
        return f"No class {' or '.join(dict.fromkeys(verbs))} noticeably longer than today{doubt}."

    def remarks(self, choices: Choices) -> list[str]:
        return self.stays.sentences(self.today) if self.system.has_complex_steps else []

    def consequences(self, plan: MeasuredPlan) -> list[str]:
        if not plan.measures:
            return []
        left, overtime = self.side_effects(plan)
        everybody = self.waits(plan)[-1]
        waits = "waits for a doctor for" if self.system.has_complex_steps else "waits"
        sentences = [f"The average patient {waits} {everybody.against_today()}."]
        if everybody.rise and self._sums_means:
            sentences += self._first_to_keep_the_average()
        if overtime.rise >= NOTABLE_OVERTIME:
            sentences.append(f"Overtime rises to {overtime.against_today()}.")
        if left.value.mean or (left.today and left.today.mean):
            sentences.append(f"The share who leave unseen is {left.against_today()}.")
        elif not any(self.system.layout.patience):
            sentences.append("In this model nobody leaves unseen.")
        return sentences

    def watched(self, plan: MeasuredPlan) -> dict[str, str]:
        """Beside a sum of means stands what a patient really waits."""
        wait, left = (measure_at(plan.measures, path).mean for path in (WAIT, LEFT_UNSEEN))
        columns = {"Average patient's wait": wording.figure(wait, 1)} if self._sums_means else {}
        if any(self.system.layout.patience):
            columns["Left unseen"] = wording.figure(left, 1 if left else 0, "share")
        return columns

    def step(self, variable: str, size: float) -> str:
        return self.rosters.step(variable, size)

    def assumptions(self) -> list[str]:
        run = self.system.spec.run
        length = f"{run.days:g} days" if run.days else f"{run.hours:g} hours"
        text = f"One run simulates {length} from an empty department."
        if run.warmup_days:
            text += f" The first {run.warmup_days:g} days warm it up and are not measured."
        if run.terminating:
            text += " It stops then, whoever is still there."
        else:
            text += " It goes on until the measured patients have left."
        return [text, *self.system.notes]

    @cached_property
    def noun(self) -> str:
        return self.system.noun(self.system.spec.decisions or self.system.spec.units)

    @property
    def _sums_means(self) -> bool:
        return any(goal.measure == SUM_OF_MEANS for goal in self.system.spec.objectives.values())

    def _times_by_class(self, plan: MeasuredPlan) -> list[tuple[str, Reading, float]]:
        """What patients do for how long, and the least rise in it that counts as harm."""
        times = [("wait", wait, NOTABLE_MINUTES) for wait in self.waits(plan)[:-1]]
        for name in self.system.layout.classes if self.system.has_complex_steps else []:
            stay = self.reading(plan, name, "minutes", ("classes", name, "stay_mean"))
            today = (stay.today or NOTHING).mean or 0.0
            times.append(("stay", stay, max(NOTABLE_STAY * today, NOTABLE_MINUTES)))
        return times

    def _first_to_keep_the_average(self) -> list[str]:
        for number, plan in enumerate(self.findings.front, 1):
            change = self.waits(plan)[-1].change
            if change and change.mean is not None and change.mean <= 0:
                return [
                    f"Plan {number} is the first under which that wait is no longer than today."
                ]
        return []

    def _sum_of_means(self, name: str, kind: str) -> str:
        plans = [plan for plan in (self.today, *self.findings.front) if plan]
        cells = {
            (patient_class, unit)
            for plan in plans
            for patient_class, units in plan.measures.get("cells", {}).items()
            for unit, measures in units.items()
            if measures["wait_mean"]["mean"] is not None
        }
        means = counted(len(cells), "mean wait") if cells else "mean waits"
        text = (
            f"'{name}' is not what a patient waits. It is a {kind} of {means}, one for each class "
            "of patient in each unit, however few they are, so it can fall while patients on "
            "average wait longer."
        )
        if self.today is None:
            return text
        wait = self.waits(self.today)[-1].against_today()
        return f"{text} Today the average patient waits {wait}."

    def _has_several_counts(self, unit: str | None) -> bool:
        rules = [d.rooms for name, d in self.system.spec.decisions.items() if unit in (None, name)]
        return any(rooms and (rooms.per_day or len(rooms.shifts) > 1) for rooms in rules)
