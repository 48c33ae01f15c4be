"""A department's plan as opening hours, counts of rooms and shifts, each beside today's."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edsim.findings import MeasuredPlan
from edsim.report.scales import AxisScale
from edsim.report.text.department import ShiftWeek, shift_weeks
from edsim.scenario.shifts import Rota, Shift, ShiftVariable
from edsim.scenario.week import DAY_NAMES, DAYS
from edsim.systems.department.spec.decisions import RoomBlock, Window
from edsim.systems.department.system import Department
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints

HANDOVER = 0.5  # hours
HEADROOM = 1.15  # of a chart, over the most who are on duty
DEMAND_HEIGHT = 0.8  # of a chart, at the busiest hour


@dataclass(frozen=True)
class Opening:
    opens: float
    closes: float
    rooms: float | None  # if they are decided for this day alone

    @property
    def text(self) -> str:
        if self.opens == self.closes:
            return "Closed"
        return f"{clock(self.opens)}\N{EN DASH}{clock(self.closes)}"

    @property
    def in_brief(self) -> str:
        """Such as "08-14 x2"."""
        rooms = "" if self.rooms is None else f" \N{MULTIPLICATION SIGN}{self.rooms:g}"
        return self.text.replace(":00", "") + rooms


@dataclass(frozen=True)
class Timetable:
    unit: str
    scale: AxisScale
    days: list[tuple[str, Opening, Opening | None]]  # the day, the plan's opening, and today's


@dataclass(frozen=True)
class RoomCount:
    unit: str
    period: str  # the shift and the day, unless it holds all week
    rooms: int
    today: int | None
    times: str = ""  # such as "from 10:00 to 14:00", if it is that on every day

    @property
    def label(self) -> str:
        return f"{self.unit}, {self.period}" if self.period else self.unit


def clock(hour: float) -> str:
    return f"{int(hour if hour <= 24 else hour - 24):02d}:00"


def _times(block: RoomBlock) -> str:
    hours = {int(hour) % 24 for hour in block.hours}
    firsts = [hour for hour in hours if (hour - 1) % 24 not in hours]
    if len(firsts) != 1 or len(block.hours) != 7 * len(hours):
        return ""
    return f"from {clock(firsts[0])} to {clock(firsts[0] + len(hours))}"


def _shift_label(shift: Shift, variable: ShiftVariable) -> str:
    return f"{shift.label or variable.shift} {shift.times.text} {variable.days.title()}".strip()


class Rosters:
    def __init__(self, department: Department, today: MeasuredPlan | None) -> None:
        self._decisions, self._today = department.decisions, today
        self._names = self._decisions.space.names
        self._units = [unit.label or name for name, unit in department.spec.units.items()]
        self._daily_rooms = {}  # the column of a day's own rooms, by that of its opening hour
        for window in self._decisions.windows:
            blocks = self._decisions.blocks_in(window)
            if len(blocks) == 1 and len(blocks[0].hours) <= 24:
                self._daily_rooms[window.opens] = blocks[0].column
        units = list(department.spec.units.values())
        self._shifts = {
            column: f"{self._units[unit]}, {_shift_label(units[unit].shifts[v.shift], v)}"
            for unit, staffing in self._decisions.staffing.items()
            for v, column in zip(staffing.variables, staffing.columns, strict=True)
        }

    def timetables(self, plan: MeasuredPlan) -> list[Timetable]:
        windows = self._decisions.windows
        weeks = [windows[start : start + 7] for start in range(0, len(windows), 7)]
        return [self._timetable(week, plan) for week in weeks]

    def room_counts(self, plan: MeasuredPlan) -> list[RoomCount]:
        """The decisions on rooms that no timetable shows."""
        blocks = {block.column: block for block in self._decisions.blocks}
        return [
            RoomCount(
                self._units[block.unit],
                self._period(block),
                int(self._value(plan, column)),
                int(self._value(self._today, column)) if self._today else None,
                _times(block),
            )
            for column, block in blocks.items()
            if column not in self._daily_rooms.values()
        ]

    def step(self, variable: str, size: float) -> str:
        """A move of one hour, one room or one member of staff, in words."""
        column = self._names.index(variable)
        if column in self._shifts:
            return f"{self._shifts[column]}: one {'more' if size > 0 else 'fewer'}"
        for window in self._decisions.windows:
            if column in (window.opens, window.closes):
                unit = f"{self._units[window.unit]}: " if len(self._decisions.windows) > 7 else ""
                verb = "open" if column == window.opens else "close"
                when = "later" if size > 0 else "earlier"
                return f"{unit}{DAY_NAMES[window.day]}, {verb} an hour {when}"
        block = next(block for block in self._decisions.blocks if block.column == column)
        label = ", ".join(filter(None, [self._units[block.unit], self._period(block)]))
        return f"{label}: one room {'more' if size > 0 else 'fewer'}"

    def _value(self, plan: MeasuredPlan, column: int) -> float:
        value: float = plan.decision[self._names[column]]
        return value

    def _timetable(self, week: list[Window], plan: MeasuredPlan) -> Timetable:
        first, last = int(week[0].clock_hours[0]), int(week[0].clock_hours[-1]) + 1
        every = 2 if last - first <= 14 else 4
        ticks = [(hour, clock(hour)[:2]) for hour in range(first, last + 1) if hour % every == 0]
        days = [
            (
                DAY_NAMES[window.day][:3],
                self._opening(window, plan),
                self._opening(window, self._today) if self._today else None,
            )
            for window in week
        ]
        return Timetable(self._units[week[0].unit], AxisScale(first, last, ticks), days)

    def _opening(self, window: Window, plan: MeasuredPlan) -> Opening:
        opens, closes = self._value(plan, window.opens), self._value(plan, window.closes)
        column = self._daily_rooms.get(window.opens) if opens < closes else None
        return Opening(opens, closes, None if column is None else self._value(plan, column))

    def _period(self, block: RoomBlock) -> str:
        """The shift and the day, as the variable's name gives them."""
        _, found, period = self._names[block.column].rpartition("_rooms_")
        if not found or len(block.hours) == WEEK_HOURS:
            return ""
        days = dict(zip(DAYS, DAY_NAMES, strict=True))
        return " ".join(days.get(word, word) for word in period.split("_"))


@dataclass(frozen=True)
class RotaWeek:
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


def rota_weeks(department: Department, decision: Mapping[str, float]) -> list[RotaWeek]:
    """Of every unit that has shifts, decided or not."""
    layout, decisions = department.layout, department.decisions
    plan, units = decisions.space.plan(decision), list(department.spec.units.values())
    return [
        RotaWeek(
            units[unit].label or layout.units[unit],
            units[unit].shifts,
            rota,
            decisions.on_shift(unit, plan),
            layout.per_hour,
        )
        for unit, rota in layout.rotas.items()
    ]
