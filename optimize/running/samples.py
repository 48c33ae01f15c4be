"""Replication results in long form, and the averages that methods learn from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from optimize.arrays import Floats, Ints

SMALLEST_BLOCK = 5
SUMS: np.dtype[Any] = np.dtype("<f4")  # sums by period are many, and need less precision


class Averages(NamedTuple):
    """Rows of plans with their mean outputs (NaN after a failure) over `counts` replications."""

    plans: Floats
    means: Floats
    counts: Ints
    blocks: Ints  # rows with one number here were simulated on the same seeds

    def finite(self) -> "Averages":
        keep = np.isfinite(self.means).all(axis=1)
        return Averages(self.plans[keep], self.means[keep], self.counts[keep], self.blocks[keep])

    def without_seed_effects(self, expected: Floats | None = None) -> Floats:
        """The means, less each block's seed effect.

        That effect is estimated as the block's median residual from the `expected` means, which are
        by default the median of all rows.
        """
        residuals = self.means - (np.median(self.means, axis=0) if expected is None else expected)
        effects = np.empty_like(residuals)
        for block in np.unique(self.blocks):
            effects[self.blocks == block] = np.median(residuals[self.blocks == block], axis=0)
        return self.means - effects


@dataclass(frozen=True)
class Samples:
    """Result `i` is of `plans[plan_of[i]]`, in `replications[i]`, and gave `values[i]`."""

    plans: Floats
    plan_of: Ints
    replications: Ints
    values: Floats

    @classmethod
    def of(cls, plans: Floats, runs: Sequence[tuple[Ints, Floats]]) -> "Samples":
        """From each plan's replication numbers and outputs."""
        if not runs:
            return cls(plans, np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 0)))
        numbers, values = zip(*runs, strict=True)
        plan_of = np.repeat(np.arange(len(runs)), [len(run) for run in numbers])
        return cls(plans, plan_of, np.concatenate(numbers), np.concatenate(values))

    @classmethod
    def of_sums(cls, plans: Floats, sums: Sequence[Mapping[int, Floats]], width: int) -> "Samples":
        """From each plan's sums by replication, leaving out any that are not `width` numbers."""
        runs: list[tuple[Ints, Floats]] = []
        none: Floats = np.empty((0, width), SUMS)
        for own in sums:
            numbers = [number for number in sorted(own) if len(own[number]) == width]
            values = np.array([own[number] for number in numbers])
            runs.append((np.array(numbers, np.int64), values if numbers else none))
        return cls.of(plans, runs)

    def by_plan(self) -> Averages:
        """A row per plan, over all its replications."""
        return self._averages(np.zeros_like(self.plan_of))

    def by_block(self) -> Averages:
        """A row per plan and block: a block is the seeds that were run on the same plans.

        Rows of a block share a seed effect, which a model can fit as an offset. Seeds that met too
        few plans for that are pooled in one block, as independent noise.
        """
        order = np.lexsort((self.plan_of, self.replications))
        _, starts = np.unique(self.replications[order], return_index=True)
        block_of = np.empty_like(self.plan_of)
        numbers: dict[bytes, int] = {}
        for rows in np.split(order, starts[1:]):
            members = self.plan_of[rows].tobytes() if len(rows) >= SMALLEST_BLOCK else b""
            block_of[rows] = numbers.setdefault(members, len(numbers))
        return self._averages(block_of)

    def _averages(self, block_of: Ints) -> Averages:
        size = max(len(self.plans), 1)
        keys, row_of, counts = np.unique(
            block_of * size + self.plan_of, return_inverse=True, return_counts=True
        )
        sums = np.zeros((len(keys), self.values.shape[1]))
        np.add.at(sums, row_of, self.values)
        return Averages(self.plans[keys % size], sums / counts[:, None], counts, keys // size)
