"""The search for several objectives: sample on and around each member's own predicted front."""

import numpy as np

from optimize.arrays import Floats
from optimize.methods.adaptive.candidates import candidates
from optimize.methods.adaptive.emphasis import nearness
from optimize.methods.adaptive.ensemble import Fit
from optimize.methods.adaptive.landscape import Landscape
from optimize.methods.adaptive.predicted_front import leading, members_fronts
from optimize.methods.adaptive.sampler import Block, Sampler
from optimize.methods.adaptive.taming import tame
from optimize.problem.dominance import non_dominated, spread_out
from optimize.problem.lattice import Lattice
from optimize.problem.sampling import first_plans
from surrogate.shortcut import SETTINGS

FIRST_RADIUS, SHRINK, LAST_RADIUS = 0.2, 0.8, 0.06
UNSHAKEN_SHARE = 0.2
GRAFTED_SHARE = 0.5
DUELS_SHARE, DUELS_FROM = 0.06, 6000  # less than that buys too few runs of a whole front
MOST_SEEDS = 60  # in a round: drawing a seed's random numbers may cost many runs on them
LASTING_EMPHASIS = 0.01
CAUTION = 3.0  # the best of thousands of samples owes that many deviations to luck


class Frontier:
    growth = 0.6  # a round adds this share of all replications so far
    settings = SETTINGS
    fit: Fit

    def __init__(self, sampler: Sampler, members: int, rng: np.random.Generator) -> None:
        self.sampler, self.members, self.rng = sampler, members, rng
        self.problem = sampler.evaluator.problem
        self.lattice, self.radius = Lattice(self.problem.space), FIRST_RADIUS

    @staticmethod
    def reserve(budget: int) -> int:
        """The replications that are kept for duels."""
        return int(np.clip(budget - DUELS_FROM, 0, DUELS_SHARE * budget))

    def first(self, count: int) -> list[Block]:
        self.start, _ = first_plans(self.problem, count, self.rng)
        self.fronts = self.start[:0]
        return self.sampler.blocks(self.start, 1, self.rng)

    def learn(self) -> None:
        rows = self.sampler.rows
        tamed = rows._replace(means=tame(self.problem, rows.means, np.ones(len(rows.plans))).values)
        if len(self.fronts):
            latest = self.fit.model.predict_members(rows.plans[len(self.fit.predicted) :])
            expected = np.vstack([self.fit.predicted, latest.mean(axis=0)])
        else:
            expected = tamed.without_luck()
        emphasis = nearness(self.problem, tamed, expected, self.sampler.latest)
        self.fit = Fit(self.problem, rows, emphasis, self.members, self.rng, settings=self.settings)
        self.sampler.gauge(self.fit.centres, self.fit.scales)

    def next(self, replications: int, seeds: int) -> list[Block]:
        landscape = Landscape.over(self.problem, self.fit.model, self.start)
        pool = np.vstack([self.fronts, leading(landscape, self.fit.rows.plans)])
        self.fronts = members_fronts(landscape, pool, self.start, 2 * self.radius, self.rng)
        self.fronts = np.vstack([self.fronts, self._surprises()])
        plans = self._around(replications // seeds)
        self.radius = max(SHRINK * self.radius, LAST_RADIUS)
        return self.sampler.blocks(plans, seeds, self.rng, MOST_SEEDS)

    def finish(self, *, simulating: bool) -> Floats:
        """The ensemble's front after any duels, and the samples that clearly belong beside it."""
        pool, judge = np.vstack([self.fit.rows.plans, self.fronts]), self.sampler.evaluator
        challengers = self.fronts if simulating else None
        plans = candidates(self.problem, self.fit.model, pool, self.rng, judge, challengers)
        return np.vstack([plans, self._surprises()])

    def lasting_emphasis(self) -> Floats:
        """For a surrogate that may be asked about other rules, and so about other fronts."""
        return np.asarray(np.maximum(self.fit.emphasis, LASTING_EMPHASIS))

    def _surprises(self) -> Floats:
        """The samples' own front, where the network is wrong about it by more than noise."""
        fit, problem = self.fit, self.problem
        believed = fit.believed(CAUTION * self.sampler.noise)
        rows = non_dominated(problem, fit.rows.plans, believed)
        most = len(rows) // 2 + 3
        rows = rows[(believed != fit.predicted)[rows].any(axis=1)]
        costs = problem.costs(fit.rows.plans[rows], believed[rows])
        return np.asarray(fit.rows.plans[rows[spread_out(costs, most)]])

    def _around(self, count: int) -> Floats:
        rng, lattice = self.rng, self.lattice
        centres = self.fronts[rng.integers(len(self.fronts), size=count)]
        unshaken = rng.random((count, 1)) < UNSHAKEN_SHARE
        plans = np.where(unshaken, centres, lattice.shake(centres, self.radius, rng))
        if lattice.space.integer.any():
            # Small moves alone never show that a day's hours would be better somewhere else.
            grafted = rng.random(count) < GRAFTED_SHARE
            plans[grafted] = lattice.graft(centres[grafted], self.start, rng)
        return plans
