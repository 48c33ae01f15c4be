"""The search for one objective: a trust region around a plan that has won by simulation.

Each round holds a contest and samples a cloud. In the contest the incumbent meets the network's
steps, and plans that owe nothing to the network, on common seeds. The cloud lies around the step
that is expected to win, and teaches the next network.
"""

from collections import deque

import numpy as np
from scipy.spatial.distance import pdist, squareform

from optimize.arrays import Floats
from optimize.methods.adaptive.contest import Merit, corrected
from optimize.methods.adaptive.ensemble import Fit
from optimize.methods.adaptive.exploring import explorers
from optimize.methods.adaptive.extent import Extent
from optimize.methods.adaptive.landscape import Landscape, tightened
from optimize.methods.adaptive.noise import usual_size
from optimize.methods.adaptive.projected import descend_within
from optimize.methods.adaptive.sampler import REMEMBERED, Block, Sampler
from optimize.methods.adaptive.today import Today
from optimize.problem.lattice import Lattice
from optimize.problem.repair import repair
from optimize.problem.sampling import first_plans

STEPS = np.array([1.0, 0.4, 2.5])  # in the region's radii; the first is expected to win
CONTEST_SHARE = 0.25  # of a round
EXPLORING_SHARE, SETTLED_SHARE = 0.08, 0.25  # the latter is added while steps are short
ALIKE = 0.2  # spreads
SCOUTING_FROM = 0.32  # the share that explores, with up to 8 variables; less teaches too little
SHORT = 0.7
BEYOND = 0.25  # nearness
LATTICE_MOVES = 4
MARGIN = 1.0  # standard errors that a plan keeps from a limit
TIE = 2.0  # deviations of the noise
TAILS = 3.0  # deviations of one run of the incumbent


class Region:
    growth = 0.3  # a round adds this share of all replications so far
    fit: Fit
    incumbent: Floats
    extent: Extent
    errors: Floats  # of the network's outputs in the cloud

    def __init__(self, sampler: Sampler, members: int, rng: np.random.Generator) -> None:
        self.sampler, self.members, self.rng = sampler, members, rng
        self.problem, self.space = sampler.evaluator.problem, sampler.evaluator.problem.space
        self.lattice, self.settled = Lattice(self.space), True
        self.sources: dict[bytes, str] = {}  # of every contender so far
        self._hopes: dict[bytes, Floats] = {}  # how a scout should differ from the incumbent
        self.today = Today(self.problem)
        self._luck: deque[Floats] = deque(maxlen=REMEMBERED)  # the incumbents', in their contests

    def first(self, count: int) -> list[Block]:
        self.cloud, self.first_steps = first_plans(self.problem, count, self.rng)
        return self.sampler.blocks(self.cloud, 1, self.rng)

    def learn(self) -> None:
        """Train on all that is known, and let the last round move and resize the region."""
        rows, contest = self.sampler.rows, self.sampler.contest
        emphasis = np.ones(len(rows.plans)) if contest is None else self._emphasis(rows.plans)
        self.fit = Fit(self.problem, rows, emphasis, self.members, self.rng, tails=self._tails())
        self.sampler.gauge(self.fit.centres, self.fit.scales)
        doubt = 0 if contest is None else np.median(self.fit.model.spread(self.cloud), axis=0)
        self.errors = np.hypot(self.fit.error, doubt)
        self.merit = Merit(self.keeping(MARGIN * self.errors), self.cloud)
        if contest is None:
            self._begin()
            return
        field, values = contest
        expected = np.abs((field - self.centre) / self.extent.units).sum(axis=1).argmin()
        self.today.meet(field, values, int(expected), self.sampler.noise)
        winner = field[self.merit(field, self.corrected(field, values)).argmin()]
        step, self.incumbent = winner - self.incumbent, winner
        self.settled = self.extent.length(step) < SHORT or self.today.stands
        self.extent = self.extent.after(
            step, self.centre, self.cloud, self.fit, self.merit, self.sampler
        )

    def next(self, replications: int, seeds: int) -> list[Block]:
        plans, seen = self.fit.rows.plans, self.fit.seen
        share = EXPLORING_SHARE + self.settled * min(SETTLED_SHARE, 2 / self.extent.size)
        field = self.contenders(today=not self.sources or self.today.stands)
        if share > SCOUTING_FROM and self.sampler.contest:
            seen, scout = self._survey()
            field = self.space.distinct(np.vstack([field, scout]))
        runs = max(round(CONTEST_SHARE * replications / len(field)), 1)
        count = (replications - runs * len(field)) // seeds
        far = round(share * count)
        self.cloud = self.lattice.scatter(self.centre, self.extent.spread, count - far, self.rng)
        ranked = plans[np.argsort(self.merit(plans, seen))]
        outside = ranked[self.extent.nearness(ranked - self.centre) < 0.5]
        plans = np.vstack([self.cloud, explorers(self.space, self.centre, outside, far, self.rng)])
        return [Block(field, runs, contest=True), *self.sampler.blocks(plans, seeds, self.rng)]

    def lasting_emphasis(self) -> Floats:
        """For a surrogate that may be asked about any plan: late, crowded samples count less."""
        return np.asarray(1 / (1 + np.arange(len(self.fit.emphasis)) / len(self.first_steps)))

    def _survey(self) -> tuple[Floats, Floats]:
        """The samples by a network of the whole space, and any far one that it prefers.

        One run says little of a far plan, and the region's own network does not heed it.
        """
        rows = self.sampler.rows
        far = self.extent.nearness(rows.plans - self.incumbent) < BEYOND
        crowded = np.clip(far.mean() / 4 / max(1 - far.mean(), 1e-9), 1e-3, 1)
        fit = Fit(self.problem, rows, np.where(far, 1, crowded), 1, self.rng)
        here = fit.model.predict_members(self.incumbent)[0]
        merits = np.where(far, self.merit(rows.plans, fit.predicted), np.inf)
        best = np.array([merits.argmin()])
        best = best[merits[best] < self.merit(self.incumbent[None], here[None])]
        self._hopes = {rows.plans[row].tobytes(): fit.predicted[row] - here for row in best}
        self.sources |= dict.fromkeys(self._hopes, "network")
        return (fit.seen + fit.predicted) / 2, rows.plans[best]

    def _tails(self) -> Floats | float:
        """A rare loss is no outlier if the incumbent meets it too: it is part of the mean."""
        if contest := self.sampler.contest:
            runs = contest[1][0]
            if len(runs := runs[np.isfinite(runs).all(axis=1)]) > 2:
                self._luck.append(runs - np.median(runs, axis=0))
        return TAILS * np.sqrt(np.mean(np.vstack(self._luck) ** 2, axis=0)) if self._luck else 0.0

    def _begin(self) -> None:
        """From the best of the first samples, with room to reach the next best and any ties."""
        fit, width = self.fit, self.space.width
        merits = self.merit(fit.rows.plans, (fit.predicted + fit.seen) / 2)
        good = np.argsort(merits)[: max(len(merits) // 4, 4)]
        self.incumbent = fit.rows.plans[good[0]]
        own = self.first_steps[np.abs((self.cloud - self.incumbent) / width).sum(axis=1).argmin()]
        distances = np.linalg.norm((fit.rows.plans[good[1:]] - self.incumbent) / own, axis=1)
        noise = np.minimum(self.sampler.noise, usual_size((fit.seen - fit.predicted)[good]))
        tie = TIE * np.linalg.norm(self.merit.sensitivities(fit.predicted[good[0]]) * noise)
        tied = distances[merits[good[1:]] - merits[good[0]] < tie]
        apart = np.array([np.median(distances[:3]), np.quantile([0, *tied], 0.75)])
        near, level = apart / 2 / len(own) ** 0.5
        self.extent = Extent(self.space, own * max(np.clip(near, 1, 30), level))

    def _emphasis(self, plans: Floats) -> Floats:
        """Near the cloud's centre, and less for plans that the last network expects to be poor."""
        cloud = self.merit(self.cloud)
        gaps = np.maximum(self.merit(plans) - cloud.min(), 0)
        gaps /= 2 * (np.median(cloud) - cloud.min()) or 1
        return np.asarray(self.extent.nearness(plans - self.centre) * (0.1 + 0.9 / (1 + gaps**2)))

    def keeping(self, margins: Floats, shifts: Floats | float = 0.0) -> Landscape:
        return Landscape(tightened(self.problem, margins, shifts), self.fit.model, np.ones(1))

    def corrected(self, plans: Floats, values: Floats) -> Floats:
        """The incumbent comes first. Beyond the region, no prediction can excuse a poor result."""
        predicted = self.merit.landscape.means(plans)
        for row, plan in enumerate(plans[1:], 1):
            if plan.tobytes() in self._hopes:
                predicted[row] = predicted[0] + self._hopes.pop(plan.tobytes())
        means = corrected(predicted, values, self.sampler.noise, self.fit.deviation)
        with np.errstate(invalid="ignore"):
            seen = means[0] + (values - values[0]).mean(axis=1)
        worse = np.isfinite(seen).all(axis=1) & (self.merit(plans, seen) > self.merit(plans, means))
        beyond = self.extent.nearness(plans - plans[0]) < BEYOND
        return np.where((worse & beyond)[:, None], seen, means)

    def contenders(self, *, today: bool) -> Floats:
        """The incumbent, the network's steps, the best new sample, and the mean of good ones."""
        steps, plans = self.steps(self.incumbent, self.merit.landscape, STEPS), self.fit.rows.plans
        self.centre = steps[0]
        apart = squareform(pdist(steps / self.extent.units)) + np.tri(len(steps)).T
        steps = steps[apart.min(axis=1) > ALIKE]  # an optimum nearby ends them all
        order = np.argsort(self.merit(plans, self.fit.believed(self.sampler.noise)))
        direct = [plan for plan in plans[order[:20]] if plan.tobytes() not in self.sources][:1]
        if len(good := order[order >= len(plans) - self.sampler.latest][: len(self.cloud) // 5]):
            ranks = np.log(len(good) + 0.5) - np.log(np.arange(len(good)) + 1)
            direct += list(repair(self.space, np.average(plans[good], axis=0, weights=ranks)))
        direct += list(self.today.plans) * today
        field = self.space.distinct(np.vstack([self.incumbent, steps, *direct]))
        for source, found in (("network", self.space.distinct(steps)), ("samples", field)):
            for plan in found:
                self.sources.setdefault(plan.tobytes(), source)
        return field

    def steps(
        self, start: Floats, landscape: Landscape, lengths: Floats, *, saving: bool = True
    ) -> Floats:
        """Descend by so many radii, and then move on the lattice, as rounding is blind.

        Unless it is `saving`, descent only seeks the nearest plan within the limits.
        """
        units, radii = self.extent.units, lengths * self.extent.radius
        starts, merit = np.tile(start, (len(radii), 1)), Merit(landscape, self.cloud)
        ends = descend_within(
            landscape, starts, np.full((len(radii), 1), float(saving)), units, radii
        )
        for row, radius in enumerate(radii if len(self.lattice.steps) else ()):
            for _ in range(LATTICE_MOVES):
                near = self.lattice.near(ends[row], self.rng)
                distances = np.linalg.norm((near - start) / units, axis=1)
                near = near[distances <= max(radius, distances[0])]
                if not (best := merit(near).argmin()):
                    break
                ends[row] = near[best]
        return ends
