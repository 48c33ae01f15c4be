"""What the simulators of both built-in systems share: reused draws, and the size of a batch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, TypeVar

import numpy as np

from edsim.scenario import Engine
from optimize.problem.seeds import Seed

CACHED_RECORDS = 2_000_000  # patients or calls: at most about 170 MB
RECORDS_PER_BATCH = {"compiled": 1_000_000, "simpy": 10_000}
FEWEST_RECORDS = 100  # a smaller replication costs about as much as this

T = TypeVar("T")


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
