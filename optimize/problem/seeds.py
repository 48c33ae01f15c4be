"""Random streams that depend on seed, purpose, replication and source, and on nothing else."""

from enum import IntEnum
from hashlib import blake2b
from typing import NamedTuple

import numpy as np


class Purpose(IntEnum):
    """Why a replication is run. Purposes share no stream. Studies store these numbers."""

    SEARCH = 0
    SELECTION = 1  # choosing between a search's close candidates
    VALIDATION = 2  # the figures that a recommendation carries
    MEASUREMENT = 3  # what-ifs, and scoring in comparisons


class Seed(NamedTuple):
    """Names one replication. Every plan simulated with it meets the same random numbers.

    `root` is the seed of the whole study, `purpose` keeps search, selection and validation apart,
    and `replication` counts from 0. A simulator draws from `generator`, or seeds itself with
    `int(seed)`.
    """

    root: int
    purpose: Purpose
    replication: int

    def generator(self, source: str = "") -> np.random.Generator:
        """The stream of one source of randomness, such as "arrivals"."""
        # These words give the same stream as the integer does, which NumPy is slow to split.
        words = np.frombuffer(self._hash(source).to_bytes(16, "little"), "<u4")
        return np.random.default_rng(words)

    def __int__(self) -> int:
        """A 31-bit seed, for simulators that take one number."""
        # Consecutive within a purpose, so that no two replications can collide; the purposes
        # own a quarter of the range each.
        start = self._replace(replication=0)._hash("integer")
        return (self.purpose << 29) | (start + self.replication) % (1 << 29)

    def _hash(self, source: str) -> int:
        name = f"{self.root}/{int(self.purpose)}/{self.replication}/{source}"
        return int.from_bytes(blake2b(name.encode(), digest_size=16).digest())


def seeds(root: int, purpose: Purpose, count: int) -> list[Seed]:
    return [Seed(root, purpose, replication) for replication in range(count)]
