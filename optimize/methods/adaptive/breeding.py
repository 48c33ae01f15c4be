"""The search for several objectives over many variables: stay near the samples' own front.

With many variables the network's own front strays far from every sample, to where it is most
wrong. So here the network only improves on samples that have done well: by descent from them, and
by choosing among their random offspring.
"""

from dataclasses import replace

import moocore
import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.frontier import LAST_RADIUS, MOST_SEEDS, SHRINK, Frontier
from optimize.methods.adaptive.landscape import Landscape
from optimize.methods.adaptive.predicted_front import descents, layers
from optimize.methods.adaptive.sampler import Block
from optimize.problem.dominance import spread_out
from optimize.problem.repair import repair
from surrogate.shortcut import SETTINGS

MANY = 20  # variables
PARENTS, CANDIDATES = 50, 70  # the most, in a layer of dominance and in the answer
RERUN_SHARE, DESCENDED_SHARE = 0.2, 0.15  # of a round
REACHES = (0.02, 0.3)  # the least and most of a descent, as a share of each range
OFFSPRING = 8  # for each that is simulated
SHAKEN = 2  # variables that move at once, beside the lattice's steps
CROSSED_SHARE = 0.5
MATES = 6  # the nearest in cost


class Breeding(Frontier):
    growth = 0.3
    settings = replace(SETTINGS, hidden=(32,), batch_size=128, max_epochs=30, patience=4)

    @staticmethod
    def reserve(budget: int) -> int:
        return 0

    def next(self, replications: int, seeds: int) -> list[Block]:
        landscape = Landscape.over(self.problem, self.fit.model, self.start)
        count, best, parents = replications // seeds, self._proven(1), self._proven(2)
        reruns = self.rng.permutation(best)[: round(RERUN_SHARE * count)]
        descended = self._descended(landscape, best, round(DESCENDED_SHARE * count))
        plans = self.problem.space.distinct(np.vstack([reruns, descended]))
        plans = np.vstack([plans, self._screened(landscape, parents, count - len(plans))])
        self.fronts, self.radius = best, max(SHRINK * self.radius, LAST_RADIUS)
        return self.sampler.blocks(plans, seeds, self.rng, MOST_SEEDS)

    def finish(self, *, simulating: bool) -> Floats:
        """The samples' front, and a few descents from it for validation to try."""
        landscape, best = Landscape.over(self.problem, self.fit.model, self.start), self._proven(2)
        best = best[: CANDIDATES * 5 // 6]
        return np.vstack([best, self._descended(landscape, best, CANDIDATES // 6)])

    def _proven(self, depth: int) -> Floats:
        """The first layers of the samples. A plan's own results count more with each rerun."""
        fit, problem = self.fit, self.problem
        first, runs, misses = fit.by_plan
        trust = runs / (runs + np.median(fit.rows.counts[-self.sampler.latest :]))
        plans, means = fit.rows.plans[first], fit.predicted[first] + trust * misses
        costs = problem.costs(plans, means)
        layer = layers(costs, problem.excess(means), depth)
        ranges = np.ptp(costs[layer < depth], axis=0)
        costs /= np.where(ranges > 0, ranges, 1)
        rows = [np.flatnonzero(layer == number) for number in range(depth)]
        return np.vstack([plans[own[spread_out(costs[own], PARENTS)]] for own in rows if len(own)])

    def _descended(self, landscape: Landscape, best: Floats, count: int) -> Floats:
        starts = max(count // 3, 1)
        reaches = self.rng.permutation(np.geomspace(*REACHES, 3 * starts))
        return descents(landscape, best, best, starts, reaches, self.rng)

    def _screened(self, landscape: Landscape, parents: Floats, count: int) -> Floats:
        """The offspring that one member of the ensemble or another ranks best."""
        problem, rng, size = self.problem, self.rng, OFFSPRING * max(count, 1)
        costs, _ = landscape.assess(parents)
        mates = np.linalg.norm(costs[:, None] - costs, axis=2).argsort(axis=1)[:, : MATES + 1]
        ones = rng.integers(len(parents), size=size)
        others = mates[ones, rng.integers(mates.shape[1], size=size)]
        parts = (rng.random((size, len(self.lattice.parts))) < 0.5) @ self.lattice.parts
        crossed = parts & (rng.random((size, 1)) < CROSSED_SHARE)
        plans = repair(problem.space, np.where(crossed, parents[others], parents[ones]))
        plans = self.lattice.shake(plans, self.radius, rng, SHAKEN / len(problem.space))
        plans = problem.space.distinct(plans)
        members = self.fit.model.predict_members(plans)
        means = members[rng.integers(len(members), size=len(plans)), np.arange(len(plans))]
        ranks = moocore.pareto_rank(problem.costs(plans, means))
        return np.asarray(plans[np.lexsort((ranks, problem.excess(means)))[: max(count, 0)]])
