"""A unit's effective capacity, where an alternative fit assumes another roster than the scenario.

Waits hardly tell two doctors from four who each take twice as long. A plan with three doctors has
half as many again, which is six under the other fit. The rule is applied to a plan's cover, moment
by moment, so two plans with the same cover have the same results whatever their shifts are called.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from edsim.scenario.schema import require_known
from edsim.systems.department.spec.keys import MOST_ROOMS, DepartmentSpec, Effective
from edsim.time_units import DAY_MINUTES, WEEK_MINUTES
from optimize.arrays import Floats, Ints

GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly, however few they are


class Conversion(NamedTuple):
    """From each of `changes` to the next, the capacity is `times` that of `source`, plus `add`."""

    source: int
    changes: Ints  # minutes of the week, rising from 0
    times: Floats
    add: Floats
    least: int

    @classmethod
    def of(cls, rule: Effective, source: int) -> Self:
        hourly = np.column_stack([np.arange(0, WEEK_MINUTES, 60), rule.times, rule.add])
        changes, times, add = np.array(rule.pieces or hourly, float).T
        return cls(source, changes.astype(np.int64), times, add, rule.least)

    def capacity(self, rostered: Ints, minutes: Ints) -> Floats:
        """The effective capacity. It and `rostered` are by (plan, each of `minutes`)."""
        piece = self.changes.searchsorted(minutes, "right") - 1
        exact = (self.times[piece] * rostered + self.add[piece]).round(9)
        return np.asarray(np.clip(exact, np.where(rostered > 0, self.least, 0), 10 * MOST_ROOMS))


def conversions(spec: DepartmentSpec) -> dict[int, Conversion]:
    """The rule of each unit that has one, by the unit's number."""
    names, found = list(spec.units), {}
    for number, (name, unit) in enumerate(spec.units.items()):
        if rule := unit.effective:
            require_known(f"units.{name}.effective.of", rule.of or name, names, "unit")
            found[number] = Conversion.of(rule, names.index(rule.of or name))
    return found


def converted(
    rooms: Ints, rules: Mapping[int, Conversion], minutes: Ints, replication: int
) -> Ints:
    """`rooms` with the effective capacities. Both are by (plan, unit, each of `minutes`).

    A capacity of 4.5 is four on half of the days, and five on the rest. Running totals over the
    units are rounded, so that they are not all short on the same day.
    """
    exact = np.stack([rule.capacity(rooms[:, rule.source], minutes) for rule in rules.values()], 1)
    turn = 3 * (minutes // DAY_MINUTES + replication) % 7  # so that short days are not in a row
    offset = (turn + (replication + 0.5) * GOLDEN % 1) / 7
    rounded_up = np.diff(np.floor((exact % 1).cumsum(axis=1) + offset), axis=1, prepend=0)
    rooms = rooms.copy()
    rooms[:, list(rules)] = np.floor(exact) + rounded_up
    return rooms
