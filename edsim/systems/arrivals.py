"""An exact Poisson process whose rate is constant within each hour of the week."""

import numpy as np

from edsim.scenario.week import WEEK
from optimize.arrays import Floats


def arrival_hours(per_hour: Floats, start: float, end: float, rng: np.random.Generator) -> Floats:
    """Sorted arrival times in [start, end), in hours from a Monday's midnight.

    Each hour gets a Poisson count, spread uniformly. Unlike thinning or carrying a gap over from
    the hour before, this is exact however sharply the rate steps, and through rates of zero.
    """
    hours = np.arange(int(start), int(np.ceil(end)))
    counts = rng.poisson(per_hour[hours % WEEK])
    times = np.sort(np.repeat(hours, counts) + rng.random(counts.sum()))
    return times[(times >= start) & (times < end)]
