"""The search for several objectives: improve the samples' Pareto front on the surrogate.

With many variables, the surrogate's own front strays far from every sample, to where it is most
wrong. So each round starts afresh from the samples that have done best.
"""

import numpy as np

from optimize.arrays import Floats
from optimize.judging.validation import FEWEST
from optimize.methods.adaptive.descent import descend_within
from optimize.methods.adaptive.fitted_surrogate import FittedSurrogate
from optimize.methods.adaptive.sampling import Sampler, SeedBlock
from optimize.methods.adaptive.settings import AdaptiveSettings
from optimize.methods.adaptive.transform import AsinhTransform
from optimize.methods.parts.response_surface import ResponseSurface, tightened
from optimize.methods.parts.sample_weights import near_front
from optimize.problem import Problem
from optimize.problem.dominance import pareto_ranks, simplex_weights, spread_out
from optimize.problem.lattice import Lattice
from optimize.problem.repair import repair
from optimize.problem.sampling import latin_hypercube
from surrogate import Surrogate
from surrogate.threads import single_threaded

FRESH_STARTS = 200
FEWEST_CANDIDATES = 12
MATES = 6  # a parent is crossed with one of this many, the nearest to it in cost


class ParetoSearch:
    """The strategy for several objectives. The loop calls `learn` and `propose` in turn."""

    fit: FittedSurrogate

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.settings, self.rng = sampler, sampler.settings, sampler.rng
        self.problem, self.lattice = sampler.problem, Lattice(sampler.problem.space)
        self.design = np.empty((0, len(self.problem.space)))  # the first samples

    def sample_weights(self) -> Floats:
        """Near 1 at the front, as the last surrogate predicts it."""
        rows = self.sampler.rows
        transform = AsinhTransform.of(self.problem, rows.means, np.ones(len(rows.plans)))
        rows = rows._replace(means=transform.winsorized(rows.means))
        if not len(self.design):
            return near_front(self.problem, rows, rows.without_seed_effects(), len(rows.plans))
        latest = self.surface.means(rows.plans[len(self.fit.predicted) :])
        predicted = np.vstack([self.fit.predicted, latest])
        return near_front(self.problem, rows, predicted, self.sampler.latest)

    def final_weights(self) -> Floats:
        """For a surrogate that may be asked about other rules, and so about other fronts."""
        return np.asarray(np.maximum(self.fit.weights, 0.01))

    def learn(self) -> None:
        self.fit = FittedSurrogate(self.sampler, self.sample_weights())
        if not len(self.design):
            self.design = self.fit.rows.plans
        self.surface = ResponseSurface.over(self.problem, self.fit.model, self.design)

    def propose(self, replications: int, seeds: int) -> list[SeedBlock]:
        """The samples' front again, descents from it, the predicted front, and offspring."""
        settings, rng, count = self.settings, self.rng, replications // seeds
        best, parents = self._best_samples(1), self._best_samples(2)
        descended = descents(self.surface, best, settings, rng)
        pool, sweeps = np.vstack([parents, descended]), settings.sweeps[0]
        predicted = local_search(self.surface, pool, self.design, sweeps, settings, rng)
        chosen = [
            rng.permutation(best)[: round(settings.rerun_share * count)],
            rng.permutation(descended)[: round(settings.predicted_share * count)],
            rng.permutation(predicted)[: round(settings.predicted_share * count)],
        ]
        plans = self.problem.space.distinct(np.vstack(chosen))
        offspring = self._offspring(np.vstack([parents, predicted]), count - len(plans))
        # A small space has too few plans, and then each runs in several blocks.
        plans = np.resize(np.vstack([plans, offspring]), (count, plans.shape[1]))
        return self.sampler.blocks(plans, seeds)

    def candidates(self) -> Floats:
        """The predicted fronts and the samples' own. Validation chooses between them."""
        pool = np.vstack([self._best_samples(2), self.design])
        fronts = predicted_fronts(self.surface, self.fit.model, pool, self.settings, self.rng)
        # Validating a long front must not cost many times a small search.
        most = min(self.sampler.evaluator.budget // FEWEST, self.settings.most_candidates)
        fronts = [*fronts, self._best_samples(1)]
        return _thinned(self.surface, fronts, max(most, FEWEST_CANDIDATES))

    def _best_samples(self, ranks: int) -> Floats:
        plans, estimates = self.fit.rows.plans, self.fit.estimates
        return first_ranks(self.surface, plans, ranks, self.settings.rank_size, estimates)

    def _offspring(self, parents: Floats, count: int) -> Floats:
        """`count` new plans by crossover and mutation, screened from many by the surrogate.

        Each is judged by a random member of the ensemble, as in Thompson sampling.
        """
        problem, settings, rng = self.problem, self.settings, self.rng
        size, costs = settings.offspring * count, self.surface.assess(parents)[0]
        mates = np.linalg.norm(costs[:, None] - costs, axis=2).argsort(axis=1)[:, : MATES + 1]
        ones = rng.integers(len(parents), size=size)
        others = mates[ones, rng.integers(mates.shape[1], size=size)]
        parts = (rng.random((size, len(self.lattice.parts))) < 0.5) @ self.lattice.parts
        crossed = parts & (rng.random((size, 1)) < 0.5)
        plans = repair(problem.space, np.where(crossed, parents[others], parents[ones]))
        # Small moves alone never show that a day's hours would be better somewhere else.
        reset = rng.random(size) < settings.reset_share
        plans[reset] = self.lattice.crossover(plans[reset], self.design, rng)
        share = settings.mutated_variables / len(problem.space)
        plans = problem.space.distinct(self.lattice.mutate(plans, settings.mutation, rng, share))
        members = self.fit.model.predict_members(plans)
        means = members[rng.integers(len(members), size=len(plans)), np.arange(len(plans))]
        ranks = pareto_ranks(problem.costs(plans, means), problem.violation(means))
        return np.asarray(plans[np.argsort(ranks, kind="stable")[:count]])


def solve_on_totals(
    problem: Problem, model: Surrogate, sampled: Floats, rng: np.random.Generator
) -> Floats:
    """The candidates for a problem whose constraints may be other than those of the samples."""
    settings = AdaptiveSettings(descent_radii=(0.1, 1.0))
    space, fresh = problem.space, latin_hypercube(problem, FRESH_STARTS, rng)
    surface = ResponseSurface.over(problem, model, sampled)
    good = first_ranks(surface, sampled, 3, settings.rank_size)
    pool = np.vstack([fresh, repair(space, good), sampled[space.feasible(sampled)]])
    surface = ResponseSurface.over(problem, model, pool)
    fronts = predicted_fronts(surface, model, pool, settings, rng)
    return _thinned(surface, fronts, settings.most_candidates)


def predicted_fronts(
    surface: ResponseSurface,
    model: Surrogate,
    pool: Floats,
    settings: AdaptiveSettings,
    rng: np.random.Generator,
) -> list[Floats]:
    """The surrogate's Pareto front, searched from a `pool` of feasible plans.

    A plan on a limit is as likely to fail validation as to pass. So if there are limits, a front is
    found for each of several margins from them.
    """
    problem, fronts = surface.problem, []
    errors = np.array([model.errors[name].train_rmse for name in problem.outputs])
    margins = settings.front_margins if problem.limits else (0,)
    for margin in margins:
        own = ResponseSurface(tightened(problem, margin * errors), model, surface.scales)
        with single_threaded():
            best = first_ranks(own, pool, 3, settings.rank_size)
            found = np.vstack([best, descents(own, best, settings, rng)])
            fronts.append(local_search(own, found, pool, settings.sweeps[1], settings, rng))
    return fronts


def descents(
    surface: ResponseSurface, plans: Floats, settings: AdaptiveSettings, rng: np.random.Generator
) -> Floats:
    """Where descents from some of these plans end.

    A third minimise weighted sums, which find the front's convex hull. The others minimise the
    first simulated cost with no other rising (the epsilon-constraint method), which also reaches
    the front where it is not convex.
    """
    problem, count = surface.problem, len(surface.problem.objectives)
    grid = simplex_weights(count, settings.descents // 3)
    costs, violations = surface.assess(plans)
    leaders = plans[[np.lexsort((costs @ row, violations))[0] for row in grid]]
    others = plans[np.resize(rng.permutation(len(plans)), 2 * settings.descents // 3)]
    first = np.eye(count)[(problem.simulated or [0])[0]]
    starts, weights = np.vstack([leaders, others]), np.vstack([grid, *[first] * len(others)])
    radii = rng.permutation(np.geomspace(*settings.descent_radii, len(starts)))
    units = problem.space.width * len(problem.space) ** 0.5
    capped = np.arange(len(starts)) >= len(grid)
    return descend_within(surface, starts, weights, units, radii, settings, capped)


def local_search(
    surface: ResponseSurface,
    plans: Floats,
    donors: Floats,
    sweeps: int,
    settings: AdaptiveSettings,
    rng: np.random.Generator,
) -> Floats:
    """The front of these plans after Pareto local search on the lattice of whole numbers.

    Two ranks are kept on the way, to pass through slightly worse plans.
    """
    lattice, most = Lattice(surface.problem.space), settings.rank_size
    kept = first_ranks(surface, plans, 2, most)
    if len(lattice.steps):
        for _ in range(sweeps):
            near = lattice.neighbours(kept, np.vstack([kept, donors]), rng, settings.neighbours)
            before, kept = kept, first_ranks(surface, np.vstack([kept, near]), 2, most)
            if np.array_equal(before, kept):
                break
    return first_ranks(surface, kept, 1, most)


def first_ranks(
    surface: ResponseSurface, plans: Floats, ranks: int, most: int, means: Floats | None = None
) -> Floats:
    """The plans of the first Pareto `ranks`, each rank thinned to at `most` so many.

    They are ranked by their `means`, which are by default the predicted ones.
    """
    problem = surface.problem
    distinct = np.sort(np.unique(plans, axis=0, return_index=True)[1])
    plans = plans[distinct]
    means = surface.means(plans) if means is None else means[distinct]
    costs = problem.costs(plans, means) / surface.scales
    rank = pareto_ranks(costs, problem.violation(means))
    rows = [np.flatnonzero(rank == number) for number in range(ranks)]
    rows = [some[spread_out(costs[some], most)] for some in rows]
    return problem.space.distinct(plans[np.concatenate(rows)])


def _thinned(surface: ResponseSurface, fronts: list[Floats], most: int) -> Floats:
    """At `most` so many of the fronts' plans, spread evenly by their predicted costs."""
    plans = surface.problem.space.distinct(np.vstack(fronts))
    near_today = surface.no_worse_than_today(plans, surface.means(plans), 1)
    return np.asarray(plans[spread_out(surface.assess(plans)[0], most, near_today)])
