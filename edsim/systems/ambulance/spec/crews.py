"""Crews round the clock and on shifts, as one list of duties.

A duty is a stretch of the week at a base. Each base has one that lasts all week, for its
`ambulances`, and one for each of its shifts on each of that shift's days.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from edsim.scenario.shifts import Rota, Times
from edsim.time_units import HOUR_MS, MINUTE_MS, WEEK_HOURS, WEEK_MINUTES
from optimize.arrays import Floats, Ints

WEEK_MS, DAY_MS = WEEK_HOURS * HOUR_MS, 24 * HOUR_MS
MOST_PERIODS = 4


class Period(NamedTuple):
    """A part of every day, in milliseconds."""

    starts: int
    length: int

    @property
    def name(self) -> str:
        times = Times([], self.starts // MINUTE_MS, self.length // MINUTE_MS)
        return times.text.replace("\N{EN DASH}", "-")


class Crews(NamedTuple):
    """Arrays with an entry for each crew or duty. Times are milliseconds from Monday's midnight."""

    base: Ints
    starts: Ints
    length: Ints

    def each(self, rows: Ints) -> "Crews":
        return Crews(self.base[rows], self.starts[rows], self.length[rows])

    def on_duty(self, start: Ints | int, end: Ints | int) -> Ints:
        """For how long each is on duty between two moments."""
        return self._since_first(end) - self._since_first(start)

    def _since_first(self, moment: Ints | int) -> Ints:
        weeks, rest = np.divmod(moment - self.starts, WEEK_MS)
        return np.asarray(weeks * self.length + np.minimum(rest, self.length))


@dataclass(frozen=True)
class DutyRoster:
    """All duties. Those that last all week come first, in the order of the bases."""

    rotas: Sequence[Rota]  # by base
    duties: Crews
    today: Ints
    costs: Floats  # of one crew on each duty, a week

    @classmethod
    def of(cls, ambulances: Sequence[int], rotas: Sequence[Rota], cost_per_hour: float) -> Self:
        def joined(all_week: ArrayLike, on_shifts: list[Ints] | list[Floats]) -> np.ndarray:
            return np.concatenate([np.broadcast_to(all_week, len(rotas)), *on_shifts])

        bases = np.arange(len(rotas))
        duties = Crews(
            np.r_[bases, np.repeat(bases, [len(rota.shifts) for rota in rotas])].astype(np.int64),
            MINUTE_MS * joined(0, [rota.starts for rota in rotas]),
            MINUTE_MS * joined(WEEK_MINUTES, [rota.lengths for rota in rotas]),
        )
        today = joined(ambulances, [rota.today for rota in rotas]).astype(np.int64)
        costs = joined(WEEK_HOURS * cost_per_hour, [rota.costs for rota in rotas])
        return cls(rotas, duties, today, costs)

    @property
    def has_shifts(self) -> bool:
        return len(self.today) > len(self.rotas)

    @property
    def hours(self) -> Floats:
        """The weekly hours of one crew on each duty."""
        return self.duties.length / HOUR_MS

    @cached_property
    def periods(self) -> list[Period]:
        """The day between its changes of shift; or its quarters, if those are too many."""
        if not self.has_shifts:
            return []
        _, starts, length = self.duties.each(np.arange(len(self.rotas), len(self.today)))
        changes = np.unique(np.r_[starts, starts + length] % DAY_MS)
        if not 1 < len(changes) <= MOST_PERIODS:
            changes = np.arange(0, DAY_MS, DAY_MS // MOST_PERIODS)
        lengths = np.diff(changes, append=changes[0] + DAY_MS)
        return [Period(*pair) for pair in zip(changes.tolist(), lengths.tolist(), strict=True)]

    def shifts_at(self, base: int) -> Ints:
        """The duties of a base's rota."""
        return np.flatnonzero(self.duties.base == base)[1:]


@dataclass(frozen=True)
class Fleet:
    """A plan, as the engines take it."""

    roster: DutyRoster
    positions: Floats  # (base, 2)
    counts: Ints  # by duty

    @property
    def ambulances(self) -> Ints:
        """How many are crewed round the clock at each base."""
        return self.counts[: len(self.positions)]

    @cached_property
    def crews(self) -> Crews:
        return self.roster.duties.each(np.repeat(np.arange(len(self.counts)), self.counts))

    def on_duty(self, start: int, end: int) -> Floats:
        """By base: the mean number of crews on duty between two moments."""
        if not self.roster.has_shifts:
            return self.counts.astype(float)
        duties = self.roster.duties
        spells = self.counts * duties.on_duty(start, end)
        return np.bincount(duties.base, spells, len(self.positions)) / (end - start)

    def during(self, period: Period | None) -> Floats:
        """By base: the mean number on duty in a part of the day, or in all of it."""
        starts, length = period or (0, DAY_MS)
        days = range(starts, WEEK_MS, DAY_MS)
        return np.asarray(np.mean([self.on_duty(day, day + length) for day in days], axis=0))
