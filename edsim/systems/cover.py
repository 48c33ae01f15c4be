"""A plan as its cover in each hour of the week: what the default method's network is shown."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats, Ints
from surrogate.features import Windows
from surrogate.features.cycle import Cycle, Ratio


class Cover(NamedTuple):
    """The capacities that a plan decides, by hour. `surrogate.cycle.Cycle` explains the fields.

    `others` holds what else varies by hour and is the same in every plan, such as other units.
    """

    constants: Floats
    coefficients: Floats
    gates: Ints
    windows: Windows | None
    before: int
    after: int
    spans: Sequence[int]
    others: Floats  # (series, hour)
    demand: Floats  # arrivals an hour
    measured: tuple[float, float]  # the period's start and end, in hours from a Monday


def times_measured(start: float, end: float) -> Floats:
    """How often each hour of the week passes between two times, in hours from a Monday."""
    hours = np.arange(int(start), int(np.ceil(end)))
    passed = np.minimum(hours + 1, end) - np.maximum(hours, start)
    return np.bincount(hours % WEEK_HOURS, passed, WEEK_HOURS).astype(float)


def week_of(cover: Cover, sums: Sequence[str], ratios: Sequence[Sequence[Ratio]]) -> Cycle:
    """The weekly cycle that the network learns: the cover, and the demand as one more series."""
    others = [(each - each.mean()) / each.std() for each in cover.others if np.ptp(each) > 1e-9]
    return Cycle(
        constants=np.vstack([cover.constants, cover.demand]),
        coefficients=np.pad(cover.coefficients, [(0, 0), (0, 1), (0, 0)]),
        gates=np.pad(cover.gates, [(0, 1), (0, 0)], constant_values=-1),
        windows=cover.windows,
        before=cover.before,
        after=cover.after,
        spans=cover.spans,
        context=np.reshape(others, (-1, WEEK_HOURS)).T,
        exposure=cover.demand * times_measured(*cover.measured),
        sums=sums,
        ratios=ratios,
    )
