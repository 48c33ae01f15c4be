"""Fitting some unknowns to a log with POUNDERS, while the others keep their values."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edsim.calibration.visits.demand import Demand
from edsim.calibration.visits.fitting.bench import Bench
from edsim.calibration.visits.fitting.statistics import Observed
from edsim.calibration.visits.fitting.unknowns import Key, Unknowns
from edsim.calibration.visits.log import Log
from edsim.calibration.visits.streams import Streams
from optimize.arrays import Floats, Ints
from optimize.problem import Objective, Problem, Seed, Space, Variable
from optimize.running.evaluator import Evaluator
from optimize.running.workers import open_workers
from optimize.solving import search

FINAL_RADIUS = 0.004  # below it, the bench's roughness is all that a step can find


class Fit(NamedTuple):
    values: dict[Key, float]
    priority: Ints
    misfit: float = np.inf


class Fitter:
    """One log against one bench of about `size` patients."""

    def __init__(
        self, log: Log, demand: Demand, streams: Streams, unknowns: Unknowns, size: int, seed: Seed
    ) -> None:
        self.unknowns, self.observed = unknowns, Observed(log)
        self.bench = Bench(demand, streams, size, seed)
        self.gauge = self.observed.gauge(self.bench.patients)

    def residuals(self, fit: Fit) -> Floats:
        model = self.unknowns.model(fit.values, fit.priority)
        gaps = self.observed.residuals(self.gauge.figures(self.bench.run(model)))
        return np.concatenate([gaps, self.unknowns.implausibility(fit.values, model)])

    def improve(self, fit: Fit, free: Collection[Key], radius: float, effort: float) -> Fit:
        """`effort` is the evaluations to spend for each free unknown."""
        unknowns = {key: self.unknowns.all[key] for key in free}
        if unknowns:
            simulator, size = _Residuals(self, fit, list(unknowns)), len(self.residuals(fit))
            space = Space(
                [
                    Variable(str(k), u.scale.to(u.low), u.scale.to(u.high))
                    for k, u in unknowns.items()
                ]
            )
            start = np.array(
                [u.scale.to(np.clip(fit.values[key], u.low, u.high)) for key, u in unknowns.items()]
            )
            parts = [f"residual {number}" for number in range(size)]
            misfit = Objective("misfit", parts=parts, combine="squares")
            problem = Problem(space, simulator, [misfit], baseline=start, replications=1)
            evaluator = Evaluator(problem, round(effort * (len(space) + 3)))
            options = {"radius": radius, "final_radius": FINAL_RADIUS}
            fit = simulator.fit_at(search(evaluator, "pounders", options).plans[0])
        return fit._replace(misfit=float((self.residuals(fit) ** 2).sum()))

    def best_of(
        self, starts: list[Fit], free: list[Key], radius: float, effort: float, workers: int | None
    ) -> Fit:
        def improve(number: int) -> Fit:
            return self.improve(starts[number], free, radius, effort)

        with open_workers(_Residuals(self, starts[0], free), workers) as pool:
            fits = dict(pool.run(improve, range(len(starts))))
        return min((fits[number] for number in sorted(fits)), key=lambda fit: fit.misfit)


@dataclass(frozen=True)
class _Residuals:
    """A simulator for `optimize`. The bench has its own random numbers, so seeds play no part."""

    fitter: Fitter
    start: Fit
    free: list[Key]
    batch_size: int = 1
    releases_gil: bool = True

    def __call__(self, plans: Floats, seeds: Sequence[Seed]) -> Floats:
        return np.array([[self.fitter.residuals(self.fit_at(plan))] * len(seeds) for plan in plans])

    def fit_at(self, plan: Floats) -> Fit:
        unknowns = self.fitter.unknowns.all
        found = {
            k: float(unknowns[k].scale.back(x))
            for k, x in zip(self.free, plan.tolist(), strict=True)
        }
        return self.start._replace(values=self.start.values | found)
