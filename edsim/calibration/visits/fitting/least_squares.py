"""Fit one form to a log by the method of simulated moments, with Levenberg-Marquardt steps.

A Jacobian costs a run for each parameter, and changes slowly. So each serves several steps, and
that of a small sample path serves a larger one.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from edsim.calibration.visits.fitting.parameters import Key, Parameters, Values
from edsim.calibration.visits.fitting.sample_path import SamplePath
from edsim.calibration.visits.fitting.statistics import Observed
from edsim.calibration.visits.model import Form
from edsim.calibration.visits.stays import time_after, within_four_hours
from edsim.calibration.visits.writing import Draft
from optimize.arrays import Floats
from optimize.problem import Seed
from optimize.running.workers import Workers

TRIES = 5  # steps on one Jacobian
LONGEST_STEP = 6  # times a parameter's own
WORTHWHILE = 0.06  # of the loss, for a new Jacobian to be worth its cost
REST_SPREADS = (0.45, 0.7, 1.0, 1.3)

Residuals = Callable[[Values], Floats]


class FormFit(NamedTuple):
    """A form, with values for its parameters."""

    form: Form
    values: Values
    loss: float = np.inf


class Jacobian(NamedTuple):
    free: list[Key]
    matrix: Floats  # (residual, parameter), for one of that parameter's steps


class Fitter:
    """One form of one log, on one sample path of about `size` patients."""

    def __init__(
        self, parameters: Parameters, observed: Observed, size: int, seed: Seed, workers: Workers
    ) -> None:
        self.parameters, self.observed, self.workers = parameters, observed, workers
        widest = {k: u.high for k, u in parameters.all.items() if k[0] in ("at once", "cubicles")}
        model = parameters.model(parameters.guesses() | widest)
        draft = Draft("Widest", observed.log, parameters.streams, model)
        self.path = SamplePath(draft, size, seed)
        self.statistics = observed.statistics(self.path.patients)
        self._cache: dict[frozenset[tuple[Key, float]], Floats] = {}

    def with_added(self, added: Floats) -> "Fitter":
        """On the same patients, with so many more rooms by unit and hour of the week."""
        other = copy(self)
        other.parameters = Parameters(self.parameters.known, self.parameters.form, added)
        other._cache = {}
        return other

    def residuals(self, values: Values) -> Floats:
        """Those of the log's figures come first. Each stage asks again for the last one's."""
        if (point := frozenset(values.items())) not in self._cache:
            model = self.parameters.model(values)
            own = self.observed.residuals(self.statistics.figures(self.path.run(model)))
            self._cache[point] = np.append(own, self.parameters.penalties(values, model))
        return self._cache[point]

    def weights(self, residuals: Floats) -> Floats:
        """A figure that the model cannot match counts for less the further off it is, unless it
        is a target (the pseudo-Huber loss)."""
        is_soft = np.zeros(len(residuals), bool)
        is_soft[: len(self.observed.is_target)] = ~self.observed.is_target
        return np.where(is_soft, (1 + (residuals / 2) ** 2) ** -0.25, 1)

    def loss(self, residuals: Floats) -> float:
        squares = self.weights(residuals) ** 2
        return float(residuals**2 @ (2 * squares / (1 + squares)))

    def jacobian(
        self, values: Values, free: Sequence[Key], of: Residuals | None = None
    ) -> Jacobian:
        """Of the residuals, or of another function. A step at a bound goes away from it."""
        function, (low, high) = of or self.residuals, self.to_bounds(values, free)
        steps = np.diag(np.where(high >= np.minimum(-low, 1), high.clip(max=1), low.clip(min=-1)))
        points = [*(self.moved(values, free, step) for step in steps), values]
        found = dict(self.workers.run(lambda n: function(points[n]), range(len(points))))
        rises = np.array([found[number] - found[len(free)] for number in range(len(free))])
        return Jacobian(list(free), rises.T / steps.diagonal())

    def improve(
        self, fit: FormFit, free: Sequence[Key], rounds: int, to_beat: float = np.inf
    ) -> FormFit:
        """It stops once a new Jacobian gains little, or too little ever to reach `to_beat`."""
        loss = self.loss(self.residuals(fit.values))
        for _ in range(rounds):
            fit = self.descend(fit, self.jacobian(fit.values, free))
            gain, loss = loss - fit.loss, fit.loss
            if gain < WORTHWHILE * loss + 1 or loss - gain > to_beat:
                break
        return fit

    def descend(self, fit: FormFit, jacobian: Jacobian, of: Residuals | None = None) -> FormFit:
        """A few steps that reduce the residuals, or those of another function."""
        function, values, damping, is_moved = of or self.residuals, fit.values, 0.5, False
        loss = self.loss(residuals := function(values))
        for _ in range(TRIES):
            weights, size = self.weights(residuals), len(jacobian.free)
            matrix = np.vstack([jacobian.matrix * weights[:, None], damping * np.eye(size)])
            bounds = np.clip(self.to_bounds(values, jacobian.free), -LONGEST_STEP, LONGEST_STEP)
            target = np.pad(-residuals * weights, (0, size))
            step = lsq_linear(matrix, target, tuple(bounds), "bvls").x
            if loss - self.loss(residuals + jacobian.matrix @ step) < 1:
                break
            tried = self.moved(values, jacobian.free, step)
            if (new := self.loss(new_residuals := function(tried))) < loss:
                values, residuals, loss = tried, new_residuals, new
                damping, is_moved = damping * 0.7, True
            else:
                damping *= 2 if is_moved else 3
        return FormFit(fit.form, values, loss)

    def with_stays(self, fit: FormFit) -> FormFit:
        """With stays as long as the log's, and as many of them within four hours."""
        log, model = self.observed.log, self.parameters.model(fit.values)
        if not model.rest.mean.any():
            return fit
        queueing = time_after(self.path.run(model), log) - model.rest.mean
        queueing -= self.parameters.accounted(model.visit)
        values = fit.values | {("queueing", c, 0): float(x) for c, x in enumerate(queueing)}
        each = [values | {("rest spread", 0, 0): factor} for factor in REST_SPREADS]
        shares = [within_four_hours(self.path.run(self.parameters.model(v))).mean() for v in each]
        fine = np.linspace(REST_SPREADS[0], REST_SPREADS[-1], 35)
        misses = np.interp(fine, REST_SPREADS, shares) - np.nanmean(within_four_hours(log.visits))
        best = fine[(np.abs(misses) + 0.01 * np.abs(fine - 1)).argmin()]
        return fit._replace(values=values | {("rest spread", 0, 0): float(best)})

    def to_bounds(self, values: Values, free: Sequence[Key]) -> Floats:
        """How many steps each parameter is from its lower bound, and from its upper."""
        return np.array([self.parameters.all[key].steps_to_bounds(values[key]) for key in free]).T

    def moved(self, values: Values, free: Sequence[Key], steps: Floats) -> Values:
        pairs = zip(free, steps.tolist(), strict=True)
        return values | {key: self.parameters.all[key].moved(values[key], n) for key, n in pairs}
