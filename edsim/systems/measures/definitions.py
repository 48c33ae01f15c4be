"""What a measure is: a statistic of a quantity, over a group.

A quantity is something that each patient, call or step has, such as a wait. A share is the mean of
a quantity that is 0 or 1. Means and shares are ratios of two sums, and sums can be kept by hour of
arrival, or added up over replications.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from optimize.arrays import Floats, Ints, Mask

FEWEST_FOR_A_MEAN = 10
FEWEST_IN_A_TAIL = 5  # beyond a percentile
FOUR_HOURS = 240  # minutes
"""The national standard for a stay. It counts everyone who has left by then, seen or not."""


class Caption(NamedTuple):
    """How a measure is shown, and which way is better."""

    label: str
    unit: str
    maximize: bool = False


class Observations(NamedTuple):
    """A quantity in one replication, with a row for each patient, call or step that is measured.

    A value of NaN does not count. `cells` has the number of each row's cell, such as its class and
    unit, and `times` has its time of arrival on the engine's clock.
    """

    values: Floats
    cells: Ints
    times: Ints | None = None


@dataclass(frozen=True)
class Quantity:
    """Within a scenario, two quantities of one name are the same quantity."""

    name: str
    observe: Callable[[Any], Observations] = field(compare=False)  # from a replication
    cells: int = field(compare=False)  # how many there are
    population: str = field(compare=False)  # those who have a value, such as "patients"
    scale: float = field(default=1.0, compare=False)  # values are divided by it, as for minutes
    is_timed: bool = field(default=True, compare=False)  # whether its observations have `times`


class Group(NamedTuple):
    """Some of a quantity's cells."""

    cells: tuple[int, ...]
    name: str = ""


class Sum(NamedTuple):
    """The sum of a quantity's values in a group, or their number if it `counts`."""

    quantity: Quantity
    group: Group
    counts: bool = False

    @property
    def key(self) -> tuple[str, tuple[int, ...], bool]:
        """Quantities of one population share their counts."""
        noun = self.quantity.population if self.counts else self.quantity.name
        return noun, self.group.cells, self.counts

    @property
    def name(self) -> str:
        noun = self.key[0]
        return f"{noun} ({self.group.name})" if self.group.name else noun


class Term(NamedTuple):
    weight: float
    numerator: Sum
    denominator: Sum | None = None


class Ratios(NamedTuple):
    """A weighted sum of ratios, most often of one.

    `fewest` is the smallest denominator that gives a fair figure. It is 0 unless this is a mean
    over patients, calls or steps.
    """

    terms: tuple[Term, ...]
    fewest: int = 0
    skips_empty: bool = False  # whether the ratio of an empty group adds 0, rather than NaN


class Percentile(NamedTuple):
    """A percentile of a quantity, interpolated as in NumPy. The 100th is the greatest value."""

    quantity: Quantity
    group: Group
    percent: float

    @property
    def fewest(self) -> int:
        """The fewest values for a fair figure. With fewer, it is biased towards the median."""
        tail = min(self.percent, 100 - self.percent)
        return ceil(100 * FEWEST_IN_A_TAIL / tail) if tail else 1


Measure = Ratios | Percentile


def mean(quantity: Quantity, group: Group, fewest: int = FEWEST_FOR_A_MEAN) -> Ratios:
    """The mean of the group's values, or the share of them that are 1."""
    return Ratios((Term(1.0, Sum(quantity, group), Sum(quantity, group, counts=True)),), fewest)


def total(quantity: Quantity, group: Group) -> Ratios:
    return Ratios((Term(1.0, Sum(quantity, group)),))


def count(quantity: Quantity, group: Group) -> Ratios:
    """How many in the group have a value."""
    return Ratios((Term(1.0, Sum(quantity, group, counts=True)),))


def ratio(numerator: Quantity, denominator: Quantity, group: Group) -> Ratios:
    """One quantity's total over another's, such as busy time over rostered time."""
    return Ratios((Term(1.0, Sum(numerator, group), Sum(denominator, group)),))


def in_time(times: Floats, allowed: Floats | float, ended: Mask | bool = True) -> Floats:
    """1 for a time that `ended` properly within what is `allowed`, and 0 for any other.

    It is NaN where the time or the standard is, so that those are not counted. Simulated patients
    and those of a log are both judged by it.
    """
    return np.where(np.isnan(times + allowed), np.nan, ended & (times <= allowed))
