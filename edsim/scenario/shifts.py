"""Named shifts that overlap and add up, for any pool: doctors, nurses or ambulance crews.

Times are minutes from Monday's midnight. A shift belongs to the day on which it starts, and
Sunday's night runs into Monday's morning.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from edsim.scenario.schema import (
    ONE_OR_LIST,
    Amount,
    MistakeError,
    Name,
    Section,
    one_or_table,
    require_known,
)
from edsim.scenario.week import DAY_NAMES, DAYS, Days, days_of, tidy
from edsim.time_units import DAY_MINUTES, WEEK_HOURS, WEEK_MINUTES
from optimize.arrays import Floats, Ints
from surrogate.features import Sums

MOST_SHIFTS = 50  # of one pool
MOST_ON_SHIFT = 1000

Count = Annotated[int, Field(ge=0, le=MOST_ON_SHIFT)]
_TIMES = re.compile(r"(?:^|\s)(\d{1,2})(?::([0-5]\d))?-(\d{1,2})(?::([0-5]\d))?$")


class Times(NamedTuple):
    days: list[int]
    start: int  # minutes from midnight
    length: int

    @property
    def text(self) -> str:
        ends = self.start, (self.start + self.length - 1) % DAY_MINUTES + 1
        return "\N{EN DASH}".join(f"{end // 60:02d}:{end % 60:02d}" for end in ends)


def times_of(hours: str) -> Times:
    """From "07:30-15:30" or "mon-fri 22-8". "8-8" is 24 hours."""
    text = tidy(hours)
    if match := _TIMES.search(text):
        start, end = (60 * int(match[n]) + int(match[n + 1] or 0) for n in (1, 3))
        if start < DAY_MINUTES and end <= DAY_MINUTES:
            days = days_of(text[: match.start()] or "mon-sun")
            return Times(sorted(days), start, (end - start) % DAY_MINUTES or DAY_MINUTES)
    raise ValueError(
        f"Cannot read '{hours}'. Write times from 00:00 to 24:00, like '07:30-15:30' or "
        "'mon-fri 22-8'."
    )


def _readable(hours: str) -> str:
    times_of(hours)
    return hours


ShiftHours = Annotated[str, AfterValidator(_readable)]


class Shift(Section):
    """`count` and `cost_per_hour` are one number, or a table by days."""

    hours: ShiftHours
    count: Annotated[int | dict[str, int], one_or_table(Count, Days)]
    cost_per_hour: Annotated[float | dict[str, float], one_or_table(Amount, Days)] | None = None
    label: str = ""

    @property
    def times(self) -> Times:
        return times_of(self.hours)

    def by_day(self, key: str) -> list[Any]:
        """The value of a key on each of the shift's days."""
        given, days = getattr(self, key), self.times.days
        if not isinstance(given, dict):
            return [given] * len(days)
        named = [(day, value) for text, value in given.items() for day in days_of(text)]
        if sorted(day for day, _ in named) != days:
            own = ",".join(DAYS[day] for day in days)
            raise MistakeError(key, f"Name each of this shift's days ({own}) once, and no other.")
        return [value for _, value in sorted(named)]

    @model_validator(mode="after")
    def _covers_its_days(self) -> Self:
        for key in ("count", "cost_per_hour"):
            self.by_day(key)
        return self


Shifts = Annotated[dict[Name, Shift], Field(max_length=MOST_SHIFTS)]


class ShiftCounts(Section):
    """Decide how many are on each shift. `min` and `max` are one number, or a table by shift."""

    min: Annotated[int | dict[str, int], one_or_table(Count)] = 0
    max: Annotated[int | dict[str, int], one_or_table(Count)]
    per_day: bool = False
    same_days: Annotated[list[Days], ONE_OR_LIST] = []
    fixed: Annotated[list[str], ONE_OR_LIST] = []

    @model_validator(mode="after")
    def _days_apart(self) -> Self:
        days = [day for text in self.same_days for day in days_of(text)]
        for day in days:
            if days.count(day) > 1:
                raise MistakeError("same_days", f"{DAY_NAMES[day]} is named twice. Name it once.")
        return self

    def require_shifts(self, key: str, known: list[str]) -> None:
        """Raise if these rules, which stand at `key`, name a shift that is not known."""
        for field, given in (("min", self.min), ("max", self.max), ("fixed", self.fixed)):
            if not isinstance(given, int):
                for name in given:
                    require_known(f"{key}.{field}", name, known, "shift")

    def groups(self, days: list[int]) -> dict[str, list[int]]:
        """Group those days by the variable that they share. Each key ends a variable's name."""
        if not (self.per_day or self.same_days):
            return {"": days}
        together = {day: text for text in self.same_days for day in days_of(text)}
        groups: dict[str, list[int]] = {}
        for day in days:
            groups.setdefault(together.get(day, DAYS[day]), []).append(day)
        return groups


class ShiftVariable(NamedTuple):
    shift: str
    days: str  # such as "mon" or "sat,sun"; empty for all of the shift's days
    duties: Ints
    low: int
    high: int
    today: int


@dataclass(frozen=True)
class Rota:
    """A pool's week as duties: one for each shift on each of its days.

    Methods take `counts` by duty, in the last axis, so they serve one plan or many.
    """

    shifts: list[str]  # by duty, as are the rest
    days: Ints
    starts: Ints
    lengths: Ints
    today: Ints
    costs: Floats  # of one person on the duty

    @classmethod
    def of(cls, shifts: Mapping[str, Shift], cost_per_hour: float = 1.0) -> Self:
        """Lay out the shifts. `cost_per_hour` is for those that state none."""
        times = {name: shift.times for name, shift in shifts.items()}
        names = [name for name in shifts for _ in times[name].days]
        days = np.array([day for each in times.values() for day in each.days], np.int64)
        starts = DAY_MINUTES * days + np.array([times[name].start for name in names], np.int64)
        lengths = np.array([times[name].length for name in names], np.int64)
        counts = [count for shift in shifts.values() for count in shift.by_day("count")]
        stated = [rate for shift in shifts.values() for rate in shift.by_day("cost_per_hour")]
        rates = np.array([cost_per_hour if rate is None else rate for rate in stated], float)
        return cls(names, days, starts, lengths, np.array(counts, np.int64), rates * lengths / 60)

    @property
    def hours(self) -> Floats:
        """Of one person on each duty."""
        return self.lengths / 60

    @cached_property
    def changes(self) -> Ints:
        """The minutes of the week at which a duty starts or ends, and 0, rising."""
        return np.unique(np.r_[0, self.starts, self.starts + self.lengths] % WEEK_MINUTES)

    def on_duty(self, minutes: Ints) -> Ints:
        """1 or 0 by (duty, minute). `counts @ on_duty(minutes)` is the capacity at those times."""
        since = (minutes - self.starts[:, None]) % WEEK_MINUTES
        return np.asarray(since < self.lengths[:, None], np.int64)

    def capacity(self, counts: Ints) -> Ints:
        """How many are on duty from each of `changes` to the next."""
        return np.asarray(counts @ self.on_duty(self.changes))

    @cached_property
    def cover(self) -> Floats:
        """The part of each hour that a duty covers. `counts @ cover` is the mean by hour."""
        return np.asarray(
            self.on_duty(np.arange(WEEK_MINUTES)).reshape(-1, WEEK_HOURS, 60).mean(axis=2)
        )

    def variables(self, key: str, rules: ShiftCounts) -> list[ShiftVariable]:
        """The variables that `rules` leave to a plan. `key` is where those stand in the file."""
        names = list(dict.fromkeys(self.shifts))
        rules.require_shifts(key, names)
        decided = [name for name in names if name not in rules.fixed]
        if not decided:
            raise MistakeError(key, "There is no shift to decide. Add one, or remove this table.")
        return [variable for name in decided for variable in self._variables(key, name, rules)]

    def _variables(self, key: str, name: str, rules: ShiftCounts) -> Iterable[ShiftVariable]:
        low = rules.min if isinstance(rules.min, int) else rules.min.get(name, 0)
        high = rules.max if isinstance(rules.max, int) else rules.max.get(name)
        if high is None:
            raise MistakeError(f"{key}.max", f"Add shift '{name}' here, or to `fixed`.")
        if low > high:
            raise MistakeError(f"{key}.max", f"Make it at least `min`, which is {low}.")
        own = np.flatnonzero([shift == name for shift in self.shifts])
        for text, days in rules.groups(self.days[own].tolist()).items():
            duties = own[np.isin(self.days[own], days)]
            if np.ptp(self.today[duties]):
                raise MistakeError(
                    key,
                    f"Today's count on shift '{name}' varies within the days of one variable. "
                    "Add `per_day = true`, or `same_days` to match the counts.",
                )
            yield ShiftVariable(name, text, duties, low, high, int(self.today[duties[0]]))

    def counts(self, variables: Sequence[ShiftVariable], values: Floats) -> Ints:
        """The count on each duty, when the variables take these values. Others keep today's."""
        counts = np.tile(self.today, (*values.shape[:-1], 1))
        for column, variable in enumerate(variables):
            counts[..., variable.duties] = values[..., [column]]
        return counts

    def feature(self, variables: Sequence[ShiftVariable], columns: Sequence[int]) -> Sums:
        """For a surrogate, the decided cover in each hour. Hours that are alike count once."""
        weights = np.array([self.cover[variable.duties].sum(axis=0) for variable in variables])
        return Sums(columns, [row for row in np.unique(weights.T, axis=0).tolist() if any(row)])
