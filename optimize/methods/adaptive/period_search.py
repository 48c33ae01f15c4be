"""The search for a problem that gives its results by period, with one objective or several.

Each replication is then a row for every period, and a few hundred make a network that holds far
from its samples. So there is no trust region: each round finds the network's own Pareto front, and
samples around it. With one objective, that front is a single plan.
"""

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.methods.adaptive.pareto import FRESH_STARTS, descents
from optimize.methods.adaptive.period_learning import RegionOfInterest, in_float32, learn_by_period
from optimize.methods.adaptive.sampling import Sampler, SeedBlock
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.parts.response_surface import ResponseSurface, tightened
from optimize.problem import Problem
from optimize.problem.dominance import pareto_ranks
from optimize.problem.lattice import Lattice
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from surrogate import Surrogate

SCALING_PLANS = 200  # samples that set the costs' scales and the region of interest


class PeriodSearch:
    """The strategy for results by period. The loop calls `learn` and `propose` in turn."""

    model: Surrogate

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.settings, self.rng = sampler, sampler.settings, sampler.rng
        self.problem, self.lattice = sampler.problem, Lattice(sampler.problem.space)
        self.design = self.front = np.empty((0, len(self.problem.space)))
        sampler.evaluator.keep_periods()

    def learn(self) -> None:
        """Each round's network goes on from the last, and the last round's trains longest."""
        own, sampler = self.settings.by_period, self.sampler
        is_last = sampler.is_spent() or sampler.rounds == self.settings.rounds
        training = own.network(sampler.spent, own.epochs[1] if is_last else own.epochs[0])
        # The first network is a given one, or else a new one with so many members.
        first = sampler.evaluator.start or self.settings.members
        start = self.model if len(self.design) else first
        samples, seed = self.sampler.evaluator.history_by_period(), int(self.rng.integers(2**31))
        self.model = learn_by_period(self.problem, samples, training, start, own.test_share, seed)
        self.design = self.design if len(self.design) else self.sampler.rows.plans

    def propose(self, replications: int, seeds: int) -> list[SeedBlock]:
        """Plans of the network's front, each with some variables a step up or down.

        Small moves alone never show that a day's hours would be better somewhere else, so some
        plans also take one part from the initial design.
        """
        own, rng, count = self.settings.by_period, self.rng, replications // seeds
        front = NetworkFront(self.problem, self.model, self.sampler.rows.plans, self.settings, rng)
        self.front = front.search(np.vstack([self.front, self.design]), self.settings.sweeps[0])
        plans = self.front[rng.integers(len(self.front), size=2 * count)]
        shares = rng.uniform(0, own.moved_share, (len(plans), 1))
        plans += rng.choice([-1, 1], plans.shape) * (rng.random(plans.shape) < shares)
        reset = rng.random(len(plans)) < self.settings.reset_share
        plans[reset] = self.lattice.crossover(plans[reset], self.design, rng)
        plans = self.problem.space.distinct(repair(self.problem.space, plans))
        # In a small space there are too few, and then each runs on several seeds.
        return self.sampler.blocks(plans[:count], seeds * max(count // len(plans), 1))

    def candidates(self) -> Floats:
        sampled = self.sampler.rows.plans
        front = NetworkFront(self.problem, self.model, sampled, self.settings, self.rng)
        return front.candidates(np.vstack([self.front, self.design]))


class NetworkFront:
    """Finds the Pareto front of a `model` that learnt by period from the `sampled` plans."""

    def __init__(
        self,
        problem: Problem,
        model: Surrogate,
        sampled: Floats,
        settings: AdaptiveSettings,
        rng: np.random.Generator,
    ) -> None:
        self.problem, self.settings, self.rng = problem, settings, rng
        self.model, self.lattice = in_float32(model), Lattice(problem.space)
        sampled = rng.permutation(sampled)[:SCALING_PLANS]
        self.errors = np.array([model.errors[name].train_rmse for name in problem.outputs])
        self.surface = ResponseSurface.over(problem, self.model, sampled)
        means = self.surface.means(sampled)
        self.interest = RegionOfInterest(problem, sampled, means, self.model.predict_members)

    def candidates(self, pool: Floats) -> Floats:
        """The plans to validate, from a pool of feasible ones.

        A plan on a limit is as likely to fail validation as to pass. So if most of the front lies
        near a limit, as a single plan may, it is found again at wider margins.
        """
        problem, sweeps = self.problem, self.settings.sweeps[1]
        plans = self.search(pool, sweeps)
        if not problem.limits:
            return problem.space.distinct(plans)
        for margin in self.settings.by_period.margins:
            safer = tightened(problem, margin * self.errors)
            if np.median(safer.violation(self.surface.means(plans))) > 0:
                plans = np.vstack([plans, self.search(np.vstack([plans, pool]), sweeps, safer)])
        return problem.space.distinct(plans)

    def solve_again(self, sampled: Floats) -> Floats:
        """`candidates` for a problem whose constraints may be other than those of the samples."""
        fresh = latin_hypercube(self.problem, FRESH_STARTS, self.rng)
        good = self.rng.permutation(sampled)[:FRESH_STARTS]
        pool = np.vstack([fresh, repair(self.problem.space, good)])
        return self.candidates(np.vstack([self.search(pool, self.settings.sweeps[0]), fresh]))

    def search(self, pool: Floats, sweeps: int, problem: Problem | None = None) -> Floats:
        """Descend from the pool's best plans, and then do Pareto local search on whole numbers.

        A few Pareto ranks are kept on the way, to pass through slightly worse plans. `problem` may
        have other limits.
        """
        problem, settings, rng = problem or self.problem, self.settings, self.rng
        own, space = settings.by_period, problem.space
        surface = ResponseSurface(problem, self.model, self.surface.scales)
        plans = space.distinct(pool)
        means, seen = surface.means(plans), {plan.tobytes() for plan in plans}

        def unseen(found: Floats) -> Floats:
            found = space.distinct(found[space.feasible(found)])
            return np.asarray(found[[plan.tobytes() not in seen for plan in found]])

        for sweep in range(own.descent_sweeps + sweeps):
            ranks = self._ranks(problem, plans, means)
            count = max((ranks < own.ranks).sum(), own.parents // 3)
            kept = np.argsort(ranks, kind="stable")[:count]
            plans, means = plans[kept], means[kept]
            parents = plans[self.interest.spread(plans, means, 3 * own.parents)]
            near_today = plans[surface.no_worse_than_today(plans, means, own.parents_near_today)]
            parents = np.vstack([near_today, rng.permutation(parents)])[: own.parents]
            if sweep < own.descent_sweeps:
                new = unseen(descents(surface, parents, settings, rng))
            else:
                crossed = round(settings.reset_share * settings.neighbours)
                mates = np.vstack([plans, pool[rng.integers(len(pool), size=len(plans))]])
                children = np.resize(parents, (crossed, len(space)))
                children = self.lattice.crossover(children, mates, rng)
                moved = unseen(self._moves(problem, parents))[: settings.neighbours - crossed]
                new = unseen(np.vstack([moved, children]))
            if len(new):
                seen |= {plan.tobytes() for plan in new}
                plans, means = np.vstack([plans, new]), np.vstack([means, surface.means(new)])
        ranks = self._ranks(problem, plans, means)
        if len(problem.objectives) == 1:
            return np.asarray(plans[[ranks.argmin()]])
        # A short front leaves room for its runners-up, between which simulation can tell.
        count = max((ranks == 0).sum(), min((ranks < own.ranks).sum(), settings.most_candidates))
        best = np.argsort(ranks, kind="stable")[:count]
        plans, means = plans[best], means[best]
        wanted = surface.no_worse_than_today(plans, means, 1)
        rows = self.interest.spread(plans, means, settings.most_candidates, wanted)
        return np.asarray(plans[rows])

    def _ranks(self, problem: Problem, plans: Floats, means: Floats) -> Ints:
        """Pareto ranks, with an optimistic bias towards plans of higher closed-form cost.

        The network's front would otherwise end wherever it first misses a small gain, and no
        costlier plan would be sampled. Across the whole range of cost, the bias is one run's RMSE.
        """
        costs = problem.costs(plans, means)
        known_costs = (costs / self.surface.scales)[:, problem.closed_form].sum(axis=1)
        costs[:, problem.simulated] -= np.outer(known_costs, self.errors[: len(problem.simulated)])
        return pareto_ranks(costs, problem.violation(means))

    def _moves(self, problem: Problem, plans: Floats) -> Floats:
        """Plans a step or two from these, best first by a linear approximation.

        That ranks thousands of moves for the cost of a few predictions.
        """
        steps, rng = self.lattice.steps, self.rng
        shape = len(plans), self.settings.by_period.moves // len(plans)
        first, second = steps[rng.integers(len(steps), size=(2, *shape))]
        moves = first + second * (rng.random((*shape, 1)) < 0.5)
        moved = (plans[:, None] + moves).reshape(-1, plans.shape[1])
        if not self.settings.descent:
            return rng.permutation(moved)
        means, gradients = self.model.value_and_gradient(plans)
        linear = (means[:, None] + moves @ gradients.transpose(0, 2, 1)).reshape(len(moved), -1)
        feasible = problem.space.feasible(moved)
        moved, linear = moved[feasible], linear[feasible]
        ranks = self._ranks(problem, moved, linear)
        return np.asarray(moved[np.argsort(ranks, kind="stable")])
