"""The search for one objective: a trust region around an incumbent that has won by simulation.

Each round compares the incumbent with the surrogate's steps on common seeds, and samples the region
around the step that is expected to win.
"""

import numpy as np

from optimize.arrays import Floats, Ints
from optimize.methods.adaptive.descent import descend_within
from optimize.methods.adaptive.fitted_surrogate import FittedSurrogate, robust_deviation
from optimize.methods.adaptive.sampling import Sampler, SeedBlock, first_steps
from optimize.methods.parts.response_surface import ResponseSurface, tightened
from optimize.problem.lattice import Lattice
from optimize.problem.repair import repair
from optimize.problem.sampling import plain_hypercube


class MeritFunction:
    """The cost plus a `penalty` on constraint violation, each scaled by its spread in `plans`."""

    def __init__(self, surface: ResponseSurface, plans: Floats, penalty: float) -> None:
        self.surface, self.problem, self.penalty = surface, surface.problem, penalty
        means = surface.means(plans)
        costs = self.problem.costs(plans, means)
        self._usual_cost, self._cost_unit = np.median(costs), _spread(costs)[0]
        self._low, self._high = self.problem.limit_bounds
        # Among plans far beyond a limit, the spread says nothing of what is near it.
        sizes = np.minimum(np.abs(self._low), np.abs(self._high))
        spreads = _spread(means[:, self.problem.limited])
        self._limit_units = np.where(sizes > 1e-3 * spreads, np.minimum(spreads, sizes), spreads)
        self._active = (self._violations(means) > 0).any(axis=0)

    def __call__(self, plans: Floats, means: Floats | None = None) -> Floats:
        """Each plan's merit, of which less is better. The `means` are by default predicted."""
        means = self.surface.means(plans) if means is None else means
        merits = (self.problem.costs(plans, means)[:, 0] - self._usual_cost) / self._cost_unit
        if self.problem.limits:  # no saving, however large, makes up for being far beyond one
            merits = np.arcsinh(merits) + self.penalty * self._violations(means).sum(axis=1)
        return np.where(np.isnan(merits), np.inf, merits)

    def sensitivities(self, means: Floats) -> Floats:
        """How much each output moves the merit here. A limit that no plan reaches counts as 0."""
        weights = np.abs(self.problem.combined(means[None])[1][0]).sum(axis=0) / self._cost_unit
        weights[self.problem.limited] = self._active / self._limit_units
        return np.asarray(weights)

    def _violations(self, means: Floats) -> Floats:
        limited = means[:, self.problem.limited]
        beyond = np.maximum(self._low - limited, limited - self._high)
        return np.asarray(np.maximum(beyond, 0) / self._limit_units)


class TrustRegionSearch:
    """The strategy for one objective. The loop calls `learn` and `propose` in turn.

    `incumbent` is the best plan so far, and `centre` the step from it that is expected to win. The
    `region_samples` are drawn around the centre, with the trust region's `radii` as each variable's
    standard deviation.
    """

    fit: FittedSurrogate
    incumbent: Floats
    centre: Floats
    radii: Floats

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.settings, self.rng = sampler, sampler.settings, sampler.rng
        self.problem, self.space = sampler.problem, sampler.problem.space
        self.lattice = Lattice(self.space)
        self.size = max(int((self.space.high > self.space.low).sum()), 1)  # of free variables
        self.region_samples = np.empty((0, len(self.space)))
        self.sources: dict[bytes, str] = {}  # whether each contender came from network or samples

    def sample_weights(self) -> Floats:
        """Near 1 in the region, and falling fast outside it."""
        plans = self.sampler.rows.plans
        if not len(self.region_samples):
            return np.ones(len(plans))
        return np.asarray(1 / (1 + (self._distances(plans - self.centre) / 3) ** 2))

    def final_weights(self) -> Floats:
        """For a surrogate that may be asked about any plan: late, crowded samples count less."""
        return np.asarray(1 / (1 + np.arange(len(self.fit.weights)) / self._first_rows))

    def learn(self) -> None:
        """Train, and move to the winner of the last comparison, or at first to the best sample."""
        fit = FittedSurrogate(self.sampler, self.sample_weights())
        self.fit, plans = fit, fit.rows.plans
        has_begun = len(self.region_samples) > 0
        if not has_begun:
            self.region_samples = plans
        spread = np.median(fit.model.predict_members(self.region_samples).std(axis=0), axis=0)
        self.errors = np.hypot(fit.error, spread)
        self.merit = self.merit_within(self.errors)
        if has_begun:
            contenders, values = self.sampler.results[-1][0]
            winner = contenders[self.ranking(contenders, values)[0]]
            radii = self._resized(winner - self.incumbent)
        else:
            good = plans[np.argsort(self.merit(plans, fit.estimates))[: max(len(plans) // 4, 4)]]
            winner, self._first_rows = good[0], len(plans)
            radii = np.median(np.abs(good[1:] - winner), axis=0) / 2
            radii = np.maximum(radii, first_steps(self.problem))
        # Some whole numbers must still change in every sample.
        least = np.where(self.space.integer, min(0.6, 4 / self.size), 1e-9 * self.space.width)
        widest = self.settings.widest_radius * self.space.width
        self.incumbent, self.radii = winner, np.maximum(np.minimum(radii, widest), least)

    def propose(self, replications: int, seeds: int) -> list[SeedBlock]:
        """The next round: the contenders, samples of the region, and a few from further off."""
        contenders, rng = self.contenders(), self.rng
        runs = max(round(self.settings.comparison_share * replications / len(contenders)), 1)
        count = (replications - runs * len(contenders)) // seeds
        far = round(self.settings.exploring_share * count)
        self.region_samples = self.lattice.scatter(self.centre, self.radii, count - far, rng)
        anywhere = plain_hypercube(self.space, far + 1, rng)
        crossed = self.lattice.crossover(np.tile(self.centre, (far - far // 3, 1)), anywhere, rng)
        plans = np.vstack([self.region_samples, anywhere[: far // 3], crossed])
        return [SeedBlock(contenders, runs), *self.sampler.blocks(plans, seeds)]

    def contenders(self) -> Floats:
        """The incumbent, the surrogate's steps, two plans from the samples, and today's."""
        steps = self.steps(self.incumbent, self.merit, self.settings.steps)
        self.centre, plans = steps[0], self.fit.rows.plans
        # The best sample that has not been a contender, and the mean of the latest good ones.
        order = np.argsort(self.merit(plans, self.fit.estimates))
        untried = [plan for plan in plans[order[:20]] if plan.tobytes() not in self.sources]
        from_samples = untried[:1]
        good = order[order >= len(plans) - self.sampler.latest][: len(self.region_samples) // 5]
        if len(good):
            from_samples += list(repair(self.space, plans[good].mean(axis=0)))
        if self.problem.baseline is not None:
            from_samples += list(repair(self.space, self.problem.baseline))
        found = {plan.tobytes(): "network" for plan in steps}
        found |= {plan.tobytes(): "samples" for plan in [self.incumbent, *from_samples]}
        self.sources = found | self.sources
        return self.space.distinct(np.vstack([self.incumbent, steps, *from_samples]))

    def ranking(self, plans: Floats, values: Floats) -> Ints:
        """The order of plans that had these `values` on common seeds, from the best."""
        return np.argsort(self.merit(plans, self.fit.compared(plans, values)), kind="stable")

    def merit_within(self, margins: Floats, shifts: Floats | float = 0.0) -> MeritFunction:
        """The merit under limits tighter by `margins`, for outputs that are higher by `shifts`."""
        problem = tightened(self.problem, margins, shifts)
        surface = ResponseSurface(problem, self.fit.model, np.ones(1))
        return MeritFunction(surface, self.region_samples, self.settings.penalty)

    def steps(self, start: Floats, merit: MeritFunction, lengths: tuple[float, ...]) -> Floats:
        """The ends of descents from `start` by these `lengths`, which are in radii.

        Rounding to whole numbers takes no account of the merit, so a local search follows each.
        """
        units, reaches = self._units, np.array(lengths) * self._reach
        starts, weights = np.tile(start, (len(lengths), 1)), np.ones((len(lengths), 1))
        ends = descend_within(merit.surface, starts, weights, units, reaches, self.settings)
        if len(self.lattice.steps):
            for row, reach in enumerate(reaches):
                ends[row] = self._local_search(ends[row], merit, start, reach)
        # If an optimum is near, several descents end there, and only the first is kept.
        alike = np.tril(self._distances(ends[:, None] - ends) < 0.04 / self.size, -1)
        return self.space.distinct(ends[~alike.any(axis=1)])

    def _local_search(
        self, plan: Floats, merit: MeritFunction, start: Floats, reach: float
    ) -> Floats:
        """Move to the best neighbour a few times, staying within `reach` of `start`."""
        for _ in range(self.settings.lattice_moves):
            near = self.lattice.near(plan, self.rng)  # the first is the plan itself
            distances = np.linalg.norm((near - start) / self._units, axis=1)
            near = near[distances <= max(reach, distances[0])]
            best = merit(near).argmin()
            if best == 0:
                break
            plan = near[best]
        return plan

    def _resized(self, step: Floats) -> Floats:
        """The radii after this `step`: wider after a long one, and narrower after a short one.

        Each variable's radius also moves so that the curvature across the region is more even. The
        region shrinks only while that curvature stands clear of the noise, and while it spans the
        error in where each limit lies. In a smaller one, samples would teach nothing.
        """
        fit, space, moves = self.fit, self.space, np.diag(self.radii)
        probes = np.clip(self.centre + np.vstack([moves, -moves]), space.low, space.high)
        middle = self.merit.surface.means(self.centre[None])[0]
        up, down = np.split(self.merit.surface.means(probes) - middle, 2)
        sensitivities = self.merit.sensitivities(middle)
        curvatures = np.abs(up + down) @ sensitivities + 1e-100
        noise = fit.noise + 1e-6 * fit.transform.scales  # so that the region grows on a plateau
        error = np.linalg.norm(sensitivities * noise) / np.sqrt(fit.weights @ fit.rows.counts)

        # The shape: narrower where the curvature is above the median.
        usual = np.median(curvatures[space.high > space.low])
        slack = 0.3 * usual + 2 * error
        shape = np.clip(((usual + slack) / (curvatures + slack)) ** 0.25, 0.6, 1.4)
        # The size: by the step's length, but no less than the noise and the limits allow.
        length = np.linalg.norm(step / self._units) / self._reach
        factor = np.clip(1.1 * length**0.5, *self.settings.radius_factors)
        curvature = np.sqrt(np.mean(curvatures[space.high > space.low] ** 2))
        least = np.sqrt(self.settings.least_curvature * error / curvature)
        limit_errors = self.errors / (np.linalg.norm(up - down, axis=0) / 2 + 1e-100)
        least = np.max((limit_errors * (sensitivities > 0))[self.problem.limited], initial=least)
        return np.asarray(self.radii * shape * max(factor, min(least, 1.3)))

    def _distances(self, moves: Floats) -> Floats:
        """The mean square of each move, in radii. It is about 1 within the region."""
        return np.asarray(((moves / self._units) ** 2).sum(axis=-1) / self.size)

    @property
    def _units(self) -> Floats:
        """The unit of each variable's distances, which is about its typical move.

        For a whole number with a small radius, that is more than the radius: it seldom moves, but
        then by a whole step.
        """
        return np.maximum(self.radii, self.space.integer * np.sqrt(0.8 * self.radii))

    @property
    def _reach(self) -> float:
        """The distance, in those units, within which most of the region's samples lie."""
        return float(self.size**0.5 + 1)


def _spread(columns: Floats) -> Floats:
    """Each column's robust standard deviation, which is never zero."""
    spreads = robust_deviation(columns - np.median(columns, axis=0))
    sizes = np.abs(columns).max(axis=0)
    return np.asarray(np.maximum(spreads, 1e-9 * np.where(sizes > 0, sizes, 1.0)))
