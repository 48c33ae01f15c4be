"""A unit's shifts as a rota clerk writes them: a row for each, and a column for each day."""

from collections.abc import Mapping
from typing import NamedTuple

from edsim.scenario.shifts import Rota, Shift, Times
from edsim.scenario.week import DAYS
from optimize.arrays import Ints


class ShiftWeek(NamedTuple):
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
