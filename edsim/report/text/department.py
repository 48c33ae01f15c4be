"""A department's plans, rotas and measures in tables of text."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edsim.report.text.systems import MeasureTable, SystemText
from edsim.scenario.shifts import Rota, Shift, Times
from edsim.scenario.week import DAYS
from edsim.systems.department.measures.goals import MEASURES
from edsim.systems.department.system import Department
from optimize.arrays import Ints

MOST_SHIFTS_IN_BRIEF = 5  # variables of a unit; with more, its weekly hours stand for them


class DepartmentText(SystemText):
    wait_label = "Mean door-to-doctor time"
    system: Department

    def in_brief(self, decision: Mapping[str, float]) -> dict[str, str]:
        """Opening hours by day, with "x2" for that day's own rooms; then other counts."""
        layout, decisions = self.system.layout, self.system.decisions
        values, names = list(decision.values()), list(decision)
        cells, shown = {}, set()
        for window in decisions.windows:
            unit = f"{layout.units[window.unit]} " if len(decisions.windows) > 7 else ""
            opens, closes = values[window.opens], values[window.closes]
            rooms = [b.column for b in decisions.blocks_in(window) if len(b.hours) <= 24]
            text = f"{opens:g}-{closes:g}" + "".join(f" x{values[column]:g}" for column in rooms)
            cells[unit + DAYS[window.day]] = text if opens < closes else "closed"
            shown.update(rooms)
        for column in [block.column for block in decisions.blocks if block.column not in shown]:
            cells[names[column].replace("_rooms", "")] = f"{values[column]:g}"
        for number, staffing in decisions.staffing.items():
            if len(staffing.columns) <= MOST_SHIFTS_IN_BRIEF:
                cells |= {names[column]: f"{values[column]:g}" for column in staffing.columns}
            else:
                hours = decisions.on_shift(number, np.array(values)) @ layout.rotas[number].hours
                cells[f"{layout.units[number]} hours"] = f"{hours:,.0f}"
        return cells

    def measure_tables(self) -> list[MeasureTable]:
        def table(kinds: list[str], *names: str) -> MeasureTable:
            return kinds, {name: MEASURES[name].unit for name in names}

        waits = "patients", "wait_mean", "wait_median", "wait_p90", "within_target"
        of_patients = table(["overall", "classes", "cells"], *waits, "stay_mean", "left_unseen")
        of_units = "queued", "queue_wait", "utilisation", "overtime"
        if not self.system.has_complex_steps:
            return [of_patients, table(["units"], *of_units)]
        stays = "within_four_hours", "stay_p90", "time_waiting", "time_in_care", "time_in_delays"
        return [
            of_patients,
            table(["overall", "classes"], *stays),
            table(["units"], *of_units, "time_waiting"),
        ]

    @property
    def has_shifts(self) -> bool:
        return bool(self.system.layout.rotas)

    def rota(self, decision: Mapping[str, float]) -> list[dict[str, object]]:
        decisions, units = self.system.decisions, list(self.system.spec.units.items())
        plan = decisions.space.plan(decision)
        rows: list[dict[str, object]] = []
        for number, rota in self.system.layout.rotas.items():
            name, unit = units[number]
            weeks = shift_weeks(unit.shifts, rota, decisions.on_shift(number, plan))
            rows += [{"staff": unit.label or name} | week.cells() for week in weeks]
        return rows


class ShiftWeek(NamedTuple):
    """One shift as a row of a rota, with a column for each day."""

    label: str
    times: Times
    counts: list[int | None]  # by the day on which it starts; None if it does not run

    def cells(self) -> dict[str, object]:
        begins, ends = self.times.text.split("\N{EN DASH}")
        hours = sum(count or 0 for count in self.counts) * self.times.length / 60
        days = dict(zip(map(str.title, DAYS), self.counts, strict=True))
        return {"shift": self.label, "from": begins, "to": ends, **days, "hours_a_week": hours}


def shift_weeks(shifts: Mapping[str, Shift], rota: Rota, counts: Ints) -> list[ShiftWeek]:
    """`counts` are by duty."""
    on = dict(zip(zip(rota.shifts, rota.days.tolist(), strict=True), counts.tolist(), strict=True))
    return [
        ShiftWeek(shift.label or name, shift.times, [on.get((name, day)) for day in range(7)])
        for name, shift in shifts.items()
    ]
