"""A log's own figures over time: by week, by month or quarter, and any step or trend in them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from edsim.calibration.calendar import date_of
from edsim.calibration.records import FEWEST, Measure, Records
from edsim.calibration.time_series import FEWEST_DAYS, likeliest_change, standard_error
from edsim.scenario.sections import Moved, Period
from optimize.arrays import Floats, Ints, Mask

FALSE_ALARMS = 0.005  # for each figure, of which a log has up to six
DAYS_IN: dict[Period, int] = {"week": 7, "month": 30, "quarter": 91, "year": 365}
LONGEST: dict[Period, int] = {"month": 400, "quarter": 2200}  # days of log that each is used for
MOSTLY = 0.45  # of a period's days, for its figure to be compared with the others'

Row = dict[str, Any]


class LevelShift(NamedTuple):
    """A step on a `date`, or a trend from the log's first day to its last."""

    measure: Measure
    kind: str
    date: date | None
    before: float
    after: float
    p_value: float

    def to_dict(self) -> Row:
        named = {"measure": self.measure.key, "unit": self.measure.unit}
        return self._asdict() | named | {"date": self.date and self.date.isoformat()}


@dataclass(frozen=True)
class History:
    """Each row has its `period`, `first` and `last` dates, `days`, `count`, and every figure.

    A figure is under its measure's key, and is None if it would rest on only a few records.
    """

    measures: list[Measure]
    period: Period
    periods: list[Row]
    weeks: list[Row]
    shifts: list[LevelShift]
    is_tested: bool  # whether the log is long enough to look for shifts
    weekly_sd: dict[str, float]  # by key

    @property
    def compared(self) -> tuple[Period, list[Row]]:
        """The periods that are mostly covered, or the weeks if there are not two such."""
        if len(rows := _mostly_covered(self.periods, self.period)) > 1:
            return self.period, rows
        return "week", _mostly_covered(self.weeks, "week")

    @property
    def movement(self) -> dict[str, Moved]:
        moved = {}
        for measure in self.measures:
            values = [row[measure.key] for row in self.compared[1] if row[measure.key] is not None]
            if len(values) > 1 and measure.key in self.weekly_sd:
                figures = min(values), max(values), self.weekly_sd[measure.key]
                low, high, sd = (float(f"{figure:.4g}") for figure in figures)
                moved[measure.key] = Moved(
                    low=low, high=high, weekly_sd=sd, minutes=measure.minutes
                )
        return moved


def history_of(records: Records) -> History:
    calendar, days = records.calendar, records.day_numbers
    span = (calendar.last - calendar.first).days
    period: Period = next((name for name, most in LONGEST.items() if span <= most), "year")
    shifts, weekly_sd, is_tested = [], {}, False
    for measure in records.measures:
        daily = records.daily(measure)
        series, own = daily.series, days[daily.counts > 0]
        if len(series) >= FEWEST_DAYS:
            weekly_sd[measure.key] = standard_error(series, own) * (calendar.days / 7) ** 0.5
        # Replications of one period are no history.
        change = likeliest_change(series, own) if calendar.runs == 1 else None
        is_tested |= change is not None
        if change and change.p_value <= FALSE_ALARMS:
            start = date_of(own[change.start]) if change.kind == "step" else None
            ends = np.clip([change.before, change.after], 0, 1 if measure.unit == "share" else None)
            before, after = ends.tolist()
            shifts.append(LevelShift(measure, change.kind, start, before, after, change.p_value))
    periods, weeks = (list(_rows(records, each)) for each in (period, "week"))
    return History(records.measures, period, periods, weeks, shifts, is_tested, weekly_sd)


def _rows(records: Records, period: Period) -> Iterator[Row]:
    days: Ints = records.day_numbers
    hours: Floats = records.calendar.covered.reshape(-1, 24).sum(axis=1)
    names = np.array([_name(date_of(day), period) for day in days])
    dailies = {measure: records.daily(measure) for measure in records.measures}
    arrivals = dailies[records.measures[0]].sums
    for name in np.unique(names[hours > 0]):
        own: Mask = (names == name) & (hours > 0)
        row: Row = {
            "period": str(name),
            "first": date_of(days[own].min()).isoformat(),
            "last": date_of(days[own].max()).isoformat(),
            "days": int(own.sum()),
            "count": int(arrivals[own].sum()),
        }
        for number, (measure, daily) in enumerate(dailies.items()):
            behind = daily.counts[own].sum() if number else row["count"]
            row[measure.key] = daily.figure(own) if behind >= FEWEST else None
        yield row


def _name(day: date, period: Period) -> str:
    """Names sort in the order of time."""
    return {
        "week": (day - timedelta(day.weekday())).isoformat(),
        "month": f"{day.year}-{day.month:02}",
        "quarter": f"{day.year} Q{(day.month + 2) // 3}",
        "year": str(day.year),
    }[period]


def _mostly_covered(rows: list[Row], period: Period) -> list[Row]:
    return [row for row in rows if row["days"] >= MOSTLY * DAYS_IN[period]]
