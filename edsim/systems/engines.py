"""What both built-in systems' engines share: arrivals, cached draws, and the size of a batch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, TypeVar

import numpy as np

from edsim.scenario import Engine
from edsim.time_units import WEEK_HOURS
from optimize.arrays import Floats
from optimize.problem.seeds import Seed

CACHED_RECORDS = 2_000_000  # patients or calls: at most about 170 MB
RECORDS_PER_BATCH = {"compiled": 1_000_000, "simpy": 10_000}
FEWEST_RECORDS = 100  # a smaller replication costs about as much as this

T = TypeVar("T")


def arrival_hours(
    per_hour: Floats,
    start: float,
    end: float,
    rng: np.random.Generator,
    factors: Floats | float = 1.0,
) -> Floats:
    """Sorted arrival times in [start, end), in hours from a Monday's midnight.

    Each hour gets a Poisson count, spread uniformly. Unlike thinning or carrying a gap over from
    the hour before, this is exact however sharply the rate steps, and through rates of zero.
    `factors` multiply the rates, one for each hour from that of `start`.
    """
    hours = np.arange(int(start), int(np.ceil(end)))
    counts = rng.poisson(per_hour[hours % WEEK_HOURS] * factors)
    times = np.sort(np.repeat(hours, counts) + rng.random(counts.sum()))
    return times[(times >= start) & (times < end)]


class RecentDraws(Generic[T]):
    """Holds what `draw` gave for recent seeds, so that later plans on them reuse it."""

    def __init__(self, draw: Callable[[Seed], T], records: float) -> None:
        self.draw, self.records = draw, max(records, FEWEST_RECORDS)
        self._cached = lru_cache(int(CACHED_RECORDS / self.records))(draw)

    def __reduce__(self) -> tuple[Any, ...]:
        return RecentDraws, (self.draw, self.records)  # another process draws for itself

    def __call__(self, seed: Seed) -> T:
        return self._cached(seed)


@dataclass(frozen=True)
class EngineSimulator:
    """The part of `optimize.problem.definition.Simulator` that follows from the engine."""

    engine: Engine
    records: float  # expected in a replication

    @property
    def batch_size(self) -> int:
        records = max(self.records, FEWEST_RECORDS)
        return int(np.clip(RECORDS_PER_BATCH[self.engine] / records, 1, 1000))

    @property
    def releases_gil(self) -> bool:
        return self.engine == "compiled"
