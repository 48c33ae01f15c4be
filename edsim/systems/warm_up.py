"""The initial transient: how much an empty start still biases the measured days.

It is estimated from queueing theory and one replication. Resources that are held for long, such as
a ward's beds, are slow to fill, as an infinite-server queue is (Eick, Massey and Whitt, Operations
Research 41, 1993). A queue that is close to capacity is slow to build up, as reflected Brownian
motion is (Abate and Whitt, Advances in Applied Probability 19, 1987). Both estimates are rough, so
only a clear shortfall is reported.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from edsim.scenario import Means, MeasurePath
from edsim.scenario.sections import RunSpec
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats

FULL_LOAD = 0.99  # from here on, a queue is taken to grow without end
FILLED = 0.995  # of the servers in use in the long run
# A shortfall of busy servers is clear if it is this share of the spare ones, within these bounds.
OF_SPARE, LEAST_SHORTFALL, MOST_SHORTFALL = 0.25, 0.01, 0.1
QUEUE_SHORTFALL = 0.25


class Holds(NamedTuple):
    """When each server of one resource was seized and released, in hours."""

    name: str  # as in a sentence, such as "unit 'ward'"
    taken: Floats
    freed: Floats
    path: MeasurePath = ()  # of the resource among the measures, if it has a `load` there

    def in_use_until(self, times: Floats) -> Floats:
        """The server-hours that were used before each of these times."""
        moments = np.concatenate([self.taken, self.freed])
        order = np.argsort(moments)
        moments, in_use = moments[order], np.where(order < len(self.taken), 1, -1).cumsum()
        used = np.append(0.0, (in_use[:-1] * np.diff(moments)).cumsum())
        return np.interp(times, moments, used) if len(moments) else np.zeros_like(times)


@dataclass(frozen=True)
class Transient:
    """How one resource fills from empty. All times are in hours."""

    name: str
    path: MeasurePath
    shortfall: float  # the share of its use on the measured days that an empty start leaves out
    time_to_fill: float
    variability: float  # the holds' mean square over their squared mean, and over their rate

    @classmethod
    def of(cls, holds: Holds, run: RunSpec, arrivals: Floats) -> "Transient":
        """Times in `holds` count from each patient's arrival. `arrivals` has the week's rates."""
        lengths, longest = holds.freed - holds.taken, ceil(holds.freed.max())
        hours = np.arange(-longest, ceil(run.length_hours))  # of arrival, before the start too
        rates = arrivals[(hours + run.first_hour) % WEEK_HOURS]
        since, until = (end - hours - 0.5 for end in (24 * run.warmup_days, run.length_hours))
        use = rates * (holds.in_use_until(until) - holds.in_use_until(since))
        filled = holds.in_use_until(np.arange(longest + 1.0)) / lengths.sum()
        return cls(
            holds.name,
            holds.path,
            shortfall=use[hours < 0].sum() / (use.sum() or 1),
            time_to_fill=float(np.searchsorted(filled, FILLED)),
            variability=(lengths**2).sum() / lengths.sum() ** 2 * run.length_hours,
        )

    def time_to_build(self, load: float, wait_minutes: float | None) -> float:
        """The relaxation time of its queue in heavy traffic.

        In that theory the mean wait is (1 - load) / 2 of this time. A much shorter wait shows that
        patients leave or go elsewhere, so the wait caps the result.
        """
        scale = self.variability * (load / (1 - load)) ** 2
        return scale if wait_minutes is None else min(scale, 4 * wait_minutes / 60 / (1 - load))


def warm_up_warnings(transients: Sequence[Transient], run: RunSpec, means: Means) -> list[str]:
    """One warning, on the slowest resource, if the warm-up is plainly too short for a plan."""
    unfilled, unbuilt = [], []
    for each in transients:
        load = means.get((*each.path, "load")) or 0.0
        spare = 1 - load if load < FULL_LOAD else 1.0  # an overload has a warning of its own
        if each.shortfall > np.clip(OF_SPARE * spare, LEAST_SHORTFALL, MOST_SHORTFALL):
            cause = f"{each.name} is still filling, and is about {each.shortfall:.0%} emptier"
            unfilled.append((2 * each.time_to_fill, cause))  # its queue builds only once it is full
        elif 0 < load < FULL_LOAD:
            scale = each.time_to_build(load, means.get((*each.path, "queue_wait")))
            if scale and _queue_shortfall(run, scale) > QUEUE_SHORTFALL:
                cause = f"{each.name} is close to capacity, and its queue is still much shorter"
                unbuilt.append((each.time_to_fill + 3 * scale, cause))
    if not (unfilled or unbuilt):
        return []
    hours, cause = max(unfilled or unbuilt)
    days = ceil(max(hours / 24, 2 * run.warmup_days))
    return [
        f"The warm-up is too short: on the measured days {cause} than in the long run, so the "
        f"results look too good. Set `run.warmup_days` to {days} or more, lengthen the run by as "
        "much, and check with `edsim advise`."
    ]


def _queue_shortfall(run: RunSpec, scale: float) -> float:
    """The share of its long-run length that a queue lacks, on average over the measured days."""
    times = np.linspace(24 * run.warmup_days, run.length_hours, 200) / scale
    density = np.exp(-times / 2) / np.sqrt(2 * np.pi)
    return float(np.mean(2 * (1 + times) * ndtr(-np.sqrt(times)) - 2 * np.sqrt(times) * density))
