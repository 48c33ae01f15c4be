"""A plan's shifts: who is on duty through the week, beside today's and over the demand."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edsim.report.text.department import ShiftWeek, shift_weeks
from edsim.scenario.shifts import Rota, Shift
from edsim.systems.department.system import Department
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints

HANDOVER = 0.5  # hours
HEADROOM = 1.15  # of a chart, over the most who are on duty
DEMAND_HEIGHT = 0.8  # of a chart, at the busiest hour


@dataclass(frozen=True)
class Staffing:
    """One unit's week. `counts` are by duty."""

    unit: str
    shifts: Mapping[str, Shift]
    rota: Rota
    counts: Ints
    arrivals: Floats  # of all patients, by hour

    @property
    def hours(self) -> float:
        return float(self.counts @ self.rota.hours)

    @property
    def hours_today(self) -> float:
        return float(self.rota.today @ self.rota.hours)

    @property
    def rows(self) -> list[tuple[ShiftWeek, ShiftWeek]]:
        """Each shift under the plan, and today."""
        own, today = (
            shift_weeks(self.shifts, self.rota, c) for c in (self.counts, self.rota.today)
        )
        return list(zip(own, today, strict=True))

    @cached_property
    def most(self) -> int:
        return int(max(1, self.on_duty()[0].max(), self.on_duty(today=True)[0].max()))

    @property
    def top(self) -> float:
        return round(HEADROOM * self.most, 2)

    def on_duty(self, *, today: bool = False) -> tuple[Floats, Floats]:
        """Steps: how many are on duty, and the hours between which they are.

        The spike at a handover is left out, as it would hide the rest. A gap is always shown.
        """
        on_duty = self.rota.capacity(self.rota.today if today else self.counts).astype(float)
        edges = np.r_[self.rota.changes / 60, WEEK_HOURS]
        beside = np.maximum(np.roll(on_duty, 1), np.roll(on_duty, -1))
        return np.where(np.diff(edges) <= HANDOVER, np.minimum(on_duty, beside), on_duty), edges

    def demand(self) -> tuple[Floats, Floats]:
        """Arrivals as steps, scaled to lie behind the staff: only their shape is to be read."""
        heights = DEMAND_HEIGHT * self.top * self.arrivals / (self.arrivals.max() or 1)
        return heights, np.arange(WEEK_HOURS + 1.0)

    @staticmethod
    def path(steps: tuple[Floats, Floats]) -> str:
        """For SVG, whose heights grow downwards."""
        heights, edges = -steps[0].round(1), steps[1].round(2)
        moves = [f"V{y:zg}H{x:g}" for y, x in zip(heights, edges[1:], strict=True)]
        return f"M0 {heights[0]:zg}" + "".join(moves)


def staffings(department: Department, decision: Mapping[str, float]) -> list[Staffing]:
    """Of every unit that has shifts, decided or not."""
    layout, decisions = department.layout, department.decisions
    plan, units = decisions.space.plan(decision), list(department.spec.units.values())
    return [
        Staffing(
            units[unit].label or layout.units[unit],
            units[unit].shifts,
            rota,
            decisions.on_shift(unit, plan),
            layout.per_hour,
        )
        for unit, rota in layout.rotas.items()
    ]
