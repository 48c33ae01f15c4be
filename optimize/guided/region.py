"""The search for one objective: a trust region around a plan that has won by simulation.

Each round holds a contest and samples a cloud. In the contest the incumbent meets the network's
steps, and plans that owe nothing to the network, on common seeds. The cloud lies around the step
that is expected to win, and teaches the next network.
"""

from typing import Any

import numpy as np
from scipy.spatial.distance import pdist, squareform

from optimize.arrays import Floats
from optimize.guided.contest import Merit, corrected
from optimize.guided.ensemble import Fit
from optimize.guided.exploring import explorers
from optimize.guided.extent import Extent
from optimize.guided.landscape import Landscape, tightened
from optimize.guided.projected import descend_within
from optimize.guided.sampler import Block, Sampler
from optimize.judging.validation import EVALUATIONS_EACH
from optimize.problem import Purpose
from optimize.problem.lattice import Lattice
from optimize.problem.repair import repair
from optimize.problem.sampling import first_plans
from surrogate.threads import single_threaded

STEPS = np.array([1.0, 0.4, 2.5])  # in the region's radii; the first is expected to win
CONTEST_SHARE = 0.25  # of a round
LAST_CONTEST_SHARE = 0.06  # of the budget
EXPLORING_SHARE, SETTLED_SHARE = 0.08, 0.25  # the latter is added while steps are short
ALIKE = 0.2  # spreads
SHORT = 0.7
BEYOND = 0.25  # nearness
LATTICE_MOVES = 4
MARGIN = 1.5  # standard errors that a plan keeps from a limit
SAFER = (1.0, 2.5, 6.0)  # further margins, in standard errors of validation


class Region:
    growth = 0.3  # a round adds this share of all replications so far
    fit: Fit
    incumbent: Floats
    extent: Extent
    margins: Floats

    def __init__(self, sampler: Sampler, members: int, rng: np.random.Generator) -> None:
        self.sampler, self.members, self.rng = sampler, members, rng
        self.problem, self.space = sampler.evaluator.problem, sampler.evaluator.problem.space
        self.lattice, self.settled = Lattice(self.space), True
        self.sources: dict[bytes, str] = {}  # of every contender so far

    @staticmethod
    def reserve(budget: int) -> int:
        return int(LAST_CONTEST_SHARE * budget)

    def first(self, count: int) -> list[Block]:
        self.cloud, self.first_steps = first_plans(self.problem, count, self.rng)
        return self.sampler.blocks(self.cloud, 1, self.rng)

    def learn(self) -> None:
        """Train on all that is known, and let the last round move and resize the region."""
        rows, contest = self.sampler.rows, self.sampler.contest
        emphasis = np.ones(len(rows.plans)) if contest is None else self._emphasis(rows.plans)
        self.fit = Fit(self.problem, rows, emphasis, self.members, self.rng)
        doubt = 0 if contest is None else self.fit.model.spread(self.cloud).mean(axis=0)
        self.margins = MARGIN * np.hypot(self.fit.error, doubt)
        self.merit = self._keeping(self.margins)
        if contest is None:
            self._begin()
            return
        winner = contest[0][self.merit(contest[0], self._corrected(*contest)).argmin()]
        step, self.incumbent = winner - self.incumbent, winner
        self.settled = self.extent.length(step) < SHORT
        self.extent = self.extent.after(
            step, self.centre, self.cloud, self.fit, self.merit, self.sampler
        )

    def next(self, replications: int, seeds: int) -> list[Block]:
        field, plans = self._contenders(today=not self.sources), self.fit.rows.plans
        runs = max(round(CONTEST_SHARE * replications / len(field)), 1)
        count = (replications - runs * len(field)) // seeds
        share = EXPLORING_SHARE + self.settled * min(SETTLED_SHARE, 2 / self.extent.size)
        far = round(share * count)
        self.cloud = self.lattice.scatter(self.centre, self.extent.spread, count - far, self.rng)
        ranked = plans[np.argsort(self.merit(plans, self.fit.seen))]
        outside = ranked[self.extent.nearness(ranked - self.centre) < 0.5]
        plans = np.vstack([self.cloud, explorers(self.space, self.centre, outside, far, self.rng)])
        return [Block(field, runs, contest=True), *self.sampler.blocks(plans, seeds, self.rng)]

    def finish(self, *, simulating: bool) -> tuple[Floats, dict[str, Any]]:
        """The winner of a last contest on all that is left, then any plans with wider margins."""
        with single_threaded():
            judge, safer = self.sampler.evaluator, self._safer()
            field = self.space.distinct(np.vstack([self._contenders(today=True), safer]))
        if runs := simulating * judge.remaining // len(field):
            means = self._corrected(field, judge.evaluate(field, runs, Purpose.SELECTION))
        else:  # nothing can test the network's last word, so validation has to
            field, safer = field[:1], np.vstack([field[1:], safer])
            means = self.merit.landscape.means(field)
        excess = tightened(self.problem, self.margins / 2).excess(means)
        winner = field[np.lexsort((self.problem.costs(field, means)[:, 0], excess))[0]]
        source = self.sources.get(winner.tobytes(), "network")
        return np.vstack([winner, safer]), {"answer_from": source}

    def lasting_emphasis(self) -> Floats:
        """For a surrogate that may be asked about any plan: late, crowded samples count less."""
        return np.asarray(1 / (1 + np.arange(len(self.fit.emphasis)) / len(self.first_steps)))

    def _begin(self) -> None:
        """From the best of the first samples, with room to reach the next best."""
        fit, width = self.fit, self.space.width
        order = np.argsort(self.merit(fit.rows.plans, (fit.predicted + fit.seen) / 2))
        self.incumbent, *others = fit.rows.plans[order[:4]]
        own = self.first_steps[np.abs((self.cloud - self.incumbent) / width).sum(axis=1).argmin()]
        apart = np.median(np.linalg.norm((others - self.incumbent) / own, axis=1))
        self.extent = Extent(self.space, own * np.clip(apart / 2 / len(own) ** 0.5, 1, 30))

    def _emphasis(self, plans: Floats) -> Floats:
        """Near the cloud's centre, and less for plans that the last network expects to be poor."""
        cloud = self.merit(self.cloud)
        gaps = np.maximum(self.merit(plans) - cloud.min(), 0)
        gaps /= 2 * (np.median(cloud) - cloud.min()) or 1
        return np.asarray(self.extent.nearness(plans - self.centre) * (0.1 + 0.9 / (1 + gaps**2)))

    def _keeping(self, margins: Floats) -> Merit:
        landscape = Landscape(tightened(self.problem, margins), self.fit.model, np.ones(1))
        return Merit(landscape, self.cloud)

    def _corrected(self, plans: Floats, values: Floats) -> Floats:
        """The incumbent comes first. Beyond the region, no prediction can excuse a poor result."""
        predicted = self.merit.landscape.means(plans)
        means = corrected(predicted, values, self.sampler.noise, self.fit.deviation)
        with np.errstate(invalid="ignore"):
            seen = means[0] + (values - values[0]).mean(axis=1)
        worse = np.isfinite(seen).all(axis=1) & (self.merit(plans, seen) > self.merit(plans, means))
        beyond = self.extent.nearness(plans - plans[0]) < BEYOND
        return np.where((worse & beyond)[:, None], seen, means)

    def _contenders(self, *, today: bool) -> Floats:
        """The incumbent, the network's steps, the best new sample, and the mean of good ones."""
        steps, plans = self._steps(self.merit, STEPS), self.fit.rows.plans
        self.centre = steps[0]
        apart = squareform(pdist(steps / self.extent.spread)) + np.tri(len(steps)).T
        steps = steps[apart.min(axis=1) > ALIKE]  # an optimum nearby ends them all
        order = np.argsort(self.merit(plans, self.fit.believed(self.sampler.noise)))
        direct = [plan for plan in plans[order[:20]] if plan.tobytes() not in self.sources][:1]
        if len(good := order[order >= len(plans) - self.sampler.latest][: len(self.cloud) // 5]):
            ranks = np.log(len(good) + 0.5) - np.log(np.arange(len(good)) + 1)
            direct += list(repair(self.space, np.average(plans[good], axis=0, weights=ranks)))
        if today and self.problem.baseline is not None:
            direct += list(repair(self.space, self.problem.baseline))
        field = self.space.distinct(np.vstack([self.incumbent, steps, *direct]))
        for source, found in (("network", self.space.distinct(steps)), ("samples", field)):
            for plan in found:
                self.sources.setdefault(plan.tobytes(), source)
        return field

    def _steps(self, merit: Merit, lengths: Floats) -> Floats:
        """Descend from the incumbent, and then move on the lattice, as rounding is blind."""
        spread, radii = self.extent.spread, lengths * self.extent.radius
        starts = np.tile(self.incumbent, (len(radii), 1))
        ends = descend_within(merit.landscape, starts, np.ones((len(radii), 1)), spread, radii)
        for _ in range(LATTICE_MOVES if len(self.lattice.steps) else 0):
            near = self.lattice.near(ends, self.rng)
            distances = np.linalg.norm((near - self.incumbent) / spread, axis=2)
            merits = merit(near.reshape(-1, len(self.space))).reshape(distances.shape)
            allowed = distances <= np.maximum(radii, distances[:, 0])[:, None]
            if not (best := np.where(allowed, merits, np.inf).argmin(axis=1)).any():
                break
            ends = near[np.arange(len(ends)), best]
        return ends

    def _safer(self) -> Floats:
        """A plan close to a limit may fail validation, so some keep further from it."""
        error = self.fit.deviation / np.sqrt(EVALUATIONS_EACH * self.problem.replications)
        plans = [self.cloud[:0]]
        for margin in SAFER if self.problem.limits else ():
            merit = self._keeping(self.margins + margin * error)
            plans.append(self._steps(merit, STEPS.max(keepdims=True)))
        return np.vstack(plans)
