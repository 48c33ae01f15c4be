"""The rules that a new rota must keep, checked, and the shift times that they allow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from edsim.errors import InputError
from edsim.scenario.week import DAY_NAMES, days_of
from edsim.time_units import DAY_MINUTES

LENGTHS, EARLIEST, LATEST = (8.0, 10.0, 12.0), 6, 23
USUAL_MOST_SHIFTS, MOST_SHIFTS = 5, 20  # of one staff group
MOST_LENGTHS, MOST_SPEND = 8, 3.0
NO_ENDS = 2 * 60, 6 * 60  # minutes of the day, between which nobody wants to go home

Least = int | Mapping[str, Any] | None


@dataclass(frozen=True)
class RotaRules:
    """`edsim.rota` explains the fields. None leaves a rule to each staff group's own default."""

    lengths: Sequence[float] = LENGTHS
    spend: float = 1.0
    earliest: int = EARLIEST
    latest: int = LATEST
    same_days: Sequence[str] | None = None
    least: Least = None
    most_shifts: int | None = None

    def __post_init__(self) -> None:
        if not 1 <= len(self.lengths) <= MOST_LENGTHS:
            raise InputError(f"--lengths: Give 1 to {MOST_LENGTHS} lengths, as in 8,10,12.")
        for length in self.lengths:
            if not (isinstance(length, Real) and 1 <= float(length) <= 24 and length % 0.25 == 0):
                raise InputError(
                    f"--lengths {length}: Give hours from 1 to 24, to the quarter, as in 8,12.5."
                )
        if not (isinstance(self.spend, Real) and 0 < float(self.spend) <= MOST_SPEND):
            raise InputError(
                f"--spend {self.spend}: This is a share of today's cost, above 0 and at most "
                f"{MOST_SPEND:g}. For 10% more, write 1.1."
            )
        _require_whole("--earliest", self.earliest, 0, 24)
        _require_whole("--latest", self.latest, 0, 24)
        if self.most_shifts is not None:
            _require_whole("--most-shifts", self.most_shifts, 1, MOST_SHIFTS)
        self.day_groups()

    def stated(self) -> dict[str, Any]:
        """As JSON can hold them."""
        return {
            "lengths": sorted({float(length) for length in self.lengths}),
            "spend": float(self.spend),
            "earliest": int(self.earliest),
            "latest": int(self.latest),
        }

    def times(self) -> list[tuple[int, int]]:
        """Each allowed start and length, in minutes. The latest start may be after midnight."""
        span = 23 if self.latest - self.earliest == 24 else (self.latest - self.earliest) % 24
        starts = sorted((self.earliest + hour) % 24 * 60 for hour in range(span + 1))
        lengths = sorted({round(60 * length) for length in self.lengths})
        every = [(start, length) for start in starts for length in lengths]
        if any(NO_ENDS[0] < start < NO_ENDS[1] for start in starts):
            return every
        return [t for t in every if not NO_ENDS[0] < sum(t) % DAY_MINUTES < NO_ENDS[1]] or every

    def day_groups(self) -> list[list[int]] | None:
        """The days that have the same shifts. One that `same_days` does not name stands alone."""
        if self.same_days is None:
            return None
        try:
            groups = [sorted(days_of(text)) for text in self.same_days]
        except ValueError as error:
            raise InputError(f"--same-days: {error}") from None
        named = [day for group in groups for day in group]
        for day in named:
            if named.count(day) > 1:
                raise InputError(f"--same-days: {DAY_NAMES[day]} is named twice. Name it once.")
        return sorted([*groups, *([day] for day in range(7) if day not in named)])


def _require_whole(flag: str, value: object, low: int, high: int) -> None:
    if not (isinstance(value, Integral) and low <= int(value) <= high):
        raise InputError(f"{flag} {value}: Give a whole number from {low} to {high}.")
