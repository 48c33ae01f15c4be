"""The search for several objectives: sample on and around each member's own predicted front."""

from dataclasses import replace

import numpy as np

from optimize.arrays import Floats
from optimize.guided.candidates import candidates
from optimize.guided.emphasis import nearness
from optimize.guided.ensemble import Fit
from optimize.guided.landscape import Landscape
from optimize.guided.predicted_front import leading, members_fronts
from optimize.guided.sampler import Block, Sampler
from optimize.guided.taming import tame
from optimize.problem.dominance import non_dominated, spread_out
from optimize.problem.lattice import Lattice
from optimize.problem.sampling import first_plans
from surrogate.shortcut import SETTINGS

FIRST_RADIUS, SHRINK, LAST_RADIUS = 0.2, 0.8, 0.06
UNSHAKEN_SHARE = 0.2
GRAFTED_SHARE = 0.5
DUELS_SHARE, DUELS_FROM = 0.06, 6000  # less than that buys too few runs of a whole front
MOST_SEEDS = 100  # in a round: drawing a seed's random numbers may cost many runs on them
MANY, SHAKEN = 20, 5  # variables; with many, about so few move at once
DEEPER = replace(SETTINGS, hidden=(48,), batch_size=128, max_epochs=40, patience=5)
MOST_SAMPLES = 50
LASTING_EMPHASIS = 0.01
CAUTION = 3.0  # the best of thousands of samples owes that many deviations to luck


def reserve(budget: int) -> int:
    """The replications that are kept for duels."""
    return int(np.clip(budget - DUELS_FROM, 0, DUELS_SHARE * budget))


class Frontier:
    growth = 0.6  # a round adds this share of all replications so far
    fit: Fit

    def __init__(self, sampler: Sampler, members: int, rng: np.random.Generator) -> None:
        self.sampler, self.members, self.rng = sampler, members, rng
        self.problem = sampler.evaluator.problem
        # With many variables the network's front strays far from the samples, and is often wrong.
        self.many = len(self.problem.space) > MANY
        self.lattice, self.radius = Lattice(self.problem.space), FIRST_RADIUS

    def first(self, count: int) -> list[Block]:
        self.start, _ = first_plans(self.problem, count, self.rng)
        self.fronts = self.start[:0]
        return self.sampler.blocks(self.start, 1, self.rng)

    def learn(self) -> None:
        rows = self.sampler.rows
        tamed = rows._replace(means=tame(self.problem, rows.means, np.ones(len(rows.plans))).values)
        if len(self.fronts):
            expected = self.fit.model.predict_members(rows.plans).mean(axis=0)
        else:
            expected = tamed.without_luck()
        emphasis = nearness(self.problem, tamed, expected, self.sampler.latest)
        settings = DEEPER if self.many else SETTINGS
        self.fit = Fit(self.problem, rows, emphasis, self.members, self.rng, settings=settings)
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
        if self.many:  # then all of it, as half seen and half predicted
            halfway = (fit.seen + fit.predicted) / 2
            rows = non_dominated(problem, fit.rows.plans, halfway)
            costs = problem.costs(fit.rows.plans[rows], halfway[rows])
            ranges = np.ptp(costs, axis=0) if len(rows) else 1.0
            rows = rows[spread_out(costs / np.where(ranges, ranges, 1), MOST_SAMPLES)]
            return np.asarray(fit.rows.plans[rows])
        believed = fit.believed(CAUTION * self.sampler.noise)
        rows = non_dominated(problem, fit.rows.plans, believed)
        most = len(rows) // 2 + 3
        rows = rows[(believed != fit.predicted)[rows].any(axis=1)]
        costs = problem.costs(fit.rows.plans[rows], believed[rows])
        return np.asarray(fit.rows.plans[rows[spread_out(costs, most)]])

    def _around(self, count: int) -> Floats:
        rng, lattice = self.rng, self.lattice
        centres = self.fronts[rng.integers(len(self.fronts), size=count)]
        if self.many and len(proven := self._surprises()):
            centres[::2] = proven[rng.integers(len(proven), size=len(centres[::2]))]
        unshaken = rng.random((count, 1)) < UNSHAKEN_SHARE
        moving = SHAKEN / len(lattice.space) if self.many else 1.0
        plans = np.where(unshaken, centres, lattice.shake(centres, self.radius, rng, moving))
        if lattice.space.integer.any():
            # Small moves alone never show that a day's hours would be better somewhere else.
            grafted = rng.random(count) < GRAFTED_SHARE
            plans[grafted] = lattice.graft(centres[grafted], self.start, rng)
        return plans
