"""A log's own figures over time, as a table, as sentences and as charts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from math import inf
from typing import Any

from edsim.calibration.history import History, LevelShift, Row
from edsim.calibration.records import ARRIVALS, Measure
from edsim.calibration.time_series import FEWEST_TESTED
from edsim.report.scales import AxisScale
from edsim.report.text.numbers import number
from edsim.report.text.tables import TextTable
from edsim.report.text.wording import listed

MOST_TICKS = 5
LEAST_REACH = 0.1  # of an axis on either side of its middle, so that a small gap looks small
SHOWN_WEEK = 4  # days that a week needs to be drawn

Point = tuple[float, float]


def quantity(value: float, unit: str) -> str:
    return number(value, 1, unit) + ("" if unit == "share" else f" {unit}")


def subject(measure: Measure) -> str:
    """As in the middle of a sentence."""
    label = measure.label
    return "arrivals" if measure == ARRIVALS else f"the {label[0].lower()}{label[1:]}"


def title(measure: Measure) -> str:
    return f"{measure.label}, minutes" if measure.unit == "minutes" else measure.label


def table(history: History) -> TextTable:
    rows = []
    for row in history.periods:
        figures = (number(row[measure.key], 1, measure.unit) for measure in history.measures)
        rows.append([row["period"], f"{row['days']:,}", *figures])
    headers = [history.period.capitalize(), "Days", *map(title, history.measures)]
    return TextTable(headers, rows, 1, f"The log's own figures, by {history.period}")


def sentences(history: History) -> list[str]:
    """How far the main figures ranged, and then each step or trend."""
    (period, rows), moved = history.compared, history.movement
    main = [m for m in history.measures[1:] if m.key in moved]
    ranges = [
        f"{subject(m)} ran from {_ends(moved[m.key].low, moved[m.key].high, m.unit)}"
        for m in dict.fromkeys(main[:1] + main[-1:])
    ]
    found = [f"Over {len(rows)} {period}s, {listed(ranges)}."] if ranges else []
    if history.shifts:
        return found + [_shift(shift) for shift in history.shifts]
    if history.is_tested:
        return [*found, "No figure shows a step or a trend beyond chance."]
    return [*found, f"A test for a step or a trend needs one run of {FEWEST_TESTED} days or more."]


def _ends(first: float, second: float, unit: str) -> str:
    return f"{number(first, 1, unit)} to {quantity(second, unit)}"


def _shift(shift: LevelShift) -> str:
    way = "rose" if shift.after > shift.before else "fell"
    ends = _ends(shift.before, shift.after, shift.measure.unit)
    if shift.date is None:
        return f"A trend: over the log, {subject(shift.measure)} {way} from {ends}."
    day = f"{shift.date.day} {shift.date:%B %Y}"
    return f"A step: around {day}, {subject(shift.measure)} {way} from {ends}."


@dataclass(frozen=True)
class Chart:
    """One figure, in days from the log's first. Each line is a pair of points."""

    measure: Measure
    span: float
    ticks: list[tuple[float, str]]
    weeks: list[Point]
    periods: list[tuple[Point, Point]]
    shift: list[tuple[Point, Point]]
    predicted: list[tuple[Point, Point]]

    @property
    def title(self) -> str:
        return title(self.measure)

    @cached_property
    def x(self) -> AxisScale:
        return AxisScale(0, self.span, self.ticks)

    @cached_property
    def y(self) -> AxisScale:
        lines = self.periods + self.shift + self.predicted
        points = self.weeks + [point for line in lines for point in line]
        values = [value for _, value in points]
        middle = (min(values, default=0) + max(values, default=0)) / 2
        top = min((1 + LEAST_REACH) * middle, 1 if self.measure.unit == "share" else inf)
        return AxisScale.around(
            [*values, (1 - LEAST_REACH) * middle, top], self.measure.unit, ticks=5
        )


def charts(history: History, predicted: Mapping[Measure, float] | None = None) -> list[Chart]:
    first = date.fromisoformat(history.periods[0]["first"])

    def reach(row: Row) -> tuple[int, int]:
        begin, end = ((date.fromisoformat(row[key]) - first).days for key in ("first", "last"))
        return begin, end + 1

    def level(begin: float, end: float, value: float) -> tuple[Point, Point]:
        return (begin, value), (end, value)

    def shifted(shift: LevelShift) -> Iterator[tuple[Point, Point]]:
        if shift.date is None:
            yield (0, shift.before), (span, shift.after)
        else:
            day = (shift.date - first) / timedelta(1)
            yield from (level(0, day, shift.before), level(day, span, shift.after))
            yield (day, shift.before), (day, shift.after)

    span = reach(history.periods[-1])[1]
    named = [row for row in history.periods if 12 * row["days"] > span] or history.periods
    ticks = [(sum(reach(r)) / 2, r["period"]) for r in named[:: -(-len(named) // MOST_TICKS)]]
    weeks = [row for row in history.weeks if row["days"] >= SHOWN_WEEK]
    return [
        Chart(
            measure,
            span,
            ticks,
            weeks=[(sum(reach(r)) / 2, r[key]) for r in weeks if r[key] is not None],
            periods=[level(*reach(r), r[key]) for r in history.periods if r[key] is not None],
            shift=[line for s in history.shifts if s.measure == measure for line in shifted(s)],
            predicted=[level(0, span, v) for m, v in (predicted or {}).items() if m == measure],
        )
        for measure in history.measures
        for key in [measure.key]
    ]


def section(history: History, predicted: Mapping[Measure, float] | None = None) -> dict[str, Any]:
    """The arguments of the pages' `over_time`."""
    return {
        "period": history.period,
        "sentences": sentences(history),
        "table": table(history),
        "charts": charts(history, predicted),
    }
