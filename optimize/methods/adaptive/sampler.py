"""Simulation in blocks of plans that share their seeds, and the record of what came out."""

from collections import deque
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.noise import noise_between_plans
from optimize.methods.adaptive.taming import tame
from optimize.running.evaluator import Evaluator
from optimize.running.samples import SMALLEST_BLOCK, Averages

LARGEST_BLOCK = 25
PENALTY = 100  # scales beyond every tamed result
REMEMBERED = 4  # rounds
REPEATED_SHARE = 0.1  # of the blocks get at least a second seed, which shows the noise


class Block(NamedTuple):
    plans: Floats
    seeds: int  # for each plan
    contest: bool = False  # its plans are close rivals, whose noise says little of the others'


class Sampler:
    """Spends an allowance. `rows` holds every mean so far, but for plans that only failed.

    A block's plans share their seeds, so their differences are precise. Every block has new
    seeds, so no seed's luck is learnt.
    """

    rows: Averages
    contest: tuple[Floats, Floats] | None = None  # the last round's plans and results, if any

    def __init__(self, evaluator: Evaluator, allowance: int) -> None:
        self.evaluator, self.left, self.spent = evaluator, allowance, 0
        self.noise = np.zeros(len(evaluator.problem.outputs))
        self.latest = 0  # the number of rows that the last round added
        self._space, self._next_seed = evaluator.problem.space, 0
        self._parts: list[Averages] = []
        self._recent: deque[list[Floats]] = deque(maxlen=REMEMBERED)

    def blocks(
        self, plans: Floats, seeds: int, rng: np.random.Generator, most_seeds: float = inf
    ) -> list[Block]:
        """Just enough plans to a block to show a seed's slopes, so that many seeds are met.

        A limit is on a level, which only more seeds can show.
        """
        enough = 0 if self.evaluator.problem.limits else len(self._space) + 2
        size = int(np.clip(enough, SMALLEST_BLOCK, LARGEST_BLOCK))
        size = max(size, int(len(plans) * seeds / most_seeds))
        parts = np.array_split(rng.permutation(plans), max(len(plans) // size, 1))
        repeated = round(REPEATED_SHARE * len(parts))
        if not repeated and len(parts[0]) >= 2 * SMALLEST_BLOCK:  # a whole one would cost too much
            parts[:1] = np.split(parts[0], [SMALLEST_BLOCK])
        return [Block(part, max(seeds, 1 + (n < max(repeated, 1)))) for n, part in enumerate(parts)]

    def simulate(self, blocks: Sequence[Block]) -> bool:
        """One call to the evaluator, for as many blocks as can be paid for. False if for none."""
        paid, requests = [], []
        for block in blocks:
            distinct = self._space.distinct(block.plans)
            if len(plans := distinct[: self.left // block.seeds]):
                paid.append(block._replace(plans=plans))
                requests.append((plans, range(self._next_seed, self._next_seed + block.seeds)))
                self.left -= len(plans) * block.seeds
                self.spent += len(plans) * block.seeds
                self._next_seed += block.seeds
            if len(plans) < len(distinct):
                self.left = 0
        if not paid:
            return False
        done = list(zip(paid, self.evaluator.evaluate_all(requests), strict=True))
        self.contest = next(((b.plans, values) for b, values in done if b.contest), None)
        for block, values in done:
            self._parts.append(_averaged(block.plans, values, len(self._parts)))
        self.latest = sum(len(part.plans) for part in self._parts[-len(done) :])
        self.rows = Averages(*map(np.concatenate, zip(*self._parts, strict=True)))
        self._recent.append(self._without_penalties([v for b, v in done if not b.contest]))
        return True

    def gauge(self, centres: Floats, scales: Floats) -> None:
        """Measure the `noise` of the latest rounds as the network meets it: see `Tamed`.

        Most of a cloud may overload a queue, and such results scatter far more than good ones.
        """
        self.noise = np.zeros(len(scales))
        for blocks in self._recent:
            stretched = [scales * np.arcsinh((values - centres) / scales) for values in blocks]
            self.noise = noise_between_plans(stretched, self.noise)

    def _without_penalties(self, blocks: list[Floats]) -> list[Floats]:
        """A hundredth of a penalty of a billion is no measure of the noise between good plans."""
        if not len(means := self.rows.finite().means):
            return blocks
        tamed, centres, scales = tame(self.evaluator.problem, means, np.ones(len(means)))
        most = np.abs(tamed - centres).max(axis=0) + PENALTY * scales
        return [values[(np.abs(values - centres) < most).all(axis=(1, 2))] for values in blocks]


def _averaged(plans: Floats, values: Floats, block: int) -> Averages:
    ran = ~np.isnan(values).any(axis=2, keepdims=True)
    counts = ran.sum(axis=(1, 2))
    with np.errstate(invalid="ignore"):
        means = np.where(ran, values, 0.0).sum(axis=1) / counts[:, None]
    kept = ~np.isnan(means).any(axis=1)
    return Averages(plans[kept], means[kept], counts[kept], np.full(kept.sum(), block))
