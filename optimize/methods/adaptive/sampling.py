"""The initial design, and simulation in blocks of plans that share their seeds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.parts.learning import FEWEST_PLANS
from optimize.problem import Problem, Purpose
from optimize.problem.lattice import Lattice
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from optimize.running.evaluator import Evaluator
from optimize.running.samples import Averages

FIRST_STEP = 0.15  # of a range


def initial_design(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube, with a third of its plans replaced by today's and some near it.

    Bounds are often far too wide, and then few plans of a plain hypercube are any good.
    """
    plans = latin_hypercube(problem, count, rng)
    if problem.baseline is not None and len(plans) == count:
        today, near = repair(problem.space, problem.baseline)[0], count // 3
        around = Lattice(problem.space).scatter(today, first_steps(problem), near, rng)
        plans[: near + 1] = np.vstack([today, around])
    return plans


def first_steps(problem: Problem) -> Floats:
    """A first step in each variable: a share of its range, but at most half of today's value."""
    today = np.abs(0 if problem.baseline is None else problem.baseline)
    return np.minimum(FIRST_STEP * problem.space.width, np.where(today > 0, today / 2, np.inf))


class SeedBlock(NamedTuple):
    """Plans to be simulated on common random numbers."""

    plans: Floats
    seeds: int  # for each plan


class Sampler:
    """Spends an `allowance` of replications, a round at a time.

    The plans of a block share their seeds, so their differences are precise. Every block has new
    seeds, so that the surrogate does not learn one seed's effect. `rows` has each plan's mean in
    each block so far, unless it failed.
    """

    rows: Averages

    def __init__(
        self,
        evaluator: Evaluator,
        allowance: int,
        settings: AdaptiveSettings,
        rng: np.random.Generator,
    ) -> None:
        self.evaluator, self.problem = evaluator, evaluator.problem
        self.settings, self.rng = settings, rng
        self.left, self.spent, self.rounds = allowance, 0, 0
        self.latest = 0  # the number of rows that the last round added
        self.results: list[list[tuple[Floats, Floats]]] = []  # each round's plans and values
        self._parts: list[Averages] = []
        self._next_seed = 0

    def is_spent(self) -> bool:
        """Whether too little is left to be worth a round."""
        return self.left < max(FEWEST_PLANS, self.spent // 50)

    def can_learn(self) -> bool:
        return len(np.unique(self.rows.finite().plans, axis=0)) >= FEWEST_PLANS

    def blocks(self, plans: Floats, seeds: int) -> list[SeedBlock]:
        """Divide the plans into small blocks, each with so many `seeds`, so that many are met.

        A block has just enough plans to show the gradient on its seeds. If there are limits it has
        the fewest, since a limit is on an output's level, which only more seeds can show. The first
        block has at least two seeds, from which the noise is measured.
        """
        fewest, most = self.settings.block_sizes
        size = fewest if self.problem.limits else min(max(plans.shape[1] + 2, fewest), most)
        size = max(size, len(plans) * seeds // self.settings.most_seeds)
        repeated, others = np.split(self.rng.permutation(plans), [max(fewest, len(plans) // 20)])
        parts = np.array_split(others, max(len(others) // size, 1))
        return [SeedBlock(repeated, max(seeds, 2)), *(SeedBlock(part, seeds) for part in parts)]

    def simulate(self, blocks: Sequence[SeedBlock]) -> bool:
        """Simulate as many of the blocks as can be paid for. Returns whether there were any."""
        requests = []
        for block in blocks:
            distinct = self.problem.space.distinct(block.plans)
            plans = distinct[: self.left // block.seeds]
            if len(plans):
                requests.append((plans, range(self._next_seed, self._next_seed + block.seeds)))
                self.left -= len(plans) * block.seeds
                self.spent += len(plans) * block.seeds
                self._next_seed += block.seeds
            if len(plans) < len(distinct):
                self.left = 0
        if requests:
            self._run(requests, Purpose.SEARCH)
        return bool(requests)

    def inherit(self) -> list[Floats]:
        """Take the rounds that an earlier release sent out to be run by hand as the first ones.

        Returns the candidates that it had sent on to validation, if it got that far.
        """
        validating = []
        for purpose, blocks in self.evaluator.inherited():
            cost = sum(len(plans) * len(numbers) for plans, numbers in blocks)
            if purpose == Purpose.VALIDATION:
                validating += [plan for plans, _ in blocks for plan in plans]
            elif cost <= self.evaluator.remaining:
                self.left, self.spent = max(self.left - cost, 0), self.spent + cost
                self._next_seed = max(self._next_seed, *(numbers.stop for _, numbers in blocks))
                self._run(blocks, purpose)
        # Validation puts today's plan first, and will add it again.
        validating = validating[1:] if self.problem.baseline is not None else validating
        return [plan for plan in validating if self.problem.space.feasible(plan)]

    def _run(self, requests: list[tuple[Floats, range]], purpose: Purpose) -> None:
        plans = [plans for plans, _ in requests]
        values = self.evaluator.evaluate_all(requests, purpose)
        self.results.append(list(zip(plans, values, strict=True)))
        for block in self.results[-1]:
            self._parts.append(_averaged(*block, len(self._parts)))
        self.rounds += 1
        self.latest = sum(len(part.plans) for part in self._parts[-len(plans) :])
        self.rows = Averages(*map(np.concatenate, zip(*self._parts, strict=True)))


def _averaged(plans: Floats, values: Floats, block: int) -> Averages:
    ran = ~np.isnan(values).any(axis=2, keepdims=True)
    counts = ran.sum(axis=(1, 2))
    with np.errstate(invalid="ignore"):
        means = np.where(ran, values, 0.0).sum(axis=1) / counts[:, None]
    kept = ~np.isnan(means).any(axis=1)
    return Averages(plans[kept], means[kept], counts[kept], np.full(kept.sum(), block))
